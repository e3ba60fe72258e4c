"""Share the independent parts of one analysis among cores. The outcomes never depend on how.

Threads work anywhere, but queue for the interpreter lock unless a task spends long stretches in
compiled code. Forked processes do not, and start with the imports, kernels and data in place, so
the command line uses them on Linux. A library cannot know that its host is safe to fork.
"""

from __future__ import annotations

import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from ..core.errors import EstimationError
from .runtime import Outcome, Runtime, Task, compilation_listeners

SHARING_PAYS_SECONDS = 0.15  # less work than this is done sooner than it is handed out

_STOPS = (signal.SIGINT, signal.SIGTERM)
_inherited: list[Callable[[int], Any]] = []  # in a forked process: the work, by task number


class _CannotFork(Exception):
    """No task was begun: the system has no fork or no semaphores, or allows no more processes."""


def side_by_side(
    work: Callable[[Task], Outcome],
    tasks: Sequence[Task],
    runtime: Runtime,
    *,
    threads_pay: bool = True,
) -> Iterator[Outcome]:
    """Yield each task's outcome, in order. ``work`` must have no effect but its outcome."""
    n_workers = min(runtime.jobs, len(tasks))
    if n_workers > 1 and runtime.forks:
        with suppress(_CannotFork):
            yield from _in_forks(lambda number: work(tasks[number]), len(tasks), n_workers)
            return
    if n_workers > 1 and threads_pay:
        yield from _in_threads(work, tasks, n_workers)
    else:
        yield from map(work, tasks)


def _in_threads(
    work: Callable[[Task], Outcome], tasks: Sequence[Task], n_workers: int
) -> Iterator[Outcome]:
    from concurrent.futures import ThreadPoolExecutor

    pool = ThreadPoolExecutor(n_workers)
    try:
        yield from pool.map(work, tasks)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def _in_forks(work: Callable[[int], Outcome], n_tasks: int, n_workers: int) -> Iterator[Outcome]:
    import multiprocessing
    from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor

    pool, others = None, set(multiprocessing.active_children())
    try:
        try:
            context = multiprocessing.get_context("fork")
            pool = ProcessPoolExecutor(n_workers, context, _start_fork, (work, os.getpid()))
            with starting_workers(), warnings.catch_warnings():
                # The only other thread draws the progress bar, and the forks never print.
                warnings.filterwarnings("ignore", ".*fork", DeprecationWarning)
                futures = [pool.submit(_do_inherited, number) for number in range(n_tasks)][::-1]
        except (OSError, ValueError, NotImplementedError):
            raise _CannotFork from None
        while futures:
            yield futures.pop().result()
    except BrokenProcessPool:
        raise EstimationError(
            "a worker process was killed, most likely for lack of memory. Use fewer --jobs."
        ) from None
    except BaseException:  # Ctrl-C or a failed task: do not wait for the rest
        for child in set(multiprocessing.active_children()) - others:
            child.kill()
        raise
    finally:
        if pool:
            pool.shutdown()


def _start_fork(work: Callable[[int], Any], parent: int) -> None:
    _inherited[:] = [work]
    compilation_listeners.clear()
    follow_parent(parent)


def _do_inherited(number: int) -> Any:
    return _inherited[0](number)


@contextmanager
def starting_workers() -> Iterator[None]:
    """Keep Ctrl-C, which a terminal sends to them all, from workers not yet ready to ignore it."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, ())
    try:
        signal.pthread_sigmask(signal.SIG_BLOCK, _STOPS)  # a new process inherits this
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def follow_parent(parent: int) -> None:
    """In a worker process: leave Ctrl-C to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    if hasattr(signal, "pthread_sigmask"):
        signal.pthread_sigmask(signal.SIG_UNBLOCK, _STOPS)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":  # on Windows a launcher may stand between the two
        threading.Thread(target=watch, daemon=True).start()
