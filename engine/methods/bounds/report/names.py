"""What the user calls the arms."""

from __future__ import annotations

from ....data.sample import Sample
from ..shared.arms import Arm


def arm_level(sample: Sample, arm: Arm) -> str:
    assert sample.treatment is not None
    return sample.treatment.levels[arm.code]


def arm_label(sample: Sample, arm: Arm) -> str:
    """Such as ``drug = 1``."""
    assert sample.treatment is not None
    return f"{sample.treatment.name} = {arm_level(sample, arm)}"


def contrast(sample: Sample, arms: tuple[Arm, ...]) -> str:
    """Such as ``drug = 1 against drug = 0``."""
    return " against ".join(arm_label(sample, arm) for arm in arms[::-1])
