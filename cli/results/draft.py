"""The hidden folder in which a result is put together. One run at a time may have it."""

from __future__ import annotations

import os
import shutil
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from ..console import tell
from ..process import OutputError

DRAFT = ".censor-iv-draft"

_SILENT_SECONDS = 1.0
_ABANDONED_SECONDS = 20.0  # without a lock to go by, a draft unchanged for so long has no owner
_LONGEST_WAIT_SECONDS = 60.0


@contextmanager
def claimed_draft(folder: Path) -> Iterator[Path]:
    """Create an empty draft inside a folder, once any other run has finished with it.

    The system's lock, which a kill releases, shows at once that an existing draft was abandoned.
    Windows and some network drives have no such lock, and there only time can show it.
    """
    draft, started, has_told = folder / DRAFT, time.monotonic(), False
    last_seen, changed_at = None, started
    with ExitStack() as locks:
        while True:
            has_lock, now = _try_lock(folder, locks), time.monotonic()
            if has_lock is None and (seen := _state_of(draft)) != last_seen:
                last_seen, changed_at = seen, now
            if has_lock or (last_seen and now - changed_at > _ABANDONED_SECONDS):
                with suppress(FileNotFoundError):
                    shutil.rmtree(draft)
            if has_lock is not False:
                with suppress(FileExistsError):
                    draft.mkdir()
                    break
            locks.close()
            if now - started > _LONGEST_WAIT_SECONDS:
                raise OutputError(
                    f"another run has been writing to {folder} for {_LONGEST_WAIT_SECONDS:g} "
                    "seconds. Let it finish or stop it, or name another folder with --out."
                )
            if now - started > _SILENT_SECONDS and not has_told:
                tell("note", f"waiting for another run that is writing to {folder}.")
                has_told = True
            time.sleep(0.02)
        yield draft


def _try_lock(folder: Path, locks: ExitStack) -> bool | None:
    """Return whether the lock was had, or None where there are no locks."""
    try:
        import fcntl

        descriptor = os.open(folder, os.O_RDONLY)
        locks.callback(os.close, descriptor)
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    except (ImportError, OSError):
        return None
    return True


def _state_of(draft: Path) -> list[tuple[Path, int]] | None:
    try:
        return [(path, path.stat().st_mtime_ns) for path in (draft, *draft.rglob("*"))]
    except OSError:
        return None
