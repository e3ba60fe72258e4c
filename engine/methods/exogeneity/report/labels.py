"""What the user calls the things that an estimator knows by number."""

from __future__ import annotations

from dataclasses import dataclass

from ....data.sample import Factor


@dataclass(frozen=True, slots=True)
class CellLabels:
    treatment: Factor
    instrument: Factor
    profiles: tuple[str, ...]  # one per combination of covariate levels
    binned: tuple[str, ...]  # covariates that were cut into bins
