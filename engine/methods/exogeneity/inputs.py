"""From a sample and a spec to the arrays and options that each estimator takes."""

from __future__ import annotations

from dataclasses import replace
from statistics import NormalDist

import numpy as np

from ....specs.methods.exogeneity import ExogeneitySpec
from ...core.arrays import Floats
from ...core.copulas import from_tau, tau_grid, tau_range
from ...core.grouping import cross_codes, midranks
from ...core.least_squares import spline_knots
from ...data.expansion import SPLINE_KNOT_SHARES
from ...data.sample import Factor, Numeric, Sample, Variable
from .adjusted.options import Options as AdjustedOptions
from .adjusted.options import Rows
from .cells.options import Options as CellOptions
from .cells.strata import Strata, stratify
from .report.labels import AdjustedLabels, CellLabels

MOST_LINEAR_VALUES = 10  # a covariate with more enters the adjusted test as a spline
_MOST_COLUMNS, _MOST_ROWS_BY_COLUMNS = 100, 20_000_000  # each takes ten influences, one per cut


def adjusted_options(spec: ExogeneitySpec) -> AdjustedOptions:
    return AdjustedOptions(
        v_max=spec.tuning.v_max,
        statistic=spec.tuning.statistic,
        level=spec.inference.level,
        resamples=spec.inference.resamples,
        seed=spec.inference.seed,
    )


def most_instrument_columns(n: int) -> int:
    return min(_MOST_COLUMNS, _MOST_ROWS_BY_COLUMNS // n)


def instruments_of(sample: Sample) -> tuple[Variable, ...]:
    """Take plain numbers as a quantity where they cannot be codes, or are too many for levels."""
    limit = most_instrument_columns(sample.n)
    return tuple(
        (each.as_numeric() or each)
        if isinstance(each, Factor) and (each.is_measurement or len(each.terms) > limit)
        else each
        for each in sample.instruments
    )


def linear_rows(sample: Sample) -> Rows:
    """Return the rows with the spec's own covariate terms as the basis."""
    sampling = sample.sampling()
    columns = [
        each.columns() if isinstance(each, Factor) else _normal_scores(each, sampling.weights)
        for each in instruments_of(sample)
    ]
    basis = sample.covariate_matrix()
    return Rows(sample.time, sample.event, sample.arms.codes, np.hstack(columns), basis, sampling)


def adjusted_rows(sample: Sample) -> tuple[Rows, AdjustedLabels]:
    """Add a spline for every continuous covariate. The basis starts with the plain terms."""
    instruments = instruments_of(sample)
    owners = [each for each in sample.covariates for _ in each.terms]
    splines = dict(sample.expansion.splines)
    for column, each in enumerate(owners):
        is_new = isinstance(each, Numeric) and column not in splines
        if is_new and np.unique(values := each.columns()[:, 0]).size > MOST_LINEAR_VALUES:
            splines[column] = spline_knots(values, SPLINE_KNOT_SHARES, sample.weights)
    expansion = replace(sample.expansion, splines=tuple(sorted(splines.items())))
    labels = AdjustedLabels(
        treatment=sample.arms,
        instruments=instruments,
        recoded=tuple(
            f'"{used.name}"'
            for used, read in zip(instruments, sample.instruments, strict=True)
            if used is not read and isinstance(read, Factor) and not read.is_measurement
        ),
        splined=tuple(owners[column].label for column in sorted(splines)),
        covariate_of=tuple(each.name for each in owners),
    )
    return linear_rows(replace(sample, expansion=expansion)), labels


def _normal_scores(instrument: Numeric, weights: Floats) -> Floats:
    """Return a column of the normal quantiles of weighted mid-ranks, where no outlier can rule."""
    _, position = np.unique(instrument.values, return_inverse=True)
    mass = np.bincount(position, weights) / weights.sum()
    below, above = np.cumsum(mass) - mass / 2, np.cumsum(mass[::-1])[::-1] - mass / 2
    tails = np.array(list(map(NormalDist().inv_cdf, np.minimum(below, above).tolist())))
    scores: Floats = np.where(below < above, tails, -tails)[position, None]
    return scores


def cell_options(spec: ExogeneitySpec) -> CellOptions:
    tuning, copula = spec.tuning, spec.copula
    taus = tau_grid(*tau_range(copula), tuning.tau_step) if copula else ()
    return CellOptions(
        reference=tuning.reference,
        weights=tuning.weights,
        scheme=tuning.scheme,
        v_max=tuning.v_max,
        statistic=tuning.statistic,
        level=spec.inference.level,
        copulas=tuple(from_tau(copula.family, tau) for tau in taus) if copula else (),
        resamples=spec.inference.resamples,
        seed=spec.inference.seed,
    )


def cell_strata(sample: Sample, n_bins: int) -> Strata:
    assert isinstance(sample.instrument, Factor)
    profile, _ = cross_codes((each.codes for each in _as_factors(sample, n_bins)), sample.n)
    return stratify(sample.time, sample.event, sample.arms.codes, sample.instrument.codes, profile)


def cell_labels(sample: Sample, n_bins: int) -> CellLabels:
    """Name every profile, which is slow if there are as many as rows: check the cells first."""
    assert isinstance(sample.instrument, Factor)
    factors = _as_factors(sample, n_bins)
    _, rows = cross_codes((each.codes for each in factors), sample.n)
    levels = [[(f, f.levels[f.codes[row]]) for f in factors] for row in rows]
    numeric = [each for each in sample.covariates if isinstance(each, Numeric)]
    return CellLabels(
        treatment=sample.arms,
        instrument=sample.instrument,
        profiles=tuple(", ".join(f"{f.name} = {at}" for f, at in each) or "all" for each in levels),
        profile_labels=tuple(", ".join(f"{f.label} = {at}" for f, at in each) for each in levels),
        binned=tuple(each.name for each in numeric if np.unique(each.values).size > n_bins),
    )


def _as_factors(sample: Sample, n_bins: int) -> list[Factor]:
    return [c if isinstance(c, Factor) else _in_bins(c, n_bins) for c in sample.covariates]


def _in_bins(covariate: Numeric, n_bins: int) -> Factor:
    """Cut into bins of nearly equal counts. Tied values stay together; few values stay apart."""
    distinct, first_rows, position = np.unique(
        covariate.values, return_index=True, return_inverse=True
    )
    bins = np.arange(distinct.size)
    if distinct.size > n_bins:
        share_below = (midranks(covariate.values)[first_rows] - 0.5) / position.size
        bins = np.unique(np.floor(share_below * n_bins), return_inverse=True)[1]
    members = np.split(distinct, np.flatnonzero(np.diff(bins)) + 1)
    labels = tuple(f"{m[0]:g}" if m.size == 1 else f"{m[0]:g} to {m[-1]:g}" for m in members)
    return Factor(covariate.name, bins[position], labels, title=covariate.title)
