"""Everything that one analysis found, before it is laid out as tables, words and figures."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from .....specs.methods.iv_cox import IvCoxSpec
from ....data.sample import Factor, Sample, Variable
from ....results.wording import number
from ..inputs import treatment_of
from ..shared.estimates import Estimates

if TYPE_CHECKING:
    from ..kernel.fit import KernelFit
    from ..moments.fit import MomentFit
    from ..moments.sensitivity import Breakdown

_MUCH_LONGER = 1.5
_USELESS_F = 10.0


@dataclass(frozen=True, slots=True)
class KernelAnswer:
    sample: Sample
    spec: IvCoxSpec
    fit: KernelFit
    itt: Estimates  # the Cox fit on the instrument: the intention to treat
    first_stage_f: float

    @property
    def n_effects(self) -> int:
        """The number of leading terms that belong to the treatment."""
        return len(self.sample.arms.terms)


@dataclass(frozen=True, slots=True)
class MomentAnswer:
    sample: Sample
    spec: IvCoxSpec
    fit: MomentFit
    recoded: tuple[str, ...]  # columns that were read as levels, and are taken as quantities

    @property
    def treatment(self) -> Variable:
        return treatment_of(self.sample)

    @property
    def first_stage_f(self) -> float:
        """That of the weakest term; NaN if there are too few clusters to tell."""
        return float(self.fit.first_stage_f.min())

    @property
    def is_weak(self) -> bool:
        return not self.first_stage_f >= self.spec.tuning.weak_f

    @property
    def has_loose_set(self) -> bool:
        """Whether an Anderson-Rubin set supports values far beyond the estimate's interval."""
        limits = self.fit.iv.limits(self.spec.inference.level)
        for found, low, high in zip(self.fit.sets, *limits, strict=False):
            for piece in found.determined:
                is_long = piece.high - piece.low > _MUCH_LONGER * (high - low)
                adds_zero = piece.low <= 0 <= piece.high and not low <= 0 <= high
                if len(found.determined) > 1 or not piece.is_bounded or (is_long and adds_zero):
                    return True
        return False

    @property
    def leads_with_sets(self) -> bool:
        doubtful = self.is_weak or self.has_loose_set or not self.fit.is_solved
        return doubtful and bool(self.fit.sets)

    @property
    def withholds_interval(self) -> bool:
        """So weak an instrument can give a narrow interval around a root that is pure noise."""
        return self.first_stage_f < _USELESS_F and self.has_loose_set

    @property
    def shown_iv(self) -> Estimates:
        """The causal fit for people. The tidy table keeps every error."""
        iv = self.fit.iv
        is_withheld = self.withholds_interval & (np.arange(len(iv.terms)) < len(self.fit.sets))
        return replace(iv, std_errors=np.where(is_withheld, np.nan, iv.std_errors))

    @property
    def curve_names(self) -> tuple[str, ...]:
        """The treatment of each survival curve, as tables write it."""
        if isinstance(self.treatment, Factor):
            return self.treatment.levels
        return tuple(f"{dose:.12g}" for dose in self.fit.treatments)

    @property
    def curve_labels(self) -> tuple[str, ...]:
        if isinstance(self.treatment, Factor):
            return self.treatment.level_labels
        return tuple(f"{self.treatment.label} = {number(dose)}" for dose in self.fit.treatments)

    @property
    def breakdowns(self) -> list[Breakdown]:
        """One for each of the treatment's terms, if there is a copula."""
        sensitivity, level = self.fit.sensitivity, self.spec.inference.level
        places = range(len(self.treatment.terms))
        return [sensitivity.breakdown(place, level) for place in places] if sensitivity else []
