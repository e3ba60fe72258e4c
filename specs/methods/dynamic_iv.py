"""Spec of the estimator of the effect of when treatment starts."""

from __future__ import annotations

from typing import ClassVar, Literal, Self

from pydantic import Field, model_validator

from ..analysis import AnalysisSpec, Inference, Resamples
from ..data import DataSpec, Roles
from ..fields import (
    Auto,
    Grid,
    NonNegative,
    Positive,
    Probability,
    SpecModel,
    Variant,
    Whole,
)

PAPER_P_MIN = 0.025  # where the paper's grid starts
_MAX_CUTS = 30
_MAX_CURVE_DRAWS = 200_000_000  # resamples x curves x points


class DynamicIvData(DataSpec):
    roles: ClassVar[Roles] = Roles(
        required=("instrument", "treatment_time"),
        optional=("treatment",),
        numeric_instrument=True,
    )


class DynamicIvTuning(SpecModel):
    variant: Variant = Field(
        "recommended", description="The smooth criterion, or the paper's step criterion."
    )
    family: Literal["weibull", "lognormal", "loglogistic", "exponential", "piecewise"] = Field(
        "weibull", description="Form of the hazard before and after treatment."
    )
    common_shape: bool = Field(
        False, description="One shape (or sigma, or ratio of piecewise rates) for both hazards."
    )
    cuts: Grid[Positive] | None = Field(
        None, description="Times at which a piecewise hazard may change."
    )
    censoring_weights: Literal["pooled", "by_instrument"] = Field(
        "pooled", description="One censoring curve, or one per level of the instrument."
    )
    treatment_times: Auto[Grid[NonNegative]] = Field(
        None, description="Start times to compare with never. Auto: earliest and median."
    )
    horizon: Auto[Positive] = Field(
        None, description="End of the restricted mean. Auto: 95th percentile of the times."
    )
    quantiles: Auto[Grid[Probability]] = Field(
        None, description="Quantiles of the duration. Auto: the quartiles within reach."
    )
    times: Grid[Positive] | None = Field(None, description="Times to add to the curves' even grid.")
    curve_points: Whole = Field(
        50, ge=2, le=500, description="Steps of the even grids of time and of start time."
    )
    p_max: Auto[Probability] = Field(
        None, description="Top of the grid of ranks. Auto: as far as follow-up reaches."
    )
    p_max_rule: Literal["auto", "by_row"] = Field(
        "auto",
        description="With covariates, by_row gives each row its own automatic p_max, which is more "
        "precise. Auto: that of the lowest risk for all, unless it leaves few events.",
    )
    p_max_cap: Probability = Field(0.975, description="Largest automatic p_max.")
    p_max_tolerance: Probability = Field(
        0.005, description="The automatic p_max is final once a refit moves it by less."
    )
    p_max_rounds: Whole = Field(5, ge=1, le=50, description="Most fits for the automatic p_max.")
    min_uncensored: Probability = Field(
        0.1, description="Follow-up ends where the chance to be uncensored falls below this."
    )
    knots: Whole = Field(15, ge=3, le=200, description="Ranks in the smooth criterion.")
    instrument_degree: Whole = Field(
        2, ge=1, le=5, description="Powers of a numeric instrument's rank (recommended variant)."
    )
    starts: Whole = Field(10, ge=1, le=1000, description="Starting points of the search.")
    start_spread: float = Field(
        0.5, gt=0, le=10, description="Standard deviation of the random starts."
    )
    tolerance: float = Field(
        1e-6, ge=1e-12, le=1e-3, description="Relative gain at which the solver stops."
    )
    max_step: float = Field(
        1.0, ge=0.1, le=10, description="Longest step of the solver in any scaled parameter."
    )
    location_limit: float = Field(
        10.0, ge=1, le=50, description="Largest size of a scaled log rate, location or slope."
    )
    shape_limit: float = Field(
        10.0, ge=2, le=100, description="Shapes and sigmas lie between 1 / this and this."
    )
    weak_chi_square: float = Field(
        30.0, ge=0, le=1e6, description="Warn if the instrument's log-rank chi-square is lower."
    )
    grid_points: Whole = Field(
        100, ge=2, le=500, description="Points of the step criterion's grid (paper variant)."
    )
    instrument_cells: Whole = Field(
        32, ge=2, le=100, description="Quantile cells of the smooth first fit (paper variant)."
    )
    refine_knots: Whole = Field(
        60, ge=3, le=200, description="Knots of the smooth second fit (paper variant)."
    )
    restarts: Whole = Field(
        60, ge=1, le=1000, description="Nelder-Mead runs on the step criterion (paper variant)."
    )

    @model_validator(mode="after")
    def _settings_agree(self) -> Self:
        if self.family == "piecewise" and not self.cuts:
            raise ValueError(
                "a piecewise hazard needs the times at which it may change. "
                "Under tuning add, for example:  cuts: [30, 90]"
            )
        if len(self.cuts or ()) > _MAX_CUTS:
            raise ValueError(f"there are more than {_MAX_CUTS} cuts. Use fewer.")
        if self.variant == "paper" and (self.p_max or self.p_max_cap) <= PAPER_P_MIN:
            raise ValueError(f"the paper's grid starts at {PAPER_P_MIN}. Use a larger p_max.")
        for key, reason in self._idle_keys().items():
            if getattr(self, key) != type(self).model_fields[key].default:
                raise ValueError(f"{key} has no effect with {reason}. Remove it.")
        return self

    def _idle_keys(self) -> dict[str, str]:
        """Return the keys that the other settings leave without effect, and why."""
        variant, family = f"variant: {self.variant}", f"family: {self.family}"
        paper_keys = ("grid_points", "instrument_cells", "refine_knots", "restarts")
        idle = dict.fromkeys(
            ("instrument_degree",) if self.variant == "paper" else paper_keys, variant
        )
        if self.family != "piecewise":
            idle["cuts"] = family
        if self.family in ("exponential", "piecewise"):
            idle["shape_limit"] = family
        if self.family == "exponential":
            idle["common_shape"] = family
        if self.p_max is not None:
            idle |= dict.fromkeys(
                ("p_max_rule", "p_max_cap", "p_max_tolerance", "p_max_rounds"), "a fixed p_max"
            )
        if self.starts <= 2:
            idle["start_spread"] = "fewer than 3 starts"
        return idle


