"""Monte Carlo studies: any method, on any registered design."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...specs.analysis import AnalysisSpec
from ...specs.document import Document
from ...specs.errors import suggestion
from ...specs.loader import load_spec, method_of, validate
from ...specs.study import StudySpec
from ..analysis import analyze
from ..core.errors import DataError, EstimationError, SpecError
from ..core.resampling import random_stream
from .designs import draw, find_design, parameters_of
from .designs.design import Score


@dataclass(frozen=True, slots=True)
class Scenario:
    """One method with one tuning, on one design at one sample size."""

    name: str
    design: str
    n: int
    replications: int
    parameters: dict[str, float]
    spec: AnalysisSpec

    def resolved(self) -> dict[str, Any]:
        """Return everything that determines the scenario's results."""
        study = {key: getattr(self, key) for key in ("design", "n", "replications", "parameters")}
        spec = {key: value for key, value in self.spec.resolved().items() if key != "output"}
        return {"study": study, **spec}


@dataclass(frozen=True, slots=True)
class Mark:
    """A ``Score`` reduced to numbers. NaN means "does not apply"."""

    quantity: str
    estimate: float
    truth: float
    squared_error: float
    covered: float
    rejected: float


@dataclass(frozen=True, slots=True)
class Replication:
    scenario: str
    number: int
    marks: tuple[Mark, ...] = ()
    failure: str = ""


def plan_study(document: Document, only: Sequence[str] = ()) -> list[Scenario]:
    """Validate a study spec and return its scenarios, or just the named ones."""
    try:
        section = _study_section(document).study
        listed = section.scenarios or {section.design: None}
        for name in only:
            if name not in listed:
                raise SpecError(
                    f'there is no scenario "{name}".{suggestion(name, listed)} '
                    f"The scenarios are: {', '.join(listed)}.",
                    key="study.scenarios",
                )
    except SpecError as error:
        raise error.located(document.source) from None
    return [
        _scenario(name, _with_scenario(document, name, settings or {}))
        for name, settings in listed.items()
        if name in only or not only
    ]


def _with_scenario(document: Document, name: str, settings: dict[str, Any]) -> Document:
    """Apply a scenario's keys, except those that the command line has set."""
    places = document.source.places
    own = {key: value for key, value in settings.items() if places.get(key) != "--set"}
    return document.overridden(own, places.get(f"study.scenarios.{name}", f"scenario {name}"))


def _study_section(document: Document) -> StudySpec:
    content = {key: value for key, value in document.content.items() if key == "study"}
    return validate(StudySpec, Document(content, document.source, document.problems))


def _scenario(name: str, document: Document) -> Scenario:
    section = _study_section(document).study
    try:
        design = find_design(section.design, method_of(document))
        parameters = parameters_of(design, section.parameters)
        data = document.content.get("data") or {}
        for key in ("path", "by"):
            if isinstance(data, dict) and data.get(key):
                message = "a study analyses whole data sets that it draws itself. Remove the key."
                raise SpecError(message, key=f"data.{key}")
    except SpecError as error:
        raise error.located(document.source) from None
    content = {key: value for key, value in document.content.items() if key != "study"}
    content["data"] = {**design.data, **data} if isinstance(data, dict) else data
    spec = load_spec(Document(content, document.source))
    return Scenario(name, design.name, section.n, section.replications, parameters, spec)


def replicate(scenario: Scenario, number: int) -> Replication:
    """Draw one data set, analyse it and score the result. It depends on (seed, number) alone."""
    design = find_design(scenario.design, scenario.spec.method)
    inference = scenario.spec.inference
    rng = random_stream(inference.seed, "study", number)
    own_seed = inference.model_copy(update={"seed": int(rng.integers(2**62))})
    data = draw(design, scenario.n, rng, scenario.parameters)
    try:
        result = analyze(scenario.spec.model_copy(update={"inference": own_seed}), data)
    except (DataError, EstimationError) as error:
        return Replication(scenario.name, number, failure=error.problems[0].message)
    marks = tuple(map(mark_of, design.score(result, scenario.parameters)))
    return Replication(scenario.name, number, marks)


def mark_of(score: Score) -> Mark:
    """Average a curve over the points at which it was estimated."""
    estimate, truth = np.broadcast_arrays(
        np.asarray(score.estimate, dtype=float), np.asarray(score.truth, dtype=float)
    )
    known = np.isfinite(estimate)
    if known.any():
        estimate, truth = estimate[known], truth[known]
        numbers = estimate.mean(), truth.mean(), np.square(estimate - truth).mean()
    else:
        numbers = math.nan, math.nan, math.nan
    flags = (math.nan if flag is None else flag for flag in (score.covered, score.rejected))
    return Mark(score.quantity, *map(float, numbers), *map(float, flags))
