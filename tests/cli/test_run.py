import csv
import json
import os
import pty
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import numba
import pandas as pd
import pytest

from censor_iv.cli.results.tables import csv_bytes, json_bytes, rows_of
from censor_iv.engine import analyze
from support import censor_iv, contents

QUICK = ("run", "spec.yaml", "--no-report")


def test_a_run_prints_the_finding_and_writes_the_contracted_files(cli, project):
    result = cli(*QUICK)
    assert "600 rows" in result.stdout
    assert "Exogeneity of" in result.stdout
    assert max(map(len, result.stdout.splitlines())) <= 80
    text = (project / "results/spec/result.json").read_text()
    record = json.loads(text, parse_constant=pytest.fail)
    assert (record["format"], record["method"]) == (1, "exogeneity")
    assert record["spec"]["inference"] == {"level": 0.95, "resamples": 19, "seed": 1}
    assert record["data"].keys() >= {"sha256", "rows_read", "rows_used", "events"}
    assert set(contents("results/spec")) == {"result.json", *(f"{n}.csv" for n in record["tables"])}
    tests = analyze("spec.yaml").tables["tests"]
    exactly = dict.fromkeys(tests.select_dtypes("float").columns, float)
    stored = pd.read_csv("results/spec/tests.csv", converters=exactly)
    pd.testing.assert_frame_equal(stored, tests, check_exact=True)


def test_jobs_out_and_the_way_to_the_data_change_no_byte(cli, project):
    cli(*QUICK, "--jobs", 1, "--out", "one")
    cli(*QUICK, "--jobs", 3, "--out", project / "three", "--data", project / "data.csv")
    assert contents("one") == contents("three")
    assert str(project) not in Path("three/result.json").read_text()


def test_set_and_json(cli):
    result = cli(
        *QUICK, "--json", "--set", "inference.seed=1e2", "--set", "data.treatment.reference=1"
    )
    spec = json.loads(result.stdout)["spec"]
    assert (spec["inference"]["seed"], spec["data"]["treatment"]["reference"]) == (100, "1")
    failed = cli(*QUICK, "--json", "--set", "tuning.shceme=a", status=2)
    assert json.loads(failed.stdout)["exit_status"] == 2
    assert (
        'spec.yaml, --set (tuning.shceme): this method has no such key. Did you mean "scheme"'
        in failed.stderr
    )


def test_exit_statuses(cli):
    warned = cli(*QUICK, "--quiet", "--set", "inference.resamples=5")
    assert (warned.stdout, "[few_resamples]" in warned.stderr) == ("", True)
    cli(*QUICK, "--strict", "--set", "inference.resamples=5", status=1)
    before = contents("results")
    assert "line 4 (data.time)" in cli(*QUICK, "--data", _without("days"), status=2).stderr
    cli(*QUICK, "--set", "tuning.v_max=1e-9", status=3)
    cli("run", "absent.yaml", status=2)
    cli(*QUICK, "--out", "data.csv", status=2)
    assert contents("results") == before


def _without(column):
    pd.read_csv("data.csv").drop(columns=column).to_csv("other.csv", index=False)
    return "other.csv"


def test_a_failed_group_does_not_lose_the_others(cli):
    frame = pd.read_csv("data.csv")
    frame.assign(event=frame["event"] * frame["diploma"], test=frame["diploma"]).to_csv(
        "data.csv", index=False
    )
    result = cli(*QUICK, "--set", "data.by=[test]")
    assert "The group test = 0 is left out" in result.stderr
    assert list(pd.read_csv("results/spec/groups.csv")["status"]) == ["failed", "done"]
    tests = pd.read_csv("results/spec/tests.csv")
    assert tests.iloc[:, :2].to_dict("list") == {"by_test": [1, 1], "test": ["ks", "cvm"]}


def test_labels_stay_text_on_the_console_in_csv_and_in_paths(cli, project):
    labels = {0: "=1+1[bold]\x1b[31m", 1: "../../<b>$x_$"}
    frame = pd.read_csv("data.csv")
    frame.assign(site=frame["diploma"].map(labels)).to_csv("data.csv", index=False)
    result = cli("run", "spec.yaml", "--set", "data.by=site")
    assert "=1+1[bold]\\x1b[31m" in result.stdout
    assert "\x1b" not in result.output
    with Path("results/spec/tests.csv").open(newline="") as file:
        assert {row["site"] for row in csv.DictReader(file)} == {"'" + labels[0], labels[1]}
    assert {path.parent for path in project.rglob("*.png")} == {project / "results/spec/figures"}
    assert "<b>" not in Path("results/spec/report.html").read_text()
    assert r"\textless{}b\textgreater{}\$x\_\$" in Path("results/spec/table.tex").read_text()
    assert r"\<b\>\$x\_\$" in Path("results/spec/table.md").read_text()


def test_cells_in_csv_and_json():
    table = pd.DataFrame({"@x": [-1.5, float("nan"), -float("inf")], "y": ["-2", "-a", "b;=1"]})
    rows = rows_of(table)
    assert csv_bytes(table.columns, rows) == b"""'@x,y\n-1.5,-2\n,'-a\n"-inf","b;=1"\n"""
    stored = json.loads(json_bytes({"format": 1, "tables": {"t": rows, "empty": []}}))
    assert [row["@x"] for row in stored["tables"]["t"]] == [-1.5, None, "-inf"]


def test_progress_shows_on_a_terminal_and_not_in_a_pipe(project):
    at_once = (
        "from censor_iv.cli import main, progress; progress._SECONDS_BEFORE_BAR = 0; main.main()"
    )
    command = [sys.executable, "-c", at_once, *QUICK, "--set", "inference.resamples=1234"]
    reader, terminal = pty.openpty()
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=terminal, env=environment):
        os.close(terminal)
        shown = b""
        with suppress(OSError):  # how Linux says that the terminal has closed
            while chunk := os.read(reader, 4096):
                shown += chunk
    os.close(reader)
    assert b"/1234" in shown
    assert subprocess.run(command, capture_output=True, check=True).stderr == b""


def test_with_nowhere_to_keep_compiled_code_a_run_explains_the_wait_and_works(cli):
    if not hasattr(numba.config, "CACHE_LOCATOR_CLASSES"):
        pytest.skip("this numba cannot be told where to look")
    # numba is told to try only NUMBA_CACHE_DIR, which lies under a file.
    nowhere = {
        "NUMBA_CACHE_LOCATOR_CLASSES": "UserProvidedCacheLocator",
        "NUMBA_CACHE_DIR": "data.csv/cache",
    }
    done = censor_iv(*QUICK, "--out", "uncached", env=os.environ | nowhere)
    assert (done.returncode, done.stderr.count("note: compiling")) == (0, 1)
    cli(*QUICK)
    assert contents("uncached") == contents("results/spec")


def test_the_data_file_is_named_as_the_user_would_type_it(cli):
    Path("specs").mkdir()
    Path("specs/a.yaml").write_text(
        Path("spec.yaml").read_text().replace("data.csv", "../data.csv")
    )
    assert " on data.csv: 600 rows" in cli("run", "specs/a.yaml", "--no-report").stdout
