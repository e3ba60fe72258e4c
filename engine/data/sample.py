"""The one typed sample that every method receives."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Flags, Floats, Ints
from ..core.errors import DataError
from ..results.result import DataSummary, Notice
from .spelling import canonical


@dataclass(frozen=True, slots=True)
class Numeric:
    """A column of finite numbers that is not constant."""

    name: str
    values: Floats

    @property
    def terms(self) -> tuple[str, ...]:
        return (self.name,)

    def columns(self) -> Floats:
        """Return the column as regressors, shape (n, 1)."""
        return self.values[:, None]


@dataclass(frozen=True, slots=True)
class Factor:
    """A categorical column with two or more levels, all of which occur in the sample."""

    name: str
    codes: Ints  # positions in ``levels``
    levels: tuple[str, ...]  # the reference level first, the others in sorted order
    is_indicator: bool = False  # 0/1 or false/true, with 0 as the reference
    aliases: Mapping[str, str] | None = None  # other spellings of a level, such as its code

    @property
    def terms(self) -> tuple[str, ...]:
        """One term per level but the reference: ``name`` if 0/1, else ``name[level]``."""
        if self.is_indicator:
            return (self.name,)
        return tuple(f"{self.name}[{level}]" for level in self.levels[1:])

    def columns(self) -> Floats:
        """Return one 0/1 regressor per term, shape (n, levels - 1)."""
        return np.equal.outer(self.codes, np.arange(1, len(self.levels))).astype(np.float64)

    def code_of(self, value: str) -> int | None:
        """Return the code of a level as a user wrote it, or ``None`` if there is no such level."""
        aliases = self.aliases or {}
        level = value if value in self.levels else aliases.get(value, aliases.get(canonical(value)))
        return self.levels.index(level) if level in self.levels else None


Variable = Numeric | Factor


@dataclass(frozen=True, slots=True)
class Sample:
    """Validated rows with no missing value and at least one event.

    Rows are sorted by time, with events before censorings at a tie and the other columns breaking
    what ties remain. No result, resampled or not, can therefore depend on the file's row order.
    """

    time: Floats
    event: Flags
    rows: Ints  # each row's number in the file, for messages
    time_name: str  # for labels: the column's name, or the unit of a duration between dates
    treatment: Factor | None = None
    instrument: Variable | None = None  # Numeric only if the method's roles allow it
    treatment_time: Floats | None = None  # in [0, time], or infinite if never treated
    covariates: tuple[Variable, ...] = ()  # not collinear, with or without a constant

    @property
    def n(self) -> int:
        return int(self.time.size)

    @property
    def covariate_terms(self) -> tuple[str, ...]:
        return tuple(term for covariate in self.covariates for term in covariate.terms)

    def covariate_matrix(self) -> Floats:
        """Return the regressors named by ``covariate_terms``, without a constant."""
        return np.hstack([np.empty((self.n, 0)), *(each.columns() for each in self.covariates)])


@dataclass(frozen=True, slots=True)
class Group:
    """The rows of one ``by`` group: a sample, or the reason why they do not make one."""

    key: Mapping[str, str]  # by column -> level; empty without ``by``
    rows: int
    events: int
    sample: Sample | DataError


@dataclass(frozen=True, slots=True)
class Dataset:
    """A data file after reading, filtering, typing and splitting."""

    summary: DataSummary
    groups: tuple[Group, ...]
    warnings: tuple[Notice, ...]
