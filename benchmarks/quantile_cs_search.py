"""Accuracy of the search for interval ends in ``quantile_cs``.

`make validate` runs it.
"""

import numpy as np

from censor_iv.engine.analysis import analyze, prepare
from censor_iv.engine.core.copulas import from_tau
from censor_iv.engine.core.resampling import random_stream
from censor_iv.engine.methods.quantile_cs.inputs import kernel_inputs
from censor_iv.engine.methods.quantile_cs.kernel.criterion import build_criterion
from censor_iv.engine.methods.quantile_cs.kernel.curves import detrend
from censor_iv.engine.methods.quantile_cs.kernel.nodes import place_nodes
from censor_iv.engine.methods.quantile_cs.kernel.search import Search, project
from censor_iv.engine.methods.quantile_cs.kernel.surface import tabulate
from censor_iv.engine.simulation.designs import find_design
from censor_iv.engine.simulation.designs.quantile_cs.kernel import example29_identified_set
from censor_iv.specs.loader import load_spec


def simulate(name, n, seed, **sections):
    design = find_design(f"quantile_cs.{name}")
    frame = design.draw(n, random_stream(seed, "simulate"), design.parameters)
    return load_spec({"method": "quantile_cs", "data": dict(design.data), **sections}), frame


def criterion_at_true_tau(name, n, seed):
    spec, frame = simulate(name, n, seed)
    regression, options = kernel_inputs(prepare(spec, frame).groups[0].sample, spec)
    layout = place_nodes(regression, options)
    detrended = detrend(regression, layout, 0.5, passes=2, min_at_risk=3)
    chi_squares = random_stream(1, "multipliers").chisquare(1, (9999, len(layout.nodes)))
    copula = from_tau("clayton", find_design(f"quantile_cs.{name}").parameters["tau"])
    return build_criterion(detrended, copula, 0.5, chi_squares, 0.95)


def searched_ends(criterion, effort=1, seed=1):
    search = Search(criterion.points.shape[1], effort, seed)
    found = project(tabulate([criterion]), search)
    return np.vstack([found.low, found.high])


def grid_ends(criterion, ends):
    """Test 120^3 points exactly, in a box a little larger than the intervals."""
    margin = 0.15 * (ends[1] - ends[0])
    axes = np.linspace(ends[0] - margin, ends[1] + margin, 120).T
    grid = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 3)
    accepted = grid[criterion.statistic(grid) <= criterion.critical_value]
    return np.array([accepted.min(axis=0), accepted.max(axis=0)])


def report_accuracy(label, cases, reference):
    """Print how far the reference goes beyond the default search, in percent of its width."""
    shortfalls = []
    for case in cases:
        criterion = criterion_at_true_tau(*case)
        if np.isfinite(ends := searched_ends(criterion)).all():
            better = reference(criterion, ends)
            shortfalls += [*(100 * (better - ends) * [[-1], [1]] / (better[1] - better[0])).ravel()]
    print(
        f"{label}: {len(shortfalls)} ends, shortfall {np.median(shortfalls):.2f}% at the median "
        f"and {max(shortfalls):.2f}% at worst"
    )


def report_large_samples():
    """Print the union set's median ends over five samples, beside the closed form (2.21)."""
    print("example29, closed form:", np.round(example29_identified_set(0.5, 0.5, (0, 0.8)), 3))
    sections = {
        "copula": {"family": "gumbel", "tau": [0, 0.8]},
        "tuning": {"intercept": False, "tau_step": 0.4},
    }
    for n in (2000, 50_000):
        ends = []
        for seed in range(1, 6):
            spec, frame = simulate("example29", n, seed, **sections)
            union = analyze(spec, frame).tables["intervals"].query("set == 'union'")
            ends.append(union[["conf_low", "conf_high"]].to_numpy()[0])
        print(f"example29, n = {n:,}:", np.round(np.median(ends, axis=0), 3))


if __name__ == "__main__":
    report_large_samples()
    designs = [("mixed", 500), ("mixed", 2000), ("steep", 500), ("short", 2000), ("flat", 2000)]
    three = [(*design, seed) for design in designs for seed in (1, 2)]
    report_accuracy("3 coefficients against a 120^3 grid", three, grid_ends)
    report_accuracy(
        "5 coefficients against 15 times the effort",
        [("five", 2000, seed) for seed in (1, 2, 3)],
        lambda criterion, _: searched_ends(criterion, effort=15, seed=2),
    )
