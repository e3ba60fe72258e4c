"""What each column becomes, and which columns are refused."""

import numpy as np
import pandas as pd
import pytest

from censor_iv.engine import SpecError
from censor_iv.engine.data.sample import Factor, Numeric
from tests.engine.data.kit import (
    NumericInstrument,
    assert_is_clean,
    changed,
    clean,
    codes,
    in_file_order,
    load,
    refusal,
    sample_of,
    values_of,
)

FOUND = clean()["found"]


def covariate(values, **keys):
    return sample_of(load(clean(income=values), **keys)).covariates[0]


def events(values, **mapping):
    sample = sample_of(load(clean(found=values), event={"column": "found", **mapping}))
    return in_file_order(sample, sample.event.astype(int))


def test_no_source_is_a_spec_error():
    with pytest.raises(SpecError, match=r"data.path"):
        load(None)


def test_source_of_another_type_is_refused():
    assert "must be a pandas DataFrame, not dict" in str(refusal(clean().to_dict()))


@pytest.mark.parametrize(
    "convert",
    [
        lambda frame: frame.convert_dtypes(),
        lambda frame: frame.convert_dtypes(dtype_backend="pyarrow"),
        lambda frame: frame.astype(object),
        lambda frame: frame.astype(str),
        lambda frame: frame.astype({"arm": "category", "found": "category", "weeks": "float32"}),
        lambda frame: frame.set_axis([5] * 8),
    ],
)
def test_storage_types_change_nothing(convert):
    frame = convert(clean())
    before = frame.copy()
    dataset = load(frame)
    assert_is_clean(dataset)
    assert dataset.summary.sha256 == load(clean()).summary.sha256
    pd.testing.assert_frame_equal(frame, before)


def test_fingerprint_follows_the_values():
    frames = [clean(), changed("arm", 0, "course"), changed("income", 0, 1200.5000001)]
    assert len({load(frame).summary.sha256 for frame in frames}) == 3


@pytest.mark.parametrize("missing", [None, np.nan, pd.NA, pd.NaT])
@pytest.mark.parametrize("column", ["arm", "income"])
def test_every_kind_of_missing_in_a_frame(column, missing):
    assert f'"{column}" is missing in row 3' in str(refusal(changed(column, 2, missing)))


@pytest.mark.parametrize(
    ("values", "terms"),
    [
        ([0, 1] * 4, ("income",)),
        ([True, False] * 4, ("income",)),
        (["TRUE", "false"] * 4, ("income",)),
        (["Yes", "no", "YES", "No"] * 2, ("income[yes]",)),
        (["b", "A", "C", "b"] * 2, ("income[b]", "income[C]")),
        (["b", "a", "c", "9"] * 2, ("income[a]", "income[b]", "income[c]")),
    ],
)
def test_text_and_flags_are_factors(values, terms):
    factor = covariate(values)
    assert isinstance(factor, Factor)
    assert factor.terms == terms


def test_numeric_codes_are_numbers_until_listed():
    values = [10.0, 2.0, 2.5, -1.0] * 2
    assert isinstance(covariate(values), Numeric)
    factor = covariate(values, categorical="income")
    assert factor.levels == ("-1", "2", "2.5", "10")
    assert [factor.code_of(text) for text in ("2", "2.0", "1e1", " 2.50", "3")] == [
        1,
        1,
        3,
        2,
        None,
    ]


@pytest.mark.parametrize("values", [[0, 1], [False, True], ["no", "yes"], ["FALSE", "TRUE"]])
def test_truth_values_are_found_in_any_spelling(values):
    factor = covariate(values * 4)
    assert {factor.code_of(text) for text in ("1", "1.0", "true", "True", "yes")} == {1}
    assert {factor.code_of(text) for text in ("0", "false", "NO")} == {0}


def test_instrument_is_numeric_only_where_the_method_allows():
    frame = clean(offer=[1, 2, 3, 4] * 2)
    assert isinstance(sample_of(load(frame)).instrument, Factor)
    assert isinstance(sample_of(load(frame, NumericInstrument)).instrument, Numeric)
    assert isinstance(
        sample_of(load(frame, NumericInstrument, categorical="offer")).instrument, Factor
    )
    assert isinstance(sample_of(load(clean(), NumericInstrument)).instrument, Factor)
    instrument = {"column": "offer", "reference": 2}
    assert "has no reference level" in str(refusal(frame, NumericInstrument, instrument=instrument))


def test_reference_comes_first_and_values_stay_put():
    frame = clean(arm=list("cabcabca"))
    sample = sample_of(load(frame, treatment={"column": "arm", "reference": "c"}))
    assert sample.treatment.terms == ("arm[a]", "arm[b]")
    assert values_of(sample, sample.treatment) == list("cabcabca")


def test_flag_with_reference_one_names_its_term():
    sample = sample_of(load(clean(), instrument={"column": "offer", "reference": True}))
    assert sample.instrument.terms == ("offer[0]",)


def test_unknown_reference_gets_a_suggestion():
    error = refusal(clean(), treatment={"column": "arm", "reference": "nnoe"})
    assert '"course" (4 rows), "none" (4 rows). Did you mean "none"?' in str(error)


def test_stray_word_makes_categories_only_on_request():
    frame = clean(income=[1, 2, "3+", 1, 2, 1, 2, 1])
    assert 'holds "3+" in row 3' in str(refusal(frame))
    assert covariate(frame["income"], categorical="income").levels == ("1", "2", "3+")


