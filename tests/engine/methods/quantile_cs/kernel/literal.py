"""Slow versions written straight from the formulas, for one continuous and one 0/1 covariate.

They share no code with the engine. Influence values are numerical derivatives.
"""

import numpy as np
from scipy.stats import rankdata


def clayton(tau):
    a = 2 * tau / (1 - tau)
    if tau == 0:
        return (lambda u: -np.log(u)), (lambda s: np.exp(-s))
    return (lambda u: (u**-a - 1) / a), (lambda s: (1 + a * s) ** (-1 / a))


def cdf_after(weights, event, k, tau):
    """(3.10) after the first k sorted rows, for each line of weights."""
    phi, inverse = clayton(tau)
    left = np.cumsum(weights[..., ::-1], axis=-1)[..., ::-1]
    rows = np.flatnonzero(event[:k])
    return 1 - inverse((phi(left[..., rows + 1]) - phi(left[..., rows])).sum(axis=-1))


def influence(weights, event, k, tau, step=1e-6):
    """The derivative of F as weight moves towards each row."""
    towards = np.eye(weights.size) - weights
    up, down = (cdf_after(weights + s * towards, event, k, tau) for s in (step, -step))
    return (up - down) / (2 * step)


def bisquare(u):
    return 15 / 16 * (1 - u**2) ** 2 * (abs(u) < 1)


class Recommended:
    """Nodes, centroids, detrending, horizons and variances of the recommended variant."""

    def __init__(self, frame, q, tau):
        self.q, self.tau, n = q, tau, len(frame)
        design = np.column_stack([np.ones(n), frame.x1, frame.d1])
        ranks, bandwidth = (rankdata(frame.x1) - 0.5) / n, 1.5 * n**-0.25
        kernels = [
            bisquare((ranks - (j + 0.5) / 9) / bandwidth) * (design[:, 2] == cell)
            for cell in (0, 1)
            for j in range(9)
        ]
        weights = np.array([kernel / kernel.sum() for kernel in kernels])
        weights = weights[1 / (weights**2).sum(axis=1) > 20]
        self.sizes, self.points = 1 / (weights**2).sum(axis=1), weights @ design
        self.trend = np.zeros(3)
        for _ in range(2):
            self._sort(frame, design, weights)
            ks = [self._quantile_position(g, 0) for g in range(len(weights))]
            reached = [g for g, k in enumerate(ks) if self._cdf(g, k, 0) >= q]
            root = np.sqrt(self.sizes[reached])
            values = np.array([self.time[ks[g] - 1] for g in reached])
            self.trend += np.linalg.lstsq(self.points[reached] * root[:, None], values * root)[0]
        self._sort(frame, design, weights)
        scores = np.array(
            [
                w * influence(w, self.event, self._quantile_position(g, tau), tau)
                for g, w in enumerate(self.weights)
            ]
        )
        self.variances = np.maximum((scores**2).sum(axis=1), q * (1 - q) / self.sizes)
        self.unit_scores = scores / np.linalg.norm(scores, axis=1, keepdims=True)

    def _sort(self, frame, design, weights):
        residual = frame.time.to_numpy() - design @ self.trend
        order = np.lexsort((-frame.event.to_numpy(), residual))
        self.time, self.event = residual[order], frame.event.to_numpy()[order] == 1
        self.weights = weights[:, order]
        left = 1 - np.cumsum(self.weights, axis=1)
        self.horizons = (self.sizes[:, None] * left >= 3).sum(axis=1)

    def _cdf(self, g, k, tau):
        return cdf_after(self.weights[g], self.event, k, tau)

    def _quantile_position(self, g, tau):
        positions = range(self.horizons[g] + 1)
        return next((k for k in positions if self._cdf(g, k, tau) >= self.q), self.horizons[g])

    def statistic(self, beta):
        total = 0.0
        for g, point in enumerate(self.points):
            k = (self.time <= point @ (beta - self.trend)).sum()
            cdf = self._cdf(g, min(k, self.horizons[g]), self.tau)
            cdf = max(cdf, self.q) if k > self.horizons[g] else cdf
            total += (cdf - self.q) ** 2 / self.variances[g]
        return total

    def null_draws(self, draws, rng):
        """The multiplier bootstrap, with one multiplier per row."""
        return ((self.unit_scores @ rng.standard_normal((self.time.size, draws))) ** 2).sum(axis=0)


def paper_statistics(frame, beta, q, tau, multipliers):
    """Return T_n of (3.2), the absolute value of (3.17), and T* for each column of multipliers."""
    frame = frame.sort_values("time")
    time, event, x, d = (frame[name].to_numpy() for name in ("time", "event", "x1", "d1"))
    n, dx = len(frame), 0.05
    h, smoothing = 2 * n**-0.25, n**-0.5
    value = drift = spread = draws = 0.0
    for cell in (0, 1):
        for u in 0.125 + dx * np.arange(16):
            kernel = bisquare(((x - x.min()) / np.ptp(x) - u) / h) / h
            kernel *= np.where(d == cell, 1 - smoothing, smoothing)
            density, weights = kernel.mean(), kernel / kernel.sum()
            k = (time <= beta @ [1, x.min() + u * np.ptp(x), cell]).sum()
            c = influence(weights, event == 1, k, tau)
            value += (cdf_after(weights, event == 1, k, tau) - q) ** 2 * density**2 * dx
            drift += 5 / 7 / (n * h) * (weights @ c**2) * density * dx
            spread += 2 * 0.516414 * (weights @ c**2) ** 2 * density**2 * dx
            draws += ((kernel * c) @ multipliers / n) ** 2 * dx
    return value, n * h**0.5 * abs(value - drift) / spread**0.5, draws
