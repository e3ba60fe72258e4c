"""The adjusted test in words."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import compress

import numpy as np
import pandas as pd

from .....specs.methods.exogeneity import ExogeneitySpec
from ....data.sample import Numeric
from ....results.references import COX
from ....results.result import Display
from ....results.wording import counted, in_words, interval, listing, percent
from ..adjusted.diagnostics import Diagnostics
from ..adjusted.inference import Fit
from ..shared.power import weakest
from . import text
from .labels import TEST_NAMES, AdjustedLabels

REFERENCES = (
    text.CITATION,
    COX,
    "Lin, D. Y., Wei, L. J. and Ying, Z. (1993). Checking the Cox model with cumulative sums of "
    "martingale-based residuals. Biometrika 80, 557-572.",
)
_MOST_TERMS = 8  # shown to people


def assumptions(labels: AdjustedLabels) -> tuple[str, ...]:
    return (
        text.valid_instrument(labels.instruments, labels.treatment),
        text.NO_REORDERING,
        "Within each treatment level, either the instrument's mean is linear in the covariate "
        "terms, or the hazard is proportional in them. One of the two suffices.",
        "Given covariates and treatment, censoring is unrelated to the duration. If it depends on "
        "the instrument, it is the hazard model that must hold.",
        text.FOLLOW_UP,
    )


def displays(
    fit: Fit, labels: AdjustedLabels, diagnostics: Diagnostics, spec: ExogeneitySpec
) -> tuple[Display, ...]:
    treatment, inference = labels.treatment, spec.inference
    used = list(compress(treatment.levels, fit.is_used))
    footnote = (
        f"{counted(inference.resamples, 'simulated draw')}, seed {inference.seed}. Treatment and "
        f"covariates leave {percent(fit.variance_left)} of the instrument's variance to test with"
    )
    if len(used) < len(treatment.levels):
        footnote += f", all of it where {treatment.name} = {listing(used)}"
    instrument = labels.instruments[0].name if len(labels.instruments) == 1 else "any instrument"
    log_ranks = {
        f"{treatment.name}, unadjusted (naive)": diagnostics.treatment,
        f"{instrument}, unadjusted": diagnostics.instrument,
    }
    stage = weakest(diagnostics.first_stages)
    return (
        text.main_display(fit.test, treatment, spec.tuning.statistic, f"{footnote}."),
        _hazard_ratios(fit, labels, inference.level),
        text.checks_display(instrument, treatment, stage, diagnostics.censoring, log_ranks),
    )


def _hazard_ratios(fit: Fit, labels: AdjustedLabels, level: float) -> Display:
    ratios = fit.hazard_ratios
    with np.errstate(over="ignore"):
        estimate, low, high = np.exp([ratios.estimate, ratios.conf_low, ratios.conf_high])
    table = pd.DataFrame(
        {
            "Instrument": labels.term_labels,
            "Hazard ratio": estimate,
            f"{percent(level)} interval": list(map(interval, low, high)),
        }
    )
    footnote = "It is 1 under exogeneity. A one-step estimate, which understates ratios far from 1."
    if len(table) > _MOST_TERMS:
        footnote += f" The table instrument_effects has all {len(table)} terms."
    title = "The instrument's hazard ratio, given treatment and covariates"
    return Display(title, table.head(_MOST_TERMS), footnote)


def methods(fit: Fit, labels: AdjustedLabels, spec: ExogeneitySpec) -> tuple[str, ...]:
    instruments = in_words(
        [
            each.label + " (as normal scores)" * isinstance(each, Numeric)
            for each in labels.instruments
        ]
    )
    terms = "the covariate terms" if labels.covariate_of else "a constant alone"
    if labels.splined:
        terms += f", with natural cubic splines of {in_words(labels.splined)}"
    law = "Student" if spec.data.cluster else "Gaussian"
    summed = ", summed within clusters" if spec.data.cluster else ""
    return (
        f"We tested the exogeneity of {labels.treatment.label}, instrumented by {instruments}, "
        "through the null hypothesis of Crommen, Florens and Van Keilegom: that ranks of the "
        "duration given treatment and covariates are independent of the instrument.",
        "In place of their exact cells, we fitted within each treatment level a linear regression "
        "of the instrument and a lightly penalised Cox (1972) regression of the duration, with "
        f"Breslow ties, on {terms}.",
        *_rows_used(fit, labels, spec),
        "The products of instrument residuals and martingale residuals were cumulated, in the "
        f"manner of Lin, Wei and Ying (1993), up to {counted(fit.cuts.size, 'cut')} of the rank, "
        f"the last at {fit.cuts[-1]:g}.",
        f"The p-value of the {TEST_NAMES[spec.tuning.statistic]} statistic came from "
        f"{spec.inference.resamples:,} {law} draws with the covariance of the estimated influence "
        f"function{summed}. The level of this adjusted test rests on simulation, not on the theory "
        "of the original test.",
        text.power_method("found by shifting such draws"),
    )


def _rows_used(fit: Fit, labels: AdjustedLabels, spec: ExogeneitySpec) -> Iterator[str]:
    if spec.data.weights:
        yield "Both regressions and all sums used the sampling weights."
    if idle := list(compress(labels.treatment.level_labels, np.logical_not(fit.is_used))):
        yield (
            "Treatment levels with no event or no variation in the instrument add nothing to the "
            f"statistic; here that applied to {in_words(idle)}."
        )
