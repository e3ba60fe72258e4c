"""The ``data`` section: which file, and which column plays which role."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import (
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    ValidationInfo,
    field_validator,
    model_validator,
)

from .errors import suggestion
from .fields import (
    LIST_FORM,
    SCALAR_SCHEMA,
    SINGLE_FORM,
    AlsoAccepts,
    Distinct,
    Name,
    SpecModel,
    Whole,
)
from .limits import MAX_COVARIATES, MAX_ROWS

Format = Literal["csv", "excel", "html", "stata", "sas", "xport", "spss", "rds", "rda", "parquet"]
TimeUnit = Literal["seconds", "minutes", "hours", "days", "weeks", "months", "years"]
DateOrder = Literal["day_first", "month_first"]

MISSING_VALUES = ("NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NULL", ".")


@dataclass(frozen=True, slots=True)
class Roles:
    """What a method needs of the data."""

    required: tuple[str, ...] = ()  # of treatment, instrument and treatment_time
    optional: tuple[str, ...] = ()
    numeric_instrument: bool = False  # otherwise its values are levels, up to ``most_levels``
    several_instruments: bool = False
    # role -> count. Numbers in these roles are continuous if they have more distinct values.
    most_levels: Mapping[str, int] = field(default_factory=dict)
    times: Literal["non_negative", "any"] = "non_negative"


def _name_as_column(value: Any) -> Any:
    if value is None:
        raise ValueError("found nothing. Write the name of a column.")
    return value if isinstance(value, dict | SpecModel) else {"column": value}


def _values_as_condition(value: Any) -> Any:
    return value if value is None or isinstance(value, dict | SpecModel) else {"values": value}


def _number_or_date(value: Any) -> float | date | None:
    if value is None:
        return None
    with suppress(ValueError):
        if math.isfinite(number := float(str(value))):
            return number
    with suppress(ValueError):
        return date.fromisoformat(str(value))
    raise ValueError(f'found "{value}". Write a number, or a date such as 2020-12-31.')


_COLUMN_SHORTHAND = BeforeValidator(_name_as_column)


class TimeColumn(SpecModel):
    """A column of durations, or two columns of dates."""

    column: Name | None = Field(None, description="Column of durations.")
    start: Name | None = Field(None, description="Column of start dates, in place of `column`.")
    end: Name | None = Field(None, description="Column of end dates.")
    unit: TimeUnit = Field("days", description="Unit of a duration between dates.")
    label: Name | None = Field(
        None, max_length=80, description="What figures and sentences call the time, such as `days`."
    )
    tolerance: float = Field(
        1e-11, ge=0, le=1e-6, description="Times this close, relative to their size, are one time."
    )

    @model_validator(mode="after")
    def _is_one_form(self) -> Self:
        given = (self.column is not None, self.start is not None, self.end is not None)
        if given not in ((True, False, False), (False, True, True)):
            raise ValueError(
                "name either one column of durations or two of dates. Write  time: weeks  or  "
                "time: {start: entry_date, end: exit_date, unit: days}"
            )
        if self.column is not None and self.unit != "days":
            raise ValueError(
                "unit goes with start and end; a column of durations is never converted. "
                f"To name its unit in figures, write  label: {self.unit}"
            )
        return self


_VALUES_SHORTHAND = BeforeValidator(_values_as_condition)
_ALSO_VALUES = AlsoAccepts({"anyOf": [SCALAR_SCHEMA, {"type": "array", "items": SCALAR_SCHEMA}]})


class Administrative(SpecModel):
    """Which censoring is independent of the outcome, such as the end of the study."""

    model_config = ConfigDict(populate_by_name=True)

    values: Distinct[Name] = Field((), description="Codes of the event column that mark it.")
    from_: float | None = Field(None, alias="from", description="All censoring from this time on.")
    column: Name | None = Field(
        None, description="All censoring at or after this column's planned follow-up, or date."
    )

    @model_validator(mode="after")
    def _is_one_form(self) -> Self:
        if [bool(self.values), self.from_ is not None, self.column is not None].count(True) != 1:
            raise ValueError(
                "write one of: the codes that mark it, as in [alive];  {from: 1825};  or  "
                "{column: planned_days}"
            )
        return self


class EventColumn(SpecModel):
    column: Name = Field(description="Column that says whether the event was seen.")
    observed: Distinct[Name] = Field((), description="Values that mark an event.")
    censored: Distinct[Name] = Field((), description="Values that mark a censoring.")
    administrative: Annotated[Administrative | None, _VALUES_SHORTHAND, _ALSO_VALUES] = Field(
        None, description="Censoring that a copula leaves independent: its codes, or a mapping."
    )


class FactorColumn(SpecModel):
    column: Name = Field(description="Column name.")
    reference: Name | None = Field(None, description="Reference level; default: the first sorted.")


Factor = Annotated[FactorColumn, _COLUMN_SHORTHAND, AlsoAccepts(SCALAR_SCHEMA)]


def _list_of_one_as_one(value: Any) -> Any:
    return value[0] if isinstance(value, list | tuple) and len(value) == 1 else value


Factors = Annotated[
    Annotated[Factor, Tag(SINGLE_FORM)]
    | Annotated[tuple[Factor, ...], Field(min_length=1, max_length=MAX_COVARIATES), Tag(LIST_FORM)],
    Discriminator(lambda value: LIST_FORM if isinstance(value, list | tuple) else SINGLE_FORM),
    BeforeValidator(_list_of_one_as_one),
]


Limit = Annotated[float | date | None, BeforeValidator(_number_or_date)]


class Condition(SpecModel):
    """Which values of one column keep a row."""

    values: Distinct[Name] = Field((), description="Values to keep.")
    min: Limit = Field(None, description="Smallest number or earliest date to keep.")
    max: Limit = Field(None, description="Largest number or latest date to keep.")

    @model_validator(mode="after")
    def _can_be_met(self) -> Self:
        low, high = self.min, self.max
        if bool(self.values) == (low is not None or high is not None):
            raise ValueError("write either values, as in [a, b], or a range: {min: 20, max: 30}")
        if low is None or high is None:
            return self
        if isinstance(low, date) != isinstance(high, date):
            raise ValueError("one limit is a date and the other a number. Write two of a kind.")
        if low > high:  # type: ignore[operator]
            raise ValueError("min is above max, so no row would be kept. Swap them.")
        return self


Filter = Annotated[Condition, _VALUES_SHORTHAND, _ALSO_VALUES]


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
    instrument: Factors | None = Field(
        None, validate_default=True, description="Instrument; for iv_cox and exogeneity, or a list."
    )
    treatment_time: Name | None = Field(
        None, validate_default=True, description="When treatment started; blank if it never did."
    )
    covariates: Distinct[Name] = Field((), description="Baseline covariates.")
    categorical: Distinct[Name] = Field((), description="Numeric codes to treat as categories.")
    continuous: Distinct[Name] = Field(
        (), description="Instruments, or iv_cox's treatment, to treat as quantities and not levels."
    )
    splines: Distinct[Name] = Field(
        (), description="Covariates that enter as natural cubic splines."
    )
    interactions: tuple[Distinct[Name], ...] = Field(
        (), max_length=MAX_COVARIATES, description="Products of covariates, as in `[[age, male]]`."
    )
    weights: Name | None = Field(
        None, description="Sampling weights: positive, on any scale. They are not frequencies."
    )
    cluster: Name | None = Field(None, description="Rows that share a value may be correlated.")
    id: Name | None = Field(
        None,
        description="Identifies a person. Unique in a `by` group, unless `cluster` is given.",
    )
    where: dict[Name, Filter] = Field(
        default_factory=dict, description="Keep rows by column: a list of values, or min and max."
    )
    by: Distinct[Name] = Field((), description="Repeat the analysis in each group.")
    missing: Literal["error", "drop"] = Field("error", description="What a missing value does.")
    missing_values: Distinct[Name] = Field(
        MISSING_VALUES,
        description="Words, numbers and dates that count as missing, besides empty cells.",
    )
    format: Format | None = Field(None, description="File format; default: detected.")
    sheet: Name | None = Field(
        None, description="Sheet of a workbook or table of a web page, by name or number."
    )
    object: Name | None = Field(
        None, description="Data frame in an R file, or data set in a SAS transport file."
    )
    header_row: Whole | None = Field(
        None, ge=1, le=MAX_ROWS, description="Row of the column names; default: detected."
    )
    encoding: Name | None = Field(None, description="Such as cp1252; default: detected.")
    delimiter: Name | None = Field(
        None, description="One character, `tab` or `space`; default: detected."
    )
    decimal: Literal["point", "comma"] | None = Field(
        None, description="Decimal mark; the other mark may group thousands. Default: detected."
    )
    date_order: DateOrder | None = Field(
        None, description="How to read 01/02/2020; default: detected."
    )

    @property
    def instruments(self) -> tuple[FactorColumn, ...]:
        if isinstance(self.instrument, FactorColumn):
            return (self.instrument,)
        return self.instrument or ()

    @field_validator("treatment", "instrument", "treatment_time")
    @classmethod
    def _suits_the_method(cls, value: Any, info: ValidationInfo) -> Any:
        role = info.field_name
        if value is None and role in cls.roles.required:
            raise ValueError(f"this method needs it. Under data, add:  {role}: <column name>")
        if value is not None and role not in cls.roles.required + cls.roles.optional:
            raise ValueError("this method does not use it. Remove the key.")
        if isinstance(value, tuple) and not cls.roles.several_instruments:
            raise ValueError(
                "this method takes one column. Only iv_cox and exogeneity take a list."
            )
        return value

    @field_validator("continuous")
    @classmethod
    def _may_be_quantities(cls, names: tuple[str, ...], info: ValidationInfo) -> tuple[str, ...]:
        if not {"treatment", "instrument", "covariates", "categorical"} <= set(info.data):
            return names  # those have problems of their own
        given = [info.data[role] for role in cls.roles.most_levels]
        uses = [use for each in given for use in (each if isinstance(each, tuple) else [each])]
        references = {use.column: use.reference for use in uses}
        for name in names:
            if name not in references:
                raise ValueError(
                    f'"{name}" is not an instrument of iv_cox or exogeneity, nor the treatment of '
                    "iv_cox. Remove it: a numeric covariate is a quantity already, and a dose must "
                    "be grouped for the other methods."
                )
            if name in info.data["categorical"] or references[name] is not None:
                raise ValueError(
                    f'"{name}" is also listed as categorical, or has a reference level. Keep one.'
                )
        return names

    @field_validator("interactions", mode="before")
    @classmethod
    def _are_lists(cls, products: Any) -> Any:
        listed = isinstance(products, list | tuple)
        if not listed or any(not isinstance(p, list | tuple) or len(p) < 2 for p in products):
            raise ValueError("expected lists of two or more covariates. Write:  [[age, male]]")
        return products

    @field_validator("splines", "interactions")
    @classmethod
    def _are_of_covariates(cls, value: tuple[Any, ...], info: ValidationInfo) -> Any:
        products = [(each,) if isinstance(each, str) else each for each in value]
        if len(set(map(frozenset, products))) < len(products):
            raise ValueError("a product is listed twice. List it once.")
        covariates = info.data.get("covariates")
        treatment = info.data.get("treatment")
        for name in (name for product in products for name in product):
            if treatment is not None and name == treatment.column:
                raise ValueError(
                    f'"{name}" is the treatment, and these terms are made of covariates only. '
                    "For its effect in subgroups, use data.by."
                )
            if covariates is not None and name not in covariates:
                raise ValueError(
                    f'"{name}" is not a covariate.{suggestion(name, covariates)} '
                    "List it under data.covariates too."
                )
        return value

    @field_validator("covariates")
    @classmethod
    def _within_the_limit(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        if len(names) > MAX_COVARIATES:
            raise ValueError(f"the list is longer than the limit of {MAX_COVARIATES}. Shorten it.")
        return names

    @field_validator("decimal", mode="before")
    @classmethod
    def _mark_by_name(cls, mark: Any) -> Any:
        return {".": "point", ",": "comma"}.get(mark, mark) if isinstance(mark, str) else mark

    @field_validator("delimiter")
    @classmethod
    def _is_one_character(cls, delimiter: str | None) -> str | None:
        named = {"\t": "tab", "\\t": "tab", " ": "space", "comma": ",", "semicolon": ";"}
        if delimiter is None or delimiter in ("tab", "space"):
            return delimiter
        if delimiter in named:
            return named[delimiter]
        if len(delimiter) > 1 or not "!" <= delimiter <= "~" or delimiter == '"':
            raise ValueError(f'''found "{delimiter}". Write one character, such as ";", or tab.''')
        return delimiter

    @field_validator("encoding")
    @classmethod
    def _is_a_text_encoding(cls, encoding: str | None) -> str | None:
        try:
            "a".encode(encoding or "utf-8")
        except (LookupError, ValueError):
            raise ValueError(
                f'"{encoding}" is not a known encoding. Write one such as utf-8, utf-16 or cp1252.'
            ) from None
        return encoding