class DynamicIvInference(Inference):
    resamples: Resamples = Field(
        500, ge=0, description="Bootstrap samples; 0 gives point estimates only."
    )

    @model_validator(mode="after")
    def _enough_for_the_level(self) -> Self:
        if self.resamples and (shortfall := self.shortfall(tails=2)):
            raise ValueError(f"{shortfall} For point estimates only, write  resamples: 0")
        return self


class DynamicIvSpec(AnalysisSpec):
    """What is the effect of starting treatment at a given time?"""

    method: Literal["dynamic_iv"]
    data: DynamicIvData
    tuning: DynamicIvTuning = Field(default_factory=DynamicIvTuning)
    inference: DynamicIvInference = Field(default_factory=DynamicIvInference)

    @model_validator(mode="after")
    def _sections_agree(self) -> Self:
        tuning = self.tuning
        if tuning.variant == "paper" and self.data.covariates:
            raise ValueError(
                "the paper's criterion has no place for covariates. Remove data.covariates, "
                "or under tuning write:  variant: recommended"
            )
        for key in ("weights", "cluster"):
            if tuning.variant == "paper" and getattr(self.data, key):
                raise ValueError(
                    f"the paper's criterion cannot honour data.{key}; the recommended one can. "
                    "Under tuning write:  variant: recommended"
                )
        if tuning.p_max_rule == "by_row" and not self.data.covariates:
            raise ValueError("p_max_rule has no effect without covariates. Remove it.")
        n_starts = len(tuning.treatment_times or ()) or 2
        points = tuning.curve_points + n_starts + len(tuning.times or ())
        points += len(tuning.quantiles or ())
        if self.inference.resamples * (n_starts + 8) * points > _MAX_CURVE_DRAWS:
            raise ValueError(
                f"{self.inference.resamples:,} resamples of {n_starts + 1} curves with {points:,} "
                "points each are too many to hold. Use fewer resamples, treatment_times or "
                "curve_points."
            )
        return self
