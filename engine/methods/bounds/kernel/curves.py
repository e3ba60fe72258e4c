"""One arm's covariate-adjusted survival curve under a given copula, equation (4.5)."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ....core.arrays import Flags, Floats, Ints
from ....core.copula_graphic import CopulaGraphic, Influence, copula_graphic
from ....core.copulas import PETERSON, Archimedean
from ..shared.arms import Arm
from ..shared.effects import quantile_slopes
from ..shared.estimates import Estimate
from .windows import Mixture

_TAIL_SHARES = np.geomspace(1e-18, 0.02, 200)


@dataclass(frozen=True)
class ArmCurve:
    """The mixture of the windows' curves. A position k means "after the arm's first k rows"."""

    arm: Arm
    mixture: Mixture
    n_rows: int  # of the whole sample
    fits: tuple[CopulaGraphic, ...]
    widths: tuple[Floats, ...]  # per window: time spent at each position, up to the horizon

    @cached_property
    def survival(self) -> Floats:
        """Survival at every position. Summed from the end, so that 0 and 1 are exact."""
        drops = np.zeros(self.arm.size + 1)
        for window, mass, fit in zip(
            self.mixture.windows, self.mixture.mass, self.fits, strict=True
        ):
            drops[window.rows] += mass * (fit.survival[:-1] - fit.survival[1:])
            drops[-1] += mass * fit.survival[-1]
        left = np.cumsum(np.maximum(drops, 0.0)[::-1])[::-1]
        survival: Floats = left / left[0]
        return survival

    def values(self, times: Floats) -> Floats:
        return self.survival[self.arm.positions(times)]

    def at(self, times: Floats) -> Estimate:
        """Return survival at the times. It is flat after the arm's last row."""
        positions = self.arm.positions(times)
        by_window = np.empty((len(self.fits), times.size))
        within = np.zeros((self.arm.size, times.size))
        for slot, (window, fit) in enumerate(zip(self.mixture.windows, self.fits, strict=True)):
            passed = np.searchsorted(window.rows, positions)
            by_window[slot] = fit.survival[passed]
            within[window.rows] += self._influences[slot].at(passed)
        return self._estimate(self.survival[positions], by_window, within)

    def area(self) -> float:
        """Return the area under the curve up to the horizon."""
        return float(self.mixture.mass @ self._areas())

    @cached_property
    def restricted_mean(self) -> Estimate:
        """Return that area with its influence function."""
        within = np.zeros(self.arm.size)
        for window, influence, widths in zip(
            self.mixture.windows, self._influences, self.widths, strict=True
        ):
            within[window.rows] += influence.of_sum(widths)
        areas = self._areas()[:, None]
        return self._estimate(self.mixture.mass @ areas, areas, within[:, None])

    def quantiles(self, levels: Floats) -> Estimate:
        """Return the first times at which survival falls to 1 - level; NaN if it never does."""
        found = quantile_slopes(self._first_time, levels, 1 - self.survival[-1], self.arm.size)
        return self.at(self._first_time(levels)).mapped(*found)

    def stranded_mass(self, times: Floats) -> Floats:
        """Return the survival that is held up by windows whose follow-up ended before each time."""
        ends = self.arm.time[[window.rows[-1] for window in self.mixture.windows]]
        held = self.mixture.mass * np.array([fit.survival[-1] for fit in self.fits])
        stranded: Floats = (ends < times[:, None]) @ held
        return stranded

    def _areas(self) -> Floats:
        return np.array([f.survival @ w for f, w in zip(self.fits, self.widths, strict=True)])

    def _first_time(self, levels: Floats) -> Floats:
        positions: Ints = np.searchsorted(1 - self.survival, levels - 1e-12)
        return self.arm.time[np.clip(positions, 1, self.arm.size) - 1]

    @cached_property
    def _influences(self) -> list[Influence]:
        """Each window's influence function, times the window's mass."""
        influences = [fit.influence() for fit in self.fits]
        for influence, mass in zip(influences, self.mixture.mass, strict=True):
            np.multiply(influence.scale, mass, out=influence.scale)
        return influences

    def _estimate(self, values: Floats, by_window: Floats, within: Floats) -> Estimate:
        """Add to the windows' own noise that of the covariates' distribution and of the index."""
        mixture = self.mixture
        centred = by_window - by_window[0]  # so that equal windows give exactly no influence
        centred -= mixture.mass @ centred
        if mixture.turning_mass is not None and mixture.index_influence is not None:
            within += mixture.index_influence @ (mixture.turning_mass @ centred)
        if mixture.placement is None:
            influence = np.zeros((self.n_rows, values.size))
        else:
            influence = mixture.placement.interpolate(centred / self.n_rows)
        influence[self.arm.rows] += within
        return Estimate(values, influence)


