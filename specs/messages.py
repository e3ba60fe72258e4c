"""Reword pydantic's errors: what was found, and what to write instead."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from .errors import Problem, suggestion
from .fields import LIST_FORM, SINGLE_FORM

_BOUNDS = {
    "greater_than": ("above", "gt"),
    "greater_than_equal": ("of at least", "ge"),
    "less_than": ("below", "lt"),
    "less_than_equal": ("of at most", "le"),
}
_EXPECTED = {
    "int": "a whole number",
    "float": "a number, with a point for decimals",
    "finite": "a finite number",
    "bool": "true or false",
    "string": "one name",
    "tuple": "a list, such as [a, b]",
    "model": "a section of key: value lines",
    "dict": "a section of key: value lines",
}


def problems_of(error: ValidationError, model: type[BaseModel]) -> list[Problem]:
    """Return one problem per fault that pydantic found in a spec of this model."""
    details = error.errors()
    tags = (SINGLE_FORM, LIST_FORM)
    keys = [tuple(str(part) for part in detail["loc"] if part not in tags) for detail in details]
    return [
        Problem(_reword(dict(detail), key, model), ".".join(key))
        for detail, key in zip(details, keys, strict=True)
        # A list whose items all failed is also reported as too short, which would mislead.
        if detail["type"] != "too_short" or not any(other[:-1] == key for other in keys)
    ]


def sections_in(annotation: Any) -> Iterator[type[BaseModel]]:
    """Yield the models that a field's type is built from."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from sections_in(argument)


def _reword(detail: dict[str, Any], key: tuple[str, ...], model: type[BaseModel]) -> str:
    kind, context, found = detail["type"], detail.get("ctx", {}), _describe(detail["input"])
    if kind == "value_error":
        return str(context["error"])
    if kind == "extra_forbidden":
        return _unknown_key(key, model)
    if kind == "missing":
        field = _section_at(key[:-1], model).model_fields.get(key[-1])
        meaning = f" ({field.description.rstrip('.')})" if field and field.description else ""
        under = f" under {'.'.join(key[:-1])}" if key[:-1] else ""
        return f'this key is required. Add "{key[-1]}:"{under}{meaning}.'
    if kind == "literal_error":
        choices = re.findall(r"'([^']*)'", context["expected"])
        hint = suggestion(str(detail["input"]), choices)
        return f"found {found}. Write one of: {', '.join(choices)}.{hint}"
    if kind in _BOUNDS:
        relation, bound = _BOUNDS[kind]
        return f"found {found}. Write a value {relation} {context[bound]:,g}."
    if kind == "too_long":
        return f"the list is longer than the limit of {context['max_length']:,}. Shorten it."
    if kind == "too_short":
        return f"found {found}. List at least {context['min_length']}, or remove the key."
    return f"found {found}. Write {_EXPECTED.get(kind.split('_')[0], 'a valid value')}."


def _describe(value: object) -> str:
    if value is None or (isinstance(value, str) and not value):
        return "nothing"
    if isinstance(value, dict):
        return "a section"
    if isinstance(value, list | tuple):
        return f"a list of {len(value)}"
    text = str(value)
    return f'"{text[:60]}..."' if len(text) > 60 else f'"{text}"'


def _section_at(key: tuple[str, ...], model: type[BaseModel]) -> type[BaseModel]:
    for part in key:
        if field := model.model_fields.get(part):  # other parts are list positions or user names
            model = next(sections_in(field.annotation), model)
    return model


def _unknown_key(key: tuple[str, ...], model: type[BaseModel]) -> str:
    if key[-1] in model.model_fields:
        return "this key belongs at the top level. Remove its indentation."
    for name, field in model.model_fields.items():
        if any(key[-1] in section.model_fields for section in sections_in(field.annotation)):
            return f'this key belongs directly under "{name}:". Move it there.'
    known = [f.alias or name for name, f in _section_at(key[:-1], model).model_fields.items()]
    hint = suggestion(key[-1], known) or f" The keys here are: {', '.join(known)}."
    return f"this method has no such key.{hint}"
