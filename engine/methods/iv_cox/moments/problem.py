"""What the moments estimator is given."""

from __future__ import annotations

from dataclasses import dataclass

from ....core.arrays import Flags, Floats, Ints
from ....core.copulas import Archimedean
from ....core.influence import Sampling


@dataclass(frozen=True, slots=True)
class Study:
    """One entry per row. Categories are integer codes from 0, the reference; all of them occur."""

    time: Floats
    event: Flags
    treatment: Floats | Ints
    instruments: tuple[Floats | Ints, ...]
    covariates: Floats | None = None  # shape (rows, columns), without a constant
    weights: Floats | None = None
    cluster: Ints | None = None
    administrative: Flags | None = None  # censorings that no copula ties to the event
    names: tuple[str, ...] = ()  # of the treatment's, the instruments' and the covariates' columns

    @property
    def sampling(self) -> Sampling:
        return Sampling.of(self.time.size, self.weights, self.cluster)


@dataclass(frozen=True, slots=True)
class MomentOptions:
    """The ``tuning`` and ``inference`` keys of the same names, and the copulas."""

    hazard_bins: int = 40
    baseline_terms: int = 5
    search_steps: int = 60
    anderson_rubin: bool = True
    anderson_rubin_reach: float = 3.0
    copulas: tuple[Archimedean, ...] = ()  # by ascending tau; none means independent censoring
    level: float = 0.95
    resamples: int = 500  # normal draws for the uniform bands; 0 leaves the bands out
    seed: int = 1