@pytest.mark.parametrize("words", [["<5"] * 5, ["(1)", "(2)", "(3)", "(4)", "(5)"]])
def test_numbers_outnumbered_by_words_are_not_categories(words):
    error = refusal(clean(income=[*words, "7.1", "8.3", "20"]))
    assert f'such as "{words[0]}" in 5 rows' in str(error)


@pytest.mark.parametrize("spelling", ["None", "none.", "no ne"])
def test_levels_that_nearly_agree_are_kept_apart_with_a_warning(spelling):
    assert codes(load(changed("arm", 0, spelling))) == ["similar_levels"]


def test_differences_that_the_eye_misses_make_no_level():
    spellings = ["day care", "day\u00a0care", "day  care", "\uff44ay ca\u200bre"]
    assert covariate([*spellings, *["home"] * 4]).levels == ("day care", "home")


@pytest.mark.parametrize(
    ("keys", "key"),
    [
        ({"covariates": "name"}, "data.covariates.0"),
        ({"covariates": "id", "categorical": "id"}, "data.covariates.0"),
        ({"treatment": "id"}, "data.treatment"),
        ({"by": "id"}, "data.by.0"),
    ],
)
def test_identifier_as_a_category_is_refused(keys, key):
    frame = pd.concat([clean()] * 4).assign(id=range(32), name=[f"P{at}" for at in range(32)])
    (problem,) = refusal(frame, **keys).problems
    assert problem.key == key
    assert "32 distinct values in 32 rows" in problem.message


@pytest.mark.parametrize("form", ["${}", "{}%", "{} kg"])
def test_quantity_with_a_unit_is_not_categories(form):
    frame = pd.concat([clean(income=[form.format(at) for at in range(8)])] * 4)
    assert "Remove the unit" in str(refusal(frame))
    assert len(sample_of(load(frame, categorical="income")).covariate_terms) == 7


def test_codes_too_long_for_a_double_are_refused():
    frame = clean(arm=["12345678901234567", "12345678901234568", "1", "1"] * 2)
    assert "more than 15 digits" in str(refusal(frame))


@pytest.mark.parametrize(
    "spelling", [(0, 1), (0.0, 1.0), (False, True), ("FALSE", "True"), ("no", "Yes"), ("0", "1.0")]
)
def test_plain_event_codes(spelling):
    values = [spelling[flag] for flag in FOUND]
    assert events(values) == FOUND.tolist()
    assert events(values, observed="TRUE", censored=False) == FOUND.tolist()
    assert events(values, observed=0) == (1 - FOUND).tolist()


def test_other_event_codes_are_refused_with_counts_and_a_mapping():
    message = str(refusal(clean(found=FOUND + 1)))
    assert '"1" (3 rows), "2" (5 rows)' in message
    assert "event: {column: found, observed: 2, censored: 1}" in message
    assert "The other values are in row 4" in str(refusal(changed("found", 3, "?")))


def test_event_mappings():
    status = ["dead", "alive", "dead", "dead", "lost", "dead", "alive", "dead"]
    assert events(status, observed="Dead", censored=["alive", "lost", "moved"]) == FOUND.tolist()
    assert events(status, censored=["alive", "lost"]) == FOUND.tolist()
    assert events(FOUND + 1, observed="2.0") == FOUND.tolist()


@pytest.mark.parametrize(
    ("mapping", "expected"),
    [
        ({"observed": 2, "censored": 0}, 'also holds "1" (2 rows), first in row 2'),
        ({"observed": 2}, 'also holds "0" (3 rows), "1" (2 rows)'),
        ({"observed": 3, "censored": [0, 1, 2]}, 'never holds "3"'),
        ({"censored": 7}, 'never holds "7"'),
        ({"observed": [1, 2], "censored": ["true", 0]}, "both observed and censored"),
    ],
)
def test_unclear_event_mapping_is_refused(mapping, expected):
    frame = clean(found=[0, 1, 2, 0, 1, 2, 0, 2])
    assert expected in str(refusal(frame, event={"column": "found", **mapping}))


def test_event_column_named_for_censoring_warns_until_confirmed():
    frame = clean(CNSR=FOUND)
    assert codes(load(frame, event="CNSR")) == ["event_coding"]
    assert codes(load(frame, event={"column": "CNSR", "observed": 0})) == []


def test_all_unknown_columns_are_listed_with_suggestions():
    error = refusal(clean(), time="wekes", covariates=["income", "zzz"], where={"amr": "x"})
    assert [each.key for each in error.problems] == [
        "data.time",
        "data.covariates.1",
        "data.where.amr",
    ]
    assert 'Did you mean "weeks"?' in error.problems[0].message
    assert 'The columns are: "weeks", "found"' in error.problems[1].message


def test_all_faulty_columns_are_listed_at_once():
    frame = changed("income", 1, "x").assign(weeks=-1.0, found=FOUND + 1, offer=[None, *FOUND[1:]])
    keys = {problem.key for problem in refusal(frame).problems}
    assert keys == {"data.time", "data.event", "data.instrument", "data.covariates.0"}


def test_one_column_cannot_have_two_roles():
    assert "already used as data.treatment" in str(refusal(clean(), covariates="ARM"))
    assert sample_of(load(clean(), treatment="offer")).treatment.name == "offer"
