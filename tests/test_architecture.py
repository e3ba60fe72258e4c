"""Imports run one way: cli -> engine -> specs, and analysis -> report -> estimator -> core."""

import ast
import re
from graphlib import TopologicalSorter
from importlib.util import resolve_name

import pytest

from censor_iv.specs.registry import METHODS
from support import ROOT

SOURCES = sorted(
    path for part in ("cli", "engine", "specs") for path in (ROOT / part).rglob("*.py")
)
ORCHESTRATION = ("engine.analysis", "engine.simulation")
ESTIMATORS = sorted(
    ".".join(path.parent.relative_to(ROOT).parts)
    for path in (ROOT / "engine" / "methods").glob("*/*/__init__.py")
    if path.parent.name not in ("report", "checks")
)
FORBIDDEN = {
    "specs": ("engine", "cli"),
    "engine": ("cli",),
    "engine.core": ("engine.methods", "engine.data", "engine.results", "pandas", *ORCHESTRATION),
    "engine.execution": ("engine.methods", "engine.data", "engine.results", *ORCHESTRATION),
    "engine.results": ("engine.methods", "engine.data", *ORCHESTRATION),
    "engine.data": ("engine.methods", *ORCHESTRATION),
    "engine.simulation": ("engine.methods",),
    "engine.methods": ORCHESTRATION,
    "cli": ("engine.methods", "specs.methods"),
    "cli.results": ("cli.report",),
    **{
        f"engine.methods.{method}": tuple(
            f"{home}.methods.{other}"
            for other in METHODS
            if other != method
            for home in ("engine", "specs")
        )
        for method in METHODS
    },
    **{f"engine.methods.{m}.report": (f"engine.methods.{m}.analysis",) for m in METHODS},
}


def package_of(path):
    return ".".join(path.relative_to(ROOT).parent.parts)


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not (node.level == 0 and node.module.startswith("censor_iv")), (
                "import relatively"
            )
            module = resolve_name(
                "." * node.level + (node.module or ""), f"censor_iv.{package_of(path)}"
            )
            yield from (f"{module}.{alias.name}".removeprefix("censor_iv.") for alias in node.names)


def inside(name, package):
    return f"{name}.".startswith(f"{package}.")


@pytest.mark.parametrize("package", FORBIDDEN)
def test_imports_run_one_way(package):
    sources = [path for path in SOURCES if inside(package_of(path), package)]
    assert sources
    assert not [
        (path.name, name)
        for path in sources
        for name in imports_of(path)
        if any(inside(name, forbidden) for forbidden in FORBIDDEN[package])
    ]


def test_the_engine_never_prints_and_has_one_source_of_randomness():
    for path in SOURCES:
        text = path.read_text(encoding="utf-8")
        if not inside(package_of(path), "cli"):
            assert not re.search(r"\bprint\(|\.write_(text|bytes)\(|\.to_csv\(", text), path
            assert not any(
                inside(name, "rich") or inside(name, "matplotlib") for name in imports_of(path)
            )
        if path.name != "resampling.py":
            assert not re.search(r"default_rng|SeedSequence|random\.seed", text), path


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_an_estimator_imports_no_spec_no_pandas_and_no_wording(estimator):
    shared = f"{estimator.rpartition('.')[0]}.shared"
    allowed = (estimator, shared, "engine.core", "engine.execution")
    assert not [
        (path.name, name)
        for path in SOURCES
        if inside(package_of(path), estimator)
        for name in imports_of(path)
        if name.partition(".")[0] in ("cli", "engine", "specs", "pandas")
        and not any(inside(name, package) for package in allowed)
    ]


def test_no_modules_import_each_other_in_a_circle():
    modules = {".".join(path.relative_to(ROOT).with_suffix("").parts): path for path in SOURCES}
    graph = {
        module: {name.rpartition(".")[0] for name in imports_of(path)} & modules.keys()
        for module, path in modules.items()
    }
    TopologicalSorter(graph).prepare()  # raises CycleError, which names the circle
    assert "cli.results.record" in graph["cli.report.page"]


def test_only_the_way_in_lies_at_the_top_of_the_engine():
    assert {path.stem for path in (ROOT / "engine").glob("*.py")} == {"__init__", "analysis"}


@pytest.mark.parametrize("method", METHODS)
def test_the_methods_are_shaped_alike(method):
    folder = ROOT / "engine" / "methods" / method
    loose = {path.stem for path in folder.glob("*.py")}
    assert {"analysis"} <= loose <= {"__init__", "analysis", "checks", "inputs"}
    assert (folder / "report").is_dir()
    assert any(inside(estimator, f"engine.methods.{method}") for estimator in ESTIMATORS)
    for path in (
        f"docs/methods/{method}.md",
        f"tests/engine/methods/{method}",
        f"benchmarks/studies/{method}.yaml",
    ):
        assert (ROOT / path).exists()
