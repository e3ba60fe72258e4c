"""Baseline characteristics by arm: the first table of a paper."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..core.arrays import Flags, Floats, Ints
from ..core.grouping import rows_by_code
from ..core.least_squares import weighted_quantiles
from ..results.result import Display
from ..results.wording import number
from .sample import Factor, Sample, Variable

MOST_ARMS = 8
MOST_LEVELS = 20  # of one characteristic; the rarer ones share a row

Row = list[str]


def baseline_tables(sample: Sample) -> tuple[Display, ...]:
    """Return a table by the instrument and one by the treatment, wherever they make arms.

    A treatment that starts during follow-up makes none: who gets it depends on who lasts.
    """
    instrument = sample.instrument if len(sample.instruments) == 1 else None
    treatment = sample.treatment if sample.treatment_time is None else None
    splits = [
        each
        for each in (instrument, treatment)
        if isinstance(each, Factor) and len(each.levels) <= MOST_ARMS
    ]
    return tuple(_table(sample, arms) for arms in splits) or (_table(sample, None),)


def _table(sample: Sample, arms: Factor | None) -> Display:
    weights = np.ones(sample.n) if sample.weights is None else sample.weights
    parts = [np.arange(sample.n), *(rows_by_code(arms.codes) if arms else [])]
    columns = _Columns(parts, [weights[part] / weights[part].sum() for part in parts])
    rows = [["Rows", *(f"{part.size:,}" for part in parts)]]
    if sample.cluster is not None:
        rows.append(["Clusters", *(f"{np.unique(sample.cluster[p]).size:,}" for p in parts)])
    for variable in (*sample.covariates, *sample.instruments):
        if variable is not arms:
            rows += columns.characteristic(variable)
    if sample.treatment and sample.treatment is not arms and sample.treatment_time is None:
        rows += columns.characteristic(sample.treatment)
    rows += [row[: 1 + len(parts)] for row in _follow_up(sample, columns)]
    headers = ["Characteristic", "All"]
    notes = ["Cells give the mean (SD) or the count (%), unless marked."]
    if sample.weights is not None:
        notes.append("Means, SDs, percentages and quartiles are weighted; counts are not.")
    if arms:
        is_pair = len(arms.levels) == 2
        headers += [*replace(arms, title="").level_labels, "SMD" if is_pair else "Largest SMD"]
        notes.append(
            f"SMD: {'the' if is_pair else 'the absolute'} standardised mean difference from "
            f"{arms.level_labels[0]}."
        )
    table = pd.DataFrame([row + [""] * (len(headers) - len(row)) for row in rows], columns=headers)
    title = "Baseline characteristics and follow-up" + (f", by {arms.label}" if arms else "")
    return Display(title, table, " ".join(notes))


def _follow_up(sample: Sample, columns: _Columns) -> Iterator[Row]:
    if sample.treatment_time is not None:
        yield columns.count("Treated during follow-up", np.isfinite(sample.treatment_time))
    yield columns.count("Events", sample.event)
    if sample.administrative is None:
        yield columns.count("Censored", ~sample.event)
    else:
        yield columns.count("Censored, administratively", ~sample.event & ~sample.dropout)
        yield columns.count("Censored, otherwise", sample.dropout)
    unit = "" if sample.time_label == "time" else f" ({sample.time_label})"
    yield columns.quartiles(f"Observed time{unit}, median [quartiles]", sample.time)


@dataclass(frozen=True, slots=True)
class _Columns:
    """All rows, and then those of each arm, the reference first."""

    parts: list[Ints]
    shares: list[Floats]  # each part's weights, which sum to 1

    def characteristic(self, variable: Variable) -> list[Row]:
        if not isinstance(variable, Factor):
            return [self.mean(variable.label, variable.values)]
        if variable.is_indicator:
            return [self.count(f"{variable.label}: {variable.levels[1]}", variable.codes == 1)]
        shown = np.sort(np.argsort(-np.bincount(variable.codes), kind="stable")[:MOST_LEVELS])
        rows = [
            self.count(f"{variable.label}: {variable.levels[code]}", variable.codes == code)
            for code in shown
        ]
        if len(variable.levels) > MOST_LEVELS:
            rows.append(self.count(f"{variable.label}: any other", ~np.isin(variable.codes, shown)))
        return rows

    def mean(self, label: str, values: Floats) -> Row:
        """The variance divides by n - 1, with Kish's effective n where there are weights."""
        means, variances = [], []
        unit = 2.0 ** (math.frexp(np.abs(values).max())[1] - 1)  # exact, and keeps squares finite
        for part, shares in zip(self.parts, self.shares, strict=True):
            own = values[part] / unit
            means.append(float(own[0] + shares @ (own - own[0])))  # exact for a constant
            freedom = 1 - float(shares @ shares)
            spread = float(shares @ np.square(own - means[-1]))
            variances.append(spread / freedom if freedom > 0 else np.nan)
        cells = (
            f"{number(unit * mean)} ({number(unit * variance**0.5)})"
            for mean, variance in zip(means, variances, strict=True)
        )
        return [label, *cells, *_difference(means[1:], variances[1:])]

    def count(self, label: str, flags: Flags) -> Row:
        owns = [flags[part] for part in self.parts]
        means = [
            1.0 if own.all() else float(shares[own].sum())
            for own, shares in zip(owns, self.shares, strict=True)
        ]
        cells = (f"{own.sum():,} ({mean:.1%})" for own, mean in zip(owns, means, strict=True))
        return [label, *cells, *_difference(means[1:], [mean * (1 - mean) for mean in means[1:]])]

    def quartiles(self, label: str, values: Floats) -> Row:
        """A quartile that falls between two values is their midpoint, as in SAS and Stata."""
        cells = []
        for part, shares in zip(self.parts, self.shares, strict=True):
            below = weighted_quantiles(values[part], (0.25, 0.5, 0.75), shares)
            above = -weighted_quantiles(-values[part], (0.75, 0.5, 0.25), shares)
            first, median, third = map(number, (below + above) / 2)
            cells.append(f"{median} [{first}, {third}]")
        return [label, *cells]


def _difference(means: list[float], variances: list[float]) -> list[str]:
    """Each arm's mean less the reference's, over the root of the mean of their two variances."""
    if not means:
        return []
    gaps = np.subtract(means[1:], means[0])
    with np.errstate(all="ignore"):
        scaled = np.where(gaps == 0, 0, gaps / np.sqrt(np.add(variances[1:], variances[0]) / 2))
    shown = scaled[0] if scaled.size == 1 else np.abs(scaled).max()
    return [f"{shown:z.2f}" if np.isfinite(shown) else "n/a"]
