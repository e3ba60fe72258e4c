"""How work is run and watched. Nothing here can change a result."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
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


def in_this_process(
    work: Callable[[Task], Outcome], tasks: Iterable[Task]
) -> Iterator[tuple[int, Outcome]]:
    """The executor that runs one task after another."""
    return enumerate(map(work, tasks))


def in_threads(
    work: Callable[[Task], Outcome], tasks: Sequence[Task], jobs: int
) -> Iterator[Outcome]:
    """Yield outcomes in order. Threads pay where the work releases the interpreter lock."""
    if jobs == 1 or len(tasks) < 2:
        yield from map(work, tasks)
        return
    pool = ThreadPoolExecutor(jobs)
    try:
        yield from pool.map(work, tasks)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def _ignore(*_: Any) -> None:
    pass


@dataclass(frozen=True, slots=True)
class Runtime:
    jobs: int = 1  # threads for resampling
    progress: Callable[[str, int, int], None] = _ignore  # (what, done, total)
    executor: Executor | None = None  # takes whole by groups and study replications elsewhere
