"""Figures are checked on what matplotlib really draws, not on the layout's own measures."""

import io
import itertools
import re
from dataclasses import replace

import matplotlib
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.ft2font import FT2Font
from matplotlib.path import Path
from matplotlib.text import Text
from PIL import Image

from censor_iv.cli.report.drawing import fonts
from censor_iv.cli.report.drawing.layout import MOST_SHEETS, PAGE_HEIGHT, sheets_of
from censor_iv.cli.report.drawing.output import DPI, drawing_of, own_settings, render
from censor_iv.cli.report.drawing.regions import outline
from censor_iv.cli.report.drawing.scales import Scale
from censor_iv.cli.report.drawing.shapes import Dots, Fill, Stroke, Words
from censor_iv.engine.results.figures import (
    Area,
    AtRisk,
    Band,
    Figure,
    Histogram,
    Intervals,
    Line,
    Marks,
    Panel,
    Region,
    Rule,
)

LONG = (
    "Weeks from the first claim of unemployment insurance to the first full-time job (self-report)"
)
MINUS, INFINITY = "\N{MINUS SIGN}", "\N{INFINITY}"
X = np.linspace(0, 10, 21)


def figure(*panels):
    return Figure("name", "caption", panels)


def curve(title="", x_label="x", y_label="y", scale=1.0, label="line"):
    layers = (Band(X, scale * X, scale * (X + 2), "band"), Line(X, scale * (X + 1), label))
    return Panel(x_label, y_label, layers, title)


def survival(labels, n=1000, end=10.0, title=""):
    times = [np.linspace(0, end, n) / (1 + at) for at in range(len(labels))]
    left = np.linspace(1, 0, n)
    lines = tuple(Line(times[at], left, name, at, steps=True) for at, name in enumerate(labels))
    groups = tuple(AtRisk(name, times[at], at) for at, name in enumerate(labels))
    return Panel("Days", "Survival", lines, title, at_risk=groups)


def forest(names, scale=1.0, log_x=False):
    at = scale * np.linspace(1, 3, len(names))
    layers = [Intervals(tuple(names), at * k, at / 2, at * 3, f"fit {k}", k - 1) for k in (1, 2)]
    return Panel("Ratio", "Term", (Rule("x", 1.0), *layers), log_x=log_x)


def shapes(drawn, kind):
    blocks = itertools.chain(*sheets_of(drawn))
    return [shape for block in blocks for shape in block.shapes if isinstance(shape, kind)]


def texts(drawn):
    return [words.text for words in shapes(drawn, Words) if words.text]


MARKS = Marks(
    (4.0, 4.01, 4.02, 0.0, 10.0, np.nan), ("age", "sex", LONG, "none", LONG, "?"), "Marks"
)
HARD = {
    "long labels": figure(*[curve(LONG, LONG, LONG, label=LONG)] * 2),
    "no spaces": figure(*[curve("W" * 300, "W" * 300, "W" * 300, label="W" * 300)] * 4),
    "many panels": figure(*(curve(LONG[: 9 * at], scale=10.0 ** (at - 5)) for at in range(13))),
    "at risk": figure(survival(["control", LONG, "low dose"], n=200_000, end=36_500)),
    "many arms": figure(*(survival([LONG], n=20_000, title=f"Arm {at}") for at in range(5))),
    "marks": figure(replace(curve(), layers=(*curve().layers, MARKS))),
    "many rows": figure(forest([f"term {at}" for at in range(45)], log_x=True)),
    "long rows": figure(forest([f"{LONG}: {at}" for at in range(3)]), forest(["a"], -1.234e-7)),
    "wide ratios": figure(forest(["a", "two words that wrap"], 1e40, log_x=True)),
    "many series": figure(survival([f"site number {at}" for at in range(24)], n=30)),
}


def assert_tidy(drawn, heading=""):
    """No text meets another or leaves the sheet, which fits a column and a page."""
    with own_settings():
        for sheet in sheets_of(drawn, heading):
            drawing = drawing_of(sheet)
            renderer = FigureCanvasAgg(drawing).get_renderer()
            words = drawing.findobj(Text)
            boxes = {each: each.get_window_extent(renderer).padded(-1) for each in words}
            for each, box in boxes.items():
                assert drawing.bbox.contains(*box.p0) and drawing.bbox.contains(*box.p1), each
                assert each.get_fontsize() >= 6.5
            for one, other in itertools.combinations(words, 2):
                assert not boxes[one].overlaps(boxes[other]), (one, other)
            assert drawing.get_figwidth() == 3.5
            assert drawing.get_figheight() * 72 <= PAGE_HEIGHT


@pytest.mark.parametrize("name", HARD)
def test_no_text_overlaps_or_is_cut_off(name):
    assert_tidy(HARD[name], LONG)


