"""How the layers of one figure are told apart, in colour and in grey."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ....engine.results.figures import GREY, Area, Band, Intervals, Layer, Line, Panel, Region, Rule
from .scales import floats
from .shapes import Dashes

# After Okabe and Ito's palette for colour-blind readers; neighbours also differ in lightness.
_COLOURS = ("#00538F", "#DB6500", "#007A58", "#CC79A7", "#000000", "#4AA3DB", "#8C6D00")
_GREY = "#707070"
_MARKERS = "os^Dv<p>"
_HATCHES = ("", "/////", "\\\\\\\\\\", "xxxx", "....")
_NAMED_DASHES: dict[str, Dashes] = {"solid": (), "dashed": (4, 2), "dotted": (1, 1.5)}
_DASHES: tuple[Dashes, ...] = ((), (4, 1.5), (1, 1.2), (5, 1.5, 1, 1.5), (9, 2))
_RULE_DASHES: tuple[Dashes, ...] = ((7, 2, 1.2, 2), (1.2, 2.2), (11, 3), (3, 3))
_BAR_WIDTHS = (1.6, 0.8)


@dataclass(frozen=True, slots=True)
class Pen:
    colour: str
    width: float
    dashes: Dashes = ()
    marker: str = ""
    hollow: bool = False


def colour_of(series: int) -> str:
    return _GREY if series == GREY else _COLOURS[series % len(_COLOURS)]


def opacity_of(layer: Layer, hatch: str = "") -> float:
    is_faint = hatch or (isinstance(layer, Band) and not layer.strong)
    return 0.15 if is_faint else 0.35


class Inks:
    """Series differ by their dashes or, where a method has given dashes a meaning, by markers."""

    def __init__(self, panels: Sequence[Panel]) -> None:
        layers = [layer for panel in panels for layer in panel.layers]
        lines = [layer for layer in layers if isinstance(layer, Line)]
        self._series = sorted({each.series for each in layers if isinstance(each, Line | Band)})
        self._series.sort(key=lambda series: series == GREY)
        self._rivals = {series for panel in panels for series in _rivals(panel)}
        all_solid = all(line.dash == "solid" for line in lines)
        self._by_dashes = all_solid and len(self._rivals) <= len(_DASHES)
        rules = (each.label for each in layers if isinstance(each, Rule) and each.label)
        self._rules = list(dict.fromkeys(rules))
        bars = ((each.label, each.series) for each in layers if isinstance(each, Intervals))
        self._bars = list(dict.fromkeys(bars))
        areas = (each.series for each in layers if isinstance(each, Area | Region))
        self._areas = list(dict.fromkeys(areas))

    def line(self, series: int, dash: str = "solid", *, markers: bool = False) -> Pen:
        dashes, is_rival = _NAMED_DASHES[dash], series in self._rivals
        if is_rival and self._by_dashes:
            dashes = _DASHES[[each for each in self._series if each in self._rivals].index(series)]
        place = self._series.index(series) if series in self._series else 0
        is_marked = markers or (is_rival and not self._by_dashes)
        marker = _MARKERS[place % len(_MARKERS)] if is_marked else ""
        width = 1.1 if dash == "solid" else 0.95
        return Pen(colour_of(series), width, dashes, marker, hollow=dash != "solid")

    def rule(self, rule: Rule) -> Pen:
        if not rule.label:
            return Pen(colour_of(rule.series), 0.5)
        dashes = _RULE_DASHES[self._rules.index(rule.label) % len(_RULE_DASHES)]
        return Pen(colour_of(rule.series), 0.9, dashes)

    def bar(self, layer: Intervals) -> Pen:
        place = self._bars.index((layer.label, layer.series))
        dashes = _DASHES[max(place - 1, 0) % len(_DASHES)]
        marker = _MARKERS[place % len(_MARKERS)]
        width = _BAR_WIDTHS[place > 0]
        return Pen(colour_of(layer.series), width, dashes, marker, hollow=place % 2 == 1)

    def hatch(self, series: int) -> str:
        return _HATCHES[self._areas.index(series) % len(_HATCHES)]


def _rivals(panel: Panel) -> set[int]:
    """Return the series that only colour would tell from another in this panel."""
    lines = [each for each in panel.layers if isinstance(each, Line) and floats(each.x).size]
    looks = {(line.dash, line.series) for line in lines}
    looks |= {("solid", series) for series in outlined_bands(panel)}
    return {one for dash, one in looks if any(d == dash and s != one for d, s in looks)}


def outlined_bands(panel: Panel) -> set[int]:
    """Return the series whose bands lie among others and have no line to be known by."""
    banded = {each.series for each in panel.layers if isinstance(each, Band)}
    lined = {each.series for each in panel.layers if isinstance(each, Line)}
    return banded - lined if len(banded) > 1 else set()
