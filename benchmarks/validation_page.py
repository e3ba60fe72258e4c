"""Fill the validation pages' tables from the stored studies. Usage: validation_page.py [PAGE...]

A table stands between ``<!-- table`` and ``<!-- end -->``. The opening comment is YAML:

study
    One name, or a list, of the folders in benchmarks/results.
scenarios
    A pattern that picks scenarios; all by default. Each gives a row.
columns
    Heading -> [statistic, pattern of the quantities]. The statistic is a column of study.csv, or
    ``bias_in_sd``. Several quantities give their mean, or with ``min``, ``max`` or ``worst`` (the
    largest in size) before the statistic, that one.
by, quantities
    With ``by: quantity`` each quantity that fits the pattern has a row, and a column is just
    heading -> statistic.
overview
    In place of all these, a list of rows: method, estimator, design, study, scenarios, ``of`` (as
    a column above) and ``distrust``. Each shows the range of one statistic over its scenarios.
"""

from __future__ import annotations

import re
import sys
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

HERE = Path(__file__).resolve().parent
DOCS = HERE.parent / "docs"
PAGES = [DOCS / "validation.md", *sorted((DOCS / "validation").glob("*.md"))]
_BLOCK = re.compile(r"(<!-- table\n(.*?)\n-->\n).*?(<!-- end -->)", re.DOTALL)
_COMBINE = {
    "": pd.Series.mean,
    "min": pd.Series.min,
    "max": pd.Series.max,
    "worst": lambda values: values[values.abs().idxmax()],
}
_MEASURES = {"coverage": "coverage", "rejection_rate": "size"}


def _scenarios(block: dict[str, Any]) -> list[pd.DataFrame]:
    names = [block["study"]] if isinstance(block["study"], str) else block["study"]
    parts = []
    for name in names:
        study = pd.read_csv(HERE / "results" / name / "study.csv", dtype={"scenario": str})
        study = _matching(study, "scenario", block.get("scenarios", ""))
        study = study.assign(bias_in_sd=study["bias"] / study["sd"])
        parts += [part for _, part in study.groupby("scenario", sort=False)]
    if not parts:
        raise ValueError(f"no scenario fits {block}")
    return parts


def _matching(rows: pd.DataFrame, column: str, pattern: str) -> pd.DataFrame:
    return rows[[bool(re.search(pattern, value)) for value in rows[column]]]


def _value(rows: pd.DataFrame, column: str | list[str]) -> float | None:
    statistic, pattern = (column, "") if isinstance(column, str) else column
    combine, _, name = statistic.rpartition(" ")
    values = _matching(rows, "quantity", pattern)[name].dropna()
    return _COMBINE[combine](values) if len(values) else None


def _text(value: float | None, column: str | list[str]) -> str:
    statistic = column if isinstance(column, str) else column[0]
    digits = 0 if "failed" in statistic else 2 if "bias_in_sd" in statistic else 3
    return "" if value is None else f"{round(value, digits) + 0.0:.{digits}f}"


def _detail(block: dict[str, Any]) -> list[list[str]]:
    columns, by_quantity = block["columns"], block.get("by") == "quantity"
    lines = []
    for part in _scenarios(block):
        first = part.iloc[0]
        lead = [f"`{first['scenario']}`", f"{first['n']:,}", f"{part['replications'].max():,}"]
        chosen = _matching(part, "quantity", block.get("quantities", ""))
        for name, rows in chosen.groupby("quantity", sort=False) if by_quantity else [("", part)]:
            cells = [_text(_value(rows, column), column) for column in columns.values()]
            lines.append([*lead, *[name.replace("|", r"\|")] * by_quantity, *cells])
            lead = [""] * 3
    for position, heading in enumerate(columns, start=-len(columns)):
        if not any(line[position] for line in lines):
            raise ValueError(f'nothing fits the column "{heading}" of {block["study"]}')
    return [["Design", "n", "Runs", *["Quantity"] * by_quantity, *map(str, columns)], *lines]


def _overview(entries: list[dict[str, Any]]) -> list[list[str]]:
    lines = [["Method", "Estimator", "Design", "Coverage, or size", "Where not to trust it"]]
    for entry in entries:
        found = (_value(part, entry["of"]) for part in _scenarios(entry))
        values = [value for value in found if value is not None]
        ends = dict.fromkeys(f"{value:.3f}" for value in (min(values), max(values)))
        measure = _MEASURES[entry["of"][0].split()[-1]]
        link = "[`{method}`](validation/{method}.md)".format(**entry)
        names = link, entry["estimator"], entry["design"]
        lines.append([*names, f"{measure} {' to '.join(ends)}", entry["distrust"]])
    return lines


def filled(page: str) -> str:
    """Return a page with every table written afresh."""

    def table(match: re.Match[str]) -> str:
        block = yaml.safe_load(match[2])
        heading, *rows = _overview(block["overview"]) if "overview" in block else _detail(block)
        lines = (f"| {' | '.join(row)} |\n" for row in (heading, ["---"] * len(heading), *rows))
        return f"{match[1]}\n{''.join(lines)}\n{match[3]}"

    return _BLOCK.sub(table, page)


def write(pages: list[Path]) -> None:
    for page in pages:
        page.write_text(filled(page.read_text(encoding="utf-8")), encoding="utf-8")


if __name__ == "__main__":
    write([Path(name) for name in sys.argv[1:]] or PAGES)
