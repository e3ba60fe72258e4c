"""Hazards, survival, and the restricted mean by start time."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ....specs.methods.dynamic_iv import DynamicIvSpec
from ...arrays import Flags, Floats
from ...data.sample import Sample
from ...figures import GREY, Band, Figure, Layer, Line, Panel, Rule
from ...wording import percent
from .estimates import NEVER, Estimates, Interval, Profile
from .presentation import moment
from .targets import Targets

_MAX_STARTS = 3  # more bands than this cannot be told apart


def figures(
    sample: Sample, spec: DynamicIvSpec, targets: Targets, iv: Estimates, naive: Estimates
) -> tuple[Figure, ...]:
    key = "Solid: instrumental variable estimates"
    if spec.inference.resamples:
        key += f", with pointwise {percent(spec.inference.level)} bands"
    key += f". Dashed: the naive fit.{' At the covariate means.' if sample.covariates else ''}"
    unit = sample.time_name
    return (
        Figure(
            "restricted_mean",
            f"Mean time to the event, counted up to {moment(targets.horizon)}, by when treatment "
            f"starts. {key}",
            _timing_panels(unit, spec.data.treatment_time, targets, iv, naive),
        ),
        Figure(
            "survival",
            f"The chance to be still without the event, by when treatment starts. {key}",
            _curve_panels(unit, "Survival", targets, iv.survival, naive.survival, (1.0, 0.0)),
        ),
        Figure(
            "hazards",
            f"The hazard, which is that of the never treated until treatment starts. {key}",
            _curve_panels(unit, "Hazard", targets, iv.hazard, naive.hazard, None),
        ),
    )


def _curve(x: Floats, iv: Interval, naive: Interval, label: str, series: int) -> list[Layer]:
    band = [Band(x, iv.low, iv.high, series=series)] if np.isfinite(iv.low).any() else []
    dashed = Line(x, naive.estimate, series=series, dash="dashed")
    return [*band, Line(x, iv.estimate, label, series), dashed]


def _timing_panels(
    unit: str, start_name: str | None, targets: Targets, iv: Estimates, naive: Estimates
) -> tuple[Panel, Panel]:
    grid, x_label = targets.start_grid, f"Start of treatment ({start_name})"
    support = targets.support
    limits = [
        Rule("x", at, "Limit of the observed starts")
        for at in (support.earliest_start, support.latest_start)
        if grid[0] < at < grid[-1]
    ]
    never = np.full(grid.size, iv.rmst[NEVER].level.estimate[0])
    levels = _curve(grid, iv.timing.level, naive.timing.level, "Treated from this start", 1)
    gains = _curve(grid, iv.timing.difference, naive.timing.difference, "", 1)
    return (
        Panel(
            x_label,
            f"Restricted mean ({unit})",
            (Line(grid, never, "Never treated"), *levels, _naive_key(), *limits),
        ),
        Panel(x_label, f"Gain over never treating ({unit})", (Rule("y", 0), *gains, *limits)),
    )


def _curve_panels(
    unit: str,
    quantity: str,
    targets: Targets,
    iv: Mapping[float, Profile],
    naive: Mapping[float, Profile],
    at_origin: tuple[float, float] | None,
) -> tuple[Panel, Panel]:
    """Draw a quantity and its difference; ``at_origin`` gives both at time 0, if defined."""
    spread = np.linspace(0, len(targets.starts) - 1, _MAX_STARTS).round().astype(int)
    starts = [targets.starts[each] for each in sorted(set(spread))]
    levels: list[Layer] = []
    differences: list[Layer] = [Rule("y", 0)]
    for series, start in enumerate([NEVER, *starts]):
        label = "Never treated" if start == NEVER else f"Treated from {moment(start)}"
        shown = targets.times >= (0 if start == NEVER else start)
        level_origin, difference_origin = at_origin if at_origin and shown.all() else (None, None)
        x = targets.times[shown] if level_origin is None else np.append(0.0, targets.times)
        pair = (_part(each[start].level, shown, level_origin) for each in (iv, naive))
        levels += _curve(x, next(pair), next(pair), label, series)
        if start != NEVER:
            pair = (_part(each[start].difference, shown, difference_origin) for each in (iv, naive))
            differences += _curve(x, next(pair), next(pair), "", series)
    follow_up = targets.support.follow_up
    limit = [Rule("x", follow_up, "End of follow-up")] if targets.times[-1] > follow_up else []
    x_label = f"Time since the origin ({unit})"
    return (
        Panel(x_label, quantity, (*levels, _naive_key(), *limit)),
        Panel(x_label, f"{quantity} minus never treated", (*differences, *limit)),
    )


def _part(values: Interval, shown: Flags, origin: float | None) -> Interval:
    first = [] if origin is None else [origin]
    columns = (values.estimate, values.std_error, values.low, values.high)
    return Interval(*(np.append(first, column[shown]) for column in columns))


def _naive_key() -> Line:
    """An empty line, for one legend entry that stands for all the dashed ones."""
    return Line([], [], "Naive fit", GREY, "dashed")
