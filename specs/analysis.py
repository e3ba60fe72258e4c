"""What the specs of all methods share."""

from __future__ import annotations

import math
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Annotated, Any, ClassVar, Self

from pydantic import Field, PrivateAttr

from .data import DataSpec
from .errors import SpecError, SpecSource
from .estimators import Estimators
from .fields import Name, SpecModel, Whole
from .limits import MAX_RESAMPLES

Resamples = Annotated[Whole, Field(le=MAX_RESAMPLES)]


class Inference(SpecModel):
    """Each method subclasses this to give ``resamples`` its own default and minimum."""

    level: float = Field(0.95, ge=0.5, lt=1, description="Confidence level; tests use 1 - level.")
    resamples: Resamples = Field(999, ge=0, description="Number of resamples.")
    seed: Whole = Field(1, ge=0, lt=2**63, description="Seed of every random draw.")

    def shortfall(self, tails: int = 1) -> str:
        """Say what to do if the resamples cannot reach the level; return "" if they can."""
        needed = math.ceil(tails / (1 - self.level + 1e-12)) - 1
        if self.resamples >= needed:
            return ""
        remedy = (
            f"Use at least {needed:,} resamples, or a lower level."
            if needed <= MAX_RESAMPLES
            else f"Use a lower level: even the limit of {MAX_RESAMPLES:,} would be too few."
        )
        return f"{self.resamples:,} draws are too few for a level of {self.level}. {remedy}"


class Output(SpecModel):
    dir: Name | None = Field(
        None, description="Result folder, under the current one. Default: results/<spec name>."
    )


class AnalysisSpec(SpecModel):
    """A validated spec. Subclasses add ``tuning`` and, where it applies, ``copula``."""

    estimators: ClassVar[Estimators | None] = None  # with these, ``tuning`` has an ``estimator``

    version: Whole = Field(1, ge=1, le=1, description="Version of the spec language.")
    method: str
    data: DataSpec
    inference: Inference = Field(default_factory=Inference)
    output: Output = Field(default_factory=Output)

    _source: SpecSource = PrivateAttr(default_factory=SpecSource)

    @property
    def source(self) -> SpecSource:
        """The file that this spec was read from, with the line of each key."""
        return self._source

    @property
    def data_file(self) -> Path | None:
        """``data.path``, resolved against the folder of the spec file."""
        if self.data.path is None:
            return None
        return Path(self._source.folder, Path(self.data.path).expanduser())

    def required_estimator(self) -> str | None:
        """Return the estimator that the keys call for, refusing any that it would ignore."""
        try:
            return self.estimators.required_by(self) if self.estimators else None
        except SpecError as error:
            raise error.located(self.source) from None

    def with_estimator(self, estimator: str | None) -> Self:
        """Return the spec with a choice made in place of ``tuning.estimator: auto``."""
        if estimator is None:
            return self
        tuning = dict(self)["tuning"].model_copy(update={"estimator": estimator})
        return self.model_copy(update={"tuning": tuning})

    def resolved(self) -> dict[str, Any]:
        """Return the spec with every default filled in, and no absolute path."""
        spec = self.model_dump(mode="json", by_alias=True)
        for section, key in (("data", "path"), ("output", "dir")):
            path = spec[section][key]
            if path and (PurePosixPath(path).is_absolute() or PureWindowsPath(path).is_absolute()):
                spec[section][key] = PureWindowsPath(path).name or None
        return spec
