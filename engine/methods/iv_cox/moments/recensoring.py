"""The weight of a row's residual at each step, at given parameters.

Given (W, X), rows at the same value of E stand at different times if their treatments differ, and
so have different chances of being uncensored. A row at baseline value Λ would have the same E at
Λ_l = Λ exp(b'(Z - z_l)) under node l; call that time t_l. Its weight is

    taper * c(t; Z) / Σ_l p_l c(t_l; z_l).

The taper recensors: it falls to 0 as the first Λ_l reaches the end of follow-up, so that a value
of E is used only if it could have been seen under every treatment that the row could have had.
Between steps B is linear in Λ, and the nodes' c is linear in B, so the weight is continuous in θ.

*Follow-up that ends early* for some values of (W, X), as for late entrants when the instrument is
calendar time. Their c then soars, and a line to its value at the last peak of B would cut the
weight off in a jump, and far too soon. So c is then interpolated from each bin to the next.

*Whole periods.* A failure's place within its bin is imputed from the model, although among those
who chose a treatment E is not exponential. The error is of second order in the bin's hazard, and
matters in long periods. It vanishes if a row's moment depends on E only through the bin that E
falls in under the node of highest hazard, whose bins are the longest on the scale of E. That holds
if taper and B are constant over each such bin, and the weight is tilted by exp(E) within it.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....core.arrays import Floats
from .blocks import Block
from .setting import Setting

_TAPER = 0.3  # the last share of the follow-up, on the scale of Λ, over which weights fall to 0


@dataclass(frozen=True, slots=True)
class Table:
    """What the rows of one ``Nodes`` share, by step."""

    hats: Floats  # that interpolate c at t_l, shape (knots * nodes, steps)
    taper: Floats
    integrand: Floats  # B_k(t_l) * taper * dΛ, shape (terms * nodes, steps)
    tilt: tuple[Floats, Floats] | None  # Λ to the end of the longest bin, and half its length

    def weights(self, block: Block, risk: Floats) -> Floats:
        """Return the weights before the taper, shape (steps, rows)."""
        if block.node_weights is None:
            return block.weight.copy()
        steps = slice(len(block.weight))
        weights = self.hats[:, steps].T @ block.node_weights
        np.divide(block.weight, weights, out=weights)
        if self.tilt is not None:
            to_end, half = (np.outer(each[steps], risk) for each in self.tilt)
            weights *= np.exp(-to_end) * (1 + half)  # the second factor keeps the mean near 1
        return weights

    def integrate(self, block: Block, weights: Floats) -> Floats:
        """Sum weights * taper * dΛ * Σ_l p_l B_k(t_l) over the steps; shape (terms, rows)."""
        sums = (self.integrand[:, : len(weights)] @ weights).reshape(-1, *block.chances.shape)
        totals: Floats = np.einsum("klr,lr->kr", sums, block.chances)
        return totals


class Recensoring:
    """Makes the tables of all the groups of nodes at once."""

    def __init__(self, setting: Setting) -> None:
        self.setting, self.step_bin = setting, setting.bins.step_bin
        self.steps_in_bin = np.bincount(self.step_bin)[self.step_bin]
        self.last_step = setting.bins.first_step[1:][self.step_bin] - 1
        self.basis = setting.basis[self.step_bin].T.copy()
        self.offsets = np.vstack([each.offsets for each in setting.nodes])
        self.last_bin = np.concatenate([each.n_followed for each in setting.nodes]) - 1
        self.n_nodes = np.array([len(each.offsets) for each in setting.nodes])
        self.first_node = np.cumsum(self.n_nodes) - self.n_nodes

    def tables(self, theta: Floats) -> list[Table]:
        by_bin = self.setting.increments(theta)
        increments, bin_ends = by_bin[self.step_bin] / self.steps_in_bin, np.cumsum(by_bin)
        middles = np.cumsum(increments) - increments / 2
        stretch = np.exp(-self.offsets @ theta[self.setting.effects])
        end = np.minimum.reduceat(bin_ends[self.last_bin] / stretch, self.first_node)[:, None]
        at = reach = np.broadcast_to(middles, (end.size, middles.size))
        tilts: list[tuple[Floats, Floats] | None] = [None] * end.size
        if self.setting.by_whole_periods:
            least = np.minimum.reduceat(stretch, self.first_node)[:, None]
            ends, halves = bin_ends[self.step_bin], by_bin[self.step_bin] / 2
            at, reach, to_end, half = (
                np.interp(least * middles, middles, each) / least
                for each in (ends - halves, middles[self.last_step], ends - middles, halves)
            )
            tilts = list(zip(to_end, half, strict=True))
        taper = np.minimum(np.maximum((1 - reach / end) / _TAPER, 0.0), 1.0)
        taper *= taper * (3 - 2 * taper)  # without kinks, which would make the Jacobian jump
        taper[self.n_nodes == 1] = 1.0
        moved = stretch[:, None] * at.repeat(self.n_nodes, axis=0)
        hats = bases = np.array([np.interp(moved, middles, each) for each in self.basis])
        if self.setting.some_end_early:
            in_bin = np.equal.outer(self.setting.knots, self.step_bin)
            hats = np.array([np.interp(moved, middles, each) for each in in_bin])
        tables = []
        for group, (first, count) in enumerate(zip(self.first_node, self.n_nodes, strict=True)):
            own, own_hats = (
                each[:, first : first + count].reshape(-1, middles.size) for each in (bases, hats)
            )
            integrand = own * (taper[group] * increments)
            tables.append(Table(own_hats, taper[group], integrand, tilts[group]))
        return tables
