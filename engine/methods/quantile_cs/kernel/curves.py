"""Each node's distribution function of the detrended times, followed to the node's horizon."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Flags, Floats, Ints
from ....core.copula_graphic import copula_graphic
from ....core.copulas import INDEPENDENCE, Archimedean
from .inputs import Regression, has_full_rank, least_squares
from .nodes import ROUNDING, Layout, Node


@dataclass(frozen=True, slots=True)
class Local:
    """A node's rows, sorted by detrended time. None of this depends on the copula."""

    node: Node
    order: Ints  # positions in ``node.rows``
    weights: Floats
    event: Flags
    stop: int  # rows before the horizon
    positions: Ints  # 0, then the position after each distinct event time up to ``stop``
    starts: Floats  # -inf, those event times, and last the horizon


@dataclass(frozen=True, slots=True)
class Curve:
    """F(y) at one node for one copula: ``cdf[k]`` holds from ``starts[k]`` to the next start.

    Beyond the horizon F is only known to be no lower than before, so the last value is the one
    most favourable to the model: q, unless F has passed it already.
    """

    starts: Floats
    cdf: Floats
    quantile: float  # the first time at which F reaches q; the horizon if it does not
    reached: bool
    std_error: float  # of F at ``quantile``

    @property
    def horizon(self) -> float:
        return float(self.starts[-1])

    def at(self, times: Floats) -> Floats:
        return self.cdf[self.starts.searchsorted(times, side="right") - 1]

    def first_time(self, level: float, otherwise: float) -> float:
        """Return when F reaches a level, or ``otherwise`` if not before the horizon."""
        piece = self.cdf[:-1].searchsorted(level - ROUNDING)
        return float(self.starts[piece]) if piece < self.cdf.size - 1 else otherwise


@dataclass(frozen=True, slots=True)
class Detrended:
    """The nodes' rows once ``trend`` has been taken out of the times."""

    trend: Floats
    locals: tuple[Local, ...]
    complete: bool  # false if a pass had too few nodes that reach the quantile


def detrend(
    regression: Regression, layout: Layout, q: float, *, passes: int, min_at_risk: float
) -> Detrended:
    """Remove the linear trend, so that a steep slope does not blur each node's distribution."""
    trend = np.zeros(regression.n_terms)
    for _ in range(passes if regression.continuous else 0):
        locals_ = localise(regression, layout, trend, min_at_risk)
        step = independence_line(locals_, layout.points, q)
        if step is None:
            return Detrended(trend, locals_, complete=False)
        trend = trend + step
    return Detrended(trend, localise(regression, layout, trend, min_at_risk), complete=True)


def localise(
    regression: Regression, layout: Layout, trend: Floats, min_at_risk: float
) -> tuple[Local, ...]:
    """Sort each node's rows by time less the trend, and find its horizon."""
    residual = regression.time.copy()
    # Column by column: a matrix product may round equal rows differently, and break their tie.
    for column, coefficient in zip(regression.regressors.T, trend, strict=True):
        residual -= column * coefficient
    return tuple(_local(node, residual, regression.event, min_at_risk) for node in layout.nodes)


def _local(node: Node, residual: Floats, all_events: Flags, min_at_risk: float) -> Local:
    time, event = residual[node.rows], all_events[node.rows]
    order = np.lexsort((~event, time))
    time, event, weights = time[order], event[order], node.weights[order]
    left_after = np.cumsum(weights[:0:-1])
    stop = int(np.count_nonzero(node.size * left_after >= min_at_risk - ROUNDING))
    event_rows = np.flatnonzero(event[:stop])
    last_of_tie = event_rows[np.diff(time[event_rows], append=np.inf) > 0]
    positions = np.concatenate([[0], last_of_tie + 1])
    starts = np.concatenate([[-np.inf], time[last_of_tie], time[stop : stop + 1]])
    return Local(node, order, weights, event, stop, positions, starts)


def independence_line(locals_: Sequence[Local], points: Floats, q: float) -> Floats | None:
    """Regress the nodes' Kaplan-Meier q-quantiles on their points, weighting by size.

    Returns ``None`` if the nodes that reach q cannot tell the coefficients apart.
    """
    quantiles = np.full(len(locals_), np.nan)
    for index, local in enumerate(locals_):
        fit = copula_graphic(local.weights, local.event, INDEPENDENCE, stop=local.stop)
        passed = np.flatnonzero(1 - fit.survival[local.positions] >= _just_under(q))
        if passed.size:
            quantiles[index] = local.starts[passed[0]]
    reached = np.isfinite(quantiles)
    if not has_full_rank(points[reached]):
        return None
    sizes = np.array([local.node.size for local in locals_])
    return least_squares(points[reached], quantiles[reached], sizes[reached])


def _just_under(q: float) -> float:
    """Allow for rounding, but stay above 0, which F reaches at a time of -inf."""
    return max(q - ROUNDING, q / 2)


def fit_curve(local: Local, copula: Archimedean, q: float) -> tuple[Curve, Floats]:
    """Return a node's curve, and each row's influence on it scaled to unit length.

    The variance is taken at the node's own q-quantile, where the model puts it, so it does not
    depend on the coefficients. It is never below that of uncensored data, q (1 - q) / size.
    """
    fit = copula_graphic(local.weights, local.event, copula, stop=local.stop)
    cdf = 1 - fit.survival[local.positions]
    piece = int(cdf.searchsorted(_just_under(q)))
    reached = piece < cdf.size
    influence = np.empty(local.weights.size)
    influence[local.order] = fit.influence().at(local.positions[[min(piece, cdf.size - 1)]])[:, 0]
    length = float(np.sqrt(influence @ influence))
    std_error = max(length, (q * (1 - q) / local.node.size) ** 0.5)
    cdf = np.concatenate([cdf, [max(cdf[-1], q)]])
    curve = Curve(local.starts, cdf, float(local.starts[piece]), reached, std_error)
    return curve, influence / length if length > 0 else influence


def is_coarse(regression: Regression, node: Node, curve: Curve, trend: Floats) -> bool:
    """Say whether events tied at the node's quantile move F by over two standard errors."""
    is_event = regression.event[node.rows]
    if not curve.reached or not is_event.any():
        return False
    times = regression.time[node.rows[is_event]]
    tied = times == times[np.abs(times - curve.quantile - node.point @ trend).argmin()]
    return bool(tied.sum() > 1 and node.weights[is_event][tied].sum() > 2 * curve.std_error)
