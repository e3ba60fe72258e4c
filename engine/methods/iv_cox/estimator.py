"""The three steps put together, for the sample or for any resample of it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....specs.methods.iv_cox import IvCoxSpec
from ...core.arrays import Floats, Ints
from ...core.cox import CoxFailure, fit_cox
from ...core.errors import DataError, EstimationError
from ...core.resampling import random_stream
from ...data.sample import Sample
from .curves import CellCurves, Smoother
from .first_stage import factors
from .proxies import GridProxies, Proxies, RandomProxies, rank_grid
from .solvers import GeneralSolver, TriangularSolver, triangular_order
from .time_bins import TimeBins, bin_times
from .windows import build_windows

ProxyRule = GridProxies | RandomProxies

_MAX_CURVE_POINTS = 30_000_000  # about 1 GB for each thread
_MAX_ROOTS = 5_000_000
_TOLERANCE, _RESAMPLE_TOLERANCE = 1e-7, 2e-3  # the second leaves an error of about 1e-6


class FitFailed(EstimationError):
    """The proxies give no estimate. ``reason`` says why in a few words."""

    reason: str = ""


@dataclass(frozen=True, slots=True)
class ProxyFit:
    coefficients: Floats
    proxies: Proxies
    unconverged_share: float  # of the ranks at which the general solver was run


@dataclass(frozen=True, slots=True)
class Estimator:
    sample: Sample
    spec: IvCoxSpec
    terms: tuple[str, ...]  # the treatment's, then the covariates'
    bins: TimeBins
    smoother: Smoother
    solver: TriangularSolver | GeneralSolver
    grid_points: int

    def proxy_rule(self, u_max: float) -> ProxyRule:
        """Return the variant's way of making proxies from the ranks up to ``u_max``."""
        windows, (treatment, _) = self.smoother.windows, factors(self.sample)
        if self.spec.tuning.variant == "recommended":
            n_levels = len(treatment.levels)
            return GridProxies.on_grid(u_max, self.grid_points, windows.count, n_levels)
        uniforms = random_stream(self.spec.inference.seed, "proxies").random(self.sample.n)
        regressors = np.hstack([treatment.columns(), self.smoother.covariates.T])
        grid = rank_grid(u_max, self.grid_points)
        return RandomProxies.at_ranks(uniforms, grid, windows.home, treatment.codes, regressors)

    def fit(
        self, rule: ProxyRule, curves: CellCurves, counts: Floats, start: Floats | None = None
    ) -> ProxyFit:
        """Solve for the proxies and maximise their partial likelihood, (4.8).

        ``start`` is the sample's estimate, when fitting a resample.

        Raises
        ------
        FitFailed
            If a treatment level has no proxy events, or the Cox fit has no maximum.
        """
        roots = self.solver.solve(curves, rule.ranks)
        proxies = rule.build(roots, curves, counts)
        self._require_events(proxies)
        try:
            cox = fit_cox(
                proxies.position,
                proxies.event,
                proxies.regressors,
                self.terms,
                weights=proxies.weight,
                ties=proxies.ties,
                profile=proxies.profile,
                start=start,
                tolerance=_TOLERANCE if start is None else _RESAMPLE_TOLERANCE,
            )
        except CoxFailure as failure:
            raise _failed("no finite Cox estimate", f"on the proxy durations, {failure}") from None
        return ProxyFit(cox.coefficients, proxies, roots.n_unconverged / rule.ranks.values.size)

    def _require_events(self, proxies: Proxies) -> None:
        """Roots at 0 arise even from a curve without events, and would give a finite estimate."""
        treatment, _ = factors(self.sample)
        informative = proxies.event & (proxies.position > 0)
        n_events = np.bincount(proxies.level, informative, len(treatment.levels))
        if not n_events.all():
            level = treatment.levels[int(n_events.argmin())]
            raise _failed(
                "a treatment level without proxy events",
                f'no quantile of the duration under "{treatment.name}" = {level} can be solved '
                "for: the level has too few events within follow-up, or the instrument barely "
                "moves it. Merge rare levels, use fewer covariates, or add rows.",
            )


def _failed(reason: str, message: str) -> FitFailed:
    failure = FitFailed(message)
    failure.reason = reason
    return failure


def build_estimator(
    sample: Sample, spec: IvCoxSpec, cell_rows: Ints, naive_slopes: Floats
) -> Estimator:
    """Fix everything that resamples share: bins, windows, the solver and the grid."""
    tuning, (treatment, instrument) = spec.tuning, factors(sample)
    bins = bin_times(sample.time, sample.event, tuning.time_bins)
    windows = build_windows(sample, instrument.codes, naive_slopes, tuning)
    grid_points = tuning.grid_points or max(50, 1000 // windows.count)
    n_levels, n_arms = cell_rows.shape
    _refuse_above(windows.count * cell_rows.size * bins.count, _MAX_CURVE_POINTS, "time_bins")
    _refuse_above(windows.count * n_levels * grid_points, _MAX_ROOTS, "grid_points")
    cell = treatment.codes * n_arms + instrument.codes
    covariates = sample.covariate_matrix()
    smoother = Smoother(
        windows=windows,
        shape=(n_levels, n_arms, bins.count + 1),
        tally=((2 * cell + sample.event) * (bins.count + 1) + bins.last_at_risk).astype(np.uint32),
        profile=windows.home * n_levels + treatment.codes,
        covariates=np.ascontiguousarray((covariates - covariates.mean(axis=0)).T),
        min_uncensored=tuning.min_uncensored,
        flat_mass=tuning.flat_mass,
    )
    order = triangular_order(cell_rows) if tuning.solver == "auto" else None
    general = GeneralSolver(tuning.solver_tolerance, tuning.solver_steps)
    solver = general if order is None else TriangularSolver(order)
    terms = treatment.terms + sample.covariate_terms
    return Estimator(sample, spec, terms, bins, smoother, solver, grid_points)


def _refuse_above(size: int, limit: int, key: str) -> None:
    if size > limit:
        raise DataError(
            f"one fit would hold {size:,} points over all windows and cells, and the limit is "
            f"{limit:,}. Lower {key} or max_anchors.",
            key=f"tuning.{key}",
        )
