"""Write a result folder whole or not at all, and never touch what else the user has put there.

The new files are written in full to a hidden draft inside the folder. Then the earlier result's
files move out and the new ones move in; if a move fails, all are undone. The order of the moves
keeps three things true at every instant, so a kill leaves nothing to repair:

- a folder that has ``result.json`` is whole;
- it never holds files of two runs;
- its ``run.json`` lists every file in it that is ours.
"""

from __future__ import annotations

import os
import shutil
from contextlib import suppress
from pathlib import Path

from ..interrupts import stop_if_interrupted, uninterrupted
from ..process import OutputError
from .draft import claimed_draft
from .filesystem import move, write_all_durably, write_errors
from .record import RESULT_FILE, RUN_FILE, Files, file_checksum, written_files

_FIGURES = "figures"  # the only subfolder of a result


class _Stranded(OutputError):
    """Moves could not be undone, so the draft holds files of the earlier result."""


def check_writable(folder: Path) -> None:
    """Refuse a hopeless target before any time is spent on estimation."""
    with write_errors(folder):
        os.fsencode(folder)
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise OutputError(f"cannot write results to {folder}: {nearest} is a file. Name a folder.")
    if not os.access(nearest, os.W_OK):
        raise OutputError(f"no permission to write in {nearest}. Name another folder with --out.")


def publish(folder: Path, files: Files) -> None:
    """Make ``files``, which include ``run.json`` and ``result.json``, the folder's result."""
    stop_if_interrupted()
    with write_errors(folder):
        is_new = not folder.exists()
        folder.resolve().mkdir(parents=True, exist_ok=True)
        try:
            with claimed_draft(folder) as draft:
                _replace_result(folder, draft, files)
        except BaseException:
            if is_new:
                _remove_if_empty(folder)
            raise


def _replace_result(folder: Path, draft: Path, files: Files) -> None:
    is_stranded = False
    try:
        write_all_durably(draft / "new", files)
        leaving = _earlier_result(folder, files)
        arriving = sorted(files, key=lambda name: (name != RUN_FILE, name == RESULT_FILE))
        with uninterrupted():
            _exchange(folder, draft, leaving, arriving)
    except _Stranded:
        is_stranded = True
        raise
    finally:
        if not is_stranded:
            with uninterrupted():
                shutil.rmtree(draft, ignore_errors=True)


def _earlier_result(folder: Path, files: Files) -> list[str]:
    """Return our files in the order of leaving, but not an edited one that nothing replaces."""
    written, present = written_files(folder), _entries(folder)
    ours = [
        name
        for name in present
        if name in written
        and not (folder / name).is_dir()
        and (name in files or written[name] in (None, file_checksum(folder / name)))
    ]
    # Asked of the file system, which may take Tests.csv for tests.csv.
    needed = [*files, *({name.partition("/")[0] for name in files} & set(present))]
    for name in needed:
        if name not in ours and os.path.lexists(folder / name):
            raise OutputError(
                f"{folder / name} is not part of an earlier result, and the new result would "
                "replace it. Move that file, or name another folder with --out."
            )
    index = RUN_FILE if RUN_FILE in ours else RESULT_FILE  # whichever says that the rest are ours
    return sorted(ours, key=lambda name: (name == index, name != RESULT_FILE))


def _entries(folder: Path) -> list[str]:
    """List a folder and its figures, as paths within the folder."""
    names = [path.name for path in folder.iterdir()]
    figures = folder / _FIGURES
    if _FIGURES in names and figures.is_dir() and not figures.is_symlink():
        names.remove(_FIGURES)
        names += [f"{_FIGURES}/{path.name}" for path in figures.iterdir()]
    return sorted(names)


def _exchange(folder: Path, draft: Path, leaving: list[str], arriving: list[str]) -> None:
    moves = [(name, folder, draft / "old") for name in leaving]
    moves += [(name, draft / "new", folder) for name in arriving]
    made: list[tuple[str, Path, Path]] = []
    try:
        for name, source, destination in moves:
            with write_errors(folder / name):
                move(source / name, destination / name)
            made.append((name, source, destination))
    except OutputError:
        try:
            for name, source, destination in reversed(made):
                move(destination / name, source / name)
        except OSError as error:
            raise _Stranded(
                f"cannot write {folder}: {error.strerror or error}. It now holds no whole result. "
                f"Until the next run, the earlier files that it lacks are in {draft / 'old'}."
            ) from None
        raise
    finally:
        if any(name.startswith(f"{_FIGURES}/") for name, _, _ in moves):
            _remove_if_empty(folder / _FIGURES)


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()
