"""The three steps put together, for the sample or for any resample of it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....core.arrays import Floats
from ....core.cox import CoxFailure, fit_cox
from ....core.errors import DataError, EstimationError
from ....core.resampling import random_stream
from ..shared.columns import columns_of
from .curves import CellCurves, Smoother
from .problem import KernelOptions, Trial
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
    level: int | None = None  # the treatment level that has no proxy events, if that is why


@dataclass(frozen=True, slots=True)
class ProxyFit:
    coefficients: Floats
    proxies: Proxies
    unconverged_share: float  # of the ranks at which the general solver was run


@dataclass(frozen=True, slots=True)
class Estimator:
    trial: Trial
    options: KernelOptions
    bins: TimeBins
    smoother: Smoother
    solver: TriangularSolver | GeneralSolver
    grid_points: int

    def proxy_rule(self, u_max: float) -> ProxyRule:
        """Return the variant's way of making proxies from the ranks up to ``u_max``."""
        windows, level = self.smoother.windows, self.trial.level
        if self.options.variant == "recommended":
            n_levels = self.smoother.shape[0]
            return GridProxies.on_grid(u_max, self.grid_points, windows.count, n_levels)
        uniforms = random_stream(self.options.seed, "proxies").random(level.size)
        regressors = np.hstack([columns_of(level), self.smoother.covariates.T])
        grid = rank_grid(u_max, self.grid_points)
        return RandomProxies.at_ranks(uniforms, grid, windows.home, level, regressors)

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
                self.trial.terms,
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
        informative = proxies.event & (proxies.position > 0)
        n_events = np.bincount(proxies.level, informative, self.smoother.shape[0])
        if not n_events.all():
            reason = "a treatment level without proxy events"
            raise _failed(reason, f"there is {reason}.", int(n_events.argmin()))


def _failed(reason: str, message: str, level: int | None = None) -> FitFailed:
    failure = FitFailed(message)
    failure.reason, failure.level = reason, level
    return failure


def build_estimator(trial: Trial, options: KernelOptions, naive_slopes: Floats) -> Estimator:
    """Fix everything that resamples share: bins, windows, the solver and the grid."""
    cell_rows = trial.cell_counts()
    bins = bin_times(trial.time, trial.event, options.time_bins)
    windows = build_windows(trial, naive_slopes, options)
    grid_points = options.grid_points or max(50, 1000 // windows.count)
    n_levels, n_arms = cell_rows.shape
    _refuse_above(windows.count * cell_rows.size * bins.count, _MAX_CURVE_POINTS, "time_bins")
    _refuse_above(windows.count * n_levels * grid_points, _MAX_ROOTS, "grid_points")
    cell = trial.level * n_arms + trial.arm
    covariates = trial.covariate_matrix()
    smoother = Smoother(
        windows=windows,
        shape=(n_levels, n_arms, bins.count + 1),
        tally=((2 * cell + trial.event) * (bins.count + 1) + bins.last_at_risk).astype(np.uint32),
        profile=windows.home * n_levels + trial.level,
        covariates=np.ascontiguousarray((covariates - covariates.mean(axis=0)).T),
        min_uncensored=options.min_uncensored,
        flat_mass=options.flat_mass,
    )
    order = triangular_order(cell_rows) if options.solver == "auto" else None
    general = GeneralSolver(options.solver_tolerance, options.solver_steps)
    solver = general if order is None else TriangularSolver(order)
    return Estimator(trial, options, bins, smoother, solver, grid_points)


def _refuse_above(size: int, limit: int, key: str) -> None:
    if size > limit:
        raise DataError(
            f"one fit would hold {size:,} points over all windows and cells, and the limit is "
            f"{limit:,}. Lower {key} or max_anchors.",
            key=f"tuning.{key}",
        )
