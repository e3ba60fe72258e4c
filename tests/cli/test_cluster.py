"""``--scheduler`` against a real scheduler and workers, started here on loopback."""

import json
import os
import socket
import subprocess
import sys
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import pytest

from censor_iv.cli.jobs import RunOptions, execute, plan_job
from censor_iv.cli.spec_files import Overrides
from censor_iv.engine import Runtime
from censor_iv.engine.analysis import prepare
from support import COMMAND, censor_iv, contents, wait_until

distributed = pytest.importorskip("distributed")

DASK = str(Path(sys.executable).with_name("dask"))
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
STUDY = """\
method: exogeneity
inference: {resamples: 19}
study: {design: training, n: 300, replications: 150}
"""


class Cluster:
    """Its processes run in a folder of their own, where no relative path leads to the data."""

    def __init__(self, folder, stack):
        self.folder, self.stack = folder, stack
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", "at.json")
        file = folder / "at.json"
        wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        self.address = json.loads(file.read_text())["address"]

    def _start(self, *arguments):
        process = self.stack.enter_context(
            subprocess.Popen(
                [DASK, *arguments, *LOOPBACK], cwd=self.folder, stderr=subprocess.DEVNULL
            )
        )
        self.stack.callback(process.kill)
        return process

    def add_workers(self, count):
        arguments = ("worker", self.address, "--nthreads", "2", "--no-nanny")
        workers = [self._start(*arguments) for _ in range(count)]
        with distributed.Client(self.address) as client:
            client.wait_for_workers(count, timeout=120)
        return workers


@pytest.fixture
def cluster(tmp_path_factory):
    with ExitStack() as stack:
        yield Cluster(tmp_path_factory.mktemp("cluster"), stack)


def start_study(cluster):
    Path("study.yaml").write_text(STUDY)
    arguments = ["study", "study.yaml", "--scheduler", cluster.address, "--out", "remote"]
    run = subprocess.Popen([COMMAND, *arguments], stderr=subprocess.PIPE, text=True)
    wait_until(lambda: any(Path().glob(".remote.censor-iv-study-*")) or run.poll() is not None)
    assert run.poll() is None
    return run


def test_batches_groups_and_studies_equal_local_runs_though_a_worker_dies(cli, cluster):
    workers = cluster.add_workers(2)
    Path("groups.yaml").write_text(
        Path("spec.yaml").read_text().replace("  time", "  by: diploma\n  time")
    )
    Path("bad.yaml").write_text(Path("spec.yaml").read_text().replace("days", "weeks"))
    for specs, status in ((["spec.yaml", "bad.yaml", "groups.yaml"], 2), (["groups.yaml"], 0)):
        arguments = ("run", *specs, "--out", f"out{status}")
        done = censor_iv(*arguments, "--scheduler", cluster.address)
        assert done.returncode == status, done.stderr
        remote = contents(f"out{status}")
        cli(*arguments, "--jobs", 1, status=status)
        assert contents(f"out{status}") == remote

    with start_study(cluster) as run:
        workers[0].kill()
        assert run.wait() == 0, run.stderr.read()
    cli("study", "study.yaml", "--jobs", 1, "--out", "local")
    assert contents("remote") == contents("local")


def test_a_job_for_a_cluster_needs_no_file(project):
    job = plan_job(
        Path("spec.yaml"), "spec", Overrides({}, None), RunOptions(report=False), batch=True
    )
    job = replace(job, dataset=prepare(job.spec))
    for name in ("spec.yaml", "data.csv"):
        Path(name).unlink()
    assert execute(job, Runtime())[0].data.rows_used == 600


def test_no_workers_and_a_scheduler_that_dies_are_clear_errors(project, cluster):
    impatient = os.environ | {"CENSOR_IV_WORKER_WAIT": "1"}
    done = censor_iv("run", "spec.yaml", "--scheduler", cluster.address, env=impatient)
    assert (done.returncode, "has had no worker" in done.stderr) == (3, True)
    cluster.add_workers(1)
    with start_study(cluster) as run:
        cluster.scheduler.kill()
        message = run.stderr.read()
    assert (run.returncode, "the Dask cluster failed" in message) == (3, True)
    assert "Traceback" not in message


def test_a_scheduler_that_is_not_there(project):
    with socket.socket() as reserved:  # bound but not listening, so nothing else can answer
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        done = censor_iv("run", "spec.yaml", "--scheduler", address, timeout=60)
    assert (done.returncode, "cannot reach a Dask scheduler" in done.stderr) == (2, True)
    assert "Traceback" not in done.stderr
