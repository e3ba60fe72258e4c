"""The sample as arrays, and the spec as options."""

from __future__ import annotations

import numpy as np

from ....specs.methods.dynamic_iv import DynamicIvSpec
from ...data.sample import Factor, Sample
from .minimum_distance.arguments import Options, Subjects


def subjects_of(sample: Sample) -> Subjects:
    """The spec has made the treatment times and the instrument compulsory."""
    instrument = sample.instrument
    assert sample.treatment_time is not None and instrument is not None
    if isinstance(instrument, Factor):
        values, unordered = instrument.codes.astype(np.float64), len(instrument.levels) > 2
    else:
        values, unordered = instrument.values, False
    return Subjects(
        time=sample.time,
        event=sample.event,
        start=sample.treatment_time,
        instrument=values,
        unordered=unordered,
        covariates=sample.covariate_matrix(),
        weights=sample.weights,
        cluster=sample.cluster,
    ).off_zero()


def options_of(spec: DynamicIvSpec) -> Options:
    return Options(**dict(spec.tuning), **dict(spec.inference))
