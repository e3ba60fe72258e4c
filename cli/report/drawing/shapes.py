"""What a sheet is made of. Positions are in points, from the top left corner."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

from numpy.typing import ArrayLike

from .lettering import LEADING, TEXT_SIZE

BLACK = "#000000"
Align = Literal["left", "center", "right"]
Dashes = tuple[float, ...]  # lengths of ink and gap, in line widths; empty if solid


@dataclass(frozen=True, slots=True)
class Box:
    left: float
    top: float
    right: float
    bottom: float

    @property
    def corners(self) -> list[tuple[float, float]]:
        left, top, right, bottom = self.left, self.top, self.right, self.bottom
        return [(left, top), (right, top), (right, bottom), (left, bottom)]


@dataclass(frozen=True, slots=True)
class Words:
    """One line of text; ``x`` and ``y`` lie on its baseline."""

    text: str
    x: float
    y: float
    size: float = TEXT_SIZE
    align: Align = "left"
    upright: bool = False  # read from the bottom up


@dataclass(frozen=True, slots=True)
class Stroke:
    """A line through points, broken at NaN."""

    x: ArrayLike
    y: ArrayLike
    colour: str = BLACK
    width: float = 0.5
    dashes: Dashes = ()
    clip: Box | None = None


@dataclass(frozen=True, slots=True)
class Dots:
    x: ArrayLike
    y: ArrayLike
    colour: str
    marker: str  # in matplotlib's notation
    hollow: bool = False
    size: float = 3.2


@dataclass(frozen=True, slots=True)
class Fill:
    """Polygons, each of shape (corners, 2). One that runs the other way round is a hole."""

    rings: list[ArrayLike]
    colour: str
    opacity: float = 1.0
    hatch: str = ""  # in matplotlib's notation
    clip: Box | None = None


Shape = Words | Stroke | Dots | Fill


@dataclass(slots=True)
class Block:
    """A strip across the sheet, which grows downwards as it is filled."""

    shapes: list[Shape] = field(default_factory=list)
    height: float = 0.0

    def write(
        self, lines: list[str], x: float, size: float = TEXT_SIZE, align: Align = "left"
    ) -> None:
        """Add lines of text at the bottom."""
        for line in lines:
            self.shapes.append(Words(line, x, self.height + size, size, align))
            self.height += LEADING * size


def centred(text: str, x: float, middle: float, size: float, align: Align = "left") -> Words:
    """Return text whose digits are level with ``middle``."""
    return Words(text, x, middle + 0.36 * size, size, align)
