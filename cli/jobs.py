"""One spec on its way to a result folder."""

from __future__ import annotations

import os
import time
from dataclasses import dataclass
from pathlib import Path

from ..engine.analysis import analyze_dataset, prepare
from ..engine.data.sample import Dataset
from ..engine.execution.paths import as_typed
from ..engine.execution.runtime import Runtime
from ..engine.results.result import Notice, Result
from ..specs.analysis import AnalysisSpec
from ..specs.loader import load_spec
from .process import DIFFERS_OR_WARNED, DONE, OutputError
from .report.drawer import Drawer
from .results.folder import check_writable
from .results.record import (
    REPORT_FILE,
    RUN_FILE,
    Files,
    Record,
    complete_result,
    file_checksum,
    read_json,
    result_files,
    with_run_file,
)
from .spec_files import Overrides

DEFAULT_ROOT = Path("results")


@dataclass(frozen=True, slots=True, kw_only=True)
class RunOptions:
    """The flags of ``run`` and ``study``."""

    out: Path | None = None
    jobs: int | None = None
    scheduler: str | None = None
    as_json: bool = False
    quiet: bool = False
    report: bool = True
    strict: bool = False
    resume: bool = False

    @property
    def shows_tables(self) -> bool:
        return not (self.quiet or self.as_json)

    def status(self, *, warned: bool) -> int:
        return DIFFERS_OR_WARNED if self.strict and warned else DONE


@dataclass(frozen=True, slots=True)
class Job:
    spec: AnalysisSpec
    folder: Path
    spec_file: str  # relative to the folder
    report: bool
    dataset: Dataset | None = None  # read beforehand for a worker that cannot see the file


def plan_job(
    path: Path, name: str, overrides: Overrides, options: RunOptions, *, batch: bool
) -> Job:
    """Validate a spec and choose its result folder."""
    spec = load_spec(overrides.read(path))
    folder = result_folder(path, name, spec, options.out, batch=batch)
    return Job(spec, folder, spec_file_from(folder, path), options.report)


def result_folder(
    path: Path, name: str, spec: AnalysisSpec, out: Path | None, *, batch: bool = False
) -> Path:
    """Return where the spec at ``path`` is to be written, refusing a folder that will not do."""
    if out is not None:
        folder, named_after_spec = (out / name if batch else out), batch
    elif spec.output.dir is not None:
        folder, named_after_spec = Path(spec.output.dir).expanduser(), False
    else:
        folder, named_after_spec = DEFAULT_ROOT / name, True
    check_writable(folder)
    if named_after_spec:
        _refuse_namesake(path, folder)
    return folder


def spec_file_from(folder: Path, path: Path) -> str:
    """Return the way from a result to its spec, which run.json keeps to tell namesakes apart."""
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on Windows, no relative path leads to another drive
        return str(path.resolve())


def _refuse_namesake(path: Path, folder: Path) -> None:
    earlier = read_json(folder / RUN_FILE).get("spec_file")
    other = (folder.resolve() / str(earlier)).resolve()
    if earlier and other.is_file() and not other.samefile(path):
        raise OutputError(
            f"{folder} holds the results of another spec of the same name, {as_typed(other)}. "
            "Name another folder with --out, or rename one of the specs."
        )


def execute(job: Job, runtime: Runtime, drawer: Drawer | None = None) -> tuple[Result, Files]:
    """Analyse, and render every file in memory. Nothing is written."""
    started, drawer = time.perf_counter(), drawer or Drawer()
    dataset = job.dataset or prepare(job.spec)
    result = analyze_dataset(job.spec, dataset, runtime)
    files = result_files(result)
    if job.report:
        from .report.page import report_files

        files |= report_files(result, dataset, job.spec.data, runtime, drawer)
    seconds = time.perf_counter() - started
    return result, with_run_file(
        files, seconds=seconds, elsewhere=drawer.libraries, spec_file=job.spec_file
    )


def current_result(job: Job) -> Record:
    """Return the stored result if it is complete and its spec and data are unchanged."""
    from .results.comparison import spec_differences

    stored, data_file = complete_result(job.folder), job.spec.data_file
    is_current = (
        "data" in stored
        and data_file is not None
        and stored["data"]["sha256"] == file_checksum(data_file)
        and not spec_differences(stored["spec"], job.spec.resolved())
        and (not job.report or (job.folder / REPORT_FILE).exists())
    )
    return stored if is_current else {}


def warnings_of(record: Record) -> list[Notice]:
    return [Notice(warning["code"], warning["message"]) for warning in record["warnings"]]
