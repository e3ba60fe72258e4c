"""The estimators written out row by row, with dense matrices: slow, and easy to check."""

import numpy as np


def gumbel_survival(time, event, weights, at, tau):
    """The copula-graphic estimate at each time in ``at``."""
    power = 1 / (1 - tau)
    weights = weights / weights.sum()
    order = sorted(range(len(time)), key=lambda row: (time[row], not event[row]))
    survival = []
    for limit in at:
        total = 0.0
        for place, row in enumerate(order):
            if event[row] and time[row] <= limit and weights[row] > 0:
                before, after = weights[order[place:]].sum(), weights[order[place + 1 :]].sum()
                later = np.inf if after == 0 else abs(np.log(after)) ** power
                total += later - abs(np.log(before)) ** power
        survival.append(np.exp(-(total ** (1 / power))))
    return np.array(survival)


def kernel(distance):
    return 0.75 * np.maximum(1 - distance**2, 0)


def adjusted_survival(time, event, in_arm, index, bandwidth, at, tau):
    """Equation (4.5) with one curve for every row of the sample."""
    curves = [
        gumbel_survival(
            time[in_arm], event[in_arm], kernel((index[in_arm] - value) / bandwidth), at, tau
        )
        for value in index
    ]
    return np.mean(curves, axis=0)


def criterion(covariates, outcomes, direction, bandwidth):
    """Equation (4.1) within one arm; ``outcomes`` has a row for each row of ``covariates``."""
    n_rows, n_terms = covariates.shape
    index = covariates @ direction
    near = kernel((index[:, None] - index) / bandwidth) / bandwidth
    residuals = ((outcomes[:, None] - outcomes) * near[:, :, None]).mean(axis=1)
    likeness = np.exp(-((covariates[:, None] - covariates) ** 2).sum(axis=2) / (2 * n_terms))
    return np.einsum("ij,ic,jc->", likeness, residuals, residuals) / n_rows**2


def greenwood(time, event, at):
    """Kaplan-Meier and Greenwood's standard error at one time."""
    survival, total = 1.0, 0.0
    for moment in np.unique(time[event & (time <= at)]):
        at_risk, events = (time >= moment).sum(), (event & (time == moment)).sum()
        survival *= 1 - events / at_risk
        total += events / (at_risk * (at_risk - events))
    return survival, survival * np.sqrt(total)


def restricted_mean(time, event, horizon):
    """The area under Kaplan-Meier, and its usual standard error."""
    moments = np.unique(time[event & (time < horizon)])
    heights = [1.0] + [greenwood(time, event, moment)[0] for moment in moments]
    pieces = np.diff([0, *moments, horizon]) * heights
    variance = 0.0
    for place, moment in enumerate(moments):
        at_risk, events = (time >= moment).sum(), (event & (time == moment)).sum()
        variance += pieces[place + 1 :].sum() ** 2 * events / (at_risk * (at_risk - events))
    return pieces.sum(), np.sqrt(variance)
