"""Everything that one analysis found, before it is laid out as tables, words and figures."""

from __future__ import annotations

from dataclasses import dataclass

from .....specs.methods.iv_cox import IvCoxSpec
from ....core.arrays import Ints
from ....data.sample import Sample
from ..kernel.fit import KernelFit
from ..shared.estimates import Estimates


@dataclass(frozen=True, slots=True)
class Answer:
    sample: Sample
    spec: IvCoxSpec
    fit: KernelFit
    itt: Estimates  # the Cox fit on the instrument: the intention to treat
    cell_rows: Ints  # shape (levels, arms)
    cell_events: Ints
    first_stage_f: float

    @property
    def n_effects(self) -> int:
        """The number of leading terms that belong to the treatment."""
        return len(self.cell_rows) - 1
