"""Helpers that tests share."""

import os
import signal
import subprocess
import sys
import textwrap
import time
from contextlib import suppress
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
EXAMPLES = ROOT / "specs" / "examples"
COMMAND = str(Path(sys.executable).with_name("censor-iv"))


def real_data(name):
    """Return the path of a real data set. Outside CI the test is skipped if it is absent."""
    path = Path(os.environ.get("CENSOR_IV_DATA", ROOT.parent / "shared" / "data")) / name
    if not path.exists():
        reason = f"{name} is not in {path.parent}; set CENSOR_IV_DATA to its folder"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    return path


def simulated(design, n, seed=1, **parameters):
    """Return a draw from a registered design, and the data section that reads it."""
    from censor_iv.engine.core.resampling import random_stream
    from censor_iv.engine.simulation.designs import draw, find_design, parameters_of

    found = find_design(design)
    frame = draw(found, n, random_stream(seed, "simulate"), parameters_of(found, parameters))
    return frame, dict(found.data)


def warning_codes(result):
    return {notice.code for notice in result.warnings}


def censor_iv(*arguments, cwd=None, **options):
    """Run the installed command as a user would."""
    return subprocess.run(
        [COMMAND, *map(str, arguments)], cwd=cwd, capture_output=True, text=True, **options
    )


def startup_environment(folder, code):
    """Return an environment in which every Python process, a worker too, first runs some code."""
    folder = Path(folder).absolute()
    folder.mkdir(exist_ok=True)
    (folder / "sitecustomize.py").write_text(textwrap.dedent(code), encoding="utf-8")
    return os.environ | {"PYTHONPATH": str(folder)}


def contents(folder):
    """Return every file under a folder but run.json, which holds the clock time."""
    files = (path for path in Path(folder).rglob("*") if path.is_file() and path.name != "run.json")
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def wait_until(condition, seconds=120):
    """Wait for another process to get somewhere; the limit only keeps a fault from hanging CI."""
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)


def started(*arguments, **options):
    """Start the command so that Ctrl-C reaches it, even if the tests run in the background."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        return subprocess.Popen([COMMAND, *arguments], **options)
    finally:
        signal.signal(signal.SIGINT, before)


def workers_of(process):
    """Return the child processes that have begun to work, which is when they gain a thread."""
    if not Path("/proc/self/task").exists():
        pytest.skip("finds the workers in /proc")
    workers = []
    for status in Path("/proc").glob("[0-9]*/status"):
        with suppress(OSError):  # any process may end while it is being read
            text = status.read_text()
            if f"PPid:\t{process.pid}\n" in text and "Threads:\t1\n" not in text:
                workers.append(int(status.parent.name))
    return workers
