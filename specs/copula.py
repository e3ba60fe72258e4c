"""The ``copula`` section: the family and how strong the dependence may be."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from .fields import OneOrMany, SpecModel

FamilyName = Literal[
    "independence",
    "clayton",
    "frank",
    "gumbel",
    "joe",
    "amh",
    "gumbel_barnett",
    "nelsen12",
    "nelsen16",
    "nelsen19",
    "nelsen20",
]

MAX_TAU = 0.9  # generators overflow in double precision beyond this
DEFAULT_TAU = (0.0, 0.5)


@dataclass(frozen=True, slots=True)
class Span:
    """An interval of allowed values; ``ends`` shows which ends belong to it."""

    low: float
    high: float
    ends: Literal["[]", "[)", "(]", "()"] = "[]"

    def __contains__(self, value: float) -> bool:
        above = value >= self.low if self.ends[0] == "[" else value > self.low
        below = value <= self.high if self.ends[1] == "]" else value < self.high
        return above and below

    def __str__(self) -> str:
        return f"{self.ends[0]}{self.low:.4g}, {self.high:.4g}{self.ends[1]}"


# Where independence is only a limit of the family, its tau and theta are allowed all the same.
TAU_SPANS: dict[str, Span] = {
    "independence": Span(0, 0),
    "clayton": Span(0, MAX_TAU),
    "frank": Span(-MAX_TAU, MAX_TAU),
    "gumbel": Span(0, MAX_TAU),
    "joe": Span(0, MAX_TAU),
    "amh": Span((5 - 8 * math.log(2)) / 3, 1 / 3, "[)"),
    "gumbel_barnett": Span(-0.3613286168882226, 0),  # -exp(2) E1(2), at theta = 1
    "nelsen12": Span(1 / 3, MAX_TAU),
    "nelsen16": Span(-MAX_TAU, 1 / 3, "[)"),
    "nelsen19": Span(1 / 3, MAX_TAU, "(]"),
    "nelsen20": Span(0, MAX_TAU),
}
THETA_SPANS: dict[str, Span] = {
    "independence": Span(0, 0),
    "clayton": Span(0, math.inf, "[)"),
    "frank": Span(-math.inf, math.inf, "()"),
    "gumbel": Span(1, math.inf, "[)"),
    "joe": Span(1, math.inf, "[)"),
    "amh": Span(-1, 1, "[)"),
    "gumbel_barnett": Span(0, 1),
    "nelsen12": Span(1, math.inf, "[)"),
    "nelsen16": Span(0, math.inf, "()"),
    "nelsen19": Span(0, math.inf, "()"),
    "nelsen20": Span(0, math.inf, "[)"),
}


def range_complaint(family: str, scale: str, value: float) -> str:
    """Say why a ``tau`` or ``theta`` does not fit the family; empty if it does."""
    span = (TAU_SPANS if scale == "tau" else THETA_SPANS)[family]
    if value in span:
        return ""
    hint = " For negative dependence use frank." if scale == "tau" and -MAX_TAU <= value < 0 else ""
    return (
        f"{scale} = {value:g} is outside the range of the {family} family, {span}. "
        f"Choose a {scale} in that range, or another family.{hint}"
    )


class CopulaSpec(SpecModel):
    """Once validated, exactly one of ``tau`` and ``theta`` is set, as (low, high)."""

    family: FamilyName = Field("gumbel", description="Archimedean survival copula family.")
    tau: OneOrMany[float] | None = Field(
        None, description="Kendall's tau: one value or [low, high]. Default: [0, 0.5]."
    )
    theta: OneOrMany[float] | None = Field(
        None, description="The family's own parameter, instead of tau: one value or [low, high]."
    )

    @model_validator(mode="before")
    @classmethod
    def _default_tau(cls, section: Any) -> Any:
        if isinstance(section, dict) and section.get("tau") is section.get("theta") is None:
            tau = 0 if section.get("family") == "independence" else DEFAULT_TAU
            return section | {"tau": tau}
        return section

    @field_validator("tau", "theta")
    @classmethod
    def _is_a_range(
        cls, values: tuple[float, ...] | None, info: ValidationInfo
    ) -> tuple[float, ...] | None:
        if values is None:
            return None
        scale = str(info.field_name)
        if len(values) not in (1, 2):
            raise ValueError(f"found {len(values)} values. Write one value, or [low, high].")
        low, high = values[0], values[-1]
        if low > high:
            raise ValueError(f"the range runs backwards. Write:  {scale}: [{high:g}, {low:g}]")
        if family := info.data.get("family"):
            for value in values:
                if complaint := range_complaint(family, scale, value):
                    raise ValueError(complaint)
        return low, high

    @model_validator(mode="after")
    def _one_scale(self) -> Self:
        if self.tau is not None and self.theta is not None:
            raise ValueError("both tau and theta are given. Keep one: each determines the other.")
        return self


class ClaytonCopulaSpec(CopulaSpec):
    """For methods whose default family is Clayton."""

    family: FamilyName = Field("clayton", description="Archimedean survival copula family.")
