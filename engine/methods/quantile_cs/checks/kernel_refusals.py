"""What the kernel estimator refuses: models that are too large for its nodes or its memory."""

from __future__ import annotations

from .....specs.methods.quantile_cs import MAX_PAPER_GRID, QuantileCsSpec
from ....core.errors import DataError, Outgrown
from ....data.sample import Sample
from ....results.wording import counted
from ..inputs import copulas_to_try, kernel_inputs, tau_step
from ..kernel.grids import grid_size
from ..kernel.inputs import Options, Regression, has_full_rank
from ..kernel.nodes import Layout, place_nodes
from ..kernel.paper_statistics import paper_nodes
from .refusals import MAX_TERMS, MIN_ROWS

MAX_NUMBERS = 200_000_000  # held at once in any one kind of array
_OR_ORTHOGONAL = "The orthogonal estimator needs no nodes."


def check_kernel(sample: Sample, spec: QuantileCsSpec, terms: tuple[str, ...]) -> None:
    tuning = spec.tuning
    if len(terms) > MAX_TERMS:
        raise Outgrown(
            f"the model has {len(terms)} coefficients, and the kernel estimator's limit is "
            f"{MAX_TERMS}. Use the orthogonal estimator, or fewer covariates or categories.",
            key="data.covariates",
        )
    regression, options = kernel_inputs(sample, spec)
    if tuning.variant == "paper":
        _check_paper(regression, options, terms)
    else:
        n_taus = len(copulas_to_try(spec, tau_step(sample.n, tuning)))
        _check_recommended(regression, options, terms, n_taus)


def _check_recommended(
    regression: Regression, options: Options, terms: tuple[str, ...], n_taus: int
) -> None:
    layout, minimum = place_nodes(regression, options), options.min_node_size
    if not layout.nodes:
        raise Outgrown(
            f"no node has more than {minimum:g} effective rows: {counted(regression.n, 'row')} "
            "are too few for this model. Use more rows, fewer covariates or categories, or a "
            f"larger tuning.bandwidth. {_OR_ORTHOGONAL}",
            key="data.covariates",
        )
    _check_rank(
        terms,
        layout,
        f"Nodes need more than {minimum:g} effective rows. Merge rare categories, drop a "
        f"covariate, or list a number that has few values under data.categorical. {_OR_ORTHOGONAL}",
    )
    n_weights = sum(node.rows.size for node in layout.nodes)
    _check_size(n_weights * n_taus // 2, "points of curves", "Raise", "tuning.tau_step")
    n_draws = 4 * len(layout.nodes) * options.resamples
    _check_size(n_draws, "random draws", "Lower", "inference.resamples")


def _check_paper(regression: Regression, options: Options, terms: tuple[str, ...]) -> None:
    if regression.n <= MIN_ROWS:
        raise DataError(
            f"{counted(regression.n, 'row')} are too few for a large-sample confidence set. "
            f"Use more than {MIN_ROWS}."
        )
    layout = paper_nodes(regression, options).layout
    if not layout.nodes:
        raise DataError(
            "no row lies within a bandwidth of any node. Raise the bandwidth, or lower trim.",
            key="tuning.bandwidth",
        )
    _check_rank(terms, layout, "Raise tuning.bandwidth, or drop a covariate.")
    n_vectors = grid_size(len(terms), options)
    if n_vectors > MAX_PAPER_GRID or n_vectors * len(layout.nodes) > MAX_NUMBERS:
        raise DataError(
            f"a grid of {n_vectors:,} points at {len(layout.nodes):,} nodes is too large. "
            "Give a coarser grid, or use the recommended variant, which needs none.",
            key="tuning.grid",
        )
    n_draws = regression.n * options.resamples
    _check_size(n_draws, "random draws", "Lower", "inference.resamples")


def _check_rank(terms: tuple[str, ...], layout: Layout, remedy: str) -> None:
    points = layout.points
    if not has_full_rank(points):
        lost = next(j for j in range(points.shape[1]) if not has_full_rank(points[:, : j + 1]))
        raise Outgrown(
            f'the coefficient of "{terms[lost]}" cannot be told from the others at '
            f"the {counted(len(points), 'usable node')} ({layout.n_dropped:,} dropped). {remedy}",
            key="data.covariates",
        )


def _check_size(count: int, what: str, verb: str, key: str) -> None:
    if count > MAX_NUMBERS:
        raise Outgrown(
            f"these settings need {count:,} {what} in memory, and the limit is {MAX_NUMBERS:,}. "
            f"{verb} {key}, or use the orthogonal estimator.",
            key=key,
        )
