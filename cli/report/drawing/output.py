"""Write a figure's sheets as PNG and PDF, with the same bytes on every run."""

from __future__ import annotations

import io
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib.backends.backend_pdf  # savefig's writer, loaded once for all forked workers
import matplotlib.figure
import numpy as np
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.transforms import Affine2D, Bbox, Transform, TransformedBbox
from PIL import Image

from ....engine.execution.parallel import side_by_side
from ....engine.execution.runtime import Runtime
from ....engine.results.figures import Figure
from .fonts import common_font
from .layout import GAP, MARGIN, WIDTH, Sheet, sheets_of
from .lettering import font_of
from .scales import floats
from .shapes import Dots, Fill, Shape, Stroke, Words

DPI = 300
_POINTS_PER_INCH = 72
_SETTINGS: dict[Any, Any] = {
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "text.hinting": "no_hinting",  # letters keep the widths that the layout measured
    "text.parse_math": False,  # a label with dollar signs is not a formula
    "hatch.linewidth": 0.4,
    "lines.solid_capstyle": "butt",
}
_drawing = threading.Lock()  # matplotlib's settings are global, and cluster workers run threads


def render_all(
    figures: Sequence[tuple[Figure, str]], runtime: Runtime
) -> Iterator[list[dict[str, bytes]]]:
    """Render figures under their headings, in order, on the cores that the runtime has."""
    with _drawing:
        common_font()  # made once, before the workers are forked
    return side_by_side(lambda each: render(*each), figures, runtime, threads_pay=False)


def render(figure: Figure, heading: str = "") -> list[dict[str, bytes]]:
    """Return each sheet of the figure as ``png`` and ``pdf``, free of dates and versions."""
    with own_settings():
        return [_files(drawing_of(sheet)) for sheet in sheets_of(figure, heading)]


@contextmanager
def own_settings() -> Iterator[None]:
    """Keep the user's matplotlibrc from changing a figure."""
    with _drawing, matplotlib.rc_context(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_SETTINGS)
        yield


def drawing_of(sheet: Sheet) -> matplotlib.figure.Figure:
    height = sum(block.height + GAP for block in sheet) - GAP + 2 * MARGIN
    size = (WIDTH + 2 * MARGIN) / _POINTS_PER_INCH, height / _POINTS_PER_INCH
    drawing = matplotlib.figure.Figure(size, DPI)
    top = height - MARGIN
    for block in sheet:
        in_inches = Affine2D().scale(1, -1).translate(MARGIN, top).scale(1 / _POINTS_PER_INCH)
        place = in_inches + drawing.dpi_scale_trans
        for shape in filter(_shows, block.shapes):
            drawing.add_artist(_artist(shape, place))
        top -= block.height + GAP
    return drawing


def _files(drawing: matplotlib.figure.Figure) -> dict[str, bytes]:
    png, pdf = io.BytesIO(), io.BytesIO()
    canvas: Any = FigureCanvasAgg(drawing)
    canvas.draw()
    # Without an alpha channel, the file is smaller than savefig's and takes half the time.
    image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    image.save(png, "png", dpi=(DPI, DPI), compress_level=3)
    undated = dict.fromkeys(["CreationDate", "Creator", "Producer"])
    drawing.savefig(pdf, format="pdf", metadata=undated)
    return {"png": png.getvalue(), "pdf": pdf.getvalue()}


def _shows(shape: Shape) -> bool:
    if isinstance(shape, Words):
        return bool(shape.text)
    return bool(shape.rings) if isinstance(shape, Fill) else floats(shape.x).size > 0


def _artist(shape: Shape, place: Transform) -> Artist:
    artist: Artist
    match shape:
        case Words():
            artist = Text(
                shape.x,
                shape.y,
                shape.text,
                fontproperties=font_of(shape.text, shape.size),
                horizontalalignment=shape.align,
                rotation=90 * shape.upright,
                rotation_mode="anchor",
            )
        case Stroke():
            style: Any = (0, shape.dashes) if shape.dashes else "-"
            artist = Line2D(shape.x, shape.y, color=shape.colour, lw=shape.width, linestyle=style)
        case Dots():
            artist = Line2D(
                shape.x,
                shape.y,
                color=shape.colour,
                linestyle="",
                marker=shape.marker,
                markersize=shape.size,
                markeredgewidth=0.6,
                markerfacecolor="white" if shape.hollow else shape.colour,
            )
        case Fill():
            rings = (np.asarray(ring, dtype=float) for ring in shape.rings)
            closed = (Path(np.vstack([ring, ring[:1]]), closed=True) for ring in rings)
            artist = PathPatch(
                Path.make_compound_path(*closed),
                facecolor=to_rgba(shape.colour, shape.opacity),
                edgecolor=shape.colour,
                hatch=shape.hatch or None,
                linewidth=0,
            )
    artist.set_transform(place)
    artist.set_zorder(1)  # in the order given
    if isinstance(shape, Stroke | Fill) and (box := shape.clip):
        corners = Bbox.from_extents(box.left, box.bottom, box.right, box.top)
        artist.set_clip_box(TransformedBbox(corners, place))
    return artist
