"""What commit 57f382c wrote, and a program written against it, keep working.

That commit wrote everything under fixtures/. Never regenerate it.
"""

import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest
from typer.testing import CliRunner

from censor_iv.cli.main import app
from support import ROOT

FIXTURES = Path(__file__).parent / "fixtures"


def verify(spec, *arguments):
    stored = spec.parent / "results" / spec.stem
    arguments = ["verify", spec, "--against", stored, "--jobs", 1, *arguments]
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output


@pytest.mark.parametrize("name", sorted(path.stem for path in FIXTURES.glob("*.yaml")))
def test_its_result_folders_verify(name):
    verify(FIXTURES / f"{name}.yaml")


@pytest.mark.parametrize("name", sorted(path.stem for path in FIXTURES.glob("examples/*.yaml")))
def test_its_examples_give_the_numbers_that_they_gave(name):
    verify(FIXTURES / "examples" / f"{name}.yaml", "--data", ROOT / "sample_data" / f"{name}.csv")


def test_a_program_that_uses_its_python_api_runs():
    program = FIXTURES.with_name("program.py")
    done = subprocess.run([sys.executable, program], capture_output=True, text=True)
    assert done.stdout == "done\n", done.stderr


@pytest.mark.parametrize(
    "path",
    [
        "analysis",
        "arrays",
        "description",
        "errors",
        "figures",
        "parallel",
        "result",
        "runtime",
        "study",
        "study_tables",
        "wording",
        "designs",
        "designs.design",
        "core.cox",
        "core.copulas",
        "core.product_limit",
        "core.resampling",
    ],
)
def test_its_module_paths_still_import(path):
    module = import_module(f"censor_iv.engine.{path}")
    assert module is sys.modules[module.__name__]
