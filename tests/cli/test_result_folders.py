"""A kill at any moment, a full disk or a rival run never leaves half a result."""

import errno
import itertools
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from censor_iv.cli.process import OutputError
from censor_iv.cli.results import folder as folder_module
from censor_iv.cli.results.folder import publish
from censor_iv.cli.results.record import complete_result, with_run_file
from support import COMMAND, censor_iv, contents, started, wait_until, workers_of

MINE = {"notes.txt": b"mine", "figures/sketch.png": b"mine too"}


def result(version):
    names = ["tests.csv", f"only_in_{version}.csv", "figures/plot.png"]
    files = {name: f"{name} {version}".encode() for name in names}
    return {"result.json": f'{{"format": 1, "version": {version}}}'.encode(), **files}


def write(folder, version):
    publish(folder, with_run_file(result(version), seconds=0))


def earlier_result_with_my_files(folder):
    write(folder, 1)
    for name, content in MINE.items():
        (folder / name).write_bytes(content)


@pytest.fixture(params=["swap", "in place"])
def strategy(request, monkeypatch):
    if request.param == "in place":
        monkeypatch.setattr(folder_module, "exchange", lambda *_: False)
    return request.param


def test_a_rerun_replaces_its_own_files_and_keeps_the_users(tmp_path, strategy):
    earlier_result_with_my_files(tmp_path / "out")
    write(tmp_path / "out", 2)
    assert contents(tmp_path / "out") == result(2) | MINE
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


def test_an_edited_table_that_nothing_replaces_is_kept(tmp_path, strategy):
    write(tmp_path / "out", 1)
    (tmp_path / "out/only_in_1.csv").write_bytes(b"edited")
    write(tmp_path / "out", 2)
    assert contents(tmp_path / "out") == result(2) | {"only_in_1.csv": b"edited"}


def test_a_users_file_of_the_same_name_is_refused(tmp_path):
    (tmp_path / "tests.csv").write_bytes(b"my data")
    with pytest.raises(OutputError, match=r"tests\.csv is not part of an earlier result"):
        write(tmp_path, 1)
    assert contents(tmp_path) == {"tests.csv": b"my data"}


def test_the_current_folder_and_a_linked_folder_stay_what_they_are(cli, project):
    for _ in range(2):
        cli("run", "spec.yaml", "--no-report", "--out", ".")
    assert Path.cwd().samefile(project)
    assert {"spec.yaml", "data.csv", "result.json"} <= contents(".").keys()
    Path("real").mkdir()
    Path("link").symlink_to("real")
    cli("run", "spec.yaml", "--no-report", "--out", "link")
    assert Path("link").is_symlink()
    assert Path("real/result.json").exists()


def killed_at_step(step, action):
    """Run an action in a child that is killed just before its step-th file operation."""
    if child := os.fork():
        return os.waitpid(child, 0)[1] != 0
    operations = itertools.count()

    def hook(event, _):
        if event.startswith(("open", "os.", "shutil.", "ctypes.")) and next(operations) == step:
            os.kill(os.getpid(), signal.SIGKILL)

    sys.addaudithook(hook)
    try:
        action()
    finally:
        os._exit(0)


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize("has_earlier", [False, True])
def test_a_kill_at_every_step(tmp_path, strategy, has_earlier):
    before, mine = (result(1) | MINE, MINE) if has_earlier else ({}, {})
    for step in itertools.count():
        folder = tmp_path / str(step) / "out"
        if has_earlier:
            earlier_result_with_my_files(folder)
        was_killed = killed_at_step(step, lambda: write(folder, 2))  # noqa: B023
        visible = {name: data for name, data in contents(folder).items() if name[0] != "."}
        if strategy == "in place" and has_earlier and "result.json" not in visible:
            # It does not pass for a result, and nothing of the new one is lost.
            assert visible.items() >= mine.items()
            assert set(result(2).values()) <= set(contents(folder).values())
        else:
            assert visible in (before, result(2) | mine)
        write(folder, 3)
        assert contents(folder.parent) == {f"out/{k}": v for k, v in (result(3) | mine).items()}
        if not was_killed:
            break
    assert visible == result(2) | mine
    assert step > 10


@pytest.mark.parametrize("n_files_that_fit", range(5))
def test_a_full_disk(tmp_path, strategy, monkeypatch, n_files_that_fit):
    earlier_result_with_my_files(tmp_path / "out")
    before, written = contents(tmp_path), itertools.count()
    if strategy == "in place":
        monkeypatch.setattr(folder_module, "_can_swap", lambda _: False)

    def fsync(_):
        if next(written) >= n_files_that_fit:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(OutputError, match="No space left"):
        write(tmp_path / "out", 2)
    assert contents(tmp_path) == before


def test_the_command_survives_a_real_write_failure(cli, project):
    cli("run", "spec.yaml", "--no-report")
    before = contents("results")
    limited = f"ulimit -f 2; exec '{COMMAND}' run spec.yaml --no-report --set inference.seed=2"
    done = subprocess.run(["sh", "-c", limited], capture_output=True, text=True)
    assert (done.returncode, "cannot write results/spec" in done.stderr) == (2, True)
    assert contents("results") == before


def test_rival_writers_leave_one_whole_result(tmp_path, strategy):
    earlier_result_with_my_files(tmp_path / "out")
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda version: write(tmp_path / "out", version), range(2, 30)))
    winner = complete_result(tmp_path / "out")["version"]
    assert contents(tmp_path / "out") == result(winner) | MINE


def test_two_commands_aimed_at_one_folder(project):
    def run(seed, out):
        return censor_iv(
            "run", "spec.yaml", "--no-report", "--out", out, "--set", f"inference.seed={seed}"
        )

    with ThreadPoolExecutor(2) as pool:
        assert [done.returncode for done in pool.map(run, [1, 2], ["both"] * 2)] == [0, 0]
    run(complete_result(Path("both"))["spec"]["inference"]["seed"], "alone")
    assert contents("both") == contents("alone")


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_ctrl_c_leaves_the_earlier_result(cli, project, stop):
    cli("run", "spec.yaml", "--no-report")
    before = contents("results")
    slow = ("--set", "inference.resamples=20000", "--set", "copula={}", "--jobs", "2")
    with started("run", "spec.yaml", *slow, stderr=subprocess.PIPE, text=True) as run:
        wait_until(lambda: len(workers_of(run)) == 2)
        run.send_signal(stop)
        assert "Traceback" not in run.stderr.read()
    assert run.returncode == 130
    assert contents("results") == before
