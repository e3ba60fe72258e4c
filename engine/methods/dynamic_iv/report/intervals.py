"""Which interval people are shown: the percentile one, the robust one, or none."""

from __future__ import annotations

from .....specs.methods.dynamic_iv import DynamicIvSpec
from ..minimum_distance.estimates import Interval
from ..minimum_distance.estimator import TimingEffects

Limits = tuple[float, float]


def why_no_sets(spec: DynamicIvSpec) -> str:
    """Return a clause on why weak identification has not led to robust limits."""
    if not spec.inference.resamples:
        return "no intervals were asked for (inference.resamples: 0)"
    if spec.tuning.variant == "paper":
        return "they need variant: recommended"
    return too_few(spec)


def too_few(spec: DynamicIvSpec) -> str:
    """Return a clause on why the moments could not be standardised."""
    units = "clusters or events" if spec.data.cluster else "events"
    return f"the {units} are too few for the covariate terms and levels of the instrument"


def percentile_limits(found: TimingEffects, values: Interval, point: int) -> Limits | None:
    """Return the bootstrap's limits, unless identification is too weak to trust them."""
    if found.diagnostics.weakly_identified:
        return None
    return float(values.low[point]), float(values.high[point])


def gain_limits(found: TimingEffects, start: float) -> Limits | None:
    if found.robust:
        return found.robust.of_gain(start)
    return percentile_limits(found, found.iv.rmst[start].difference, 0)


def coefficient_limits(found: TimingEffects, term: str, point: int) -> Limits | None:
    if found.robust:
        return found.robust.of_parameter(term)
    return percentile_limits(found, found.iv.coefficients, point)
