"""``censor-iv validate``."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from ...engine.analysis import dataset_warnings, prepare
from ...engine.core.errors import CensorIVError
from ...engine.results.wording import counted
from ...engine.simulation.study import plan_study
from ...specs.loader import load_spec
from ..console import say, show_error, show_reading, show_warnings
from ..process import DONE
from ..spec_files import Overrides, find_specs
from ..text import sample_line


def validate_specs(paths: Sequence[Path], overrides: Overrides) -> int:
    """Check every spec, and return the worst exit status."""
    status = DONE
    for path in find_specs(paths):
        try:
            _validate(path, overrides)
        except CensorIVError as error:
            show_error(error)
            status = max(status, error.exit_status)
    return status


def _validate(path: Path, overrides: Overrides) -> None:
    document = overrides.read(path)
    if "study" in document.content:
        say(f"{path} is valid: a study with {counted(len(plan_study(document)), 'scenario')}.")
        return
    spec = load_spec(document)
    dataset = prepare(spec)
    data = dataset.summary
    say(f"{path} is valid: {spec.method} on {sample_line(data.rows_used, data.events)}.")
    show_reading(data)
    show_warnings(dataset_warnings(dataset), prefix=f"{path}: ")
