"""The one source of random numbers and the one resampling loop.

Replicate b of a purpose draws from a stream that depends on (seed, purpose, b) alone, so neither
the number of cores nor the order in which they finish can change a digit.
"""

from __future__ import annotations

import math
import time
import zlib
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ..execution.parallel import SHARING_PAYS_SECONDS, side_by_side
from ..execution.runtime import Runtime
from .arrays import Floats
from .errors import EstimationError
from .notices import Notice, listing

MAX_FAILED_SHARE = 0.5  # beyond this the survivors say nothing about the sampling distribution
_BLOCK_SECONDS = 0.05  # work handed to a core at a time
_THREADS_PAY_SECONDS = 1e-3  # quicker replicates would only queue for the interpreter lock


class ReplicateFailed(Exception):
    """Raised by a replicate that has no answer; its message is the reason, in a few words."""


def random_stream(seed: int, purpose: str, replicate: int = 0) -> np.random.Generator:
    """Return the generator of one replicate, independent of every other."""
    key = (zlib.crc32(purpose.encode()), replicate)
    return np.random.Generator(np.random.PCG64(np.random.SeedSequence(seed, spawn_key=key)))


@dataclass(frozen=True, slots=True)
class Draws:
    """The replicates that succeeded, and a count of those that did not."""

    values: Floats  # shape (successes, statistics), in replicate order
    replicates: tuple[int, ...]  # the number of each row of ``values``, from 0
    failures: Counter[str]  # reason -> count

    @property
    def n_failed(self) -> int:
        return self.failures.total()

    def warnings(self) -> list[Notice]:
        """Report failed replicates, if there were any."""
        if not self.failures:
            return []
        total = self.n_failed + len(self.replicates)
        message = (
            f"{self.n_failed:,} of {total:,} resamples failed ({_reasons(self.failures)}). "
            "Inference uses the rest, and may understate the uncertainty."
        )
        return [Notice("failed_resamples", message)]


def resample(
    replicate: Callable[[np.random.Generator], Floats],
    *,
    resamples: int,
    seed: int,
    runtime: Runtime,
    purpose: str = "resamples",
) -> Draws:
    """Call ``replicate`` once per resample, each time with that resample's own generator.

    It runs on up to ``runtime.jobs`` cores, so it must share no scratch array between calls.
    ``purpose`` names the streams and the progress bar.

    Raises
    ------
    EstimationError
        If more than half of the replicates raise ``ReplicateFailed``.
    """

    def run(block: range) -> list[Floats | str]:
        outcomes: list[Floats | str] = []
        for index in block:
            try:
                outcomes.append(replicate(random_stream(seed, purpose, index)))
            except ReplicateFailed as failure:
                outcomes.append(str(failure))
        return outcomes

    return _collect(_in_blocks(run, resamples, runtime), resamples, runtime, purpose)


def resample_in_batches(
    replicates: Callable[[list[np.random.Generator]], list[Floats | str]],
    *,
    batch_size: int,
    resamples: int,
    seed: int,
    runtime: Runtime,
    purpose: str = "resamples",
) -> Draws:
    """As ``resample``, for replicates that NumPy computes side by side.

    ``replicates`` returns one outcome per generator; that of a failure is its reason. The batches
    do not depend on the cores, so neither does the rounding within them.
    """

    def run(batch: range) -> list[Floats | str]:
        return replicates([random_stream(seed, purpose, index) for index in batch])

    def outcomes() -> Iterator[list[Floats | str]]:
        numbers = range(resamples)
        batches = [numbers[first : first + batch_size] for first in numbers[::batch_size]]
        started = time.perf_counter()
        yield from map(run, batches[:1])
        pays = (time.perf_counter() - started) * (len(batches) - 1) > SHARING_PAYS_SECONDS
        yield from side_by_side(run, batches[1:], runtime if pays else Runtime())

    return _collect(outcomes(), resamples, runtime, purpose)


def _collect(
    blocks: Iterator[list[Floats | str]], resamples: int, runtime: Runtime, purpose: str
) -> Draws:
    outcomes: list[Floats | str] = []
    for block in blocks:
        outcomes += block
        runtime.progress(purpose, len(outcomes), resamples)
    failures = Counter(outcome for outcome in outcomes if isinstance(outcome, str))
    if failures.total() > MAX_FAILED_SHARE * resamples:
        raise EstimationError(
            f"{failures.total():,} of {resamples:,} resamples failed ({_reasons(failures)}), so "
            "the uncertainty cannot be measured. Use more rows or a simpler model."
        )
    kept = {index: each for index, each in enumerate(outcomes) if not isinstance(each, str)}
    values = np.array(list(kept.values())) if kept else np.empty((0, 0))
    return Draws(values, tuple(kept), failures)


def _in_blocks(
    run: Callable[[range], list[Floats | str]], total: int, runtime: Runtime
) -> Iterator[list[Floats | str]]:
    """Yield outcomes in order. The first replicate warms the kernels; the second is timed."""
    yield run(range(min(1, total)))
    started = time.perf_counter()
    yield run(range(1, min(2, total)))
    seconds = max(time.perf_counter() - started, 1e-6)
    size = max(1, int(_BLOCK_SECONDS / seconds))
    blocks = [range(start, min(start + size, total)) for start in range(2, total, size)]
    runtime = runtime if seconds * total > SHARING_PAYS_SECONDS else Runtime()
    yield from side_by_side(run, blocks, runtime, threads_pay=seconds > _THREADS_PAY_SECONDS)


def _reasons(failures: Counter[str]) -> str:
    return listing((f"{reason}: {count:,}" for reason, count in failures.most_common()), 3, "; ")


def bootstrap_counts(rng: np.random.Generator, n: int) -> Floats:
    """Return how often each of n rows is drawn in one resample with replacement."""
    return np.bincount(rng.integers(0, n, n), minlength=n).astype(np.float64)


def gaussian_draws(covariance: Floats, resamples: int, rng: np.random.Generator) -> Floats:
    """Draw from N(0, covariance), which may be singular; shape (resamples, statistics).

    With Gaussian multipliers, sums of influence values have exactly this law for the covariance
    IF'IF, so no array of rows by draws is needed. The symmetric square root is continuous in the
    matrix, unlike its eigenvectors, so rounding on another machine cannot change the draws.
    """
    eigenvalues, eigenvectors = np.linalg.eigh(covariance)
    real = eigenvalues > 1e-12 * eigenvalues.max(initial=0.0)
    root = (eigenvectors[:, real] * np.sqrt(eigenvalues[real])) @ eigenvectors[:, real].T
    draws: Floats = rng.standard_normal((resamples, len(root))) @ root
    return draws


def simulated_p_value(statistic: float, null_draws: Floats) -> float:
    """Return (1 + #{draws >= statistic}) / (draws + 1), counting ties up to rounding."""
    as_extreme = null_draws >= statistic - 1e-9 * (1 + abs(statistic))
    return (1 + int(as_extreme.sum())) / (null_draws.size + 1)


def simulated_critical_value(null_draws: Floats, level: float) -> float:
    """Return the draw that a statistic must exceed for its simulated p-value to be <= 1 - level."""
    rank = min(math.ceil(level * (null_draws.size + 1) - 1e-9), null_draws.size) - 1
    return float(np.partition(null_draws, rank)[rank])
