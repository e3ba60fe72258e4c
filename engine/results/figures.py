"""Figures described as data. A method says what to show; ``cli`` decides how it looks.

Layers that belong together share a ``series``, which gives them a colour and, for print in grey,
dashes or a marker. A layer with a ``label`` enters the legend. NaN leaves a gap, and so does an
infinite value in a line; a band with an infinite end runs to the frame.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from numpy.typing import ArrayLike

GREY = -1  # the series of a comparison that should stay in the background


@dataclass(frozen=True, slots=True)
class Line:
    x: ArrayLike
    y: ArrayLike
    label: str = ""
    series: int = 0
    dash: Literal["solid", "dashed", "dotted"] = "solid"
    steps: bool = False  # right-continuous steps
    markers: bool = False


@dataclass(frozen=True, slots=True)
class Band:
    x: ArrayLike
    low: ArrayLike
    high: ArrayLike
    label: str = ""
    series: int = 0
    steps: bool = False
    strong: bool = False  # darker, for an identified set inside its confidence band


@dataclass(frozen=True, slots=True)
class Intervals:
    """Horizontal intervals, one per named row, as in a forest plot. Infinite ends get arrows.

    The estimate and interval are printed beside each row.
    """

    rows: tuple[str, ...]
    estimate: ArrayLike  # NaN where there is no point to mark
    low: ArrayLike
    high: ArrayLike
    label: str = ""
    series: int = 0


@dataclass(frozen=True, slots=True)
class Histogram:
    values: ArrayLike
    label: str = ""
    series: int = 0


@dataclass(frozen=True, slots=True)
class Region:
    """An outline around the points of a grid that are ``inside``, shape (len(y), len(x)).

    The regions of a panel share their grid, and no point.
    """

    x: ArrayLike
    y: ArrayLike
    inside: ArrayLike
    label: str = ""
    series: int = 0


@dataclass(frozen=True, slots=True)
class Rule:
    """A reference line across the panel, at a value of one axis."""

    axis: Literal["x", "y"]
    at: float
    label: str = ""
    series: int = GREY


@dataclass(frozen=True, slots=True)
class Area:
    """A filled polygon."""

    x: ArrayLike
    y: ArrayLike
    label: str = ""
    series: int = 0


@dataclass(frozen=True, slots=True)
class Marks:
    """Named values of x, such as benchmarks, listed under the axis."""

    at: tuple[float, ...]
    names: tuple[str, ...]
    label: str = ""
    series: int = GREY


Layer = Line | Band | Intervals | Histogram | Region | Rule | Area | Marks


@dataclass(frozen=True, slots=True)
class AtRisk:
    """One group's observed durations. The number that reach each tick is printed under it."""

    label: str
    time: ArrayLike
    series: int = 0


@dataclass(frozen=True, slots=True)
class Panel:
    x_label: str
    y_label: str
    layers: tuple[Layer, ...]
    title: str = ""
    log_x: bool = False
    log_y: bool = False
    at_risk: tuple[AtRisk, ...] = ()


@dataclass(frozen=True, slots=True)
class Figure:
    """Panels are lettered in order, and share one legend. A caption names no colour or side."""

    name: str  # the file name's stem
    caption: str
    panels: tuple[Panel, ...]
