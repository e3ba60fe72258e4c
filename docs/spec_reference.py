"""Print docs/spec.md from the spec models. `make docs` runs it, and a test checks the page."""

from __future__ import annotations

import json
from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel

from censor_iv.specs.analysis import AnalysisSpec
from censor_iv.specs.copula import TAU_SPANS, THETA_SPANS
from censor_iv.specs.messages import sections_in
from censor_iv.specs.registry import METHODS, spec_model
from censor_iv.specs.study import StudySection

INTRODUCTION = """\
# Spec reference

<!-- Generated from the spec models by `make docs`. -->

A spec is a YAML file. Only `method` and `data` are required. `censor-iv init METHOD` writes a
commented one, and `censor-iv validate` checks one against its data.

- Unknown and repeated keys are errors, and all problems are listed at once with their lines.
- A key's type decides how its value is read: `1e-3` is a number, and a column called `no`, `on`
  or `2020` is a name. A single value may stand for a list of one. Nothing is ever evaluated.
- `auto` means chosen from the data; the `settings` table of the result gives the value.
- Where a key takes `column`, the name alone will do: `time: days` is `time: {column: days}`.
- For completion in an editor, save the output of `censor-iv schema` and start the spec with
  `# yaml-language-server: $schema=schema.json`.
"""
COPULAS = """\
The copula joins the survival functions of the event and censoring times, given the covariates.
Give `copula.family`, and either `copula.tau` (Kendall's tau) or `copula.theta` (the family's
parameter), as one value or `[low, high]`. The default is `tau: [0, 0.5]`. A value out of range is
refused; tau stays within 0.9 in size on either scale, since generators overflow beyond it. The
`nelsen12`, `nelsen16` and `nelsen19` families cannot express independent censoring.
"""
_BOUNDS = {"exclusiveMinimum": ">", "minimum": ">=", "exclusiveMaximum": "<", "maximum": "<="}


def _allowed(schema: dict[str, Any]) -> list[str]:
    """List a field's choices or numeric limits, from anywhere in its JSON Schema."""
    found = [f"`{choice}`" for choice in schema.get("enum", ())]
    limits = ((sign, schema[key]) for key, sign in _BOUNDS.items() if key in schema)
    found += [f"{sign} {limit:,.10g}" for sign, limit in limits if abs(limit) < 1e15]
    for inner in (*schema.get("anyOf", ()), schema.get("items")):
        found += _allowed(inner) if isinstance(inner, dict) else []
    return list(dict.fromkeys(found))


def _rows(model: type[BaseModel], prefix: str, skip: tuple[str, ...] = ()) -> Iterator[str]:
    properties = model.model_json_schema()["properties"]
    defaults = model.model_construct().model_dump(mode="json", warnings=False)
    for name, field in model.model_fields.items():
        if name in skip:
            continue
        value, name = defaults.get(name), field.alias or name
        text = "" if value in (None, [], {}) else json.dumps(value).replace('"', "")
        default = "required" if field.is_required() else text and f"`{text}`"
        if field.description:
            cells = f"`{prefix}{name}`", default, ", ".join(_allowed(properties[name]))
            yield "| " + " | ".join([*cells, field.description.replace("|", r"\|")]) + " |"
        for section in dict.fromkeys(sections_in(field.annotation)):
            named = ".NAME" if "additionalProperties" in properties[name] else ""
            yield from _rows(section, f"{prefix}{name}{named}.")


def _table(rows: Iterator[str] | list[str]) -> str:
    return "\n".join(["| Key | Default | Allowed | Meaning |", "|---|---|---|---|", *rows]) + "\n"


def _section(model: type[BaseModel], name: str) -> type[BaseModel] | None:
    field = model.model_fields.get(name)
    return next(sections_in(field.annotation)) if field else None


def reference() -> str:

    parts = [
        INTRODUCTION,
        "## All methods\n",
        f"`method` is one of `{'`, `'.join(METHODS)}`. "
        "[Data input](data.md) explains the `data` keys.\n",
    ]
    parts.append(_table(row for row in _rows(AnalysisSpec, "") if "inference.resamples" not in row))
    for method in METHODS:
        model = spec_model(method)
        roles = _section(model, "data").roles
        needs = f"Needs `{'`, `'.join(roles.required)}`. " if roles.required else ""
        needs += f"May have `{'`, `'.join(roles.optional)}`. " if roles.optional else ""
        if copula := _section(model, "copula"):
            needs += f"Takes a `copula`, by default of the `{copula().family}` family. "
        rows = [
            *_rows(_section(model, "tuning"), "tuning."),
            *_rows(_section(model, "inference"), "inference.", skip=("level", "seed")),
        ]
        parts += [
            f"## {method}\n",
            f"{needs}See [the method](methods/{method}.md).\n",
            _table(rows),
        ]
    families = [f"| `{name}` | {span} | {THETA_SPANS[name]} |" for name, span in TAU_SPANS.items()]
    parts += [
        "## Copulas\n",
        COPULAS,
        "\n".join(["| Family | tau | theta |", "|---|---|---|", *families]) + "\n",
        "## Studies\n",
        "For `censor-iv study`; see [Batches and CI](batch-and-ci.md#simulation-studies).\n",
        _table(_rows(StudySection, "study.")),
    ]
    return "\n".join(parts)


if __name__ == "__main__":
    print(reference(), end="")
