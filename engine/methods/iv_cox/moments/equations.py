"""The estimating equations, as functions of θ = (b, β, gamma).

The baseline's increment in bin j is dΛ_j = the pilot's increment * exp(B_j'gamma). There a row has
x = exp(b'Z + β'X) dΛ_j, and its residual is -x if it survives and x / (e^x - 1) if it fails: the
score of grouped data, spread evenly over the bin's steps. With the weights of ``recensoring``,

    M_k = Σ_steps weight * residual * Σ_l p_l B_k(t_l),        R = Σ_k M_k,

and the equations are mean(h R) = 0, mean(X R) = 0 and mean(M) = penalty * D'D gamma, where D takes
first differences. Means are weighted, and no constant counts a repeated row twice, so that
whole weights give the estimates of repeated rows.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....core.arrays import Floats
from ....core.copulas import Archimedean
from .blocks import blocks_of
from .recensoring import Recensoring, Table
from .setting import Setting

_DIFFERENCE = 1e-5
_ROUGH_BLOCKS = 24  # of each group of nodes, spread evenly over the times at which rows leave
_NOTABLE_GROUP = 0.1  # of the events among rows that had a choice
_CERTAIN = 500.0  # a hazard whose exponential does not yet overflow


@dataclass(frozen=True, slots=True)
class Point:
    """The equations at one θ. Those solved come first, in the order of θ; then those tested."""

    theta: Floats
    residuals: Floats  # M, shape (terms, rows)
    values: Floats
    events_kept: float  # the share that bins and recensoring keep, among rows that had a choice


class Equations:
    def __init__(self, setting: Setting, copula: Archimedean | None) -> None:
        self.setting, self.recensoring, bins = setting, Recensoring(setting), setting.bins
        self.blocks = [
            list(blocks_of(nodes, bins, setting.knots, setting.censoring.under(copula), copula))
            for nodes in setting.nodes
        ]
        differences = np.diff(np.eye(len(setting.basis.T)), axis=0)
        self.penalty = setting.penalty * differences.T @ differences
        self._events = _events_by_step(setting)

    def at(self, theta: Floats) -> Point:
        tables = self.recensoring.tables(theta)
        residuals = self._residuals(theta, tables)
        kept = sum(float(t.taper @ share) for t, share in zip(tables, self._events, strict=True))
        values = self.setting.conditions.means(residuals)
        values[self.setting.baseline] -= self.penalty @ theta[self.setting.baseline]
        return Point(theta, residuals, values, kept)

    def least_kept(self, theta: Floats) -> float:
        """Return the least share of its events that a treatment keeps: that of highest hazard."""
        groups = zip(self.recensoring.tables(theta), self._events, strict=True)
        notable = _NOTABLE_GROUP * self._events.sum()
        kept = (float(t.taper @ own / own.sum()) for t, own in groups if own.sum() > notable)
        return min(kept, default=1.0)

    def jacobian(self, point: Point, *, may_be_rough: bool = False) -> Floats:
        """Return the derivatives of all equations by θ, as forward differences.

        β moves only each row's own risk, so one evaluation gives all its columns. A rough Jacobian
        of a large sample rests on some of its blocks: enough to steer a search, whose root it
        does not change.
        """
        setting, theta, conditions = self.setting, point.theta, self.setting.conditions
        is_thinned = may_be_rough and max(map(len, self.blocks)) >= 2 * _ROUGH_BLOCKS
        tables = self.recensoring.tables(theta)
        base = self._residuals(theta, tables, is_thinned) if is_thinned else point.residuals
        jacobian = np.empty((point.values.size, theta.size))
        if (covariates := setting.regressors.covariates).size:
            riskier = self._residuals(theta, tables, is_thinned, _DIFFERENCE)
            jacobian[:, setting.slopes] = conditions.products(riskier - base, covariates)
        places, means = np.arange(theta.size), conditions.means(base)
        for place in (*places[setting.effects], *places[setting.baseline]):
            moved = theta + _DIFFERENCE * (places == place)
            residuals = self._residuals(moved, self.recensoring.tables(moved), is_thinned)
            jacobian[:, place] = conditions.means(residuals) - means
        jacobian /= _DIFFERENCE
        jacobian[setting.baseline, setting.baseline] -= self.penalty
        return jacobian

    def _residuals(
        self,
        theta: Floats,
        tables: list[Table],
        is_thinned: bool = False,
        log_risk_shift: float = 0.0,
    ) -> Floats:
        setting, increments = self.setting, self.setting.increments(theta)
        risk = np.exp(setting.structural @ theta[: setting.baseline.start] + log_risk_shift)
        residuals = np.zeros((len(self.penalty), risk.size))
        for table, blocks in zip(tables, self.blocks, strict=True):
            stride = max(len(blocks) // _ROUGH_BLOCKS, 1) if is_thinned else 1
            for block in blocks[stride // 2 :: stride]:
                own = risk[block.rows]
                weights = table.weights(block, own)
                # A survivor's residual is -x, so a failure's is that times -1 / (e^x - 1).
                exposure = own[block.failure_rows] * increments[block.failure_bins]
                weights.reshape(-1)[block.failures] /= -np.expm1(np.minimum(exposure, _CERTAIN))
                residuals[:, block.rows] = table.integrate(block, weights) * (-stride * own)
        return residuals


def _events_by_step(setting: Setting) -> Floats:
    """Return the share of the events in each group of nodes and step.

    Rows without a choice are never recensored, and cannot identify an effect once all the others
    are. So they are left out, unless there are no other events.
    """
    bins, shares = setting.bins, setting.regressors.shares
    chose = [not each.is_certain and bins.failed[each.rows].any() for each in setting.nodes]
    by_bin, total = np.zeros((len(chose), bins.count)), 0.0
    for group in (at for at, has_chosen in enumerate(chose) if has_chosen or not any(chose)):
        rows = setting.nodes[group].rows
        failed = rows[bins.failed[rows]]
        by_bin[group] = np.bincount(bins.n_entered[failed] - 1, shares[failed], bins.count)
        total += float(shares[rows] @ setting.event[rows])
    by_step: Floats = (by_bin / np.bincount(bins.step_bin) / total)[:, bins.step_bin]
    return by_step
