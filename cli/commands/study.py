"""``censor-iv study``."""

from __future__ import annotations

import sys
import time
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path

from ...engine.core.errors import SpecError
from ...engine.results.wording import number
from ...engine.simulation.study import Replication, Scenario, plan_study, replicate
from ...engine.simulation.study_tables import replications_table, study_table, study_warnings
from ..console import say, show_table, show_warnings, tell
from ..jobs import RunOptions, result_folder, spec_file_from, warnings_of
from ..process import core_count
from ..progress import progress_reporter
from ..results.folder import publish
from ..results.journal import Journal
from ..results.record import FORMAT, RESULT_FILE, Record, complete_result, with_run_file
from ..results.tables import Row, csv_bytes, json_bytes, rows_of
from ..spec_files import Overrides, result_names
from ..text import TextTable, visible
from ..workers import executor_for

_BLOCK = 5  # replications per task: the most that an interruption can cost a worker
_HEADERS = {
    "bias": "Bias",
    "sd": "SD",
    "rmse": "RMSE",
    "coverage": "Coverage",
    "rejection_rate": "Rejects",
}


def run_study(path: Path, overrides: Overrides, only: Sequence[str], options: RunOptions) -> None:
    scenarios = plan_study(overrides.read(path), only)
    folder = result_folder(path, result_names([path])[0], scenarios[0].spec, options.out)
    spec = {"scenarios": {scenario.name: scenario.resolved() for scenario in scenarios}}
    record = complete_result(folder) if options.resume else {}
    if record.get("spec") != spec:
        record = _run_and_publish(path, scenarios, spec, folder, options)
    if options.as_json:
        sys.stdout.write(json_bytes(record).decode())
    elif options.shows_tables:
        _show_study(record["tables"]["study"])
        say(f"Monte Carlo errors are in brackets. Results are in {folder}")
    show_warnings(warnings_of(record))


def _run_and_publish(
    path: Path, scenarios: Sequence[Scenario], spec: Record, folder: Path, options: RunOptions
) -> Record:
    started, journal = time.perf_counter(), Journal(folder, spec)
    replications = _replications(scenarios, journal, options)
    warnings = study_warnings(replications)
    marks = replications_table(replications)
    summary = study_table(scenarios, marks)
    rows = rows_of(summary)
    record = {
        "format": FORMAT,
        "method": scenarios[0].spec.method,
        "spec": spec,
        "warnings": [warning.record() for warning in warnings],
        "tables": {"study": rows},
    }
    files = {
        RESULT_FILE: json_bytes(record),
        "study.csv": csv_bytes(list(summary.columns), rows),
        "replications.csv": csv_bytes(list(marks.columns), rows_of(marks)),
    }
    seconds = time.perf_counter() - started
    publish(folder, with_run_file(files, seconds=seconds, spec_file=spec_file_from(folder, path)))
    journal.remove()
    return record


def _replications(
    scenarios: Sequence[Scenario], journal: Journal, options: RunOptions
) -> list[Replication]:
    """Return every replication in order, running those that the journal lacks."""
    done = {(each.scenario, each.number): each for each in journal.read()} if options.resume else {}
    keys = [(each.name, number) for each in scenarios for number in range(each.replications)]
    if done and not options.quiet:
        tell("note", f"resuming after {len(done):,} of {len(keys):,} replications.")
    blocks = []
    for scenario in scenarios:
        numbers = [n for n in range(scenario.replications) if (scenario.name, n) not in done]
        blocks += [(scenario, numbers[at : at + _BLOCK]) for at in range(0, len(numbers), _BLOCK)]
    with (
        progress_reporter(quiet=options.quiet) as progress,
        executor_for(min(core_count(options.jobs), len(blocks)), options.scheduler) as executor,
    ):
        for position, outcome in executor(_run_block, blocks):
            if isinstance(outcome, SpecError):
                raise outcome.located(blocks[position][0].spec.source)
            journal.add(outcome)
            done |= {(each.scenario, each.number): each for each in outcome}
            progress("replications", len(done), len(keys))
    return [done[key] for key in keys]


def _run_block(block: tuple[Scenario, list[int]]) -> list[Replication] | SpecError:
    scenario, numbers = block
    try:
        return [replicate(scenario, number) for number in numbers]
    except SpecError as error:
        return error


def _show_study(rows: Sequence[Row]) -> None:
    for name, grouped in groupby(rows, key=lambda row: row["scenario"]):
        part = list(grouped)
        n_runs = max(int(row["replications"] or 0) for row in part)
        say(f"{name}: design {part[0]['design']}, n = {part[0]['n']:,}, {n_runs:,} runs", "bold")
        shown = [key for key in _HEADERS if any(row[key] is not None for row in part)]
        cells = [
            [visible(str(row["quantity"])), *(_cell(row, key) for key in shown)] for row in part
        ]
        headers = ["Quantity", *(_HEADERS[key] for key in shown)]
        show_table(TextTable(headers, cells, [False] + [True] * len(shown)))
        say()


def _cell(row: Row, key: str) -> str:
    value, error = row[key], row[f"{key}_mc_error"]
    if value is None:
        return ""
    text = f"{value:.3f}" if abs(float(value)) < 10 else number(float(value))
    if key in ("sd", "rmse") or error is None:  # study.csv has these errors too
        return text
    return f"{text} ({error:.3f})" if float(error) < 10 else f"{text} ({number(float(error))})"