def test_a_long_label_is_whole_and_an_endless_one_keeps_both_ends():
    assert " ".join(texts(HARD["long labels"])).count(LONG) == 7
    shown = " ".join(texts(figure(forest([f"Start {LONG * 9}: level"]))))
    assert re.search("Start .*\N{HORIZONTAL ELLIPSIS}.*: level", shown)


def test_numbers_at_risk_count_the_rows_that_reach_each_tick():
    group = AtRisk("all", [1, 2, 2, 4, 5, 9, 10])
    drawn = figure(Panel("t", "S", (Line([0, 10], [1, 0]),), at_risk=(group,)))
    columns = {}
    for words in shapes(drawn, Words):
        if words.align == "center" and words.text.isdigit():
            columns.setdefault(words.x, []).append(int(words.text))
    assert dict(columns.values()) == {0: 7, 2: 6, 4: 4, 6: 2, 8: 2, 10: 1}


def test_a_forest_prints_each_row_beside_its_name_and_marks_open_ends():
    nan, inf = np.nan, np.inf
    layer = Intervals(("a", "b", "c"), [-0.51234, nan, nan], [-1, -inf, nan], [0.25, 3, nan])
    drawn = figure(Panel("x", "", (layer,)))
    words = [each for each in shapes(drawn, Words) if each.text]
    rows = [
        [each.text for each in words if abs(each.y - name.y) < 2]
        for name in words
        if name.text in "abc"
    ]
    assert rows == [
        ["a", f"{MINUS}0.512", f"[{MINUS}1.00, 0.250]"],
        ["b", f"({MINUS}{INFINITY}, 3.00]"],
        ["c", "none"],
    ]
    assert [dots.marker for dots in shapes(drawn, Dots)] == ["o", "<"]


def test_a_narrow_interval_gets_the_digits_that_tell_its_ends_apart():
    layer = Intervals(("a",), [1.00021], [1.00012], [1.00031])
    assert {"1.0002", "[1.0001, 1.0003]"} <= set(texts(figure(Panel("x", "", (layer,)))))


def test_points_without_intervals_share_their_decimals_and_have_no_interval_column():
    layer = Intervals(("a", "b"), [0.6141, -0.0004], [np.nan] * 2, [np.nan] * 2)
    shown = texts(figure(Panel("x", "", (layer,))))
    assert shown[:5] == ["Estimate", "a", "0.614", "b", "0.000"]


def test_an_axis_ends_where_the_values_do():
    y = np.where(X <= 4, X, np.nan)
    shown = texts(figure(Panel("x", "y", (Line(X, y), Band(X, y, y)))))
    assert max(float(text) for text in shown if text not in "xy") == 4


def test_rows_beyond_a_page_go_on_further_sheets_and_a_cut_is_said():
    assert len(sheets_of(HARD["many rows"])) == 2
    assert [t for t in texts(HARD["many rows"]) if "term" in t] == [f"term {k}" for k in range(45)]
    endless = figure(forest([f"term {at}" for at in range(400)]))
    assert len(sheets_of(endless)) == MOST_SHEETS
    assert f"stops after {MOST_SHEETS} sheets" in texts(endless)[-1]


@pytest.mark.parametrize("n_panels", range(1, 8))
def test_every_row_of_panels_reaches_across_the_sheet(n_panels):
    (sheet,) = sheets_of(figure(*[curve()] * n_panels))
    frames = [{s.clip for s in block.shapes if isinstance(s, Fill)} for block in sheet[:-1]]
    assert sum(map(len, frames)) == n_panels
    assert all(max(box.right for box in row) > 235 for row in frames)


def test_a_panel_without_values_is_named_and_not_drawn():
    blank = Panel("x", "y", (Line(X, X * np.nan), Rule("y", 0)), "Quantile effect")
    shown = texts(figure(curve("Kept"), blank))
    assert shown.count("x") == 1
    assert shown[-1] == "Not drawn, for lack of finite values: Quantile effect."
    assert render(figure(blank)) == []


def test_a_band_runs_to_the_frame_where_it_is_infinite_and_stops_where_it_is_unknown():
    high = np.where(X < 4, 1, np.where((X < 8) | (X == 10), np.inf, np.nan))
    (fill,) = shapes(figure(Panel("x", "y", (Band(X, 0 * X, high),))), Fill)
    box, ring = fill.clip, max(fill.rings, key=len)
    across = [box.left + share * (box.right - box.left) for share in (0.2, 0.6, 0.85)]
    assert [Path(ring).contains_point((x, box.top + 1)) for x in across] == [False, True, False]


@pytest.mark.parametrize("extra", [(), (Line(X, -X, "naive", 0, "dashed"),)])
def test_series_differ_without_colour(extra):
    lines = tuple(Line(X, X * at, f"arm {at}", at) for at in range(4))
    (sheet,) = sheets_of(figure(Panel("x", "y", lines + extra)))
    for block in sheet:  # the panel, and the legend
        looks = {}
        for shape in block.shapes:
            if isinstance(shape, Stroke) and shape.width > 1:
                looks.setdefault(shape.colour, []).append(shape.dashes)
            elif isinstance(shape, Dots) and len(shape.x) and not shape.hollow:
                looks.setdefault(shape.colour, []).append(shape.marker)
        assert len(set(map(tuple, looks.values()))) == 4


