"""Spec of the confidence sets for quantile regression."""

from __future__ import annotations

import math
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from ..analysis import AnalysisSpec, Inference, Resamples
from ..copula import ClaytonCopulaSpec
from ..data import DataSpec, Roles
from ..errors import SpecError
from ..estimators import Estimators
from ..fields import Auto, Distinct, Grid, Name, Positive, Probability, SpecModel, Variant, Whole
from ..limits import MAX_GRID_POINTS

MAX_PAPER_GRID = 2_000_000  # coefficient vectors in all
MAX_REGION_ROWS = 2_000_000
PAPER_RESAMPLES = 100

_ONLY_IN = {
    "recommended": (
        "min_node_size",
        "min_at_risk",
        "detrend_passes",
        "search_effort",
        "region_points",
    ),
    "paper": ("grid", "cell", "trim", "discrete_bandwidth"),
}
_KERNEL_KEYS = (
    *("candidates", "region", "bandwidth", "nodes"),
    *_ONLY_IN["recommended"],
    *_ONLY_IN["paper"],
)

Coefficient = Annotated[float, Field(ge=-1e100, le=1e100)]


class QuantileCsData(DataSpec):
    roles: ClassVar[Roles] = Roles(times="any")  # they may already be logarithms


class GridAxis(SpecModel):
    low: Coefficient = Field(description="First value of the coefficient.")
    high: Coefficient = Field(description="Last value of the coefficient.")
    step: Positive = Field(description="Distance between values.")

    @property
    def size(self) -> int:
        return math.floor((self.high - self.low) / self.step + 1e-9) + 1

    @model_validator(mode="after")
    def _has_values(self) -> Self:
        steps = (self.high - self.low) / self.step
        if steps < 1 - 1e-9:
            raise ValueError("high must be at least one step above low. Widen the range.")
        if steps > MAX_PAPER_GRID:
            raise ValueError(f"this makes over {MAX_PAPER_GRID:,} values. Use a larger step.")
        return self


class QuantileCsTuning(SpecModel):
    estimator: Literal["auto", "kernel", "orthogonal"] = Field(
        "auto",
        description="`orthogonal` (recommended) gives each coefficient its own interval; `kernel` "
        "gives joint sets for a few. auto: `kernel` wherever it can answer.",
    )
    variant: Variant = Field(
        "recommended", description="`paper` gives the four published sets over a `grid`."
    )
    quantiles: Grid[Probability] = Field((0.5,), description="Quantiles to model, each by itself.")
    time_transform: Literal["none", "log", "rank"] = Field(
        "none", description="Model time as it is, its logarithm, or its (weighted) rank over n."
    )
    intercept: bool = Field(True, description="Whether the model has an intercept.")
    tau_step: Auto[Annotated[float, Field(ge=0.005, le=1)]] = Field(
        None,
        description="Step of the grid of tau. auto: 0.05 up to 5,000 rows, 0.025 up to 20,000, "
        "0.01 up to 200,000, then 0.005; orthogonal: always 0.05.",
    )
    min_chance_seen: float = Field(
        0.05,
        ge=0.01,
        le=0.5,
        description="orthogonal: a row gets no weight at a quantile if an event there would be "
        "seen with no more than this chance.",
    )
    smoothing: float = Field(
        1.0,
        ge=0.25,
        le=4,
        description="orthogonal: multiplies the window that smooths the equations.",
    )
    candidates: dict[Name, dict[Name, Coefficient]] = Field(
        {},
        max_length=MAX_GRID_POINTS,
        description="Coefficient vectors to test: name -> a value for every term.",
    )
    region: Distinct[Name] = Field((), description="Two terms whose accepted region is tabulated.")
    region_points: Whole = Field(41, ge=5, le=201, description="Values of each term in `region`.")
    bandwidth: Auto[Annotated[float, Field(ge=1e-6, le=100)]] = Field(
        None,
        description="Kernel half-width on the covariates' 0-1 scale. "
        "auto: 1.5 n^(-1/(p+3)) for p continuous covariates; paper: 2 n^(-1/4).",
    )
    nodes: Auto[Annotated[Whole, Field(ge=2, le=100)]] = Field(
        None,
        description="Nodes along each continuous covariate. "
        "auto: 9, 5, 3 for one, two, more of them; paper: 16, 8, 4.",
    )
    min_node_size: float = Field(
        20, ge=5, le=1e6, description="Nodes with this many effective rows or fewer are dropped."
    )
    min_at_risk: float = Field(
        3, ge=1, le=1e6, description="A node is followed while this many effective rows remain."
    )
    detrend_passes: Whole = Field(
        2, ge=0, le=10, description="Times that the trend is removed before smoothing."
    )
    search_effort: Whole = Field(
        1, ge=1, le=100, description="Multiplies the work spent looking for each interval end."
    )
    grid: dict[Name, GridAxis] = Field(
        {},
        description="paper: term -> {low, high, step}, for every term. "
        "Default: twice as wide as the recommended intervals.",
    )
    cell: dict[Name, Name] = Field(
        {}, description="paper: column -> level. Fit this cell alone, smoothing over the others."
    )
    trim: float = Field(
        0.1, ge=0, lt=0.5, description="paper: share of each covariate's range cut at either end."
    )
    discrete_bandwidth: Auto[Annotated[float, Field(ge=0, le=0.5)]] = Field(
        None, description="paper: lambda of the Aitchison-Aitken kernel. auto: n^(-1/2)."
    )

    @model_validator(mode="after")
    def _keys_suit_the_variant(self) -> Self:
        other = "paper" if self.variant == "recommended" else "recommended"
        for key in _ONLY_IN[other]:
            if getattr(self, key) != type(self).model_fields[key].default:
                raise ValueError(
                    f"{key} has no effect in the {self.variant} variant. "
                    f"Remove it, or write:  variant: {other}"
                )
        return self

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if len(self.region) not in (0, 2):
            raise ValueError("region needs exactly two terms. Write:  region: [first, second]")
        if self.min_at_risk >= self.min_node_size:
            raise ValueError(
                "min_at_risk must be below min_node_size, or the smallest nodes could not be "
                "followed at all. Lower min_at_risk."
            )
        if self.cell and not self.grid:
            raise ValueError("cell needs a grid. Under grid, give each term's {low, high, step}.")
        if (size := math.prod(axis.size for axis in self.grid.values())) > MAX_PAPER_GRID:
            raise ValueError(
                f"the grid has {size:,} points, and the limit is {MAX_PAPER_GRID:,}. "
                "Use larger steps."
            )
        return self

    @model_validator(mode="after")
    def _region_fits_in_a_table(self) -> Self:
        sizes = [self.grid[t].size if t in self.grid else self.region_points for t in self.region]
        if (rows := len(self.quantiles) * math.prod(sizes)) > MAX_REGION_ROWS:
            raise ValueError(
                f"the region table would have {rows:,} rows, and the limit is "
                f"{MAX_REGION_ROWS:,}. Use fewer quantiles, or fewer values of each term."
            )
        return self


