"""From the sample and the spec to an estimator's arrays and options."""

from __future__ import annotations

from dataclasses import fields

from ....specs.methods.iv_cox import IvCoxSpec
from ...core.first_stage import cragg_donald
from ...data.sample import Factor, Sample
from .kernel.problem import KernelOptions, Trial


def factors(sample: Sample) -> tuple[Factor, Factor]:
    """Return the treatment and the instrument, which the method's roles guarantee."""
    assert sample.treatment is not None and isinstance(sample.instrument, Factor)
    return sample.treatment, sample.instrument


def trial_of(sample: Sample) -> Trial:
    treatment, instrument = factors(sample)
    covariates = {
        each.name: each.codes if isinstance(each, Factor) else each.values
        for each in sample.covariates
    }
    terms = treatment.terms + sample.covariate_terms
    return Trial(sample.time, sample.event, treatment.codes, instrument.codes, terms, covariates)


def first_stage_f(sample: Sample) -> float:
    treatment, instrument = factors(sample)
    return cragg_donald(treatment.columns(), instrument.columns(), sample.covariate_matrix())


def kernel_options(spec: IvCoxSpec) -> KernelOptions:
    keys = dict(spec.tuning) | dict(spec.inference)
    return KernelOptions(**{each.name: keys[each.name] for each in fields(KernelOptions)})
