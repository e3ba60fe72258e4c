"""How the process starts and ends: signals, error messages and exit statuses."""

from __future__ import annotations

import atexit
import gc
import json
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import ClassVar, NoReturn

import typer

from ..engine.core.errors import CensorIVError, EstimationError
from .interrupts import INTERRUPTED, run_interruptibly, stop_if_interrupted
from .streams import guard_streams, lost_output

DONE = 0
DIFFERS_OR_WARNED = 1

_ENVIRONMENT = {
    "OPENBLAS_NUM_THREADS": "1",  # the engine uses one anyway; starting the others costs time
    "VECLIB_MAXIMUM_THREADS": "1",  # Apple's BLAS, which threadpoolctl cannot limit
    "PYDANTIC_DISABLE_PLUGINS": "__all__",  # it would search every installed package for them
}


class UsageError(CensorIVError):
    """The command cannot be carried out as it was given."""


class OutputError(CensorIVError):
    """Results cannot be written where they were asked for."""


class WorkerError(CensorIVError):
    """A worker process or the cluster failed while it held work."""

    exit_status: ClassVar[int] = 3


def run_process(command: Callable[[], object]) -> NoReturn:
    """Prepare the process before the heavy imports, run the command line, and exit."""
    for name, value in _ENVIRONMENT.items():
        os.environ.setdefault(name, value)
    tune_memory()
    guard_streams()
    status = run_interruptibly(lambda: _exit_status(command))
    if status == INTERRUPTED:
        print("interrupted; no result was left half written", file=sys.stderr)
    elif problem := lost_output():
        print(f"error: {problem}", file=sys.stderr)
        status = max(status, OutputError.exit_status)
    sys.exit(status)


def _exit_status(command: Callable[[], object]) -> int:
    try:
        command()
    except SystemExit as ended:
        return int(ended.code or DONE)
    return DONE


def tune_memory() -> None:
    """Spend less time on collecting garbage and on asking the system for pages."""
    # Imports make many long-lived objects, which would be scanned often and again at exit.
    gc.set_threshold(500_000, 20, 100)
    atexit.register(gc.freeze)
    # glibc keeps free memory up to twice the largest block yet freed (see mallopt(3)). Otherwise
    # it would hand back NumPy's temporaries after every step. This block is never touched.
    bytes(16 * 2**20)


def core_count(jobs: int | None) -> int:
    """Return ``--jobs``, or else the number of cores that this process may use."""
    if jobs is not None:
        return jobs
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def as_user_error(error: Exception) -> CensorIVError:
    """Return any failure as an error with a message and an exit status."""
    stop_if_interrupted()  # a library may have turned the interrupt into this error
    if isinstance(error, CensorIVError):
        return error
    if isinstance(error, MemoryError):
        return EstimationError("out of memory. Use fewer --jobs, fewer resamples or smaller grids.")
    if os.environ.get("CENSOR_IV_DEBUG"):
        raise error
    return EstimationError(
        f"unexpected {type(error).__name__}: {error}. This is a fault in censor-iv. Please report "
        "it, with the traceback that you get by setting CENSOR_IV_DEBUG=1."
    )


@contextmanager
def exit_with(*, as_json: bool = False) -> Iterator[Callable[[int], None]]:
    """Run a command, turning whatever stops it into a message and an exit status.

    The body may pass a status of its own to the function that it is given.
    """
    statuses = [DONE]
    try:
        yield statuses.append
    except KeyboardInterrupt:
        statuses.append(INTERRUPTED)
    except Exception as caught:
        error = as_user_error(caught)
        from .console import show_error

        show_error(error)
        if as_json:
            print(json.dumps({"error": str(error), "exit_status": error.exit_status}))
        statuses.append(error.exit_status)
    raise typer.Exit(statuses[-1])
