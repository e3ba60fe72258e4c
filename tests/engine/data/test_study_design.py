"""The data keys for real studies: weights, clusters, ids, kinds of censoring, added terms."""

from typing import ClassVar

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from censor_iv.engine import SpecError
from censor_iv.engine.data import load_dataset
from censor_iv.engine.data.sample import Factor, Numeric
from censor_iv.specs.data import DataSpec, Roles
from censor_iv.specs.loader import load_spec
from tests.engine.data.kit import clean, codes, in_file_order, load, refusal, sample_of

STATUS = ["dead", "lost", "dead", "dead", "alive", "dead", "alive", "dead"]
LAST_TWO_CENSORINGS = [False, False, False, False, True, False, True, False]


class Continuous(DataSpec):
    roles: ClassVar[Roles] = Roles(
        optional=("treatment", "instrument"),
        several_instruments=True,
        most_levels={"treatment": 3, "instrument": 3},
    )


def administrative(frame, rule, time="weeks", **event):
    event = {"column": "found", "administrative": rule, **event}
    sample = sample_of(load(frame, event=event, time=time))
    assert (sample.dropout == ~sample.event & ~sample.administrative).all()
    return in_file_order(sample, sample.administrative)


def test_administrative_censoring_by_code_time_column_or_date():
    coded = clean(found=STATUS)
    assert administrative(coded, "alive", observed="dead", censored="lost") == LAST_TWO_CENSORINGS
    assert administrative(coded, ["alive"], observed="dead") == LAST_TWO_CENSORINGS
    assert administrative(coded, "alive", censored=["lost", "alive"]) == LAST_TWO_CENSORINGS
    assert administrative(clean(), 0) == (clean()["found"] == 0).tolist()
    assert administrative(clean(), {"from": 6.5}) == LAST_TWO_CENSORINGS
    planned = [9, 9, 7, 9, 9.75, 9, 6, 12]
    assert administrative(clean(plan=planned), {"column": "plan"}) == LAST_TWO_CENSORINGS
    dates = {"start": 0, "end": 4 * clean()["weeks"], "plan": 4 * np.array(planned)}
    serial = clean(**{name: 20_000 + days for name, days in dates.items()})
    dated = clean(**{name: pd.to_datetime(serial[name], unit="D") for name in dates})
    for frame in (serial, dated):
        time = {"start": "start", "end": "end", "unit": "weeks"}
        assert administrative(frame, {"column": "plan"}, time) == LAST_TWO_CENSORINGS


def test_an_administrative_rule_that_marks_nothing_is_not_ignored():
    assert "no_administrative" in codes(
        load(clean(), event={"column": "found", "administrative": {"from": 99}})
    )
    event = {"column": "found", "observed": 1, "administrative": "alvie"}
    assert 'never holds "alvie"' in str(refusal(clean(), event=event))
    assert "{from: 1825}" in str(
        refusal(clean(), event={"column": "found", "administrative": 1825})
    )
    assert "both observed and administrative" in str(
        refusal(clean(), event=event | {"administrative": 1})
    )


@pytest.mark.parametrize(
    ("value", "words"),
    [
        (-1, "above zero"),
        (0, "outside the population"),
        (None, "missing"),
        ("x", "number"),
        (1e-300, "as good as zero"),
    ],
)
def test_bad_weights_are_refused_with_their_row(value, words):
    message = str(refusal(clean(w=[1, 1, value, 1, 1, 1, 1, 1]), weights="w"))
    assert words in message and "row 3" in message and "data.weights" in message


def test_few_clusters_and_uneven_weights_warn_and_one_cluster_is_refused():
    dataset = load(clean(w=[1] * 7 + [90], site=list("aabbccdd")), weights="w", cluster="site")
    assert codes(dataset) == ["uneven_weights", "few_clusters"]
    assert len(dataset.groups[0].caveats) == 2
    assert "single cluster" in str(refusal(clean(site="a"), cluster="site"))


def test_an_id_may_repeat_only_with_a_cluster_or_across_groups():
    frame = clean(person=[1, 2, 3, 4] * 2, wave=[1] * 4 + [2] * 4)
    assert "rows 1, 5" in str(refusal(frame, id="person"))
    assert sample_of(load(frame, id="person", cluster="person")).sampling().n_units == 4
    assert [group.sample.n for group in load(frame, id="person", by=["wave"]).groups] == [4, 4]


def test_row_order_does_not_matter_and_copies_within_a_cluster_merge():
    frame = clean(w=np.arange(1, 9), site=list("ddccbbaa"))
    keys = {"weights": "w", "cluster": "site"}
    once = sample_of(load(frame, **keys))
    twice = sample_of(load(pd.concat([frame, frame]).sample(frac=1, random_state=1), **keys))
    assert (twice.n, twice.merged().n) == (16, 8)
    assert_allclose(twice.merged().sampling().weights, once.sampling().weights)
    assert twice.merged().cluster.tolist() == once.cluster.tolist()


