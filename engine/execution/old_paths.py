"""Keep the first release's module paths importable, for its users' programs and pickles."""

from __future__ import annotations

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

_ROOMS = {
    "core": ("arrays", "errors"),
    "data": ("description",),
    "execution": ("parallel", "runtime"),
    "results": ("figures", "result", "wording"),
    "simulation": ("designs", "study", "study_tables"),
}


class _Forwarder:
    """An import hook that answers an old path with the very module that has moved."""

    def __init__(self, engine: str) -> None:
        self.engine = engine
        self.moves = {
            f"{engine}.{name}": f"{engine}.{room}.{name}"
            for room, names in _ROOMS.items()
            for name in names
        }

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        has_moved = name.startswith(self.engine) and self._new_path(name)  # asked of every import
        return ModuleSpec(name, self) if has_moved else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(self._new_path(module.__name__))

    def _new_path(self, name: str) -> str:
        old = next((old for old in self.moves if f"{name}.".startswith(f"{old}.")), "")
        return old and self.moves[old] + name.removeprefix(old)


def keep_old_paths(engine: str) -> None:
    sys.meta_path.insert(0, _Forwarder(engine))
