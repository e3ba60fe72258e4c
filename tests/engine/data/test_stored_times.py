"""Units, time zones and date-time formats that files state, in every role that takes a time."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from tests.engine.data import r_files
from tests.engine.data.kit import clean, codes, in_file_order, load, refusal, sample_of

DATES = {"start": "entry", "end": "exit"}
DAYS = np.array([14, 28, 70, 140, 210, 280, 350, 420])
ENTRY = pd.DatetimeIndex(["2021-01-01"] * 8)
EXIT = ENTRY + pd.to_timedelta(DAYS, "D")
BERLIN = "Europe/Berlin"
PLANNED = {"column": "found", "administrative": {"column": "plan"}}


def times(source, **keys):
    sample = sample_of(load(source, **{"time": DATES} | keys))
    return in_file_order(sample, sample.time)


def write_r(path, **vectors):
    r_files.write_rds(path, r_files.data_frame(clean(), **vectors))
    return path


def difftime(values, units):
    return r_files.doubles(values, r_files.words(kind="difftime", units=units))


def posixct(dates, zone):
    seconds = dates.tz_localize(BERLIN).as_unit("s").asi8
    return r_files.doubles(seconds, r_files.words(kind="POSIXct|POSIXt", tzone=zone))


def posixlt(dates, zone):
    parts = {"sec": dates.second, "min": dates.minute, "hour": dates.hour, "mday": dates.day}
    parts |= {"mon": dates.month - 1, "year": dates.year - 1900, "isdst": [0]}
    vectors = {name: r_files.doubles(values) for name, values in parts.items()}
    return r_files.named_list(vectors, r_files.words(kind="POSIXlt|POSIXt", tzone=zone))


def test_stated_units_are_put_on_the_scale_of_the_time(path):
    plan = difftime(24 * np.where(DAYS > 300, DAYS, 500), "hours")
    write_r(path, weeks=difftime(DAYS, "days"), start=difftime(DAYS / 14, "weeks"), plan=plan)
    sample = sample_of(load(path, treatment=None, treatment_time="start", event=PLANNED))
    assert sample.treatment_time.tolist() == (DAYS / 2).tolist()
    assert sample.time[sample.administrative].tolist() == [350]


def test_time_span_beside_dates_takes_their_unit():
    frame = clean(entry=ENTRY, exit=EXIT, start=pd.Timedelta(days=7), plan=EXIT - ENTRY)
    keys = {"time": DATES | {"unit": "weeks"}, "treatment_time": "start", "event": PLANNED}
    sample = sample_of(load(frame, treatment=None, **keys))
    assert (set(sample.treatment_time), sample.dropout.any()) == ({1}, False)


def test_spec_may_name_the_time():
    assert sample_of(load(clean(), time={"column": "weeks", "label": "days"})).time_label == "days"


def test_stated_unit_beside_a_time_without_one_is_mentioned(path):
    write_r(path, start=difftime([1] * 8, "hours"))
    assert codes(load(path, treatment=None, treatment_time="start")) == ["unit_assumed"]


@pytest.mark.parametrize(
    ("shown_as", "per_day"),
    [("DTDATE9.", 86_400), ("DATETIME20.", 86_400), ("E8601DT19.", 86_400), ("JULIAN7.", 1)],
)
def test_sas_formats(shown_as, per_day, path):
    frame = clean(entry=22_000.0 * per_day, exit=(22_000.0 + DAYS) * per_day)
    pyreadstat.write_xport(
        frame, str(path), variable_format=dict.fromkeys(DATES.values(), shown_as)
    )
    assert times(path) == DAYS.tolist()
    assert load(path, where={"exit": {"max": "2020-04-23"}}).summary.rows_used == 2


@pytest.mark.parametrize("store", [posixct, posixlt])
def test_local_midnights_in_r_give_whole_days(store, path):
    write_r(path, entry=store(ENTRY, BERLIN), exit=store(EXIT, BERLIN))
    assert times(path) == DAYS.tolist()


@pytest.mark.parametrize("store", [lambda dates: dates, lambda dates: dates.astype(str)])
def test_local_midnights_give_whole_days_and_are_filtered_by_their_own_day(store):
    frame = clean(entry=store(ENTRY.tz_localize(BERLIN)), exit=store(EXIT.tz_localize(BERLIN)))
    assert times(frame, where={"entry": {"min": "2021-01-01"}}) == DAYS.tolist()
    assert times(frame.assign(entry=ENTRY)) == DAYS.tolist()


@pytest.mark.parametrize("store", [posixct, posixlt])
def test_times_of_day_keep_the_hour_that_the_clock_skipped(store, path):
    evening, morning = (pd.DatetimeIndex([t] * 8) for t in ("2021-03-27 22:00", "2021-03-28 06:00"))
    write_r(path, entry=store(evening, BERLIN), exit=store(morning, BERLIN))
    assert times(path, time=DATES | {"unit": "hours"}) == [7] * 8


def test_midnights_of_an_unnamed_zone_draw_a_warning(path):
    write_r(path, entry=posixct(ENTRY, ""), exit=posixct(EXIT, ""))
    assert codes(load(path, time=DATES)) == ["clock_change"]


def test_planned_follow_up_is_checked():
    assert codes(load(clean(plan=0.5), event=PLANNED)) == ["beyond_planned_end"]
    assert "cannot be negative" in str(refusal(clean(plan=-1), event=PLANNED))
    early = clean(entry=ENTRY, exit=EXIT, plan=pd.Timestamp("2020-01-01"))
    assert 'before "entry"' in str(refusal(early, time=DATES, event=PLANNED))


def test_only_censored_rows_need_a_planned_end():
    frame = clean(plan=np.where(clean()["found"], np.nan, 6.5))
    for missing in ("error", "drop"):
        sample = sample_of(load(frame, event=PLANNED, missing=missing))
        assert (sample.n, sample.time[sample.administrative].tolist()) == (8, [6.5, 9.75])