def test_splines_and_interactions_add_named_terms():
    rng = np.random.default_rng(1)
    frame = pd.concat([clean()] * 10).assign(age=rng.random(80), site=rng.choice(list("abc"), 80))
    keys = {"covariates": ["age", "site"], "splines": "age", "interactions": [["age", "site"]]}
    sample = sample_of(load(frame, **keys))
    assert sample.covariate_terms[3:] == (
        "age[spline 1]",
        "age[spline 2]",
        "age:site[b]",
        "age:site[c]",
    )
    matrix = sample.covariate_matrix()
    assert_allclose(in_file_order(sample, matrix[:, -1]), frame["age"] * (frame["site"] == "c"))
    assert_allclose(sample.expansion.apply(matrix[:1, :3]), matrix[:1])
    assert "needs a quantity" in str(refusal(frame, **keys | {"splines": "site"}))


@pytest.mark.parametrize(
    ("first", "second", "words"),
    [
        ([1, 0, 0, 0] * 2, [0, 1, 0, 0] * 2, '"a:b" is constant'),
        (1e200 * np.arange(8), 1e200 * np.arange(8) ** 2, '"a:b" overflows'),
    ],
)
def test_fault_of_a_product_is_laid_at_its_key(first, second, words):
    keys = {"covariates": ["a", "b"], "interactions": [["a", "b"]]}
    (problem,) = refusal(clean(a=first, b=second), **keys).problems
    assert problem.key == "data.interactions" and words in problem.message


def test_product_with_a_group_column_keeps_its_other_factors():
    frame = pd.concat([clean(x=np.arange(8) ** 2, site=site) for site in "ab"])
    names = ["income", "x", "site"]
    dataset = load(frame, covariates=names, interactions=[names, ["x", "site"]], by="site")
    assert dataset.groups[0].sample.covariate_terms == ("income", "x", "income:x")


def test_numbers_are_continuous_only_where_every_group_has_too_many_for_levels():
    frame = clean(dose=[0, 1, 2, 0, 3, 4, 5, 3], half=[0] * 4 + [1] * 4)
    keys = {"treatment": "dose", "instrument": ["offer", "arm"]}
    sample = sample_of(load(frame, Continuous, **keys))
    assert isinstance(sample.treatment, Numeric)
    assert [each.name for each in sample.instruments] == ["offer", "arm"]
    listed = sample_of(load(frame, Continuous, categorical="dose", **keys)).treatment
    assert isinstance(listed, Factor) and listed.as_numeric() is None
    later = load(frame, Continuous, by="half", **keys).groups[1].sample
    assert in_file_order(later, later.treatment.as_numeric().values) == [3, 4, 5, 3]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"splines": ["aeg"]}, "not a covariate"),
        ({"interactions": ["age", "male"]}, "[[age, male]]"),
        ({"interactions": [["age", "male"], ["male", "age"]]}, "listed twice"),
        ({"event": {"column": "e", "administrative": {"from": 1, "column": "c"}}}, "one of"),
        ({"event": {"column": "e", "administrative": {"form": 1}}}, '"from"'),
        ({"instrument": ["a", "b"]}, "takes one column"),
        ({"instrument": {"colum": "a"}}, "data.instrument.colum"),
    ],
)
def test_malformed_keys_are_refused(keys, words):
    data = {"time": "t", "event": "e", "treatment_time": "s", "instrument": "w"}
    with pytest.raises(SpecError) as caught:
        load_spec({"method": "dynamic_iv", "data": data | {"covariates": ["age", "male"]} | keys})
    assert words in str(caught.value)


@pytest.mark.parametrize("role", ["treatment", "instrument"])
def test_few_clusters_on_one_side_warn_though_there_are_many_in_all(role):
    site = np.arange(160) % 40
    frame = pd.DataFrame({"weeks": np.arange(1, 161), "found": 1, "site": site})

    def warnings_if(offered):
        data = {"time": "weeks", "event": "found", "cluster": "site", role: "offered"}
        return codes(load_dataset(Continuous(**data), frame.assign(offered=offered * 1)))

    assert warnings_if(site < 3) == ["few_clusters"]
    assert warnings_if(site < 10) == []
    assert warnings_if(frame["weeks"] <= 3) == []  # rare, but not assigned by cluster


def test_an_interaction_with_an_empty_cell_is_refused_with_its_own_remedy():
    frame = clean(a=[1, 1, 0, 0, 0, 0, 0, 0], b=[0, 0, 1, 1, 0, 0, 0, 0])
    problem = refusal(frame, covariates=["a", "b"], interactions=[["a", "b"]])
    assert "no row has that combination" in str(problem)
