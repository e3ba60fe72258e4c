"""From a spec's ``data`` section and its file to validated samples."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from ...specs.data import DataSpec, FactorColumn
from ..core.arrays import Floats, Ints
from ..core.errors import DataError, SpecError
from ..core.grouping import cross_codes
from ..results.result import DataSummary
from .column import Column
from .completeness import rows_complete
from .durations import Durations, read_durations
from .events import administrative_flags, event_flags
from .filters import rows_wanted
from .groups import split
from .header import folded
from .identifiers import check_subjects, identifier_codes
from .log import Log, with_causes
from .nesting import without_nested
from .readers import read_table
from .sample import Dataset, Factor, Numeric, Sample, Variable
from .study_design import sampling_weights
from .treatment_times import treated_rows, treatment_times
from .variables import as_factor, as_quantity, as_variable, is_continuous


def load_dataset(spec: DataSpec, source: Path | pd.DataFrame | None) -> Dataset:
    """Read, filter, type and split the data.

    Raises
    ------
    SpecError
        If there is no source.
    DataError
        With every problem that concerns the data as a whole. A problem of one ``by`` group, or of
        the only group, is returned in that group instead.
    """
    if source is None:
        raise SpecError("this key is required. Under data, add:  path: <file>", key="data.path")
    log = Log()
    try:
        return _loaded(spec, source, log)
    except DataError as error:
        raise with_causes(error, log.warnings) from None


def _loaded(spec: DataSpec, source: Path | pd.DataFrame, log: Log) -> Dataset:
    table = read_table(spec, source, log)
    wanted = rows_wanted(table.columns, spec, log)
    columns = {name: column.keeping(wanted) for name, column in table.columns.items()}
    complete = rows_complete(columns, spec, log)
    typing = _Typing(
        {name: column.keeping(complete) for name, column in columns.items()}, spec, log
    )
    by = [typing.factor(FactorColumn(column=n), f"data.by.{at}") for at, n in enumerate(spec.by)]
    factors = [factor for factor in by if factor]
    cells, _ = cross_codes((factor.codes for factor in factors), int(complete.sum()))
    whole = typing.sample(cells)
    groups = split(whole, factors, cells, spec, log)
    summary = DataSummary(
        table.sha256, wanted.size, whole.n, int(whole.event.sum()), log.detected, complete.size
    )
    return Dataset(summary, groups, tuple(log.warnings))


class _Typing:
    """Gives each column its role. A column that is refused gives ``None``, and is logged."""

    def __init__(self, columns: Mapping[str, Column], spec: DataSpec, log: Log) -> None:
        self.columns, self.spec, self.log = columns, spec, log
        self.categorical = set(map(folded, spec.categorical))

    def sample(self, cells: Ints) -> Sample:
        """Return all rows in file order, or raise every problem logged so far.

        ``cells`` numbers each row's ``by`` group.
        """
        spec, log, columns = self.spec, self.log, self.columns
        durations = event = administrative = weights = cluster = None
        with log.gathering("data.time"):
            durations = read_durations(columns, spec, log)
        with log.gathering("data.event"):
            event = event_flags(columns[spec.event.column], spec.event, log)
        if durations and event is not None:
            with log.gathering("data.event.administrative"):
                administrative = administrative_flags(columns, spec, durations.time, event, log)
        treatment = self._in_role(spec.treatment, "treatment", cells) if spec.treatment else None
        instruments = [self._in_role(each, "instrument", cells) for each in spec.instruments]
        covariates = self._covariates()
        treatment_time = self._treatment_time(durations, treatment) if durations else None
        with log.gathering("data.weights"):
            weights = sampling_weights(columns[spec.weights], log) if spec.weights else None
        with log.gathering("data.cluster"):
            cluster = identifier_codes(columns[spec.cluster], log) if spec.cluster else None
        if cluster is not None or not spec.cluster:
            with log.gathering("data.id"):
                check_subjects(columns, spec, cells, cluster, log)
        log.raise_problems()
        assert durations is not None and event is not None
        title = columns[spec.time.column].title_with_unit if spec.time.column else ""
        return Sample(
            time=durations.time,
            event=event,
            rows=columns[spec.event.column].rows,
            time_name=spec.time.column or spec.time.unit,
            treatment=treatment,
            instruments=tuple(filter(None, instruments)),
            treatment_time=treatment_time,
            covariates=covariates,
            administrative=administrative,
            weights=weights,
            cluster=cluster,
            time_title=spec.time.label or title,
        )

    def _in_role(self, use: FactorColumn, role: str, cells: Ints) -> Variable | None:
        """Type the treatment or an instrument: as levels, unless the method takes it otherwise."""
        roles = self.spec.roles
        if use.column in self.spec.continuous:
            with self.log.gathering("data.continuous"):
                return as_quantity(self.columns[use.column], self.log)
            return None
        is_number = role == "instrument" and roles.numeric_instrument
        if role in roles.most_levels:
            is_number = is_continuous(
                self.columns[use.column],
                is_listed=folded(use.column) in self.categorical,
                reference=use.reference,
                most_levels=roles.most_levels[role],
                group=cells,
            )
        return (self.variable if is_number else self.factor)(use, f"data.{role}")

    def factor(self, use: FactorColumn, key: str) -> Factor | None:
        column, is_listed = self.columns[use.column], folded(use.column) in self.categorical
        with self.log.gathering(key):
            return as_factor(column, is_listed=is_listed, reference=use.reference, log=self.log)
        return None

    def variable(self, use: FactorColumn, key: str) -> Variable | None:
        column, is_listed = self.columns[use.column], folded(use.column) in self.categorical
        with self.log.gathering(key):
            return as_variable(column, is_listed=is_listed, reference=use.reference, log=self.log)
        return None

    def _covariates(self) -> tuple[Variable, ...]:
        covariates = []
        for position, name in enumerate(self.spec.covariates):
            if name in self.spec.by:
                self.log.warn(
                    "covariate_in_by",
                    f'"{name}" defines the groups, so it is not used as a covariate within them.',
                )
            elif found := self.variable(FactorColumn(column=name), f"data.covariates.{position}"):
                covariates.append(found)
        return without_nested(covariates, self.spec, self.log)

    def _treatment_time(self, durations: Durations, treatment: Variable | None) -> Floats | None:
        spec = self.spec
        if spec.treatment_time is None or durations.treatment_time is None:
            return None
        with self.log.gathering("data.treatment_time"):
            assert not isinstance(treatment, Numeric)
            has_reference = spec.treatment is not None and spec.treatment.reference is not None
            treated = treated_rows(treatment, has_reference=has_reference) if treatment else None
            column = self.columns[spec.treatment_time]
            return treatment_times(
                column, durations.treatment_time, durations.time, treated, self.log
            )
        return None
