"""The paper's variant: its four confidence sets, over a grid of coefficients."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from statistics import NormalDist

import numpy as np

from ....core.arrays import Flags, Floats, Ints
from ....core.copulas import Archimedean
from ....core.resampling import random_stream
from ....execution.runtime import Runtime
from ..shared.taus import with_independence
from .curves import independence_line, localise
from .grids import paper_grids
from .inputs import Options, Regression
from .paper_statistics import Quadrature, bootstrap_draws, node_positions, statistics
from .sets import Box, PairRegion, QuantileSets, TauSet, Verdict

_DRAWS_AT_A_TIME = 5_000_000


@dataclass(frozen=True, slots=True)
class _Tests:
    """One entry per coefficient vector: the grid's first, then the user's candidates."""

    tau: Floats
    value: Floats
    standardised: Floats
    critical_value: Floats  # NaN, like the p-value, where the answer is clear without draws
    p_value: Floats
    passes_bootstrap: Flags

    def where(self, take_other: Flags, other: _Tests) -> _Tests:
        names = (each.name for each in fields(self))
        return _Tests(*(np.where(take_other, getattr(other, n), getattr(self, n)) for n in names))


@dataclass(frozen=True, slots=True)
class _Problem:
    """One quantile and its grid."""

    regression: Regression
    quadrature: Quadrature
    q: float
    level: float
    axes: tuple[Floats, ...]
    positions: Ints  # (nodes, vectors)
    multipliers: Floats

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(axis.size for axis in self.axes)

    @property
    def normal_limit(self) -> float:
        return NormalDist().inv_cdf((1 + self.level) / 2)

    def on_grid(self, accepted: Flags) -> Flags:
        return accepted[: math.prod(self.shape)].reshape(self.shape)

    def box(self, accepted: Flags) -> Box:
        places = np.nonzero(self.on_grid(accepted))
        if not places[0].size:
            return Box(np.full(len(self.axes), np.nan), np.full(len(self.axes), np.nan))
        ends = [axis[[at.min(), at.max()]] for axis, at in zip(self.axes, places, strict=True)]
        low, high = np.transpose(ends)
        first, last = np.transpose([axis[[0, -1]] for axis in self.axes])
        return Box(low, high, (low == first) | (high == last))


def paper_sets(
    regression: Regression,
    quadrature: Quadrature,
    copulas: Sequence[Archimedean],
    options: Options,
    runtime: Runtime,
) -> list[QuantileSets]:
    """Find the four sets at each quantile, on that quantile's grid."""
    grids = paper_grids(regression, copulas, options, runtime)
    rng = random_stream(options.seed, "multipliers")
    multipliers = rng.standard_normal((regression.n, options.resamples))
    found = []
    for q, axes in zip(options.quantiles, grids, strict=True):
        grid = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))
        vectors = np.vstack([grid, *options.candidates.values()])
        positions = node_positions(regression, quadrature.layout, vectors)
        problem = _Problem(regression, quadrature, q, options.level, axes, positions, multipliers)
        found.append(_at_quantile(problem, copulas, options))
        runtime.progress("quantiles", len(found), len(grids))
    return found


def _at_quantile(
    problem: _Problem, copulas: Sequence[Archimedean], options: Options
) -> QuantileSets:
    """T-hat (3.4) takes the tau of least T_n, and T-tilde (3.5) that of least standardised T_n."""
    wanted, independent_at = with_independence(copulas)
    independent_tests, independent = _at_tau(problem, wanted[independent_at])
    by_tau: list[TauSet] = []
    hat = tilde = independent_tests
    for position, copula in enumerate(copulas):
        is_known = position == independent_at
        tests, result = (independent_tests, independent) if is_known else _at_tau(problem, copula)
        if by_tau:  # a later tau must do better by more than rounding
            hat = hat.where(tests.value < hat.value * (1 - 1e-9), tests)
            tilde = tilde.where(tests.standardised < tilde.standardised * (1 - 1e-9), tests)
        else:
            hat = tilde = tests
        by_tau.append(result)
    chosen = {"t_hat": hat, "t_tilde": tilde}
    boxes = {}
    for name, tests in chosen.items():
        boxes[f"{name}_bootstrap"] = problem.box(tests.passes_bootstrap)
        boxes[f"{name}_normal"] = problem.box(tests.standardised <= problem.normal_limit)
    return QuantileSets(
        q=problem.q,
        boxes=boxes,
        by_tau=tuple(by_tau),
        independent=independent,
        estimate=_independence_estimate(problem, options.min_at_risk),
        verdicts=tuple(_verdicts(problem, chosen, list(options.candidates))),
        region=_region(problem, hat, independent_tests, options.region),
        grid=problem.axes,
    )


