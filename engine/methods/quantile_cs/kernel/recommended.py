"""The recommended variant: the union of the sets of each tau, and the outer set."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ....core.arrays import Floats
from ....core.copulas import Archimedean
from ....core.resampling import random_stream, simulated_p_value
from ....execution.parallel import side_by_side
from ....execution.runtime import Outcome, Runtime, Task
from ..shared.taus import with_independence
from .criterion import Criterion, build_criterion
from .curves import Detrended, detrend, independence_line, is_coarse
from .inputs import Options, Regression
from .nodes import Layout
from .outer import outer_set
from .region import Searched, pair_region
from .search import Search, project
from .sets import Box, QuantileSets, TauSet, Verdict, hull
from .surface import LOOK_UPS, tabulate


def recommended_sets(
    regression: Regression,
    layout: Layout,
    copulas: Sequence[Archimedean],
    options: Options,
    runtime: Runtime,
) -> list[QuantileSets]:
    """Find the sets at each quantile."""
    quantiles = options.quantiles
    shape = (options.resamples, len(layout.nodes))
    chi_squares = np.square(random_stream(options.seed, "multipliers").standard_normal(shape))
    within = runtime if len(quantiles) == 1 else Runtime(max(1, runtime.jobs // len(quantiles)))
    work = partial(_at_quantile, regression, layout, copulas, chi_squares, options, within)
    return _with_progress(work, quantiles, runtime)


def _at_quantile(
    regression: Regression,
    layout: Layout,
    copulas: Sequence[Archimedean],
    chi_squares: Floats,
    options: Options,
    runtime: Runtime,
    q: float,
) -> QuantileSets:
    detrended = detrend(
        regression, layout, q, passes=options.detrend_passes, min_at_risk=options.min_at_risk
    )
    search = Search(regression.n_terms, options.search_effort, options.seed)
    wanted, independent_at = with_independence(copulas)
    per_batch = max(1, LOOK_UPS // (2 * search.n_terms * search.size * len(layout.nodes)))
    batches = [wanted[start : start + per_batch] for start in range(0, len(wanted), per_batch)]

    def search_batch(batch: list[Archimedean]) -> list[Searched]:
        """Curves are bulky to hold and to send between processes, so drop those not needed."""
        found = _search(detrended, q, chi_squares, options.level, search, batch)
        if options.candidates or options.region or wanted[independent_at] in batch:
            return found
        return [replace(each, criterion=replace(each.criterion, curves=())) for each in found]

    searched = [each for batch in _with_progress(search_batch, batches, runtime) for each in batch]
    in_range, independent = searched[: len(copulas)], searched[independent_at]

    outer = outer_set(detrended, (copulas[0], copulas[-1]), q, options)
    candidates = options.candidates
    union_verdicts = _test(candidates, [each.criterion for each in in_range], chi_squares)
    pair = list(options.region)
    line = independence_line(detrended.locals, layout.points, q)
    return QuantileSets(
        q=q,
        boxes={"union": hull(each.result.box for each in in_range), "outer": outer.box()},
        by_tau=tuple(each.result for each in in_range),
        independent=independent.result,
        estimate=None if line is None else detrended.trend + line,
        verdicts=(*union_verdicts, *(outer.test(*each) for each in candidates.items())),
        region=pair_region(in_range, independent, pair, options.region_points, search)
        if pair
        else None,
        detrended=detrended.complete,
        n_coarse_nodes=sum(
            is_coarse(regression, node, curve, detrended.trend)
            for node, curve in zip(layout.nodes, independent.criterion.curves, strict=True)
        ),
    )


def _search(
    detrended: Detrended,
    q: float,
    chi_squares: Floats,
    level: float,
    search: Search,
    copulas: Sequence[Archimedean],
) -> list[Searched]:
    criteria = [build_criterion(detrended, copula, q, chi_squares, level) for copula in copulas]
    surface = tabulate(criteria)
    found = project(surface, search)
    searched = []
    for index, criterion in enumerate(criteria):
        basis, centre = surface.basis[index], found.centre[index]
        result = TauSet(
            tau=criterion.tau,
            box=Box(found.low[index], found.high[index]),
            smallest_ratio=float(found.smallest_ratio[index]),
            critical_value=criterion.critical_value,
            n_unreached=criterion.n_unreached,
        )
        best, unit = surface.origin[index] + basis @ centre, np.linalg.norm(basis, axis=1)
        searched.append(Searched(criterion, result, centre, found.extremes[index], best, unit))
    return searched


def _test(
    candidates: Mapping[str, Floats], criteria: Sequence[Criterion], chi_squares: Floats
) -> list[Verdict]:
    """Test each vector exactly, at the tau that suits it best."""
    if not candidates:
        return []
    by_tau = []
    for criterion in criteria:
        null_draws, limit = chi_squares @ criterion.eigenvalues, criterion.critical_value
        statistics = criterion.statistic(np.array(list(candidates.values()))).tolist()
        by_tau.append(
            [
                Verdict(
                    name,
                    "union",
                    criterion.tau,
                    t,
                    limit,
                    simulated_p_value(t, null_draws),
                    t <= limit,
                )
                for name, t in zip(candidates, statistics, strict=True)
            ]
        )
    return [max(verdicts, key=_support) for verdicts in zip(*by_tau, strict=True)]


def _support(verdict: Verdict) -> tuple[bool, float, float]:
    """Rounded, so that taus which fit equally well give the first of them on any machine."""
    return verdict.accepted, verdict.p_value, -round(verdict.statistic / verdict.critical_value, 9)


def _with_progress(
    work: Callable[[Task], Outcome], tasks: Sequence[Task], runtime: Runtime
) -> list[Outcome]:
    outcomes = []
    for outcome in side_by_side(work, tasks, runtime):
        outcomes.append(outcome)
        runtime.progress("searches", len(outcomes), len(tasks))
    return outcomes
