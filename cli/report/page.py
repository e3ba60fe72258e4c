"""``report.html``, which needs no other file and no network, and the files made along with it."""

from __future__ import annotations

import base64
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from importlib.resources import files as package_files
from pathlib import PureWindowsPath

import jinja2
import yaml

from ...engine.data.baseline import baseline_tables
from ...engine.data.description import columns_table, rows_table
from ...engine.data.sample import Dataset, Sample
from ...engine.execution.runtime import Runtime
from ...engine.results.result import Display, GroupResult, Result
from ...specs.data import DataSpec
from ..results.record import REPORT_FILE, Files
from ..text import assumptions_of, finding_of, sample_line, text_table, visible
from .drawer import Drawer
from .markup import latex, markdown, markdown_methods
from .paragraph import Methods, methods_of

MAX_GROUPS_WITH_FIGURES = 24
MAX_ROWS_SHOWN = 40  # of each full table; the CSV files hold the rest


@dataclass(frozen=True, slots=True)
class _Image:
    caption: str
    stem: str
    png_base64: str


@dataclass(frozen=True, slots=True)
class _Section:
    """What the page shows of a group that was estimated."""

    group: GroupResult
    number: int  # among all groups, from 1
    baseline: tuple[Display, ...]
    columns: Display
    images: list[_Image] = field(default_factory=list)


def report_files(
    result: Result, dataset: Dataset, spec: DataSpec, runtime: Runtime, drawer: Drawer
) -> Files:
    """Return the report, its figures, and its main tables and methods ready for a paper."""
    estimated = {
        number: (group, each.sample)
        for number, (group, each) in enumerate(zip(result.groups, dataset.groups, strict=True), 1)
        if group.findings and isinstance(each.sample, Sample)
    }
    sections = [
        _Section(group, number, baseline_tables(sample), columns_table(sample, spec))
        for number, (group, sample) in estimated.items()
    ]
    files = _draw_figures(sections, runtime, drawer)
    main = [(group.findings.displays[0], group.label) for group in result.groups if group.findings]
    baseline = [(table, each.group.label) for each in sections for table in each.baseline]
    for stem, tables in (("table", main), ("table_baseline", baseline)):
        for suffix, write in (("tex", latex), ("md", markdown)):
            files[f"{stem}.{suffix}"] = "\n".join(write(*each) for each in tables).encode()
    methods = methods_of(result, spec, list(estimated.values()))
    files["methods_paragraph.md"] = markdown_methods(methods).encode()
    page = _page(result, sections, rows_table(result, spec), methods)
    return files | {REPORT_FILE: page.encode()}


def _draw_figures(sections: Sequence[_Section], runtime: Runtime, drawer: Drawer) -> Files:
    """Return the figures' files, and give each section its images."""
    tasks = [
        (section, figure)
        for section in sections[:MAX_GROUPS_WITH_FIGURES]
        if section.group.findings
        for figure in section.group.findings.figures
    ]
    drawn = drawer.draw([(figure, section.group.label) for section, figure in tasks], runtime)
    files: Files = {}
    for (section, figure), sheets in zip(tasks, drawn, strict=True):
        for number, sheet in enumerate(sheets, start=1):
            stem = f"figures/{_file_stem(figure.name, section)}" + f"-sheet{number}" * (number > 1)
            files |= {f"{stem}.{suffix}": content for suffix, content in sheet.items()}
            caption = figure.caption + f" Sheet {number} of {len(sheets)}." * (len(sheets) > 1)
            section.images.append(_Image(caption, stem, base64.b64encode(sheet["png"]).decode()))
    return files


def _file_stem(name: str, section: _Section) -> str:
    """Users' words are cut down to letters and digits; the number keeps groups apart."""
    words = f"{name}-{section.number}-{section.group.label}" if section.group.key else name
    return re.sub(r"[^A-Za-z0-9_]+", "-", words).strip("-")[:80]


def _page(result: Result, sections: Sequence[_Section], rows: Display, methods: Methods) -> str:
    environment = jinja2.Environment(
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: visible(value, keep_lines=True) if type(value) is str else value,
    )
    source = (package_files(__package__) / "templates" / "report.html").read_text(encoding="utf-8")
    return environment.from_string(source).render(
        result=result,
        file_name=PureWindowsPath(result.spec["data"]["path"] or "").name,  # splits at / and \
        sections=sections,
        rows=rows,
        methods=methods,
        assumptions=assumptions_of(result),
        spec=yaml.safe_dump(
            result.spec, sort_keys=False, allow_unicode=True, default_flow_style=None
        ),
        finding_of=finding_of,
        sample_line=sample_line,
        text_table=text_table,
        max_rows=MAX_ROWS_SHOWN,
        max_groups=MAX_GROUPS_WITH_FIGURES,
    )
