"""The warnings of the kernel estimator."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ....data.sample import Factor
from ....results.result import Notice
from ....results.wording import counted, number, percent
from ..inputs import factors
from ..kernel.windows import arm_quota
from ..report.answers import KernelAnswer
from ..report.kernel_text import UNRELIABLE_F
from ..report.text import SWITCH, named_levels
from ..shared.periods import LONG_PERIOD
from .shared_warnings import NOT_PROPORTIONAL, SMALL_SAMPLE, thin_treatment_levels

_MOST_EVENTS = 0.5  # at one time
_TESTED_COLUMNS = 4
_FEW_ROWS, _FEW_EVENTS, _FEW_ARM_ROWS = 500, 100, 30
_FEW_RESAMPLES = 50
_SHORT_REACH = 0.8  # share of u_max
_MANY_UNSOLVED, _MANY_UNCONVERGED = 0.1, 0.01


def warnings_about(answer: KernelAnswer) -> tuple[Notice, ...]:
    """Return every warning, the gravest first."""
    kinds = (_of_strength, _of_refits, _of_times, _of_size, _of_covariates, _of_proxies, _of_draws)
    return tuple(notice for kind in kinds for notice in kind(answer))


def _of_strength(answer: KernelAnswer) -> Iterator[Notice]:
    f_statistic, weak_f = answer.first_stage_f, answer.spec.tuning.weak_f
    if f_statistic < weak_f:
        verdict = (
            f"below {UNRELIABLE_F}: the estimate is unreliable"
            if f_statistic < UNRELIABLE_F
            else f"below {weak_f:g}: the estimate may be biased and its interval too short"
        )
        yield Notice(
            "weak_instrument",
            f"The first-stage F is {number(f_statistic)}, {verdict}. The intention-to-treat fit "
            "tests for an effect however weak the instrument is.",
            "the instrument is weak, so the estimate and its interval may mislead",
        )


def _of_refits(answer: KernelAnswer) -> Iterator[Notice]:
    """Bonferroni's rule allows for the number of terms and refits."""
    changes = [
        (p_value, term, each.u_max)
        for each in answer.fit.refits
        for term, p_value in zip(each.change.terms, each.change.p_values, strict=True)
        if not np.isnan(p_value)
    ]
    if changes and min(changes)[0] * len(changes) <= 1 - answer.spec.inference.level:
        p_value, term, u_max = min(changes)
        yield Notice(
            "nonproportional_hazards",
            f'The hazard ratio of "{term}" changes when only the earliest {percent(u_max)} of '
            f"exits are used (p = {number(p_value, 2)}). The estimate is then an average that "
            "depends on the follow-up. See the quantile curves, which need no Cox model.",
            NOT_PROPORTIONAL,
        )


def _of_times(answer: KernelAnswer) -> Iterator[Notice]:
    sample = answer.sample
    n_tied = np.unique(sample.time[sample.event], return_counts=True)[1].max()
    share = n_tied / sample.event.sum()
    if n_tied >= LONG_PERIOD * sample.n or share >= _MOST_EVENTS:
        yield Notice(
            "coarse_times",
            f"{percent(share)} of the events are at one recorded time. The kernel estimator "
            "spreads them evenly, which pulls hazard ratios towards 1, and its interval does not "
            f"allow for that. Use finer times, or  {SWITCH}",
            "the times are too coarse for this estimator, which biases it",
        )


def _of_size(answer: KernelAnswer) -> Iterator[Notice]:
    sample = answer.sample
    instrument, n_events = factors(sample)[1], int(sample.event.sum())
    if sample.n < _FEW_ROWS or n_events < _FEW_EVENTS:
        yield Notice(
            "small_sample",
            f"With {counted(sample.n, 'row')} and {counted(n_events, 'event')}, the estimate may "
            f"be biased. The method needs about {_FEW_ROWS} rows and {_FEW_EVENTS} events or more.",
            SMALL_SAMPLE,
        )
    if thin := named_levels(instrument, np.bincount(instrument.codes) < _FEW_ARM_ROWS):
        yield Notice(
            "small_cells",
            f"There are fewer than {_FEW_ARM_ROWS} rows with {thin}, too few for the curves that "
            "are estimated at each instrument level. Consider merging levels.",
            "a level of the instrument has very few rows",
        )
    yield from thin_treatment_levels(sample)


def _of_covariates(answer: KernelAnswer) -> Iterator[Notice]:
    sample, tuning = answer.sample, answer.spec.tuning
    needed = sum(
        arm_quota(rows, tuning.min_arm_rows) for rows in np.bincount(factors(sample)[1].codes)
    )
    for factor in (each for each in sample.covariates if isinstance(each, Factor)):
        if rare := named_levels(factor, np.bincount(factor.codes) < needed):
            yield Notice(
                "rare_category",
                f"There are fewer than {needed:,} rows with {rare}, so its window takes in other "
                "rows. That can bias the covariate's own coefficient and shorten its interval.",
            )
    if (n_columns := len(sample.covariate_terms)) > _TESTED_COLUMNS:
        yield Notice(
            "many_covariates",
            f"The covariates make {n_columns} columns, and the method is validated with up to "
            f"{_TESTED_COLUMNS}. Each one thins the windows and adds bias: compare with a fit on "
            "the few that matter most.",
            "with so many covariates this estimator is biased",
        )


def _of_proxies(answer: KernelAnswer) -> Iterator[Notice]:
    shares, u_max = answer.fit.shares, answer.spec.tuning.u_max
    treatment, _ = factors(answer.sample)
    if short := named_levels(treatment, shares.u_reached < _SHORT_REACH * u_max):
        yield Notice(
            "short_follow_up",
            f"The data reach only rank {shares.u_reached.min():.2f} of u_max = {u_max:g} for "
            f"{short}. Only that earliest share of exits informs the estimate.",
            f"the estimate rests on the earliest {percent(shares.u_reached.min())} of exits",
        )
    unsolved = shares.at_zero + shares.skipped
    if poor := named_levels(treatment, unsolved > _MANY_UNSOLVED):
        yield Notice(
            "unsolved_proxies",
            f"For {poor}, up to {percent(unsolved.max())} of the proxies fall at time zero or in "
            "windows without a solution. The instrument may be weak there, or invalid; fewer "
            "covariates or wider windows may help.",
            "many of the quantiles that the estimate needs could not be solved for",
        )
    if answer.fit.unconverged_share > _MANY_UNCONVERGED:
        yield Notice(
            "solver_not_converged",
            f"The quantile system did not converge at {percent(answer.fit.unconverged_share)} of "
            "the ranks, where the last step was used. Raise tuning.solver_steps.",
            "the solver did not converge",
        )


def _of_draws(answer: KernelAnswer) -> Iterator[Notice]:
    for notice in answer.fit.draws.warnings():
        yield replace(notice, caveat="some resamples failed, so the interval may be too short")
    resamples = answer.spec.inference.resamples
    if 0 < resamples < _FEW_RESAMPLES:
        yield Notice(
            "few_resamples",
            f"Standard errors from {resamples} resamples are themselves noisy. "
            "Use several hundred for figures that you report.",
            "the interval rests on few resamples",
        )
