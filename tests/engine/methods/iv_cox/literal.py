"""The estimator written out slowly, one window and one rank at a time."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq, root


@dataclass
class Cell:
    """F(t, z | x, w) of (4.5) at each distinct event time, from a leading 0."""

    heights: np.ndarray
    share: float

    def at(self, position, flat_mass):
        if self.share == 0:
            return 0.0
        if position <= len(self.heights) - 1:
            return np.interp(position, np.arange(len(self.heights)), self.heights)
        known = self.share - self.heights[-1] <= flat_mass and not math.isnan(position)
        return self.heights[-1] if known else math.nan

    def inverse(self, height):
        if math.isnan(height) or height <= 0:
            return max(height, 0.0)
        if height > self.heights[-1] + 1e-12:
            return math.inf
        grid = np.arange(len(self.heights))
        return brentq(lambda t: np.interp(t, grid, self.heights) - height + 1e-13, 0, grid[-1])


def cell(frame, kernel, level, arm, min_uncensored):
    time, event = frame.time.to_numpy(), frame.event.to_numpy() == 1
    in_arm = kernel * (frame.instrument.to_numpy() == arm)
    weight = in_arm * (frame.treatment.to_numpy() == level)
    survival = [1.0]
    for t in np.unique(time[event]):
        at_risk = weight[time >= t].sum()
        if at_risk == 0 or at_risk < (min_uncensored - 1e-12) * weight.sum() * survival[-1]:
            break
        survival.append(survival[-1] * (1 - weight[event & (time == t)].sum() / at_risk))
    share = weight.sum() / in_arm.sum()
    return Cell(share * (1 - np.array(survival)), share)


def one_sided_roots(frame, kernel, level, min_uncensored):
    """Return (4.10) for one level as a function of the rank, and that level's follow-up."""
    control, refuser, taker = (
        cell(frame, kernel, *place, min_uncensored) for place in ((0, 0), (0, 1), (1, 1))
    )
    if level == 0:
        return control.inverse, len(control.heights) - 1
    return lambda u: taker.inverse(u - refuser.at(control.inverse(u), 0.05)), len(taker.heights) - 1


def cox(rows, share_gone):
    """Solve the score equation for rows of (time, event, weight, regressors...)."""
    rows = np.array(rows)
    time, event, weight, x = rows[:, 0].round(7), rows[:, 1] == 1, rows[:, 2], rows[:, 3:]
    at_risk = (time >= time[event, None]) - share_gone * (event & (time == time[event, None]))

    def score(beta):
        risk = at_risk * weight * np.exp(x @ beta)
        return weight[event] @ (x[event] - risk @ x / risk.sum(axis=1, keepdims=True))

    return root(score, np.zeros(x.shape[1]), tol=1e-12).x


def recommended(frame, naive_slope, n_points, u_max=0.9):
    """The grid variant with one covariate, in a sample where no window needs widening."""
    x, n = frame.x.to_numpy(), len(frame)
    per_unit = math.hypot(naive_slope / (2 * n**-0.2), 1 / (x.std() * 8 * n**-0.2))
    picks = [x[np.argmax(np.abs(x - x.mean()))]]
    while (gaps := np.abs(x[:, None] - picks).min(axis=1)).max() * per_unit > 0.4 or len(picks) < 4:
        picks.append(x[np.argmax(gaps)])
    home = np.abs(x[:, None] - picks).argmin(axis=1)
    ranks = [(m + 0.5) * u_max / n_points for m in range(n_points)] + [u_max]
    rows = []
    for window in range(len(picks)):
        kernel = np.maximum(0, 1 - ((x - x[home == window].mean()) * per_unit) ** 2)
        for level in (0, 1):
            solve, follow_up = one_sided_roots(frame, kernel, level, 0.1)
            path = [solve(u) for u in ranks]
            walked = next((m for m, each in enumerate(path) if math.isnan(each)), len(path))
            count = ((home == window) & (frame.treatment == level)).sum()
            regressors, left = (level, kernel @ x / kernel.sum()), count
            for m, position in enumerate(path[: min(walked, n_points)]):
                if position < math.inf:
                    weight = count * u_max / n_points * (0.5 if m + 1 == walked else 1)
                    rows.append((position, 1, weight, *regressors))
                    left -= weight
            rows.append((min(path[walked - 1], follow_up), 0, left, *regressors))
    return cox(rows, share_gone=0.5)


def paper(frame, uniforms, bandwidth, u_max):
    """Section 4.3, with a window at every row, in a sample where every root can be had."""
    x, rows = frame.x.to_numpy(), []
    for own_x, level, u in zip(x, frame.treatment, uniforms, strict=True):
        kernel = np.maximum(0, 1 - ((x - own_x) / bandwidth) ** 2)
        solve, _ = one_sided_roots(frame, kernel, level, 0.0)
        rows.append((solve(min(u, u_max)), u <= u_max, 1.0, level, own_x))
    assert np.isfinite(np.array(rows)).all()
    return cox(rows, share_gone=0.0)
