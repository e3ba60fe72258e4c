"""The sample as a regression: a response on the modelled scale, and named regressors."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....specs.methods.quantile_cs import QuantileCsTuning
from ...core.arrays import Flags, Floats
from ...data.sample import Factor, Numeric, Sample

INTERCEPT = "intercept"


@dataclass(frozen=True, slots=True)
class Regression:
    """Rows keep the sample's order: by time, with events first at a tie."""

    time: Floats  # after ``time_transform``
    event: Flags
    time_label: str
    terms: tuple[str, ...]
    regressors: Floats  # (n, terms)
    continuous: tuple[Numeric, ...]
    discrete: tuple[Factor, ...]

    @property
    def n(self) -> int:
        return int(self.time.size)


def model_terms(sample: Sample, tuning: QuantileCsTuning) -> tuple[str, ...]:
    """Name the coefficients. A column that ``cell`` holds fixed has none."""
    free = (each for each in sample.covariates if each.name not in tuning.cell)
    return (INTERCEPT,) * tuning.intercept + tuple(term for each in free for term in each.terms)


def as_regression(sample: Sample, tuning: QuantileCsTuning) -> Regression:
    """Transform the times and gather the regressors."""
    time, label = sample.time, sample.time_name
    if tuning.time_transform == "log":
        time, label = np.log(time), f"log {label}"
    elif tuning.time_transform == "rank":
        time, label = np.searchsorted(time, time, side="right") / sample.n, f"rank of {label}"
    columns = [each.columns() for each in sample.covariates if each.name not in tuning.cell]
    return Regression(
        time=time,
        event=sample.event,
        time_label=label,
        terms=model_terms(sample, tuning),
        regressors=np.hstack([np.ones((sample.n, int(tuning.intercept))), *columns]),
        continuous=tuple(each for each in sample.covariates if isinstance(each, Numeric)),
        discrete=tuple(each for each in sample.covariates if isinstance(each, Factor)),
    )


def candidate_vectors(terms: tuple[str, ...], tuning: QuantileCsTuning) -> dict[str, Floats]:
    """Return the coefficient vectors that the user wants tested, in the order of the terms."""
    return {
        name: np.array([values[term] for term in terms])
        for name, values in tuning.candidates.items()
    }


def has_full_rank(points: Floats) -> bool:
    """Say whether these covariate points can tell every coefficient apart, in any units."""
    if len(points) < points.shape[1] or not points.any(axis=0).all():
        return False
    singular = np.linalg.svd(points / np.abs(points).max(axis=0), compute_uv=False)
    return bool(singular[-1] > 1e-10 * singular[0])


def least_squares(points: Floats, values: Floats, weights: Floats) -> Floats:
    """Return the weighted least-squares coefficients of points that have full rank."""
    root, units = np.sqrt(weights), np.abs(points).max(axis=0)
    scaled = np.linalg.lstsq(points / units * root[:, None], values * root, rcond=1e-15)[0]
    scaled[np.abs(scaled) < 1e-13 * np.abs(values).max()] = 0.0  # rounding must not break ties
    coefficients: Floats = scaled / units
    return coefficients
