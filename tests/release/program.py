"""A user's program, written against the Python API as commit 57f382c documented it.

It uses every name of that page. Never adapt it to a later release: it must keep running as it is.
"""

import sys
from pathlib import Path

import pandas as pd

from censor_iv.engine import (
    CensorIVError,
    DataError,
    EstimationError,
    Result,
    Runtime,
    SpecError,
    analyze,
)
from censor_iv.specs.loader import load_spec

FIXTURES = Path(__file__).parent / "fixtures"
COLUMNS = {"time": "days", "event": "event", "treatment": "trained", "instrument": "assigned"}

path, frame = FIXTURES / "exogeneity.yaml", pd.read_csv(FIXTURES / "exogeneity.csv")
stored = pd.read_csv(FIXTURES / "results" / "exogeneity" / "tests.csv")
calls = []
for result in (
    analyze(path),
    analyze(str(path), runtime=Runtime(jobs=2, progress=lambda *call: calls.append(call))),
    analyze(spec=load_spec(path), data=frame, runtime=Runtime(2, forks=sys.platform == "linux")),
):
    assert isinstance(result, Result)
    pd.testing.assert_frame_equal(result.tables["tests"][stored.columns], stored)
assert all(isinstance(what, str) and done <= total for what, done, total in calls) and calls

assert result.method == "exogeneity" and "Crommen" in result.citation
assert result.spec["inference"]["resamples"] == 99
assert (result.data.rows_read, result.data.rows_used) == (400, 400)
assert result.data.events == frame["event"].sum()
assert len(result.data.sha256) == 64 and dict(result.data.detected) is not None
assert "small_cells" in [warning.code for warning in result.warnings]
assert all(warning.message for warning in result.warnings)
(group,) = result.groups
assert (dict(group.key), group.rows, group.events) == ({}, 400, result.data.events)
assert group.findings.summary and group.findings.assumptions and not group.failure
assert group.findings.displays and group.findings.figures

spec = {"method": "exogeneity", "data": COLUMNS, "inference": {"resamples": 19}}
sites = frame.assign(site=["north"] * 399 + ["south"])
north, south = analyze(spec | {"data": COLUMNS | {"by": ["site"]}}, sites).groups
assert north.key == {"site": "north"} and north.findings
assert south.findings is None and south.failure

for refused, data, kind, status in (
    (spec | {"method": "magic"}, frame, SpecError, 2),
    (spec, frame.drop(columns="days"), DataError, 2),
    (spec | {"tuning": {"v_max": 1e-9}}, frame, EstimationError, 3),
):
    try:
        analyze(refused, data)
    except CensorIVError as error:
        assert isinstance(error, kind) and error.exit_status == status and str(error)
        assert all(p.message and p.key and isinstance(p.place, str) for p in error.problems)
    else:
        raise AssertionError(f"no {kind.__name__}")

settings = analyze(FIXTURES / "bounds.yaml").tables["settings"].set_index("name")["value"]
assert settings.dtype == float and settings["horizon"] == 1
print("done")
