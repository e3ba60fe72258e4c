"""What the test in cells can be asked to do."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from ....core.copulas import Archimedean


@dataclass(frozen=True, slots=True)
class Options:
    reference: Literal["stratum", "pooled"] = "stratum"
    weights: Literal["share", "constant"] = "share"  # of a group in the Cramér-von Mises statistic
    scheme: Literal["permutation", "a", "b"] = "permutation"
    v_max: float = 1.0
    statistic: Literal["cvm", "ks"] = "cvm"  # whose power is stated
    level: float = 0.95
    copulas: tuple[Archimedean, ...] = ()  # under which to repeat the test
    resamples: int = 999
    seed: int = 1
