"""Run one spec: load the data, apply the method to each group, and gather one ``Result``."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, partial

import pandas as pd
from threadpoolctl import ThreadpoolController

from ..specs.analysis import AnalysisSpec
from ..specs.loader import SpecLike, load_spec
from .core.errors import CensorIVError, DataError, Outgrown, Problem
from .data import load_dataset
from .data.log import with_causes
from .data.sample import Dataset, Group, Sample
from .execution.parallel import side_by_side
from .execution.runtime import Runtime
from .methods import load_method
from .results.result import Findings, GroupResult, Notice, Result, with_estimator


def analyze(
    spec: SpecLike, data: pd.DataFrame | None = None, *, runtime: Runtime | None = None
) -> Result:
    """Run the analysis that a spec describes.

    Parameters
    ----------
    spec
        A path to a YAML file, a dict of the same shape, or a spec model.
    data
        A DataFrame that replaces ``data.path``.
    runtime
        Cores and progress reporting. It never changes the result.

    Raises
    ------
    SpecError, DataError
        If the input is refused.
    EstimationError
        If the input is valid but no group can be estimated.
    """
    spec = load_spec(spec)
    return analyze_dataset(spec, prepare(spec, data), runtime or Runtime())


def prepare(spec: AnalysisSpec, data: pd.DataFrame | None = None) -> Dataset:
    """Read the data and make every check that needs no estimation."""
    with _errors_located(spec), _one_blas_thread(spec.method):
        dataset = load_dataset(spec.data, spec.data_file if data is None else data)
        estimator, groups = _checked_groups(dataset.groups, spec)
        if not any(isinstance(group.sample, Sample) for group in groups):
            errors = [g.sample for g in groups if isinstance(g.sample, DataError)]
            raise with_causes(_all_failed(groups, errors), dataset.warnings)
    return replace(dataset, groups=groups, estimator=estimator)


def analyze_dataset(spec: AnalysisSpec, dataset: Dataset, runtime: Runtime) -> Result:
    """Estimate in each group of a prepared data set."""
    outcomes = _estimate_groups(spec.with_estimator(dataset.estimator), dataset.groups, runtime)
    failures = [outcome for outcome in outcomes if isinstance(outcome, CensorIVError)]
    if len(failures) == len(outcomes):
        raise _all_failed(dataset.groups, failures).located(spec.source)
    groups = tuple(
        _finished(each, group, dataset) if isinstance(each, Findings) else _failed(group, each)
        for group, each in zip(dataset.groups, outcomes, strict=True)
    )
    return Result(
        method=spec.method,
        spec=spec.resolved(),
        data=dataset.summary,
        warnings=dataset.warnings + tuple(each for g in groups for each in _warnings(g)),
        tables=_stack_tables(groups),
        groups=groups,
        citation=load_method(spec.method).CITATION,
        estimator=dataset.estimator,
    )


def dataset_warnings(dataset: Dataset) -> list[Notice]:
    """Return what is known before estimating: the reader's warnings and the refused groups."""
    refused = [_failed(g, g.sample) for g in dataset.groups if isinstance(g.sample, DataError)]
    return [*dataset.warnings, *(each for group in refused for each in _warnings(group))]


@contextmanager
def _errors_located(spec: AnalysisSpec) -> Iterator[None]:
    try:
        yield
    except CensorIVError as error:
        raise error.located(spec.source) from None


@cache
def _thread_pools(method: str) -> ThreadpoolController:
    load_method(method)  # so that the libraries which the method loads are found too
    return ThreadpoolController()


@contextmanager
def _one_blas_thread(method: str) -> Iterator[None]:
    """Threaded BLAS sums in an order that depends on the core count, and so changes last digits."""
    with _thread_pools(method).limit(limits=1):
        yield


def _checked_groups(
    groups: Sequence[Group], spec: AnalysisSpec
) -> tuple[str | None, tuple[Group, ...]]:
    """Choose one estimator for all groups: the paper's wherever it can answer for any of them."""
    pair, required = spec.estimators, spec.required_estimator()
    estimator = required or (pair.first if pair else None)
    checked = tuple(_checked(group, spec.with_estimator(estimator)) for group in groups)
    kinds = {type(group.sample) for group in checked}
    if pair and not required and Outgrown in kinds and Sample not in kinds:
        return _checked_groups(groups, spec.with_estimator(pair.second))
    return estimator, checked


