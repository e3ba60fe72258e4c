"""Hazards, survival, and the restricted mean by start time."""

from __future__ import annotations

from dataclasses import astuple, replace

import numpy as np

from .....specs.methods.dynamic_iv import DynamicIvSpec
from ....core.arrays import Flags, Floats, Ints
from ....data.sample import Sample
from ....results.figures import GREY, AtRisk, Band, Figure, Layer, Line, Panel, Rule
from ....results.wording import percent
from ..inputs import subjects_of
from ..minimum_distance.estimates import NEVER, Estimates, Interval
from ..minimum_distance.estimator import TimingEffects
from ..minimum_distance.targets import Targets
from .presentation import moment

_MAX_STARTS = 3  # more bands than this cannot be told apart
_LIMIT_SERIES = 4  # its own colour, since grey dashes stand for the naive fit

Layers = list[Layer]


def figures(sample: Sample, spec: DynamicIvSpec, found: TimingEffects) -> tuple[Figure, ...]:
    targets, iv, naive = found.targets, found.iv, found.naive
    key = "Solid: instrumental variable estimates"
    bands = spec.inference.resamples > 0 and not found.diagnostics.weakly_identified
    if bands:
        key += f", with pointwise {percent(spec.inference.level)} bands"
    elif spec.inference.resamples:
        key += ", without bands, since identification is too weak to trust them"
    key += f". Dashed: the naive fit.{' At the covariate means.' if sample.covariates else ''}"
    unit = sample.time_label
    drawn = (
        Figure(
            "restricted_mean",
            f"Mean time to the event, counted up to {moment(targets.horizon)}, by when treatment "
            f"starts. {key}",
            _timing_panels(unit, targets, iv, naive),
        ),
        Figure(
            "survival",
            f"The chance to be still without the event, by when treatment starts. {key}",
            _survival_panels(sample, targets, iv, naive),
        ),
        Figure(
            "hazards",
            "The hazard without and under treatment. Whenever treatment starts, the hazard jumps "
            f"from the one curve to the other. {key}",
            _hazard_panels(unit, targets, iv, naive, piecewise=bool(spec.tuning.cuts)),
        ),
    )
    return drawn if bands else tuple(map(_without_bands, drawn))


def _without_bands(figure: Figure) -> Figure:
    panels = (
        replace(panel, layers=tuple(each for each in panel.layers if not isinstance(each, Band)))
        for panel in figure.panels
    )
    return replace(figure, panels=tuple(panels))


def _curve(x: Floats, iv: Interval, naive: Interval, label: str, series: int) -> Layers:
    band = [Band(x, iv.low, iv.high, series=series)] if np.isfinite(iv.low[1:]).any() else []
    dashed = Line(x, naive.estimate, series=series, dash="dashed")
    return [*band, Line(x, iv.estimate, label, series), dashed]


def _timing_panels(
    unit: str, targets: Targets, iv: Estimates, naive: Estimates
) -> tuple[Panel, Panel]:
    grid, x_label = targets.start_grid, f"Start of treatment ({unit})"
    support = targets.support
    limits = [
        Rule("x", at, "Limit of the observed starts", _LIMIT_SERIES)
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


def _survival_panels(
    sample: Sample, targets: Targets, iv: Estimates, naive: Estimates
) -> tuple[Panel, Panel]:
    """Each curve leaves that of the never treated at its start."""
    spread = np.linspace(0, len(targets.starts) - 1, _MAX_STARTS).round().astype(int)
    starts = [targets.starts[each] for each in sorted(set(spread))]
    times = np.append(0.0, targets.times)
    levels: Layers = []
    differences: Layers = []
    for series, start in enumerate([NEVER, *starts]):
        ours, theirs = iv.survival[start], naive.survival[start]
        shown = times >= (0 if start == NEVER else start)
        pair = _from_origin(ours.level, 1.0, shown), _from_origin(theirs.level, 1.0, shown)
        layers = _curve(times[shown], *pair, _label(start), series)
        levels += layers if series < 2 else layers[:-1]  # further naive curves would only tangle
        if start != NEVER:
            gain, naive_gain = (_from_origin(p.difference, 0.0, shown) for p in (ours, theirs))
            differences += _curve(times[shown], gain, naive_gain, "", series)
    curves, gains = _over_time(sample.time_label, "Survival", targets, levels, differences)
    untreated = np.minimum(subjects_of(sample).start, sample.time)
    at_risk = AtRisk("All", sample.time, GREY), AtRisk("Not yet treated", untreated)
    return replace(curves, at_risk=at_risk), gains


def _hazard_panels(
    unit: str, targets: Targets, iv: Estimates, naive: Estimates, *, piecewise: bool
) -> tuple[Panel, Panel]:
    """Only the earliest start is drawn, since a later one jumps to the same curve."""

    def curve(begin: float, ours: Interval, theirs: Interval, label: str, series: int) -> Layers:
        points = np.flatnonzero(targets.times >= begin)
        x = targets.times[points]
        if piecewise:  # a rate holds from the time before it, so each is drawn at both ends
            points, x = np.repeat(points, 2), np.append(begin, np.repeat(x, 2)[:-1])
        return _curve(x, _part(ours, points), _part(theirs, points), label, series)

    start = targets.starts[0]
    ours, theirs = iv.hazard[start], naive.hazard[start]
    levels = curve(0, iv.hazard[NEVER].level, naive.hazard[NEVER].level, _label(NEVER), 0)
    levels += curve(start, ours.level, theirs.level, _label(start), 1)
    differences = curve(start, ours.difference, theirs.difference, "", 1)
    return _over_time(unit, "Hazard", targets, levels, differences)


def _over_time(
    unit: str, quantity: str, targets: Targets, levels: Layers, differences: Layers
) -> tuple[Panel, Panel]:
    follow_up = targets.support.follow_up
    passed = targets.times[-1] > follow_up
    limit = [Rule("x", follow_up, "End of follow-up", _LIMIT_SERIES)] if passed else []
    x_label = f"Time since the origin ({unit})"
    return (
        Panel(x_label, quantity, (*levels, _naive_key(), *limit)),
        Panel(x_label, f"{quantity} minus never treated", (Rule("y", 0), *differences, *limit)),
    )


def _label(start: float) -> str:
    return "Never treated" if start == NEVER else f"Treated from {moment(start)}"


def _part(values: Interval, points: Ints) -> Interval:
    return Interval(*(column[points] for column in astuple(values)))


def _from_origin(values: Interval, at_origin: float, shown: Flags) -> Interval:
    """Put the known value at time 0 in front."""
    return Interval(*(np.append(at_origin, column)[shown] for column in astuple(values)))


def _naive_key() -> Line:
    """An empty line, for one legend entry that stands for all the dashed ones."""
    return Line([], [], "Naive fit", GREY, "dashed")
