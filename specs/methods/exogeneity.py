"""Spec of the exogeneity test."""

from __future__ import annotations

from typing import Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from ..analysis import AnalysisSpec, Inference, Resamples
from ..copula import ClaytonCopulaSpec
from ..data import DataSpec, Roles
from ..fields import SpecModel, Variant, Whole, with_variant_defaults


class ExogeneityData(DataSpec):
    roles: ClassVar[Roles] = Roles(required=("treatment", "instrument"))


class ExogeneityTuning(SpecModel):
    variant: Variant = Field(
        "recommended", description="`paper` sets reference pooled, weights constant and scheme a."
    )
    reference: Literal["stratum", "pooled"] = Field(
        "stratum", description="Rank distribution that each group is compared with."
    )
    weights: Literal["share", "constant"] = Field(
        "share", description="Weight of a group in the Cramér-von Mises statistic."
    )
    scheme: Literal["permutation", "a", "b"] = Field(
        "permutation", description="Resampling: permute the instrument, or bootstrap A or B."
    )
    statistic: Literal["cvm", "ks"] = Field(
        "cvm", description="The statistic that decides; both are always reported."
    )
    v_max: float = Field(1.0, gt=0, le=1, description="Largest rank that is tested.")
    bins: Whole = Field(
        10, ge=2, le=1000, description="Equal-count bins for each continuous covariate."
    )
    tau_step: float = Field(
        0.1, ge=0.01, le=1, description="Step of the grid of tau, with a `copula` section."
    )
    curve_points: Whole = Field(
        500, ge=10, le=1_000_000, description="Most points per curve in the tables of curves."
    )

    @model_validator(mode="before")
    @classmethod
    def _paper_defaults(cls, tuning: Any) -> Any:
        paper = {"reference": "pooled", "weights": "constant", "scheme": "a"}
        return with_variant_defaults(tuning, paper)


class ExogeneityInference(Inference):
    resamples: Resamples = Field(999, ge=1, description="Permutations or bootstrap samples.")


class ExogeneitySpec(AnalysisSpec):
    """Is treatment endogenous at all?"""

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
