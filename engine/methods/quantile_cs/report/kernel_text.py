"""The finding in words, its assumptions, and the small tables for people."""

from __future__ import annotations

import numpy as np
import pandas as pd

from .....specs.methods.quantile_cs import QuantileCsSpec
from ....results.result import Display
from ....results.wording import counted, interval, listing, number, percent
from ..inputs import INTERCEPT
from ..kernel.sets import Box, QuantileSets, breakdown
from .fits import KernelFit
from .phrases import (
    model_assumption,
    model_sentence,
    quantiles_text,
    sign_cell,
    sign_clause,
    tau_label,
)


def summary(fit: KernelFit, spec: QuantileCsSpec) -> tuple[str, ...]:
    """Say which signs survive the range of tau; then what else a reader must know."""
    found = [sets for sets in fit.quantiles if not sets.main.is_empty]
    on_grid = " on the grid" if spec.tuning.variant == "paper" else ""
    sentences = []
    if found:
        setting = (
            f"With {tau_label(fit.taus)} and {percent(spec.inference.level)} confidence{on_grid}"
        )
        clauses = _sign_clauses(fit, found) if fit.terms != (INTERCEPT,) else _levels(fit, found)
        sentences.append(f"{setting}, {clauses}.")
    if empty := [sets for sets in fit.quantiles if sets.main.is_empty]:
        ratio = number(min(sets.smallest_ratio for sets in empty))
        sentences.append(
            f"No coefficients{on_grid} fit {quantiles_text([sets.q for sets in empty])}: "
            f"{other_cause(empty)}the linear model and {tau_label(fit.taus)} are jointly rejected "
            f"(the statistic is at best {ratio} times its critical value)."
        )
    return tuple(sentences)


def other_cause(empty: list[QuantileSets]) -> str:
    """Name what, besides a wrong model, may have made these sets empty."""
    if any(sets.grid for sets in empty):
        return "the grid misses the set, or "
    return "the times are too coarse, or " if any(sets.n_coarse_nodes for sets in empty) else ""


def _levels(fit: KernelFit, found: list[QuantileSets]) -> str:
    label = fit.time_label
    clauses = (f"quantile {s.q:g} of {label} lies in {_cell(s.main, 0)}" for s in found)
    return listing(clauses, 4, "; ")


def _sign_clauses(fit: KernelFit, found: list[QuantileSets]) -> str:
    clauses = (
        sign_clause(term, {sets.q: breakdown(sets, index) for sets in found})
        for index, term in enumerate(fit.terms)
        if term != INTERCEPT
    )
    return listing(clauses, 5, "; ")


def methods(fit: KernelFit, spec: QuantileCsSpec) -> tuple[str, ...]:
    quantiles, layout = [sets.q for sets in fit.quantiles], fit.layout
    window = f"a bisquare kernel of half-width {number(layout.bandwidth)}"
    sets = (
        "We computed the four confidence sets of Fan and Liu (2013) over a grid of coefficients"
        if spec.tuning.variant == "paper"
        else "Going beyond Fan and Liu (2013), we standardised each node's distance from the "
        "quantile by its standard error and took the union of the confidence sets over tau"
    )
    return (
        model_sentence(spec.copula.family, fit.taus, fit.time_label, quantiles),
        f"The duration's distribution was estimated at {counted(len(layout.nodes), 'node')} "
        f"by the copula-graphic estimator{f', with {window}' if fit.n_continuous else ''}.",
        f"{sets}, with {spec.inference.resamples:,} multiplier draws. The "
        f"{percent(spec.inference.level)} intervals are projections of a joint set, so at each "
        "quantile they hold for all coefficients at once.",
    )


def advice(spec: QuantileCsSpec) -> str:
    """Keys that only the kernel estimator has show that its joint sets are wanted."""
    if spec.tuning.variant == "paper" or spec.tuning.candidates or spec.tuning.region:
        return ""
    return (
        "For each coefficient's own, narrower interval, write under tuning:  estimator: orthogonal"
    )


def assumptions(fit: KernelFit, spec: QuantileCsSpec) -> tuple[str, ...]:
    evidence = (
        "The paper's theory needs every node to reach the quantile, and a true tau strictly "
        "inside the range. Its bandwidth is too wide for that theory."
        if spec.tuning.variant == "paper"
        else "The recommended variant goes beyond the paper. The evidence for its coverage is "
        "simulation, not a theorem."
    )
    return (
        model_assumption(spec.copula.family, fit.taus, fit.time_label),
        "The intervals are projections of a joint set. At each quantile they hold for all "
        "coefficients at once, and are wider than the usual one-at-a-time intervals.",
        "Rows are independent, and times are continuous.",
        evidence,
    )


def displays(fit: KernelFit, spec: QuantileCsSpec) -> tuple[Display, ...]:
    is_paper = spec.tuning.variant == "paper"
    second = _four_sets(fit) if is_paper else _signs(fit, spec)
    if spec.tuning.candidates:
        return _main(fit, spec), second, _candidates(fit)
    return _main(fit, spec), second, *([_signs(fit, spec)] if is_paper else [])


def _cell(box: Box, term: int) -> str:
    return "empty" if box.is_empty else interval(box.low[term], box.high[term])


def _main(fit: KernelFit, spec: QuantileCsSpec) -> Display:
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
    ours = tau_label(fit.taus).capitalize()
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


def _signs(fit: KernelFit, spec: QuantileCsSpec) -> Display:
    cells = [(sets, index) for sets in fit.quantiles for index in range(len(fit.terms))]
    table = {
        "Quantile": [f"{sets.q:g}" for sets, _ in cells],
        "Term": [fit.terms[index] for _, index in cells],
        "Sign": [sign_cell(breakdown(sets, index)) for sets, index in cells],
    }
    footnotes = [_rejected_taus(fit)]
    if spec.tuning.variant == "recommended":
        table["Outer set"] = [_cell(sets.boxes["outer"], index) for sets, index in cells]
        footnotes.append("The outer set also lets tau vary with the covariates.")
    return Display(
        "Signs as tau moves away from 0", pd.DataFrame(table), " ".join(footnotes).strip()
    )


def _rejected_taus(fit: KernelFit) -> str:
    parts = [
        f"{listing(f'{tau:.3g}' for tau in rejected)} at quantile {sets.q:g}"
        for sets in fit.quantiles
        if (rejected := [each.tau for each in sets.by_tau if each.box.is_empty])
        and not sets.main.is_empty
    ]
    return f"No coefficients fit with tau = {listing(parts, 3, '; ')}." if parts else ""


def _four_sets(fit: KernelFit) -> Display:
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


def _candidates(fit: KernelFit) -> Display:
    rows = [
        (f"{sets.q:g}", v.candidate, v.tau, v.p_value, "accepted" if v.accepted else "rejected")
        for sets in fit.quantiles
        for v in sets.verdicts
        if v.set_name == sets.main_name
    ]
    columns = ["Quantile", "Candidate", "Best tau", "p-value", "Verdict"]
    return Display("Your coefficient vectors", pd.DataFrame(rows, columns=columns))
