"""``censor-iv verify``."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import asdict, astuple
from pathlib import Path

from ...engine.analysis import analyze
from ...specs.loader import load_spec
from ..console import say, show_table
from ..process import DIFFERS_OR_WARNED, DONE
from ..progress import progress_reporter
from ..results.comparison import NUMBERS_CHANGED, Difference, Tolerance, compare
from ..results.record import result_record, stored_result
from ..spec_files import Overrides
from ..text import TextTable, visible
from ..workers import local_runtime

_MAX_SHOWN = 12


def verify_spec(
    path: Path,
    folder: Path,
    overrides: Overrides,
    tolerance: Tolerance,
    *,
    jobs: int | None,
    as_json: bool,
) -> int:
    """Rerun a spec, compare with the stored result, and return the exit status."""
    spec, stored = load_spec(overrides.read(path)), stored_result(folder)
    with progress_reporter() as progress:
        result = analyze(spec, runtime=local_runtime(jobs, progress))
    comparison = compare(stored, result_record(result), folder, tolerance)
    found = comparison.differences
    if as_json:
        print(json.dumps({"verified": not found, **asdict(comparison)}, indent=2))
    elif found:
        _show_differences(found, folder)
    else:
        say(f"Verified: {path} reproduces {folder} ({tolerance}).")
        if comparison.additions:
            say(f"New since it was stored, and not compared: {'; '.join(comparison.additions)}.")
    return DIFFERS_OR_WARNED if found else DONE


def _show_differences(found: Sequence[Difference], folder: Path) -> None:
    causes = list(dict.fromkeys(each.cause for each in found))
    say(f"The results differ from {folder}: {', '.join(causes)}.", "bold")
    say()
    rows = [[visible(text) for text in astuple(each)] for each in found[:_MAX_SHOWN]]
    show_table(TextTable(["Why", "Where", "Stored", "Now"], rows, [False] * 4))
    if len(found) > _MAX_SHOWN:
        say(f"... and {len(found) - _MAX_SHOWN} more; --json lists them all.")
    say()
    if causes == [NUMBERS_CHANGED]:
        say(
            "Spec and data are as before, so either the stored files were edited or the software "
            "differs: run.json in that folder lists the versions that wrote them."
        )
    else:
        say("If the change is intended, run the spec again with --out set to that folder.")
