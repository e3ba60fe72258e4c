"""The forest plot of both estimators."""

from __future__ import annotations

from collections.abc import Mapping

from ....data.sample import Factor, Sample, Variable
from ....results.figures import Figure, Intervals, Panel, Rule
from ....results.wording import percent
from ..inputs import treatment_of
from ..shared.estimates import Estimates
from .tables import hazard_ratio
from .text import MAX_SHOWN_TERMS, plain_covariates

RATIO_AXIS = "Hazard ratio (log scale)"
CAUSAL, NAIVE = "Causal (IV)", "Naive Cox"


def forest(
    sample: Sample,
    fits: Mapping[str, Estimates],
    level: float,
    sets: Intervals | None = None,
    remark: str = "",
) -> Figure:
    """Covariates get their own panel, since their units can dwarf the treatment's effect."""
    treatment = treatment_of(sample)
    effects = dict(enumerate(effect_labels(treatment)))
    slopes = plain_covariates(sample)

    def layers(rows: Mapping[int, str], n_fits: int) -> list[Intervals]:
        found = []
        for series, (label, fit) in enumerate(list(fits.items())[:n_fits]):
            estimate, low, high = hazard_ratio([fit.values, *fit.limits(level)])[:, list(rows)]
            if fit.is_found:
                found.append(Intervals(tuple(rows.values()), estimate, low, high, label, series))
        return found

    title = "Per unit"
    if isinstance(treatment, Factor):
        title = f"Against {treatment.level_labels[0]}"
    shown = {title: [*filter(None, [sets]), *layers(effects, len(fits))]}
    caption = (
        f"Hazard ratios with {percent(level)} intervals, from the instrumental-variable fit and "
        f"from a Cox fit that ignores who chose the treatment.{remark}"
    )
    if 0 < len(slopes) <= MAX_SHOWN_TERMS:
        shown["Covariates, per unit"] = layers(slopes, 2)
    if len(slopes) > MAX_SHOWN_TERMS or sample.expansion.splines:
        caption += " The table of coefficients has the covariate terms that are not shown."
    panels = (
        Panel(RATIO_AXIS, "", (Rule("x", 1.0), *each), heading, log_x=True)
        for heading, each in shown.items()
    )
    return Figure("hazard_ratios", caption, tuple(panels))


def effect_labels(treatment: Variable) -> tuple[str, ...]:
    return treatment.level_labels[1:] if isinstance(treatment, Factor) else treatment.term_labels
