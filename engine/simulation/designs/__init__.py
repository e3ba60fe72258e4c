"""Simulation designs. The module named after a method lists its designs as ``DESIGNS``."""

from __future__ import annotations

from collections.abc import Iterable
from importlib import import_module
from importlib.util import find_spec

import numpy as np
import pandas as pd

from ....specs.errors import suggestion
from ....specs.registry import METHODS
from ...core.errors import SpecError
from .design import Design, Parameters


def registered_designs(methods: Iterable[str] = METHODS) -> dict[str, Design]:
    """Return designs by their full name, ``method.design``."""
    return {
        f"{method}.{design.name}": design
        for method in methods
        if find_spec(f".{method}", __name__)
        for design in import_module(f".{method}", __name__).DESIGNS
    }


def find_design(name: str, method: str | None = None) -> Design:
    """Look a design up by its full name, or by its short name if that is unique."""
    prefix = name.partition(".")[0]
    designs = registered_designs([method] if method else [prefix] if prefix in METHODS else METHODS)
    matches = [full for full, design in designs.items() if name in (full, design.name)]
    if len(matches) == 1:
        return designs[matches[0]]
    if matches:
        message = f'several methods have a design "{name}". Write {" or ".join(matches)}.'
    else:
        hint = suggestion(name, [*designs, *(design.name for design in designs.values())])
        message = f'there is no design "{name}".{hint} The designs are: {", ".join(designs)}.'
    raise SpecError(message, key="study.design" if method else "")


def parameters_of(design: Design, chosen: Parameters) -> dict[str, float]:
    """Return the design's defaults, overridden by the chosen values."""
    for name in chosen:
        if name not in design.parameters:
            raise SpecError(
                f'the design {design.name} has no parameter "{name}".'
                f"{suggestion(name, design.parameters)} "
                f"Its parameters are: {', '.join(design.parameters) or 'none'}.",
                key=f"study.parameters.{name}",
            )
    return {name: float(value) for name, value in {**design.parameters, **chosen}.items()}


def draw(design: Design, n: int, rng: np.random.Generator, parameters: Parameters) -> pd.DataFrame:
    """Draw a data set, refusing parameter values for which the design has none."""
    try:
        with np.errstate(invalid="raise"):
            return design.draw(n, rng, parameters)
    except (ValueError, ArithmeticError) as error:
        raise SpecError(
            f"the design {design.name} cannot be drawn with these parameters ({error}). "
            "Use values nearer to the defaults, which `censor-iv simulate --list` shows.",
            key="study.parameters",
        ) from None
