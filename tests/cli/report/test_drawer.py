"""The process that draws ahead changes no byte, and its failure costs only time."""

import subprocess

import matplotlib
import pytest

from censor_iv.cli.report.drawer import prepared_drawer
from censor_iv.engine import Runtime
from censor_iv.engine.results.figures import Figure, Line, Panel

FIGURES = [(Figure("rise", "A line.", (Panel("x", "y", (Line([0, 1], [0, 2]),)),)), "site = a")]


@pytest.fixture(scope="module")
def drawn_here():
    with prepared_drawer(ahead=False) as drawer:
        return drawer.draw(FIGURES, Runtime())


def test_the_other_process_draws_the_same_bytes(drawn_here):
    with prepared_drawer(ahead=True) as drawer:
        assert drawer.draw(FIGURES, Runtime(2, progress=lambda *_: None)) == drawn_here
    assert drawer.libraries == {"matplotlib": matplotlib.__version__}


@pytest.mark.parametrize("start_up", ["import os; os._exit(9)", "print('Welcome to the cluster')"])
def test_if_it_dies_or_babbles_the_figures_are_drawn_here(
    drawn_here, start_up, tmp_path, monkeypatch
):
    (tmp_path / "sitecustomize.py").write_text(start_up)
    monkeypatch.syspath_prepend(tmp_path)
    with prepared_drawer(ahead=True) as drawer:
        assert drawer.draw(FIGURES, Runtime(2)) == drawn_here
    assert not drawer.libraries


def test_so_they_are_if_no_process_can_be_started(drawn_here, monkeypatch):
    def refuse(*_, **__):
        raise BlockingIOError

    monkeypatch.setattr(subprocess, "Popen", refuse)
    with prepared_drawer(ahead=True) as drawer:
        assert drawer.draw(FIGURES, Runtime(2)) == drawn_here


def test_a_run_that_fails_leaves_no_process_behind():
    with pytest.raises(LookupError), prepared_drawer(ahead=True) as drawer:
        raise LookupError
    assert drawer._process.returncode is not None
