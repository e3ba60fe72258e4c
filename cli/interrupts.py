"""Ctrl-C and requests to terminate, which must stop the command wherever they find it.

Python drops a ``KeyboardInterrupt`` that is raised in a finaliser or a callback from C, and a
library may catch one or turn it into an error of its own. So a request is remembered, and
repeated until the command has ended.
"""

from __future__ import annotations

import _thread
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType

INTERRUPTED = 130  # the exit status

_STOPS = ("SIGINT", "SIGTERM", "SIGBREAK")  # the last is Ctrl-Break, on Windows
_REPEAT_SECONDS = 0.02
_PATIENCE_SECONDS = 10  # for the tidying up that an interrupt sets off

_is_requested = False
_is_over = False


def run_interruptibly(command: Callable[[], int]) -> int:
    """Return a command's exit status. Once it has ended, a request no longer raises."""
    global _is_over
    report = sys.unraisablehook
    sys.unraisablehook = lambda dropped: None if _is_requested else report(dropped)
    try:
        try:
            for number in _signals(*_STOPS):
                signal.signal(number, _on_request)
            status = command()
        finally:
            _is_over = True
    except BaseException:
        if not _is_requested:
            raise
    return INTERRUPTED if _is_requested else status


def stop_if_interrupted() -> None:
    if _is_requested:
        raise KeyboardInterrupt


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Put off Ctrl-C, termination and the closing of the terminal until the block has finished."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    received: list[int] = []
    handlers = {
        number: signal.signal(number, lambda number, _: received.append(number))
        for number in _signals(*_STOPS, "SIGHUP")
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
    if received:
        signal.raise_signal(received[0])


def _signals(*names: str) -> list[int]:
    """Return those that this system has, less any that ``nohup`` or the like has us ignore."""
    numbers = (getattr(signal, name) for name in names if hasattr(signal, name))
    return [number for number in numbers if signal.getsignal(number) not in (signal.SIG_IGN, None)]


def _on_request(number: int, frame: FrameType | None) -> None:
    global _is_requested
    if not _is_requested:
        _is_requested = True
        _thread.start_new_thread(_repeat, (number,))  # threading's locks may be held just now
    if not (_is_over or _is_unwinding() or _inside_llvm(frame)):
        raise KeyboardInterrupt


def _repeat(number: int) -> None:
    for _ in range(round(_PATIENCE_SECONDS / _REPEAT_SECONDS)):
        time.sleep(_REPEAT_SECONDS)
        if _is_over:
            continue
        # A real signal, since only that wakes a main thread that sleeps or waits.
        if hasattr(signal, "pthread_kill"):
            signal.pthread_kill(threading.main_thread().ident or 0, number)
        else:
            signal.raise_signal(number)
    os._exit(INTERRUPTED)  # it is deep in compiled code, which heeds no signal


def _inside_llvm(frame: FrameType | None) -> bool:
    """LLVM calls back into Python for machine code, and would carry on without it."""
    while frame and not str(frame.f_globals.get("__name__")).startswith("llvmlite.binding"):
        frame = frame.f_back
    return frame is not None


def _is_unwinding() -> bool:
    error = sys.exception()
    while error and not isinstance(error, KeyboardInterrupt | GeneratorExit):
        error = error.__context__
    return error is not None
