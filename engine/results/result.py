"""What a method returns for one sample, and what ``analyze`` returns for a whole spec."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ..core.notices import Notice as Notice
from .figures import Figure


@dataclass(frozen=True, slots=True)
class Display:
    """A small table for people: headed in words, and narrow enough for 80 columns.

    Floats are rounded when shown. The full figures are in ``Result.tables``.
    """

    title: str
    table: pd.DataFrame
    footnote: str = ""


@dataclass(frozen=True, slots=True)
class Findings:
    """Everything that a method has to say about one sample."""

    tables: Mapping[str, pd.DataFrame]  # long and tidy; the first is the main table
    summary: tuple[str, ...]  # the finding, in one or two plain sentences
    assumptions: tuple[str, ...]  # the console shows the first; the report shows all
    displays: tuple[Display, ...]  # the first is the main one, also written as LaTeX and Markdown
    figures: tuple[Figure, ...] = ()
    warnings: tuple[Notice, ...] = ()
    advice: str = ""  # one line on a better estimator; no warning, so that --strict still passes
    methods: tuple[str, ...] = ()  # sentences for a paper: what this run did, citing by author
    references: tuple[str, ...] = ()  # in full, for every work that ``methods`` cites


@dataclass(frozen=True, slots=True)
class DataSummary:
    """Which data were analysed."""

    sha256: str  # of the file, or of the values of a DataFrame
    rows_read: int
    rows_used: int
    events: int
    detected: Mapping[str, str]  # how the file was read: format, encoding, delimiter and so on
    rows_selected: int | None = None  # by ``data.where``, before any are dropped as incomplete


@dataclass(frozen=True, slots=True)
class GroupResult:
    """The outcome in one ``by`` group, or in the whole sample if there is no ``by``."""

    key: Mapping[str, str]  # by column -> level
    rows: int
    events: int
    findings: Findings | None  # None if the group could not be estimated
    failure: str = ""
    caveats: tuple[str, ...] = ()  # of the checks that failed; the finding ends with them

    @property
    def label(self) -> str:
        return ", ".join(f"{column} = {level}" for column, level in self.key.items())


@dataclass(frozen=True, slots=True)
class Result:
    """The answer to one spec."""

    method: str
    spec: dict[str, Any]  # every default filled in
    data: DataSummary
    warnings: tuple[Notice, ...]
    tables: dict[str, pd.DataFrame]  # all groups stacked, with the by columns first
    groups: tuple[GroupResult, ...]
    citation: str
    estimator: str | None = None  # the one used, in a method that has two


def settings_table(settings: Mapping[str, float]) -> pd.DataFrame:
    """Tabulate single numbers, such as values chosen from the data, as ``name`` and ``value``."""
    return pd.DataFrame({"name": list(settings), "value": [float(v) for v in settings.values()]})


def with_estimator(settings: pd.DataFrame | None, estimator: str) -> pd.DataFrame:
    """Add the row ``estimator``. Its name goes in ``note``, so that ``value`` stays numeric."""
    settings = settings_table({}) if settings is None else settings
    values = dict(zip(settings["name"], settings["value"], strict=True))
    notes = list(settings.get("note", [""] * len(settings)))
    return settings_table(values | {"estimator": math.nan}).assign(note=[*notes, estimator])
