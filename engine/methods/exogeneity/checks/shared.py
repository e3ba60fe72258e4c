"""The warnings of both exogeneity tests."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from .....specs.methods.exogeneity import ExogeneitySpec
from ....data.sample import Factor, Numeric, Variable
from ....results.result import Notice
from ....results.wording import listing
from ..report.labels import quoted
from ..report.text import GROSS_BIAS
from ..shared.outcome import RankTest
from ..shared.power import Detectable

WEAK_F = 10
MANY_LEVELS = 20  # a treatment with more is probably a dose
WEAK_CAVEAT = "the instrument is weak, which costs power"


def can_reject(spec: ExogeneitySpec) -> bool:
    return not spec.inference.shortfall()


def few_levels(instruments: tuple[Variable, ...], treatment: Factor) -> Iterator[Notice]:
    if sum(len(each.terms) for each in instruments) < len(treatment.terms):
        is_levels = len(instruments) == 1 and not isinstance(instruments[0], Numeric)
        lack = "has fewer levels than" if is_levels else "gives fewer columns than are needed for"
        remedy = f" {_group_the_dose(treatment)}".rstrip()
        yield Notice(
            "few_instrument_levels",
            f'{quoted(instruments)} {lack} "{treatment.name}", so the model is not identified: '
            f"some forms of endogeneity cannot be detected at any sample size.{remedy}",
            "some forms of endogeneity cannot be detected with this instrument",
        )


def _group_the_dose(treatment: Factor) -> str:
    if len(treatment.levels) <= MANY_LEVELS:
        return ""
    return (
        f'Each of the {len(treatment.levels):,} values of "{treatment.name}" is its own level: '
        "if it is a dose, group it into a few levels."
    )


def power_warnings(
    test: RankTest,
    detectable: Sequence[Detectable],
    treatment: Factor,
    spec: ExogeneitySpec,
    remedy: str,
) -> Iterator[Notice]:
    inference = spec.inference
    blind = [f'"{treatment.levels[d.stage.level]}"' for d in detectable if math.isinf(d.bias)]
    if not can_reject(spec):
        yield Notice(
            "few_resamples",
            f"The p-value cannot fall to {1 - inference.level:.3g}, so the test cannot reject: "
            f"{inference.shortfall()}",
            "there are too few resamples for the test to reject",
        )
    elif blind and not test.rejects(spec.tuning.statistic, inference.level):
        where = f" into {listing(blind)}" if len(detectable) > 1 else ""
        yield Notice(
            "no_power",
            f"The test could well miss self-selection{where} that {GROSS_BIAS}, so its failure "
            f"to reject is no evidence against it. {_group_the_dose(treatment) or remedy}",
            f"the test has little or no power against self-selection{where}",
        )
