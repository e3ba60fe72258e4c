"""The width of text, and text wrapped to a width."""

from __future__ import annotations

from functools import cache

from matplotlib.font_manager import FontProperties
from matplotlib.textpath import TextToPath

from ...text import visible
from .fonts import font_file

TITLE_SIZE, TEXT_SIZE, SMALL_SIZE = 7.5, 7.0, 6.5  # in points
LEADING = 1.25  # from one baseline to the next, in font sizes

_ELLIPSIS = "\N{HORIZONTAL ELLIPSIS}"


def font_of(text: str, size: float) -> FontProperties:
    return FontProperties(fname=font_file(text), size=size)


def width_of(text: str, size: float = TEXT_SIZE) -> float:
    return size * sum(map(_advance, text))


def widest(texts: list[str], size: float = TEXT_SIZE) -> float:
    return max((width_of(text, size) for text in texts), default=0.0)


@cache
def _advance(letter: str) -> float:
    """Measure between bars, since a space has no ink and a letter has margins."""
    font, measure = font_of(f"|{letter}", 1), TextToPath().get_text_width_height_descent
    return float(measure(f"|{letter}|", font, False)[0] - measure("||", font, False)[0])


def wrapped(text: str, width: float, size: float = TEXT_SIZE, most_lines: int = 4) -> list[str]:
    """Break text into lines. If there are too many, the middle goes: labels differ at the end."""
    lines: list[str] = []
    for word in visible(text).split():
        if lines and width_of(f"{lines[-1]} {word}", size) <= width:
            lines[-1] += f" {word}"
            continue
        while word:
            cut = _letters_within(word, width, size)
            lines.append(word[:cut])
            word = word[cut:]
    if len(lines) <= most_lines:
        return lines
    rest = " ".join(lines[most_lines - 1 :])
    kept = _letters_within(rest[::-1], width - width_of(_ELLIPSIS, size), size)
    return [*lines[: most_lines - 1], _ELLIPSIS + rest[-kept:]]


def balanced(text: str, width: float) -> list[str]:
    """Wrap into as few lines as ``wrapped`` does, but of about equal length."""
    lines = wrapped(text, width)
    for share in (0.6, 0.7, 0.8, 0.9) if len(lines) > 1 else ():
        tighter = wrapped(text, share * width)
        if len(tighter) == len(lines) and " ".join(tighter) == " ".join(lines):
            return tighter
    return lines


def _letters_within(text: str, width: float, size: float) -> int:
    for position, letter in enumerate(text):
        if (width := width - size * _advance(letter)) < -1e-6:
            return max(position, 1)
    return len(text)


def typeset(number: str) -> str:
    """Give a written number a true minus sign, and infinity its symbol."""
    return number.replace("-", "\N{MINUS SIGN}").replace("inf", "\N{INFINITY}")
