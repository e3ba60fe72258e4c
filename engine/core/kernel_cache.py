"""Compiled kernels on disk. Code that is outdated or damaged is compiled again, never run.

numba's public cache imports its whole compiler and ``scipy.linalg`` before it loads anything,
about a quarter of a short run, and trusts what it reads. Where numba's internals are as we know
them, a quicker cache with checksums takes its place.
"""

from __future__ import annotations

import hashlib
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import FunctionType
from typing import Any, cast

import numba
import numpy as np

from ..execution.runtime import announce_compilation

NEWEST_KNOWN_NUMBA = (0, 68)  # a changed internal could crash, so later ones get the public cache

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_CHECKSUM_BYTES = 32


def cached_dispatcher(function: FunctionType, fingerprint: str) -> Callable[..., Any]:
    """Hand a function to numba, with a cache that holds only for this ``fingerprint``."""
    if numba.config.DISABLE_JIT:
        return function
    for with_cache in (_with_quick_cache, _with_public_cache):
        with suppress(Exception):  # unknown internals, or no folder that can be written
            return cast(Callable[..., Any], with_cache(function, fingerprint))
    return cast(Callable[..., Any], numba.njit(**_OPTIONS)(function))


def _with_quick_cache(function: FunctionType, fingerprint: str) -> Any:
    if tuple(map(int, numba.__version__.split(".")[:2])) > NEWEST_KNOWN_NUMBA:
        raise NotImplementedError
    dispatcher = numba.njit(cache=True, **_OPTIONS)(function)
    dispatcher._cache = _QuickCache(dispatcher._cache, function, fingerprint)
    return dispatcher


class _QuickCache:
    """One file for each signature and processor, so rival processes share no index."""

    def __init__(self, numbas_own: Any, function: FunctionType, fingerprint: str) -> None:
        from numba.core.runtime import rtsys
        from numba.core.serialize import dumps

        codec = numbas_own._impl
        self._reduce, self._rebuild, self._fits = codec.reduce, codec.rebuild, codec.check_cachable
        self._start_runtime, self._dumps = rtsys.initialize, dumps
        self._open_atomically = numbas_own._cache_file._open_for_write
        self._name = f"{Path(function.__code__.co_filename).stem}.{function.__name__}"
        self._stamp = f"{fingerprint} {numba.__version__} {np.__version__}"
        self.cache_path = numbas_own.cache_path

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):
            path = self._path(signature, context.codegen())
            content = path.read_bytes()
            checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
            if checksum == self._checksum(path, payload):
                self._start_runtime(context)  # compiled loops need only numba's memory runtime
                return self._rebuild(context, pickle.loads(payload))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):  # a full disk, say, which only costs the next run time
            if not self._fits(compiled):
                return
            path = self._path(signature, compiled.codegen)
            payload = self._dumps(self._reduce(compiled))
            with self._open_atomically(str(path)) as file:
                file.write(self._checksum(path, payload) + payload)

    def _path(self, signature: Any, codegen: Any) -> Path:
        key = repr((signature, codegen.magic_tuple(), sys.implementation.cache_tag))
        digest = hashlib.sha256(key.encode()).hexdigest()[:16]
        return Path(self.cache_path, f"{self._name}.{digest}.nbc")

    def _checksum(self, path: Path, payload: bytes) -> bytes:
        return hashlib.sha256(f"{path.name} {self._stamp}".encode() + payload).digest()


def _with_public_cache(function: FunctionType, fingerprint: str) -> Any:
    """numba names its files after the function, so the fingerprint goes into that name."""
    prefix = f"{function.__name__}__"
    function.__qualname__ = prefix + fingerprint
    dispatcher = numba.njit(cache=True, **_OPTIONS)(function)
    module = Path(function.__code__.co_filename).stem
    for path in Path(dispatcher.stats.cache_path).glob(f"{module}.{prefix}*.nb[ic]"):
        if fingerprint not in path.name or not _unpickles(path):
            path.unlink(missing_ok=True)
    return dispatcher


def _unpickles(path: Path) -> bool:
    with suppress(Exception), path.open("rb") as file:
        pickle.load(file)
        while file.peek(1):
            pickle.load(file)
        return True
    return False


with suppress(ImportError, AttributeError):  # the wait then goes unexplained, nothing worse
    from numba.core import event

    class _CompileListener(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            announce_compilation()

        def on_end(self, _: object) -> None:
            pass

    event.register("numba:compile", _CompileListener())
