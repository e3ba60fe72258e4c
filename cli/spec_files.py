"""Finding spec files, naming their results, and applying ``--set`` and ``--data``."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..specs.document import Document, parse_setting, read_document
from .process import UsageError


@dataclass(frozen=True, slots=True)
class Overrides:
    settings: Mapping[str, Any]
    data: Path | None

    @classmethod
    def parse(cls, settings: Sequence[str] | None, data: Path | None) -> Overrides:
        return cls(dict(map(parse_setting, settings or ())), data)

    def read(self, path: Path) -> Document:
        """Read a spec file and apply the overrides."""
        document = read_document(path).overridden(self.settings, "--set")
        if self.data is None:
            return document
        return document.overridden({"data.path": str(self.data.absolute())}, "--data")


def find_specs(paths: Sequence[Path]) -> list[Path]:
    """Replace each folder by the YAML files directly in it. A spec named twice runs once."""
    found: dict[Path, Path] = {}
    for path in paths:
        specs = [path]
        if path.is_dir():
            specs = sorted(
                each
                for each in path.iterdir()
                if each.suffix.lower() in (".yaml", ".yml") and not each.name.startswith(".")
            )
            if not specs:
                raise UsageError(f"the folder {path} holds no .yaml or .yml file. Name a spec.")
        for spec in specs:
            found.setdefault(spec.parent.resolve() / spec.name, spec)
    return list(found.values())


def result_names(specs: Sequence[Path]) -> list[str]:
    """Name each result after its spec, adding folder names, then numbers, until all differ.

    Letter case does not count as a difference, since some file systems ignore it.
    """
    names = [spec.stem.strip(". ") or "spec" for spec in specs]
    counts = Counter(name.casefold() for name in names)
    names = [
        f"{spec.parent.resolve().name}-{name}" if counts[name.casefold()] > 1 else name
        for spec, name in zip(specs, names, strict=True)
    ]
    taken = {"summary.csv"}
    for position, name in enumerate(names):
        copy = 1
        while names[position].casefold() in taken:
            copy += 1
            names[position] = f"{name}-{copy}"
        taken.add(names[position].casefold())
    return names
