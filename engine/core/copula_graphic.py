"""The weighted copula-graphic estimator of survival, and its influence function.

Rows are sorted by time, with events before censorings at a tie. A *position* k means "after the
first k rows", so the position of a time t is ``searchsorted(time, t, side="right")``. Rows run
along the last axis; leading axes, if any, hold separate sets of weights.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .arrays import Flags, Floats, Ints
from .copulas import Archimedean
from .errors import EstimationError


@dataclass(frozen=True, slots=True)
class Influence:
    """The influence of row i on survival at position k, in factors that need no rows-by-k array.

    IF_i(k) = weights[i] * ((own[i] if i < k else running[k]) - centre[k]) * scale[k]

    It is the exact derivative of survival as weight moves towards row i, times that row's weight.
    It sums to zero over the rows, and its sum of squares is the variance (Greenwood's, under
    independence).
    """

    weights: Floats  # (rows,), summing to 1
    own: Floats  # (stop,)
    running: Floats  # (stop + 1,)
    centre: Floats  # (stop + 1,)
    scale: Floats  # (stop + 1,): 1 / phi'(S), or 0 where S is 0 or 1

    def at(self, positions: Ints) -> Floats:
        """Return the influence on survival at each position, shape (rows, positions)."""
        passed = np.arange(self.weights.size)[:, None] < positions
        level = np.where(passed, self._padded(self.own)[:, None], self.running[positions])
        level -= self.centre[positions]
        level *= self.scale[positions]
        level *= self.weights[:, None]
        return level

    def of_sum(self, coefficients: Floats) -> Floats:
        """Return the influence on the sum over k of coefficients[k] * S[k], such as an area."""
        scaled = coefficients * self.scale
        from_later = np.cumsum(scaled[::-1])[::-1][1:]  # positions k > i
        up_to = np.cumsum(scaled * self.running)
        at_risk_part = np.full(self.weights.size, up_to[-1])
        at_risk_part[: self.own.size] = up_to[:-1]
        total = self._padded(self.own * from_later) + at_risk_part - scaled @ self.centre
        influence: Floats = self.weights * total
        return influence

    def _padded(self, values: Floats) -> Floats:
        return np.concatenate([values, np.zeros(self.weights.size - values.size)])


@dataclass(frozen=True, slots=True)
class CopulaGraphic:
    """A fitted curve, by position."""

    copula: Archimedean
    weights: Floats  # (..., rows), summing to 1
    event: Flags  # (..., stop): events that have weight
    remaining: Floats  # (..., stop + 1): weight still at risk, exactly 0 after the last row
    survival: Floats  # (..., stop + 1), starting at 1

    def influence(self) -> Influence:
        """Return the influence function of a single curve."""
        slope = self.copula.phi_prime(self.remaining)
        # An event that empties the risk set sends S to 0, where the influence is 0 anyway.
        slope[(self.remaining == 0) & ~np.isfinite(slope)] = 0.0
        _refuse_overflow(slope, self.event, self.copula)
        running = _cumulate_jumps(slope, self.event)
        with np.errstate(invalid="ignore"):
            centre = _cumulate_jumps(slope * self.remaining, self.event)
        own = running[:-1] - np.where(self.event, slope[:-1], 0.0)
        outer_slope = self.copula.phi_prime(self.survival)
        inside = (self.survival > 0) & (self.survival < 1) & (outer_slope != 0)
        scale = np.divide(1.0, outer_slope, out=np.zeros_like(outer_slope), where=inside)
        return Influence(self.weights, own, running, centre, scale)


def copula_graphic(
    weights: Floats, event: Flags, copula: Archimedean, *, stop: int | None = None
) -> CopulaGraphic:
    """Estimate survival when a known copula links the event and censoring times.

    Parameters
    ----------
    weights
        Non-negative, on any scale, with a positive sum.
    event
        Event flags of the sorted rows.
    stop
        Follow the curve only to this position. Later rows still count as at risk. The far tail
        is where steep generators overflow, so stop where the curve is no longer needed.

    Notes
    -----
    Equation (3.10) of Fan and Liu (2013); Kaplan-Meier under independence. With R_j the weight
    at risk after row j,

    .. math:: phi(S(k)) = sum over events j <= k of [phi(R_j) - phi(R_{j-1})].
    """
    n_rows = weights.shape[-1]
    stop = n_rows if stop is None else stop
    remaining = np.zeros((*weights.shape[:-1], n_rows + 1))
    np.cumsum(weights[..., ::-1], axis=-1, out=remaining[..., -2::-1])
    total = remaining[..., :1]
    weights, remaining = weights / total, remaining[..., : stop + 1] / total
    event = event[..., :stop] & (weights[..., :stop] > 0)
    generator = copula.phi(remaining)
    if not np.isfinite(generator[..., -1]).all():
        _refuse_overflow(np.where(remaining > 0, generator, 0.0), event, copula)
    accumulated = np.maximum(_cumulate_jumps(generator, event), 0.0)
    survival = np.where(accumulated > 0, np.clip(copula.phi_inverse(accumulated), 0, 1), 1.0)
    return CopulaGraphic(copula, weights, event, remaining, survival)


def _cumulate_jumps(values: Floats, event: Flags) -> Floats:
    """Sum the changes of ``values`` over the event rows up to each position."""
    jumps = np.zeros_like(values)
    np.subtract(values[..., 1:], values[..., :-1], out=jumps[..., 1:], where=event)
    np.cumsum(jumps, axis=-1, out=jumps)
    return jumps


def _refuse_overflow(values: Floats, event: Flags, copula: Archimedean) -> None:
    finite = np.isfinite(values)
    if (event & ~(finite[..., 1:] & finite[..., :-1])).any():
        raise EstimationError(
            f"the {copula.name} generator overflows at tau = {copula.tau:.3g} where few rows are "
            "left at risk. Lower tau, or use a family such as clayton, frank or gumbel.",
            key="copula",
        )
