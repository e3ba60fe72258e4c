"""Run tasks on a Dask cluster. Tasks carry their data, so no file system need be shared."""

from __future__ import annotations

import logging
import os
import pickle
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from itertools import islice
from typing import Any

from threadpoolctl import threadpool_limits

from ..engine.execution.runtime import Executor, Outcome, Task
from . import __version__
from .process import UsageError, WorkerError

CONNECT_SECONDS = 4
_DEFAULT_WORKER_WAIT = 120  # seconds without any worker before giving up
_TASKS_PER_THREAD = 3  # enough in flight to keep workers busy, without holding every data set


@contextmanager
def cluster_executor(address: str) -> Iterator[Executor]:
    """Connect to a scheduler, or fail within seconds."""
    try:
        from distributed import Client
    except ImportError:
        raise UsageError(
            '--scheduler needs Dask. In the censor-iv folder run:  pip install ".[dask]"'
        ) from None
    logging.disable()  # Dask logs tracebacks of failures that are reported in words below
    try:
        client = Client(address, timeout=CONNECT_SECONDS)
    except (OSError, ValueError, RuntimeError) as error:
        raise UsageError(
            f"cannot reach a Dask scheduler at {address} ({error}). Start one with "
            "`dask scheduler` and use the address that it prints, or leave out --scheduler."
        ) from None
    try:
        yield partial(_on_cluster, client)
    finally:
        with suppress(OSError):
            client.close(timeout=CONNECT_SECONDS)


def _on_cluster(
    client: Any, work: Callable[[Task], Outcome], tasks: Iterable[Task]
) -> Iterator[tuple[int, Outcome]]:
    """Dask itself reruns the tasks of a worker that dies."""
    from distributed import wait

    waiting = enumerate(tasks)
    running: dict[Any, int] = {}  # future -> position
    worker_wait, last_saw_worker = _worker_wait(), time.monotonic()
    while True:
        with _cluster_errors():
            n_threads = sum(client.nthreads().values())
        if n_threads:
            last_saw_worker = time.monotonic()
        elif time.monotonic() - last_saw_worker > worker_wait:
            raise WorkerError(
                f"the Dask cluster has had no worker for {worker_wait:g} seconds. Start one with "
                "`dask worker ADDRESS`, or raise CENSOR_IV_WORKER_WAIT if they are queued."
            )
        room = max(0, _TASKS_PER_THREAD * max(n_threads, 1) - len(running))
        for position, task in islice(waiting, room):
            parcel = pickle.dumps((work, task))  # opaque, so that Dask does not look inside it
            with _cluster_errors():
                running[client.submit(_run_parcel, __version__, parcel, pure=False)] = position
        if not running:
            return
        with _cluster_errors(), suppress(TimeoutError):
            wait(list(running), timeout=1, return_when="FIRST_COMPLETED")
        for future in [each for each in running if each.done()]:
            with _cluster_errors():
                outcome = future.result()
            yield running.pop(future), outcome


def _worker_wait() -> float:
    try:
        return float(os.environ.get("CENSOR_IV_WORKER_WAIT", _DEFAULT_WORKER_WAIT))
    except ValueError:
        raise UsageError("CENSOR_IV_WORKER_WAIT must be a number of seconds.") from None


@contextmanager
def _cluster_errors() -> Iterator[None]:
    from asyncio import CancelledError

    try:
        yield
    except WorkerError:
        raise
    except (Exception, CancelledError) as error:
        raise WorkerError(
            f"the Dask cluster failed ({type(error).__name__}: {error}). Check that the scheduler "
            f"is running and that it and every worker have censor-iv {__version__}. Finished work "
            "is kept: run again with --resume."
        ) from None


def _run_parcel(client_version: str, parcel: bytes) -> Any:
    if client_version != __version__:
        raise WorkerError(
            f"a Dask worker has censor-iv {__version__}, but this is {client_version}. "
            "Install the same version everywhere, or results could differ."
        )
    work, task = pickle.loads(parcel)
    threadpool_limits(1)  # for good: a worker's threads would undo each other's temporary limits
    return work(task)
