"""A methods paragraph for a journal: what this run did, and the works that it cites."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from ....data.sample import Sample
from ....results.references import IMBENS_MANSKI, RIVEST_WELLS
from ....results.wording import counted, in_words, percent
from ..kernel.fit import KernelFit
from ..orthogonal.fit import OrthogonalFit
from ..shared.fit import BoundsFit
from .names import arm_label, dependent_censoring, plain, tau_phrase, up_to

XU = (
    "Xu, Q. (2022). Sensitivity analysis for treatment effects with endogenously censored "
    "duration outcome. Working paper."
)
_WORKS = {
    "Xu (2022)": XU,
    "Rivest and Wells (2001)": RIVEST_WELLS,
    "Imbens and Manski (2004)": IMBENS_MANSKI,
}
_POPULATIONS = {
    "all": "over the whole sample",
    "treated": "over the rows of each treated arm",
    "overlap": "with overlap weights, which favour rows that could have been in any arm",
}


def methods(fit: KernelFit | OrthogonalFit, sample: Sample) -> tuple[str, ...]:
    plan = fit.plan
    treated = in_words([arm_label(sample, arm) for arm in fit.arms[1:]])
    given = ", given the covariates" * bool(sample.covariates)
    target = (
        f"Following Xu (2022), we bounded the effect of {treated}, against "
        f"{arm_label(sample, fit.arms[0])}, on the restricted mean survival time "
        f"{up_to(plan.horizon, sample)}, assuming that event and "
        f"{dependent_censoring(sample)} times follow a {plan.family.title()} copula with Kendall's "
        f"tau {tau_phrase(plan.assumed)} in each arm{given}."
    )
    own = _kernel(fit, sample) if isinstance(fit, KernelFit) else _orthogonal(fit, sample)
    return (target, *own, *_inference(fit))


def references(sentences: Sequence[str]) -> tuple[str, ...]:
    return tuple(work for cited, work in _WORKS.items() if any(cited in s for s in sentences))


def _kernel(fit: KernelFit, sample: Sample) -> Iterator[str]:
    curves = "Survival was estimated by the copula-graphic estimator of Rivest and Wells (2001)"
    index = fit.adjustments[0].index
    if not sample.covariates:
        yield f"{curves} in each arm."
    elif index is None:
        yield f"{curves} in each arm and cell of the covariates, and averaged over the cells."
    else:
        along = f"{'a fitted' if index.turns.size else 'a fixed'} linear index of the covariates"
        along = along if len(sample.covariate_terms) > 1 else "the covariate"
        bandwidths = " and ".join(plain(each.bandwidth) for each in fit.adjustments)
        yield (
            f"{curves} in each arm, with Epanechnikov weights along {along} (bandwidths of "
            f"{bandwidths} standard deviations), and averaged over all rows."
        )
    if "truncated_mean" in fit.plan.effects:
        yield "The paper's truncated mean was estimated as well."


def _orthogonal(fit: OrthogonalFit, sample: Sample) -> Iterator[str]:
    if sample.administrative is not None:
        yield "Administrative censoring was taken as independent."
    if sample.covariates:
        yield from _working_models(fit, sample)
    else:
        yield "Survival was estimated by the copula-graphic estimator of Rivest and Wells (2001)."
    if fit.is_binned:
        yield f"Times were grouped into {counted(fit.n_steps, 'step')}."
    if sample.weights is not None:
        yield "All estimates use the sampling weights."


def _working_models(fit: OrthogonalFit, sample: Sample) -> Iterator[str]:
    causes = "event and censoring"
    if sample.administrative is not None:
        causes = "event, drop-out and administrative censoring"
    bends = (
        " Other continuous covariates had"
        if sample.expansion.splines
        else " Continuous covariates had"
    )
    yield (
        "In place of that paper's kernel estimator, we fitted ridge-penalised Cox models of "
        f"{causes}, and a ridge-penalised {'multinomial ' * (len(fit.arms) > 2)}logistic model of "
        "treatment."
        + f"{bends} a restricted cubic term."
        * (fit.n_columns > len(sample.covariate_terms))
    )
    capped = max(arm.capped_share for each in fit.diagnostics for arm in each.weighting)
    yield (
        "The models' copula-graphic curves, in the form of Rivest and Wells (2001), were corrected "
        "by their inverse-probability-weighted influence function and averaged "
        f"{_POPULATIONS[fit.population]}."
        + f" Weights were capped in rows that held up to {percent(capped)} of an arm's weight."
        * (capped > 0)
    )
    if len(fit.comparisons[0].profiles) > 1:
        yield "Effects at covariate profiles come from each arm's own Cox models, uncorrected."


def _inference(fit: BoundsFit) -> Iterator[str]:
    plan = fit.plan
    clustered = (
        ""
        if math.isinf(plan.df)
        else (f", summed within {plan.df + 1:,.0f} clusters, with Student's critical values")
    )
    inflated = ""
    if isinstance(fit, OrthogonalFit) and fit.freedom:
        inflated = f", inflated for the models' {fit.freedom:.1f} effective coefficients"
    width = "of constant width" if plan.bands == "constant" else "studentised"
    yield (
        f"Standard errors come from influence functions{inflated}{clustered}. We report the "
        f"{percent(plan.level)} intervals of Imbens and Manski (2004); uniform bands ({width}) and "
        f"tests use {plan.resamples:,} draws of {plan.multipliers.title()} multipliers."
    )
    first = fit.comparisons[0].overall.sensitivity.taus[0]
    yield (
        f"The breakdown tau is the top of the narrowest range from {plain(first)} for which the "
        "bounds include 0."
    )
