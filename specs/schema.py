"""The JSON Schema of a spec, for completion and checking in editors."""

from __future__ import annotations

from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from .registry import METHODS, spec_model
from .study import StudySection


def json_schema() -> dict[str, Any]:
    """Return a schema that picks each method's model by the value of ``method``."""
    models = {method: spec_model(method) for method in METHODS}
    parts: list[type[BaseModel]] = [*models.values(), StudySection]
    references, schema = models_json_schema([(part, "validation") for part in parts])
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "censor-iv spec",
        "type": "object",
        "required": ["method"],
        "properties": {
            "method": {"enum": list(METHODS)},
            "study": references[StudySection, "validation"],
        },
        # A study takes its data section from the design, so only `study` itself is checked there.
        "allOf": [
            {
                "if": {"properties": {"method": {"const": method}}, "not": {"required": ["study"]}},
                "then": references[model, "validation"],
            }
            for method, model in models.items()
        ],
        **schema,
    }
