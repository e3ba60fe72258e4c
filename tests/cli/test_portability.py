"""The ways that macOS and Windows take, reached on Linux by withholding what they lack."""

import json
import os
from pathlib import Path

import pandas as pd
import pytest

from support import censor_iv, contents, startup_environment

WITHHELD = """
    import ctypes, os, signal, sys, warnings

    sys.modules["fcntl"] = None
    for name in ("fork", "forkpty", "sched_getaffinity", "link", "symlink", "killpg"):
        delattr(os, name)
    for name in ("SIGHUP", "SIGPIPE", "SIGALRM", "SIGQUIT", "SIGUSR1", "SIGUSR2", "SIGCHLD"):
        delattr(signal, name)
    del signal.alarm, signal.setitimer, signal.pthread_kill, signal.pthread_sigmask

    def refuse_exchange(event, arguments):
        if event == "ctypes.dlsym" and arguments[1] in ("renameat2", "renamex_np"):
            raise AttributeError(arguments[1])

    sys.addaudithook(refuse_exchange)
    warnings.filterwarnings("error", category=EncodingWarning, module="censor_iv")
"""
ASCII_LOCALE = {
    "LC_ALL": "C",
    "PYTHONUTF8": "0",
    "PYTHONCOERCECLOCALE": "0",
    "PYTHONWARNDEFAULTENCODING": "1",
}
LABEL = "Zürich 東京"


@pytest.fixture
def elsewhere(project):
    """Run the command without fcntl, fork, renameat2, a UTF-8 locale or POSIX's own signals."""
    environment = startup_environment("site", WITHHELD) | ASCII_LOCALE
    environment.pop("PYTHONIOENCODING", None)

    def call(*arguments, status=0, **variables):
        done = censor_iv(*arguments, env=environment | variables, encoding="cp1252")
        assert done.returncode == status, done.stderr
        return done

    return call


def test_an_analysis_with_its_report_over_an_earlier_result(cli, elsewhere):
    frame = pd.read_csv("data.csv")
    frame.assign(trained=frame["trained"].map({0: "A", 1: LABEL}), site=LABEL).to_csv("data.csv")
    Path("spec.yaml").write_text(f"# {LABEL}\n" + Path("spec.yaml").read_text(), encoding="utf-8")
    arguments = ("run", "spec.yaml", "--set", "inference.resamples=4000", "--set", "data.by=site")
    cli(*arguments, "--no-report", "--jobs", 1)
    expected = contents("results")
    shown = elsewhere(*arguments, "--jobs", 2, PYTHONIOENCODING="cp1252").stdout
    assert "Zürich \\u6771\\u4eac" in shown
    assert contents("results").items() > expected.items()
    assert LABEL in Path("results/spec/report.html").read_text(encoding="utf-8")
    elsewhere("verify", *arguments[1:], "--against", "results/spec")


def test_a_batch_and_a_study_in_worker_processes(cli, elsewhere):
    elsewhere("init", "exogeneity")
    batch = elsewhere("run", "spec.yaml", "exogeneity.yaml", "--no-report", "--json", "--jobs", 2)
    assert [row["status"] for row in json.loads(batch.stdout)] == ["done", "done"]
    Path("study.yaml").write_text(
        "method: exogeneity\ninference: {resamples: 19}\nstudy: {design: training, replications: 6}"
    )
    elsewhere("study", "study.yaml", "--jobs", 2)
    cli("study", "study.yaml", "--jobs", 1, "--out", "here")
    assert contents("results/study") == contents("here")


@pytest.mark.skipif(os.uname().sysname != "Linux", reason="elsewhere file names are always Unicode")
def test_a_folder_name_that_the_locale_cannot_spell(elsewhere):
    spec = Path("spec.yaml").read_text() + f"output: {{dir: {LABEL}}}\n"
    Path("spec.yaml").write_text(spec, encoding="utf-8")
    assert "PYTHONUTF8=1" in elsewhere("run", "spec.yaml", status=2).stderr
