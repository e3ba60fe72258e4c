"""Where independent tasks run: here, in local worker processes, or on a Dask cluster."""

from __future__ import annotations

import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial

from ..engine.runtime import Executor, Outcome, Task, compilation_listeners, in_this_process
from .process import WorkerError
from .progress import explain_compiling


def core_count(jobs: int | None) -> int:
    """Return ``--jobs``, or else the number of cores that this process may use."""
    if jobs is not None:
        return jobs
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def executor_for(n_processes: int, scheduler: str | None) -> Iterator[Executor]:
    if scheduler is not None:
        from .cluster import cluster_executor

        with cluster_executor(scheduler) as executor:
            yield executor
    else:
        yield partial(_in_processes, n_processes) if n_processes > 1 else in_this_process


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
        yield from parallel(delayed(_numbered)(work, *each) for each in enumerate(tasks))
    except BrokenProcessPool:
        raise WorkerError(
            "a worker process was killed, most likely for lack of memory. Finished work is kept: "
            "run again with --resume and fewer --jobs."
        ) from None


def _numbered(work: Callable[[Task], Outcome], position: int, task: Task) -> tuple[int, Outcome]:
    return position, work(task)


def _start_worker(parent: int, explains_compiling: bool) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if explains_compiling:
        compilation_listeners.append(explain_compiling)

    def watch_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.getppid() == parent:
        threading.Thread(target=watch_parent, daemon=True).start()
