"""Durations, dates, near ties and treatment times."""

import numpy as np
import pandas as pd
import pytest

from censor_iv.engine import DataError
from tests.engine.data.kit import (
    SignedTimes,
    changed,
    clean,
    codes,
    in_file_order,
    load,
    load_only,
    refusal,
    sample_of,
)

ENTRY = pd.to_datetime(["2020-01-31", "2019-12-02", "2020-02-28"])
EXIT = pd.to_datetime(["2020-03-01", "2021-01-02", "2020-02-28"])
DAYS = [30, 397, 0]
DATES = {"start": "entry", "end": "exit"}
NEVER = np.inf


def between(entry, exit_, unit="days", **keys):
    frame = pd.DataFrame({"entry": entry, "exit": exit_, "found": 1})
    sample = sample_of(load_only(frame, time=DATES | {"unit": unit}, **keys))
    assert sample.time_name == unit
    return in_file_order(sample, sample.time)


def test_sign_of_a_time_is_for_the_method_to_allow():
    assert '"weeks" holds "-2" in row 4, but a duration cannot' in str(
        refusal(changed("weeks", 3, -2))
    )
    assert sample_of(load(changed("weeks", 3, -2), SignedTimes)).time[0] == -2
    assert sample_of(load(changed("weeks", 3, 0))).time[0] == 0


@pytest.mark.parametrize(
    "form",
    [
        *("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%m-%Y"),
        *("%d%b%Y", "%d %B %Y", "%b %d, %Y", "%Y-%m-%dT%H:%M:%SZ", "%m/%d/%Y %I:%M %p"),
        "%d%b%Y:%H:%M:%S",
    ],
)
def test_written_dates(form):
    assert between(ENTRY.strftime(form), EXIT.strftime(form)) == DAYS


@pytest.mark.parametrize(
    "store",
    [
        lambda dates: dates,
        lambda dates: dates.date,
        lambda dates: dates.as_unit("s").tz_localize("Asia/Tokyo"),
        lambda dates: pd.array(dates.date, dtype="date32[pyarrow]"),
        lambda dates: (dates - pd.Timestamp("1899-12-30")).days,  # Excel
        lambda dates: (dates - pd.Timestamp("1960-01-01")).days,  # Stata and SAS
        lambda dates: dates.strftime("%Y%m%d").astype(int),
    ],
)
def test_stored_dates(store):
    assert between(store(ENTRY), store(EXIT)) == DAYS


@pytest.mark.parametrize(
    ("unit", "days"), [("hours", 1 / 24), ("weeks", 7), ("months", 30.4375), ("years", 365.25)]
)
def test_units(unit, days):
    assert between(ENTRY, EXIT, unit) == pytest.approx(np.array(DAYS) / days, rel=1e-15)


def test_time_of_day_and_zone_count():
    entry = ["2020-01-01 12:00 AM", "2020-01-01T23:30:00-00:30", "2020-01-01 00:00:00.5"]
    exit_ = ["2020-01-01 12:30 pm", "2020-01-02T06:30:00+05:30", "2020-01-01 00:30:00.5"]
    assert between(entry, exit_, "hours") == [12.5, 1, 0.5]


def test_day_and_month_are_never_guessed():
    entry, exit_ = ["01/02/2020"], ["03/04/2020"]
    with pytest.raises(DataError, match=r"date_order.*cannot be told apart.*01/02/2020"):
        between(entry, exit_)
    assert between(entry, ["03/02/2020"], date_order="day_first") == [2]
    assert between(entry, ["03/02/2020"], date_order="month_first") == [60]
    assert between(entry, ["13/02/2020"]) == [12]  # one column settles it for the other


@pytest.mark.parametrize(
    ("entry", "exit_", "expected"),
    [
        (["13/01/2020"], ["02/14/2020"], "mix two orders"),
        (["2020-01-01"], ["2020-02-30"], '"2020-02-30" in row 1. That is not a date'),
        (["2020-01-01"], ["2020-02-03 25:00"], "That is not a date"),
        (["2020-01-01"] * 3, ["2020-02-03", "ongoing", "2020-02-03"], '"ongoing" in row 2'),
        (["13/01/20"], ["14/02/20"], "two-digit year"),
        (["2020-01-01"], [43900], '"43900" in row 1. That is not a date'),
        ([2019.5], [2020.25], "do not look like serial dates"),
        ([3], [10], "do not look like serial dates"),
        ([1.6e9], [1.7e9], "do not look like serial dates"),
        (["2020-01-01", "2020-03-01"], ["2020-02-01"] * 2, '"exit" is before "entry" in row 2'),
    ],
)
def test_faulty_dates_are_refused(entry, exit_, expected):
    with pytest.raises(DataError, match=expected):
        between(entry, exit_)


def test_stated_order_must_fit():
    with pytest.raises(DataError, match="no date when read month first"):
        between(["13/01/2020"], ["14/01/2020"], date_order="month_first")


