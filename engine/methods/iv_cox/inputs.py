"""From the sample and the spec to an estimator's arrays and options."""

from __future__ import annotations

from dataclasses import fields, replace
from typing import Any

import numpy as np

from ....specs.methods.iv_cox import MAX_INSTRUMENT_LEVELS, MAX_TREATMENT_LEVELS, IvCoxSpec
from ...core.arrays import Floats, Ints
from ...core.copulas import from_tau, tau_grid, tau_range
from ...core.first_stage import cragg_donald
from ...data.sample import Factor, Sample, Variable
from .kernel.problem import KernelOptions, Trial
from .moments.problem import MomentOptions, Study

_ROWS_PER_INSTRUMENT = 10
_INSTRUMENT_COLUMNS = (MAX_TREATMENT_LEVELS, 2 * MAX_INSTRUMENT_LEVELS)  # the limit's own range


def treatment_of(sample: Sample) -> Variable:
    assert sample.treatment is not None  # the method's roles require it
    return sample.treatment


def factors(sample: Sample) -> tuple[Factor, Factor]:
    """Return the treatment and the instrument of a sample that the kernel estimator accepts."""
    assert isinstance(sample.instrument, Factor)
    return sample.arms, sample.instrument


def instrument_terms(sample: Sample) -> tuple[str, ...]:
    return tuple(term for each in sample.instruments for term in each.terms)


def instrument_matrix(sample: Sample) -> Floats:
    return np.hstack([each.columns() for each in sample.instruments])


def most_instrument_columns(n: int) -> int:
    return int(np.clip(n // _ROWS_PER_INSTRUMENT, *_INSTRUMENT_COLUMNS))


def cell_counts(sample: Sample, instrument: Factor) -> tuple[Ints, Ints]:
    """Count the rows and the events; shape (treatment levels, instrument levels)."""
    shape = len(sample.arms.levels), len(instrument.levels)
    cell = sample.arms.codes * shape[1] + instrument.codes
    rows, events = (
        np.bincount(each, minlength=shape[0] * shape[1]).reshape(shape)
        for each in (cell, cell[sample.event])
    )
    return rows, events


def first_stage_f(sample: Sample) -> float:
    columns = treatment_of(sample).columns(), instrument_matrix(sample)
    return cragg_donald(*columns, sample.covariate_matrix())


def with_quantities(sample: Sample) -> tuple[Sample, tuple[str, ...]]:
    """Take plain numbers as quantities where they cannot be levels; also name those columns."""

    def quantity(variable: Variable) -> Variable:
        numeric = variable.as_numeric() if isinstance(variable, Factor) else None
        if numeric is None or len(variable.terms) == 1:
            return variable
        recoded.append(variable.name)
        return numeric

    recoded: list[str] = []
    measured = (
        (each.as_numeric() or each) if isinstance(each, Factor) and each.is_measurement else each
        for each in sample.instruments
    )
    sample = replace(sample, instruments=tuple(measured))
    if len(instrument_terms(sample)) > most_instrument_columns(sample.n):
        sample = replace(sample, instruments=tuple(map(quantity, sample.instruments)))
    treatment = treatment_of(sample)
    if len(treatment.terms) > min(len(instrument_terms(sample)), MAX_TREATMENT_LEVELS - 1):
        sample = replace(sample, treatment=quantity(treatment))
    return sample, tuple(recoded)


def _array(variable: Variable) -> Floats | Ints:
    return variable.codes if isinstance(variable, Factor) else variable.values


def trial_of(sample: Sample) -> Trial:
    treatment, instrument = factors(sample)
    covariates = {each.name: _array(each) for each in sample.covariates}
    terms = treatment.terms + sample.covariate_terms
    return Trial(sample.time, sample.event, treatment.codes, instrument.codes, terms, covariates)


def study_of(sample: Sample) -> Study:
    treatment = treatment_of(sample)
    return Study(
        time=sample.time,
        event=sample.event,
        treatment=_array(treatment),
        instruments=tuple(map(_array, sample.instruments)),
        covariates=sample.covariate_matrix(),
        weights=sample.weights,
        cluster=sample.cluster,
        administrative=sample.administrative,
        names=treatment.terms + instrument_terms(sample) + sample.covariate_terms,
    )


def kernel_options(spec: IvCoxSpec) -> KernelOptions:
    return KernelOptions(**_keys(spec, KernelOptions))


def moment_options(spec: IvCoxSpec) -> MomentOptions:
    copulas = []
    if spec.copula:
        taus = tau_grid(*tau_range(spec.copula), spec.tuning.tau_step)
        copulas = [from_tau(spec.copula.family, tau) for tau in taus]
    return MomentOptions(**_keys(spec, MomentOptions), copulas=tuple(copulas))


def _keys(spec: IvCoxSpec, options: type[KernelOptions | MomentOptions]) -> dict[str, Any]:
    keys = dict(spec.tuning) | dict(spec.inference)
    return {each.name: keys[each.name] for each in fields(options) if each.name != "copulas"}
