"""The tidy tables of the quantile regression sets."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from .....specs.methods.quantile_cs import QuantileCsSpec
from ....results.result import settings_table
from ..kernel.sets import Box, QuantileSets, breakdown
from .fits import KernelFit
from .phrases import SIGNS

_ENDS = ["conf_low", "conf_high", "status", "note"]
_NO_ESTIMATE = "too few nodes reach the quantile for an estimate"
_BREAKDOWN_NOTES = {
    "kept": "the sign holds at every tau that is not rejected",
    "lost": "",
    "undetermined": "the interval holds zero already at the accepted tau nearest to zero",
    "empty": "every tau is rejected",
}


def all_tables(fit: KernelFit, spec: QuantileCsSpec) -> dict[str, pd.DataFrame]:
    tables = {
        "intervals": _intervals(fit),
        "sensitivity": _sensitivity(fit),
        "breakdown": _breakdown(fit),
        "independence": _independence(fit),
        "fit": _fit(fit),
    }
    if spec.tuning.candidates:
        tables["candidates"] = _candidates(fit)
    if spec.tuning.region:
        tables["region"] = _region(fit, spec.tuning.region)
    if spec.tuning.variant == "paper":
        tables["grid"] = _grid(fit)
    return tables | {"nodes": _nodes(fit), "settings": _settings(fit, spec)}


def _ends(terms: tuple[str, ...], box: Box) -> Iterator[tuple[str, float, float, str, str]]:
    """Yield each term's interval with its status and note."""
    for term, low, high, unbounded in zip(terms, box.low, box.high, box.unbounded, strict=True):
        if box.is_empty:
            yield term, low, high, "empty", "no coefficients are accepted"
        elif unbounded:
            yield term, low, high, "unbounded", "the data do not limit this coefficient"
        else:
            note = "the set touches the grid's edge and may go further" if box.is_cut_short else ""
            yield term, low, high, "bounded", note


def _intervals(fit: KernelFit) -> pd.DataFrame:
    rows = [
        (name, sets.q, *ends)
        for name in fit.quantiles[0].boxes
        for sets in fit.quantiles
        for ends in _ends(fit.terms, sets.boxes[name])
    ]
    return pd.DataFrame(rows, columns=["set", "quantile", "term", *_ENDS])


def _sensitivity(fit: KernelFit) -> pd.DataFrame:
    rows = [
        (sets.q, each.tau, *ends)
        for sets in fit.quantiles
        for each in sets.by_tau
        for ends in _ends(fit.terms, each.box)
    ]
    return pd.DataFrame(rows, columns=["quantile", "tau", "term", *_ENDS])


def _breakdown(fit: KernelFit) -> pd.DataFrame:
    rows = []
    for sets in fit.quantiles:
        for index, term in enumerate(fit.terms):
            found = breakdown(sets, index)
            sign = SIGNS[found.sign]
            note = _BREAKDOWN_NOTES[found.status]
            rows.append((sets.q, term, sign, found.status, found.lost_at, note))
    return pd.DataFrame(rows, columns=["quantile", "term", "sign", "status", "tau", "note"])


def _independence(fit: KernelFit) -> pd.DataFrame:
    rows = []
    for sets in fit.quantiles:
        estimates = np.full(len(fit.terms), np.nan) if sets.estimate is None else sets.estimate
        ends = _ends(fit.terms, sets.independent.box)
        for value, (term, low, high, status, note) in zip(estimates, ends, strict=True):
            notes = "; ".join(filter(None, [_estimate_note(fit, sets), note]))
            rows.append((sets.q, term, value, low, high, status, notes))
    return pd.DataFrame(rows, columns=["quantile", "term", "estimate", *_ENDS])


def _estimate_note(fit: KernelFit, sets: QuantileSets) -> str:
    if sets.estimate is None:
        return _NO_ESTIMATE
    if n_unreached := sets.independent.n_unreached:
        total = len(fit.layout.nodes)
        return f"the estimate leaves out {n_unreached} of {total} nodes that miss the quantile"
    return ""


def _fit(fit: KernelFit) -> pd.DataFrame:
    rows = [
        (sets.q, s.tau, not s.box.is_empty, s.smallest_ratio, s.critical_value, s.n_unreached)
        for sets in fit.quantiles
        for s in sets.by_tau
    ]
    columns = ["quantile", "tau", "accepted", "smallest_ratio", "critical_value", "nodes_unreached"]
    return pd.DataFrame(rows, columns=columns)


def _candidates(fit: KernelFit) -> pd.DataFrame:
    rows = [
        {
            "set": verdict.set_name,
            "quantile": sets.q,
            "candidate": verdict.candidate,
            "tau": verdict.tau,
            "statistic": verdict.statistic,
            "critical_value": verdict.critical_value,
            "p_value": verdict.p_value,
            "accepted": verdict.accepted,
            "note": "uses both ends of the range of tau" if np.isnan(verdict.tau) else "",
        }
        for sets in fit.quantiles
        for verdict in sets.verdicts
    ]
    return pd.DataFrame(rows)


def _region(fit: KernelFit, terms: tuple[str, ...]) -> pd.DataFrame:
    """A quantile whose set is empty has no rows."""
    regions = [(sets.q, sets.region) for sets in fit.quantiles if sets.region is not None]

    def stacked(parts: list[Any], dtype: type = float) -> Any:
        return np.concatenate([np.empty(0, dtype), *map(np.ravel, parts)])

    return pd.DataFrame(
        {
            "quantile": stacked([np.full(region.accepted.size, q) for q, region in regions]),
            "x_term": terms[0],
            "y_term": terms[1],
            "x": stacked([np.tile(region.x, region.y.size) for _, region in regions]),
            "y": stacked([np.repeat(region.y, region.x.size) for _, region in regions]),
            "accepted": stacked([region.accepted for _, region in regions], bool),
            "accepted_if_independent": stacked(
                [region.accepted_if_independent for _, region in regions], bool
            ),
        }
    )


def _grid(fit: KernelFit) -> pd.DataFrame:
    rows = [
        (sets.q, term, axis[0], axis[-1], axis.size)
        for sets in fit.quantiles
        for term, axis in zip(fit.terms, sets.grid, strict=True)
    ]
    return pd.DataFrame(rows, columns=["quantile", "term", "low", "high", "values"])


def _nodes(fit: KernelFit) -> pd.DataFrame:
    n_nodes, n_terms = len(fit.layout.nodes), len(fit.terms)
    return pd.DataFrame(
        {
            "node": np.repeat(np.arange(1, n_nodes + 1), n_terms),
            "effective_rows": np.repeat(fit.layout.sizes, n_terms),
            "term": fit.terms * n_nodes,
            "value": fit.layout.points.ravel(),
        }
    )


def _settings(fit: KernelFit, spec: QuantileCsSpec) -> pd.DataFrame:
    layout = fit.layout
    settings: dict[str, float] = {
        "tau_step": fit.tau_step,
        "nodes_used": len(layout.nodes),
        "nodes_dropped": layout.n_dropped,
        "rows_in_no_node": layout.n_unused_rows,
    }
    if fit.n_continuous:
        settings |= {"bandwidth": layout.bandwidth, "nodes_per_covariate": layout.per_covariate}
    if spec.tuning.variant == "paper" and fit.n_discrete:
        settings["discrete_bandwidth"] = layout.discrete_bandwidth
    return settings_table(settings)
