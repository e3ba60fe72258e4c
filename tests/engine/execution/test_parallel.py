import os
import signal

import pandas as pd
import pytest

from censor_iv.engine import DataError, EstimationError, Runtime, analyze
from censor_iv.engine.core import resampling
from censor_iv.engine.execution.parallel import side_by_side
from censor_iv.engine.methods.bounds.shared import arms
from censor_iv.specs.loader import as_document
from censor_iv.specs.registry import METHODS, spec_model
from support import EXAMPLES, simulated

FORKS, THREADS = Runtime(2, forks=True), Runtime(2)


def assert_same_tables(first, second):
    assert first.warnings == second.warnings
    for name, table in first.tables.items():
        pd.testing.assert_frame_equal(table, second.tables[name], check_exact=True)


def test_forks_do_the_work_and_keep_its_order():
    outcomes = list(side_by_side(lambda task: (task, os.getpid()), range(9), FORKS))
    assert [task for task, _ in outcomes] == list(range(9))
    assert os.getpid() not in {process for _, process in outcomes}


@pytest.mark.parametrize("runtime", [FORKS, THREADS])
def test_an_error_reaches_the_caller_whole(runtime):
    def work(_):
        raise DataError("no events", key="data.event")

    with pytest.raises(DataError, match=r"data\.event: no events"):
        list(side_by_side(work, range(3), runtime))


def test_a_killed_fork_is_a_clear_error():
    with pytest.raises(EstimationError, match="fewer --jobs"):
        list(side_by_side(lambda _: os.kill(os.getpid(), signal.SIGKILL), range(3), FORKS))


@pytest.mark.parametrize("papers", [False, True], ids=["as in the example", "the paper's"])
@pytest.mark.parametrize("method", METHODS)
def test_sharing_an_analysis_changes_no_digit(method, papers, monkeypatch):
    monkeypatch.setattr(resampling, "SHARING_PAYS_SECONDS", 0)
    monkeypatch.setattr(resampling, "_THREADS_PAY_SECONDS", 0)
    monkeypatch.setattr(resampling, "_BLOCK_SECONDS", 0.002)
    monkeypatch.setattr(arms, "_SHARING_PAYS_ROWS", 0)
    pair = spec_model(method).estimators
    changes = {"tuning.estimator": pair.first} if papers and pair else {}
    if papers or method != "quantile_cs":  # whose recommended estimator draws nothing
        changes["inference.resamples"] = 99
    spec = as_document(EXAMPLES / f"{method}.yaml").overridden(changes, "")
    alone = analyze(spec)
    for runtime in (FORKS, THREADS):
        assert_same_tables(alone, analyze(spec, runtime=runtime))


def test_sharing_groups_changes_no_digit():
    frame, data = simulated("training", 1200)
    frame["site"] = frame.index % 6
    frame.loc[frame["site"] == 3, "event"] = 0
    spec = {"method": "exogeneity", "data": data | {"by": "site"}, "inference": {"resamples": 19}}
    assert_same_tables(analyze(spec, frame), analyze(spec, frame, runtime=FORKS))


def test_where_no_process_can_be_forked_threads_do_the_work(monkeypatch):
    def refuse():
        raise BlockingIOError("Resource temporarily unavailable")

    monkeypatch.setattr(os, "fork", refuse)
    assert list(side_by_side(lambda task: 2 * task, range(4), FORKS)) == [0, 2, 4, 6]
