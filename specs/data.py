"""The ``data`` section: which file, and which column plays which role."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator

from .fields import SCALAR_SCHEMA, AlsoAccepts, Distinct, Name, SpecModel


@dataclass(frozen=True, slots=True)
class Roles:
    """What a method needs of the data."""

    required: tuple[str, ...] = ()  # of treatment, instrument and treatment_time
    optional: tuple[str, ...] = ()
    numeric_instrument: bool = False  # otherwise the instrument's values are always levels
    times: Literal["positive", "non_negative", "any"] = "non_negative"


def _name_as_column(value: Any) -> Any:
    return value if value is None or isinstance(value, dict | SpecModel) else {"column": value}


_COLUMN_SHORTHAND = BeforeValidator(_name_as_column)


class TimeColumn(SpecModel):
    column: Name = Field(description="Column of durations.")


class EventColumn(SpecModel):
    column: Name = Field(description="Column that says whether the event was seen.")
    observed: Distinct[Name] = Field((), description="Values that mark an event.")
    censored: Distinct[Name] = Field((), description="Values that mark a censoring.")


class FactorColumn(SpecModel):
    column: Name = Field(description="Column name.")
    reference: Name | None = Field(None, description="Reference level; default: the first sorted.")


Factor = Annotated[FactorColumn, _COLUMN_SHORTHAND, AlsoAccepts(SCALAR_SCHEMA)]


class DataSpec(SpecModel):
    """Each method subclasses this to state its ``roles``."""

    roles: ClassVar[Roles] = Roles()

    path: Name | None = Field(None, description="Data file, relative to the spec file.")
    time: Annotated[TimeColumn, _COLUMN_SHORTHAND, AlsoAccepts(SCALAR_SCHEMA)] = Field(
        description="Observed duration."
    )
    event: Annotated[EventColumn, _COLUMN_SHORTHAND, AlsoAccepts(SCALAR_SCHEMA)] = Field(
        description="Event flag: 0/1, true/false, yes/no, or a mapping."
    )
    treatment: Factor | None = Field(None, validate_default=True, description="Treatment taken.")
    instrument: Factor | None = Field(None, validate_default=True, description="Instrument.")
    treatment_time: Name | None = Field(
        None, validate_default=True, description="When treatment started; blank if it never did."
    )
    covariates: Distinct[Name] = Field((), description="Baseline covariates.")
    categorical: Distinct[Name] = Field((), description="Numeric codes to treat as categories.")
    by: Distinct[Name] = Field((), description="Repeat the analysis in each group.")
    missing: Literal["error", "drop"] = Field("error", description="What a missing value does.")

    @field_validator("treatment", "instrument", "treatment_time")
    @classmethod
    def _suits_the_method(cls, value: Any, info: ValidationInfo) -> Any:
        role = info.field_name
        if value is None and role in cls.roles.required:
            raise ValueError(f"this method needs it. Under data, add:  {role}: <column name>")
        if value is not None and role not in cls.roles.required + cls.roles.optional:
            raise ValueError("this method does not use it. Remove the key.")
        return value