def test_an_outline_holds_exactly_the_points_inside_and_is_smoother_than_the_grid():
    grid = np.linspace(-1, 1, 41)
    x, y = np.meshgrid(grid, grid)
    specks = np.random.default_rng(1).random(x.shape) < 0.3
    rings = outline(grid, grid, specks)
    points = np.column_stack([x[1:-1, 1:-1].ravel(), y[1:-1, 1:-1].ravel()])
    crossings = sum(Path(ring).contains_points(points).astype(int) for ring in rings)
    assert (crossings % 2 == specks[1:-1, 1:-1].ravel()).all()

    (ring,) = outline(grid, grid, np.hypot(x, y) < 0.81)
    length = np.hypot(*np.diff(ring, axis=0).T).sum()  # stairs are 27% longer, cut corners 5%
    assert length == pytest.approx(2 * np.pi * 0.81, rel=0.02)


@pytest.mark.parametrize("is_log", [False, True])
def test_any_range_gets_distinct_ticks_whose_labels_say_their_value(is_log):
    rng = np.random.default_rng(2)
    for size, spread in zip(rng.uniform(-12, 12, 300), rng.uniform(-8, 9, 300), strict=True):
        ends = 10.0**size * np.array([1, 1 + 10.0**spread]) * (1 if is_log else rng.choice([-1, 1]))
        scale = Scale.around([ends, np.inf, np.nan], is_log).between(0, 200)
        ticks = scale.ticks(lambda _, label: 4.0 * len(label) + 5)
        assert len(ticks) >= 2
        for value, label in ticks.items():
            assert float(label.replace(MINUS, "-").replace(",", "")) == pytest.approx(value, 1e-12)
            assert -1e-3 <= scale.place(value)[0] <= 200.001


@pytest.mark.parametrize(
    "values", [[1.0], [np.nan, 0.0], [-np.inf, 2.0, np.inf], [-1e308, 1e308, 1e-320], []]
)
def test_every_layer_draws_with_gaps_and_infinite_ends(values):
    x = np.arange(len(values)) + 1.0
    rows = tuple(f"$_{row} 中" for row in x)
    lines = (Line(x, values, "_a", steps=True), Band(x, values, values), Rule("x", 1.0))
    drawn = figure(
        Panel("x", "y", lines, log_y=True),
        Panel("x", "", (Intervals(rows, values, values, values, "b"),)),
        Panel("x", "y", (Histogram(values), Area(x, values), Region([1, 2], [1, 2], np.eye(2)))),
    )
    (sheet,) = render(drawn)
    assert (sheet["png"][1:4], sheet["pdf"][1:4]) == (b"PNG", b"PDF")
    assert not re.search(r"\b(inf|nan)\b", " ".join(texts(drawn)))


def test_files_are_the_same_at_any_time_and_under_any_settings(monkeypatch):
    drawn = figure(curve(r"Cost in $ of \frac{a $"))  # no valid formula
    (first,) = render(drawn)
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "86400")
    with matplotlib.rc_context({"text.usetex": True, "figure.facecolor": "k", "pdf.fonttype": 3}):
        assert render(drawn) == [first]
        assert matplotlib.rcParams["pdf.fonttype"] == 3
    assert b"/FontFile2" in first["pdf"]
    assert not re.search(b"/Type3|/CreationDate|/Subtype /Image", first["pdf"])
    image = Image.open(io.BytesIO(first["png"]))
    assert (image.width, round(image.info["dpi"][0])) == (3.5 * DPI, DPI)


def test_a_letter_is_set_in_a_font_that_has_it():
    rare = "\N{MATHEMATICAL BOLD CAPITAL A}"  # matplotlib ships fonts with it, but not this one
    assert fonts.font_file("Ölpreis") == fonts.common_font()
    assert fonts.font_file("Возраст").name == "DejaVuSans.ttf"
    assert ord(rare) in FT2Font(str(fonts.font_file(f"Arm {rare}"))).get_charmap()
    drawn = figure(curve(f"Arm {rare}", "Возраст", "Ölpreis"))
    assert_tidy(drawn)
    assert render(drawn)[0]["pdf"].count(b"/FontFile2") >= 3


def test_a_damaged_or_unwritable_font_cache_does_no_harm(tmp_path, monkeypatch):
    make = fonts.common_font.__wrapped__
    monkeypatch.setattr(matplotlib, "get_cachedir", lambda: tmp_path)
    sound = make().read_bytes()
    make().write_bytes(sound[:100])
    assert make().read_bytes() == sound
    monkeypatch.setattr(matplotlib, "get_cachedir", lambda: tmp_path / "absent")
    assert make().name == "DejaVuSans.ttf"
