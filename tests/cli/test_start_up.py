"""At ordinary sizes the time goes on imports, so each command loads only what it uses."""

import json
import subprocess
import sys

from support import EXAMPLES

SLOW = {"matplotlib", "jinja2", "joblib", "scipy.stats"}


def modules_loaded_by(*arguments):
    code = (
        "import atexit, sys; from censor_iv.cli.main import main; "
        "atexit.register(lambda: print(*sys.modules)); main()"
    )
    done = subprocess.run([sys.executable, "-c", code, *arguments], capture_output=True, check=True)
    modules = set(done.stdout.decode().split())
    assert "censor_iv.cli.main" in modules
    return modules


def test_help_loads_nothing_heavy():
    assert not modules_loaded_by("--help") & {*SLOW, "numba", "pandas", "numpy", "pydantic"}


def test_validate_loads_neither_the_compiler_nor_the_plots_for_any_method():
    assert not modules_loaded_by("validate", EXAMPLES) & {*SLOW, "numba", "llvmlite"}


def test_a_run_without_the_report_loads_no_plots(project):
    assert not modules_loaded_by("run", "spec.yaml", "--no-report") & SLOW


def test_with_two_cores_another_process_loads_the_plots(project):
    assert "matplotlib" not in modules_loaded_by("run", "spec.yaml", "--jobs", "2")
    run = json.loads((project / "results" / "spec" / "run.json").read_text())
    assert "matplotlib" in run["libraries"]
