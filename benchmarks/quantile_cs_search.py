"""How often the kernel estimator of ``quantile_cs`` misses a piece of its confidence set.

Each set is searched as a run would search it, and then by a reference: ten times the effort from
another seed, and the exact test at points strewn up to thirty times as far out as a typical set
reaches. The rates are stored in the form of a study, so that the manual's tables can read them.
`make validate` runs this.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from censor_iv.engine.analysis import analyze, prepare
from censor_iv.engine.core.copulas import from_tau
from censor_iv.engine.core.resampling import random_stream
from censor_iv.engine.methods.quantile_cs.inputs import kernel_inputs
from censor_iv.engine.methods.quantile_cs.kernel.criterion import build_criterion
from censor_iv.engine.methods.quantile_cs.kernel.curves import detrend
from censor_iv.engine.methods.quantile_cs.kernel.nodes import place_nodes
from censor_iv.engine.methods.quantile_cs.kernel.search import Search, project
from censor_iv.engine.methods.quantile_cs.kernel.sets import POOR_FIT_ABOVE
from censor_iv.engine.methods.quantile_cs.kernel.surface import tabulate
from censor_iv.engine.simulation.designs import find_design
from censor_iv.engine.simulation.designs.design import Score
from censor_iv.engine.simulation.designs.quantile_cs.kernel import example29_identified_set
from censor_iv.engine.simulation.study import Replication, Scenario, mark_of
from censor_iv.engine.simulation.study_tables import replications_table, study_table
from censor_iv.specs.loader import load_spec

RESULT = Path(__file__).resolve().parent / "results" / "quantile_cs_search" / "study.csv"
EFFORT, STREWN = 10, 100_000
SEARCHES = [("mixed", 500, 100), ("short", 2000, 50), ("curved", 500, 80), ("five", 2000, 20)]
CHANGES = {"curved": {"curvature": 2.0}}  # so that many sets are nearly empty
LARGE_SAMPLES = [("example29", 2000, 5), ("example29", 50_000, 5)]


def scenario_of(name, n, runs, **sections):
    design = find_design(f"quantile_cs.{name}")
    spec = load_spec({"method": "quantile_cs", "data": dict(design.data), **sections})
    return Scenario(name, name, n, runs, {**design.parameters, **CHANGES.get(name, {})}, spec)


def drawn(scenario, number):
    design = find_design(f"quantile_cs.{scenario.design}")
    return design.draw(scenario.n, random_stream(1, "study", number), scenario.parameters)


def criterion_at_true_tau(scenario, frame):
    sample = prepare(scenario.spec, frame).groups[0].sample
    regression, options = kernel_inputs(sample, scenario.spec)
    layout = place_nodes(regression, options)
    detrended = detrend(
        regression, layout, 0.5, passes=options.detrend_passes, min_at_risk=options.min_at_risk
    )
    chi_squares = random_stream(1, "multipliers").chisquare(1, (9999, len(layout.nodes)))
    copula = from_tau("clayton", scenario.parameters["tau"])
    return build_criterion(detrended, copula, 0.5, chi_squares, 0.95)


def strewn_and_accepted(criterion, surface, centre):
    """Test points exactly, without the search's look-up table."""
    rng = random_stream(2, "ends")
    directions = rng.standard_normal((STREWN, surface.n_terms))
    radii = np.geomspace(0.1, 30, STREWN) / np.linalg.norm(directions, axis=1)
    points = surface.origin[0] + (centre + directions * radii[:, None]) @ surface.basis[0].T
    return points[criterion.statistic(points) <= criterion.critical_value]


def search_scores(scenario, frame):
    """A shortfall is the share of the reference's interval that the search's lacks at one end.

    It is 1 if the search took the set for empty, or an infinite end for a finite one. Sets that
    both take for empty are left out.
    """
    criterion = criterion_at_true_tau(scenario, frame)
    surface = tabulate([criterion])
    found = project(surface, Search(surface.n_terms, effort=1, seed=1))
    harder = project(surface, Search(surface.n_terms, EFFORT, seed=2))
    strewn = strewn_and_accepted(criterion, surface, found.centre[0])
    known = np.vstack([found.low, found.high, harder.low, harder.high, strewn])
    low, high = np.fmin.reduce(known), np.fmax.reduce(known)
    if np.isnan(low).all():
        return []
    ours, best = np.vstack([found.low, found.high]), np.vstack([low, high])
    with np.errstate(invalid="ignore"):
        shortfalls = np.where(ours == best, 0.0, np.abs(best - ours) / (high - low))
    worst = float(np.nan_to_num(shortfalls, nan=1.0).max())
    warned = bool(found.smallest_ratio[0] > POOR_FIT_ABOVE)
    return [
        Score("largest shortfall", worst),
        Score("short by 1%", rejected=worst > 0.01),
        Score("short by 5%", rejected=worst > 0.05),
        Score("short by 5%, unwarned", rejected=worst > 0.05 and not warned),
        Score("taken for empty", rejected=bool(np.isnan(found.low).all())),
    ]


def large_sample_scores(scenario, frame):
    """Set the union set's ends beside the identified set's closed form (2.21)."""
    union = analyze(scenario.spec, frame).tables["intervals"].query("set == 'union'").iloc[0]
    lower, upper = example29_identified_set(0.5, 0.5, (0, 0.8))
    return [Score("low end", union.conf_low, lower), Score("high end", union.conf_high, upper)]


def measured(scenario, scores):
    """Return the rows of a study, and each quantity's median."""
    marks = (scores(scenario, drawn(scenario, number)) for number in range(scenario.replications))
    runs = [Replication(scenario.name, k, tuple(map(mark_of, m))) for k, m in enumerate(marks)]
    each = replications_table(runs)
    table = study_table([scenario], each).drop(columns=["failed", "note"])
    return table, each.groupby("quantity").estimate.median()


def main():
    sections = {
        "copula": {"family": "gumbel", "tau": [0, 0.8]},
        "tuning": {"estimator": "kernel", "intercept": False, "tau_step": 0.4},
    }
    tables = [measured(scenario_of(*case), search_scores)[0] for case in SEARCHES]
    for name, n, runs in LARGE_SAMPLES:
        table, medians = measured(scenario_of(name, n, runs, **sections), large_sample_scores)
        tables.append(table.assign(scenario=f"{name}_{n}", median=table.quantity.map(medians)))
    RESULT.parent.mkdir(parents=True, exist_ok=True)
    pd.concat(tables).to_csv(RESULT, index=False)


if __name__ == "__main__":
    main()
