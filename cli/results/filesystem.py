"""The file operations that make a write all-or-nothing."""

from __future__ import annotations

import errno
import os
import time
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

from ..process import OutputError

_WRITERS = 8
_BUSY_TRIES = 10  # on Windows a virus scanner or an indexer holds a new file for a moment
_REMEDIES = {
    errno.ENOSPC: "Free some space, or write elsewhere.",
    errno.EACCES: "Check the permissions and close any program that has it open, or write "
    "elsewhere.",
}


@contextmanager
def write_errors(target: Path) -> Iterator[None]:
    """Report a failure of the file system as an error that the user can act on."""
    try:
        yield
    except OSError as error:
        remedy = _REMEDIES.get(
            error.errno or 0, "Check the path and the free space, or write elsewhere."
        )
        raise OutputError(
            f"cannot write {target}: {error.strerror or error}. {remedy} "
            "Earlier results are untouched."
        ) from None
    except UnicodeEncodeError:
        raise OutputError(
            f"cannot write {target}: this locale cannot spell that name. Set PYTHONUTF8=1, or "
            "choose another name."
        ) from None


def write_durably(path: Path, content: bytes) -> None:
    """Create a file and wait until it is on the disk, so that a full disk shows now."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("xb") as file:
        file.write(content)
        file.flush()
        try:
            os.fsync(file.fileno())
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # some shared drives cannot
                raise


def write_all_durably(folder: Path, files: Mapping[str, bytes]) -> None:
    """Create files side by side, since a disk confirms many in the time of one."""
    try:
        with ThreadPoolExecutor(_WRITERS) as pool:
            list(pool.map(write_durably, map(folder.joinpath, files), files.values()))
    except RuntimeError:  # the system allows no more threads
        for name, content in files.items():
            (folder / name).unlink(missing_ok=True)
            write_durably(folder / name, content)


def move(source: Path, destination: Path) -> None:
    destination.parent.mkdir(parents=True, exist_ok=True)
    for _ in range(_BUSY_TRIES - 1):
        with suppress(PermissionError):
            source.replace(destination)
            return
        time.sleep(0.05)
    source.replace(destination)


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
            move(temporary, target)
        finally:
            temporary.unlink(missing_ok=True)
