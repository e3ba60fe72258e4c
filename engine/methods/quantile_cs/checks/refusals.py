"""What can be refused before anything is estimated."""

from __future__ import annotations

from collections.abc import Collection

from .....specs.errors import suggestion
from .....specs.methods.quantile_cs import MAX_PAPER_GRID, QuantileCsSpec, QuantileCsTuning
from ....core.errors import DataError, Outgrown
from ....data.sample import Factor, Sample
from ....results.wording import counted, listing
from ..inputs import copulas_to_try, kernel_inputs, model_terms, tau_step
from ..kernel.grids import grid_size
from ..kernel.inputs import Options, Regression, has_full_rank
from ..kernel.nodes import Layout, place_nodes
from ..kernel.paper_statistics import paper_nodes

MAX_TERMS = 20  # of the kernel estimator
MAX_ORTHOGONAL_TERMS = 200
MIN_ROWS_PER_TERM = 5
MAX_NUMBERS = 200_000_000  # held at once in any one kind of array
MIN_ROWS = 20
_OR_ORTHOGONAL = "The orthogonal estimator needs no nodes."


def check(sample: Sample, spec: QuantileCsSpec) -> None:
    tuning = spec.tuning
    _check_times(sample, tuning)
    _check_cell(sample, tuning)
    _check_terms(terms := model_terms(sample, tuning), tuning)
    if tuning.estimator == "orthogonal":
        _check_orthogonal(sample, len(terms))
        return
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


def _check_times(sample: Sample, tuning: QuantileCsTuning) -> None:
    if tuning.time_transform == "log" and sample.time[0] <= 0:
        rows = sorted(sample.rows[sample.time <= 0].tolist())
        raise DataError(
            f'"{sample.time_name}" is zero or negative in {counted(len(rows), "row")} '
            f"({listing(rows)}), and so has no logarithm. If the times are logarithms already, "
            "write  time_transform: none ; otherwise use rank, or correct those rows.",
            key="tuning.time_transform",
        )
    if sample.time[0] == sample.time[-1]:
        raise DataError(
            f'every value of "{sample.time_name}" is {sample.time[0]:g}, so there is no '
            "distribution to model. Check that this is the column of durations.",
            key="data.time",
        )


def _check_cell(sample: Sample, tuning: QuantileCsTuning) -> None:
    factors = {each.name: each for each in sample.covariates if isinstance(each, Factor)}
    for name, level in tuning.cell.items():
        if name not in factors:
            raise DataError(
                f'"{name}" is not a categorical covariate.{suggestion(name, factors)} '
                "List it under data.covariates, and under data.categorical if it is numeric.",
                key="tuning.cell",
            )
        if factors[name].code_of(level) is None:
            raise DataError(
                f'"{name}" has no level "{level}". Use one of: {listing(factors[name].levels)}.',
                key="tuning.cell",
            )


def _check_terms(terms: tuple[str, ...], tuning: QuantileCsTuning) -> None:
    if not terms:
        raise DataError(
            "no coefficient is left to estimate. Add a covariate or the intercept.",
            key="data.covariates",
        )
    if repeated := [term for term in terms if terms.count(term) > 1]:
        raise DataError(
            f'two coefficients would be called "{repeated[0]}". Rename that column.',
            key="data.covariates",
        )
    _check_names(tuning.region, terms, "tuning.region", all_needed=False)
    if tuning.grid:
        _check_names(tuning.grid, terms, "tuning.grid", all_needed=True)
    for name, values in tuning.candidates.items():
        _check_names(values, terms, f"tuning.candidates.{name}", all_needed=True)


def _check_names(
    names: Collection[str], terms: tuple[str, ...], key: str, *, all_needed: bool
) -> None:
    all_terms = listing(terms, MAX_TERMS)
    for name in names:
        if name not in terms:
            raise DataError(
                f'the model has no term "{name}".{suggestion(name, terms)} Use: {all_terms}.',
                key=key,
            )
    if all_needed and (missing := [term for term in terms if term not in names]):
        raise DataError(
            f"nothing is given for {listing(missing)}. Give all of: {all_terms}.", key=key
        )


def _check_orthogonal(sample: Sample, n_terms: int) -> None:
    if n_terms > MAX_ORTHOGONAL_TERMS:
        raise DataError(
            f"the model has {n_terms:,} coefficients, and the limit is {MAX_ORTHOGONAL_TERMS}. "
            "Use fewer covariates, categories, splines or interactions.",
            key="data.covariates",
        )
    n_rows = round(sample.merged().sampling().weights.sum())
    if n_rows <= (needed := max(MIN_ROWS, MIN_ROWS_PER_TERM * n_terms)):
        noun = "row" if n_rows == sample.n else "effective row"
        raise DataError(
            f"{counted(n_rows, noun)} are too few for this model of "
            f"{counted(n_terms, 'coefficient')}. Use more than {needed:,} rows, or fewer terms.",
            key="data.covariates",
        )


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
