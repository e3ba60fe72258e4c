"""The sample and the spec as the arrays and options that an estimator takes."""

from __future__ import annotations

import math
from itertools import combinations, permutations

import numpy as np

from ....specs.methods.quantile_cs import GridAxis, QuantileCsSpec, QuantileCsTuning
from ...core.arrays import Floats
from ...core.copulas import Archimedean, from_tau, tau_grid, tau_range
from ...core.influence import effective_size
from ...data.sample import Factor, Numeric, Sample
from .kernel.inputs import Options, Regression
from .orthogonal import inputs as orthogonal

INTERCEPT = "intercept"
_TAU_STEPS = ((5_000, 0.05), (20_000, 0.025), (200_000, 0.01))  # (rows up to, step)
_TOLD_APART = 0.9  # share of the distinct rows that have covariates of their own
_EVEN_ENOUGH = 0.5  # their effective share, when weighted by their repeats
_KERNEL_KEYS = (
    *("quantiles", "region_points", "bandwidth", "nodes", "min_node_size", "min_at_risk"),
    *("detrend_passes", "search_effort", "trim", "discrete_bandwidth"),
)


def model_terms(sample: Sample, tuning: QuantileCsTuning) -> tuple[str, ...]:
    """Name the coefficients. A column that ``cell`` holds fixed has none."""
    if not tuning.cell:
        return (INTERCEPT,) * tuning.intercept + sample.covariate_terms
    free = (each for each in sample.covariates if each.name not in tuning.cell)
    return (INTERCEPT,) * tuning.intercept + tuple(term for each in free for term in each.terms)


def spline_terms(sample: Sample) -> frozenset[str]:
    """Return the terms that make up splines. The sign of one of them alone means nothing."""
    terms, parents = sample.covariate_terms, sample.expansion.parents
    added = zip(terms[len(terms) - len(parents) :], parents, strict=True)
    return frozenset(name for term, of in added if len(of) == 1 for name in (term, terms[of[0]]))


def partners_in_products(sample: Sample) -> dict[str, list[str]]:
    """Map a term to those that it is multiplied by. Its own coefficient holds where they are 0."""
    terms, partners = sample.covariate_terms, dict[str, list[str]]()
    for product in sample.expansion.products:
        for own, other in permutations((terms[column] for column in product), 2):
            if other not in partners.setdefault(own, []):
                partners[own].append(other)
    return partners


def covariates_of_terms(sample: Sample) -> dict[str, str]:
    """Map each of the covariates' own terms to the covariate's name."""
    return {term: each.name for each in sample.covariates for term in each.terms}


def modelled_time(sample: Sample, tuning: QuantileCsTuning) -> tuple[Floats, str]:
    """Return the times after ``time_transform``, and what to call them."""
    time, name = sample.time, sample.time_label
    if tuning.time_transform == "log":
        return np.log(time), f"log {name}"
    if tuning.time_transform == "rank":
        passed = np.cumsum(sample.sampling().weights)
        return passed[np.searchsorted(time, time, side="right") - 1] / passed[-1], f"rank of {name}"
    return time, name


def tau_step(n: int, tuning: QuantileCsTuning) -> float:
    """Each tau's kernel set shrinks with n, and a true tau must not fall between two of them.

    The orthogonal intervals span the gaps between the values of tau, so they need no finer grid.
    """
    if tuning.estimator == "orthogonal":
        return tuning.tau_step or _TAU_STEPS[0][1]
    return tuning.tau_step or next((step for limit, step in _TAU_STEPS if n <= limit), 0.005)


def copulas_to_try(spec: QuantileCsSpec, step: float) -> list[Archimedean]:
    return [from_tau(spec.copula.family, tau) for tau in tau_grid(*tau_range(spec.copula), step)]


