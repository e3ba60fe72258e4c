"""Paths in messages."""

from __future__ import annotations

import os
from contextlib import suppress
from pathlib import Path


def as_typed(path: Path) -> Path:
    """Return a path as a user would type it: from the current folder if it lies there, else whole.

    A path in a spec starts from the spec's folder, and so means little to someone who is not in it.
    """
    with suppress(OSError, ValueError):  # the current folder may be gone, or the name unusable
        tidy = Path(os.path.normpath(path.absolute()))
        if os.path.realpath(tidy) != os.path.realpath(path):  # ".." after a link leads elsewhere
            tidy = Path(os.path.realpath(path))
        return tidy.relative_to(Path.cwd()) if tidy.is_relative_to(Path.cwd()) else tidy
    return path
