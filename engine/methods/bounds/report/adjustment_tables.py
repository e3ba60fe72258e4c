"""The tables that show how the arms were made comparable. Each estimator fills its own."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from ....data.sample import Sample
from ..kernel.fit import KernelFit
from ..orthogonal.fit import OrthogonalFit
from ..shared.arms import Arm
from ..shared.fit import BoundsFit, Comparison
from ..shared.plan import OVERALL
from ..shared.profiles import WELL_OBSERVED
from .blocks import Block, stacked, without_rows
from .names import arm_level, population_of

_WEIGHTING = "effective_size effective_events largest_weight weight_cap capped_share rare_share"


def adjustment_tables(fit: KernelFit | OrthogonalFit, sample: Sample) -> dict[str, pd.DataFrame]:
    found = {
        "index": without_rows("arm term", "coefficient std_error standardised"),
        "arms": stacked(_arm(arm, fit, sample) for arm in fit.arms),
        "balance": without_rows("arm term", "before after"),
        "overlap": without_rows("arm population", f"{_WEIGHTING} largest_variance_share"),
        "benchmarks": without_rows("omitted", "tau"),
    }
    if isinstance(fit, KernelFit):
        return found | {"index": stacked(_index(fit, sample))}
    found["overlap"] = stacked(_overlap(fit, sample))
    if sample.covariates:
        found["balance"] = stacked(_balance(fit, sample))
        found["benchmarks"] = stacked([_benchmarks(fit, sample)])
    return found


def population_name(fit: BoundsFit, comparison: Comparison, sample: Sample) -> str:
    """Such as ``all``, or ``treated[high dose]``."""
    name = population_of(fit)
    return f"{name}[{arm_level(sample, comparison.treated)}]" if name == "treated" else name


def endings(sample: Sample, arm: Arm) -> dict[str, int]:
    """Count an arm's rows, as the file has them, by how they end."""
    own = sample.arms.codes == arm.code
    rows, events, drop_outs = (
        int(each.sum()) for each in (own, sample.event[own], sample.dropout[own])
    )
    return {
        "rows": rows,
        "events": events,
        "drop_outs": drop_outs,
        "administrative": rows - events - drop_outs,
    }


def _index(fit: KernelFit, sample: Sample) -> Iterator[Block]:
    for each in fit.adjustments:
        index, nothing = each.index, np.empty(0)
        is_fitted = index is not None and index.turns.size > 0
        yield {
            "arm": arm_level(sample, each.arm),
            "term": np.array(sample.covariate_terms if index else (), dtype=str),
            "coefficient": index.coefficients if index else nothing,
            "std_error": index.std_errors if index and is_fitted else math.nan,
            "standardised": index.coefficients * index.spread if index else nothing,
            "note": "" if is_fitted else "not fitted, so it has no standard error",
        }


def _arm(arm: Arm, fit: BoundsFit, sample: Sample) -> Block:
    windows, note = math.nan, "only the kernel estimator has windows and bandwidths"
    bandwidth = index_bandwidth = widened_mass = math.nan
    if isinstance(fit, KernelFit):
        own = fit.adjustments[arm.code]
        mixture, bandwidth = own.mixtures[OVERALL], own.bandwidth
        windows, widened_mass = int(np.count_nonzero(mixture.mass > 1e-12)), mixture.widened_mass
        index_bandwidth = own.index.bandwidth if own.index else math.nan
        unused = "the covariate is the index" if own.index else "no index, so no bandwidths"
        note = unused if math.isnan(index_bandwidth) else ""
    curves = (each for c in fit.comparisons for each in c.overall.arms if each.arm.code == arm.code)
    counts = endings(sample, arm)
    return {
        "arm": arm_level(sample, arm),
        "role": "treated" if arm.code else "control",
        "rows": counts["rows"],
        "events": counts["events"],
        "time_p95": arm.percentile(WELL_OBSERVED),
        "windows": windows,
        "bandwidth": bandwidth,
        "index_bandwidth": index_bandwidth,
        "widened_mass": widened_mass,
        "stranded_mass": max(float(each.stranded_mass.max()) for each in curves),
        "note": note,
    } | counts


def _balance(fit: OrthogonalFit, sample: Sample) -> Iterator[Block]:
    for comparison, found in zip(fit.comparisons, fit.diagnostics, strict=True):
        yield {
            "arm": arm_level(sample, comparison.treated),
            "term": np.array(sample.covariate_terms),
            "before": found.balance.before,
            "after": found.balance.after,
            "note": "",
        }


def _overlap(fit: OrthogonalFit, sample: Sample) -> Iterator[Block]:
    blocks: dict[tuple[int, str], Block] = {}
    for comparison, found in zip(fit.comparisons, fit.diagnostics, strict=True):
        population = population_name(fit, comparison, sample)
        for arm, each in zip(comparison.arms, found.weighting, strict=True):
            sizes = each.effective_size, each.effective_events
            values = *sizes, each.largest_weight, each.cap, each.capped_share, each.rare_share
            remarks = [
                "without covariates no weight is capped" * (not sample.covariates),
                "the share of the variance stands with the arm that is compared" * (not arm.code),
            ]
            blocks[arm.code, population] = {
                "arm": arm_level(sample, arm),
                "population": population,
                **dict(zip(_WEIGHTING.split(), values, strict=True)),
                "largest_variance_share": found.largest_variance_share if arm.code else math.nan,
                "note": "; ".join(filter(None, remarks)),
            }
    return iter(blocks.values())


def _benchmarks(fit: OrthogonalFit, sample: Sample) -> Block:
    omitted = np.array([*(each.name for each in sample.covariates), "all"])
    note = "" if fit.benchmarks.any() else "too few drop-outs or events to show a link"
    return {"omitted": omitted, "tau": fit.benchmarks, "note": note}
