"""The adjusted process and its influences from their definitions, on rows-by-times matrices."""

import numpy as np
from scipy import optimize

CUTS = [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.99]


class Level:
    """One treatment level. The columns of ``basis`` must be independent."""

    def __init__(self, time, event, instruments, basis, weights):
        self.weights = weights
        root = np.sqrt(weights / weights.sum())[:, None]
        design = np.column_stack([np.ones(time.size), basis])
        self.hat = design @ np.linalg.solve((design.T * weights) @ design, design.T * weights)
        self.left = instruments - self.hat @ instruments
        self.x = (np.linalg.qr(root * design)[0] / root)[:, 1:]
        times = np.unique(time[event])
        self.at_risk = time[:, None] >= times
        self.fails = event[:, None] & (time[:, None] == times)
        self.penalty = weights @ event / 500
        self.beta = optimize.root(self.gradient, np.zeros(self.x.shape[1]), tol=1e-13).x
        risk, jumps = self.hazard(self.beta)
        rank_before = 1 - np.exp(-np.outer(risk, np.cumsum(jumps) - jumps))
        self.under = [self.at_risk & (rank_before < cut) for cut in CUTS]

    def hazard(self, beta):
        risk = np.exp(self.x @ beta)
        return risk, self.weights @ self.fails / ((self.weights * risk) @ self.at_risk)

    def increments(self, beta):
        """dM, for each row and event time."""
        return self.fails - self.at_risk * np.outer(*self.hazard(beta))

    def gradient(self, beta):
        return self.weights * self.increments(beta).sum(axis=1) @ self.x - self.penalty * beta

    def martingales(self, beta):
        return np.column_stack([(self.increments(beta) * each).sum(axis=1) for each in self.under])

    def sums(self, beta):
        return self.martingales(beta).T @ (self.weights[:, None] * self.left)

    def influence(self):
        """Return the shape (rows, cuts, instrument columns), before the leverage correction."""
        weighted_risk = self.weights * self.hazard(self.beta)[0]
        total, increments = weighted_risk @ self.at_risk, self.increments(self.beta)
        mean_x = (self.at_risk.T * weighted_risk) @ self.x / total[:, None]
        scores = increments.sum(axis=1)[:, None] * self.x - increments @ mean_x
        information = -derivative(self.gradient, self.beta)
        slopes = -derivative(self.sums, self.beta)
        martingales = self.martingales(self.beta)
        martingales -= self.hat @ martingales
        by_cut = []
        for cut, under in enumerate(self.under):
            mean_left = (under.T * weighted_risk) @ self.left / total[:, None]
            by_cut.append(
                self.left * martingales[:, [cut]]
                - increments @ mean_left
                - scores @ np.linalg.solve(information, slopes[:, cut])
            )
        return self.weights[:, None, None] * np.stack(by_cut, axis=1)


def derivative(function, at, step=1e-5):
    moves = step * np.eye(at.size)
    return np.array([(function(at + move) - function(at - move)) / (2 * step) for move in moves])


def process(data):
    """Return the sums, the rows' influences, and the sum of w a a'."""
    sums, scatter = 0.0, 0.0
    influence = np.zeros((data.time.size, len(CUTS), data.instruments.shape[1]))
    for code in np.unique(data.treatment):
        rows = data.treatment == code
        columns = data.time, data.event, data.instruments, data.basis, data.sampling.weights
        level = Level(*(column[rows] for column in columns))
        freedom = np.maximum(1 - np.diag(level.hat), 0.1)
        influence[rows] = level.influence() / np.sqrt(freedom)[:, None, None]
        sums += level.sums(level.beta)
        scatter += (level.left.T * level.weights) @ level.left
    return sums, influence, scatter
