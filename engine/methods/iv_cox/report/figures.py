"""The forest plot of both estimators."""

from __future__ import annotations

from collections.abc import Mapping

from ....data.sample import Factor, Sample
from ....results.figures import Figure, Intervals, Panel, Rule
from ....results.wording import percent
from ..inputs import treatment_of
from ..shared.estimates import Estimates
from .tables import hazard_ratio
from .text import MAX_SHOWN_TERMS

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
    treatment, labels = treatment_of(sample), sample.term_labels
    n_effects = len(treatment.terms)

    def layers(part: slice, n_fits: int) -> list[Intervals]:
        return [
            Intervals(
                tuple(labels[term] for term in fit.terms[part]),
                hazard_ratio(fit.values[part]),
                hazard_ratio(fit.limits(level)[0][part]),
                hazard_ratio(fit.limits(level)[1][part]),
                label,
                series,
            )
            for series, (label, fit) in enumerate(list(fits.items())[:n_fits])
            if fit.is_found
        ]

    title = "Per unit"
    if isinstance(treatment, Factor):
        title = f"Against {treatment.level_labels[0]}"
    shown = {title: [*filter(None, [sets]), *layers(slice(n_effects), len(fits))]}
    caption = (
        f"Hazard ratios with {percent(level)} intervals, from the instrumental-variable fit and "
        f"from a Cox fit that ignores who chose the treatment.{remark}"
    )
    if len(sample.covariate_terms) > MAX_SHOWN_TERMS:
        caption += " The covariates' own ratios are in the table of coefficients."
    elif sample.covariates:
        shown["Covariates, per unit"] = layers(slice(n_effects, None), 2)
    panels = (
        Panel(RATIO_AXIS, "", (Rule("x", 1.0), *each), heading, log_x=True)
        for heading, each in shown.items()
    )
    return Figure("hazard_ratios", caption, tuple(panels))
