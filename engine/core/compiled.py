"""Compilation of the loops that NumPy cannot vectorise. numba loads at a kernel's first call."""

from __future__ import annotations

import hashlib
import re
import threading
from collections.abc import Callable, Iterator
from functools import cache, update_wrapper
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

_RELATIVE_IMPORT = re.compile(rb"^ *from (\.+)([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_preparing = threading.RLock()


def kernel(function: Function) -> Function:
    """Compile a function on first use and cache it on disk.

    Kernels release the interpreter lock, so resamples can run in threads, and they divide by zero
    as NumPy does. One may call another by its bare name, imported relatively, but not itself.
    """
    return cast(Function, _Kernel(cast(FunctionType, function)))


class _Kernel:
    def __init__(self, function: FunctionType) -> None:
        update_wrapper(self, function)
        self._function = function
        # Taken now: by the first call an upgrade may have replaced the files that were imported.
        self._fingerprint = _fingerprint(Path(function.__code__.co_filename))
        self._compiled: Callable[..., Any] | None = None

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        return (self._compiled or self._prepared())(*arguments, **options)

    def __reduce__(self) -> str:
        return self._function.__qualname__

    def _prepared(self) -> Callable[..., Any]:
        with _preparing:
            if self._compiled is None:
                from .kernel_cache import cached_dispatcher

                self._compiled = cached_dispatcher(self._for_numba(), self._fingerprint)
            return self._compiled

    def _for_numba(self) -> FunctionType:
        """Return a copy of the function that sees other kernels as numba's own objects."""
        function, scope = self._function, dict(self._function.__globals__)
        for name in _names_in(function.__code__):
            if isinstance(callee := scope.get(name), _Kernel) and callee is not self:
                scope[name] = callee._prepared()
        return FunctionType(
            function.__code__, scope, None, function.__defaults__, function.__closure__
        )


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


@cache
def _fingerprint(path: Path) -> str:
    """Digest a source file and every file of ours that it imports, however indirectly.

    Compiled code has built into it the kernels that it calls, the constants that they read and
    the layout of their named tuples, wherever those are defined. numba watches one file only.
    """
    reached, digest = [path], hashlib.sha256()
    for each in reached:
        content, imported = _source(each)
        digest.update(content)
        reached += [other for other in imported if other not in reached]
    return digest.hexdigest()[:16]


@cache
def _source(path: Path) -> tuple[bytes, tuple[Path, ...]]:
    """Return a file's content and the files that it imports relatively."""
    content = path.read_bytes() if path.is_file() else b""
    modules = []
    for dots, dotted, names in _RELATIVE_IMPORT.findall(content):
        module = path.parents[len(dots) - 1].joinpath(*dotted.decode().split("."))
        if module.is_dir():
            modules += [module / name.decode() for name in re.findall(rb"\w+", names)]
            module /= "__init__"
        modules.append(module)
    return content, tuple(dict.fromkeys(module.with_suffix(".py") for module in modules))
