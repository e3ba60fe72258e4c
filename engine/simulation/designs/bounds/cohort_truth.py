"""The cohort's true effects, by quadrature in time over a fixed sample of covariates."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ....core.arrays import Floats
from ....core.copulas import Archimedean, from_tau

SHAPE = 1.3  # of the event's Weibull law

_BOUND_STEPS = 100
_CELL_WIDTH = 0.1  # in log rates; it moves a restricted mean by less than 1e-4


@dataclass(frozen=True)
class Population:
    """Two arms, control first, at each of some rows of covariates."""

    event_rates: Floats  # (2, rows)
    drop_out_rates: Floats
    weights: Floats
    copula: Archimedean
    _effects: dict[tuple[str, tuple[float, ...]], Floats] = field(default_factory=dict)
    _breakdowns: dict[tuple[float, float], float] = field(default_factory=dict)

    def effect(self, effect: str, at: tuple[float, ...]) -> Floats:
        if (effect, at) not in self._effects:
            control, treated = (self._response(effect, np.array(at), arm) for arm in (0, 1))
            self._effects[effect, at] = treated - control
        return self._effects[effect, at]

    def breakdown(self, horizon: float, highest: float) -> float:
        """Return the tau up to which the bounds from 0 keep their sign; NaN above ``highest``."""
        if (horizon, highest) not in self._breakdowns:
            from scipy.optimize import brentq

            means = [self.analysed_mean(arm, 0.0, horizon) for arm in (0, 1)]

            def margin(tau: float) -> float:
                return self.analysed_mean(int(means[1] > means[0]), tau, horizon) - min(means)

            tau = math.nan if margin(highest) > 0 else brentq(margin, 0, highest, xtol=1e-4)
            self._breakdowns[horizon, highest] = tau
        return self._breakdowns[horizon, highest]

    def analysed_mean(self, arm: int, tau: float, horizon: float) -> float:
        """Return the restricted mean that an analysis at any tau of the true family tends to.

        With m the chance of neither ending, events are seen at the rate phi'(S) dS / phi'(m). An
        analysis with the generator chi adds these up as chi(its curve) = sum of chi'(m) times them.
        """
        true, assumed = self.copula, from_tau(self.copula.name, tau)
        event_rates, drop_out_rates, weights = self._cells[arm]
        times = np.linspace(0, horizon, 2 * _BOUND_STEPS + 1)[:, None]
        survival = np.exp(-np.minimum(times**SHAPE * event_rates, 30))
        staying = np.exp(-np.minimum(times[1::2] * drop_out_rates, 30))
        neither = true.phi_inverse(true.phi(survival[1::2]) + true.phi(staying))
        seen = (
            true.phi_prime(survival[1::2])
            / true.phi_prime(neither)
            * np.diff(survival[::2], axis=0)
        )
        curves = assumed.phi_inverse(np.cumsum(assumed.phi_prime(neither) * seen, axis=0))
        curve = np.average(curves, axis=1, weights=weights)
        return float(0.5 + curve.sum() - curve[-1] / 2) * horizon / _BOUND_STEPS

    @cached_property
    def _cells(self) -> list[tuple[Floats, Floats, Floats]]:
        """For each arm, the two rates and the weight of groups of rows whose rates nearly agree."""
        cells = []
        for logs in np.log(np.stack([self.event_rates, self.drop_out_rates], axis=1)):
            rounded = np.rint(logs / _CELL_WIDTH)
            cell = np.unique(rounded[0] * 1e6 + rounded[1], return_inverse=True)[1]
            weights = np.bincount(cell, self.weights).astype(np.float64)
            event, drop_out = (np.bincount(cell, self.weights * each) / weights for each in logs)
            cells.append((np.exp(event), np.exp(drop_out), weights))
        return cells

    def _survival(self, times: Floats, arm: int) -> Floats:
        curves = np.exp(-np.outer(times**SHAPE, self.event_rates[arm]))
        survival: Floats = curves @ self.weights / self.weights.sum()
        return survival

    def _response(self, effect: str, at: Floats, arm: int) -> Floats:
        if effect == "rmst":
            points, weights = np.polynomial.legendre.leggauss(24)
            return at * (weights @ self._survival(at[0] * (points + 1) / 2, arm)) / 2
        if effect == "qte":
            log_time = np.zeros(at.size)
            for step in 8 * 0.5 ** np.arange(1, 20):
                log_time += np.where(self._survival(np.exp(log_time), arm) > 1 - at, step, -step)
            return np.exp(log_time)
        survival = self._survival(at, arm)
        return 1 - survival if effect == "dte" else -np.log(survival)
