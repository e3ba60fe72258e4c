"""Split the typed rows by ``data.by``, and make each part a sample or say why it is not one."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import accumulate, product

import numpy as np

from ...specs.data import DataSpec
from ...specs.limits import MAX_DESIGN_CELLS, MAX_GROUPS
from ..core.arrays import Ints
from ..core.collinearity import collinearity
from ..core.errors import DataError
from ..core.grouping import rows_by_code
from ..core.least_squares import spline_knots
from ..results.wording import counted
from .expansion import SPLINE_KNOT_SHARES, Expansion
from .log import Log
from .sample import Factor, Group, Numeric, Sample, Variable
from .spelling import number_text, quoted
from .study_design import check_sampling


def split(
    whole: Sample, by: Sequence[Factor], cells: Ints, spec: DataSpec, log: Log
) -> tuple[Group, ...]:
    """Return the groups, which ``cells`` numbers. ``whole`` is in file order, and unchecked."""
    order = _canonical_order(whole)
    if not by:
        return (_group(whole, order, {}, spec, log),)
    if (n_groups := int(cells.max()) + 1) > MAX_GROUPS:
        raise DataError(
            f"these columns make {n_groups:,} groups, above the limit of {MAX_GROUPS:,}. "
            "Use fewer or coarser columns.",
            key="data.by",
        )
    return tuple(
        _group(whole, rows, {f.name: f.levels[f.codes[rows[0]]] for f in by}, spec, log)
        for rows in (order[positions] for positions in rows_by_code(cells[order]))
    )


def _canonical_order(whole: Sample) -> Ints:
    order = np.argsort(whole.time)
    is_tied = whole.time[order[1:]] == whole.time[order[:-1]]
    if is_tied.any():  # only those rows need the other columns
        places = np.flatnonzero(np.append(is_tied, False) | np.append(False, is_tied))
        rows = np.sort(order[places])
        keys = whole.sort_keys() + ([] if whole.weights is None else [whole.weights])
        order[places] = rows[np.lexsort([key[rows] for key in reversed(keys)])]
    return order


def _group(whole: Sample, rows: Ints, key: Mapping[str, str], spec: DataSpec, log: Log) -> Group:
    sample = whole.at(rows)
    if sample.treatment_time is not None and sample.treatment and _constant(sample.treatment):
        sample = replace(sample, treatment=None)  # the times can vary though everyone is treated
    faults = Log()
    sample = replace(sample, expansion=_expansion(sample, spec, faults))
    _check(sample, spec, faults)
    _check_references(sample, whole, spec, faults)
    check_sampling(sample, spec, faults)
    if faults.problems:
        return Group(key, sample.n, int(sample.event.sum()), DataError(faults.problems))
    label = ", ".join(f"{column} = {level}" for column, level in key.items())
    for notice in faults.warnings:
        if key:  # its caveat must not reach the findings of other groups
            log.warn(notice.code, f"In the group {label}: {notice.message}")
        else:
            log.warn(notice.code, notice.message, notice.caveat)
    caveats = tuple(notice.caveat for notice in faults.warnings if notice.caveat)
    return Group(key, sample.n, int(sample.event.sum()), sample, caveats)


def _expansion(sample: Sample, spec: DataSpec, faults: Log) -> Expansion:
    """Place the knots and list the products. A covariate that defines the groups has neither."""
    ends = list(accumulate((len(each.terms) for each in sample.covariates), initial=0))
    columns = {each.name: range(*ends[at : at + 2]) for at, each in enumerate(sample.covariates)}
    splines = []
    for each in (each for each in sample.covariates if each.name in spec.splines):
        knots = np.empty(0)
        if isinstance(each, Numeric):
            knots = spline_knots(each.values, SPLINE_KNOT_SHARES, sample.weights)
        if knots.size < 3:
            faults.refuse(
                f'a spline needs a quantity with three or more values, and "{each.name}" is not '
                "one. Remove it from the splines.",
                f"data.splines.{spec.splines.index(each.name)}",
            )
        else:
            splines.append((columns[each.name][0], knots))
    varying = ([name for name in names if name in columns] for names in spec.interactions)
    distinct = {frozenset(names): names for names in varying if len(names) > 1}
    listed = [[columns[name] for name in names] for names in distinct.values()]
    if (n_products := sum(math.prod(map(len, each)) for each in listed)) >= sample.n:
        message = f"these make {counted(n_products, 'term')}, more than there are rows. Use fewer."
        faults.refuse(message, "data.interactions")
        listed = []
    return Expansion(tuple(splines), tuple(term for each in listed for term in product(*each)))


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
    roles = [
        ("treatment", sample.treatment),
        *(("instrument", each) for each in sample.instruments),
    ]
    for role, variable in roles:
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
    if any(constants.values()) or not (fault := _covariate_fault(sample)):
        return
    if _covariate_fault(replace(sample, expansion=Expansion())):
        faults.refuse(fault, "data.covariates")
    else:
        key = "interactions" if sample.expansion.products else "splines"
        faults.refuse(f"{fault} Without the added terms, the covariates are sound.", f"data.{key}")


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
    if len(sample.covariates) < 2 and not sample.expansion.splines:
        return ""
    with np.errstate(over="ignore", invalid="ignore"):
        matrix = sample.covariate_matrix("F")
    if sample.expansion.parents and not (is_finite := np.isfinite(matrix).all(axis=0)).all():
        return f'the term "{terms[int(is_finite.argmin())]}" overflows. Use larger units.'
    if not (clause := collinearity(matrix, terms)):
        return ""
    if not np.ptp(matrix, axis=0).all():  # only a product can be, at this point
        return f"{clause}, as no row has that combination. Merge levels, or remove the interaction."
    return f"the covariates are collinear: {clause}. Remove one of them."


def _check_references(sample: Sample, whole: Sample, spec: DataSpec, faults: Log) -> None:
    """Refuse a group that lacks a named reference level, and warn if it lacks a default one."""
    uses = [("treatment", spec.treatment), *(("instrument", each) for each in spec.instruments)]
    uses += [("covariates", None)] * len(sample.covariates)
    parts = (sample.treatment, *sample.instruments, *sample.covariates)
    wholes = (whole.treatment, *whole.instruments, *whole.covariates)
    for (role, column), part, full in zip(uses, parts, wholes, strict=True):
        if not isinstance(part, Factor) or not isinstance(full, Factor) or _constant(part):
            continue
        if part.levels[0] == full.levels[0]:
            continue
        lack = f'"{part.name}" never takes its reference level {quoted(full.levels[0])}'
        if column and column.reference is not None:
            faults.refuse(f"{lack}. Name a reference that every group has.", f"data.{role}")
        else:
            faults.warn("reference_differs", f"{lack}, so {quoted(part.levels[0])} stands in.")
