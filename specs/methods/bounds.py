"""Spec of the bounds on treatment effects under dependent censoring."""

from __future__ import annotations

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from ..analysis import AnalysisSpec, Inference, Resamples
from ..copula import CopulaSpec, range_complaint
from ..data import DataSpec, Roles
from ..errors import suggestion
from ..estimators import Estimators
from ..fields import (
    Auto,
    Grid,
    Name,
    Positive,
    Probability,
    SpecModel,
    Variant,
    Whole,
    with_variant_defaults,
)

OVERALL = "overall"  # the profile that averages over every row's covariates

INDEX_KEYS = ("index", "index_start", "index_bandwidth", "index_cuts", "index_scale", "index_rank")
SMOOTHING_KEYS = ("bandwidth", "min_window", "recentre", *INDEX_KEYS)  # of the kernel estimator
ADJUSTING_KEYS = ("population", "weight_cap")  # of the orthogonal one

Bandwidth = Annotated[float, Field(ge=1e-3, le=1e3)]
Duration = Annotated[Positive, Field(le=1e100)]
Coefficients = dict[Name, Annotated[float, Field(ge=-1e100, le=1e100)]]


class BoundsData(DataSpec):
    roles: ClassVar[Roles] = Roles(required=("treatment",))


class BoundsTuning(SpecModel):
    estimator: Literal["auto", "kernel", "orthogonal"] = Field(
        "auto", description="`orthogonal` is recommended. `auto`: `kernel` wherever it can answer."
    )
    variant: Variant = Field(
        "recommended", description="`paper`: constant-width bands, no recentring, truncated mean."
    )
    horizon: Auto[Duration] = Field(
        None, description="End of the restricted mean. Default: the lower arm's 90th percentile."
    )
    times: Auto[Grid[Duration]] = Field(
        None,
        description="Times of the curves. Default: 19, from a tenth of the horizon to its end.",
    )
    quantiles: Grid[Probability] = Field(
        (0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5, 0.55, 0.6),
        description="Levels of the quantile effects.",
    )
    profiles: dict[Name, dict[Name, Name]] = Field(
        {}, max_length=50, description="Name -> a value for every covariate; effects at each."
    )
    tau_step: float = Field(
        0.1, ge=0.01, le=1, description="Step of the grid of tau in the sensitivity table."
    )
    tau_ranges: tuple[tuple[float, float], ...] = Field(
        (), max_length=10, description="Further [low, high] ranges of tau; bands hold over all."
    )
    population: Literal["all", "treated", "overlap"] = Field(
        "all", description="Whom the effects are averaged over (`orthogonal`)."
    )
    time_bins: Auto[Annotated[Whole, Field(ge=10, le=5000)]] = Field(
        None, description="Bins of event time (`orthogonal`). Default: 50; 5,000 if no covariates."
    )
    weight_cap: Auto[Annotated[float, Field(ge=2, le=1e12)]] = Field(
        None, description="On inverse probability weights (`orthogonal`). Default: by arm size."
    )
    bands: Literal["studentised", "constant"] = Field(
        "studentised", description="Band width: proportional to the standard error, or constant."
    )
    multipliers: Literal["gaussian", "mammen"] = Field(
        "gaussian", description="Law of the bootstrap multipliers; Gaussian ones are far quicker."
    )
    bandwidth: Auto[Bandwidth] = Field(
        None, description="Of the curves, in standard deviations of the index. Default: 3 m^(-1/3)."
    )
    min_window: Whole = Field(
        20, ge=2, le=100_000, description="Fewest rows in a window; sparser windows are widened."
    )
    recentre: bool = Field(
        True, description="Place each window's curve at its rows' mean index, which lowers bias."
    )
    index: Auto[Coefficients] = Field(
        None, description="Term -> coefficient, to fix the index of both arms. Default: fitted."
    )
    index_start: Auto[Coefficients] = Field(
        None, description="Term -> coefficient where the index fit starts. Default: a linear fit."
    )
    index_bandwidth: Auto[Bandwidth] = Field(
        None, description="Of the index fit, on the same scale. Default: 3 m^(-1/3) for m rows."
    )
    index_cuts: Whole = Field(
        8, ge=1, le=64, description="Quantiles of time at which the index fit compares rows."
    )
    index_scale: float = Field(
        2.0, ge=0.01, le=100, description="Rows are alike by exp(-distance^2 / (this x terms))."
    )
    index_rank: Whole = Field(
        64, ge=2, le=256, description="Largest rank of the approximation to that likeness."
    )

    @model_validator(mode="before")
    @classmethod
    def _paper_defaults(cls, tuning: Any) -> Any:
        return with_variant_defaults(tuning, {"bands": "constant", "recentre": False})

    @field_validator("profiles")
    @classmethod
    def _name_is_free(cls, profiles: dict[str, Any]) -> dict[str, Any]:
        if OVERALL in profiles:
            raise ValueError(f'"{OVERALL}" names the whole sample. Give the profile another name.')
        return profiles

    @field_validator("tau_ranges", mode="before")
    @classmethod
    def _are_pairs(cls, ranges: Any) -> Any:
        listed = isinstance(ranges, list | tuple)
        if not listed or any(not isinstance(r, list | tuple) or len(r) != 2 for r in ranges):
            raise ValueError("expected a list of ranges. Write:  tau_ranges: [[0.2, 0.4]]")
        return ranges

    @field_validator("tau_ranges")
    @classmethod
    def _run_forwards(cls, ranges: tuple[tuple[float, float], ...]) -> Any:
        for low, high in ranges:
            if low > high:
                raise ValueError(f"a range runs backwards. Write:  [{high:g}, {low:g}]")
        return ranges

    @field_validator("index", "index_start")
    @classmethod
    def _is_a_direction(cls, index: dict[str, float] | None, info: ValidationInfo) -> Any:
        if index is not None and not any(index.values()):
            raise ValueError("no coefficient differs from 0. Give at least one that does.")
        if index is not None and info.data.get("index") is not None:
            raise ValueError("a fixed index is not fitted, so it needs no start. Remove one key.")
        return index


