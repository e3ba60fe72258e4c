"""``censor-iv simulate``."""

from __future__ import annotations

import math
import sys
from collections.abc import Sequence
from pathlib import Path

from ...engine.core.errors import SpecError
from ...engine.core.resampling import random_stream
from ...engine.simulation.designs import draw, find_design, parameters_of, registered_designs
from ...specs.document import parse_setting
from ...specs.limits import MAX_ROWS
from ..console import say, show_table
from ..process import UsageError
from ..results.filesystem import replace_file
from ..text import TextTable


def show_designs() -> None:
    rows = [
        [name, design.description, " ".join(f"{k}={v:g}" for k, v in design.parameters.items())]
        for name, design in registered_designs().items()
    ]
    show_table(TextTable(["Design", "What it is", "Parameters"], rows, [False] * 3))


def simulate_design(
    name: str | None,
    n: int,
    seed: int,
    settings: Sequence[str],
    *,
    out: Path | None,
    digits: int | None,
) -> None:
    """Draw n rows and write them as CSV."""
    if name is None:
        raise UsageError("name a design. To see them all, run:  censor-iv simulate --list")
    if n > MAX_ROWS:
        raise UsageError(f"-n {n:,} is above the limit of {MAX_ROWS:,} rows. Ask for fewer.")
    if out is not None and out.suffix.lower() not in ("", ".csv", ".txt"):
        raise UsageError(f"simulate writes CSV, which {out.name} would hide. End the name in .csv.")
    design = find_design(name)
    try:
        parameters = parameters_of(design, dict(map(_parameter, settings)))
        frame = draw(design, n, random_stream(seed, "simulate"), parameters)
    except SpecError as error:  # its keys are those of a study spec
        raise UsageError(error.problems[0].message) from None
    text = frame.to_csv(index=False, lineterminator="\n", float_format=digits and f"%.{digits}g")
    if out is None:
        sys.stdout.write(text)
    else:
        replace_file(out, text.encode())
        say(f"Wrote {n:,} rows to {out}")


def _parameter(setting: str) -> tuple[str, float]:
    name, text = parse_setting(setting)
    try:
        value = float(text)
    except (TypeError, ValueError):
        value = math.nan
    if math.isnan(value):
        raise UsageError(f"--set {setting}: a design's parameters are numbers.")
    return name, value
