"""The smooth version of the paper's identifying equation (4).

At the truth the rank P = 1 - exp(-Lambda(Z, T)) is uniform and independent of the instrument, so

    g[j, a] = mean of psi_a * (weight * K((p_j - P) / h) - p_j)

is 0 in expectation at the knots p_j = j h, h = p_max / (knots + 1). K is the triangular
distribution function; being symmetric, it adds no bias to a uniform rank.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....core.arrays import Floats, Ints
from .spells import BLOCK, Spells, baseline_hazards, chain_factors, relative_risks


@dataclass(frozen=True, slots=True)
class Grid:
    """The ranks at which the moments are taken."""

    knots: int
    p_max: float  # the top; if each row has its own, that at the covariate means
    tops: Floats | None = None  # of each row


@dataclass(frozen=True, slots=True)
class Block:
    """Some of the events, with what the moments need of them."""

    spells: Spells
    functions: Floats  # psi, shape (rows, functions)
    knots: int
    per_rank: Floats  # 1 / h
    ceilings: Floats  # Lambda at the top of the grid

    @classmethod
    def of(cls, spells: Spells, functions: Floats, knots: int, tops: Floats) -> Block:
        """Cut a block from the psi and the tops of all events."""
        own = tops[spells.rows]
        return cls(spells, functions[spells.rows], knots, (knots + 1) / own, -np.log1p(-own))


def smooth_moments(
    blocks: tuple[Block, ...],
    weights: Floats,
    means: Floats,
    full: Floats,
) -> tuple[Floats, Floats]:
    """Return the moments, shape (vectors, moments), and their slopes in the full parameters.

    ``weights`` are the events', with one row per vector; or there is one vector, which is then
    taken under each row at little extra cost. ``means`` are those of psi * p_max over all rows.

    K is 0 or 1 at all but the two knots around a row's rank. So a row adds to the slopes at those
    two only, and a running sum over the knots completes the values.
    """
    n_vectors, size, knots, n_functions = (
        len(weights),
        full.shape[1],
        blocks[0].knots,
        means.shape[1],
    )
    sums = np.zeros((n_vectors, knots + 1, 2 * size + 3, n_functions))
    for block in blocks:
        weight = weights[:, block.spells.rows]
        if len(full) < n_vectors:
            sums += _shared_sums(block, weight, full)
            continue
        step = max(1, BLOCK // weight.shape[1])
        for first in range(0, n_vectors, step):
            some = slice(first, first + step)
            factors, rows, firsts = _factors(block, weight[some], full[some])
            by_gap = np.add.reduceat(factors @ block.functions.take(rows, axis=0), firsts)
            sums[some] += by_gap.reshape(sums[some].shape)
    above, squared, whole = sums[:, :, -3], sums[:, :, -2], sums[:, :, -1]
    # K is (1 - above)^2 / 2 at the knot below a rank, and 1 - above^2 / 2 at the next.
    values = np.cumsum(whole[:, :-1], axis=1) - squared[:, :-1] / 2
    values += ((whole + squared) / 2 - above)[:, 1:]
    values -= np.arange(1, knots + 1)[:, None] / (knots + 1) * means[:, None]
    slopes = sums[:, 1:, size:-3] - sums[:, :-1, size:-3] - sums[:, 1:, :size]
    slopes *= chain_factors(blocks[0].spells, full)[:, None, :, None]
    return values.reshape(n_vectors, -1), slopes.mT.reshape(n_vectors, -1, size)


def _shared_sums(block: Block, weights: Floats, full: Floats) -> Floats:
    """Under one vector the ranks are the same for all weights, which can then go with psi."""
    factors, rows, firsts = _factors(block, np.ones((1, weights.shape[1])), full)
    weighted = weights.take(rows, axis=1)[:, None] * block.functions.T.take(rows, axis=1)
    by_chunk = factors @ weighted.reshape(-1, *rows.shape).transpose(1, 2, 0)
    by_gap = np.add.reduceat(by_chunk, firsts).reshape(firsts.size, -1, *weighted.shape[:2])
    return np.moveaxis(by_gap, 2, 0)


def _factors(block: Block, weights: Floats, full: Floats) -> tuple[Floats, Ints, Ints]:
    """Return what psi is multiplied by, in chunks of rows with one vector and one gap of the grid.

    A rank lies a share ``above`` of the way through its gap. The factors are the weighted slopes
    of that share, the same times ``above``, and the weight times above, above^2 and 1;
    shape (chunks, factors, length). Also returns the chunks' rows, and each gap's first chunk.
    """
    spells, n_gaps, (n_vectors, size) = block.spells, block.knots + 1, full.shape
    (levels, slopes), risk = baseline_hazards(spells, full), relative_risks(spells, full)
    levels = levels if risk is None else levels * risk
    # Neither above the grid, nor overflowed. Rounding can leave a level a little under 0.
    counted = (weights > 0) & (levels < block.ceilings) & (levels > -1e-9)
    entries = np.flatnonzero(counted)
    if not entries.size:
        firsts = np.arange(n_vectors * n_gaps)
        return np.zeros((firsts.size, 2 * size + 3, 1)), 0 * firsts[:, None], firsts
    vector = entries // spells.event.size
    rows, level = entries - vector * spells.event.size, levels.take(entries)
    per_rank = block.per_rank.take(rows)
    density = per_rank * np.exp(-level)  # the slope of the position in Lambda
    position = per_rank - density
    gap = np.clip(position, 0, block.knots).astype(np.int64)
    chunks, firsts = _chunks(vector * n_gaps + gap, n_vectors * n_gaps)
    order = chunks.ravel()
    rows, entries = rows.take(order), entries.take(order)

    factors, n_base = np.empty((2 * size + 3, order.size)), len(slopes)
    weight = np.multiply(weights.take(entries), order >= 0, out=factors[-1])
    above, pull = (position - gap).take(order), weight * density.take(order)
    slopes.reshape(n_base, -1).take(entries, axis=1, out=factors[:n_base], mode="clip")
    factors[:n_base] *= pull if risk is None else pull * risk.take(entries)
    if risk is not None:
        columns = spells.covariates.take(rows, axis=1)
        np.multiply(columns, pull * level.take(order), out=factors[n_base:size])
    np.multiply(factors[:size], above, out=factors[size:-3])
    np.multiply(weight, above, out=factors[-3])
    np.multiply(factors[-3], above, out=factors[-2])
    return factors.reshape(-1, *chunks.shape).swapaxes(0, 1), rows.reshape(chunks.shape), firsts


def _chunks(codes: Ints, n_codes: int) -> tuple[Ints, Ints]:
    """Deal entries into chunks of one length and one code each, for one stacked matrix product.

    Returns the entries by chunk, padded with -1, and each code's first chunk.
    """
    sizes = np.bincount(codes, minlength=n_codes)
    length = max(16, min(128, codes.size // (2 * n_codes)))
    n_chunks = sizes // length + 1
    firsts = np.cumsum(n_chunks) - n_chunks
    places = np.arange(codes.size) + np.repeat(firsts * length - np.cumsum(sizes) + sizes, sizes)
    entries = np.full(int(n_chunks.sum()) * length, -1)
    # Codes of 16 bits or fewer are sorted by counting.
    entries[places] = np.argsort(codes.astype(np.min_scalar_type(n_codes)), kind="stable")
    return entries.reshape(-1, length), firsts
