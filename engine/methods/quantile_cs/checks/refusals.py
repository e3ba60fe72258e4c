"""What can be refused before anything is estimated."""

from __future__ import annotations

from collections.abc import Collection

from .....specs.errors import suggestion
from .....specs.methods.quantile_cs import QuantileCsTuning
from ....core.errors import DataError
from ....data.sample import Factor, Sample
from ....results.wording import counted, listing

MAX_TERMS = 20  # of the kernel estimator
MAX_ORTHOGONAL_TERMS = 200
MIN_ROWS_PER_TERM = 5
MIN_ROWS = 20


def check_model(sample: Sample, tuning: QuantileCsTuning, terms: tuple[str, ...]) -> None:
    _check_times(sample, tuning)
    _check_cell(sample, tuning)
    _check_terms(terms, tuning)


def _check_times(sample: Sample, tuning: QuantileCsTuning) -> None:
    if tuning.time_transform == "log" and sample.time[0] <= 0:
        rows = sorted(sample.rows[sample.time <= 0].tolist())
        raise DataError(
            f'"{sample.time_name}" is zero or negative in {counted(len(rows), "row")} '
            f"({listing(rows)}), and so has no logarithm. If the times are logarithms already, "
            "write  time_transform: none ; otherwise use rank, or correct those rows.",
            key="tuning.time_transform",
        )
    if sample.time[0] == sample.time[-1]:
        raise DataError(
            f'every value of "{sample.time_name}" is {sample.time[0]:g}, so there is no '
            "distribution to model. Check that this is the column of durations.",
            key="data.time",
        )


def _check_cell(sample: Sample, tuning: QuantileCsTuning) -> None:
    factors = {each.name: each for each in sample.covariates if isinstance(each, Factor)}
    for name, level in tuning.cell.items():
        if name not in factors:
            raise DataError(
                f'"{name}" is not a categorical covariate.{suggestion(name, factors)} '
                "List it under data.covariates, and under data.categorical if it is numeric.",
                key="tuning.cell",
            )
        if factors[name].code_of(level) is None:
            raise DataError(
                f'"{name}" has no level "{level}". Use one of: {listing(factors[name].levels)}.',
                key="tuning.cell",
            )


def _check_terms(terms: tuple[str, ...], tuning: QuantileCsTuning) -> None:
    if not terms:
        raise DataError(
            "no coefficient is left to estimate. Add a covariate or the intercept.",
            key="data.covariates",
        )
    if repeated := [term for term in terms if terms.count(term) > 1]:
        raise DataError(
            f'two coefficients would be called "{repeated[0]}". Rename that column.',
            key="data.covariates",
        )
    _check_names(tuning.region, terms, "tuning.region", all_needed=False)
    if tuning.grid:
        _check_names(tuning.grid, terms, "tuning.grid", all_needed=True)
    for name, values in tuning.candidates.items():
        _check_names(values, terms, f"tuning.candidates.{name}", all_needed=True)


def _check_names(
    names: Collection[str], terms: tuple[str, ...], key: str, *, all_needed: bool
) -> None:
    all_terms = listing(terms, MAX_TERMS)
    for name in names:
        if name not in terms:
            raise DataError(
                f'the model has no term "{name}".{suggestion(name, terms)} Use: {all_terms}.',
                key=key,
            )
    if all_needed and (missing := [term for term in terms if term not in names]):
        raise DataError(
            f"nothing is given for {listing(missing)}. Give all of: {all_terms}.", key=key
        )


def check_orthogonal(sample: Sample, n_terms: int) -> None:
    if n_terms > MAX_ORTHOGONAL_TERMS:
        raise DataError(
            f"the model has {n_terms:,} coefficients, and the limit is {MAX_ORTHOGONAL_TERMS}. "
            "Use fewer covariates, categories, splines or interactions.",
            key="data.covariates",
        )
    n_rows = round(sample.merged().sampling().weights.sum())
    if n_rows <= (needed := max(MIN_ROWS, MIN_ROWS_PER_TERM * n_terms)):
        noun = "row" if n_rows == sample.n else "effective row"
        raise DataError(
            f"{counted(n_rows, noun)} are too few for this model of "
            f"{counted(n_terms, 'coefficient')}. Use more than {needed:,} rows, or fewer terms.",
            key="data.covariates",
        )
