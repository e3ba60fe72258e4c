"""The base model and the field types that every part of a spec is built from.

The YAML loader hands every scalar over as text and the field's type decides what it means. That
is why ``1e-3`` is a number while a column called ``no`` or ``2020`` stays a name.
"""

from __future__ import annotations

from pathlib import PurePath
from typing import Annotated, Any, Literal, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    GetJsonSchemaHandler,
    SerializerFunctionWrapHandler,
    WrapSerializer,
)

from .limits import MAX_GRID_POINTS

T = TypeVar("T")


class SpecModel(BaseModel):
    """A section of a spec: immutable, and closed to unknown keys."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


class AlsoAccepts:
    """Tell the JSON Schema of another form that a validator accepts for a field."""

    def __init__(self, other: dict[str, Any] | Literal["one item"]) -> None:
        self.other = other

    def __get_pydantic_json_schema__(self, core: Any, handler: GetJsonSchemaHandler) -> Any:
        schema = handler(core)
        return {"anyOf": [schema, schema["items"] if self.other == "one item" else self.other]}


def _as_text(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    if hasattr(value, "item") and not isinstance(value, str):  # a NumPy scalar
        return _as_text(value.item())
    return str(value) if isinstance(value, int | float | PurePath) else value


def _as_whole_number(value: object) -> object:
    """Let ``1e3`` stand for 1000."""
    if isinstance(value, str) and "e" in value.lower():
        try:
            return float(value)
        except ValueError:
            return value
    return value


def _as_list(value: object) -> object:
    if hasattr(value, "tolist"):  # a NumPy array
        value = value.tolist()
    return value if isinstance(value, list | tuple | range) else [value]


def _without_repeats(values: tuple[T, ...]) -> tuple[T, ...]:
    seen = set()
    for value in values:
        if value in seen:
            raise ValueError(f'"{value}" is listed twice. List it once.')
        seen.add(value)
    return values


def _ascending(values: tuple[float, ...]) -> tuple[float, ...]:
    return tuple(sorted(values))


def _write_auto(value: object, write: SerializerFunctionWrapHandler) -> Any:
    return "auto" if value is None else write(value)


SINGLE_FORM, LIST_FORM = "<one>", "<list>"  # tags of a union, which messages leave out of a key
SCALAR_SCHEMA = {"type": ["string", "number", "boolean"]}

Name = Annotated[str, Field(min_length=1), BeforeValidator(_as_text), AlsoAccepts(SCALAR_SCHEMA)]
"""A column name or a value in the data, kept as the text that the user wrote."""

Whole = Annotated[int, BeforeValidator(_as_whole_number)]
Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Probability = Annotated[float, Field(gt=0, lt=1)]
Variant = Literal["recommended", "paper"]

OneOrMany = Annotated[tuple[T, ...], AlsoAccepts("one item"), BeforeValidator(_as_list)]
"""A list, for which a single value may stand."""

Distinct = Annotated[OneOrMany[T], AfterValidator(_without_repeats)]

Grid = Annotated[
    tuple[T, ...],
    Field(min_length=1, max_length=MAX_GRID_POINTS),
    AlsoAccepts("one item"),
    BeforeValidator(_as_list),
    AfterValidator(_without_repeats),
    AfterValidator(_ascending),
]
"""One or more distinct numbers, in ascending order once validated."""

Auto = Annotated[
    T | None,
    AlsoAccepts({"const": "auto"}),
    BeforeValidator(lambda value: None if isinstance(value, str) and value == "auto" else value),
    WrapSerializer(_write_auto),
]
"""A setting that is chosen from the data when it is ``None``, which a spec writes as ``auto``."""


def with_variant_defaults(tuning: Any, paper: dict[str, Any]) -> Any:
    """Fill in the paper's settings under ``variant: paper``; for a ``mode="before"`` validator."""
    if isinstance(tuning, dict) and tuning.get("variant") == "paper":
        return paper | tuning
    return tuning