class ArmEstimator:
    """Curves and restricted means of one arm at one profile, under any copula."""

    def __init__(self, arm: Arm, mixture: Mixture, n_rows: int, horizon: float) -> None:
        self.arm = arm
        self._mixture = mixture
        self._n_rows = n_rows
        self._events = [arm.event[window.rows] for window in mixture.windows]
        times = [np.minimum(arm.time[window.rows], horizon) for window in mixture.windows]
        self._widths = [np.diff(np.concatenate([[0.0], each, [horizon]])) for each in times]
        self._stops = [int(np.searchsorted(each, horizon)) for each in times]
        self._areas: dict[Archimedean, float] = {}
        self._means: dict[Archimedean, Estimate] = {}

    def curve(self, copula: Archimedean) -> ArmCurve:
        """Return the whole curve."""
        return self._fit(copula, self._events, [event.size for event in self._events])

    def worst_curve(self) -> ArmCurve:
        """Return Peterson's lower bound, in which every censored row has the event at once."""
        events = [np.ones_like(event) for event in self._events]
        return self._fit(PETERSON, events, [event.size for event in events])

    def restricted_mean(self, copula: Archimedean) -> Estimate:
        if copula not in self._means:
            self._means[copula] = self._fit(copula, self._events, self._stops).restricted_mean
        return self._means[copula]

    def remember(self, means: Iterable[tuple[Archimedean, Estimate]]) -> None:
        """Keep restricted means that were computed with a whole curve, or in another process."""
        self._means.update(means)

    def area(self, copula: Archimedean) -> float:
        """Return the restricted mean alone, at a third of the cost."""
        if copula in self._means:
            return float(self._means[copula].values[0])
        if copula not in self._areas:
            self._areas[copula] = self._fit(copula, self._events, self._stops).area()
        return self._areas[copula]

    def _fit(self, copula: Archimedean, events: list[Flags], stops: list[int]) -> ArmCurve:
        floor = _overflow_floor(copula)
        fits = tuple(
            _window_curve(window.weights, event, copula, stop, floor)
            for window, event, stop in zip(self._mixture.windows, events, stops, strict=True)
        )
        widths = tuple(each[: stop + 1] for each, stop in zip(self._widths, stops, strict=True))
        return ArmCurve(self.arm, self._mixture, self._n_rows, fits, widths)


def _overflow_floor(copula: Archimedean) -> float:
    """Return the share at risk below which the generator overflows, if it is at most 2%."""
    safe = np.abs(copula.phi_prime(_TAIL_SHARES)) < 1e290
    return float(_TAIL_SHARES[safe.argmax()]) if safe.any() and not safe[0] else 0.0


def _window_curve(
    weights: Floats, event: Flags, copula: Archimedean, stop: int, floor: float
) -> CopulaGraphic:
    """Fit one window, using the estimator's limit once less than ``floor`` of it is at risk.

    A generator steep enough to overflow is dominated by its latest jump, so survival is then the
    share left at risk by the latest event. Kernel windows end in tiny weights and often get there.
    """
    if weights[-1] >= floor * weights.size:  # no weight exceeds 1
        return copula_graphic(weights, event, copula, stop=stop)
    at_risk = np.cumsum(weights[::-1])[::-1]
    left = np.append(at_risk[1:], 0.0) / at_risk[0]
    steep = event & (left < floor)
    fit = copula_graphic(weights, event & ~steep, copula, stop=stop)
    limit = np.minimum.accumulate(np.where(steep, left, 1.0))[:stop]
    return replace(fit, survival=np.minimum(fit.survival, np.append(1.0, limit)))
