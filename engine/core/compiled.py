"""Compilation of the loops that NumPy cannot vectorise."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from ..runtime import announce_compilation

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function on first use and cache it on disk.

    Kernels release the interpreter lock, so resamples run in parallel threads, and they divide
    by zero as NumPy does. numba notices edits only in a kernel's own file: after changing a
    kernel that others call, run ``make clean``.
    """
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # neither the install nor the user's cache folder is writable
        return cast(Function, numba.njit(**options)(function))


class _CompileListener(event.Listener):  # type: ignore[misc]
    def on_start(self, _: object) -> None:
        announce_compilation()

    def on_end(self, _: object) -> None:
        pass


event.register("numba:compile", _CompileListener())
