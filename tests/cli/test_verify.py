import json
import shutil
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from censor_iv.engine import analyze
from censor_iv.engine.core.notices import Notice
from censor_iv.specs.registry import METHODS
from support import EXAMPLES, contents
from tests.release.test_first_release import FIXTURES

VERIFY = ("verify", "spec.yaml", "--against", "stored")


@pytest.fixture(autouse=True)
def stored(cli):
    cli("run", "spec.yaml", "--no-report", "--out", "stored")


def causes(cli, *arguments):
    report = json.loads(cli(*VERIFY, "--json", *arguments, status=1).stdout)
    return {(each["cause"], each["where"]) for each in report["differences"]}


def edit_record(change):
    record = json.loads(Path("stored/result.json").read_text())
    change(record)
    Path("stored/result.json").write_text(json.dumps(record))


def test_an_unchanged_analysis_verifies_and_nothing_is_written(cli, project):
    Path("data.csv").rename("moved.csv")
    before = {path: path.stat().st_mtime_ns for path in project.rglob("*")}
    assert "Verified" in cli(*VERIFY, "--data", "moved.csv").stdout
    assert {path: path.stat().st_mtime_ns for path in project.rglob("*")} == before


def test_changed_data_and_spec_are_named(cli):
    assert ("spec changed", "inference.seed") in causes(cli, "--set", "inference.seed=2")
    pd.read_csv("data.csv").iloc[1:].to_csv("data.csv", index=False)
    assert ("data changed", "sha256") in causes(cli)
    shown = cli(*VERIFY, status=1).stdout
    assert "data changed, numbers changed" in shown
    assert max(map(len, shown.splitlines())) <= 80


def test_changed_numbers_are_judged_by_the_tolerances(cli):
    def nudge(record):
        record["tables"]["tests"][1]["statistic"] *= 1.0001

    edit_record(nudge)
    assert causes(cli) == {("numbers changed", "tests: statistic, row 2")}
    cli(*VERIFY, "--rtol", "1e-3")
    cli(*VERIFY, "--atol", "1e-3")


def test_an_edited_or_lost_csv_does_not_pass(cli):
    pd.read_csv("stored/tests.csv").assign(p_value=0.001).to_csv("stored/tests.csv", index=False)
    Path("stored/cells.csv").unlink()
    assert {where for _, where in causes(cli)} >= {
        "tests.csv: p_value, row 1 and 1 more",
        "cells.csv",
    }


def test_result_json_alone_is_enough_even_if_it_predates_a_key(cli):
    for name in [*contents("stored").keys() - {"result.json"}, "run.json"]:
        Path("stored", name).unlink()
    edit_record(lambda record: record["spec"]["tuning"].pop("bins"))
    cli(*VERIFY)


def test_a_missing_damaged_or_newer_result_is_bad_usage(cli):
    edit_record(lambda record: record.update(format=2))
    assert "Upgrade" in cli(*VERIFY, status=2).stderr
    Path("stored/result.json").write_text("{")
    assert "no readable result.json" in cli(*VERIFY, status=2).stderr
    cli("verify", "spec.yaml", "--against", "nowhere", status=2)


@pytest.mark.parametrize("method", METHODS)
def test_the_committed_example_results_are_reproduced(cli, method):
    cli("verify", EXAMPLES / f"{method}.yaml", "--against", EXAMPLES / "expected" / method)


@pytest.fixture
def later_release(monkeypatch):
    """Make the next runs write one more table, column, row and warning."""

    def analyze_later(spec, **options):
        result = analyze(spec, **options)
        tests = result.tables["tests"]
        newer = pd.concat([tests[:1], tests[:1].assign(test="ad"), tests[1:]]).assign(power=0.5)
        tables = result.tables | {"tests": newer, "novel": tests}
        return replace(result, tables=tables, warnings=(Notice("novel", "."), *result.warnings))

    monkeypatch.setattr("censor_iv.cli.commands.verify.analyze", analyze_later)


@pytest.fixture(params=["today", "first release", "first release without run.json"])
def age(request, cli):
    if request.param != "today":
        shutil.rmtree("stored")
        shutil.copytree(FIXTURES / "results" / "exogeneity", "stored")
        shutil.copy(FIXTURES / "exogeneity.yaml", "spec.yaml")
        shutil.copy(FIXTURES / "exogeneity.csv", ".")
    if "without" in request.param:
        Path("stored/run.json").unlink()


def test_later_additions_are_listed_and_pass(cli, age, later_release):
    added = set(json.loads(cli(*VERIFY, "--json").stdout)["additions"])
    assert added >= {"warning novel", "table novel", "1 row of tests", "column power of tests"}
    assert "table novel" in " ".join(cli(*VERIFY).stdout.split())


def test_a_changed_number_fails_among_additions(cli, age, later_release):
    edit_record(lambda record: record["tables"]["tests"][1].update(statistic=9.0))
    assert causes(cli) == {("numbers changed", "tests: statistic, row 2")}


@pytest.mark.parametrize(
    "removal",
    [
        lambda tables: tables.pop("tests"),
        lambda tables: tables["tests"].pop(0),
        lambda tables: tables["tests"].clear(),
        lambda tables: [row.pop("p_value") for row in tables["tests"]],
        lambda tables: tables["tests"][0].update(p_value=None),
    ],
)
def test_what_was_removed_by_hand_is_no_addition(cli, age, removal):
    edit_record(lambda record: removal(record["tables"]))
    tests = json.loads(Path("stored/result.json").read_text())["tables"].get("tests")
    pd.DataFrame(tests).to_csv("stored/tests.csv", index=False)
    assert any(where.startswith("tests") for _, where in causes(cli))


def test_a_warning_that_vanished_or_was_removed_fails(cli):
    edit_record(lambda record: record["warnings"].append({"code": "gone", "message": "."}))
    assert causes(cli) == {("numbers changed", "warnings")}
