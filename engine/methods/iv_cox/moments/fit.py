"""The way in: the estimate, its comparisons, tests, sets and curves."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Floats
from ....core.influence import Wald
from ....core.least_squares import weighted_quantiles
from ....execution.runtime import Runtime
from ..shared.columns import is_category
from ..shared.estimates import Estimates
from .comparisons import comparisons
from .curves import Curves, survival_curves
from .equations import Equations
from .inference import Solution, model_tests, solution_from
from .problem import MomentOptions, Study
from .regressors import regressors_of
from .search import SearchFailed
from .sensitivity import Sensitivity
from .setting import Setting, prepare
from .weak_iv import AndersonRubin, ConfidenceSet

_DOSES_SHOWN = (0.1, 0.5, 0.9)  # quantiles of a continuous treatment


@dataclass(frozen=True, slots=True)
class MomentFit:
    iv: Estimates  # missing, with the reason, if the search failed
    comparisons: Mapping[str, Estimates]  # naive, itt and 2sri
    first_stage_f: Floats  # by treatment column
    sets: tuple[ConfidenceSet, ...]  # by treatment column, unless switched off
    tests: Mapping[str, Wald]  # those that the design allows
    treatments: Floats  # the level's code or the dose of each curve
    curves: Curves
    sensitivity: Sensitivity | None
    events_kept: float
    least_kept: float  # the same share, for the treatment that keeps the least
    largest_part: float  # of one row or cluster in the variance of a treatment's coefficient
    heaviest_period: float  # the largest share of the rows that fail at one time
    by_whole_periods: bool
    is_coarse: bool  # see ``Setting``
    has_curve_limits: bool
    all_comply: bool
    has_drop_out: bool  # that a copula acts on
    n_bins: int
    n_baseline_terms: int

    @property
    def is_solved(self) -> bool:
        return self.iv.is_found


def fit_moments(study: Study, options: MomentOptions, runtime: Runtime | None = None) -> MomentFit:
    """Estimate the causal log hazard ratios. With copulas, the main fit has the tau nearest 0."""
    runtime, regressors = runtime or Runtime(), regressors_of(study)
    setting = prepare(study, regressors, options)
    compared = comparisons(study, regressors)  # while memory is free
    taus = np.array([copula.tau for copula in options.copulas])
    anchor = int(np.abs(taus).argmin()) if taus.size else 0
    equations = Equations(setting, options.copulas[anchor] if taus.size else None)
    solution, sets, failure = _solve(equations, runtime)
    iv = _estimates(setting, solution, failure)
    if is_category(study.treatment):
        treatments = np.arange(setting.regressors.n_effects + 1.0)
        columns = np.eye(treatments.size)[:, 1:]
    else:
        doses = study.treatment.astype(np.float64)
        treatments = np.unique(weighted_quantiles(doses, _DOSES_SHOWN, study.weights))
        columns = treatments[:, None]
    curves = survival_curves(equations, solution, columns)
    least_kept = equations.least_kept(solution.point.theta) if solution else np.nan
    del equations  # its blocks are the largest arrays, and each tau has its own
    sensitivity, drop_out = None, setting.censoring.drop_out
    if taus.size:
        fits = _over_taus(setting, anchor, solution, runtime) | {anchor: iv}
        sensitivity = Sensitivity(taus, anchor, tuple(fits[place] for place in sorted(fits)))
    return MomentFit(
        iv=iv,
        comparisons=compared,
        first_stage_f=setting.regressors.first_stage_f,
        sets=sets,
        tests=model_tests(setting, solution) if solution else {},
        treatments=treatments,
        curves=curves,
        sensitivity=sensitivity,
        events_kept=solution.point.events_kept if solution else np.nan,
        least_kept=least_kept,
        largest_part=solution.largest_part if solution else np.nan,
        heaviest_period=setting.bins.heaviest,
        by_whole_periods=setting.by_whole_periods,
        is_coarse=setting.is_coarse,
        has_curve_limits=setting.has_curve_limits,
        all_comply=setting.regressors.all_comply,
        has_drop_out=bool(drop_out and drop_out.increments.any()),
        n_bins=setting.bins.count,
        n_baseline_terms=len(setting.basis.T),
    )


def _solve(
    equations: Equations, runtime: Runtime
) -> tuple[Solution | None, tuple[ConfidenceSet, ...], str]:
    """Search from the naive fit and, failing that, from the best value in the confidence sets."""
    setting, solution, failure = equations.setting, None, ""
    try:
        solution = solution_from(equations, setting.start)
    except SearchFailed as reason:
        failure = f"the search failed: {reason}"
    if solution and not setting.options.anderson_rubin:
        return solution, (), ""
    sets = []
    for effect in range(setting.regressors.n_effects):
        runtime.progress("Anderson-Rubin sets", effect, setting.regressors.n_effects)
        sets.append(AndersonRubin(equations, effect).confidence_set(solution))
    runtime.progress("Anderson-Rubin sets", len(sets), len(sets))
    for best in (each.best for each in sets):
        if solution is None and best is not None:
            with suppress(SearchFailed):
                solution = solution_from(equations, best.theta)
    return solution, tuple(sets), failure


def _over_taus(
    setting: Setting, anchor: int, main: Solution | None, runtime: Runtime
) -> dict[int, Estimates]:
    """Walk out from the anchor, starting each search at the last solution."""
    copulas, fits = setting.options.copulas, {}
    for places in (range(anchor + 1, len(copulas)), range(anchor - 1, -1, -1)):
        start, jacobian = (main.point.theta, main.jacobian) if main else (setting.start, None)
        for place in places:
            fits[place], start, jacobian = _at_tau(setting, place, start, jacobian)
            runtime.progress("values of tau", len(fits), len(copulas) - 1)
    return fits


def _at_tau(
    setting: Setting, place: int, start: Floats, jacobian: Floats | None
) -> tuple[Estimates, Floats, Floats | None]:
    equations = Equations(setting, setting.options.copulas[place])
    try:
        solution = solution_from(equations, start, jacobian)
    except SearchFailed as reason:
        return _estimates(setting, None, f"the search failed: {reason}"), start, jacobian
    return _estimates(setting, solution, ""), solution.point.theta, solution.jacobian


def _estimates(setting: Setting, solution: Solution | None, failure: str) -> Estimates:
    terms, scale = setting.regressors.terms, setting.regressors.scale
    if solution is None:
        return Estimates.missing(terms, failure)
    values, errors = solution.point.theta[: len(terms)], solution.std_errors[: len(terms)]
    return Estimates(terms, values / scale, errors / scale, df=setting.sampling.df)
