"""Describe a sample's columns in words, so that a reader can see that they were read rightly."""

from __future__ import annotations

import numpy as np

from ..core.arrays import Floats
from ..results.result import ColumnSummary
from ..results.wording import counted, listing, number
from .sample import Factor, Sample, Variable


def describe(sample: Sample) -> tuple[ColumnSummary, ...]:
    roles = [
        ("Treatment", sample.treatment),
        *(("Instrument", each) for each in sample.instruments),
    ]
    roles += [("Covariate", covariate) for covariate in sample.covariates]
    lines = [ColumnSummary("Duration", sample.time_name, _spread(sample.time))]
    if sample.treatment_time is not None:
        starts = sample.treatment_time[np.isfinite(sample.treatment_time)]
        treated = f"{counted(starts.size, 'row')} treated"
        spread = f"; {_spread(starts)}" if starts.size else ""
        lines.append(ColumnSummary("Treatment time", "", treated + spread))
    lines += [ColumnSummary(role, each.name, _values(each)) for role, each in roles if each]
    return tuple(lines)


def _spread(values: Floats) -> str:
    low, middle, high = map(float, (values.min(), np.median(values), values.max()))
    return f"median {number(middle)}, from {number(low)} to {number(high)}"


def _values(variable: Variable) -> str:
    if not isinstance(variable, Factor):
        return _spread(variable.values)
    counts = zip(variable.levels, np.bincount(variable.codes), strict=True)
    return listing((f"{level} ({counted(int(count), 'row')})" for level, count in counts), 10)
