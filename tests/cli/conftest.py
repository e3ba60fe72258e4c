import pytest
from typer.testing import CliRunner

from censor_iv.cli.main import app
from support import simulated

SPEC = """\
method: exogeneity
data:
  path: data.csv
  time: days
  event: event
  treatment: trained
  instrument: assigned
inference: {resamples: 19}
tuning: {curve_points: 10}
"""


@pytest.fixture
def project(tmp_path, monkeypatch):
    """A current folder that holds spec.yaml and data.csv."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CENSOR_IV_DEBUG", "1")
    simulated("training", 600)[0].to_csv("data.csv", index=False)
    (tmp_path / "spec.yaml").write_text(SPEC)
    return tmp_path


@pytest.fixture
def cli(project):
    """Call the command in this process, and check its exit status."""

    def call(*arguments, status=0):
        result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return call
