"""Standard output may be full, closed or slow, and the exit status still means what it says."""

import os
import subprocess
from pathlib import Path

import pytest

from support import COMMAND

QUICK = ("run", "spec.yaml", "--no-report")


@pytest.fixture
def full():
    if not Path("/dev/full").exists():
        pytest.skip("needs a device that is always full")
    with Path("/dev/full").open("wb") as device:
        yield device


@pytest.mark.parametrize("arguments", [("--help",), ("--version",), ("schema",), QUICK])
def test_a_full_standard_output_is_named(project, full, arguments):
    done = subprocess.run([COMMAND, *arguments], stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 2
    assert "error: cannot write to standard output: No space left on device" in done.stderr
    assert not any(word in done.stderr for word in ("Traceback", "fault", "Exception"))
    assert Path("results/spec/result.json").exists() == (arguments == QUICK)


def test_with_both_streams_full_the_status_is_still_2(full):
    assert subprocess.run([COMMAND, "--version"], stdout=full, stderr=full).returncode == 2


def test_a_closed_pipe_is_no_error_and_hides_no_warning(project):
    reader, writer = os.pipe()
    os.close(reader)
    warned = [*QUICK, "--strict", "--set", "inference.resamples=5"]
    for arguments, status in ((["--help"], 0), (warned, 1)):
        done = subprocess.run([COMMAND, *arguments], stdout=writer, stderr=subprocess.PIPE)
        assert (done.returncode, b"error" in done.stderr.lower()) == (status, False)
    os.close(writer)
    assert b"[few_resamples]" in done.stderr


def test_no_standard_output_at_all(project):
    done = subprocess.run(["sh", "-c", '"$0" init bounds >&-', COMMAND], capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")


def test_a_pipe_that_does_not_block_loses_nothing():
    reader, writer = os.pipe()
    os.set_blocking(writer, False)
    with subprocess.Popen([COMMAND, "simulate", "training", "-n", "20000"], stdout=writer) as run:
        os.close(writer)
        with os.fdopen(reader, "rb") as rows:
            assert sum(1 for _ in rows) == 20001
    assert run.returncode == 0
