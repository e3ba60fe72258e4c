"""Imports run one way: cli -> engine -> specs, and methods -> core, data."""

import ast
import re
from importlib.util import resolve_name

import pytest

from censor_iv.specs.registry import METHODS
from support import ROOT

SOURCES = sorted(
    path for part in ("cli", "engine", "specs") for path in (ROOT / part).rglob("*.py")
)
ORCHESTRATION = ("engine.analysis", "engine.study", "engine.designs")
FORBIDDEN = {
    "specs": ("engine", "cli"),
    "engine": ("cli",),
    "engine.core": ("engine.methods", "engine.data", *ORCHESTRATION),
    "engine.data": ("engine.methods", *ORCHESTRATION),
    "engine.designs": ("engine.methods",),
    "engine.methods": ORCHESTRATION,
    "cli": ("engine.methods", "specs.methods"),
    **{
        f"engine.methods.{method}": tuple(
            f"{home}.methods.{other}"
            for other in METHODS
            if other != method
            for home in ("engine", "specs")
        )
        for method in METHODS
    },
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


@pytest.mark.parametrize("method", METHODS)
def test_the_methods_are_shaped_alike(method):
    modules = {path.stem for path in (ROOT / "engine" / "methods" / method).glob("*.py")}
    assert modules >= {"analysis", "checks", "tables", "presentation", "figures"}
    for path in (
        f"docs/methods/{method}.md",
        f"engine/designs/{method}.py",
        f"benchmarks/studies/{method}.yaml",
    ):
        assert (ROOT / path).exists()
