"""Sentences for a paper's methods section, on what this run did."""

from __future__ import annotations

from collections.abc import Iterator

from .....specs.methods.dynamic_iv import DynamicIvSpec
from ....data.sample import Sample
from ....results.wording import counted, number, percent
from ..inputs import subjects_of
from ..minimum_distance.estimator import TimingEffects
from .presentation import FAMILY_NAMES, moment

CITATION = (
    "Beyhum, J., Centorrino, S., Florens, J.-P. and Van Keilegom, I. (2022). Instrumental "
    "variable estimation of dynamic treatment effects on a survival outcome."
)
_HANSEN = (
    "Hansen, L. P. (1982). Large sample properties of generalized method of moments estimators. "
    "Econometrica 50, 1029-1054."
)
_HESTERBERG = (
    "Hesterberg, T. C. (2015). What teachers should know about the bootstrap: resampling in the "
    "undergraduate statistics curriculum. The American Statistician 69, 371-386."
)
_STOCK_WRIGHT = (
    "Stock, J. H. and Wright, J. H. (2000). GMM with weak identification. Econometrica 68, "
    "1055-1096."
)


def methods(sample: Sample, spec: DynamicIvSpec, found: TimingEffects) -> tuple[str, ...]:
    return (
        *_model(sample, spec, found),
        *_criterion(sample, spec, found),
        *_inference(spec, found),
    )


def references(spec: DynamicIvSpec, found: TimingEffects) -> tuple[str, ...]:
    cited = {
        CITATION: True,
        _HANSEN: found.diagnostics.fit.df,
        _HESTERBERG: spec.data.cluster and spec.inference.resamples,
        _STOCK_WRIGHT: found.robust,
    }
    return tuple(work for work, is_cited in cited.items() if is_cited)


def _model(sample: Sample, spec: DynamicIvSpec, found: TimingEffects) -> Iterator[str]:
    tuning = spec.tuning
    yield (
        "We estimated the effect of the time at which treatment starts with the instrumental "
        "variable model of Beyhum, Centorrino, Florens and Van Keilegom (2022), with "
        f"{sample.instruments[0].label} as the instrument."
    )
    form = FAMILY_NAMES[tuning.family]
    if tuning.cuts:
        form += f" (cut at {', '.join(map(moment, tuning.cuts))})"
    if tuning.common_shape:
        form += ", with a constant ratio" if tuning.cuts else ", with a common shape"
    yield f"The hazards before and after the start of treatment were {form}."
    if sample.covariates:
        yield "Covariates multiplied both hazards, and effects refer to the means of their terms."
    if not sample.time.all():
        yield f"Times of 0 were set to {number(float(subjects_of(sample).time.min()))}."
    yield (
        "The effect is the difference from never treating in the mean duration restricted to "
        f"{moment(found.targets.horizon)} ({sample.time_label}); the naive comparison is maximum "
        "likelihood in the same family."
    )


def _criterion(sample: Sample, spec: DynamicIvSpec, found: TimingEffects) -> Iterator[str]:
    tuning, grid = spec.tuning, found.fit.grid
    top = number(grid.p_max)
    if grid.tops is not None:
        top = f"the last that each subject's follow-up reaches ({top} at the covariate means)"
    elif not tuning.p_max:
        top += ", chosen to lie within follow-up"
    if tuning.variant == "paper":
        yield (
            f"We minimised their criterion at {tuning.grid_points} ranks up to {top}, by "
            f"{counted(tuning.restarts, 'Nelder-Mead run')} from the minimum of a smoothed version."
        )
    else:
        yield (
            "We minimised a smoothed version of their criterion, with orthonormal functions of the "
            f"instrument{' and the covariates' if sample.covariates else ''}, at {tuning.knots} "
            f"ranks up to {top}; this version rests on simulation, not on their theory."
        )
    if not sample.event.all():
        by_level = tuning.censoring_weights == "by_instrument"
        yield (
            "Events were weighted by the inverse Kaplan-Meier probability of being uncensored"
            f"{', within levels of the instrument' if by_level else ''}."
        )
    if spec.data.weights:
        yield "Sampling weights entered the moments, the censoring curve and the likelihood."


def _inference(spec: DynamicIvSpec, found: TimingEffects) -> Iterator[str]:
    inference, diagnostics = spec.inference, found.diagnostics
    if inference.resamples:
        yield (
            f"Pointwise {percent(inference.level)} percentile intervals came from "
            f"{inference.resamples:,} bootstrap samples of "
            f"{'whole clusters' if spec.data.cluster else 'the rows'}"
            f"{', refitted by the smoothed criterion' if spec.tuning.variant == 'paper' else ''}"
            + (
                ", widened for the number of clusters (Hesterberg 2015)."
                if spec.data.cluster
                else "."
            )
        )
    if found.robust:
        yield (
            "Since identification was weak, intervals for the restricted mean and the parameters "
            "of the hazards came instead from inverting the subset test of Stock and Wright (2000)."
        )
    if diagnostics.fit.df:
        yield (
            "Fit was tested by Hansen's (1982) statistic, on low-order polynomial combinations of "
            "the moments."
        )
    elif diagnostics.fit.df is None and inference.resamples:
        yield "Fit was tested by comparing the smoothed criterion with its recentred resamples."
