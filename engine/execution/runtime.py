"""How work is run and watched. Nothing here can change a result."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

compilation_listeners: list[Callable[[], None]] = []


def announce_compilation() -> None:
    """Tell the listeners that a kernel is not in the cache and is being compiled."""
    for listener in compilation_listeners:
        listener()


class Executor(Protocol):
    """Runs independent tasks somewhere; yields (position, outcome) in any order."""

    def __call__(
        self, work: Callable[[Task], Outcome], tasks: Iterable[Task], /
    ) -> Iterator[tuple[int, Outcome]]: ...


def _ignore(*_: Any) -> None:
    pass


@dataclass(frozen=True, slots=True)
class Runtime:
    jobs: int = 1  # cores for one analysis
    progress: Callable[[str, int, int], None] = _ignore  # (what, done, total)
    executor: Executor | None = None  # takes whole by groups and study replications elsewhere
    forks: bool = False  # use those cores through forked processes, not threads
