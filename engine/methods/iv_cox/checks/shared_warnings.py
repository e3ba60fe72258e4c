"""The warnings of both estimators."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ....data.sample import Factor, Sample
from ....results.result import Notice
from ..report.text import named_levels

NOT_PROPORTIONAL = "the check on proportional hazards fails, so no single hazard ratio may hold"
SMALL_SAMPLE = "the sample is too small for the interval to be accurate"
_FEW_LEVEL_EVENTS = 20


def thin_treatment_levels(sample: Sample) -> Iterator[Notice]:
    treatment = sample.treatment
    if not isinstance(treatment, Factor):
        return
    n_events = np.bincount(treatment.codes[sample.event], minlength=len(treatment.levels))
    if thin := named_levels(treatment, n_events < _FEW_LEVEL_EVENTS):
        yield Notice(
            "small_cells",
            f"There are fewer than {_FEW_LEVEL_EVENTS} events with {thin}, so hazard ratios that "
            "involve it are fragile. Consider merging levels.",
            "a level of the treatment has very few events",
        )
