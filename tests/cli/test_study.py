import signal
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from censor_iv import engine
from censor_iv.cli.results.journal import Journal
from censor_iv.engine.simulation.designs.design import Score
from censor_iv.engine.simulation.study import Replication, mark_of, plan_study
from censor_iv.engine.simulation.study_tables import replications_table, study_table, study_warnings
from censor_iv.specs.document import read_document
from support import ROOT, censor_iv, contents, started, wait_until

STUDY = """\
method: exogeneity
inference: {resamples: 19}
study:
  design: training
  n: 300
  replications: 12
  scenarios:
    size:
    power: {study.parameters.alpha: 12, study.n: 600}
"""


@pytest.fixture(autouse=True)
def study_spec(project):
    Path("study.yaml").write_text(STUDY)


def test_a_study_tells_size_from_power_and_is_the_same_in_parallel(cli):
    assert "Rejects" in cli("study", "study.yaml", "--jobs", 1).stdout
    rates = pd.read_csv("results/study/study.csv").query("quantity == 'cvm'")["rejection_rate"]
    assert rates.iloc[0] < 0.3 < 0.8 < rates.iloc[1]
    assert censor_iv("study", "study.yaml", "--jobs", 2, "--out", "parallel").returncode == 0
    assert contents("parallel") == contents("results/study")


def test_summaries_by_hand():
    scenarios = plan_study(read_document(Path("study.yaml")), ["size"])
    replications = [
        Replication("size", number, (mark_of(Score("b", estimate, 1.0, estimate < 3)),))
        for number, estimate in enumerate([0.0, 1.0, 2.0, 5.0])
    ]
    row = study_table(scenarios, replications_table(replications)).iloc[0]
    sd = np.sqrt(14 / 3)
    names = ["bias", "bias_mc_error", "sd", "rmse", "coverage", "coverage_mc_error", "failed"]
    assert list(row[names]) == pytest.approx([1, sd / 2, sd, 4.5**0.5, 0.75, 3**0.5 / 8, 8])
    (warning,) = study_warnings([*replications, Replication("size", 4, failure="no events")])
    assert "1 of 5 replications failed" in warning.message


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_study_resumes_to_the_same_bytes(cli, stop):
    arguments = ("study", "study.yaml", "--scenario", "size", "--set", "study.replications=100")
    with started(*arguments, "--jobs", "2", stderr=subprocess.DEVNULL) as run:
        wait_until(lambda: any(path.stat().st_size for path in Path().glob("results/.study*")))
        run.send_signal(stop)
    assert run.returncode == (130 if stop == signal.SIGINT else -stop)
    assert not Path("results/study").exists()
    assert "resuming after" in cli(*arguments, "--resume", "--jobs", 1).stderr
    cli(*arguments, "--jobs", 1, "--out", "whole")
    assert contents("results") == {
        f"study/{name}": data for name, data in contents("whole").items()
    }


def test_replications_made_by_other_code_are_not_resumed(project, monkeypatch):
    source = project / "engine/__init__.py"
    source.parent.mkdir()
    monkeypatch.setattr(engine, "__file__", str(source))
    source.write_text("STEP = 1")
    finished = [Replication("size", 0, failure="no events")]
    Journal(project, "spec").add(finished)
    assert Journal(project, "spec").read() == finished
    source.write_text("STEP = 2")
    assert Journal(project, "spec").read() == []


@pytest.mark.parametrize(
    ("old", "new", "advice"),
    [
        ("training", "trainig", 'line 4 (study.design): there is no design "trainig"'),
        ("parameters.alpha", "parameters.alfa", "line 9 (study.parameters.alfa)"),
        ("study.n: 600", "tuning.scheme: c", "line 9 (tuning.scheme)"),
        ("inference:", "data: {path: x.csv}\ninference:", "draws itself"),
    ],
)
def test_a_bad_study_is_refused_at_its_line(cli, old, new, advice):
    Path("study.yaml").write_text(STUDY.replace(old, new))
    assert advice in cli("study", "study.yaml", status=2).stderr


def test_run_and_study_point_to_each_other(cli):
    assert "censor-iv study" in cli("run", "study.yaml", status=2).stderr
    assert 'Add "study:"' in cli("study", "spec.yaml", status=2).stderr


def test_the_benchmark_studies_are_valid(cli):
    cli("validate", ROOT / "benchmarks" / "studies")
