"""Short ways to run the method and read its tables."""

import numpy as np

from censor_iv.engine.analysis import analyze, prepare
from censor_iv.engine.core.copulas import from_tau
from censor_iv.engine.methods.quantile_cs.inputs import kernel_inputs
from censor_iv.engine.methods.quantile_cs.kernel.criterion import build_criterion
from censor_iv.engine.methods.quantile_cs.kernel.curves import detrend
from censor_iv.engine.methods.quantile_cs.kernel.nodes import place_nodes
from censor_iv.specs.loader import load_spec
from support import simulated


def drawn(design="mixed", n=600, seed=1, **parameters):
    return simulated(f"quantile_cs.{design}", n, seed, **parameters)[0]


def spec_of(frame, tau=0.3, family="clayton", inference=None, data=None, **tuning):
    """Every column but time and event is a covariate."""
    covariates = [name for name in frame.columns if name not in ("time", "event")]
    return {
        "method": "quantile_cs",
        "data": {"time": "time", "event": "event", "covariates": covariates} | (data or {}),
        "copula": {"family": family, "tau": tau},
        "tuning": {"estimator": "kernel"} | tuning,
        "inference": inference or {},
    }


def run(frame, runtime=None, **settings):
    return analyze(spec_of(frame, **settings), frame, runtime=runtime)


def ends(result, table="intervals", **where):
    """Return the chosen rows' intervals, shape (rows, 2)."""
    rows = result.tables[table]
    for column, value in where.items():
        rows = rows[rows[column] == value]
    return rows[["conf_low", "conf_high"]].to_numpy()


def share_of_width(found, reference):
    """Return the largest gap between two sets of intervals, as a share of the second's widths."""
    return np.max(np.abs(found - reference) / np.diff(reference))


def criterion_of(frame, q, tau):
    spec = load_spec(spec_of(frame))
    regression, options = kernel_inputs(prepare(spec, frame).groups[0].sample, spec)
    layout = place_nodes(regression, options)
    detrended = detrend(regression, layout, q, passes=2, min_at_risk=3)
    chi_squares = np.random.default_rng(0).chisquare(1, (9999, len(layout.nodes)))
    return build_criterion(detrended, from_tau("clayton", tau), q, chi_squares, 0.95)
