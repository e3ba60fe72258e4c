"""The estimator's formulas written out slowly, in the user's parameters and time unit."""

import numpy as np
from scipy import stats


def cumulative(family, parameters, time, cuts=()):
    if family == "piecewise":
        edges = [0, *cuts, np.inf]
        return sum(
            rate * np.clip(time - edges[k], 0, edges[k + 1] - edges[k])
            for k, rate in enumerate(parameters)
        )
    with np.errstate(divide="ignore"):
        return -distribution(family, parameters).logsf(time)


def hazard(family, parameters, time, cuts=()):
    if family == "piecewise":
        return np.asarray(parameters)[sum(np.greater(time, cut).astype(int) for cut in cuts)]
    law = distribution(family, parameters)
    return np.exp(law.logpdf(time) - law.logsf(time))


def distribution(family, parameters):
    first, second = parameters[0], parameters[-1]
    return {
        "exponential": lambda: stats.expon(scale=1 / first),
        "weibull": lambda: stats.weibull_min(second, scale=first ** (-1 / second)),
        "lognormal": lambda: stats.lognorm(second, scale=np.exp(first)),
        "loglogistic": lambda: stats.fisk(1 / second, scale=np.exp(first)),
    }[family]()


def structural(family, parameters, start, time, cuts=()):
    """Lambda(z, t); ``parameters`` lists those before treatment, then those after."""
    before, after = np.split(np.asarray(parameters, dtype=float), 2)
    switch = np.minimum(start, time)
    return (
        cumulative(family, before, switch, cuts)
        + cumulative(family, after, time, cuts)
        - cumulative(family, after, switch, cuts)
    )


def log_likelihood(family, parameters, time, event, start, log_risk=0.0, cuts=()):
    before, after = np.split(np.asarray(parameters, dtype=float), 2)
    rate = np.where(
        start < time, hazard(family, after, time, cuts), hazard(family, before, time, cuts)
    )
    level = structural(family, parameters, start, time, cuts) * np.exp(log_risk)
    return np.sum(event * (np.log(rate) + log_risk) - level)


def censoring_weights(time, event):
    weights = event.astype(float)
    for moment in np.unique(time[~event]):
        censored = np.sum((time == moment) & ~event)
        weights[time > moment] /= 1 - censored / (censored + np.sum(time > moment)) or 1
    return weights


def rank_functions(instrument, *others):
    rank = stats.rankdata(instrument) / instrument.size
    powers = range(min(3, np.unique(instrument).size))
    return np.column_stack([rank**power for power in powers] + list(others))


def smooth_moments(levels, weights, functions, p_max, knots=15):
    psi = np.linalg.qr(functions)[0] * np.sqrt(levels.size)
    width = p_max / (knots + 1)
    grid = width * np.arange(1, knots + 1)
    distance = np.clip((grid - (1 - np.exp(-levels))[:, None]) / width, -1, 1)
    smoothed = 0.5 + distance - distance * np.abs(distance) / 2
    return (psi.T @ (weights[:, None] * smoothed - grid)).ravel() / levels.size


def step_criterion(levels, weights, instrument, p_max, points=100):
    grid = np.linspace(-np.log(0.975), -np.log(1 - p_max), points)
    gaps = weights[:, None] * (levels[:, None] <= grid) - (1 - np.exp(-grid))
    moments = (instrument[None, :] <= instrument[:, None]) @ gaps / levels.size
    return np.mean(np.exp(-grid) * moments**2)
