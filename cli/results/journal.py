"""The finished replications of a running study, kept so that ``--resume`` need not redo them."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import astuple
from pathlib import Path

from ... import engine
from ...engine.simulation.study import Mark, Replication
from .. import __version__
from .filesystem import write_errors


def _source_digest() -> str:
    """A checkout can change under one version number, and its replications must not be mixed."""
    sources = sorted(Path(engine.__file__).parent.rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()


class Journal:
    """A hidden file, named after its study, in the result folder or else where that will be."""

    def __init__(self, folder: Path, resolved_spec: object) -> None:
        study = json.dumps([__version__, _source_digest(), resolved_spec])
        fingerprint = hashlib.sha256(study.encode()).hexdigest()
        folder = folder.resolve()
        name = f".censor-iv-study-{fingerprint[:16]}"
        self._places = (folder / name, folder.parent / f".{folder.name}{name}")
        self.path = self._places[0 if folder.is_dir() else 1]

    def read(self) -> list[Replication]:
        content = b"".join(path.read_bytes() for path in self._places if path.exists())
        replications = []
        for line in content.splitlines():
            with suppress(ValueError, TypeError):  # a line that a kill cut short is redone
                scenario, number, marks, failure = json.loads(line)
                replications.append(
                    Replication(scenario, number, tuple(Mark(*mark) for mark in marks), failure)
                )
        return replications

    def add(self, replications: Iterable[Replication]) -> None:
        lines = "".join("\n" + json.dumps(astuple(each)) for each in replications)
        with write_errors(self.path):
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with self.path.open("ab") as file:
                file.write(lines.encode())

    def remove(self) -> None:
        for path in self._places:
            with suppress(OSError):  # absent, or in a folder that is read-only
                path.unlink()
