"""Compilation of the loops that NumPy cannot vectorise."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

from ..execution.runtime import announce_compilation

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function on first use and cache it on disk.

    Kernels release the interpreter lock, so resamples can run in threads, and they divide
    by zero as NumPy does. numba notices edits only in a kernel's own file: after changing a
    kernel that others call, run ``make clean``.
    """
    compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    with suppress(RuntimeError):  # neither the install nor the user's cache folder is writable
        compiled._cache = _QuickCache(function)  # what cache=True does, with the class below
    return cast(Function, compiled)


class _QuickCache(FunctionCache):  # type: ignore[misc]
    """numba's disk cache, less the start-up cost and the failure on a full disk.

    Before it loads a cached function numba imports its whole compiler and ``scipy.linalg``, about
    a quarter of a short run. Compiled loops need only its memory runtime. This leans on numba's
    internals, which is why pyproject.toml caps its version.
    """

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        with suppress(OSError):
            return self._load_overload(signature, context)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):
            super().save_overload(signature, compiled)


class _CompileListener(event.Listener):  # type: ignore[misc]
    def on_start(self, _: object) -> None:
        announce_compilation()

    def on_end(self, _: object) -> None:
        pass


event.register("numba:compile", _CompileListener())