def _at_tau(problem: _Problem, copula: Archimedean) -> tuple[_Tests, TauSet]:
    """Test every vector at one tau, drawing only for those that are in doubt.

    T* is a weighted sum of chi-squares, so its quantile lies between known multiples of its mean
    (Szekely and Bakirov 2003): 1 and 3.84 at the 95% level.
    """
    found = statistics(problem.regression, problem.quadrature, copula, problem.q, problem.positions)
    value, n_grid = found.value, math.prod(problem.shape)
    relative = np.divide(
        value, found.null_mean, out=np.full_like(value, np.inf), where=found.null_mean > 0
    )
    passes = relative <= (1.0 if problem.level >= 0.7 else 0.0)
    in_doubt = ~passes & (relative <= max(problem.normal_limit**2, 1.54))
    best = int(relative[:n_grid].argmin())
    in_doubt[best] = in_doubt[n_grid:] = True
    critical_value, p_value = np.full((2, value.size), np.nan)
    vectors, n_draws = np.flatnonzero(in_doubt), problem.multipliers.shape[1]
    rank = math.ceil(problem.level * n_draws - 1e-9) - 1
    for block in np.array_split(vectors, 1 + vectors.size * n_draws // _DRAWS_AT_A_TIME):
        at = problem.positions[:, block]
        draws = bootstrap_draws(problem.quadrature, found.influences, at, problem.multipliers)
        critical_value[block] = np.partition(draws, rank, axis=1)[:, rank]
        p_value[block] = (draws >= value[block, None]).mean(axis=1)
        passes[block] = value[block] <= critical_value[block]
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = np.where(value > 0, value / critical_value, 0.0)[:n_grid]
    best = int(np.nanargmin(ratios))
    taus = np.full(value.size, copula.tau)
    result = TauSet(
        copula.tau, problem.box(passes), ratios[best], critical_value[best], found.n_unreached
    )
    return _Tests(taus, value, found.standardised, critical_value, p_value, passes), result


def _independence_estimate(problem: _Problem, min_at_risk: float) -> Floats | None:
    """The recommended variant's point estimate, on these nodes and without detrending."""
    regression, layout = problem.regression, problem.quadrature.layout
    locals_ = localise(regression, layout, np.zeros(regression.n_terms), min_at_risk)
    centroids = np.array([node.weights @ regression.regressors[node.rows] for node in layout.nodes])
    return independence_line(locals_, centroids, problem.q)


def _verdicts(problem: _Problem, chosen: dict[str, _Tests], names: list[str]) -> list[Verdict]:
    verdicts, limit = [], problem.normal_limit
    for statistic, tests in chosen.items():
        for at, name in enumerate(names, start=math.prod(problem.shape)):
            tau, z = tests.tau[at], tests.standardised[at]
            bootstrap = (tests.value[at], tests.critical_value[at], tests.p_value[at])
            normal = (z, limit, math.erfc(z / math.sqrt(2)))
            passes = bool(tests.passes_bootstrap[at])
            verdicts.append(Verdict(name, f"{statistic}_bootstrap", tau, *bootstrap, passes))
            verdicts.append(Verdict(name, f"{statistic}_normal", tau, *normal, bool(z <= limit)))
    return verdicts


def _region(
    problem: _Problem, hat: _Tests, independent: _Tests, pair: Sequence[int]
) -> PairRegion | None:
    if not pair or not problem.on_grid(hat.passes_bootstrap).any():
        return None
    x, y = pair
    others = tuple(range(2, len(problem.axes)))
    accepted, if_independent = (
        np.asarray(np.moveaxis(problem.on_grid(tests.passes_bootstrap), (y, x), (0, 1)).any(others))
        for tests in (hat, independent)
    )
    return PairRegion(problem.axes[x], problem.axes[y], accepted, if_independent)
