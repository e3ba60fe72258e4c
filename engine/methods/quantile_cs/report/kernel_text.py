"""The finding in words, its assumptions, and the small tables for people."""

from __future__ import annotations

import numpy as np
import pandas as pd

from .....specs.methods.quantile_cs import QuantileCsSpec
from ....results.result import Display
from ....results.wording import counted, interval, listing, number, percent
from ..inputs import INTERCEPT
from ..kernel.sets import Box, Breakdown, QuantileSets, breakdown
from .kernel_fit import Fit

_SIGNS = {1: "positive", -1: "negative"}


def tau_label(fit: Fit) -> str:
    """Write ``tau = 0.3`` or ``tau in [0, 0.5]``."""
    low, high = fit.taus[0], fit.taus[-1]
    return f"tau = {low:.3g}" if low == high else f"tau in [{low:.3g}, {high:.3g}]"


def summary(fit: Fit, spec: QuantileCsSpec) -> tuple[str, ...]:
    """Say which signs survive the range of tau; then what else a reader must know."""
    found = [sets for sets in fit.quantiles if not sets.main.is_empty]
    on_grid = " on the grid" if spec.tuning.variant == "paper" else ""
    sentences = []
    if found:
        setting = f"With {tau_label(fit)} and {percent(spec.inference.level)} confidence{on_grid}"
        clauses = _sign_clauses(fit, found) if fit.terms != (INTERCEPT,) else _levels(fit, found)
        sentences.append(f"{setting}, {clauses}{_doubt(found)}.")
    if empty := [sets for sets in fit.quantiles if sets.main.is_empty]:
        ratio = number(min(sets.smallest_ratio for sets in empty))
        sentences.append(
            f"No coefficients{on_grid} fit {_quantiles([sets.q for sets in empty])}: "
            f"{other_cause(empty)}the linear model and {tau_label(fit)} are jointly rejected (the "
            f"statistic is at best {ratio} times its critical value)."
        )
    return tuple(sentences)


def other_cause(empty: list[QuantileSets]) -> str:
    """Name what, besides a wrong model, may have made these sets empty."""
    if any(sets.grid for sets in empty):
        return "the grid misses the set, or "
    return "the times are too coarse, or " if any(sets.n_coarse_nodes for sets in empty) else ""


def _doubt(found: list[QuantileSets]) -> str:
    """A set can be narrow for a bad reason, and the finding must not be read without it."""
    reasons = {
        "the model barely fits": [sets.q for sets in found if sets.fits_poorly],
        "the times are coarse": [sets.q for sets in found if sets.n_coarse_nodes],
        "the grid cuts the set short": [sets.q for sets in found if sets.main.is_cut_short],
    }
    clauses = [f"{reason} at {_quantiles(qs)}" for reason, qs in reasons.items() if qs]
    return f"; but {' and '.join(clauses)}, so do not rely on the result there" if clauses else ""


def _levels(fit: Fit, found: list[QuantileSets]) -> str:
    label = fit.time_label
    clauses = (f"quantile {s.q:g} of {label} lies in {_cell(s.main, 0)}" for s in found)
    return listing(clauses, 4, "; ")


def _sign_clauses(fit: Fit, found: list[QuantileSets]) -> str:
    clauses = []
    for index, term in enumerate(fit.terms):
        if term == INTERCEPT:
            continue
        by_outcome: dict[str, list[float]] = {}
        for sets in found:
            by_outcome.setdefault(_outcome(breakdown(sets, index)), []).append(sets.q)
        parts = [f"{outcome} at {_quantiles(qs)}" for outcome, qs in by_outcome.items()]
        clauses.append(f"the coefficient of {term} {listing(parts, 3, ' and ')}")
    return listing(clauses, 5, "; ")


def _outcome(found: Breakdown) -> str:
    if found.status == "kept":
        return f"is {_SIGNS[found.sign]}"
    if found.status == "lost":
        return f"loses its {_SIGNS[found.sign]} sign from tau = {found.lost_at:.3g}"
    return "could have either sign"


def _quantiles(values: list[float]) -> str:
    return f"quantile{'s' * (len(values) > 1)} {listing(f'{q:g}' for q in values)}"


def assumptions(fit: Fit, spec: QuantileCsSpec) -> tuple[str, ...]:
    evidence = (
        "The paper's theory needs every node to reach the quantile, and a true tau strictly "
        "inside the range. Its bandwidth is too wide for that theory."
        if spec.tuning.variant == "paper"
        else "The recommended variant goes beyond the paper. The evidence for its coverage is "
        "simulation, not a theorem."
    )
    return (
        f"Given the covariates, the duration and its censoring have one {spec.copula.family} "
        f"copula with {tau_label(fit)}, and each quantile of {fit.time_label} is "
        "linear in the terms. The range of tau is your assumption, not an estimate.",
        "The intervals are projections of a joint set. At each quantile they hold for all "
        "coefficients at once, and are wider than the usual one-at-a-time intervals.",
        "Rows are independent, and times are continuous.",
        evidence,
    )


