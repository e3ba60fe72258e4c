"""The sentences and small tables that both estimators show."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pandas as pd

from ....core.arrays import Flags
from ....data.sample import Factor, Sample, Variable
from ....results.result import Display
from ....results.wording import in_words, interval, listing, number, p_value_text, percent
from ..inputs import cell_counts, treatment_of
from ..shared.estimates import Estimates
from .tables import hazard_ratio

CITATION = (
    "Tedesco, L., Beyhum, J. and Van Keilegom, I. Instrumental variable estimation of the "
    "proportional hazards model by presmoothing."
)
SWITCH = "tuning.estimator: moments"
INDEPENDENT_CENSORING = (
    "Censoring is independent of the duration, given the treatment, the instrument and any "
    "covariates."
)
MAX_SHOWN_TERMS, _MAX_SHOWN_LEVELS = 12, 4  # more would not fit on a screen


def quoted(variables: Iterable[Variable]) -> str:
    return listing(f'"{each.name}"' for each in variables)


def named_levels(factor: Factor, chosen: Flags) -> str:
    """Write the chosen levels as ``"arm" = a, b``, or nothing if there are none."""
    levels = listing(factor.levels[int(code)] for code in np.flatnonzero(chosen))
    return f'"{factor.name}" = {levels}' if chosen.any() else ""


def contrasts(treatment: Variable) -> tuple[list[str], str]:
    """Return the phrase that follows each hazard ratio, and the one that follows them all."""
    if not isinstance(treatment, Factor):
        return [f"per unit of {treatment.label}"], ""
    reference, *others = (f"{treatment.label} = {level}" for level in treatment.levels)
    return [f"for {each}" for each in others], f", against {reference}"


def plain_covariates(sample: Sample) -> dict[int, str]:
    """Label the covariate terms by their place in a fit. A spline has no ratio per unit."""
    terms, parents, labels = sample.covariate_terms, sample.expansion.parents, sample.term_labels
    first, bent = len(treatment_of(sample).terms), {(at,) for at, _ in sample.expansion.splines}
    made_of = [(at,) for at in range(len(terms) - len(parents))] + parents
    return {first + at: labels[term] for at, term in enumerate(terms) if made_of[at] not in bent}


def intervals(fit: Estimates, level: float) -> list[str]:
    return list(map(interval, *map(hazard_ratio, fit.limits(level))))


def finding(treatment: Variable, iv: Estimates, level: float) -> str:
    phrases, against = contrasts(treatment)
    effects = [
        f"{number(ratio)} {phrase}" + ("" if iv.note else f" ({percent(level)} interval {limits})")
        for ratio, limits, phrase in zip(
            hazard_ratio(iv.values), intervals(iv, level), phrases, strict=False
        )
    ]
    note = f" ({iv.note})" if iv.note else ""
    return f"The causal hazard ratio is {in_words(effects)}{against}{note}."


def naive_finding(treatment: Variable, naive: Estimates) -> str:
    ratios = [number(each) for each in hazard_ratio(naive.values[: len(treatment.terms)])]
    return f"A Cox fit that ignores who chose the treatment gives {in_words(ratios)}."


def assumptions(sample: Sample, censoring: str) -> tuple[str, ...]:
    """Return what the estimate rests on; the data cannot confirm the first."""
    given = " given the covariates" if sample.covariates else ""
    subject = "Each instrument" if len(sample.instruments) > 1 else "The instrument"
    names = quoted(sample.instruments)
    return (
        f"{subject} {f'({names})' if len(sample.instruments) > 1 else names} is as good as "
        f'random{given} and affects the duration only through "{treatment_of(sample).name}", and '
        "each person keeps the same rank among the durations under every treatment.",
        "Hazards are proportional: the treatment and each covariate multiply the hazard by a "
        "constant, the same for everyone and at all times.",
        censoring,
        "The treatment is fixed at the start of follow-up, and any covariates are exogenous.",
    )


def hazard_ratios(
    sample: Sample, fits: Iterable[tuple[str, Estimates, int]], level: float, footnote: str
) -> Display:
    """Show the first few terms of each named fit."""
    rows, labels = [], sample.term_labels
    for name, fit, n_shown in fits:
        names = [name] + [""] * (len(fit.terms) - 1)
        cells = (hazard_ratio(fit.values), intervals(fit, level), map(p_value_text, fit.p_values))
        terms = (labels[term] for term in fit.terms[:n_shown])
        rows += list(zip(names, terms, *cells, strict=False))
    headings = ["Fit", "Term", "Hazard ratio", f"{percent(level)} interval", "p-value"]
    table = pd.DataFrame(rows, columns=headings)
    return Display("Hazard ratios", table, f"Above 1, the event comes sooner. {footnote}")


def take_up(sample: Sample, instrument: Factor, footnote: str) -> Display:
    treatment, (n_rows, _) = sample.arms, cell_counts(sample, instrument)
    counts = n_rows[:_MAX_SHOWN_LEVELS, :MAX_SHOWN_TERMS]
    columns = {
        f"Took {level}": [f"{count:,}" for count in row]
        for level, row in zip(treatment.levels, counts, strict=False)
    }
    if counts.size < n_rows.size:
        footnote += " The table first_stage has the levels that are not shown."
    table = pd.DataFrame({instrument.label: instrument.levels[:MAX_SHOWN_TERMS], **columns})
    return Display(f"Rows by {instrument.label} and {treatment.label}", table, footnote.strip())


def model_sentence(sample: Sample) -> str:
    """Open a methods paragraph."""
    instruments = in_words([each.label for each in sample.instruments])
    return (
        f"We estimated the causal hazard ratio of {treatment_of(sample).label}, instrumented by "
        f"{instruments}, in the proportional hazards model (Cox 1972) with rank invariance of "
        "Tedesco, Beyhum and Van Keilegom."
    )
