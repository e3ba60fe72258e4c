"""From rows' influences to standard errors, tests, uniform bands and Imbens-Manski intervals.

A row's *influence* is its term in the linear expansion of an estimate: it includes the row's
sampling weight, and the influences sum to about 0. Their sum of squares is the variance. With G
clusters they are added up within clusters first, the variance is multiplied by G / (G - 1), and
critical values are Student's on G - 1 degrees of freedom.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from .arrays import Floats, Ints
from .resampling import bootstrap_counts, gaussian_draws, simulated_critical_value

_NORMAL = NormalDist()


@dataclass(frozen=True, slots=True)
class Sampling:
    """How the rows were drawn. Build it with ``of``."""

    weights: Floats  # positive, and scaled to sum to the effective sample size
    cluster: Ints | None  # codes from 0, all of which occur

    @classmethod
    def of(cls, n: int, weights: Floats | None = None, cluster: Ints | None = None) -> Sampling:
        if weights is None:
            return cls(np.ones(n), cluster)
        relative = weights / weights.max()
        return cls(relative * (effective_size(relative) / relative.sum()), cluster)

    @property
    def n_units(self) -> int:
        """The number of independent units: clusters, or else rows."""
        return self.weights.size if self.cluster is None else int(self.cluster.max()) + 1

    @property
    def df(self) -> float:
        """Degrees of freedom of a standard error; infinite without clusters."""
        return math.inf if self.cluster is None else self.n_units - 1

    def totals(self, influence: Floats) -> Floats:
        """Add up influences of shape (rows, estimates) within each unit."""
        if self.cluster is None:
            return influence
        sums = InfluenceSums(self, influence.shape[1])
        sums.add(influence)
        return sums.totals

    def covariance(self, influence: Floats) -> Floats:
        """Return the covariance of estimates from influences of shape (rows, estimates)."""
        sums = InfluenceSums(self, influence.shape[1])
        sums.add(influence)
        return sums.covariance()

    def std_errors(self, influence: Floats) -> Floats:
        totals = self.totals(influence)
        errors: Floats = np.sqrt(np.einsum("ij,ij->j", totals, totals) * (1 + 1 / self.df))
        return errors

    def bootstrap_counts(self, rng: np.random.Generator) -> Floats:
        """Return how often each row is drawn in one resample of whole units."""
        counts = bootstrap_counts(rng, self.n_units)
        return counts if self.cluster is None else counts[self.cluster]


class InfluenceSums:
    """Gathers a covariance from blocks of rows, so that no array of all rows need exist."""

    def __init__(self, sampling: Sampling, n_estimates: int) -> None:
        self.sampling = sampling
        height = n_estimates if sampling.cluster is None else sampling.n_units
        self.totals = np.zeros((height, n_estimates))  # cross products, or sums by cluster

    def add(self, influence: Floats, rows: slice | Ints = slice(None)) -> None:
        """Add the influences of these rows. Without clusters, a row must come only once."""
        if self.sampling.cluster is None:
            self.totals += influence.T @ influence
            return
        cluster = self.sampling.cluster[rows]
        order = np.argsort(cluster, kind="stable")
        starts = np.flatnonzero(np.diff(cluster[order], prepend=-1))
        self.totals[cluster[order[starts]]] += np.add.reduceat(influence[order], starts, axis=0)

    def covariance(self) -> Floats:
        if self.sampling.cluster is None:
            return self.totals
        covariance: Floats = self.totals.T @ self.totals * (1 + 1 / self.sampling.df)
        return covariance


def effective_size(weights: Floats) -> float:
    """Return Kish's (sum w)^2 / sum w^2: the number of equal weights that are as precise."""
    return float(weights.sum() ** 2 / (weights @ weights))


def student(normal_critical: float, df: float) -> float:
    """Return Student's critical value with the same tail as a normal one."""
    if math.isinf(df) or math.isnan(normal_critical):
        return normal_critical
    from scipy.special import stdtrit

    return -float(stdtrit(df, _NORMAL.cdf(-normal_critical)))


def normal_equivalent(ratio: float, df: float) -> float:
    """Return the normal value with the same tail as a ratio has on Student's scale."""
    if math.isinf(df):
        return ratio
    return math.copysign(_NORMAL.inv_cdf(max(p_value(ratio, df) / 2, 1e-300)), ratio)


def critical_value(level: float, df: float = math.inf, *, sides: int = 2) -> float:
    """Return the multiple of a standard error that gives an interval, or a limit, its level."""
    return student(-_NORMAL.inv_cdf((1 - level) / sides), df)


