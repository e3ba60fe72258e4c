"""The baseline table, and the sentences about the data."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.weightstats import DescrStatsW

from censor_iv.engine.data.baseline import baseline_tables
from censor_iv.engine.data.description import columns_table, sample_sentences
from tests.engine.data.kit import AnyData, load

# Arm a: ages 20, 30, 40 and one smoker. Arm b: ages 30, 50, 70 and two.
FRAME = pd.DataFrame(
    {
        "weeks": [1, 2, 3, 4, 5, 9],
        "found": [1, 0, 1, 1, 0, 0],
        "arm": list("aaabbb"),
        "age": [20, 30, 40, 30, 50, 70],
        "smokes": [0, 0, 1, 1, 1, 0],
        "weight": [1, 1, 2, 1, 3, 1],
        "ward": [1, 1, 2, 2, 3, 4],
    }
)
KEYS = {"instrument": None, "covariates": ["age", "smokes"]}


def sample_of(source=FRAME, **keys):
    return load(source, **KEYS | keys).groups[0].sample


def cells(display):
    return {row[0]: list(row[1:]) for row in display.table.to_numpy()}


def test_the_baseline_table_worked_by_hand():
    (display,) = baseline_tables(sample_of(cluster="ward"))
    assert list(display.table) == ["Characteristic", "All", "a", "b", "SMD"]
    assert cells(display) == {
        "Rows": ["6", "3", "3", ""],
        "Clusters": ["4", "2", "3", ""],
        "age": ["40.0 (17.9)", "30.0 (10.0)", "50.0 (20.0)", "1.26"],  # 20 / sqrt(250)
        "smokes: 1": ["3 (50.0%)", "1 (33.3%)", "2 (66.7%)", "0.71"],  # (1/3) / sqrt(2/9)
        "Events": ["3 (50.0%)", "2 (66.7%)", "1 (33.3%)", ""],
        "Censored": ["3 (50.0%)", "1 (33.3%)", "2 (66.7%)", ""],
        "Observed time (weeks), median [quartiles]": [
            "3.50 [2.00, 5.00]",
            "2.00 [1.00, 3.00]",
            "5.00 [4.00, 9.00]",
            "",
        ],
    }


@pytest.mark.parametrize("scale", [1, 1e-7])
def test_weights_move_everything_but_the_counts(scale):
    frame = FRAME.assign(weight=FRAME["weight"] * scale)
    (display,) = baseline_tables(sample_of(frame, weights="weight"))
    found = cells(display)
    sd = np.cov(FRAME["age"], aweights=FRAME["weight"]) ** 0.5
    assert found["age"][0] == f"{np.average(FRAME['age'], weights=FRAME['weight']):.1f} ({sd:.1f})"
    assert found["smokes: 1"][:3] == ["3 (66.7%)", "1 (50.0%)", "2 (80.0%)"]
    arm = DescrStatsW([1.0, 2.0, 3.0], FRAME["weight"][:3])
    quartiles = "{:.2f} [{:.2f}, {:.2f}]".format(
        *arm.quantile([0.5, 0.25, 0.75])[[0.5, 0.25, 0.75]]
    )
    assert found["Observed time (weeks), median [quartiles]"][1] == quartiles
    assert "are weighted" in display.footnote


def test_the_unit_of_a_covariate_changes_no_standardised_difference():
    (display,) = baseline_tables(sample_of(FRAME.assign(age=FRAME["age"] * 1e200)))
    assert cells(display)["age"][2:] == ["5.00e+201 (2.00e+201)", "1.26"]


def test_the_labels_of_the_file_name_rows_and_arms(tmp_path):
    FRAME.assign(arm=[0, 0, 0, 1, 1, 1]).to_stata(
        tmp_path / "data.dta",
        variable_labels={"age": "Age at entry", "arm": "Programme"},
        value_labels={"arm": {0: "Control", 1: "Course"}, "smokes": {0: "Never", 1: "Daily"}},
    )
    sample = sample_of(tmp_path / "data.dta")
    (display,) = baseline_tables(sample)
    assert display.title.endswith("by Programme")
    assert list(display.table)[2:4] == ["Control", "Course"]
    assert {"Age at entry", "smokes: Daily"} <= cells(display).keys()
    spec = AnyData.model_validate({"time": "weeks", "event": "found"})
    assert "age (Age at entry)" in columns_table(sample, spec).table["Column"].tolist()


def test_which_columns_make_arms():
    def titles(frame, **keys):
        tables = baseline_tables(sample_of(frame, **keys))
        return [table.title.partition(", by ")[2] for table in tables]

    frame = FRAME.assign(offer=[0, 1] * 3, start=[None, None, None, 1, 2, 3])
    assert titles(frame, instrument="offer") == ["offer", "arm"]
    assert titles(frame, instrument="offer", treatment=None, treatment_time="start") == ["offer"]
    assert titles(frame, treatment=None) == [""]


def test_several_arms_show_the_largest_difference_and_rare_levels_share_a_row():
    rng = np.random.default_rng(1)
    frame = pd.DataFrame({"weeks": rng.random(300), "found": 1, "arm": np.resize(list("abc"), 300)})
    frame["age"] = rng.normal(frame["arm"].map({"a": 0, "b": 0.5, "c": -2}))
    frame["town"] = [f"town {at}" for at in rng.integers(25, size=300)]
    found = cells(baseline_tables(sample_of(frame, covariates=["age", "town"]))[0])
    by_arm = frame.groupby("arm")["age"].agg(["mean", "var"]).loc[["a", "c"]]
    assert found["age"][-1] == f"{np.ptp(by_arm['mean']) / by_arm['var'].mean() ** 0.5:.2f}"
    towns = [int(row[0].split()[0]) for name, row in found.items() if name.startswith("town")]
    assert (len(towns), sum(towns)) == (21, 300)


def test_the_sentences_state_the_design_and_nothing_that_was_not_used():
    def told(frame, **keys):
        spec = AnyData.model_validate({"time": "weeks", "event": "found"} | keys)
        return " ".join(sample_sentences(sample_of(frame, **{"covariates": None} | keys), spec))

    assert told(FRAME) == "We analysed 6 rows, with 3 events and 3 censored durations (50%)."
    frame = pd.concat([FRAME] * 5).assign(age=np.arange(30), weight=np.resize([1, 3], 30))
    text = told(
        frame,
        event={"column": "found", "administrative": {"from": 5}},
        cluster="ward",
        weights="weight",
        covariates=["age", "smokes"],
        splines=["age"],
        interactions=[["age", "smokes"]],
    )
    for expected in (
        "30 rows in 4 clusters (ward)",
        "Censoring at or after time 5 was classed as administrative (10 rows).",
        "weights in weight (effective sample size 24).",  # 60 ** 2 / 150
        "The covariates were age and smokes.",
        "splines were used for age (knots at 1.00, ",
        "the interaction age \N{MULTIPLICATION SIGN} smokes.",
    ):
        assert expected in text
