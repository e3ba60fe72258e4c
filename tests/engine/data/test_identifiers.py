"""Ids and clusters are told apart as written, and people who repeat are noticed."""

import numpy as np
import pandas as pd
import pytest

from censor_iv.engine import DataError, analyze
from tests.engine.data import r_files
from tests.engine.data.kit import clean, codes, in_file_order, load, refusal, sample_of, write
from tests.engine.data.writers import EVERY_FORMAT

LONG = [2**60 + step for step in range(4)] * 2
STACKED = pd.concat(
    [clean(USUBJID=list("abcdefgh"), PARAMCD=endpoint) for endpoint in ("OS", "PFS")],
    ignore_index=True,
)


def clusters(source, **keys):
    sample = sample_of(load(source, cluster="site", **keys))
    return in_file_order(sample, sample.cluster)


@pytest.mark.parametrize("name", EVERY_FORMAT)
def test_codes_that_are_equal_as_numbers_stay_apart(name, path):
    sites = ["1.1", "1.10", "007", "7", "1e3", "1000", "1.1", "7"]
    EVERY_FORMAT[name](clean(site=sites, person=[*sites[:6], "1,1", "0x7"]), path)
    assert clusters(path) == [0, 1, 2, 3, 5, 4, 0, 3]
    assert "similar_levels" in codes(load(path, cluster="site"))
    assert sample_of(load(path, id="person")).n == 8


def test_long_codes_stay_apart(tmp_path, path):
    expected = [0, 1, 2, 3] * 2
    frame = clean(site=LONG)
    for kind in ("int64", "Int64", "category", object, str):
        assert clusters(frame.astype({"site": kind})) == expected
    assert clusters(write(tmp_path, frame.to_csv(index=False))) == expected
    frame.assign(site=pd.array([*LONG[:7], None], "Int64")).to_parquet(path)
    assert clusters(path, missing="drop") == expected[:7]
    r_files.write_rds(path, r_files.data_frame(clean(), site=r_files.integer64(LONG)))
    assert clusters(path) == expected
    other = frame.assign(site=sorted(LONG))
    assert len({load(each, cluster="site").summary.sha256 for each in (frame, other)}) == 2


@pytest.mark.parametrize(
    ("name", "sites"),
    [
        ("stata", np.array(LONG, dtype=np.float64)),
        ("parquet", np.arange(2**24, 2**24 + 8).astype(np.float32)),
        ("excel", [1234567890123450, 1] * 4),
        ("csv", ["1.23457E+17", "1.23458E+17"] * 4),
    ],
)
def test_codes_whose_digits_the_file_has_lost_are_refused(name, sites, path):
    EVERY_FORMAT[name](clean(site=sites), path)
    assert "too few digits" in str(refusal(path, cluster="site"))


def test_clusters_are_numbered_alike_as_numbers_and_as_text():
    frame = clean(site=[10, 9, 100, 2] * 2)
    assert clusters(frame) == clusters(frame.astype(str)) == [2, 1, 3, 0] * 2
    mixed = clean(site=[10, "9", "b", " b", 9.0, "10", "St A", "St\u00a0A"])
    assert clusters(mixed) == [1, 0, 3, 3, 0, 1, 2, 2]


def test_categories_that_are_one_number_are_pointed_out():
    assert codes(load(clean(arm=["1.1", "1.10", "2", "2"] * 2))) == ["codes_merged"]
    assert codes(load(clean(arm=["1", "1.0", "2", "2"] * 2))) == []


@pytest.mark.parametrize(
    ("pair", "warns"),
    [
        (("Drug-A", "drug A"), True),
        (("contrôle", "controle"), True),
        (("ER-", "ER"), False),
        (("grade 1-2", "grade 12"), False),
    ],
)
def test_near_spellings_in_any_role(pair, warns):
    frame = clean(x=[*pair, "other", "other"] * 2)
    for role in ("treatment", "covariates", "by", "cluster"):
        assert ("similar_levels" in codes(load(frame, **{role: "x"}))) == warns


def test_near_spellings_are_shown_with_the_refusal_that_they_may_cause():
    frame = clean(arm=["Control", "Drug", "drug ", "Drug"] * 2)
    spec = {"method": "iv_cox", "tuning": {"variant": "paper"}}
    spec["data"] = {"time": "weeks", "event": "found", "treatment": "arm", "instrument": "offer"}
    with pytest.raises(DataError, match='"Drug" and "drug", which differ only in letter case'):
        analyze(spec, frame)
    assert "one spelling" in str(refusal(frame.assign(weeks=-1)))


@pytest.mark.parametrize("name", EVERY_FORMAT)
def test_stacked_endpoints_are_noticed(name, path):
    EVERY_FORMAT[name](STACKED, path)
    (notice,) = load(path).warnings
    assert notice.code == "repeated_subjects" and notice.caveat
    assert "where: {PARAMCD: OS}" in notice.message and "by: [PARAMCD]" in notice.message


def test_each_remedy_for_repeats_ends_the_warning_only_where_it_is_sound():
    def warns(frame, **keys):
        return "repeated_subjects" in codes(load(frame, **keys))

    assert not warns(STACKED, where={"PARAMCD": "OS"}) and not warns(STACKED, by="PARAMCD")
    assert warns(STACKED, cluster="USUBJID") and warns(STACKED.drop(columns="USUBJID"))
    assert "cluster:" not in str(refusal(STACKED, id="USUBJID"))
    eyes = STACKED.drop(columns="PARAMCD").assign(row=range(16), side=[0] * 8 + [1] * 8)
    assert warns(eyes) and not warns(eyes, cluster="USUBJID") and not warns(eyes, id="row")
    assert warns(eyes, id="USUBJID", cluster="side")


def test_unused_id_column_is_never_a_reason_to_refuse(tmp_path):
    for ids in (["1,5", "1.5", *"abcdef"], [None] * 8, [1e30] * 8, [None, None, *range(6)]):
        dataset = load(write(tmp_path, clean(id=ids).to_csv(index=False)))
        assert (dataset.warnings, len(dataset.summary.detected)) == ((), 3)
