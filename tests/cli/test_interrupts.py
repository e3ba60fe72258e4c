"""A request to stop is obeyed wherever it lands, and is never called a fault."""

import shutil
import signal
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

from support import contents, started, startup_environment, wait_until, workers_of

# The command, with its analysis replaced by the function `work`.
COMMAND_THAT_RUNS = """
import signal, time
from censor_iv.cli import main, process
signal.signal(signal.SIGINT, signal.default_int_handler)
{}
@main.app.command()
def trial():
    with process.exit_with():
        work()
        time.sleep(30)
        print("carried on")
main.main()
"""
PLACES = {
    "a finaliser": """
        class Litter:
            def __del__(self):
                signal.raise_signal(signal.SIGTERM)
        work = Litter
    """,
    "a library that catches everything": """
        def work():
            try:
                signal.raise_signal(signal.SIGINT)
            except BaseException:
                pass
    """,
    "a library that catches everything, without POSIX's signals": """
        del signal.pthread_kill, signal.pthread_sigmask, signal.SIGHUP
        def work():
            try:
                signal.raise_signal(signal.SIGINT)
            except BaseException:
                pass
            for _ in range(3000):
                time.sleep(0.01)
    """,
    "a library that raises its own error": """
        def work():
            try:
                signal.raise_signal(signal.SIGINT)
            except BaseException:
                raise RuntimeError("no compiled object yet") from None
    """,
    "the compiler's call back into Python": """
        import numba
        from numba.core.codegen import JITCodeLibrary
        hook = JITCodeLibrary._object_compiled_hook
        def interrupted_hook(module, machine_code):
            signal.raise_signal(signal.SIGINT)
            hook(module, machine_code)
        JITCodeLibrary._object_compiled_hook = staticmethod(interrupted_hook)
        work = numba.njit(lambda: 1)
    """,
}


def trial(code):
    script = COMMAND_THAT_RUNS.format(textwrap.dedent(code))
    return subprocess.run([sys.executable, "-c", script, "trial"], capture_output=True, text=True)


@pytest.mark.parametrize("place", PLACES)
def test_an_interrupt_that_lands_in(place):
    done = trial(PLACES[place])
    assert (done.returncode, done.stdout) == (130, "")
    assert done.stderr == "interrupted; no result was left half written\n"


def test_tidying_up_is_not_itself_interrupted():
    done = trial("""
        def work():
            try:
                signal.raise_signal(signal.SIGINT)
            finally:
                time.sleep(0.2)
                print("tidied")
    """)
    assert (done.returncode, done.stdout) == (130, "tidied\n")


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


def test_ctrl_c_as_a_worker_starts_prints_no_traceback(project):
    """A terminal sends it to every process of the command."""
    ctrl_c = """
        import os, signal, sys
        if "LokyProcess" in " ".join(sys.orig_argv):
            os.killpg(0, signal.SIGINT)
    """
    shutil.copy("spec.yaml", "other.yaml")
    options = {"env": startup_environment("site", ctrl_c), "start_new_session": True}
    arguments = ("run", "spec.yaml", "other.yaml", "--quiet", "--jobs", "2")
    with started(*arguments, stderr=subprocess.PIPE, text=True, **options) as run:
        assert run.stderr.read() == "interrupted; no result was left half written\n"
    assert run.returncode == 130


def test_ctrl_c_among_the_moves_waits_for_the_last_of_them(project):
    done = trial("""
        import os, pathlib
        from censor_iv.cli.results.folder import publish
        replace = os.replace
        os.replace = lambda *paths: (replace(*paths), signal.raise_signal(signal.SIGINT))
        files = dict.fromkeys(["run.json", "a.csv", "result.json"], b"")
        work = lambda: publish(pathlib.Path("out"), files)
    """)
    assert done.returncode == 130
    assert {path.name for path in Path("out").iterdir()} == {"run.json", "a.csv", "result.json"}
