"""Run every study that has no stored result for its spec, then write the validation pages.

An interrupted run loses nothing: the next one skips finished studies, and continues the one that
was cut short. With --fresh the stored results are removed first.
"""

from __future__ import annotations

import json
import shutil
import subprocess
import sys
from pathlib import Path

from measure import COMMAND
from validation_page import PAGES, write

from censor_iv.engine.simulation.study import plan_study
from censor_iv.specs.document import read_document
from censor_iv.specs.loader import load_spec

HERE = Path(__file__).resolve().parent
RESULTS = HERE / "results"
SEARCH = "quantile_cs_search"


def is_stored(spec: Path) -> bool:
    """Say whether a study's result is of today's spec. A newer key counts at its default."""
    path = RESULTS / spec.stem / "result.json"
    if not path.exists():
        return False
    stored = json.loads(path.read_text(encoding="utf-8"))["spec"]["scenarios"]
    scenarios = plan_study(read_document(spec))
    if list(stored) != [scenario.name for scenario in scenarios]:
        return False
    for scenario in scenarios:
        then, now = stored[scenario.name].pop("study"), scenario.resolved()["study"]
        then["parameters"] = now["parameters"] | then["parameters"]
        if then != now or load_spec(stored[scenario.name]).resolved() != scenario.spec.resolved():
            return False
    return True


def main(flags: list[str]) -> None:
    if flags not in ([], ["--resume"], ["--fresh"]):
        sys.exit("Usage: validate.py [--fresh]")
    if flags == ["--fresh"]:
        shutil.rmtree(RESULTS, ignore_errors=True)
    for spec in sorted((HERE / "studies").glob("*.yaml")):
        if is_stored(spec):
            print(f"{spec.name}: stored", flush=True)
        else:
            _run(COMMAND, "study", spec, "--out", RESULTS / spec.stem, "--resume")
    if not any(RESULTS.glob(f"{SEARCH}*")):
        _run(sys.executable, HERE / f"{SEARCH}.py")
    write(PAGES)


def _run(*command: object) -> None:
    if status := subprocess.run(list(map(str, command)), check=False).returncode:
        sys.exit(status)


if __name__ == "__main__":
    main(sys.argv[1:])
