"""The kernel estimator's warnings: about the nodes, and the sets that were found."""

from __future__ import annotations

from collections.abc import Iterator

from .....specs.methods.quantile_cs import QuantileCsSpec
from ....results.result import Notice
from ....results.wording import counted, listing, number
from ..kernel.sets import QuantileSets
from ..report.fits import KernelFit
from ..report.kernel_text import other_cause

MAX_STUDIED_CONTINUOUS = 2
MAX_STUDIED_TERMS = 5
MIN_TAIL_ROWS = 5


def warnings(fit: KernelFit, spec: QuantileCsSpec) -> Iterator[Notice]:
    is_paper = spec.tuning.variant == "paper"
    yield from _about_the_model(fit, is_paper)
    for sets in fit.quantiles:
        yield from _about_the_nodes(fit, sets, is_paper)
        yield from _about_the_sets(fit, sets)


def _about_the_model(fit: KernelFit, is_paper: bool) -> Iterator[Notice]:
    n_continuous, layout = fit.n_continuous, fit.layout
    if n_continuous > MAX_STUDIED_CONTINUOUS:
        yield Notice(
            "many_covariates",
            f"Smoothing over {n_continuous} continuous covariates is untested: coverage was "
            f"studied with up to {MAX_STUDIED_CONTINUOUS}. Drop some, or make them categories.",
            "the kernel estimator is untested with this many covariates",
        )
    elif len(fit.terms) > MAX_STUDIED_TERMS and not is_paper:
        yield Notice(
            "many_covariates",
            f"The search for interval ends was checked with up to {MAX_STUDIED_TERMS} "
            f"coefficients, and this model has {len(fit.terms)}. See whether the ends move with a "
            "higher tuning.search_effort.",
            "the search is untested with this many coefficients",
        )
    if layout.n_dropped:
        total = layout.n_dropped + len(layout.nodes)
        unused = f", and {counted(layout.n_unused_rows, 'row')} in no node go unused"
        yield Notice(
            "small_cells",
            f"{layout.n_dropped:,} of {total:,} nodes have too few rows and are dropped"
            f"{unused if layout.n_unused_rows else ''}. The model is not checked there.",
            "the model is not checked where rows are few",
        )


def _about_the_nodes(fit: KernelFit, sets: QuantileSets, is_paper: bool) -> Iterator[Notice]:
    at, n_nodes = f"At quantile {sets.q:g}", len(fit.layout.nodes)
    worst = max(sets.by_tau, key=lambda each: each.n_unreached)
    if worst.n_unreached:
        effect = (
            "The paper's sets assume that all do, and are not valid here"
            if is_paper
            else "The result there rests on linearity alone"
        )
        yield Notice(
            "quantile_not_reached",
            f"{at}, follow-up ends before the quantile in {worst.n_unreached} of "
            f"{counted(n_nodes, 'node')} (tau = {worst.tau:g}; see the fit table for each tau). "
            f"{effect}. A lower quantile would avoid this.",
            f"follow-up does not reach quantile {sets.q:g} everywhere",
        )
    if not sets.detrended:
        yield Notice(
            "trend_not_removed",
            f"{at}, too few nodes reach the quantile to estimate the trend before smoothing, so "
            "a steep slope can bias the sets. Use a lower quantile.",
            f"a steep slope can bias quantile {sets.q:g}",
        )
    if sets.n_coarse_nodes:
        yield Notice(
            "tied_times",
            f"{at}, tied times make the distribution leap over the quantile in "
            f"{sets.n_coarse_nodes} of {counted(n_nodes, 'node')}. The method assumes continuous "
            "times, and the union set can be too narrow or empty. Use more finely recorded "
            "times, or read the outer set.",
            f"the times are coarse at quantile {sets.q:g}, so do not rely on the result there",
        )
    tail_rows = fit.layout.sizes * min(sets.q, 1 - sets.q)
    if n_thin := int((tail_rows < MIN_TAIL_ROWS - 1e-9).sum()):
        yield Notice(
            "small_sample",
            f"{at}, fewer than {MIN_TAIL_ROWS} effective rows lie beyond the quantile in {n_thin} "
            f"of {counted(n_nodes, 'node')}, so the critical value is rough. Use a quantile "
            "nearer to 0.5.",
            f"few rows lie beyond quantile {sets.q:g}",
        )


def _about_the_sets(fit: KernelFit, sets: QuantileSets) -> Iterator[Notice]:
    at, ratio = f"At quantile {sets.q:g}", number(sets.smallest_ratio)
    if empty := [name for name, box in sets.boxes.items() if box.is_empty]:
        best = f" The statistic is at best {ratio} times its critical value."
        yield Notice(
            "empty_set",
            f"{at}, no coefficients are accepted ({listing(empty)}): {other_cause([sets])}the "
            "linear model and the range of tau are jointly rejected."
            f"{best if sets.main.is_empty else ''} Try another time_transform, other terms or a "
            "wider range of tau.",
            "" if sets.main.is_empty else f"another set is empty at quantile {sets.q:g}",
        )
    if sets.fits_poorly:
        yield Notice(
            "poor_fit",
            f"{at}, the best coefficients barely pass: the statistic is {ratio} times its "
            "critical value. Narrow intervals then signal poor fit, not precision.",
            f"the model barely fits at quantile {sets.q:g}, so do not rely on the result there",
        )
    boxes = sets.boxes.values()
    if endless := [t for j, t in enumerate(fit.terms) if any(box.unbounded[j] for box in boxes)]:
        yield Notice(
            "unbounded_set",
            f"{at}, the data do not limit {listing(endless)} on at least one side, because too "
            "few rows are seen on both sides of the quantile. Try one that follow-up covers.",
            f"some intervals at quantile {sets.q:g} have an infinite end",
        )
    edges = [box.at_grid_edge for box in boxes if box.at_grid_edge is not None]
    if touching := [t for j, t in enumerate(fit.terms) if any(edge[j] for edge in edges)]:
        yield Notice(
            "grid_edge",
            f"{at}, a set touches the edge of the grid for {listing(touching)}, so all of its "
            "intervals may be cut short. Widen tuning.grid.",
            f"the grid cuts a set short at quantile {sets.q:g}, so do not rely on the result there",
        )
