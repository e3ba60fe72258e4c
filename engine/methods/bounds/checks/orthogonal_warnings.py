"""What makes the orthogonal estimator less trustworthy than its intervals suggest."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ....core.notices import Notice
from ....data.sample import Numeric, Sample
from ....results.wording import counted, number, percent
from ..inputs import term_owners
from ..orthogonal.diagnostics import RARE_IN_ARM, Weighting
from ..orthogonal.fit import OrthogonalFit
from ..report.names import arm_label, contrast
from ..shared.arms import Arm
from .shared_warnings import POOR_OVERLAP, TOO_SMALL, sparse_profile_warning

_SMALL_ARM, _FEW_EVENTS, _EVENTS_PER_TERM = 75, 25, 5
_MAX_RARE, _MAX_CAPPED, _MAX_VARIANCE_SHARE = 0.05, 0.05, 0.25
_MAX_DIFFERENCE = 0.25  # standardised; the hazard models adjust for what is left below it
_PRODUCT_LEVEL, _NEGLIGIBLE_DIFFERENCE = 0.01, 0.05


def orthogonal_warnings(fit: OrthogonalFit, sample: Sample) -> Iterator[Notice]:
    arms = [
        pair
        for comparison, found in zip(fit.comparisons, fit.diagnostics, strict=True)
        for pair in zip(comparison.arms, found.weighting, strict=True)
    ]
    yield from _size_warnings(arms, sample)
    yield from _weight_warnings(arms, fit, sample)
    if sample.covariates:
        yield from _balance_warnings(fit, sample)
    if sparse := dict.fromkeys(name for each in fit.diagnostics for name in each.sparse_profiles):
        yield sparse_profile_warning(list(sparse), "extrapolate from the hazard models")


def _size_warnings(arms: list[tuple[Arm, Weighting]], sample: Sample) -> Iterator[Notice]:
    def adequacy(weighting: Weighting) -> float:
        return min(weighting.effective_size / _SMALL_ARM, weighting.effective_events / _FEW_EVENTS)

    arm, weighting = min(arms, key=lambda pair: adequacy(pair[1]))
    if adequacy(weighting) < 1 - 1e-9:
        yield Notice(
            "small_sample",
            f"The arm {arm_label(sample, arm)} is worth "
            f"{counted(round(weighting.effective_size), 'row')} and "
            f"{counted(round(weighting.effective_events), 'event')} of equal weight. With fewer "
            f"than {_SMALL_ARM} rows or {_FEW_EVENTS} events, intervals and bands tend to be too "
            "narrow.",
            TOO_SMALL,
        )
    n_terms, events = len(sample.covariate_terms), np.bincount(sample.arms.codes[sample.event])
    if events.min() < _EVENTS_PER_TERM * n_terms:
        yield Notice(
            "many_covariates",
            f"The covariates have {counted(n_terms, 'term')}, but one arm has only "
            f"{counted(int(events.min()), 'event')}. The models then shrink their effects so far "
            "that confounding may remain. Use fewer covariates, or merge levels.",
            "there are few events for so many covariates",
        )


def _weight_warnings(
    arms: list[tuple[Arm, Weighting]], fit: OrthogonalFit, sample: Sample
) -> Iterator[Notice]:
    narrower = "Keep to comparable rows with data.where"
    narrower += "." if fit.population == "overlap" else ", or use tuning.population: overlap."
    arm, weighting = max(arms, key=lambda pair: pair[1].rare_share)
    if weighting.rare_share > _MAX_RARE:
        yield Notice(
            "poor_overlap",
            f"The arms overlap poorly: for {percent(weighting.rare_share)} of the population, "
            f"like rows are over {RARE_IN_ARM:g} times rarer where {arm_label(sample, arm)}. Their "
            f"outcomes in that arm rest on the hazard models. {narrower}",
            POOR_OVERLAP,
        )
    arm, weighting = max(arms, key=lambda pair: pair[1].capped_share)
    if weighting.capped_share > _MAX_CAPPED:
        yield Notice(
            "capped_weights",
            f"Where {arm_label(sample, arm)}, rows with {percent(weighting.capped_share)} of the "
            "weight were so unlikely to be in that arm and still followed that their weights were "
            f"capped at {number(weighting.cap)}. The hazard models' errors are then only partly "
            f"corrected. Lower tuning.horizon. {narrower}",
            "some extreme weights were capped",
        )
    share = max(each.largest_variance_share for each in fit.diagnostics)
    if share > _MAX_VARIANCE_SHARE:
        unit = "row" if sample.cluster is None else "cluster"
        yield Notice(
            f"influential_{unit}",
            f"A single {unit} gives {percent(share)} of the variance of a bound on the restricted "
            f"mean, so the estimate and its interval hang on it. Look for a {unit} with extreme "
            "covariates or weight, or lower tuning.horizon.",
            f"one {unit} dominates the estimate",
        )


def _balance_warnings(fit: OrthogonalFit, sample: Sample) -> Iterator[Notice]:
    pairs = list(zip(fit.comparisons, (each.balance for each in fit.diagnostics), strict=True))
    comparison, balance = max(pairs, key=lambda pair: np.abs(pair[1].after).max())
    term = int(np.abs(balance.after).argmax())
    if abs(balance.after[term]) > _MAX_DIFFERENCE:
        quantities = (each.name for each in sample.covariates if isinstance(each, Numeric))
        remedies = ["data.splines"] * (sample.covariate_terms[term] in quantities)
        remedies += ["tuning.population: overlap"] * (fit.population != "overlap")
        yield Notice(
            "imbalance",
            f'After weighting, "{sample.covariate_terms[term]}" still differs by '
            f"{abs(balance.after[term]):.2f} standard deviations for "
            f"{contrast(sample, comparison.arms)}, so the adjustment for it rests on the hazard "
            "models. See the balance table." + f" Try {', or '.join(remedies)}." * bool(remedies),
            "weighting leaves the arms unbalanced",
        )
    products = [
        (balance.product, comparison)
        for comparison, balance in pairs
        if balance.product and abs(balance.product.difference) > _NEGLIGIBLE_DIFFERENCE
    ]
    if not products:
        return
    product, comparison = min(products, key=lambda pair: pair[0].p_value)
    if (p_value := product.p_value * len(pairs)) < _PRODUCT_LEVEL:
        one, other = (sample.covariates[term_owners(sample)[each]].name for each in product.terms)
        yield Notice(
            "omitted_interaction",
            f'After weighting, the product of "{one}" and "{other}" differs by '
            f"{abs(product.difference):.2f} standard deviations for "
            f"{contrast(sample, comparison.arms)} (p = {number(p_value, 2)}, allowing for the "
            "number of pairs). No model includes it, so if it also predicts the event the estimate "
            f"is confounded. Add it under data:  interactions: [[{one}, {other}]]",
            f"an interaction of {one} and {other} may confound the result",
        )
