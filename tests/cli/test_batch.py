import json
import os
import signal
from pathlib import Path

import pandas as pd
import pytest

from support import censor_iv, contents, started, wait_until, workers_of

QUICK = ("--no-report", "--jobs", 1)


@pytest.fixture
def add_spec(project):
    def add(name, old="", new=""):
        text = Path("spec.yaml").read_text().replace("data.csv", str(project / "data.csv"))
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(text.replace(old, new))

    return add


def summary(folder="results"):
    return pd.read_csv(Path(folder, "summary.csv"), keep_default_na=False)


def test_bad_specs_stop_nothing_and_the_worst_status_is_returned(project, add_spec):
    add_spec("specs/a.yaml", "method", "metod")
    add_spec("specs/b.yml")
    add_spec("specs/c.yaml", "curve_points: 10", "v_max: 1e-9")
    add_spec("specs/d.yaml", "days", "weeks")
    done = censor_iv("run", "specs", "--no-report", "--jobs", 2, "--out", "parallel")
    assert done.returncode == 3
    assert "1 of 4 specs finished" in done.stdout
    rows = summary("parallel")
    assert list(rows["exit_status"]) == [2, 0, 3, 2]
    assert list(rows["status"] == "failed") == list(rows["error"] != "")
    censor_iv("run", "specs/b.yml", *QUICK, "--out", "alone")
    assert contents("parallel/b") == contents("alone")


def test_namesakes_never_overwrite_each_other(cli, add_spec):
    for name, resamples in (("x/spec.yaml", 20), ("y/spec.yaml", 21), ("y/spec.yml", 22)):
        add_spec(name, "resamples: 19", f"resamples: {resamples}")
    rows = json.loads(cli("run", "x", "y", "x/spec.yaml", "--json", *QUICK).stdout)
    assert [row["folder"] for row in rows] == [
        "results/x-spec",
        "results/y-spec",
        "results/y-spec-2",
    ]
    assert [pd.read_csv(f"{row['folder']}/tests.csv")["resamples"][0] for row in rows] == [
        20,
        21,
        22,
    ]
    cli("run", "x/spec.yaml", *QUICK)
    assert "another spec of the same name" in cli("run", "y/spec.yaml", *QUICK, status=2).stderr


def test_two_specs_may_not_share_an_output_folder(cli, add_spec):
    for name in ("s/a.yaml", "s/b.yaml"):
        add_spec(name, "tuning:", "output: {dir: same}\ntuning:")
    assert "also writes to same" in cli("run", "s", *QUICK, status=2).stderr
    assert list(summary()["status"]) == ["done", "failed"]


def test_resume_skips_only_complete_and_unchanged_results(cli, add_spec):
    for name in "abc":
        add_spec(f"s/{name}.yaml")
    cli("run", "s", *QUICK)
    add_spec("s/b.yaml", "resamples: 19", "resamples: 29")
    Path("results/c/cells.csv").write_text("damaged")
    cli("run", "s", "--resume", *QUICK)
    assert list(summary()["status"]) == ["skipped", "done", "done"]
    assert summary()["finding"][0].startswith("Exogeneity of")
    assert "up to date" in cli("run", "s/a.yaml", "--resume", *QUICK).stdout
    assert "up to date" not in cli("run", "s/a.yaml", "--resume").stdout  # it lacks a report
    pd.read_csv("data.csv").iloc[1:].to_csv("data.csv", index=False)
    cli("run", "s", "--resume", *QUICK)
    assert set(summary()["status"]) == {"done"}


def test_a_users_summary_file_is_not_replaced(cli, add_spec):
    add_spec("s/a.yaml")
    Path("summary.csv").write_text("mine")
    cli("run", "s", "--out", ".", *QUICK, status=2)
    assert Path("summary.csv").read_text() == "mine"


def test_a_killed_worker_process_loses_no_spec(project, add_spec):
    for name in "abc":
        add_spec(f"s/{name}.yaml")

    with started("run", "s", "--no-report", "--jobs", "2", "--quiet") as run:
        wait_until(lambda: len(workers_of(run)) == 2)
        os.kill(workers_of(run)[0], signal.SIGKILL)
    assert (run.returncode, set(summary()["status"])) == (0, {"done"})
