"""Time whole processes, and write the specs that the benchmarks run."""

from __future__ import annotations

import json
import os
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

COMMAND = str(Path(sys.executable).with_name("censor-iv"))


@dataclass(frozen=True, order=True)
class Usage:
    seconds: float  # wall clock
    megabytes: float  # peak resident memory


def measure(command: Sequence[object], repeats: int = 1, **environment: str) -> Usage:
    """Return the median run of a command.

    A child's peak memory counts what its parent held when it started, so this process imports
    nothing heavy.
    """
    runs = []
    for _ in range(repeats):
        with tempfile.TemporaryFile() as log:
            started = time.perf_counter()
            process = subprocess.Popen(
                list(map(str, command)), stdout=log, stderr=log, env=os.environ | environment
            )
            _, status, usage = os.wait4(process.pid, 0)
            seconds = time.perf_counter() - started
            process.returncode = os.waitstatus_to_exitcode(status)
            if process.returncode:
                log.seek(0)
                sys.exit(f"{command} failed:\n{log.read().decode()}")
        runs.append(Usage(seconds, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)))
    return sorted(runs)[repeats // 2]


def run_command(spec: Path, *options: object) -> list[object]:
    return [COMMAND, "run", spec, "--no-report", "--out", spec.with_suffix(""), *options]


def write_spec(folder: Path, method: str, data: Mapping[str, Any], **sections: Any) -> Path:
    path = Path(tempfile.mkdtemp(dir=folder)) / "spec.yaml"
    path.write_text(json.dumps({"method": method, "data": data, **sections}))  # JSON is YAML
    return path


def simulated_data(folder: Path, design: str, n: int) -> dict[str, Any]:
    """Draw from a design, and return the data section that reads the file."""
    path = folder / f"{design}-{n}.csv"
    if not path.exists():
        measure([COMMAND, "simulate", design, "-n", n, "--digits", 9, "--out", path])
    code = (
        "import json, sys; from censor_iv.engine.simulation.designs import find_design; "
        "print(json.dumps(dict(find_design(sys.argv[1]).data)))"
    )
    columns = json.loads(subprocess.check_output([sys.executable, "-c", code, design]))
    return {**columns, "path": str(path)}


def hardware() -> str:
    processor, details = platform.processor(), Path("/proc/cpuinfo")
    for line in details.read_text().splitlines() if details.exists() else ():
        if line.startswith("model name"):
            processor = line.partition(":")[2].strip()
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    return (
        f"{processor}, {os.cpu_count()} cores, {memory:.0f} GiB, {platform.system()} "
        f"{platform.machine()}, Python {platform.python_version()}"
    )


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(title: str, *columns: str) -> None:
    print(f"\n{title}\n")
    row(*columns)
    row(*["---"] * len(columns))
