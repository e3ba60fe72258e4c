"""Spec of the instrumental-variable Cox regression."""

from __future__ import annotations

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, field_validator, model_validator

from ..analysis import AnalysisSpec, Inference, Resamples
from ..copula import ClaytonCopulaSpec
from ..data import DataSpec, Roles
from ..estimators import Estimators
from ..fields import Auto, Distinct, SpecModel, Variant, Whole, with_variant_defaults

MAX_U_MAX_CHECKS = 20
MAX_TREATMENT_LEVELS, MAX_INSTRUMENT_LEVELS = 20, 100  # numbers with more values are continuous

_MOMENTS_KEYS = (
    "anderson_rubin",
    "anderson_rubin_reach",
    "hazard_bins",
    "baseline_terms",
    "search_steps",
    "tau_step",
)
_KERNEL_KEYS = (
    "u_max",
    "u_max_checks",
    "check_resamples",
    "time_bins",
    "grid_points",
    "bandwidth",
    "risk_bandwidth",
    "anchor_radius",
    "max_anchors",
    "min_arm_rows",
    "min_uncensored",
    "flat_mass",
    "solver",
    "solver_tolerance",
    "solver_steps",
)

RankLimit = Annotated[float, Field(ge=0.01, lt=1)]
Bandwidth = Annotated[float, Field(ge=1e-3, le=1e3)]


class IvCoxData(DataSpec):
    roles: ClassVar[Roles] = Roles(
        required=("treatment", "instrument"),
        several_instruments=True,
        most_levels={"treatment": MAX_TREATMENT_LEVELS, "instrument": MAX_INSTRUMENT_LEVELS},
    )


