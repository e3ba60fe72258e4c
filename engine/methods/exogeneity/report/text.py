"""The exogeneity test in words."""

from __future__ import annotations

import pandas as pd

from .....specs.methods.exogeneity import ExogeneitySpec
from ....results.result import Display
from ....results.wording import counted, number, p_value_text, percent
from ..cells.diagnostics import Diagnostics
from ..cells.inference import Fit
from ..cells.statistic import TESTS
from .labels import CellLabels

TEST_NAMES = {"ks": "Kolmogorov-Smirnov", "cvm": "Cramér-von Mises"}
_SCHEME_NAMES = {"permutation": "permutation", "a": "type A resample", "b": "type B resample"}


def summary(fit: Fit, labels: CellLabels, spec: ExogeneitySpec) -> tuple[str, ...]:
    treatment, test = labels.treatment.name, spec.tuning.statistic
    size = round(1 - spec.inference.level, 12)
    p_value = fit.test.p_value(test)
    evidence = f"at the {percent(size)} level ({TEST_NAMES[test]} p = {p_value:.3g})"
    if p_value <= size:
        finding = (
            f'Exogeneity of "{treatment}" is rejected {evidence}: comparing its levels directly '
            "is likely to give a biased effect."
        )
    else:
        finding = (
            f'Exogeneity of "{treatment}" is not rejected {evidence}. That does not prove it: '
            "the test can miss mild self-selection."
        )
    if not fit.sensitivity:
        return (finding,)
    p_values = [each.p_value(test) for each in fit.sensitivity]
    verdict = "holds" if all((p <= size) == (p_value <= size) for p in p_values) else "can change"
    taus = _span(fit.sensitivity[0].tau, fit.sensitivity[-1].tau)
    return (
        finding,
        f"The verdict {verdict} under dependent censoring with tau {taus} "
        f"(p {_span(min(p_values), max(p_values))}).",
    )


def _span(low: float, high: float) -> str:
    return f"= {low:.3g}" if low == high else f"from {low:.3g} to {high:.3g}"


def assumptions(labels: CellLabels) -> tuple[str, ...]:
    instrument, treatment = labels.instrument.name, labels.treatment.name
    return (
        f'"{instrument}" is as good as random given the covariates and acts on the duration only '
        f'through "{treatment}"; an invalid instrument also leads to rejection.',
        "Treatment does not reorder people: each keeps the same rank among durations under every "
        "treatment.",
        "Given covariates and treatment, censoring is unrelated to the instrument. It is also "
        "unrelated to the duration, except in the table by tau.",
        "Nothing is tested above the largest rank that follow-up reaches.",
    )


def displays(
    fit: Fit, labels: CellLabels, diagnostics: Diagnostics, spec: ExogeneitySpec
) -> tuple[Display, ...]:
    tuning = spec.tuning
    main = Display(
        f'Is "{labels.treatment.name}" exogenous?',
        pd.DataFrame(
            {
                "Test": [TEST_NAMES[t] + (" (decides)" * (t == tuning.statistic)) for t in TESTS],
                "Statistic": fit.test.observed,
                "p-value": list(map(p_value_text, fit.test.p_values)),
            }
        ),
        f"{counted(spec.inference.resamples, _SCHEME_NAMES[tuning.scheme])}, "
        f"{tuning.reference} reference, {tuning.weights} weights, seed {spec.inference.seed}.",
    )
    if not spec.copula:
        return main, _checks(labels, diagnostics)
    by_tau = pd.DataFrame(
        [(f"{each.tau:.3g}", *map(p_value_text, each.p_values)) for each in fit.sensitivity],
        columns=["Kendall's tau", *(TEST_NAMES[test] for test in TESTS)],
    )
    title = f"p-values if censoring depends on the duration ({spec.copula.family} copula)"
    return main, Display(title, by_tau), _checks(labels, diagnostics)


def _checks(labels: CellLabels, diagnostics: Diagnostics) -> Display:
    instrument, treatment = labels.instrument.name, labels.treatment.name
    tests = {
        f"Does {instrument} move {treatment}?": diagnostics.strength,
        f"Does censoring differ by {instrument}?": diagnostics.censoring,
        f"Log-rank by {treatment} (naive)": diagnostics.treatment,
        f"Log-rank by {instrument} (intention to treat)": diagnostics.intention_to_treat,
    }
    rows = [
        (name, test.statistic, test.df, p_value_text(test.p_value)) for name, test in tests.items()
    ]
    return Display(
        "Checks and simple comparisons",
        pd.DataFrame(rows, columns=["Question", "Chi-square", "df", "p-value"]),
        f"Kendall's tau-b of {instrument} and {treatment} is {number(diagnostics.kendall_tau)}. "
        "The naive comparison is causal only if treatment is exogenous.",
    )