def kernel_inputs(sample: Sample, spec: QuantileCsSpec) -> tuple[Regression, Options]:
    tuning, terms = spec.tuning, model_terms(sample, spec.tuning)
    columns = [each.columns() for each in sample.covariates if each.name not in tuning.cell]
    factors = [each for each in sample.covariates if isinstance(each, Factor)]
    regression = Regression(
        modelled_time(sample, tuning)[0],
        sample.event,
        np.hstack([np.ones((sample.n, int(tuning.intercept))), *columns]),
        tuple(terms.index(each.name) for each in sample.covariates if isinstance(each, Numeric)),
        tuple(each.codes for each in factors),
    )
    options = Options(
        **{key: getattr(tuning, key) for key in _KERNEL_KEYS},
        level=spec.inference.level,
        resamples=spec.inference.resamples,
        seed=spec.inference.seed,
        candidates={
            name: np.array([values[term] for term in terms])
            for name, values in tuning.candidates.items()
        },
        region=tuple(terms.index(term) for term in tuning.region),
        grid=tuple(_grid_values(tuning.grid[term]) for term in terms if tuning.grid),
        cell={
            position: factor.code_of(tuning.cell[factor.name]) or 0
            for position, factor in enumerate(factors)
            if factor.name in tuning.cell
        },
    )
    return regression, options


def orthogonal_inputs(
    sample: Sample, spec: QuantileCsSpec
) -> tuple[orthogonal.Observations, orthogonal.Options]:
    tuning = spec.tuning
    sample, variance_shares = _without_copies(sample)
    censoring = np.where(sample.dropout, orthogonal.DROP_OUT, orthogonal.ADMINISTRATIVE)
    data = orthogonal.Observations(
        modelled_time(sample, tuning)[0],
        np.where(sample.event, orthogonal.EVENT, censoring),
        np.hstack([np.ones((sample.n, int(tuning.intercept))), sample.covariate_matrix()]),
        sample.weights,
        sample.cluster,
        _absent_products(sample, int(tuning.intercept)),
        tuple(each.codes for each in sample.covariates if isinstance(each, Factor)),
        variance_shares,
    )
    return data, orthogonal.Options(
        tuning.quantiles, spec.inference.level, tuning.smoothing, tuning.min_chance_seen
    )


def _without_copies(sample: Sample) -> tuple[Sample, Floats | None]:
    """Make repeated rows one row, so that they get the bins and windows of a weighted one.

    Outside a cluster, equal rows are taken for copies only if rows with equal covariates nearly
    always end alike, and if no few rows hold most of the repeats; otherwise they are different
    people with tied times. Copies still count as independent, so also return the share of each
    merged row's variance that they have.
    """
    if sample.cluster is not None:
        return sample.merged(), None
    firsts = sample.distinct_rows()
    repeats = np.diff(firsts, append=sample.n).astype(np.float64)
    if firsts.size == sample.n or effective_size(repeats) < _EVEN_ENOUGH * firsts.size:
        return sample, None
    merged = sample.merged_at(firsts)
    if len({row.tobytes() for row in merged.covariate_matrix()}) < _TOLD_APART * merged.n:
        return sample, None
    weights = sample.sampling().weights
    return merged, np.add.reduceat(weights**2, firsts) / np.add.reduceat(weights, firsts) ** 2


def _absent_products(sample: Sample, first: int) -> tuple[tuple[int, int], ...]:
    """Return the squares that a spline would add, and the products that an interaction would.

    The covariates' own terms are numbered from ``first``.
    """
    owners = [each for each in sample.covariates for _ in each.terms]
    squares = [
        (j, j)
        for j, each in enumerate(owners)
        if isinstance(each, Numeric) and np.unique(each.values).size > 2
    ]
    products = [
        (j, k) for j, k in combinations(range(len(owners)), 2) if owners[j] is not owners[k]
    ]
    modelled = set(map(frozenset, sample.expansion.parents))
    absent = (pair for pair in squares + products if frozenset(pair) not in modelled)
    return tuple((first + j, first + k) for j, k in absent)


def _grid_values(axis: GridAxis) -> Floats:
    """Make 0.1 * 3 the 0.3 that the user meant, and a value meant as zero exactly that."""
    digits = 9 - math.floor(math.log10(axis.step))
    return np.array([round(axis.low + axis.step * k, digits) for k in range(axis.size)])
