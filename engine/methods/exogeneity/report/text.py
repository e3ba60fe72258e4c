"""The sentences and console tables that both exogeneity tests have."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import pandas as pd

from .....specs.methods.exogeneity import ExogeneitySpec
from ....core.log_rank import ChiSquare
from ....data.sample import Factor, Variable
from ....results.result import Display
from ....results.wording import listing, p_value_text, percent
from ..shared.outcome import TESTS, RankTest
from ..shared.power import LARGEST_BIAS, POWER, Detectable, FirstStage
from .labels import TEST_NAMES, quoted

CITATION = (
    "Crommen, G., Florens, J.-P. and Van Keilegom, I. "
    "Tests of exogeneity in duration models with censored data."
)
NO_REORDERING = (
    "Treatment does not reorder people: each keeps the same rank among durations under every "
    "treatment."
)
FOLLOW_UP = "Nothing is tested above the largest rank that follow-up reaches."
GROSS_BIAS = f"biases the naive hazard ratio {math.exp(LARGEST_BIAS):g}-fold"


def finding(
    test: RankTest, detectable: Sequence[Detectable], treatment: Factor, spec: ExogeneitySpec
) -> str:
    decides, level = spec.tuning.statistic, spec.inference.level
    subject = f'Exogeneity of "{treatment.name}"'
    evidence = (
        f"at the {percent(round(1 - level, 12))} level "
        f"({TEST_NAMES[decides]} p = {test.p_value(decides):.3g})"
    )
    if test.rejects(decides, level):
        return (
            f"{subject} is rejected {evidence}: comparing its levels directly is likely to give "
            "a biased effect."
        )
    return f"{subject} is not rejected {evidence}. {_reach(detectable, treatment)}"


def _reach(detectable: Sequence[Detectable], treatment: Factor) -> str:
    seen = [each for each in detectable if math.isfinite(each.bias)]
    if not seen:
        return (
            "That is no evidence of exogeneity: the test could well have missed self-selection "
            f"that {GROSS_BIAS}."
        )
    factors = listing(
        _factor(each.bias)
        + (f' for "{treatment.levels[each.stage.level]}"' if len(detectable) > 1 else "")
        for each in seen
    )
    return (
        f"The test had {percent(POWER)} power against self-selection that biases the naive hazard "
        f"ratio by a factor of about {factors}; a smaller bias could well be missed."
    )


def _factor(bias: float) -> str:
    return f"{math.exp(bias):.{2 if bias < 0.25 else 1}f}"


def valid_instrument(instruments: tuple[Variable, ...], treatment: Factor) -> str:
    return (
        f"{quoted(instruments)} is as good as random given the covariates and acts on the duration "
        f'only through "{treatment.name}"; an invalid instrument also leads to rejection.'
    )


def main_display(test: RankTest, treatment: Factor, decides: str, footnote: str) -> Display:
    table = {
        "Test": [TEST_NAMES[name] + " (decides)" * (name == decides) for name in TESTS],
        "Statistic": test.observed,
        "p-value": list(map(p_value_text, test.p_values)),
    }
    return Display(f'Is "{treatment.name}" exogenous?', pd.DataFrame(table), footnote)


def checks_display(
    instrument: str,
    treatment: Factor,
    stage: FirstStage,
    censoring: ChiSquare,
    log_ranks: Mapping[str, ChiSquare],
    footnote: str = "",
) -> Display:
    strength = ChiSquare(stage.chi_square, stage.df)
    is_of_one_level = len(treatment.levels) > 2
    moved = treatment.name + f" = {treatment.levels[stage.level]}" * is_of_one_level
    footnote += " The first line is for the level that is moved least." * is_of_one_level
    questions = [
        (f"Does {instrument} move {moved}?", strength, stage.p_value),
        (f"Does censoring differ by {instrument}?", censoring, censoring.p_value),
        *((f"Log-rank by {name}", test, test.p_value) for name, test in log_ranks.items()),
    ]
    rows = [(name, test.statistic, test.df, p_value_text(p)) for name, test, p in questions]
    return Display(
        "Checks and simple comparisons",
        pd.DataFrame(rows, columns=["Question", "Chi-square", "df", "p-value"]),
        f"The first two lines allow for any covariates. A comparison by {treatment.name} is causal "
        f"only if it is exogenous; one by {instrument} is the intention to treat.{footnote}",
    )


def power_method(how: str) -> str:
    return (
        f"Power was {how}, against self-selection that shifts the log hazard in proportion to the "
        "residual of a linear first stage, and is stated as the bias of the naive hazard ratio "
        f"that would be detected {percent(POWER)} of the time."
    )
