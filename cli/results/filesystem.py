"""The file operations that make a write all-or-nothing."""

from __future__ import annotations

import ctypes
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from ..process import OutputError


@contextmanager
def write_errors(target: Path) -> Iterator[None]:
    """Report a failure of the file system as an error that the user can act on."""
    try:
        yield
    except OSError as error:
        raise OutputError(
            f"cannot write {target}: {error.strerror or error}. Free some space or check the "
            "path and its permissions, or write elsewhere. Earlier results are untouched."
        ) from None


def write_durably(path: Path, content: bytes) -> None:
    """Create a file and wait until it is on the disk, so that a full disk shows now."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("xb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def replace_file(path: Path, content: bytes) -> None:
    """Write one file whole or not at all."""
    with write_errors(path):
        if path.exists() and not path.is_file():  # a pipe or a device cannot be replaced
            path.write_bytes(content)
            return
        target = path.resolve()
        temporary = target.with_name(f".{target.name}.{os.urandom(6).hex()}")
        try:
            write_durably(temporary, content)
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)


def exchange(first: Path, second: Path) -> bool:
    """Swap two folders in one step. Returns False where the system or the disk cannot."""
    paths = os.fsencode(first), os.fsencode(second)
    swap, current_folder = 2, -100  # RENAME_EXCHANGE (RENAME_SWAP on macOS), AT_FDCWD
    library = None if sys.platform == "win32" else ctypes.CDLL(None)
    if hasattr(library, "renameat2") and library:
        status = library.renameat2(current_folder, paths[0], current_folder, paths[1], swap)
    elif hasattr(library, "renamex_np") and library:
        status = library.renamex_np(*paths, swap)
    else:
        return False
    return bool(status == 0)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold an exclusive lock on a folder, where the system has one. A kill releases it."""
    with ExitStack() as stack:
        with suppress(ImportError, OSError):
            import fcntl

            descriptor = os.open(folder, os.O_RDONLY)
            stack.callback(os.close, descriptor)
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Put off Ctrl-C and termination until the block has finished."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    received: list[int] = []
    handlers = {
        number: signal.signal(number, lambda number, _: received.append(number))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
    if received:
        signal.raise_signal(received[0])
