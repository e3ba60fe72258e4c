"""The manual's specs, commands and Python run, its links resolve, and its reference is current."""

import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from censor_iv.engine import analyze
from censor_iv.engine.simulation.study import plan_study, replicate
from censor_iv.specs.document import read_document
from support import COMMAND, ROOT, censor_iv, real_data

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def pages_with(language):
    pages = [page for page in PAGES if blocks(page, language)]
    return pytest.mark.parametrize("page", pages, ids=name_of)


@pytest.mark.parametrize(
    "text",
    [
        pytest.param(text, id=name_of(page))
        for page in PAGES
        for text in blocks(page, "yaml")
        if re.search("^method:", text, re.MULTILINE)
    ],
)
def test_specs_run(tmp_path, text):
    spec, content = tmp_path / "spec.yaml", yaml.safe_load(text)
    spec.write_text(text)
    if "study" in content:
        assert all(replicate(each, 0).marks for each in plan_study(read_document(spec)))
        return
    sample = ROOT / "sample_data" / content["data"]["path"]
    shutil.copy(sample if sample.exists() else real_data(sample.name), tmp_path)
    assert all(group.findings for group in analyze(spec).groups)


@pages_with("sh")
def test_commands_run(tmp_path, page):
    # .ci/run covers installing; the long make targets are only checked to exist.
    lines = "".join(blocks(page, "sh")).splitlines()
    for line in (each for each in lines if each.startswith("make ")):
        subprocess.run(f"make -n {line[5:]}", shell=True, cwd=ROOT, check=True, capture_output=True)
    script = "\n".join(line for line in lines if not line.startswith(("make ", "pip ")))
    path = f"{Path(COMMAND).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["sh", "-ec", script], cwd=tmp_path, env=os.environ | {"PATH": path}, capture_output=True
    )
    assert done.returncode == 0, done.stderr.decode()


@pages_with("python")
def test_python_runs(tmp_path, page):
    censor_iv("init", "exogeneity", cwd=tmp_path, check=True)
    script = "\n".join(blocks(page, "python"))
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_resolve(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in {re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings}


def test_the_spec_reference_matches_the_models():
    reference = runpy.run_path(str(ROOT / "docs" / "spec_reference.py"))["reference"]
    assert (ROOT / "docs" / "spec.md").read_text() == reference(), "run: make docs"


def test_the_validation_tables_are_those_of_the_stored_studies():
    tables = runpy.run_path(str(ROOT / "benchmarks" / "validation_page.py"))
    for page in tables["PAGES"]:
        assert tables["filled"](page.read_text()) == page.read_text(), "run: make validate"
