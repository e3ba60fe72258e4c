"""What is particular to spreadsheets and web pages."""

import datetime

import openpyxl
import pandas as pd
import pytest

from tests.engine.data.kit import (
    assert_is_clean,
    changed,
    clean,
    codes,
    in_file_order,
    load,
    refusal,
    sample_of,
    write,
)
from tests.engine.data.writers import WRITERS, rows_of, write_workbook

WORKBOOKS = ["excel", "excel xls", "excel ods"]
DATES = {"start": "entry", "end": "exit"}
HOURS = [1.5, 23, 24, 26.5, 48, 100, 1440, 2000.25]


@pytest.mark.parametrize("name", ["excel", "excel ods"])
def test_elapsed_times_are_days(name, path):
    spans = pd.Series([datetime.timedelta(hours=hours) for hours in HOURS], dtype=object)
    WRITERS[name](clean(weeks=spans), path)
    sample = sample_of(load(path))
    assert sample.time.tolist() == pytest.approx([hours / 24 for hours in HOURS], rel=1e-12)
    assert sample.time_label == "weeks (days)"


def test_time_of_day_is_a_span_only_as_a_duration(path):
    clock = [datetime.time(6), datetime.time(18)] * 4
    WRITERS["excel"](clean(weeks=clock, arm=clock), path)
    sample = sample_of(load(path))
    assert (set(sample.time), sample.treatment.levels) == ({0.25, 0.75}, ("06:00:00", "18:00:00"))


def test_plain_number_among_elapsed_times_is_refused(path):
    spans = [datetime.time(1, 30), 5, *[datetime.timedelta(hours=30)] * 6]
    WRITERS["excel"](clean(weeks=spans), path)
    assert '"5" in row 3, without a unit' in str(refusal(path))


@pytest.mark.parametrize("name", WORKBOOKS)
def test_error_cell_does_not_pass_for_never_treated(name, path):
    WRITERS[name](clean(start=[1, "", "#DIV/0!", *[""] * 5]), path)
    assert '"#DIV/0!" in row 4' in str(refusal(path, treatment_time="start"))


def half_converted(days):
    """Return dates of March as a month-first program leaves them when they are day first."""
    return [datetime.date(2020, day, 3) if day <= 12 else f"{day}/03/2020" for day in days]


@pytest.mark.parametrize("name", [*WORKBOOKS, "html"])
def test_half_converted_dates_are_refused(name, path):
    entry = half_converted([1, 2, 5, 11, 12, 13, 20, 31])
    WRITERS[name](clean(entry=entry, exit=datetime.date(2021, 6, 30)), path)
    for keys in ({"time": DATES}, {"where": {"entry": {"min": "2020-03-01"}}}):
        assert "day and month may then be swapped" in str(refusal(path, **keys))


def test_few_date_cells_among_text_draw_a_warning():
    frame = clean(entry=half_converted([1, *range(13, 20)]), exit="2021-06-30")
    assert codes(load(frame, time=DATES)) == ["mixed_dates"]


def test_missing_code_in_a_cell_formatted_as_a_date(path):
    write_workbook(path, data=rows_of(clean(entry=43831, exit=[9999, *range(43832, 43839)])))
    workbook = openpyxl.load_workbook(path.rename(path.with_suffix(".xlsx")))
    for row in workbook["data"]["F2:G9"]:
        for cell in row:
            cell.number_format = "yyyy-mm-dd"
    workbook.save(path)
    sample = sample_of(load(path, time=DATES, missing_values=["NA", 9999], missing="drop"))
    assert in_file_order(sample, sample.time) == list(range(1, 8))


def test_table_that_starts_off_the_corner_keeps_its_row_numbers(path):
    rows = [[], [], *([None, *row] for row in rows_of(changed("income", 2, "#REF!")))]
    assert '"#REF!" in row 6' in str(refusal(write_workbook(path, data=rows)))


def test_stray_cell_in_the_far_corner_is_refused_before_memory_is_spent(path):
    workbook = openpyxl.Workbook()
    workbook.active["A1"], workbook.active["XFD1048576"] = "weeks", 1
    workbook.save(path)
    assert "Delete stray cells" in str(refusal(path))


def test_web_page_with_a_layout_table_merged_cells_and_a_code_page(tmp_path):
    rows = rows_of(clean(remark="café &amp; more"))
    body = "".join("<tr>" + "".join(f"<td>&nbsp;{cell}" for cell in row) for row in rows)
    body = body.replace("<td>&nbsp;course<td>&nbsp;1<td>&nbsp;640", "<td>1<td>640")
    body = body.replace(
        "<td>&nbsp;course<td>&nbsp;1<td>&nbsp;21", "<td rowspan=2>course<td>1<td>21"
    )
    page = (
        "<html><meta charset=windows-1252><table><tr><td>Menu</table>"
        f"<table><tr><td colspan=6>Export{body}</table>"
    )
    dataset = load(write(tmp_path, page.encode("cp1252"), "export.xls"))
    assert_is_clean(dataset)
    assert dataset.summary.detected["table"] == "2"
    assert "no table in it" in str(refusal(write(tmp_path, "<!DOCTYPE html><p>Please sign in")))
