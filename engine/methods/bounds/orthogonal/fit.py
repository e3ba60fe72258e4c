"""The whole estimation for one sample."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import compress

import numpy as np

from ....core.arrays import Floats
from ....execution.parallel import side_by_side
from ....execution.runtime import Runtime
from ..shared.arms import Arm, in_threads, split_arms, worth_sharing
from ..shared.fit import EXTREME_PROPENSITY, BoundsFit, Comparison, unadjusted_effect
from ..shared.plan import OVERALL, Plan
from ..shared.profiles import ProfileFit, fit_profile
from ..shared.sensitivity import sensitivity, sensitivity_taus
from .balance import balance
from .benchmarks import benchmark_taus
from .columns import Columns, make_columns
from .corrected import CorrectedArm
from .curves import ArmModel
from .diagnostics import Diagnostics, propensity_histograms, sparse_profiles, weighting
from .grid import make_grid
from .hazards import Hazard, fit_hazard, log_risks
from .options import OrthogonalOptions, Population
from .passes import Passes
from .plug_in import ArmCox, PlugInArm
from .propensity import Propensity, fit_propensity, make_target
from .responses import ArmEstimator, MeanEffects, pair_responses
from .rows import ADMINISTRATIVE, DROP_OUT, EVENT, Rows

_STAGES = "models and curves"
_BINS, _BINS_WITHOUT_COVARIATES = 50, 5000  # one curve per arm costs little at any length
_LAST_TAU_STEP = 5e-3  # the secant method's error is then about a twentieth of this


@dataclass(frozen=True, slots=True)
class OrthogonalFit(BoundsFit):
    population: Population
    diagnostics: tuple[Diagnostics, ...]  # by comparison
    benchmarks: Floats  # by covariate, and last for all; empty without covariates
    n_units: int
    n_columns: int
    freedom: float  # the working models' effective number of coefficients
    n_steps: int
    is_binned: bool


def fit_orthogonal(
    rows: Rows,
    plan: Plan,
    options: OrthogonalOptions | None = None,
    profiles: Mapping[str, Floats] | None = None,
    runtime: Runtime | None = None,
) -> OrthogonalFit:
    """Bound each arm's effects against arm 0. A profile is a row of the covariates' columns."""
    work = _Work(rows, plan, options or OrthogonalOptions(), profiles or {}, runtime or Runtime())
    comparisons, diagnostics = zip(*map(work.compare, work.arms[1:]), strict=True)
    common = np.array([each.common for each in work.hazards[:2]])
    is_extreme = work.chance.min(axis=0) < EXTREME_PROPENSITY
    return OrthogonalFit(
        plan=work.plan,
        comparisons=comparisons,
        extreme_propensity_share=float(np.average(is_extreme, weights=rows.weights)),
        population=work.options.population,
        diagnostics=diagnostics,
        benchmarks=benchmark_taus(rows, work.columns, common, plan.seed),
        n_units=rows.sampling.n_units,
        n_columns=len(work.columns.terms),
        freedom=work.freedom,
        n_steps=work.grid.size,
        is_binned=bool((work.grid.first < work.grid.last).any()),
    )


class _Work:
    """What the comparisons share: the grid, the working models and the reference arm's curves."""

    def __init__(
        self,
        rows: Rows,
        plan: Plan,
        options: OrthogonalOptions,
        profiles: Mapping[str, Floats],
        runtime: Runtime,
    ) -> None:
        self.rows, self.options, self.runtime = rows, options, runtime
        self.plan = replace(plan, df=rows.sampling.df)
        self.profiles, self._threads = list(profiles), in_threads(runtime, rows.n)
        self.arms = tuple(
            replace(arm, effective_size=rows.effective_size(rows.arm == arm.code))
            for arm in split_arms(rows.time, rows.cause == EVENT, rows.arm, rows.sampling_weights)
        )
        self._stages = iter(range(n_stages := 2 + (len(self.arms) - 1) * (3 + len(profiles))))
        self._n_stages = n_stages - 1
        self._advance()
        n_bins = options.time_bins or (_BINS if rows.terms else _BINS_WITHOUT_COVARIATES)
        self.grid = make_grid(rows, np.append(plan.times, plan.horizon), n_bins)
        at_profiles = np.reshape(list(profiles.values()), (len(profiles), len(rows.terms)))
        self.columns = make_columns(rows, at_profiles, self._threads)
        self.hazards, self._propensity = self._fit_models(self.columns)
        self.chance = self._propensity.chances(self.columns.values)
        self.freedom = self._propensity.freedom + sum(each.freedom for each in self.hazards)
        self.passes = Passes(rows.sampling, runtime)
        self._cox: dict[int, ArmCox] = {}
        self._reference: ArmEstimator | None = None
        self._advance()

    def compare(self, treated: Arm) -> tuple[Comparison, Diagnostics]:
        arms, rows = (self.arms[0], treated), self.rows
        if self._reference is None or self.options.population == "treated":
            self._reference = self._overall(arms[0], treated)
        estimators = [self._reference, self._overall(treated, treated)]
        self._advance()
        overall = self._mean_effects(estimators)
        fits = [self._fit_profile(OVERALL, overall)]
        self._advance()
        for name, values in zip(self.profiles, self.columns.at_profiles, strict=True):
            at_profile = [self._at_profile(arm, values) for arm in arms]
            fits.append(self._fit_profile(name, self._mean_effects(at_profile)))
            self._advance()
        shares, summaries = zip(
            *side_by_side(partial(weighting, rows), estimators, self._threads), strict=True
        )
        is_sparse = sparse_profiles(rows, self.columns, self._propensity, arms)
        diagnostics = Diagnostics(
            summaries,
            balance(rows, self.columns, (0, treated.code), np.array(shares), self._threads),
            propensity_histograms(rows, self.chance, arms),
            overall.largest_variance_share,
            tuple(compress(self.profiles, is_sparse)),
        )
        unadjusted = unadjusted_effect(arms, self.plan, rows.sampling)
        self._advance()
        return Comparison(arms, tuple(fits), unadjusted), diagnostics

    def _advance(self) -> None:
        self.runtime.progress(_STAGES, next(self._stages), self._n_stages)

    def _fit_models(self, columns: Columns) -> tuple[list[Hazard], Propensity]:
        def fit(cause: int) -> Hazard | Propensity:
            if cause:
                return fit_hazard(self.rows, self.grid, columns, cause)
            return fit_propensity(self.rows, columns)

        runtime = worth_sharing(self.runtime, self.rows.n)
        *hazards, propensity = side_by_side(fit, (EVENT, DROP_OUT, ADMINISTRATIVE, 0), runtime)
        assert isinstance(propensity, Propensity)
        return [each for each in hazards if isinstance(each, Hazard)], propensity

    def _overall(self, arm: Arm, treated: Arm) -> ArmEstimator:
        if not self.rows.terms:
            return self._at_profile(arm, np.empty(0))
        coefficients = np.array([each.by_arm[arm.code] for each in self.hazards])
        model = CorrectedArm(
            self.rows,
            self.grid,
            arm.code,
            log_risks(self.columns.values, coefficients),
            make_target(self.rows, self.chance, self.options.population, treated.code),
            self.plan.horizon,
            self.options,
            self.runtime,
            inflation=1 + self.freedom / self.rows.effective_size(),
        )
        return self._estimator(arm, model)

    def _at_profile(self, arm: Arm, values: Floats) -> ArmEstimator:
        if arm.code not in self._cox:
            self._cox[arm.code] = ArmCox(self.rows, self.grid, self.columns, arm.code)
        return self._estimator(arm, PlugInArm(self._cox[arm.code], values, self.plan.horizon))

    def _estimator(self, arm: Arm, model: ArmModel) -> ArmEstimator:
        return ArmEstimator(arm, model, self.grid, self.plan)

    def _mean_effects(self, estimators: list[ArmEstimator]) -> MeanEffects:
        return MeanEffects(estimators, self.passes, self.plan, self._threads)

    def _fit_profile(self, name: str, effects: MeanEffects) -> ProfileFit:
        plan, estimators = self.plan, effects.arms
        responses = pair_responses(estimators, self.passes, plan, self._threads)
        by_tau = sensitivity(estimators, effects, sensitivity_taus(plan), plan, _LAST_TAU_STEP)
        arms = [each.arm for each in estimators]
        return fit_profile(name, arms, responses, by_tau, plan, self.runtime)
