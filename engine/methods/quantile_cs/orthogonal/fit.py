"""Fit every quantile at every tau."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ....core.copulas import Archimedean
from ....execution.parallel import side_by_side
from ....execution.runtime import Runtime
from ..shared.taus import with_independence
from .bins import Bins, cut_into_bins
from .diagnostics import Checks
from .estimates import Estimate, QuantileFit, estimate_at, identify, over_taus
from .hazards import Hazard, fit_hazards
from .inputs import Observations, Options, Rows, as_rows
from .omitted_terms import OmittedTerms, omitted_terms
from .pseudo_values import Block, PseudoValues, copula_free_blocks, pseudo_values

_CELLS_IN_MEMORY = 20_000_000  # rows times bins, over all workers; each takes 24 to 32 bytes
_CELLS_WORTH_SHARING = 2_000_000  # rows times bins times taus
_LADDER = (0.01, 0.02, *(step / 20 for step in range(1, 20)))  # quantiles to fall back on


@dataclass(frozen=True, slots=True)
class ProcessFit:
    quantiles: tuple[QuantileFit, ...]
    last_identified: float  # if follow-up misses the highest quantiles and reaches a lower one
    n_bins: int
    effective_size: float
    omitted: OmittedTerms  # from the working model of drop-out


@dataclass(frozen=True, slots=True)
class _Models:
    rows: Rows
    bins: Bins
    hazards: dict[int, Hazard]
    blocks: tuple[Block, ...]  # none if they are too large to keep
    options: Options

    def pseudo_values(self, copula: Archimedean) -> PseudoValues:
        blocks = self.blocks or copula_free_blocks(self.hazards, self.bins)
        return pseudo_values(blocks, self.bins, copula, self.options.min_chance_seen / 2)


def fit_quantiles(
    data: Observations,
    copulas: Sequence[Archimedean],
    options: Options = Options(),  # noqa: B008  (frozen)
    runtime: Runtime = Runtime(),  # noqa: B008
) -> ProcessFit:
    """Estimate linear quantiles of the duration under each copula, given in ascending tau."""
    rows = as_rows(data)
    bins = cut_into_bins(rows)
    hazards, checks = fit_hazards(rows, bins), Checks.of(rows)
    is_independent = all(copula.tau == 0 for copula in copulas)
    omitted = omitted_terms(
        rows, bins, hazards, data.absent_products, is_independent=is_independent
    )
    n_cells = rows.time.size * bins.count
    blocks = tuple(copula_free_blocks(hazards, bins)) if n_cells <= _CELLS_IN_MEMORY else ()
    models = _Models(rows, bins, hazards, blocks, options)

    def at_tau(copula: Archimedean) -> list[Estimate]:
        pseudo = models.pseudo_values(copula)
        return [estimate_at(checks, pseudo, q, copula.tau, options) for q in options.quantiles]

    wanted, independent_at = with_independence(copulas)
    most_jobs = _CELLS_IN_MEMORY // n_cells if n_cells * len(wanted) > _CELLS_WORTH_SHARING else 1
    found: list[list[Estimate]] = []
    for estimates in side_by_side(
        at_tau, wanted, replace(runtime, jobs=min(runtime.jobs, most_jobs))
    ):
        found.append(estimates)
        runtime.progress("values of tau", len(found), len(wanted))
    fits = tuple(
        over_taus(q, each[: len(copulas)], each[independent_at], options.level, rows.sampling.df)
        for q, each in zip(options.quantiles, zip(*found, strict=True), strict=True)
    )
    return ProcessFit(
        fits, _last_identified(models, copulas, fits), bins.count, rows.effective_size, omitted
    )


def _last_identified(
    models: _Models, copulas: Sequence[Archimedean], fits: Sequence[QuantileFit]
) -> float:
    """Step down from the quantiles that follow-up misses to one that every tau identifies."""
    known = max((fit.q for fit in fits if fit.is_identified), default=0.0)
    missed = [f for f in fits if f.q > known and f.weakest.identification.side == "after"]
    if not missed:
        return math.nan
    first = min(missed, key=lambda fit: fit.q)
    ladder = [q for q in _LADDER if known < q < first.q]
    order = sorted(range(len(copulas)), key=lambda k: first.by_tau[k].identification.n_rows)
    waiting = list(order)  # the taus that have not yet passed the top of the ladder
    while ladder and waiting:
        position, top = waiting.pop(0), ladder[-1]
        pseudo = models.pseudo_values(copulas[position])
        while ladder and not identify(models.rows, pseudo, ladder[-1], models.options)[0].holds:
            ladder.pop()
        if top not in ladder:
            waiting = [each for each in order if each != position]
    return ladder[-1] if ladder else known or math.nan
