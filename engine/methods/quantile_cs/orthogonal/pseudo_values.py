"""Each row's pseudo-value P(t), whose mean given the covariates is F(t | x).

P is the working models' copula-graphic curve plus the row's own influence on it, so an error in
those models matters only to second order. Without censoring, P(t) is 1 if the row's time is at
most t and 0 otherwise, at every knot.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ....core.arrays import Floats, Ints
from ....core.copulas import Archimedean
from ....core.generators import FAMILIES
from ....core.row_curves import row_curves
from .bins import Bins, Knots, Ramps
from .hazards import Hazard, row_blocks
from .inputs import ADMINISTRATIVE, DROP_OUT, EVENT

_MAX_HAZARD = 14.0  # cumulative
_BLOCK_ROWS = 2048

Curves = tuple[Floats, Floats, Floats]


@dataclass(frozen=True, slots=True)
class Block:
    """What does not depend on the copula, for some rows. Arrays are (bins, rows)."""

    rows: slice
    hazard: Floats  # -log m, where m is the chance of neither event nor drop-out; at the knots
    event_share: Floats  # pi: the event's share of those two hazards in the bin
    followed: Floats  # G m, where G is the chance of no administrative censoring; at bins' ends
    residual: Floats  # J: the row's influence on -log m, at the knots
    last_bin: Ints  # (rows,)
    surprise: Floats  # (rows,): its influence on pi, in its last bin


@dataclass(frozen=True, slots=True)
class PseudoValues:
    """Arrays of shape (knots, n), joined linearly between the knots.

    But in the bin of a row's event, P makes its whole leap when the event happens. The outer bins
    are wide, and a straight line across them would bias the slopes of unbounded covariates.
    """

    knots: Knots
    values: Floats  # P
    areas: Floats  # its running integral
    model_cdf: NDArray[np.float32]  # the working models' own F(t | x)
    chance_seen: NDArray[np.float32]  # O: that an event at t would be seen
    horizon: Ints  # (n,): the last knot at which that chance is large enough to use P
    leaps: Floats  # (n,): the change in P over the bin of the row's event; 0 if it has none
    bin_ramps: Ramps  # across that bin
    event_ramps: Ramps

    @property
    def n(self) -> int:
        return self.horizon.size

    def chance_seen_at(self, times: Floats) -> Floats:
        """Nothing is seen after the last knot."""
        bins, lived = self.knots.locate(times)
        index, share = bins * self.n + np.arange(self.n), lived / self.knots.widths.take(bins)
        before, after = self.chance_seen.take(index), self.chance_seen.take(index + self.n)
        return np.where(times <= self.knots.times[-1], before * (1 - share) + after * share, 0.0)

    def model_quantile(self, level: float) -> tuple[Floats, Floats]:
        """Return when each model curve reaches a level, and that level.

        A curve that falls short gives its highest value before the horizon, and when it got there.
        """
        cdf, each = self.model_cdf, np.arange(self.n)
        reached = np.minimum(cdf.take(self.horizon * self.n + each), np.float32(level))
        is_below = (cdf[1:] < reached).view(np.uint8)  # bytes are summed several times faster
        bins = is_below.sum(axis=0, dtype=np.min_scalar_type(len(cdf))).astype(np.int64)
        index = bins * self.n + each
        before, after = cdf.take(index), cdf.take(index + self.n)
        share = (reached - before) / np.maximum(after - before, np.float32(1e-30))
        return self.knots.times[bins] + share * self.knots.widths[bins], reached.astype(np.float64)

    def averaged(self, times: Floats, half_width: float, slope: float) -> tuple[Floats, Floats]:
        """Return the mean of P over times +- half_width, and its derivative.

        After a row's horizon, P goes on as a line of this slope. That only steers the solver:
        such rows end with no weight.
        """
        ends = times + np.array([[-half_width], [half_width]])
        within = np.minimum(ends, self.knots.times.take(self.horizon))
        bins, lived = self.knots.locate(within)
        index, beyond = bins * self.n + np.arange(self.n), ends - within
        before = self.values.take(index)
        rise = (self.values.take(index + self.n) - before) * lived / self.knots.widths.take(bins)
        area = self.areas.take(index) + lived * (before + rise / 2)
        (step, step_area), (line, line_area) = (
            self.event_ramps.at(within),
            self.bin_ramps.at(within),
        )
        value = before + rise + self.leaps * (step - line)
        area += self.leaps * (step_area - line_area)
        area += beyond * (value + slope / 2 * beyond)
        value += slope * beyond
        return (area[1] - area[0]) / (2 * half_width), (value[1] - value[0]) / (2 * half_width)


def copula_free_blocks(hazards: dict[int, Hazard], bins: Bins) -> Iterator[Block]:
    """J is the cumulative sum of j / (m at the bin's start * G at mid-bin).

    j is 1 in the bin where the row has its event or drops out, and otherwise
    1 - exp(hazard * exposure), which has mean zero when the hazard is constant in the bin.
    """
    for rows in row_blocks(bins.cause.size, _BLOCK_ROWS):
        event = hazards[EVENT].over_bins(rows)
        total = event + hazards[DROP_OUT].over_bins(rows)
        event_share = np.divide(event, total, out=np.zeros_like(total), where=total > 0)
        hazard = _cumulate(total)
        staying = np.exp(-hazard)
        uncensored = np.exp(-_cumulate(hazards[ADMINISTRATIVE].over_bins(rows)))
        inverse_chance = 1 / (staying[:-1] * np.sqrt(uncensored[:-1] * uncensored[1:]))

        cause, last_bin = bins.cause[rows], bins.last_bin[rows]
        last, fails = (last_bin, np.arange(cause.size)), (cause == EVENT) | (cause == DROP_OUT)
        last_step = hazard[1:][last] - hazard[last]
        jumps = (1 - staying[:-1] / staying[1:]) * (np.arange(bins.count)[:, None] < last_bin)
        jumps[last] = np.where(fails, 1.0, -np.expm1(last_step * bins.share[rows]))
        residual = np.zeros_like(hazard)
        np.cumsum(jumps * inverse_chance, axis=0, out=residual[1:])
        surprise = fails * ((cause == EVENT) - event_share[last]) * inverse_chance[last]
        surprise /= np.maximum(-np.expm1(-last_step), 1e-12)
        followed = (staying * uncensored)[1:]
        yield Block(rows, hazard, event_share, followed, residual, last_bin, surprise)


def _cumulate(hazard: Floats) -> Floats:
    """Return the capped cumulative hazard at the knots."""
    cumulative = np.zeros((len(hazard) + 1, hazard.shape[1]))
    np.cumsum(hazard, axis=0, out=cumulative[1:])
    return np.minimum(cumulative, _MAX_HAZARD, out=cumulative)


def pseudo_values(
    blocks: Iterable[Block], bins: Bins, copula: Archimedean, min_chance: float
) -> PseudoValues:
    """A row's horizon is the last knot at which O is at least ``min_chance``.

    It is not the first at which O is lower, since O can rise again once drop-out slows.
    """
    shape = (bins.count + 1, bins.cause.size)
    values, areas = np.zeros(shape), np.zeros(shape)
    model_cdf, chance_seen = np.zeros(shape, np.float32), np.ones(shape, np.float32)
    horizon, half_widths = np.zeros(shape[1], np.int64), (bins.knots.widths / 2).tolist()
    curves = clayton_at_knots if copula.formulas is FAMILIES["clayton"] else at_knots
    for block in blocks:
        rows, before, area = block.rows, values[0, block.rows], areas[0, block.rows]
        for knot, (cdf, value, chance) in enumerate(curves(block, copula), start=1):
            model_cdf[knot, rows], values[knot, rows], chance_seen[knot, rows] = cdf, value, chance
            area = np.add(area, (before + value) * half_widths[knot - 1], out=areas[knot, rows])
            before = value
            np.putmask(horizon[rows], chance >= min_chance, knot)
    last, each = bins.last_bin, np.arange(shape[1])
    leaps = np.where(bins.cause == EVENT, values[last + 1, each] - values[last, each], 0.0)
    ramps = Ramps(bins.knots.times[last], bins.knots.widths[last]), bins.event_ramps
    return PseudoValues(bins.knots, values, areas, model_cdf, chance_seen, horizon, leaps, *ramps)


def at_knots(block: Block, copula: Archimedean) -> Iterator[Curves]:
    """Yield 1 - S, P and O at the end of each bin.

    With psi(u) = -u phi'(u), and Delta the change over a bin::

        phi(S) = cumulative sum of pi Delta phi(m)
        I = cumulative sum of pi Delta(psi(m) J), plus the row's influence through pi
        P = 1 - S + I S / psi(S)
        O = min(1, G m psi(S) / (S psi(m)))
    """
    curves = row_curves(block.hazard[:-1], block.hazard[1:], copula, block.event_share)
    terms = curves.slope_after * block.residual[1:] - curves.slope_before * block.residual[:-1]
    terms *= block.event_share
    last = (block.last_bin, np.arange(block.last_bin.size))
    terms[last] += block.surprise * curves.jump[last]
    cdf = 1 - curves.survival
    chance = block.followed / np.maximum(curves.survival * curves.slope_after, block.followed)
    return zip(cdf, cdf + curves.accumulate(terms) * curves.survival, chance, strict=True)


def clayton_at_knots(block: Block, copula: Archimedean) -> Iterator[Curves]:
    """Do the same in a third of the time for the default family, where psi = 1 + theta phi."""
    theta, n = copula.theta, block.last_bin.size
    psi_before, scaled_before, psi_of_curve, influence = (
        np.ones(n),
        np.zeros(n),
        np.ones(n),
        np.zeros(n),
    )
    by_last_bin = np.argsort(block.last_bin, kind="stable")
    ends = block.last_bin[by_last_bin].searchsorted(np.arange(len(block.hazard))).tolist()
    for g, share in enumerate(block.event_share):
        psi = np.exp(theta * block.hazard[g + 1])
        rise, scaled = psi - psi_before, psi * block.residual[g + 1]
        psi_of_curve += share * rise
        influence += share * (scaled - scaled_before)
        ending = by_last_bin[ends[g] : ends[g + 1]]
        influence[ending] += block.surprise[ending] * rise[ending] / theta
        survival = np.exp(np.log(psi_of_curve) * (-1 / theta))
        ratio, cdf, followed = survival / psi_of_curve, 1 - survival, block.followed[g]
        yield cdf, cdf + influence * ratio, followed / np.maximum(ratio * psi, followed)
        psi_before, scaled_before = psi, scaled