def _checked(group: Group, spec: AnalysisSpec) -> Group:
    if isinstance(group.sample, Sample):
        try:
            load_method(spec.method).check(group.sample, spec)
        except DataError as error:
            return replace(group, sample=error)
    return group


def _estimate_groups(
    spec: AnalysisSpec, groups: Sequence[Group], runtime: Runtime
) -> list[Findings | CensorIVError]:
    """Give each core a group if there are enough of them, and otherwise all cores to each."""
    on_one_core = partial(_estimate, spec, Runtime())
    if runtime.executor:
        finished = dict(runtime.executor(on_one_core, groups))
        return [finished[position] for position in range(len(groups))]
    if not runtime.forks or len(groups) <= 2 * runtime.jobs:
        return [_estimate(spec, runtime, group) for group in groups]
    outcomes = [_estimate(spec, runtime, groups[0])]  # compiles the kernels for the others
    for outcome in side_by_side(on_one_core, groups[1:], runtime):
        outcomes.append(outcome)
        runtime.progress("groups", len(outcomes), len(groups))
    return outcomes


def _estimate(spec: AnalysisSpec, runtime: Runtime, group: Group) -> Findings | CensorIVError:
    if isinstance(group.sample, DataError):
        return group.sample
    try:
        with _one_blas_thread(spec.method):
            return load_method(spec.method).estimate(group.sample, spec, runtime)
    except CensorIVError as error:
        return error


def _finished(findings: Findings, group: Group, dataset: Dataset) -> GroupResult:
    """Qualify the finding by every check that failed, and name the estimator in ``settings``."""
    notices = (*dataset.warnings, *findings.warnings)
    caveats = dict.fromkeys([*(each.caveat for each in notices if each.caveat), *group.caveats])
    if caveats:
        findings = replace(findings, summary=(*findings.summary, f"Caution: {'; '.join(caveats)}."))
    if dataset.estimator is not None:
        settings = with_estimator(findings.tables.get("settings"), dataset.estimator)
        findings = replace(findings, tables={**findings.tables, "settings": settings})
    return GroupResult(group.key, group.rows, group.events, findings, caveats=tuple(caveats))


def _failed(group: Group, error: CensorIVError) -> GroupResult:
    failure = " ".join(problem.message for problem in error.problems)
    return GroupResult(group.key, group.rows, group.events, None, failure)


def _all_failed(groups: Sequence[Group], errors: Sequence[CensorIVError]) -> CensorIVError:
    if not groups[0].key:
        return errors[0]
    problems = [
        Problem(f"in the group {_failed(group, error).label}: {problem.message}", problem.key)
        for group, error in list(zip(groups, errors, strict=True))[:5]
        for problem in error.problems
    ]
    worst = max(errors, key=lambda error: error.exit_status)
    return type(worst)([Problem("no group can be analysed.", "data.by"), *problems])


def _warnings(group: GroupResult) -> list[Notice]:
    if group.findings is None:
        return [Notice("group_failed", f"The group {group.label} is left out: {group.failure}")]
    prefix = f"In the group {group.label}: " if group.key else ""
    return [replace(each, message=prefix + each.message) for each in group.findings.warnings]


def _stack_tables(groups: Sequence[GroupResult]) -> dict[str, pd.DataFrame]:
    """Stack the groups' tables under their ``by`` columns, and add a table of the groups."""
    parts: dict[str, list[pd.DataFrame]] = {}
    for group in groups:
        for name, table in group.findings.tables.items() if group.findings else ():
            parts.setdefault(name, []).append(_with_key(table, group))
    if groups[0].key:
        parts["groups"] = [_with_key(_group_row(group), group) for group in groups]
    return {
        name: pd.concat([t for t in tables if len(t)] or tables[:1], ignore_index=True)
        for name, tables in parts.items()
    }


def _group_row(group: GroupResult) -> pd.DataFrame:
    status = "failed" if group.findings is None else "done"
    row = {"rows": group.rows, "events": group.events, "status": status, "note": group.failure}
    return pd.DataFrame([row])


def _with_key(table: pd.DataFrame, group: GroupResult) -> pd.DataFrame:
    table = table.copy(deep=False)
    for position, (column, level) in enumerate(group.key.items()):
        while column in table.columns:
            column = f"by_{column}"
        table.insert(position, column, level)
    return table
