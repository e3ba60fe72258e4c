"""A progress bar on a terminal, silence in a pipe, and a word about compiling in both."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import TYPE_CHECKING

from ..engine.execution.runtime import compilation_listeners
from .console import messages, tell
from .text import visible

if TYPE_CHECKING:
    from rich.progress import Progress

_SECONDS_BEFORE_BAR = 0.5  # quick runs finish without a flicker


@cache
def explain_compiling() -> None:
    """Say, once, why the first run is slow."""
    tell("note", "compiling for this machine, which takes some seconds; later runs skip this.")


class _Bar:
    def __init__(self) -> None:
        self._started = time.monotonic()
        self._bar: Progress | None = None

    def update(self, what: str, done: int, total: int) -> None:
        if self._bar is None:
            if done == total or time.monotonic() - self._started < _SECONDS_BEFORE_BAR:
                return
            from rich import progress

            self._bar = progress.Progress(
                progress.TextColumn("{task.description}", markup=False),
                progress.BarColumn(),
                progress.MofNCompleteColumn(),
                progress.TimeRemainingColumn(),
                console=messages,
                transient=True,
                redirect_stdout=False,
            )
            self._bar.add_task(what)
            self._bar.start()
        task = self._bar.task_ids[0]
        self._bar.update(task, description=visible(what), completed=done, total=total)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.stop()


@contextmanager
def progress_reporter(*, quiet: bool = False) -> Iterator[Callable[[str, int, int], None]]:
    """Yield the function to call with (what, done, total)."""
    bar = _Bar()
    if not quiet:
        compilation_listeners.append(explain_compiling)
    try:
        yield bar.update if messages.is_terminal and not quiet else lambda *_: None
    finally:
        bar.close()
        compilation_listeners.clear()