class BoundsInference(Inference):
    resamples: Resamples = Field(2000, ge=99, description="Multiplier bootstrap draws.")

    @model_validator(mode="after")
    def _draws_reach_the_level(self) -> Self:
        if shortfall := self.shortfall():
            raise ValueError(shortfall)
        return self


class BoundsSpec(AnalysisSpec):
    """If drop-out is related to prognosis, how much of the treatment effect survives?"""

    estimators: ClassVar[Estimators] = Estimators(
        "kernel",
        "orthogonal",
        first_only=tuple(f"tuning.{key}" for key in ("bands", "multipliers", *SMOOTHING_KEYS)),
        second_only=tuple(f"tuning.{key}" for key in ("time_bins", *ADJUSTING_KEYS)),
    )

    method: Literal["bounds"]
    data: BoundsData
    copula: CopulaSpec = Field(default_factory=lambda: CopulaSpec.model_validate({}))
    tuning: BoundsTuning = Field(default_factory=BoundsTuning)
    inference: BoundsInference = Field(default_factory=BoundsInference)

    @field_validator("tuning")
    @classmethod
    def _ranges_suit_the_family(cls, tuning: BoundsTuning, info: ValidationInfo) -> BoundsTuning:
        if copula := info.data.get("copula"):
            for tau in (end for ends in tuning.tau_ranges for end in ends):
                if complaint := range_complaint(copula.family, "tau", tau):
                    raise ValueError(f"in tau_ranges, {complaint}")
        return tuning

    @field_validator("tuning")
    @classmethod
    def _profiles_suit_the_data(cls, tuning: BoundsTuning, info: ValidationInfo) -> BoundsTuning:
        if data := info.data.get("data"):
            for name, values in tuning.profiles.items():
                _check_profile(name, values, data.covariates)
        return tuning


def _check_profile(name: str, values: dict[str, str], covariates: tuple[str, ...]) -> None:
    if not covariates:
        raise ValueError("profiles need covariates. List data.covariates, or remove the profiles.")
    for column in values:
        if column not in covariates:
            raise ValueError(
                f'the profile "{name}" sets "{column}", which is not a covariate.'
                f"{suggestion(column, covariates)} The covariates are: {', '.join(covariates)}."
            )
    if missing := [column for column in covariates if column not in values]:
        raise ValueError(
            f'the profile "{name}" has no value for {", ".join(missing)}. '
            "Give one for every covariate."
        )
