"""``censor-iv run``."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from pathlib import Path

from ...engine.execution.runtime import Runtime
from ..console import say, show_result, show_warnings
from ..jobs import Job, RunOptions, current_result, execute, plan_job, warnings_of
from ..progress import progress_reporter
from ..report.drawer import Drawer
from ..results.folder import publish
from ..results.record import RESULT_FILE
from ..results.tables import json_bytes
from ..spec_files import Overrides, find_specs, result_names
from ..workers import executor_for, local_runtime


def run_specs(
    paths: Sequence[Path], overrides: Overrides, options: RunOptions, drawer: Drawer
) -> int:
    """Run one spec or a batch, and return the exit status."""
    specs = find_specs(paths)
    if len(paths) > 1 or paths[0].is_dir():
        from .batch import run_batch

        return run_batch(specs, overrides, options)
    job = plan_job(specs[0], result_names(specs)[0], overrides, options, batch=False)
    if not (options.resume and (stored := current_result(job))):
        return _run_job(job, options, drawer)
    show_warnings(warnings_of(stored))
    if options.as_json:
        sys.stdout.write(json_bytes(stored).decode())
    elif options.shows_tables:
        say(f"{job.folder} is up to date; nothing was run.")
    return options.status(warned=bool(stored["warnings"]))


def _run_job(job: Job, options: RunOptions, drawer: Drawer) -> int:
    with (
        progress_reporter(quiet=options.quiet) as progress,
        executor_for(1, options.scheduler) as executor,
    ):
        runtime = local_runtime(options.jobs, progress)
        if options.scheduler:
            runtime = Runtime(executor=executor)
        result, files = execute(job, runtime, drawer)
    publish(job.folder, files)
    if options.as_json:
        sys.stdout.write(files[RESULT_FILE].decode())
    elif options.shows_tables:
        show_result(result, job.spec.data_file)
        say()
        say(f"Results are in {job.folder}" + ("; start with report.html." if job.report else ""))
    show_warnings(result.warnings)
    return options.status(warned=bool(result.warnings))