def test_one_column_of_dates_is_no_duration():
    assert "time: {start:" in str(refusal(clean(weeks=pd.Timestamp("2020-01-01"))))


def test_times_that_differ_by_rounding_are_one_time():
    weeks = [0.1 + 0.2, 0.3, 65.3 - 65.0, 1.0, 1.1 - 0.1 + 2e-16, 0.3000001, 1e12, 1e12 + 1]
    dataset = load(clean(weeks=weeks))
    assert sample_of(dataset).time.tolist() == [0.3, 0.3, 0.3, 0.3000001, 1, 1, 1e12, 1e12 + 1]
    (notice,) = dataset.warnings
    assert notice.code == "times_merged"
    assert "1e-11" in notice.message
    assert "3 rows" in notice.message
    exact = load(clean(weeks=weeks), time={"column": "weeks", "tolerance": 0})
    assert sample_of(exact).time.tolist() == sorted(weeks)


@pytest.mark.parametrize("scale", [1e-300, 1e-9, 1e12, 1e300])
def test_distinct_times_stay_distinct_in_any_unit(scale):
    assert load(clean(weeks=clean()["weeks"] * scale)).warnings == ()


def started(times, flags=None, **keys):
    frame = pd.DataFrame({"weeks": [0.3, 5, 6, 7], "found": 1, "start": times, "on": flags})
    keys = {"treatment": "on" if flags else None, "treatment_time": "start"} | keys
    dataset = load_only(frame, **keys)
    return sample_of(dataset).treatment_time.tolist(), codes(dataset)


@pytest.mark.parametrize(
    ("times", "flags"),
    [
        ([0, 5, None, None], None),
        (["0", "5", "", "NA"], None),
        ([0, 5, NEVER, NEVER], None),
        ([0, 5, None, None], [1, 1, 0, 0]),
        ([0, 5, 6, 7], [1, 1, 0, 0]),
        ([0, 5, 6, None], [True, True, False, False]),
        ([0, 5, 0, 0], ["yes", "yes", "no", "no"]),
    ],
)
def test_ways_of_saying_never_treated(times, flags):
    assert started(times, flags) == ([0, 5, NEVER, NEVER], [])


def test_treated_flag_may_name_its_reference():
    treatment = {"column": "on", "reference": "stayed"}
    found, _ = started([0, 5, 6, 7], ["moved", "moved", "stayed", "stayed"], treatment=treatment)
    assert found == [0, 5, NEVER, NEVER]


def test_everyone_may_be_treated():
    assert started([0.1, 1, 2, 3], [1, 1, 1, 1]) == ([0.1, 1, 2, 3], [])
    assert started([0.1, 1, 6, 7])[1] == ["everyone_treated"]


def test_treatment_at_the_end_survives_rounding():
    assert started([0.1 + 0.2, 1, None, None]) == ([0.3, 1, NEVER, NEVER], ["times_merged"])


@pytest.mark.parametrize(
    ("times", "flags", "expected"),
    [
        ([0, 5.5, None, None], None, '"5.5" in row 2, outside'),
        ([-1, 5, None, None], None, '"-1" in row 1, outside'),
        ([0, 5, "never", None], None, '"never" in row 3'),
        ([0, None, None, None], [1, 1, 0, 0], "missing in row 2, where the treatment column says"),
        ([0, 5, 3, None], [1, 1, 0, 0], '"3" in row 3, where the treatment column says untreated'),
        ([0, 5, 0, None], [1, 1, 0, 0], '"0" in row 3, where the treatment column says untreated'),
    ],
)
def test_contradictory_treatment_times_are_refused(times, flags, expected):
    with pytest.raises(DataError, match=f"data.treatment_time.*{expected}"):
        started(times, flags)


def test_treated_flag_must_be_a_flag():
    with pytest.raises(DataError, match="must say whether treatment started"):
        started([0, 5, None, None], [2, 2, 1, 1])


@pytest.mark.parametrize(
    ("entry", "exit_", "start"),
    [
        ("2020-01-01", "2020-01-29", "2020-01-15"),
        ("01/01/2020", "01/29/2020", "01/15/2020"),
        ("2020-01-01", "2020-01-29", 2),
        (43831, 43859, 43845),
        (43831, 43859, 2),
    ],
)
def test_treatment_time_beside_dates_is_a_date_or_a_duration(entry, exit_, start):
    frame = pd.DataFrame({"entry": entry, "exit": exit_, "found": 1, "start": [start, None]})
    sample = sample_of(load_only(frame, time=DATES | {"unit": "weeks"}, treatment_time="start"))
    assert (sample.time.tolist(), sample.treatment_time.tolist()) == ([4, 4], [2, NEVER])


def test_treatment_time_that_could_be_either_is_refused():
    frame = pd.DataFrame({"entry": 4000, "exit": 9000, "found": 1, "start": [4500, None]})
    with pytest.raises(DataError, match="could hold day numbers"):
        load_only(frame, time=DATES, treatment_time="start")
