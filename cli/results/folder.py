"""Write a result folder whole or not at all, and keep whatever else the user has put there.

The new result is first written in full to a hidden draft folder. Normally the draft lies beside
the target and the two are swapped in one step. A folder that must not be swapped (the current
one, a mount point, or one with subfolders of the user's) is updated in place instead: its
``result.json`` is removed first and restored last, so that a folder which has one is whole, and
the next run finishes an update that a kill cut short.
"""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from ..process import OutputError
from .filesystem import exchange, locked, uninterrupted, write_durably, write_errors
from .record import RESULT_FILE, RUN_FILE, Files, file_checksum, written_files

_FIGURES = "figures"  # the only subfolder of a result
_DRAFT = ".censor-iv-draft"
_READY = ".censor-iv-ready"  # a complete draft whose files are being moved into place


def check_writable(folder: Path) -> None:
    """Refuse a hopeless target before any time is spent on estimation."""
    with write_errors(folder):
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise OutputError(f"cannot write results to {folder}: {nearest} is a file. Name a folder.")
    if not os.access(nearest, os.W_OK):
        raise OutputError(f"no permission to write in {nearest}. Name another folder with --out.")


def publish(folder: Path, files: Files) -> None:
    """Make ``files``, the first of which is ``run.json``, the folder's result."""
    with write_errors(folder):
        target = folder.resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = target.with_name(f".{target.name}{_DRAFT}")
        with locked(target.parent):
            _discard(draft, target)  # left by a run that was killed
            _finish_in_place(target)
            kept = _users_files(target, files)
            if not (_can_swap(target) and _swap_in(draft, target, files, kept)):
                _update_in_place(target, files)


def _entries(folder: Path) -> list[str]:
    """List a folder and its figures, as paths within the folder."""
    names = [path.name for path in folder.iterdir()] if folder.is_dir() else []
    figures = folder / _FIGURES
    if figures.is_dir() and not figures.is_symlink():
        names.remove(_FIGURES)
        names += [f"{_FIGURES}/{path.name}" for path in figures.iterdir()]
    return sorted(names)


def _replaceable(folder: Path, new_names: Iterable[str]) -> set[str]:
    """Return the earlier result's files, but not an edited one that nothing would replace."""
    written, replaced = written_files(folder), set(new_names)
    return {
        name
        for name in _entries(folder)
        if name in written
        and (name in replaced or written[name] in (None, file_checksum(folder / name)))
    }


def _users_files(target: Path, files: Files) -> list[str]:
    ours = _replaceable(target, files)
    kept = [name for name in _entries(target) if name not in ours]
    needed = {*files, *(name.partition("/")[0] for name in files)}
    if in_the_way := [name for name in kept if name in needed]:
        raise OutputError(
            f"{target / in_the_way[0]} is not part of an earlier result, and the new result would "
            "replace it. Move that file, or name another folder with --out."
        )
    return kept


def _can_swap(target: Path) -> bool:
    return not target.exists() or (
        not Path.cwd().is_relative_to(target)
        and not os.path.ismount(target)
        and os.access(target.parent, os.W_OK)
        and not any((target / name).is_dir() for name in _entries(target))
    )


def _swap_in(draft: Path, target: Path, files: Files, kept: list[str]) -> bool:
    """Returns False, having changed nothing, if this file system cannot swap."""
    try:
        for name, content in files.items():
            write_durably(draft / name, content)
        if not target.exists():
            draft.rename(target)
            return True
        try:
            shutil.copymode(target, draft)
            for name in kept:
                (draft / name).parent.mkdir(exist_ok=True)
                os.link(target / name, draft / name, follow_symlinks=False)
        except (OSError, NotImplementedError):
            return False
        return exchange(draft, target)
    finally:
        with uninterrupted():
            _discard(draft, target)


def _discard(draft: Path, target: Path) -> None:
    """Remove an unused draft or a swapped-out result, handing back any file of the user's."""
    written = {RUN_FILE, *written_files(draft)}
    for name in sorted(_entries(draft), key=lambda name: name in (RUN_FILE, RESULT_FILE)):
        path, home = draft / name, target / name
        at_home = os.path.lexists(home) and os.path.samestat(path.lstat(), home.lstat())
        if name in written or at_home:
            path.unlink()
        else:  # the user saved it during the swap
            home.parent.mkdir(parents=True, exist_ok=True)
            path.replace(home)
    for empty in (draft / _FIGURES, draft):
        with suppress(FileNotFoundError):
            empty.rmdir()


def _update_in_place(target: Path, files: Files) -> None:
    draft = target / _DRAFT
    try:
        for name, content in files.items():
            write_durably(draft / name, content)
        with uninterrupted():
            draft.rename(target / _READY)
            _finish_in_place(target)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _finish_in_place(target: Path) -> None:
    """Move a complete draft's files into place. Safe to repeat from any point."""
    shutil.rmtree(target / _DRAFT, ignore_errors=True)
    ready = target / _READY
    if not ready.exists():
        return
    if (ready / RUN_FILE).exists():  # it moves last but one, so the old list is still there
        new_names = written_files(ready)
        outdated = _replaceable(target, new_names) - set(new_names)
        for name in (RESULT_FILE, *outdated):
            (target / name).unlink(missing_ok=True)
    for name in sorted(_entries(ready), key=lambda name: (name == RESULT_FILE, name == RUN_FILE)):
        (target / name).parent.mkdir(exist_ok=True)
        (ready / name).replace(target / name)
    shutil.rmtree(ready)
