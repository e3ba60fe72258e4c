"""How the process starts and ends: signals, error messages and exit statuses."""

from __future__ import annotations

import atexit
import gc
import io
import json
import os
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import ClassVar

import typer

from ..engine.core.errors import CensorIVError, EstimationError

DONE = 0
DIFFERS_OR_WARNED = 1
INTERRUPTED = 130


class UsageError(CensorIVError):
    """The command cannot be carried out as it was given."""


class OutputError(CensorIVError):
    """Results cannot be written where they were asked for."""


class WorkerError(CensorIVError):
    """A worker process or the cluster failed while it held work."""

    exit_status: ClassVar[int] = 3


def prepare_process() -> None:
    """Make the settings that must precede the heavy imports."""
    # The engine uses one BLAS thread anyway; starting the others only costs time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    collect_rarely()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def collect_rarely() -> None:
    """Imports make many long-lived objects, which would be scanned often and again at exit."""
    gc.set_threshold(500_000, 20, 100)
    atexit.register(gc.freeze)


def as_user_error(error: Exception) -> CensorIVError:
    """Return any failure as an error with a message and an exit status."""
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
        sys.stdout.flush()
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except KeyboardInterrupt:
        print("interrupted; earlier results are untouched", file=sys.stderr)
        statuses.append(INTERRUPTED)
    except Exception as caught:
        from .console import show_error

        error = as_user_error(caught)
        show_error(error)
        if as_json:
            print(json.dumps({"error": str(error), "exit_status": error.exit_status}))
        statuses.append(error.exit_status)
    raise typer.Exit(statuses[-1])