class QuantileCsInference(Inference):
    resamples: Resamples = Field(
        9999, ge=19, description="Multiplier draws for the critical values; paper: 100."
    )


class QuantileCsSpec(AnalysisSpec):
    """Which quantile regression coefficients keep their sign if censoring is dependent?"""

    estimators: ClassVar[Estimators] = Estimators(
        "kernel",
        "orthogonal",
        first_only=(*(f"tuning.{key}" for key in _KERNEL_KEYS), "inference.resamples"),
        second_only=("tuning.min_chance_seen", "tuning.smoothing"),
    )

    method: Literal["quantile_cs"]
    data: QuantileCsData
    copula: ClaytonCopulaSpec = Field(default_factory=ClaytonCopulaSpec)
    tuning: QuantileCsTuning = Field(default_factory=QuantileCsTuning)
    inference: QuantileCsInference = Field(default_factory=QuantileCsInference)

    def required_estimator(self) -> str | None:
        """Also refuse a level that the kernel estimator's draws cannot reach."""
        required = super().required_estimator()
        if required != "orthogonal" and (shortfall := self.inference.shortfall()):
            message = f"{shortfall} The orthogonal estimator needs no draws."
            raise SpecError(message, key="inference").located(self.source)
        return required

    @model_validator(mode="before")
    @classmethod
    def _paper_resamples(cls, spec: Any) -> Any:
        if not isinstance(spec, dict):
            return spec
        tuning, inference = spec.get("tuning"), spec.get("inference", {})
        is_paper = isinstance(tuning, dict) and tuning.get("variant") == "paper"
        if is_paper and isinstance(inference, dict):
            return spec | {"inference": {"resamples": PAPER_RESAMPLES} | inference}
        return spec

    @model_validator(mode="after")
    def _has_a_coefficient(self) -> Self:
        if not self.tuning.intercept and not self.data.covariates:
            raise ValueError(
                "with no intercept and no covariates there is nothing to estimate. "
                "Add data.covariates, or under tuning write:  intercept: true"
            )
        return self
