"""Which font file sets a piece of text."""

from __future__ import annotations

import hashlib
import io
import os
from functools import cache
from pathlib import Path

import matplotlib
from fontTools import subset
from matplotlib.font_manager import fontManager
from matplotlib.ft2font import FT2Font

# matplotlib's own copy, so that a machine's fonts matter only for letters that this one lacks.
_DEJAVU = Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf")
_SIGNS = "\N{MINUS SIGN}\N{INFINITY}\N{HORIZONTAL ELLIPSIS}\N{EN DASH}"
_COMMON = frozenset([*range(0x20, 0x7F), *range(0xA1, 0x100), *map(ord, _SIGNS)])


def font_file(text: str) -> Path:
    """Return the first font that has every letter, or else the one that draws most scripts."""
    letters = frozenset(map(ord, text))
    if letters <= _COMMON:
        return common_font()
    regular = (f for f in fontManager.ttflist if f.style == "normal" and f.weight == 400)
    installed = sorted({f.fname for f in regular if "Last Resort" not in f.name})
    fonts = (_DEJAVU, *map(Path, installed))
    return next((path for path in fonts if letters <= _letters_of(path)), _DEJAVU)


@cache
def _letters_of(path: Path) -> frozenset[int]:
    """A font that is unreadable, or has no TrueType outlines for a PDF to embed, has none."""
    try:
        font = FT2Font(str(path))
    except (OSError, RuntimeError):
        return frozenset()
    profile = font.get_sfnt_table("maxp")
    is_usable = font.scalable and profile is not None and profile["version"][0] == 1
    return frozenset(font.get_charmap() if is_usable else ())


@cache
def common_font() -> Path:
    """Return DejaVu Sans cut down to the common letters, kept beside matplotlib's font cache.

    matplotlib cuts the font again for each PDF. From the whole font that takes longer than all
    the drawing.
    """
    options = subset.Options(hinting=False)
    options.drop_tables += ["GSUB", "GPOS", "GDEF", "MATH", "kern", "FFTM"]
    cutter, content = subset.Subsetter(options), io.BytesIO()
    cutter.populate(unicodes=_COMMON)
    with subset.load_font(_DEJAVU, options, dontLoadGlyphNames=True) as font:
        cutter.subset(font)
        font.save(content)
    name = f"censor-iv-{hashlib.sha256(content.getvalue()).hexdigest()[:16]}.ttf"
    path = Path(matplotlib.get_cachedir(), name)
    try:
        if not path.exists() or path.read_bytes() != content.getvalue():
            draft = path.with_suffix(f".{os.getpid()}")
            draft.write_bytes(content.getvalue())
            draft.replace(path)
    except OSError:
        return _DEJAVU
    return path
