"""From a file, a dict or a model to a validated spec, with every problem listed at once."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from .analysis import AnalysisSpec
from .document import Document, read_document
from .errors import Problem, SpecError, SpecSource, suggestion
from .messages import problems_of
from .registry import METHODS, spec_model

SpecLike = str | os.PathLike[str] | Mapping[str, Any] | AnalysisSpec
Model = TypeVar("Model", bound=BaseModel)


def load_spec(spec: SpecLike | Document) -> AnalysisSpec:
    """Validate a spec. Raises ``SpecError`` with the file, line and key of each problem."""
    if isinstance(spec, AnalysisSpec):
        return spec
    document = as_document(spec)
    if "study" in document.content:
        message = "this spec describes a simulation study. Run it with:  censor-iv study SPEC"
        raise SpecError(message, key="study").located(document.source)
    validated = validate(spec_model(method_of(document)), document)
    validated._source = document.source
    validated.required_estimator()
    return validated


def as_document(spec: str | os.PathLike[str] | Mapping[str, Any] | Document) -> Document:
    """Read a spec file, or wrap a dict, without validating it."""
    if isinstance(spec, Document):
        return spec
    if isinstance(spec, Mapping):
        return Document(dict(spec), SpecSource())
    return read_document(Path(spec))


def method_of(document: Document) -> str:
    """Return the registered method that a document names."""
    method = document.content.get("method")
    if isinstance(method, str) and method in METHODS:
        return method
    found = "this key is required" if method is None else f'found "{method}"'
    message = f"{found}. Write one of: {', '.join(METHODS)}.{suggestion(str(method), METHODS)}"
    raise SpecError([*document.problems, Problem(message, "method")]).located(document.source)


def validate(model: type[Model], document: Document) -> Model:
    """Validate a document against a model."""
    # A section whose lines are all commented out is empty, not wrong.
    content = {
        key: value
        for key, value in document.content.items()
        if value is not None or key not in model.model_fields
    }
    try:
        validated = model.model_validate(content)
    except ValidationError as error:
        problems = [*document.problems, *problems_of(error, model)]
        raise SpecError(problems).located(document.source) from None
    if document.problems:
        raise SpecError(document.problems)
    return validated
