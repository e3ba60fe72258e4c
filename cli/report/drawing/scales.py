"""From values to positions on the sheet, and round ticks whose labels have room."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from ....engine.core.arrays import Floats
from .lettering import typeset

_FAR = 200.0  # an infinite value lies this many axis lengths beyond the frame
_LARGEST = 1e300  # larger values count as infinite, so that a span cannot overflow
_MOST_TICKS = 7


def floats(values: ArrayLike) -> Floats:
    return np.atleast_1d(np.asarray(values, dtype=float))


def drawable(values: Iterable[ArrayLike], is_log: bool) -> Floats:
    """Return the values that an axis can hold."""
    joined = np.concatenate([np.empty(0), *(floats(each).ravel() for each in values)])
    within: Floats = joined[
        (joined < _LARGEST) & (joined > (1 / _LARGEST if is_log else -_LARGEST))
    ]
    return within


@dataclass(frozen=True, slots=True)
class Scale:
    low: float  # the limits, as powers of ten on a log scale
    high: float
    is_log: bool
    start: float = 0.0  # their positions
    end: float = 1.0

    @classmethod
    def around(cls, values: Iterable[ArrayLike], is_log: bool, margin: float = 0.04) -> Scale:
        known = drawable(values, is_log)
        known = np.log10(known) if is_log else known
        low, high = (float(known.min()), float(known.max())) if known.size else (0.0, 0.0)
        spare = margin * (high - low)
        if high - low <= 1e-9 * max(abs(low), abs(high), is_log, 1 / _LARGEST):
            spare = 0.3 if is_log else 0.1 * abs(low) if abs(low) > 1 / _LARGEST else 1.0
        low, high = low - spare, high + spare
        return cls(max(low, -307), min(high, 307), True) if is_log else cls(low, high, False)

    def between(self, start: float, end: float) -> Scale:
        return replace(self, start=start, end=end)

    def place(self, values: ArrayLike) -> Floats:
        """NaN stays NaN. What the axis cannot hold lands far outside the frame."""
        numbers = floats(values)
        with np.errstate(all="ignore"):
            numbers = np.log10(np.maximum(numbers, 0)) if self.is_log else numbers
            share = np.clip((numbers - self.low) / (self.high - self.low), -_FAR, _FAR)
        placed: Floats = self.start + share * (self.end - self.start)
        return placed

    def ticks(self, room_for: Callable[[float, str], float]) -> dict[float, str]:
        """Return the finest round values, with their labels, that keep the room each one needs."""
        best: dict[float, str] = {}
        for values in self._candidates():
            if not values or len(values) > _MOST_TICKS:
                continue
            ticks = dict(zip(values, _labels(values, self.is_log), strict=True))
            spots = zip(self.place(values), map(room_for, ticks, ticks.values()), strict=True)
            if all(abs(b - a) >= (one + other) / 2 for (a, one), (b, other) in pairwise(spots)):
                return ticks if len(ticks) > 1 or not best else best
            (first, one), *_, (last, other) = ticks.items()
            length = float(np.ptp(self.place([first, last])))
            if length >= (room_for(first, one) + room_for(last, other)) / 2:
                best = {first: one, last: other}
        return best

    def _candidates(self) -> Iterator[list[float]]:
        """Yield sets of ticks, from fine to coarse."""
        low, high = self.low, self.high
        if not self.is_log:
            yield from _multiples(low, high)
        elif high - low < 0.8:
            yield from _multiples(10**low, 10**high)
        else:
            powers = range(math.floor(low), math.ceil(high) + 1)
            for leads in ((1, 2, 5), (1, 3)):
                values = (float(f"{lead}e{power}") for power in powers for lead in leads)
                yield [each for each in values if 10**low <= each <= 10**high]
            for multiples in _multiples(low, high):
                yield [10.0**power for power in multiples if power.is_integer()]


def _multiples(low: float, high: float) -> Iterator[list[float]]:
    finest = math.floor(math.log10((high - low) / _MOST_TICKS))
    for power in range(finest, finest + 3):
        for lead in (1, 2, 5):
            step = lead * 10.0**power
            counts = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
            yield [float(f"{count * lead}e{power}") for count in counts]


def _labels(values: list[float], is_log: bool) -> list[str]:
    """On a linear axis, all labels have the same number of decimals."""
    if not all(value == 0 or 1e-4 <= abs(value) < 1e7 for value in values):
        texts = [np.format_float_scientific(value, trim="-", exp_digits=1) for value in values]
        return [typeset(text.replace("+", "").removesuffix("e0")) for text in texts]
    texts = [np.format_float_positional(value, trim="-") for value in values]
    decimals = [len(text.partition(".")[2]) for text in texts]
    decimals = decimals if is_log else [max(decimals)] * len(values)
    return [typeset(f"{v:,.{d}f}") for v, d in zip(values, decimals, strict=True)]
