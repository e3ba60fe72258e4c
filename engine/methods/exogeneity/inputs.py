"""From a sample and a spec to the arrays and options that the estimator takes."""

from __future__ import annotations

import numpy as np

from ....specs.methods.exogeneity import ExogeneitySpec
from ...core.copulas import from_tau, tau_grid, tau_range
from ...core.grouping import cross_codes, midranks
from ...data.sample import Factor, Numeric, Sample
from .cells.options import Options
from .cells.strata import Strata, stratify
from .report.labels import CellLabels


def cell_options(spec: ExogeneitySpec) -> Options:
    tuning, copula = spec.tuning, spec.copula
    taus = tau_grid(*tau_range(copula), tuning.tau_step) if copula else ()
    return Options(
        reference=tuning.reference,
        weights=tuning.weights,
        scheme=tuning.scheme,
        v_max=tuning.v_max,
        copulas=tuple(from_tau(copula.family, tau) for tau in taus) if copula else (),
        resamples=spec.inference.resamples,
        seed=spec.inference.seed,
    )


def in_cells(sample: Sample, n_bins: int) -> tuple[Strata, CellLabels]:
    treatment, instrument = sample.treatment, sample.instrument
    assert treatment is not None and isinstance(instrument, Factor)
    factors = [c if isinstance(c, Factor) else _in_bins(c, n_bins) for c in sample.covariates]
    profile, profile_rows = cross_codes((factor.codes for factor in factors), sample.n)
    profiles = tuple(
        ", ".join(f"{f.name} = {f.levels[f.codes[row]]}" for f in factors) or "all"
        for row in profile_rows
    )
    numeric = [c for c in sample.covariates if isinstance(c, Numeric)]
    binned = tuple(c.name for c in numeric if np.unique(c.values).size > n_bins)
    strata = stratify(sample.time, sample.event, treatment.codes, instrument.codes, profile)
    return strata, CellLabels(treatment, instrument, profiles, binned)


def _in_bins(covariate: Numeric, n_bins: int) -> Factor:
    """Cut into bins of nearly equal counts. Tied values stay together; few values stay apart."""
    distinct, first_rows, position = np.unique(
        covariate.values, return_index=True, return_inverse=True
    )
    bins = np.arange(distinct.size)
    if distinct.size > n_bins:
        share_below = (midranks(covariate.values)[first_rows] - 0.5) / position.size
        bins = np.unique(np.floor(share_below * n_bins), return_inverse=True)[1]
    members = np.split(distinct, np.flatnonzero(np.diff(bins)) + 1)
    labels = tuple(f"{m[0]:g}" if m.size == 1 else f"{m[0]:g} to {m[-1]:g}" for m in members)
    return Factor(covariate.name, bins[position], labels)
