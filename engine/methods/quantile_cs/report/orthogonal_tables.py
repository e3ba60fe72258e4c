"""The orthogonal estimator's tidy tables."""

from __future__ import annotations

import math
from collections.abc import Iterator

import pandas as pd

from ....results.result import settings_table
from ..orthogonal.estimates import Estimate, QuantileFit
from .fits import OrthogonalFit
from .orthogonal_text import sign_over_range, why_not_identified
from .phrases import SIGNS

_ENDS = ["conf_low", "conf_high", "status", "note"]
_BREAKDOWN_NOTES = {
    "kept": "the sign holds at every tau",
    "lost": "",
    "undetermined": "the interval holds zero already at the tau nearest to zero",
    "not_identified": "the coefficient is not identified at every tau",
}


def all_tables(fit: OrthogonalFit) -> dict[str, pd.DataFrame]:
    sensitivity = [
        (one.q, each.tau, *row)
        for one in fit.quantiles
        for each in one.by_tau
        for row in _known_tau(fit, each)
    ]
    independence = [
        (one.q, *row) for one in fit.quantiles for row in _known_tau(fit, one.independent)
    ]
    columns = ["term", "estimate", "std_error", *_ENDS]
    return {
        "intervals": _intervals(fit),
        "sensitivity": pd.DataFrame(sensitivity, columns=["quantile", "tau", *columns]),
        "breakdown": _breakdown(fit),
        "independence": pd.DataFrame(independence, columns=["quantile", *columns]),
        "fit": _fit(fit),
        "settings": _settings(fit),
    }


def _status(fit: OrthogonalFit, estimate: Estimate, value: float) -> tuple[str, str]:
    if not estimate.is_identified:
        return "not_identified", why_not_identified(fit, estimate)
    if math.isnan(value):
        return "not_identified", "too few rows or clusters lie behind this coefficient"
    return "bounded", ""


def _known_tau(fit: OrthogonalFit, estimate: Estimate) -> Iterator[tuple[object, ...]]:
    numbers = (estimate.coefficients, estimate.std_errors, estimate.conf_low, estimate.conf_high)
    for term, value, *rest in zip(fit.terms, *numbers, strict=True):
        yield term, value, *rest, *_status(fit, estimate, value)


def _intervals(fit: OrthogonalFit) -> pd.DataFrame:
    rows, last = [], fit.process.last_identified
    for one in fit.quantiles:
        numbers = zip(fit.terms, one.lower, one.upper, one.conf_low, one.conf_high, strict=True)
        for term, lower, *rest in numbers:
            status, note = _status(fit, one.weakest, lower)
            if not one.is_identified and not math.isnan(last):
                note += f"; the last quantile that is identified is {last:g}"
            rows.append(("union", one.q, term, lower, *rest, status, note))
    return pd.DataFrame(rows, columns=["set", "quantile", "term", "lower", "upper", *_ENDS])


def _breakdown(fit: OrthogonalFit) -> pd.DataFrame:
    rows = [
        (one.q, term, *_signs(one, index))
        for one in fit.quantiles
        for index, term in enumerate(fit.terms)
    ]
    columns = ["quantile", "term", "sign", "status", "tau", "tau_estimate", "note"]
    return pd.DataFrame(rows, columns=columns)


def _signs(quantile: QuantileFit, term: int) -> tuple[str, str, float, float, str]:
    found, of_estimate = quantile.breakdown(term), quantile.breakdown(term, of_estimate=True)
    notes = [_BREAKDOWN_NOTES[found.status]]
    if found.status != "kept" and sign_over_range(quantile, term).status == "kept":
        notes.append(
            "the interval for the whole range, with its lower critical value, keeps a sign"
        )
    if found.status != "kept" and of_estimate.status == "kept":
        notes.append("the estimate itself keeps its sign")
    if found.status == "lost" and of_estimate.status == "not_identified":
        notes.append(_BREAKDOWN_NOTES["not_identified"])
    note = "; ".join(filter(None, notes))
    return SIGNS[found.sign], found.status, found.lost_at, of_estimate.lost_at, note


def _fit(fit: OrthogonalFit) -> pd.DataFrame:
    rows = [
        {
            "quantile": one.q,
            "tau": each.tau,
            "identified": each.is_identified,
            "supporting_rows": round(each.identification.n_rows, 6),
            "share_unreached": each.identification.unreached,
            "half_width": each.half_width,
            "linearity_p_value": each.linearity_p_value,
            "note": _fit_note(each) if each.is_identified else why_not_identified(fit, each),
        }
        for one in fit.quantiles
        for each in one.by_tau
    ]
    return pd.DataFrame(rows)


def _fit_note(estimate: Estimate) -> str:
    if not estimate.is_regular:
        return "the equations are nearly flat or were not solved"
    return "no curvature can be tested in this model" * math.isnan(estimate.linearity_p_value)


def _settings(fit: OrthogonalFit) -> pd.DataFrame:
    process = fit.process
    settings = {
        "tau_step": fit.tau_step,
        "time_bins": process.n_bins,
        "effective_rows": process.effective_size,
    }
    if not math.isnan(process.last_identified):
        settings["last_identified_quantile"] = process.last_identified
    return settings_table(settings)
