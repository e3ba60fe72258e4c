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
        peaks = setting.basis.argmax(axis=0)
        self.blocks = [
            list(blocks_of(nodes, bins, peaks, setting.censoring, copula))
            for nodes in setting.nodes
        ]
        differences = np.diff(np.eye(peaks.size), axis=0)
        self.penalty = setting.penalty * differences.T @ differences
        self._events = _events_by_step(setting)

    def at(self, theta: Floats) -> Point:
        tables = self.recensoring.tables(theta)
        residuals = self._residuals(theta, tables)
        kept = sum(float(t.taper @ share) for t, share in zip(tables, self._events, strict=True))
        values = self.setting.conditions.means(residuals)
        values[self.setting.baseline] -= self.penalty @ theta[self.setting.baseline]
        return Point(theta, residuals, values, kept)

    def jacobian(self, point: Point) -> Floats:
        """Return the derivatives of all equations by θ, as forward differences.

        β moves only each row's own risk, so one evaluation gives all its columns.
        """
        setting, theta = self.setting, point.theta
        jacobian = np.empty((point.values.size, theta.size))
        covariates = setting.regressors.covariates
        if covariates.size:
            riskier = self._residuals(theta, self.recensoring.tables(theta), _DIFFERENCE)
            slopes = (riskier - point.residuals) / _DIFFERENCE
            jacobian[:, setting.slopes] = setting.conditions.products(slopes, covariates)
        places = np.arange(theta.size)
        for place in (*places[setting.effects], *places[setting.baseline]):
            moved = self.at(theta + _DIFFERENCE * (places == place))
            jacobian[:, place] = (moved.values - point.values) / _DIFFERENCE
        return jacobian

    def _residuals(self, theta: Floats, tables: list[Table], log_risk_shift: float = 0.0) -> Floats:
        setting = self.setting
        risk = np.exp(setting.structural @ theta[: setting.baseline.start] + log_risk_shift)
        # A survivor's residual is -x, so a failure's is that times -1 / (e^x - 1).
        with np.errstate(over="ignore"):
            failing = -1 / np.expm1(risk * setting.increments(theta)[setting.bins.n_entered - 1])
        residuals = np.zeros((len(self.penalty), risk.size))
        for table, blocks in zip(tables, self.blocks, strict=True):
            for block in blocks:
                weights = table.weights(block, risk)
                weights.reshape(-1)[block.failures] *= failing[block.failure_rows]
                residuals[:, block.rows] = table.integrate(block, weights)
        residuals *= -risk
        return residuals


def _events_by_step(setting: Setting) -> Floats:
    """Return the share of the events in each group of nodes and step.

    Rows without a choice are never recensored, and cannot identify an effect once all the others
    are. So they are left out, unless there are no other events.
    """
    bins, shares = setting.bins, setting.regressors.shares
    chose = [not each.is_certain and bins.failed[each.rows].any() for each in setting.nodes]
    by_bin, total = np.zeros((len(chose), bins.count)), 0.0
    for group in np.flatnonzero(chose if any(chose) else np.ones(len(chose))):
        rows = setting.nodes[group].rows
        failed = rows[bins.failed[rows]]
        by_bin[group] = np.bincount(bins.n_entered[failed] - 1, shares[failed], bins.count)
        total += shares[rows] @ setting.event[rows]
    by_step: Floats = (by_bin / np.bincount(bins.step_bin) / total)[:, bins.step_bin]
    return by_step