def displays(fit: Fit, spec: QuantileCsSpec) -> tuple[Display, ...]:
    is_paper = spec.tuning.variant == "paper"
    second = _four_sets(fit) if is_paper else _signs(fit, spec)
    if spec.tuning.candidates:
        return _main(fit, spec), second, _candidates(fit)
    return _main(fit, spec), second, *([_signs(fit, spec)] if is_paper else [])


def _cell(box: Box, term: int) -> str:
    return "empty" if box.is_empty else interval(box.low[term], box.high[term])


def _main(fit: Fit, spec: QuantileCsSpec) -> Display:
    rows = [
        (
            f"{sets.q:g}",
            term,
            np.nan if sets.estimate is None else sets.estimate[index],
            _cell(sets.independent.box, index),
            _cell(sets.main, index),
        )
        for sets in fit.quantiles
        for index, term in enumerate(fit.terms)
    ]
    ours = tau_label(fit).capitalize()
    name = "T-hat bootstrap" if spec.tuning.variant == "paper" else "union"
    layout = fit.layout
    bandwidth = f", bandwidth {number(layout.bandwidth)}" if fit.n_continuous else ""
    return Display(
        f"Quantile regression of {fit.time_label}: simultaneous "
        f"{percent(spec.inference.level)} intervals",
        pd.DataFrame(rows, columns=["Quantile", "Term", "Naive", "Naive interval", ours]),
        f"Naive: censoring taken as independent. Last column: the {name} set. "
        f"{counted(len(layout.nodes), 'node')} ({layout.n_dropped:,} dropped){bandwidth}, "
        f"seed {spec.inference.seed}.",
    )


def _signs(fit: Fit, spec: QuantileCsSpec) -> Display:
    cells = [(sets, index) for sets in fit.quantiles for index in range(len(fit.terms))]
    table = {
        "Quantile": [f"{sets.q:g}" for sets, _ in cells],
        "Term": [fit.terms[index] for _, index in cells],
        "Sign": [_sign_cell(breakdown(sets, index)) for sets, index in cells],
    }
    footnotes = [_rejected_taus(fit)]
    if spec.tuning.variant == "recommended":
        table["Outer set"] = [_cell(sets.boxes["outer"], index) for sets, index in cells]
        footnotes.append("The outer set also lets tau vary with the covariates.")
    return Display(
        "Signs as tau moves away from 0", pd.DataFrame(table), " ".join(footnotes).strip()
    )


def _sign_cell(found: Breakdown) -> str:
    if found.status == "kept":
        return f"{_SIGNS[found.sign]} throughout"
    if found.status == "lost":
        return f"{_SIGNS[found.sign]}, lost at {found.lost_at:.3g}"
    return "not determined" if found.status == "undetermined" else "set is empty"


def _rejected_taus(fit: Fit) -> str:
    parts = [
        f"{listing(f'{tau:.3g}' for tau in rejected)} at quantile {sets.q:g}"
        for sets in fit.quantiles
        if (rejected := [each.tau for each in sets.by_tau if each.box.is_empty])
        and not sets.main.is_empty
    ]
    return f"No coefficients fit with tau = {listing(parts, 3, '; ')}." if parts else ""


def _four_sets(fit: Fit) -> Display:
    rows = [
        (
            f"{sets.q:g}",
            term,
            label,
            _cell(sets.boxes[f"{name}_bootstrap"], index),
            _cell(sets.boxes[f"{name}_normal"], index),
        )
        for sets in fit.quantiles
        for index, term in enumerate(fit.terms)
        for name, label in (("t_hat", "T-hat"), ("t_tilde", "T-tilde"))
    ]
    columns = ["Quantile", "Term", "Statistic", "Bootstrap", "Normal"]
    return Display("The paper's four sets", pd.DataFrame(rows, columns=columns))


def _candidates(fit: Fit) -> Display:
    rows = [
        (f"{sets.q:g}", v.candidate, v.tau, v.p_value, "accepted" if v.accepted else "rejected")
        for sets in fit.quantiles
        for v in sets.verdicts
        if v.set_name == sets.main_name
    ]
    columns = ["Quantile", "Candidate", "Best tau", "p-value", "Verdict"]
    return Display("Your coefficient vectors", pd.DataFrame(rows, columns=columns))
