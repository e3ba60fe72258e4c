"""Data in which the treatment's effect is not identified, or that an estimator cannot take."""

from __future__ import annotations

import numpy as np

from .....specs.methods.iv_cox import MAX_INSTRUMENT_LEVELS, MAX_TREATMENT_LEVELS, IvCoxSpec
from ....core.collinearity import collinearity
from ....core.errors import DataError, EstimationError, Outgrown
from ....data.sample import Factor, Numeric, Sample
from ....results.wording import counted
from .. import inputs
from ..report.text import SWITCH, named_levels, quoted


def check_kernel(sample: Sample) -> None:
    limits = {"treatment": MAX_TREATMENT_LEVELS, "instrument": MAX_INSTRUMENT_LEVELS}
    for (role, limit), variable in zip(limits.items(), sample.variables, strict=False):
        is_number = isinstance(variable, Numeric)
        n_values = np.unique(variable.columns()).size if is_number else len(variable.terms) + 1
        if is_number or n_values > limit:
            found = f"has {n_values:,} distinct values" if n_values > limit else "is continuous"
            raise Outgrown(
                f'"{variable.name}" {found}, but the kernel estimator '
                f"needs a categorical {role} with at most {limit}, and many rows at each. Group "
                f"the values into a few levels, or use  {SWITCH}",
                key=f"data.{role}",
            )
    treatment, instrument = inputs.factors(sample)
    if len(instrument.levels) < len(treatment.levels):
        as_dose = f" If its values are doses, write  {SWITCH}" if treatment.numbers else ""
        raise DataError(
            f'the instrument "{instrument.name}" has {len(instrument.levels)} levels, fewer than '
            f'the {len(treatment.levels)} of the treatment "{treatment.name}", so the effects are '
            f"not identified. Merge treatment levels, or use an instrument with more.{as_dose}",
            key="data.instrument",
        )
    _check_identified(sample)


def check_moments(given: Sample, spec: IvCoxSpec) -> None:
    inputs.moment_options(spec)  # refuses a theta whose tau is out of range
    sample, _ = inputs.with_quantities(given)
    treatment, n_columns = inputs.treatment_of(sample), len(inputs.instrument_terms(sample))
    if len(treatment.terms) >= MAX_TREATMENT_LEVELS:
        raise DataError(
            f'"{treatment.name}" has {len(treatment.terms) + 1:,} distinct values, but a '
            f"categorical treatment may have at most {MAX_TREATMENT_LEVELS}. Group the values.",
            key="data.treatment",
        )
    if n_columns > (limit := inputs.most_instrument_columns(sample.n)):
        raise DataError(
            f"the levels of {quoted(sample.instruments)} make {n_columns:,} columns; with "
            f"{counted(sample.n, 'row')} the limit is {limit}. Merge levels, or give one score in "
            "their place, such as each level's rate of treatment among the other rows.",
            key="data.instrument",
        )
    if n_columns < len(treatment.terms):
        raise DataError(
            f'"{treatment.name}" has {len(treatment.terms)} effects to estimate, but there '
            f"{'is' if n_columns == 1 else 'are'} only {counted(n_columns, 'instrument column')} "
            f"in {quoted(sample.instruments)}, so the effects are not identified. Merge treatment "
            "levels, or add instruments.",
            key="data.instrument",
        )
    if len(sample.instruments) > 1 and (
        fault := collinearity(inputs.instrument_matrix(sample), inputs.instrument_terms(sample))
    ):
        raise DataError(f"{fault}. Remove one of these instruments.", key="data.instrument")
    _check_identified(sample)


def _check_identified(sample: Sample) -> None:
    treatment, covariates = inputs.treatment_of(sample), sample.covariate_matrix()
    roles = {
        "treatment": (treatment.columns(), treatment.terms),
        "instrument": (inputs.instrument_matrix(sample), inputs.instrument_terms(sample)),
    }
    for role, (columns, terms) in roles.items():
        if fault := collinearity(np.hstack([covariates, columns]), sample.covariate_terms + terms):
            raise DataError(
                f"{fault}, so the {role} cannot be told from the covariates. "
                "Remove the covariates that determine it.",
                key="data.covariates",
            )
    is_moved = inputs.first_stage_f(sample) != 0
    if isinstance(treatment, Factor):
        n_events = np.bincount(treatment.codes[sample.event], minlength=len(treatment.levels))
        if barren := named_levels(treatment, n_events == 0):
            raise DataError(
                f"no row with {barren} has an event, so its hazard ratio cannot be estimated. "
                "Merge the level with another. Leaving out the rows that took it would bias the "
                "estimate.",
                key="data.treatment",
            )
        if len(sample.instruments) == 1 and isinstance(sample.instrument, Factor):
            n_rows, _ = inputs.cell_counts(sample, sample.instrument)
            is_moved &= np.linalg.matrix_rank(n_rows) == len(treatment.levels)
    if not is_moved:
        raise DataError(
            f"the first stage is rank deficient: {quoted(sample.instruments)} does not shift each "
            f'level of "{treatment.name}" separately, so their effects are not identified. Merge '
            "treatment levels, or use an instrument that changes who takes each.",
            key="data.instrument",
        )


def unsolvable(sample: Sample, level: int) -> EstimationError:
    """Word the kernel estimator's failure at a treatment level that has no proxy events."""
    treatment = sample.arms
    return EstimationError(
        f'no quantile of the duration under "{treatment.name}" = {treatment.levels[level]} can be '
        "solved for: the level has too few events within follow-up, or the instrument barely "
        "moves it. Merge rare levels, use fewer covariates, or add rows."
    )
