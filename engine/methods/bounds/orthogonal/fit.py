"""The whole estimation for one sample."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ....core.arrays import Floats
from ....execution.parallel import side_by_side
from ....execution.runtime import Runtime
from ..shared.arms import Arm, split_arms, worth_sharing
from ..shared.fit import EXTREME_PROPENSITY, BoundsFit, Comparison, unadjusted_effect
from ..shared.plan import OVERALL, Plan
from ..shared.profiles import ProfileFit, fit_profile
from ..shared.sensitivity import sensitivity, sensitivity_taus
from .balance import Balance, balance
from .benchmarks import benchmark_taus
from .columns import Columns, make_columns
from .corrected import CorrectedArm
from .curves import ArmModel
from .grid import make_grid
from .hazards import Hazard, fit_hazard, log_risks
from .options import OrthogonalOptions, Population
from .passes import Passes
from .plug_in import ArmCox, PlugInArm
from .propensity import Propensity, fit_propensity, make_target
from .responses import ArmEstimator, pair_responses
from .rows import ADMINISTRATIVE, DROP_OUT, EVENT, Rows

_STAGES = "models and curves"
_BINS, _BINS_WITHOUT_COVARIATES = 50, 5000  # one curve per arm costs little at any length
_LAST_TAU_STEP = 5e-3  # the secant method's error is then about a twentieth of this
_PROPENSITY_BINS = 25
RARE_IN_ARM = 10.0  # a stabilised weight: that of a chance of 0.05 where the arms are equally large


@dataclass(frozen=True, slots=True)
class Weighting:
    """How well one arm's rows stand for the population."""

    effective_size: float  # after weighting
    effective_events: float
    rare_share: float = 0.0  # of the population, whose like is rare in this arm
    largest_weight: float = 1.0  # stabilised, before the cap
    cap: float = np.nan
    capped_share: float = 0.0


@dataclass(frozen=True, slots=True)
class Diagnostics:
    """Those of one comparison."""

    weighting: tuple[Weighting, ...]  # control, treated
    balance: Balance
    propensities: Floats  # (2, bins): each arm's histogram of the chance of being treated
    largest_variance_share: float  # of one row or cluster, in a bound on the restricted mean
    sparse_profiles: tuple[str, ...]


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
        self.profiles = list(profiles)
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
        self.columns = make_columns(rows, at_profiles)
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
        fits = [self._fit_profile(OVERALL, estimators)]
        self._advance()
        for name, values in zip(self.profiles, self.columns.at_profiles, strict=True):
            fits.append(self._fit_profile(name, [self._at_profile(arm, values) for arm in arms]))
            self._advance()
        shares, weighting = zip(*map(self._weighting, estimators), strict=True)
        diagnostics = Diagnostics(
            weighting,
            balance(rows, self.columns, (0, treated.code), np.array(shares)),
            self._propensities(arms),
            _largest_variance_share(estimators, self.plan),
            self._sparse_profiles(arms),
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
        return ArmEstimator(arm, model, self.grid, self.passes, self.plan)

    def _fit_profile(self, name: str, estimators: Sequence[ArmEstimator]) -> ProfileFit:
        responses = pair_responses(estimators, self.passes, self.plan)
        taus = sensitivity_taus(self.plan)
        for each in estimators:
            each.prepare(map(self.plan.copula, taus))
        by_tau = sensitivity(estimators, taus, self.plan, _LAST_TAU_STEP)
        arms = [each.arm for each in estimators]
        return fit_profile(name, arms, responses, by_tau, self.plan, self.runtime)

    def _weighting(self, estimator: ArmEstimator) -> tuple[Floats, Weighting]:
        """Return the rows' shares of their arm, and a summary of them."""
        rows, model, in_arm = self.rows, estimator.model, self.rows.arm == estimator.arm.code
        factor = in_arm * (model.stabilised if isinstance(model, CorrectedArm) else 1.0)
        sizes = rows.effective_size(factor), rows.effective_size(factor * (rows.cause == EVENT))
        shares = rows.weights * factor / (rows.weights @ factor)
        if not isinstance(model, CorrectedArm):
            return shares, Weighting(*sizes)
        rare = float(model.target.shares @ (model.stabilised > RARE_IN_ARM))
        return shares, Weighting(*sizes, rare, float(factor.max()), model.cap, model.capped_share)

    def _propensities(self, arms: Sequence[Arm]) -> Floats:
        control, treated = (self.chance[arm.code] for arm in arms)
        chance, weights = treated / (control + treated), self.rows.weights
        bins = np.minimum(chance * _PROPENSITY_BINS, _PROPENSITY_BINS - 1).astype(np.int64)
        sums = np.array(
            [np.bincount(bins[a.rows], weights[a.rows], _PROPENSITY_BINS) for a in arms]
        )
        shares: Floats = sums / sums.sum(axis=1, keepdims=True)
        return shares

    def _sparse_profiles(self, arms: Sequence[Arm]) -> tuple[str, ...]:
        """Return the profiles that lie outside an arm's range of a term, or are rare in an arm."""
        if not self.profiles:
            return ()
        profiles, is_sparse = self.columns.at_profiles, np.zeros(len(self.profiles), dtype=bool)
        plain = [column for column, term in enumerate(self.columns.terms) if not term.is_derived]
        chance = self._propensity.chances(profiles)
        for arm in arms:
            seen, wanted = self.columns.values[:, plain][arm.rows], profiles[:, plain]
            is_sparse |= ((wanted < seen.min(axis=0)) | (wanted > seen.max(axis=0))).any(axis=1)
            share = self.rows.weights[arm.rows].sum() / self.rows.weights.sum()
            is_sparse |= share > RARE_IN_ARM * chance[arm.code]
        return tuple(name for name, sparse in zip(self.profiles, is_sparse, strict=True) if sparse)


def _largest_variance_share(estimators: Sequence[ArmEstimator], plan: Plan) -> float:
    low, high = plan.copula(plan.assumed.low), plan.copula(plan.assumed.high)
    control, treated = estimators
    shares = []
    for one, other in ((low, high), (high, low)):
        effect = treated.restricted_mean(one) - control.restricted_mean(other)
        squares = np.square(effect.influence)
        shares.append(float(squares.max() / squares.sum()) if effect.std_errors[0] > 0 else 0.0)
    return max(shares)
