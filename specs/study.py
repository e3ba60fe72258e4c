"""The ``study`` section, which turns an analysis spec into a Monte Carlo study."""

from __future__ import annotations

from typing import Any

from pydantic import Field

from .fields import Name, SpecModel, Whole
from .limits import MAX_REPLICATIONS, MAX_ROWS


class StudySection(SpecModel):
    design: Name = Field(description="Registered design; `censor-iv simulate --list` names them.")
    n: Whole = Field(1000, ge=10, le=MAX_ROWS, description="Rows in each simulated data set.")
    replications: Whole = Field(500, ge=2, le=MAX_REPLICATIONS, description="Data sets to draw.")
    parameters: dict[Name, float] = Field({}, description="Values for the design's parameters.")
    scenarios: dict[Name, dict[str, Any] | None] = Field(
        {}, description="Name -> dotted keys to override, as with `--set`. Each is one study."
    )


class StudySpec(SpecModel):
    """The part of a study spec that an analysis spec lacks."""

    study: StudySection