def p_value(ratio: float, df: float = math.inf) -> float:
    """Return the two-sided p-value of an estimate over its standard error."""
    if math.isinf(df):
        return math.erfc(abs(ratio) / math.sqrt(2))
    from scipy.special import stdtr

    return 2 * float(stdtr(df, -abs(ratio)))


@dataclass(frozen=True, slots=True)
class Wald:
    """A test that several estimates are all 0. With no degrees of freedom, nothing was tested."""

    statistic: float
    df: int
    p_value: float


def wald_test(values: Floats, covariance: Floats, df: float = math.inf) -> Wald:
    """Test on the chi-square scale or, if the covariance has finite ``df``, on Hotelling's."""
    errors = np.sqrt(np.maximum(np.diag(covariance), 0.0))
    scale = np.where(errors > 0, errors, math.inf)
    eigenvalues, eigenvectors = np.linalg.eigh(covariance / np.outer(scale, scale))
    real = eigenvalues > 1e-10
    rank = int(real.sum())
    if not 0 < rank <= df:
        return Wald(math.nan, 0, math.nan)
    statistic = float((np.square(values / scale @ eigenvectors[:, real]) / eigenvalues[real]).sum())
    if math.isinf(df):
        return Wald(statistic, rank, chi_square_tail(statistic, rank))
    from scipy.special import fdtrc

    left = df - rank + 1
    return Wald(statistic, rank, float(fdtrc(rank, left, statistic * left / (rank * df))))


def chi_square_tail(statistic: float, df: int) -> float:
    """Return the upper tail, a finite sum for whole degrees of freedom.

    Importing ``scipy.special`` for it would add a fifth to the time of a short run.
    """
    half = statistic / 2
    if not df or half <= 0:
        return 1.0 if df else math.nan
    is_odd = df % 2
    powers = (step + is_odd / 2 for step in range(df // 2))
    tail = sum(math.exp(p * math.log(half) - half - math.lgamma(p + 1)) for p in powers)
    return min(tail + is_odd * math.erfc(math.sqrt(half)), 1.0)


def studentised_draws(covariance: Floats, resamples: int, rng: np.random.Generator) -> Floats:
    """Draw the estimates' errors over their standard errors; 0 where there is no variance."""
    errors = np.sqrt(np.maximum(np.diag(covariance), 0.0))
    scale = np.where(errors > 0, errors, math.inf)
    return gaussian_draws(covariance / np.outer(scale, scale), resamples, rng)


def band_critical_value(
    covariance: Floats, level: float, resamples: int, rng: np.random.Generator, df: float = math.inf
) -> float:
    """Return the multiple of the standard errors that covers all the estimates at once.

    With too few draws to reach the level, it is Bonferroni's, which is never too small.
    """
    if (resamples + 1) * (1 - level) < 1 - 1e-9:
        return critical_value(1 - (1 - level) / max(len(covariance), 1), df)
    largest = np.abs(studentised_draws(covariance, resamples, rng)).max(axis=1, initial=0.0)
    return student(max(simulated_critical_value(largest, level), critical_value(level)), df)


def imbens_manski_interval(
    lower: Floats,
    upper: Floats,
    lower_error: Floats,
    upper_error: Floats,
    level: float,
    df: float = math.inf,
) -> tuple[Floats, Floats]:
    """Return Imbens and Manski's (2004) interval for a value between two estimated bounds.

    An end is NaN where its bound or its error is. Where only one end is known, a width of 0 gives
    the cautious two-sided critical value.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        widths = np.fmax((upper - lower) / np.fmax(lower_error, upper_error), 0.0)
    critical = np.reshape(
        [student(imbens_manski(width, level), df) for width in widths.ravel().tolist()],
        widths.shape,
    )
    return lower - critical * lower_error, upper + critical * upper_error


def imbens_manski(width: float, level: float) -> float:
    """Solve Phi(c + width) - Phi(-c) = level, for a set's width in standard errors.

    The left side is concave in c, so Newton's method climbs to the root from the one-sided value.
    """
    if width == 0:
        return critical_value(level)
    critical = _NORMAL.inv_cdf(level)
    for _ in range(8):
        excess = _NORMAL.cdf(-critical) + _NORMAL.cdf(-critical - width) - (1 - level)
        critical += excess / (_NORMAL.pdf(critical) + _NORMAL.pdf(critical + width))
        if abs(excess) < 1e-9 * (1 - level):  # the step just taken squares this error
            break
    return critical
