"""Spec of the exogeneity test."""

from __future__ import annotations

from typing import Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from ..analysis import AnalysisSpec, Inference, Resamples
from ..copula import ClaytonCopulaSpec
from ..data import DataSpec, Roles
from ..estimators import Estimators
from ..fields import SpecModel, Variant, Whole, with_variant_defaults
from ..limits import MAX_LEVELS


class ExogeneityData(DataSpec):
    roles: ClassVar[Roles] = Roles(
        required=("treatment", "instrument"),
        several_instruments=True,
        most_levels={"instrument": MAX_LEVELS},
    )


class ExogeneityTuning(SpecModel):
    estimator: Literal["auto", "cells", "adjusted"] = Field(
        "auto",
        description="`adjusted` allows for covariates by regression; `cells` is the paper's test. "
        "`auto` takes `cells` unless it cannot take the spec or has no power.",
    )
    variant: Variant = Field(
        "recommended", description="`paper` sets reference pooled, weights constant and scheme a."
    )
    reference: Literal["stratum", "pooled"] = Field(
        "stratum", description="Cells: rank distribution that each group is compared with."
    )
    weights: Literal["share", "constant"] = Field(
        "share", description="Cells: weight of a group in the Cramér-von Mises statistic."
    )
    scheme: Literal["permutation", "a", "b"] = Field(
        "permutation", description="Cells: permute the instrument, or bootstrap A or B."
    )
    statistic: Literal["cvm", "ks"] = Field(
        "cvm", description="The statistic that decides; both are always reported."
    )
    v_max: float = Field(1.0, gt=0, le=1, description="Largest rank that is tested.")
    bins: Whole = Field(
        10, ge=2, le=1000, description="Cells: equal-count bins for each continuous covariate."
    )
    tau_step: float = Field(
        0.1, ge=0.01, le=1, description="Cells: step of the grid of tau, with a `copula` section."
    )
    curve_points: Whole = Field(
        500, ge=10, le=1_000_000, description="Cells: most points per curve in the tables."
    )

    @model_validator(mode="before")
    @classmethod
    def _paper_defaults(cls, tuning: Any) -> Any:
        paper = {"reference": "pooled", "weights": "constant", "scheme": "a"}
        return with_variant_defaults(tuning, paper)


class ExogeneityInference(Inference):
    resamples: Resamples = Field(
        999, ge=1, description="Simulated draws, permutations or bootstrap samples."
    )


class ExogeneitySpec(AnalysisSpec):
    """Is treatment endogenous at all?"""

    estimators: ClassVar[Estimators] = Estimators(
        "cells",
        "adjusted",
        first_only=(
            "copula",
            "tuning.reference",
            "tuning.weights",
            "tuning.scheme",
            "tuning.bins",
            "tuning.tau_step",
            "tuning.curve_points",
        ),
    )

    method: Literal["exogeneity"]
    data: ExogeneityData
    copula: ClaytonCopulaSpec | None = None
    tuning: ExogeneityTuning = Field(default_factory=ExogeneityTuning)
    inference: ExogeneityInference = Field(default_factory=ExogeneityInference)

    @model_validator(mode="after")
    def _copula_suits_the_tuning(self) -> Self:
        if self.copula and (self.tuning.reference == "pooled" or self.tuning.scheme == "b"):
            raise ValueError(
                "a copula section cannot go with the pooled reference (pooling strata does not "
                "preserve the copula) or with scheme b (it assumes independent censoring). "
                "Under tuning write:  reference: stratum  and  scheme: permutation"
            )
        return self
