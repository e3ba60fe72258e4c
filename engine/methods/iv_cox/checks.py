"""What is refused before estimating, and what is warned of afterwards."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ....specs.methods.iv_cox import IvCoxSpec
from ...core.arrays import Flags
from ...core.collinearity import collinearity
from ...core.errors import DataError, EstimationError
from ...data.sample import Factor, Sample
from ...results.result import Notice
from ...results.wording import counted, listing, number, percent
from .inputs import factors, first_stage_f, trial_of
from .kernel.windows import arm_quota
from .report.answer import Answer

UNRELIABLE_F = 10
_MAX_LEVELS, _MAX_ARMS = 20, 100
_TESTED_COLUMNS = 4
_FEW_ROWS, _FEW_EVENTS, _FEW_ARM_ROWS, _FEW_LEVEL_EVENTS = 500, 100, 30, 20
_FEW_RESAMPLES = 50
_SHORT_REACH = 0.8  # share of u_max
_MANY_UNSOLVED, _MANY_UNCONVERGED = 0.1, 0.01


def check(sample: Sample, spec: IvCoxSpec) -> None:
    """Refuse data in which the treatment's effect is not identified."""
    treatment, instrument = factors(sample)
    _check_levels(treatment, instrument)
    for role, factor in (("treatment", treatment), ("instrument", instrument)):
        regressors = np.hstack([sample.covariate_matrix(), factor.columns()])
        if fault := collinearity(regressors, sample.covariate_terms + factor.terms):
            raise DataError(
                f"{fault}, so the {role} cannot be told from the covariates. "
                "Remove the covariates that determine it.",
                key="data.covariates",
            )
    trial = trial_of(sample)
    if barren := _named(treatment, trial.cell_counts(trial.event).sum(axis=1) == 0):
        raise DataError(
            f"no row with {barren} has an event, so its hazard ratio cannot be estimated. "
            "Merge the level with another, or leave it out.",
            key="data.treatment",
        )
    n_moved = np.linalg.matrix_rank(trial.cell_counts())
    if first_stage_f(sample) == 0 or n_moved < len(treatment.levels):
        raise DataError(
            f'the first stage is rank deficient: "{instrument.name}" does not shift each level of '
            f'"{treatment.name}" separately, so their effects are not identified. Merge treatment '
            "levels, or use an instrument that changes who takes each.",
            key="data.instrument",
        )


def _check_levels(treatment: Factor, instrument: Factor) -> None:
    limits = (("treatment", treatment, _MAX_LEVELS), ("instrument", instrument, _MAX_ARMS))
    for role, factor, limit in limits:
        if len(factor.levels) > limit:
            raise DataError(
                f'"{factor.name}" has {len(factor.levels):,} distinct values, but iv_cox needs a '
                f"categorical {role} with at most {limit}. Group the values into a few levels.",
                key=f"data.{role}",
            )
    if len(instrument.levels) < len(treatment.levels):
        raise DataError(
            f'the instrument "{instrument.name}" has {len(instrument.levels)} levels, fewer than '
            f'the {len(treatment.levels)} of the treatment "{treatment.name}", so the effects are '
            "not identified. Merge treatment levels, or use an instrument with more.",
            key="data.instrument",
        )


def _named(factor: Factor, chosen: Flags) -> str:
    """Write the chosen levels as ``"arm" = a, b``, or nothing if there are none."""
    levels = listing(factor.levels[int(code)] for code in np.flatnonzero(chosen))
    return f'"{factor.name}" = {levels}' if chosen.any() else ""


def unsolvable(sample: Sample, level: int) -> EstimationError:
    """Word the failure of a treatment level that has no proxy events."""
    treatment, _ = factors(sample)
    return EstimationError(
        f'no quantile of the duration under "{treatment.name}" = {treatment.levels[level]} can be '
        "solved for: the level has too few events within follow-up, or the instrument barely "
        "moves it. Merge rare levels, use fewer covariates, or add rows."
    )


def warnings_about(answer: Answer) -> tuple[Notice, ...]:
    """Return every warning, the gravest first."""
    kinds = (_of_strength, _of_size, _of_covariates, _of_proxies, _of_draws)
    return tuple(notice for kind in kinds for notice in kind(answer))


def _of_strength(answer: Answer) -> Iterator[Notice]:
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
        )


def _of_size(answer: Answer) -> Iterator[Notice]:
    sample = answer.sample
    treatment, instrument = factors(sample)
    n_events = int(answer.cell_events.sum())
    if sample.n < _FEW_ROWS or n_events < _FEW_EVENTS:
        yield Notice(
            "small_sample",
            f"With {counted(sample.n, 'row')} and {counted(n_events, 'event')}, the estimate may "
            f"be biased. The method needs about {_FEW_ROWS} rows and {_FEW_EVENTS} events or more.",
        )
    if thin := _named(instrument, answer.cell_rows.sum(axis=0) < _FEW_ARM_ROWS):
        yield Notice(
            "small_cells",
            f"There are fewer than {_FEW_ARM_ROWS} rows with {thin}, too few for the curves that "
            "are estimated at each instrument level. Consider merging levels.",
        )
    if thin := _named(treatment, answer.cell_events.sum(axis=1) < _FEW_LEVEL_EVENTS):
        yield Notice(
            "small_cells",
            f"There are fewer than {_FEW_LEVEL_EVENTS} events with {thin}, so hazard ratios that "
            "involve it are fragile. Consider merging levels.",
        )


def _of_covariates(answer: Answer) -> Iterator[Notice]:
    sample, tuning = answer.sample, answer.spec.tuning
    needed = sum(arm_quota(rows, tuning.min_arm_rows) for rows in answer.cell_rows.sum(axis=0))
    for factor in (each for each in sample.covariates if isinstance(each, Factor)):
        if rare := _named(factor, np.bincount(factor.codes) < needed):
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
        )


def _of_proxies(answer: Answer) -> Iterator[Notice]:
    shares, u_max = answer.fit.shares, answer.spec.tuning.u_max
    treatment, _ = factors(answer.sample)
    if short := _named(treatment, shares.u_reached < _SHORT_REACH * u_max):
        yield Notice(
            "short_follow_up",
            f"The data reach only rank {shares.u_reached.min():.2f} of u_max = {u_max:g} for "
            f"{short}. Only that earliest share of exits informs the estimate.",
        )
    unsolved = shares.at_zero + shares.skipped
    if poor := _named(treatment, unsolved > _MANY_UNSOLVED):
        yield Notice(
            "unsolved_proxies",
            f"For {poor}, up to {percent(unsolved.max())} of the proxies fall at time zero or in "
            "windows without a solution. The instrument may be weak there, or invalid; fewer "
            "covariates or wider windows may help.",
        )
    if answer.fit.unconverged_share > _MANY_UNCONVERGED:
        yield Notice(
            "solver_not_converged",
            f"The quantile system did not converge at {percent(answer.fit.unconverged_share)} of "
            "the ranks, where the last step was used. Raise tuning.solver_steps.",
        )


def _of_draws(answer: Answer) -> Iterator[Notice]:
    yield from answer.fit.draws.warnings()
    resamples = answer.spec.inference.resamples
    if 0 < resamples < _FEW_RESAMPLES:
        yield Notice(
            "few_resamples",
            f"Standard errors from {resamples} resamples are themselves noisy. "
            "Use several hundred for figures that you report.",
        )
