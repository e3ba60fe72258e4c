"""``censor-iv run`` with several specs: each succeeds or fails by itself."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, fields, replace
from functools import partial
from pathlib import Path

from ...engine.analysis import prepare
from ...engine.core.errors import CensorIVError
from ...engine.execution.runtime import Runtime
from ...engine.results.wording import counted
from ..console import say, show_error, show_table, show_warnings
from ..jobs import DEFAULT_ROOT, Job, RunOptions, current_result, execute, plan_job, warnings_of
from ..process import OutputError, WorkerError, as_user_error, core_count
from ..progress import progress_reporter
from ..results.filesystem import replace_file, write_errors
from ..results.folder import check_writable, publish
from ..results.record import RESULT_FILE, Files, Record
from ..results.tables import csv_bytes
from ..spec_files import Overrides, result_names
from ..text import TextTable, visible
from ..workers import executor_for


@dataclass(slots=True)
class Entry:
    """A row of ``summary.csv``."""

    spec: str
    method: str = ""
    status: str = "not run"  # or done, skipped, failed
    exit_status: int = WorkerError.exit_status
    folder: str = ""
    rows: int | None = None
    events: int | None = None
    warnings: str = ""  # codes, separated by spaces
    finding: str = ""
    error: str = ""


_COLUMNS = [field.name for field in fields(Entry)]


def run_batch(specs: Sequence[Path], overrides: Overrides, options: RunOptions) -> int:
    """Run specs in parallel, write ``summary.csv``, and return the worst exit status."""
    summary_file = (options.out or DEFAULT_ROOT) / "summary.csv"
    _check_summary_file(summary_file)
    entries = [Entry(str(spec)) for spec in specs]
    pending = _plan(specs, entries, overrides, options)
    try:
        _run_jobs(pending, min(core_count(options.jobs), len(pending)), options)
    except WorkerError as error:
        if options.scheduler:
            show_error(error)
        else:
            _run_one_by_one([each for each in pending if each[0].status == "not run"], options)
    rows = [asdict(entry) for entry in entries]
    replace_file(summary_file, csv_bytes(_COLUMNS, rows))
    if options.as_json:
        print(json.dumps(rows, indent=2))
    elif options.shows_tables:
        _show_summary(entries, summary_file)
    return max(entry.exit_status for entry in entries)


def _check_summary_file(path: Path) -> None:
    check_writable(path.parent)
    with write_errors(path):
        if path.exists() and not path.read_bytes().startswith(",".join(_COLUMNS[:4]).encode()):
            raise OutputError(
                f"{path} is not the summary of an earlier batch, and this one would replace it. "
                "Move that file, or name another folder with --out."
            )


def _plan(
    specs: Sequence[Path], entries: Sequence[Entry], overrides: Overrides, options: RunOptions
) -> list[tuple[Entry, Job]]:
    pending: list[tuple[Entry, Job]] = []
    owners: dict[str, Path] = {}
    for spec, name, entry in zip(specs, result_names(specs), entries, strict=True):
        with _failure_recorded(entry):
            job = plan_job(spec, name, overrides, options, batch=True)
            entry.method = job.spec.method
            owner = owners.setdefault(str(job.folder.resolve()).casefold(), spec)
            if owner != spec:
                raise OutputError(
                    f"{owner} also writes to {job.folder}. Give each spec its own output.dir, "
                    "or use --out."
                )
            if options.resume and (stored := current_result(job)):
                _record_result(entry, "skipped", job, stored, options)
            else:
                pending.append((entry, job))
    return pending


def _run_one_by_one(pending: Sequence[tuple[Entry, Job]], options: RunOptions) -> None:
    """After a worker process died, find the spec that killed it without losing the others."""
    for entry, job in pending:
        with _failure_recorded(entry):
            _run_jobs([(entry, job)], 2, options)  # with one, it would run in this process


def _run_jobs(pending: Sequence[tuple[Entry, Job]], n_processes: int, options: RunOptions) -> None:
    sent: list[tuple[Entry, Job]] = []

    def jobs() -> Iterator[Job]:
        for entry, job in pending:
            with _failure_recorded(entry):
                ready = replace(job, dataset=prepare(job.spec)) if options.scheduler else job
                sent.append((entry, job))
            if entry.status != "failed":
                yield ready

    n_threads = 1 if options.scheduler else core_count(options.jobs) // max(n_processes, 1)
    work = partial(_files_or_error, n_threads)
    with (
        progress_reporter(quiet=options.quiet) as progress,
        executor_for(n_processes, options.scheduler) as executor,
    ):
        for n_done, (position, outcome) in enumerate(executor(work, jobs()), start=1):
            entry, job = sent[position]
            with _failure_recorded(entry):
                if isinstance(outcome, CensorIVError):
                    raise outcome
                publish(job.folder, outcome)
                _record_result(entry, "done", job, json.loads(outcome[RESULT_FILE]), options)
            progress("specs", n_done, len(pending))


def _files_or_error(n_threads: int, job: Job) -> Files | CensorIVError:
    try:
        return execute(job, Runtime(n_threads))[1]
    except Exception as error:
        return as_user_error(error)


@contextmanager
def _failure_recorded(entry: Entry) -> Iterator[None]:
    try:
        yield
    except Exception as caught:
        error = as_user_error(caught)
        error = type(error)(replace(p, place=p.place or entry.spec) for p in error.problems)
        show_error(error)
        entry.status, entry.exit_status = "failed", error.exit_status
        entry.error = " ".join(str(error).split("\n"))


def _record_result(
    entry: Entry, status: str, job: Job, record: Record, options: RunOptions
) -> None:
    warnings = warnings_of(record)
    show_warnings(warnings, prefix=f"{entry.spec}: ")
    entry.status, entry.exit_status = status, options.status(warned=bool(warnings))
    entry.folder = str(job.folder)
    entry.rows, entry.events = record["data"]["rows_used"], record["data"]["events"]
    entry.warnings = " ".join(dict.fromkeys(warning.code for warning in warnings))
    entry.finding = " ".join(
        "".join(f"[{column} = {level}] " for column, level in each["group"].items()) + each["text"]
        for each in record["findings"]
    )


def _show_summary(entries: Sequence[Entry], summary_file: Path) -> None:
    rows = [
        [
            visible(entry.spec),
            entry.method,
            entry.status,
            "" if entry.rows is None else f"{entry.rows:,}",
            "" if entry.rows is None else str(len(entry.warnings.split())),
        ]
        for entry in entries
    ]
    headers = ["Spec", "Method", "Status", "Rows", "Warnings"]
    show_table(TextTable(headers, rows, [False, False, False, True, True]))
    n_finished = sum(entry.status in ("done", "skipped") for entry in entries)
    say()
    say(f"{n_finished} of {counted(len(entries), 'spec')} finished. Findings are in {summary_file}")
