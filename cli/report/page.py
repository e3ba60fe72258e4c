"""``report.html``, which needs no other file and no network, and the files made along with it."""

from __future__ import annotations

import base64
import re
from dataclasses import dataclass
from importlib.resources import files as package_files

import jinja2
import yaml

from ...engine.results.result import GroupResult, Result
from ..results.record import REPORT_FILE, Files
from ..text import assumptions_of, finding_of, sample_line, text_table, visible
from .markup import latex, markdown
from .plots import render

MAX_GROUPS_WITH_FIGURES = 24
MAX_ROWS_SHOWN = 40  # of each full table; the CSV files hold the rest


@dataclass(frozen=True, slots=True)
class _Image:
    caption: str
    stem: str
    png_base64: str


def report_files(result: Result) -> Files:
    """Return the figures, the main table as LaTeX and Markdown, and the report."""
    files: Files = {}
    images: list[list[_Image]] = []
    for position, group in enumerate(result.groups, start=1):
        images.append([])
        has_figures = group.findings and position <= MAX_GROUPS_WITH_FIGURES
        for figure in group.findings.figures if group.findings and has_figures else ():
            stem = f"figures/{_file_stem(figure.name, group, position)}"
            rendered = render(figure, group.label)
            files |= {f"{stem}.{suffix}": content for suffix, content in rendered.items()}
            images[-1].append(
                _Image(figure.caption, stem, base64.b64encode(rendered["png"]).decode())
            )
    main = [(group.findings.displays[0], group.label) for group in result.groups if group.findings]
    for suffix, write in (("tex", latex), ("md", markdown)):
        files[f"table.{suffix}"] = "\n".join(write(*each) for each in main).encode()
    return files | {REPORT_FILE: _page(result, images).encode()}


def _file_stem(name: str, group: GroupResult, position: int) -> str:
    """Users' words are cut down to letters and digits; the number keeps groups apart."""
    words = f"{name}-{position}-{group.label}" if group.key else name
    return re.sub(r"[^A-Za-z0-9_]+", "-", words).strip("-")[:80]


def _page(result: Result, images: list[list[_Image]]) -> str:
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
        groups=list(zip(result.groups, images, strict=True)),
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
