"""Standard output and standard error that may be full or closed.

A failed write must neither stop the work nor change what its exit status means. So it is noted,
the rest of that stream is dropped, and the command says so as it ends.
"""

from __future__ import annotations

import errno
import io
import os
import sys
import time
from contextlib import suppress
from typing import Any, TextIO

# The reader, such as `head`, has seen enough. Windows calls that an invalid argument.
_READER_LEFT = (errno.EPIPE, errno.EINVAL) if sys.platform == "win32" else (errno.EPIPE,)

_failures: dict[str, OSError] = {}


def guard_streams() -> None:
    sys.stdout = _guarded(sys.stdout, "standard output")
    sys.stderr = _guarded(sys.stderr, "standard error")


def lost_output() -> str:
    """Say what could not be printed and why, or return nothing if all is well."""
    sys.stdout.flush()
    for name, error in _failures.items():
        if error.errno not in _READER_LEFT:
            return (
                f"cannot write to {name}: {error.strerror}. What was printed is incomplete; "
                "result folders are not affected. Free some space, or redirect it elsewhere."
            )
    return ""


def _guarded(stream: TextIO | None, name: str) -> TextIO:
    if stream is None:  # closed before the start
        return io.TextIOWrapper(_Forgiving(os.open(os.devnull, os.O_WRONLY), name), "utf-8")
    if isinstance(stream, io.TextIOWrapper):
        with suppress(io.UnsupportedOperation):  # it is no file, but a caller's own buffer
            if not stream.isatty():
                stream.flush()
                buffer = io.BufferedWriter(_Forgiving(stream.fileno(), name))
                stream = io.TextIOWrapper(buffer, stream.encoding, None, "\n", line_buffering=True)
        stream.reconfigure(errors="backslashreplace")
    return stream


class _Forgiving(io.FileIO):
    def __init__(self, descriptor: int, name: str) -> None:
        super().__init__(descriptor, "w", closefd=False)
        self.name = name

    def write(self, content: Any) -> int:
        while self.name not in _failures:
            try:
                n_written: int | None = super().write(content)
            except OSError as error:
                _failures[self.name] = error
            else:
                if n_written is not None:
                    return n_written
                time.sleep(0.01)  # a pipe that does not block, whose reader is behind
        return len(content)
