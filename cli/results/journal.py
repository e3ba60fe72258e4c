"""The finished replications of a running study, kept so that ``--resume`` need not redo them."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import astuple
from pathlib import Path

from ...engine.simulation.study import Mark, Replication
from .. import __version__
from .filesystem import write_errors


class Journal:
    """A hidden file beside the result folder, named after the study that it belongs to."""

    def __init__(self, folder: Path, resolved_spec: object) -> None:
        fingerprint = hashlib.sha256(json.dumps([__version__, resolved_spec]).encode()).hexdigest()
        folder = folder.resolve()
        self.path = folder.with_name(f".{folder.name}.censor-iv-study-{fingerprint[:16]}")

    def read(self) -> list[Replication]:
        replications = []
        for line in self.path.read_bytes().splitlines() if self.path.exists() else ():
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
        self.path.unlink(missing_ok=True)
