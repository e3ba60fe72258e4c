"""Split the typed rows by ``data.by``, and make each part a sample or say why it is not one."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from ...specs.data import DataSpec
from ...specs.limits import MAX_DESIGN_CELLS, MAX_GROUPS
from ..core.arrays import Ints
from ..core.collinearity import collinearity
from ..core.errors import DataError
from ..core.grouping import cross_codes, rows_by_code
from ..results.wording import counted
from .log import Log
from .sample import Factor, Group, Numeric, Sample, Variable
from .spelling import number_text, quoted

V = TypeVar("V", bound=Variable)


def split(whole: Sample, by: Sequence[Factor], spec: DataSpec, log: Log) -> tuple[Group, ...]:
    """Return the groups in sorted order. ``whole`` is in file order, and not yet checked."""
    order = _canonical_order(whole)
    if not by:
        return (_group(whole, order, {}, spec, log),)
    cells, first_rows = cross_codes((factor.codes[order] for factor in by), whole.n)
    if first_rows.size > MAX_GROUPS:
        raise DataError(
            f"these columns make {first_rows.size:,} groups, above the limit of {MAX_GROUPS:,}. "
            "Use fewer or coarser columns.",
            key="data.by",
        )
    return tuple(
        _group(whole, rows, {f.name: f.levels[f.codes[rows[0]]] for f in by}, spec, log)
        for rows in (order[positions] for positions in rows_by_code(cells))
    )


def _canonical_order(whole: Sample) -> Ints:
    order = np.argsort(whole.time)
    if not (whole.time[order[1:]] == whole.time[order[:-1]]).any():
        return order
    variables = (whole.treatment, whole.instrument, *whole.covariates)
    keys: list[np.ndarray] = [whole.time, ~whole.event]
    for variable in filter(None, variables):
        # Short integers sort several times faster, and MAX_LEVELS keeps codes short.
        keys.append(
            variable.codes.astype(np.int16) if isinstance(variable, Factor) else variable.values
        )
    if whole.treatment_time is not None:
        keys.append(whole.treatment_time)
    return np.lexsort(keys[::-1])


def _group(whole: Sample, rows: Ints, key: Mapping[str, str], spec: DataSpec, log: Log) -> Group:
    sample = Sample(
        time=whole.time[rows],
        event=whole.event[rows],
        rows=whole.rows[rows],
        time_name=whole.time_name,
        treatment=whole.treatment and _restricted(whole.treatment, rows),
        instrument=whole.instrument and _restricted(whole.instrument, rows),
        treatment_time=None if whole.treatment_time is None else whole.treatment_time[rows],
        covariates=tuple(_restricted(covariate, rows) for covariate in whole.covariates),
    )
    if sample.treatment_time is not None and sample.treatment and _constant(sample.treatment):
        sample = replace(sample, treatment=None)  # the times can vary though everyone is treated
    faults = Log()
    _check(sample, spec, faults)
    _check_references(sample, whole, spec, faults)
    if faults.problems:
        return Group(key, sample.n, int(sample.event.sum()), DataError(faults.problems))
    label = ", ".join(f"{column} = {level}" for column, level in key.items())
    for notice in faults.warnings:
        log.warn(notice.code, f"In the group {label}: {notice.message}")
    return Group(key, sample.n, int(sample.event.sum()), sample)


def _restricted(variable: V, rows: Ints) -> V:
    """Keep some rows, and of a factor only the levels that occur in them."""
    if isinstance(variable, Numeric):
        return replace(variable, values=variable.values[rows])
    assert isinstance(variable, Factor)
    codes = variable.codes[rows]
    occurs = np.bincount(codes, minlength=len(variable.levels)) > 0
    levels = tuple(level for level, kept in zip(variable.levels, occurs, strict=True) if kept)
    return replace(variable, codes=(np.cumsum(occurs) - 1)[codes], levels=levels)


def _constant(variable: Variable) -> str:
    """Return the only value of a column that does not vary, and otherwise nothing."""
    if isinstance(variable, Factor):
        return quoted(variable.levels[0]) if len(variable.levels) == 1 else ""
    return number_text(variable.values[0]) if (variable.values == variable.values[0]).all() else ""


def _check(sample: Sample, spec: DataSpec, faults: Log) -> None:
    rows = counted(sample.n, "row")
    if not sample.event.any():
        faults.refuse(
            f'column "{spec.event.column}" marks no event in {rows}, so there is nothing to '
            "estimate. Check how events are coded.",
            "data.event",
        )
    for role, variable in (("treatment", sample.treatment), ("instrument", sample.instrument)):
        if variable and (value := _constant(variable)):
            faults.refuse(
                f'column "{variable.name}" is constant ({value} in {rows}), but the {role} must '
                "take at least two values. Check the column and any filter.",
                f"data.{role}",
            )
    constants = {covariate.name: _constant(covariate) for covariate in sample.covariates}
    for name, value in constants.items():
        if value:
            faults.refuse(
                f'column "{name}" is constant ({value} in {rows}). Remove it from the covariates.',
                f"data.covariates.{spec.covariates.index(name)}",
            )
    if not any(constants.values()) and (fault := _covariate_fault(sample)):
        faults.refuse(fault, "data.covariates")


def _covariate_fault(sample: Sample) -> str:
    terms = sample.covariate_terms
    size = f"the covariates make {counted(len(terms), 'term')} for {counted(sample.n, 'row')}"
    if len(terms) >= sample.n:
        return f"{size}, too many to tell apart. Use fewer covariates or levels."
    if len(terms) * sample.n > MAX_DESIGN_CELLS:
        return f"{size}, above the limit of {MAX_DESIGN_CELLS:,} values. Use fewer of either."
    if len(set(terms)) < len(terms):
        twice = next(term for term in terms if terms.count(term) > 1)
        return f'two covariate terms would both be called "{twice}". Rename one of the columns.'
    if len(sample.covariates) > 1 and (clause := collinearity(sample.covariate_matrix(), terms)):
        return f"the covariates are collinear: {clause}. Remove one of them."
    return ""


def _check_references(sample: Sample, whole: Sample, spec: DataSpec, faults: Log) -> None:
    """Refuse a group that lacks a named reference level, and warn if it lacks a default one."""
    named = {"treatment": spec.treatment, "instrument": spec.instrument}
    roles = ("treatment", "instrument", *["covariates"] * len(sample.covariates))
    parts = (sample.treatment, sample.instrument, *sample.covariates)
    wholes = (whole.treatment, whole.instrument, *whole.covariates)
    for role, part, full in zip(roles, parts, wholes, strict=True):
        if not isinstance(part, Factor) or not isinstance(full, Factor) or _constant(part):
            continue
        if part.levels[0] == full.levels[0]:
            continue
        lack = f'"{part.name}" never takes its reference level {quoted(full.levels[0])}'
        if (column := named.get(role)) and column.reference is not None:
            faults.refuse(f"{lack}. Name a reference that every group has.", f"data.{role}")
        else:
            faults.warn("reference_differs", f"{lack}, so {quoted(part.levels[0])} stands in.")
