"""What the user calls the arms, the time and the population."""

from __future__ import annotations

from collections.abc import Iterable

from ....data.sample import Factor, Sample
from ....results.wording import number
from ..orthogonal.fit import OrthogonalFit
from ..shared.arms import Arm
from ..shared.fit import BoundsFit
from ..shared.plan import TauRange

_UNITS = ("seconds", "minutes", "hours", "days", "weeks", "months", "quarters", "years")


def arm_level(sample: Sample, arm: Arm) -> str:
    return sample.arms.levels[arm.code]


def arm_label(sample: Sample, arm: Arm) -> str:
    """Such as ``drug = 1``."""
    return f"{sample.arms.name} = {arm_level(sample, arm)}"


def contrast(sample: Sample, arms: tuple[Arm, ...]) -> str:
    """Such as ``drug = 1 against drug = 0``."""
    return " against ".join(arm_label(sample, arm) for arm in arms[::-1])


def legend_label(sample: Sample, arm: Arm) -> str:
    """Such as ``Placebo``, with the file's own labels."""
    return sample.arms.level_labels[arm.code]


def legend_contrast(sample: Sample, arms: tuple[Arm, ...]) -> str:
    return " against ".join(legend_label(sample, arm) for arm in arms[::-1])


def cell_label(sample: Sample, row: int) -> str:
    factors = (each for each in sample.covariates if isinstance(each, Factor))
    return ", ".join(f"{each.name} = {each.levels[each.codes[row]]}" for each in factors)


def follow_up_ends(sample: Sample, arms: Iterable[Arm]) -> str:
    ends = (f"at {plain(arm.time[-1])} where {arm_label(sample, arm)}" for arm in arms)
    return f"follow-up ends {' and '.join(ends)}"


def dependent_censoring(sample: Sample) -> str:
    """What the copula ties to the event."""
    return "censoring" if sample.administrative is None else "drop-out"


def population_of(fit: BoundsFit) -> str:
    return fit.population if isinstance(fit, OrthogonalFit) else "all"


def population_words(fit: BoundsFit) -> str:
    """Say whom an effect is averaged over, after a space; nothing if it is everyone."""
    words = {"treated": " among the treated", "overlap": " in the overlap population"}
    return words.get(population_of(fit), "")


def time_unit(sample: Sample) -> str:
    """Return a word such as ``years``, if the column's name or label gives one."""
    bracketed = sample.time_label.rpartition("(")[2].removesuffix(")")
    names = (each.lower() for each in (bracketed, sample.time_name))
    return next((each for each in names if each in _UNITS), "")


def time_axis(sample: Sample) -> str:
    return sample.time_label.capitalize() if sample.time_label in _UNITS else sample.time_label


def duration(amount: str, sample: Sample) -> str:
    """Write ``1.5 years``, or only the amount if the unit is not known."""
    return f"{amount} {time_unit(sample)}".rstrip()


def up_to(horizon: float, sample: Sample) -> str:
    """Write ``in the first 1.5 years``, or ``up to spell = 1.5``."""
    if time_unit(sample):
        return f"in the first {duration(plain(horizon), sample)}"
    return f"up to {sample.time_label} = {plain(horizon)}"


def plain(value: float) -> str:
    """Write a setting without trailing zeros."""
    text = number(value)
    return text.rstrip("0").rstrip(".") if "." in text and "e" not in text else text


def tau_words(taus: TauRange) -> str:
    """Write ``0 to 0.5``, or the one value."""
    return plain(taus.low) + ("" if taus.low == taus.high else f" to {plain(taus.high)}")


def tau_phrase(taus: TauRange) -> str:
    """Write ``between 0 and 0.5``, or ``of 0.3``."""
    low, high = plain(taus.low), plain(taus.high)
    return f"of {low}" if taus.low == taus.high else f"between {low} and {high}"
