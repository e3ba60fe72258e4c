"""The one typed sample that every method receives."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, TypeVar

import numpy as np

from ..core.arrays import Flags, Floats, Ints
from ..core.errors import DataError
from ..core.influence import Sampling
from ..results.result import DataSummary, Notice
from .expansion import Expansion
from .spelling import canonical

_MOST_FRACTIONAL_LEVELS = 10


@dataclass(frozen=True, slots=True)
class Numeric:
    """A column of finite numbers that is not constant."""

    name: str
    values: Floats
    title: str = ""  # the file's variable label

    @property
    def label(self) -> str:
        return self.title or self.name

    @property
    def terms(self) -> tuple[str, ...]:
        return (self.name,)

    @property
    def term_labels(self) -> tuple[str, ...]:
        return (self.label,)

    def at(self, rows: Ints) -> Numeric:
        return replace(self, values=self.values[rows])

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
    title: str = ""  # the file's variable label
    numbers: Mapping[str, float] | None = None  # by level, if plain numbers not declared categories

    @property
    def label(self) -> str:
        return self.title or self.name

    @property
    def level_labels(self) -> tuple[str, ...]:
        """Each level as a legend would name it: a word as it is, a code with its column."""
        return tuple(
            f"{self.label} = {level}" if canonical(level)[:1] in "-.0123456789" else level
            for level in self.levels
        )

    @property
    def term_labels(self) -> tuple[str, ...]:
        if self.is_indicator and canonical(self.levels[1]) == "1":
            return (self.label,)
        return tuple(f"{self.label}: {level}" for level in self.levels[1:])

    @property
    def terms(self) -> tuple[str, ...]:
        """One term per level but the reference: ``name`` if 0/1, else ``name[level]``."""
        if self.is_indicator:
            return (self.name,)
        return tuple(f"{self.name}[{level}]" for level in self.levels[1:])

    def columns(self) -> Floats:
        """Return one 0/1 regressor per term, shape (n, levels - 1)."""
        return np.equal.outer(self.codes, np.arange(1, len(self.levels))).astype(np.float64)

    @property
    def is_measurement(self) -> bool:
        """Many plain numbers with fractions, such as prices by state, are not codes."""
        numbers = [self.numbers[level] for level in self.levels] if self.numbers else []
        return len(numbers) > _MOST_FRACTIONAL_LEVELS and any(each % 1 for each in numbers)

    def as_numeric(self) -> Numeric | None:
        """Return the column as a quantity, unless it is known to hold categories."""
        if self.numbers is None:
            return None
        values = np.array([self.numbers[level] for level in self.levels])
        return Numeric(self.name, values[self.codes], self.title)

    def at(self, rows: Ints) -> Factor:
        """Keep some rows, and only the levels that occur in them."""
        codes = self.codes[rows]
        occurs = np.bincount(codes, minlength=len(self.levels)) > 0
        levels = tuple(level for level, kept in zip(self.levels, occurs, strict=True) if kept)
        return replace(self, codes=(np.cumsum(occurs) - 1)[codes], levels=levels)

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
    treatment: Variable | None = None  # Numeric only if the method's roles allow it
    instruments: tuple[Variable, ...] = ()  # likewise
    treatment_time: Floats | None = None  # in [0, time], or infinite if never treated
    covariates: tuple[Variable, ...] = ()  # not collinear, with or without a constant
    expansion: Expansion = field(default_factory=Expansion)  # their splines and interactions
    administrative: Flags | None = None  # the censorings that are independent of the outcome
    weights: Floats | None = None  # positive, on any scale
    cluster: Ints | None = None  # two or more codes from 0, all of which occur
    time_title: str = ""  # the file's label or unit for the time

    @property
    def n(self) -> int:
        return int(self.time.size)

    @property
    def time_label(self) -> str:
        return self.time_title or self.time_name

    @property
    def arms(self) -> Factor:
        """The treatment, in a method whose roles make it categorical."""
        assert isinstance(self.treatment, Factor)
        return self.treatment

    @property
    def instrument(self) -> Variable | None:
        """The only instrument, or the first."""
        return self.instruments[0] if self.instruments else None

    @property
    def variables(self) -> tuple[Variable, ...]:
        return (*filter(None, [self.treatment]), *self.instruments, *self.covariates)

    @property
    def dropout(self) -> Flags:
        """The censorings that a copula ties to the outcome."""
        return ~self.event if self.administrative is None else ~(self.event | self.administrative)

    @property
    def covariate_terms(self) -> tuple[str, ...]:
        """The covariates' own terms, then those of splines and interactions."""
        return self.expansion.terms([term for each in self.covariates for term in each.terms])

    @property
    def term_labels(self) -> dict[str, str]:
        """Every term of the treatment, instruments and covariates -> its name for people."""
        own = [label for each in self.covariates for label in each.term_labels]
        labels = dict(zip(self.covariate_terms, self.expansion.labels(own), strict=True))
        for each in self.variables:
            labels |= dict(zip(each.terms, each.term_labels, strict=True))
        return labels

    def covariate_matrix(self, order: Literal["C", "F"] = "C") -> Floats:
        """Return the regressors named by ``covariate_terms``, without a constant."""
        own = np.empty((self.n, sum(len(each.terms) for each in self.covariates)), order=order)
        np.concatenate([own[:, :0], *(each.columns() for each in self.covariates)], 1, out=own)
        return self.expansion.apply(own)

    def sampling(self) -> Sampling:
        return Sampling.of(self.n, self.weights, self.cluster)

    def at(self, rows: Ints) -> Sample:
        """Keep some rows, in the given order."""
        cluster = _picked(self.cluster, rows)
        return replace(
            self,
            time=self.time[rows],
            event=self.event[rows],
            rows=self.rows[rows],
            treatment=self.treatment and self.treatment.at(rows),
            instruments=tuple(each.at(rows) for each in self.instruments),
            treatment_time=_picked(self.treatment_time, rows),
            covariates=tuple(each.at(rows) for each in self.covariates),
            administrative=_picked(self.administrative, rows),
            weights=_picked(self.weights, rows),
            cluster=None if cluster is None else np.unique(cluster, return_inverse=True)[1],
        )

    def sort_keys(self) -> list[np.ndarray]:
        """Return every column but the weights, in the order that sorts the rows."""
        # Short integers sort several times faster, and MAX_LEVELS keeps codes short.
        variables = (
            each.codes.astype(np.int16) if isinstance(each, Factor) else each.values
            for each in self.variables
        )
        optional = (self.treatment_time, self.administrative, self.cluster)
        return [self.time, ~self.event, *variables, *(key for key in optional if key is not None)]

    def merged(self) -> Sample:
        """Make the identical rows of a cluster one row with their summed weight.

        No weighted sum changes. But penalties, bins and caps are scaled by the effective number of
        rows, and a copy within a cluster must not count as more information.
        """
        return self if self.cluster is None else self.merged_at(self.distinct_rows())

    def distinct_rows(self) -> Ints:
        """Return the first of each run of rows that differ in nothing but their weights."""
        differs = np.logical_or.reduce([key[1:] != key[:-1] for key in self.sort_keys()])
        return np.flatnonzero(np.append(True, differs))

    def merged_at(self, firsts: Ints) -> Sample:
        """Keep the first row of each run, with the run's summed weight."""
        if firsts.size == self.n:
            return self
        weights = np.ones(self.n) if self.weights is None else self.weights
        return replace(self.at(firsts), weights=np.add.reduceat(weights, firsts))


_Array = TypeVar("_Array", Floats, Ints, Flags)


def _picked(values: _Array | None, rows: Ints) -> _Array | None:
    return None if values is None else values[rows]


@dataclass(frozen=True, slots=True)
class Group:
    """The rows of one ``by`` group: a sample, or the reason why they do not make one."""

    key: Mapping[str, str]  # by column -> level; empty without ``by``
    rows: int
    events: int
    sample: Sample | DataError
    caveats: tuple[str, ...] = ()  # of the warnings about this group alone


@dataclass(frozen=True, slots=True)
class Dataset:
    """A data file after reading, filtering, typing and splitting."""

    summary: DataSummary
    groups: tuple[Group, ...]
    warnings: tuple[Notice, ...]
    estimator: str | None = None  # chosen for all groups, in a method that has two
