"""Where independent tasks run: here, in local worker processes, or on a Dask cluster."""

from __future__ import annotations

import os
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial

from ..engine.execution.parallel import follow_parent, starting_workers
from ..engine.execution.runtime import Executor, Outcome, Runtime, Task, compilation_listeners
from .process import WorkerError, core_count, tune_memory
from .progress import explain_compiling
from .streams import guard_streams


def local_runtime(jobs: int | None, progress: Callable[[str, int, int], None]) -> Runtime:
    """Return the runtime of one analysis that has this process to itself."""
    can_fork = sys.platform == "linux" and hasattr(os, "fork")  # on macOS it is not safe
    return Runtime(core_count(jobs), progress, forks=can_fork)


@contextmanager
def executor_for(n_processes: int, scheduler: str | None) -> Iterator[Executor]:
    if scheduler is not None:
        from .cluster import cluster_executor

        with cluster_executor(scheduler) as executor:
            yield executor
    else:
        yield partial(_in_processes, n_processes) if n_processes > 1 else _in_this_process


def _in_this_process(
    work: Callable[[Task], Outcome], tasks: Iterable[Task]
) -> Iterator[tuple[int, Outcome]]:
    return enumerate(map(work, tasks))


def _in_processes(
    n_processes: int, work: Callable[[Task], Outcome], tasks: Iterable[Task]
) -> Iterator[tuple[int, Outcome]]:
    from concurrent.futures.process import BrokenProcessPool

    from joblib import Parallel, delayed

    parallel = Parallel(
        n_processes,
        return_as="generator_unordered",
        batch_size=1,
        max_nbytes=None,  # arrays mapped read-only would make numba compile again
        initializer=_start_worker,
        initargs=(os.getpid(), bool(compilation_listeners)),
    )
    warnings.filterwarnings("ignore", ".*tasks.*(cancelled|not used)", UserWarning, "joblib")
    try:
        with parallel:
            _start_resource_tracker()
            with starting_workers():
                outcomes = parallel(delayed(_numbered)(work, *each) for each in enumerate(tasks))
            yield from outcomes
    except BrokenProcessPool:
        raise WorkerError(
            "a worker process was killed, most likely for lack of memory. Finished work is kept: "
            "run again with --resume and fewer --jobs."
        ) from None


def _start_resource_tracker() -> None:
    """The first worker would start it, which undoes what ``starting_workers`` has done."""
    if os.name == "posix":
        from multiprocessing import resource_tracker

        resource_tracker.ensure_running()


def _numbered(work: Callable[[Task], Outcome], position: int, task: Task) -> tuple[int, Outcome]:
    return position, work(task)


def _start_worker(parent: int, explains_compiling: bool) -> None:
    follow_parent(parent)
    tune_memory()
    guard_streams()
    if explains_compiling:
        compilation_listeners.append(explain_compiling)
