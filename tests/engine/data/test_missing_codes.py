"""Declared and undeclared codes for missing, and advice on missing values that does no harm."""

import datetime

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from tests.engine.data import r_files
from tests.engine.data.kit import changed, clean, codes, load, refusal, sample_of
from tests.engine.data.writers import EVERY_FORMAT

DATES = {"start": "entry", "end": "exit"}
ENTRY, NEVER = datetime.date(2020, 1, 1), datetime.date(9999, 12, 31)
EXITS = [ENTRY + datetime.timedelta(days) for days in range(21, 28)]
LARGE = pd.concat([clean()] * 10, ignore_index=True)


@pytest.mark.parametrize("name", EVERY_FORMAT)
def test_placeholder_date_is_refused_until_declared(name, path):
    EVERY_FORMAT[name](clean(entry=ENTRY, exit=[*EXITS, NEVER], start=[NEVER, *[ENTRY] * 7]), path)
    message = str(refusal(path, time=DATES))
    assert '"9999-12-31"' in message and "placeholder" in message
    keys = {"missing_values": ["NA", "9999-12-31"], "missing": "drop", "treatment_time": "start"}
    sample = sample_of(load(path, time=DATES, treatment=None, **keys))
    assert sample.time.tolist() == list(range(21, 28))
    assert sample.treatment_time.tolist() == [np.inf, *[0] * 6]


@pytest.mark.parametrize("code", ["9999-12-31", "31/12/9999", "31dec9999", 99991231])
@pytest.mark.parametrize("cell", ["12/31/9999", "9999-12-31 23:59:59", "31DEC9999", "99991231"])
def test_declared_date_matches_in_any_spelling(code, cell):
    frame = clean(entry=ENTRY, exit=[*map(str, EXITS), cell])
    assert sample_of(load(frame, time=DATES, missing_values=[code], missing="drop")).n == 7


@pytest.mark.parametrize(("first_day", "n_used"), [(22_000, 7), (9_995, 8)])
def test_numeric_code_in_stored_dates_counts_unless_it_is_one_of_them(first_day, n_used, path):
    frame = clean(entry=9_000.0, exit=[9_999.0, *range(first_day, first_day + 7)])
    pyreadstat.write_dta(frame, str(path), variable_format=dict.fromkeys(DATES.values(), "%td"))
    assert sample_of(load(path, time=DATES, missing_values=[9999], missing="drop")).n == n_used


@pytest.mark.parametrize(
    ("columns", "keys"),
    [
        ({"entry": [*EXITS, "1900-01-01"], "exit": "2021-01-01"}, {"time": DATES}),
        ({"entry": ENTRY, "exit": [*EXITS, "2202-01-21"]}, {"time": DATES}),
        ({"entry": 44_000, "exit": [*range(44_001, 44_008), 99_999]}, {"time": DATES}),
        ({"seen": [*EXITS, NEVER]}, {"where": {"seen": {"min": "2020-01-01"}}}),
        ({"weeks": [*range(1, 8), 9999]}, {}),
        ({"income": [*range(1, 8), -99]}, {}),
        ({"w": [*range(200, 207), 999]}, {"weights": "w"}),
    ],
)
def test_value_that_stands_apart_draws_a_warning(columns, keys):
    (notice,) = load(clean(**columns), **keys).warnings
    assert notice.code == "placeholder" and "row 8" in notice.message and notice.caveat


def test_nines_among_their_like_are_ordinary():
    assert codes(load(clean(weeks=[*range(60, 67), 99], income=[-99, -70, *range(6)]))) == []


def test_code_may_be_declared_by_its_label(path):
    labels = {"income": {8: "Refused"}}
    pyreadstat.write_sav(clean(income=range(1, 9)), str(path), variable_value_labels=labels)
    assert codes(load(path)) == ["placeholder"]
    assert sample_of(load(path, missing_values=["NA", "Refused"], missing="drop")).n == 7


@pytest.mark.parametrize("declared", [{"na_values": "X"}, {"na_range": "W|Y"}])
def test_text_user_missing_values_in_r(declared, path):
    arm = r_files.strings(["X ", *"abababa"], r_files.words(kind="haven_labelled_spss", **declared))
    r_files.write_rds(path, r_files.data_frame(clean(), arm=arm))
    assert sample_of(load(path, missing="drop")).treatment.levels == ("a", "b")


def test_code_that_also_hits_real_values_of_another_column_is_pointed_out():
    frame, listed = changed("income", 0, 7).assign(person=range(3, 11)), ["NA", 7]
    assert 'column "weeks" holds "7" in row 3, within' in str(refusal(frame, missing_values=listed))
    dataset = load(frame, missing_values=listed, missing="drop", id="person")
    assert codes(dataset) == ["missing_code_in_range", "rows_dropped"]
    assert sample_of(dataset).n == 6  # person 7 stays


def test_list_that_hides_the_usual_words_is_pointed_out():
    frame = changed("arm", 0, "NA")
    assert codes(load(frame, missing_values=[-99])) == ["missing_word_kept"]
    assert codes(load(frame, missing_values=[])) == []


@pytest.mark.parametrize(
    ("column", "blank_if", "keys", "words"),
    [
        ("weeks", 0, {}, "exactly the censored rows"),
        ("weeks", 1, {}, "when the event happened"),
        ("exit", 0, {"time": DATES}, "last seen"),
        ("income", 0, {}, "do without the column"),
        ("w", 1, {"weights": "w"}, "end in the event"),
        ("found", 0, {}, "stand for the other outcome"),
        ("plan", 0, {"event": {"column": "found", "administrative": {"column": "plan"}}}, "plan"),
    ],
)
def test_dropping_by_outcome_is_neither_offered_nor_silent(column, blank_if, keys, words):
    frame = LARGE.assign(entry=ENTRY, exit=EXITS[0], w=1.0, plan=20)
    frame[column] = frame[column].where(frame["found"] != blank_if)
    message = str(refusal(frame, **keys))
    assert words in message and "missing: drop" not in message
    notice = load(frame, missing="drop", **keys).warnings[0]
    assert notice.code == "dropped_by_outcome" and notice.caveat


def test_gaps_that_are_mostly_censored_count_and_scattered_ones_do_not():
    is_gap = ((LARGE["found"] == 0) & (LARGE.index < 56)) | (LARGE.index == 0)
    assert "95.5% are censored" in str(refusal(LARGE.assign(weeks=LARGE["weeks"].mask(is_gap))))
    scattered = LARGE.assign(weeks=LARGE["weeks"].mask(LARGE.index < 10))
    assert "missing: drop" in str(refusal(scattered))
    assert codes(load(scattered, missing="drop")) == ["rows_dropped"]


@pytest.mark.parametrize("cell", [">52", "52+", "26:30", "3 weeks", "inf"])
def test_time_that_says_something_is_not_called_missing(cell):
    message = str(refusal(changed("weeks", 1, cell)))
    assert "missing_values" not in message and "missing: drop" not in message


def test_unknown_start_of_treatment_is_not_steered_to_never():
    message = str(refusal(clean(start=[1, "unknown", *[None] * 6]), treatment_time="start"))
    assert "must not count as none" in message and "missing_values" not in message
