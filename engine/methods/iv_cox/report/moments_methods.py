"""What a run of the moments estimator did, for a paper's methods section."""

from __future__ import annotations

import math
from collections.abc import Iterator

from ....results.references import COX, IMBENS_MANSKI
from ....results.wording import counted, family_name, in_words, number, percent
from . import text
from .answers import MomentAnswer

# How a sentence cites a work -> the work in full
_WORKS = {
    "Anderson and Rubin (1949)": "Anderson, T. W. and Rubin, H. (1949). Estimation of the "
    "parameters of a single equation in a complete system of stochastic equations. Annals of "
    "Mathematical Statistics 20, 46-63.",
    "Cox 1972": COX,
    "Imbens and Manski (2004)": IMBENS_MANSKI,
    "Sanderson and Windmeijer 2016": "Sanderson, E. and Windmeijer, F. (2016). A weak instrument "
    "F-test in linear IV models with multiple endogenous variables. Journal of Econometrics 190, "
    "212-221.",
    "Tedesco": text.CITATION,
    "Terza, Basu and Rathouz 2008": "Terza, J. V., Basu, A. and Rathouz, P. J. (2008). Two-stage "
    "residual inclusion estimation: addressing endogeneity in health econometric modeling. "
    "Journal of Health Economics 27, 531-543.",
    "Zheng and Klein 1995": "Zheng, M. and Klein, J. P. (1995). Estimates of marginal survival for "
    "dependent competing risks based on an assumed copula. Biometrika 82, 127-138.",
}
_TESTS = {
    "surplus": "surplus instruments",
    "heterogeneity": "heterogeneity of the effect by predicted risk",
    "proportional_hazards": "proportional hazards",
}


def methods(answer: MomentAnswer) -> tuple[str, ...]:
    parts = (_estimation, _dependence, _inference)
    return tuple(sentence for part in parts for sentence in part(answer))


def references(answer: MomentAnswer) -> tuple[str, ...]:
    paragraph = " ".join(methods(answer))
    return tuple(work for cited, work in _WORKS.items() if cited in paragraph)


def _estimation(answer: MomentAnswer) -> Iterator[str]:
    fit, sample = answer.fit, answer.sample
    yield text.model_sentence(sample)
    yield (
        "In place of their kernel smoothing, we solved estimating equations that make martingale "
        "residuals uncorrelated with the linear first-stage prediction of the treatment"
        f"{' and with the covariates' * bool(sample.covariates)}, with time grouped into "
        f"{counted(fit.n_bins, 'bin')}. This estimator's properties rest on simulation."
    )
    weighted = ", as well as by the sampling weights," * (sample.weights is not None)
    kept = f", which kept {percent(fit.events_kept)} of the events concerned" * fit.is_solved
    yield (
        "Residuals were weighted by the inverse chance of being uncensored, from a Cox model on "
        f"treatment, instruments and covariates{weighted or ','} and were recensored so that they "
        f"could have been observed under every treatment open to the row{kept}."
    )
    if not fit.is_solved:
        yield "The search found no solution, so we report no point estimate."


def _dependence(answer: MomentAnswer) -> Iterator[str]:
    sensitivity, copula = answer.fit.sensitivity, answer.spec.copula
    if sensitivity is None or copula is None:
        yield text.INDEPENDENT_CENSORING.replace(" is ", " was taken as ")
        return
    taus = sensitivity.taus
    span = f"from {taus[0]:g} to {taus[-1]:g}" if taus.size > 1 else f"{taus[0]:g}"
    has_planned_ends = answer.sample.administrative is not None
    planned = "; administrative censoring stayed independent" * has_planned_ends
    yield (
        f"Drop-out was tied to the duration by the {family_name(copula.family)} survival copula "
        f"with Kendall's tau {span}, through copula-graphic curves (Zheng "
        f"and Klein 1995) from Cox models of both observed hazards, fitted in up to three windows "
        f"of time unless tau was 0{planned}."
    )
    if taus.size > 1:
        yield (
            f"We fitted at {taus.size} values of tau, and covered the range of estimates by the "
            "interval of Imbens and Manski (2004); all other results are at tau = "
            f"{taus[sensitivity.anchor]:g}."
        )


def _inference(answer: MomentAnswer) -> Iterator[str]:
    fit, resamples = answer.fit, answer.spec.inference.resamples
    if fit.is_solved:
        clustered = f", clustered, with Student's t on {fit.iv.df:,.0f} degrees of freedom"
        yield (
            f"Standard errors are sandwich errors{clustered * math.isfinite(fit.iv.df)}, which "
            "take the first stage and the censoring model as known."
        )
        has_bands = bool(resamples) and fit.has_curve_limits
        bands = f", with uniform bands from {resamples:,} normal draws" * has_bands
        yield f"Survival curves were averaged over the sample's covariates{bands}."
    if not math.isnan(answer.first_stage_f):
        which = "smallest conditional (Sanderson and Windmeijer 2016) " * (
            len(fit.first_stage_f) > 1
        )
        yield f"The {which}robust first-stage F was {number(answer.first_stage_f)}."
    if fit.sets:
        yield (
            "A confidence set that allows weak instruments was found by inverting a test in the "
            "manner of Anderson and Rubin (1949)."
        )
    if tested := [_TESTS[name] for name, test in fit.tests.items() if test.df]:
        yield f"Further moment conditions gave tests of {in_words(tested)}."
    two_stage = (
        ", and two-stage residual inclusion with a linear first stage "
        "(Terza, Basu and Rathouz 2008)"
    )
    yield (
        "For comparison we fitted Cox models on the treatment taken and on the instruments, with "
        f"Efron's rule for ties{two_stage * fit.comparisons['2sri'].is_found}."
    )
