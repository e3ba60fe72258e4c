"""The test in cells in words."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import pandas as pd

from .....specs.methods.exogeneity import ExogeneitySpec
from ....results.references import RIVEST_WELLS
from ....results.result import Display, Notice
from ....results.wording import counted, in_words, number, p_value_text
from ..cells.diagnostics import Diagnostics
from ..cells.inference import Fit
from ..shared.outcome import TESTS
from ..shared.power import Detectable, weakest
from . import text
from .labels import TEST_NAMES, CellLabels

_SCHEME_NAMES = {"permutation": "permutation", "a": "type A resample", "b": "type B resample"}


def summary(
    fit: Fit, labels: CellLabels, detectable: Sequence[Detectable], spec: ExogeneitySpec
) -> tuple[str, ...]:
    finding = text.finding(fit.test, detectable, labels.treatment, spec)
    if not fit.sensitivity:
        return (finding,)
    decides, tests = spec.tuning.statistic, fit.sensitivity.values()
    verdicts = {each.rejects(decides, spec.inference.level) for each in (fit.test, *tests)}
    return (
        finding,
        f"The verdict {'holds' if len(verdicts) == 1 else 'can change'} under dependent censoring "
        f"with tau {_span(fit.sensitivity)} (p {_span(each.p_value(decides) for each in tests)}).",
    )


def _span(values: Iterable[float]) -> str:
    ordered = sorted(values)
    low, high = ordered[0], ordered[-1]
    return f"= {low:.3g}" if low == high else f"from {low:.3g} to {high:.3g}"


def advice(warnings: Iterable[Notice], spec: ExogeneitySpec) -> str:
    is_strained = any(each.code in ("binned_covariates", "small_cells") for each in warnings)
    if not is_strained or not spec.data.covariates or spec.tuning.variant == "paper":
        return ""
    return "With many or continuous covariates  tuning.estimator: adjusted  has more power."


def assumptions(labels: CellLabels) -> tuple[str, ...]:
    return (
        text.valid_instrument((labels.instrument,), labels.treatment),
        text.NO_REORDERING,
        "Given covariates and treatment, censoring is unrelated to the instrument. It is also "
        "unrelated to the duration, except in the table by tau.",
        text.FOLLOW_UP,
    )


def displays(
    fit: Fit, labels: CellLabels, diagnostics: Diagnostics, spec: ExogeneitySpec
) -> tuple[Display, ...]:
    tuning, inference = spec.tuning, spec.inference
    footnote = (
        f"{counted(inference.resamples, _SCHEME_NAMES[tuning.scheme])}, "
        f"{tuning.reference} reference, {tuning.weights} weights, seed {inference.seed}."
    )
    main = text.main_display(fit.test, labels.treatment, tuning.statistic, footnote)
    if not spec.copula:
        return main, _checks(labels, diagnostics)
    by_tau = pd.DataFrame(
        [
            (f"{tau:.3g}", *map(p_value_text, each.p_values))
            for tau, each in fit.sensitivity.items()
        ],
        columns=["Kendall's tau", *(TEST_NAMES[test] for test in TESTS)],
    )
    title = f"p-values if censoring depends on the duration ({spec.copula.family} copula)"
    return main, Display(title, by_tau), _checks(labels, diagnostics)


def _checks(labels: CellLabels, diagnostics: Diagnostics) -> Display:
    instrument, treatment = labels.instrument.name, labels.treatment.name
    log_ranks = {
        f"{treatment}, unadjusted (naive)": diagnostics.treatment,
        f"{instrument}, unadjusted": diagnostics.instrument,
    }
    if (n_profiles := len(labels.profiles)) > 1:
        log_ranks[f"{instrument}, within {n_profiles:,} profiles"] = diagnostics.intention_to_treat
    tau = f" Their Kendall's tau-b is {number(diagnostics.kendall_tau)}."
    stage = weakest(diagnostics.first_stages)
    return text.checks_display(
        instrument, labels.treatment, stage, diagnostics.censoring, log_ranks, tau
    )


def methods(fit: Fit, labels: CellLabels, spec: ExogeneitySpec) -> tuple[str, ...]:
    tuning = spec.tuning
    strata = "treatment level"
    if len(labels.profiles) > 1:
        strata += f" and each of {len(labels.profiles):,} covariate profiles"
    if labels.binned:
        names = in_words(labels.binned)
        strata += f", with {names} cut into at most {tuning.bins} bins of equal counts"
    reference = "all ranks pooled" if tuning.reference == "pooled" else "that of its own strata"
    resamples = counted(spec.inference.resamples, _SCHEME_NAMES[tuning.scheme])
    sentences = [
        f"We tested the exogeneity of {labels.treatment.label}, instrumented by "
        f"{labels.instrument.label}, with the rank test of Crommen, Florens and Van Keilegom.",
        f"Ranks came from Kaplan-Meier curves within each {strata}.",
        f"Their distribution up to {tuning.v_max:g} in each group of covariates and instrument was "
        f"compared with {reference} by the {TEST_NAMES[tuning.statistic]} statistic"
        + f", with {tuning.weights} weights" * (tuning.statistic == "cvm")
        + f"; its p-value came from {resamples} within strata.",
    ]
    if spec.copula:
        sentences.append(
            "The test was repeated with copula-graphic curves (Rivest and Wells 2001) under a "
            f"{spec.copula.family.title()} copula with Kendall's tau {_span(fit.sensitivity)}."
        )
    if not fit.test.rejects(tuning.statistic, spec.inference.level):
        sentences.append(text.power_method("simulated in the same cells"))
    return tuple(sentences)


def references(spec: ExogeneitySpec) -> tuple[str, ...]:
    return (text.CITATION, RIVEST_WELLS) if spec.copula else (text.CITATION,)