class IvCoxTuning(SpecModel):
    estimator: Literal["auto", "kernel", "moments"] = Field(
        "auto",
        description="`moments` solves the identifying equation without smoothing; `kernel` is the "
        "paper's. `auto` takes `kernel` unless it cannot take the spec or the data.",
    )
    variant: Variant = Field(
        "recommended",
        description="`paper`: one random proxy per row, in Epanechnikov windows. It sets "
        "anchor_radius 0.05, max_anchors 500, min_arm_rows 0 and min_uncensored 0.",
    )
    u_max: RankLimit = Field(
        0.9, description="Kernel: largest rank used (the paper's ū): the earliest share of exits."
    )
    u_max_checks: Auto[Distinct[RankLimit]] = Field(
        None,
        description="Kernel: other values of u_max to refit at, or `[]`. "
        "Auto: 1/4, 1/2 and 3/4 of the rank reached.",
    )
    check_resamples: Resamples = Field(
        100,
        ge=2,
        description="Kernel: how many of the resamples are also refitted at those values.",
    )
    time_bins: Whole = Field(
        200,
        ge=2,
        le=100_000,
        description="Kernel: most bins of time; each holds about as many events.",
    )
    grid_points: Auto[Annotated[Whole, Field(ge=5, le=100_000)]] = Field(
        None, description="Kernel: ranks solved in each window. Auto: 1000 / windows, at least 50."
    )
    bandwidth: Auto[Bandwidth] = Field(
        None,
        description="Kernel: a window's radius, in standard deviations of the covariates. "
        "Auto: 8 n^(-1/(4+d)) for d columns, or a direct plug-in under `paper`.",
    )
    risk_bandwidth: Auto[Bandwidth] = Field(
        None,
        description="Kernel: a window's radius along the naive log hazard. Auto: 2 n^(-1/5). "
        "Not under `paper`.",
    )
    anchor_radius: float = Field(
        0.4,
        ge=0,
        lt=1,
        description="Kernel: windows are added until each row is this many radii from one.",
    )
    max_anchors: Whole = Field(60, ge=2, le=10_000, description="Kernel: most windows.")
    min_arm_rows: Whole = Field(
        60,
        ge=0,
        le=1_000_000,
        description="Kernel: a window widens to hold this many rows of each instrument level, "
        "or a third of the level if that is fewer. Not under `paper`.",
    )
    min_uncensored: float = Field(
        0.1,
        ge=0,
        lt=1,
        description="Kernel: a cell's curve stops when a smaller share is uncensored.",
    )
    flat_mass: float = Field(
        0.05,
        ge=0,
        le=1,
        description="Kernel: a stopped curve stays flat if at most this share of its arm is left.",
    )
    solver: Literal["auto", "general"] = Field(
        "auto", description="Kernel: `auto` uses the closed form if the design is triangular."
    )
    solver_tolerance: float = Field(
        1e-4,
        ge=1e-10,
        le=0.01,
        description="Kernel: the general solver's largest residual, in ranks.",
    )
    solver_steps: Whole = Field(
        200, ge=1, le=10_000, description="Kernel: most steps of the general solver at one rank."
    )
    weak_f: float = Field(
        100.0, ge=10, le=1e6, description="A smaller first-stage F draws a warning."
    )
    anderson_rubin: bool = Field(
        True,
        description="Moments: find the Anderson-Rubin set, which takes most of the time. "
        "It is always found if the search for the estimate fails.",
    )
    anderson_rubin_reach: float = Field(
        3.0,
        ge=0.5,
        le=8,
        description="Moments: how far that set is sought beyond both 0 and the estimate, in log "
        "hazard ratio (per standard deviation of a continuous treatment).",
    )
    hazard_bins: Whole = Field(40, ge=5, le=500, description="Moments: most bins of time.")
    baseline_terms: Whole = Field(
        5, ge=2, le=20, description="Moments: terms that correct the naive baseline hazard."
    )
    search_steps: Whole = Field(60, ge=1, le=1000, description="Moments: most Newton steps.")
    tau_step: float = Field(
        0.1, ge=0.01, le=1, description="Moments: step of the grid of tau, with a `copula` section."
    )

    @model_validator(mode="before")
    @classmethod
    def _paper_defaults(cls, tuning: Any) -> Any:
        paper = {"anchor_radius": 0.05, "max_anchors": 500, "min_arm_rows": 0, "min_uncensored": 0}
        return with_variant_defaults(tuning, paper)

    @field_validator("u_max_checks")
    @classmethod
    def _few_checks(cls, limits: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if limits and len(limits) > MAX_U_MAX_CHECKS:
            raise ValueError(f"each value is a full refit. List at most {MAX_U_MAX_CHECKS}.")
        return limits

    @model_validator(mode="after")
    def _keys_suit_the_variant(self) -> Self:
        if self.variant == "paper" and (self.risk_bandwidth or self.min_arm_rows):
            key = "risk_bandwidth" if self.risk_bandwidth else "min_arm_rows"
            raise ValueError(
                f"{key} has no effect under variant: paper. "
                "Remove it, and set the windows' width with bandwidth."
            )
        return self


class IvCoxInference(Inference):
    resamples: Resamples = Field(
        500,
        ge=0,
        description="Kernel: bootstrap samples of whole rows; 0 gives point estimates only. "
        "Moments: normal draws for the uniform bands; 0 leaves the bands out.",
    )

    @field_validator("resamples")
    @classmethod
    def _enough_for_a_spread(cls, resamples: int) -> int:
        if resamples == 1:
            raise ValueError(
                "one resample has no standard deviation. Use more, or 0 for point estimates only."
            )
        return resamples


class IvCoxSpec(AnalysisSpec):
    """What is the hazard ratio of the treatment itself, when people choose whether to take it?"""

    estimators: ClassVar[Estimators] = Estimators(
        "kernel",
        "moments",
        first_only=tuple(f"tuning.{key}" for key in _KERNEL_KEYS),
        second_only=("copula", *(f"tuning.{key}" for key in _MOMENTS_KEYS)),
    )

    method: Literal["iv_cox"]
    data: IvCoxData
    copula: ClaytonCopulaSpec | None = None
    tuning: IvCoxTuning = Field(default_factory=IvCoxTuning)
    inference: IvCoxInference = Field(default_factory=IvCoxInference)
