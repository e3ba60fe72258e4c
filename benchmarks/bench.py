"""The benchmarks of docs/performance.md. Usage, on an idle machine: bench.py [PART...]"""

from __future__ import annotations

import compileall
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from measure import COMMAND, hardware, header, measure, row, run_command, simulated_data, write_spec

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent
REAL_DATA = Path(os.environ.get("CENSOR_IV_DATA", ROOT.parent / "shared" / "data"))
RECOMMENDED = {
    "bounds": {"estimator": "orthogonal"},
    "quantile_cs": {"estimator": "orthogonal"},
    "iv_cox": {"estimator": "moments"},
    "dynamic_iv": {},
    "exogeneity": {"estimator": "adjusted"},
}
QUARTILES = {"quantiles": [0.25, 0.5, 0.75]}
SIZES = [  # design, rows, tuning beyond the recommended estimator's defaults
    ("bounds.cohort_30", 10_000, {}),
    ("bounds.cohort_10", 1_000_000, {}),
    ("quantile_cs.orthogonal_20", 10_000, QUARTILES),
    ("quantile_cs.orthogonal_20", 100_000, QUARTILES),
    ("iv_cox.twenty", 10_000, {"anderson_rubin": False}),
    ("iv_cox.twenty", 10_000, {}),
    ("iv_cox.five", 1_000_000, {}),
    ("dynamic_iv.weibull", 10_000, {}),
    ("dynamic_iv.weibull", 100_000, {}),
    ("exogeneity.adjusted_twenty", 10_000, {}),
    ("exogeneity.adjusted_twenty", 100_000, {}),
    ("bounds.paper", 100_000, {"estimator": "kernel"}),
    ("quantile_cs.mixed", 100_000, {"estimator": "kernel"}),
    ("iv_cox.beta", 100_000, {"estimator": "kernel"}),
    ("exogeneity.training", 100_000, {"estimator": "cells"}),
]
_TIME_THE_SECOND_SPEC = (
    "import sys, time, pathlib; from censor_iv.engine import analyze; analyze(sys.argv[1]); "
    "started = time.perf_counter(); analyze(sys.argv[2]); "
    "pathlib.Path(sys.argv[3]).write_text(str(time.perf_counter() - started))"
)


def _real(name: str, time: str, **roles: object) -> dict[str, object]:
    return {"path": str(REAL_DATA / name), "time": time, "event": "event", **roles}


def _spec(folder: Path, method: str, data: dict, tuning: dict | None = None) -> Path:
    return write_spec(folder, method, data, tuning=RECOMMENDED[method] | (tuning or {}))


def _simulated_spec(folder: Path, design: str, n: int, tuning: dict | None = None) -> Path:
    return _spec(folder, design.partition(".")[0], simulated_data(folder, design, n), tuning)


def _columns(data: dict, *roles: str) -> list[str]:
    names = (data[role] for role in roles)
    named = [name["column"] if isinstance(name, dict) else name for name in names]
    return [*named, *data.get("covariates", ())]


def _peer_cases(folder: Path) -> list[tuple[str, str, dict, dict, list[str]]]:
    """Return each comparison's R script, our method, data and tuning, and the script's columns."""
    treatment = {"column": "treatment", "reference": "none"}
    illinois = _real(
        "illinois.csv", "weeks", treatment=treatment, instrument="assigned", covariates=["age"]
    )
    jtpa = _real(
        "jtpa.csv", "days", treatment="trained", instrument="assigned", covariates=["hsged"]
    )
    everything = {"covariates": ["age", "male", "white", "married", "children", "hsged"]}
    infarction = _real("infarction.csv", "time", covariates=["age", "female"])
    log_quantiles = {"quantiles": [0.25, 0.5], "time_transform": "log"}
    trial = simulated_data(folder, "bounds.paper", 10_000)
    cohort = simulated_data(folder, "bounds.cohort_10", 5000)
    switchers = simulated_data(folder, "dynamic_iv.weibull", 10_000)
    outcome = "time", "event"
    of_cohort = _columns(cohort, *outcome, "treatment")
    return [
        ("bounds_ate", "bounds", cohort, {}, of_cohort),
        ("bounds_ate", "bounds", cohort, {}, [*of_cohort, "--known-nuisance"]),
        ("bounds", "bounds", trial, {}, _columns(trial, *outcome, "treatment")),
        ("quantile_cs", "quantile_cs", infarction, log_quantiles, []),
        ("iv_cox", "iv_cox", illinois, {}, []),
        (
            "dynamic_iv",
            "dynamic_iv",
            switchers,
            {},
            _columns(switchers, *outcome, "treatment_time"),
        ),
        ("exogeneity", "exogeneity", jtpa, {}, []),
        ("exogeneity_cox", "exogeneity", jtpa | everything, {}, []),
    ]


def peers(folder: Path) -> None:
    """Our whole command, with the recommended estimator, against what an R user runs today."""
    if not shutil.which("Rscript"):
        sys.exit(
            "R is needed: apt-get install r-base-core r-cran-survival r-cran-quantreg "
            "r-cran-riskregression"
        )
    if not REAL_DATA.is_dir():
        sys.exit(f"The real data sets are not in {REAL_DATA}: set CENSOR_IV_DATA to their folder.")
    version = subprocess.check_output(["Rscript", "-e", "cat(R.version.string)"], text=True)
    columns = "R (s)", "Ours (s)", "Ratio", "Ours, one core (s)", "Ratio", "R (MB)", "Ours (MB)"
    header(f"Whole processes against {version}", "Peer", *columns)
    for script, method, data, tuning, arguments in _peer_cases(folder):
        spec = _spec(folder, method, data, tuning)
        measure(run_command(spec))  # compiles
        ours, one_core = measure(run_command(spec), 5), measure(run_command(spec, "--jobs", 1), 5)
        peer = measure(["Rscript", HERE / "peers" / f"{script}.R", data["path"], *arguments])
        timings = [
            text
            for each in (ours, one_core)
            for text in (f"{each.seconds:.2f}", f"{peer.seconds / each.seconds:.1f}")
        ]
        memory = (f"{each.megabytes:,.0f}" for each in (peer, ours))
        name = " ".join([f"{script}.R", *(each for each in arguments if each.startswith("--"))])
        row(f"`{name}`", f"{peer.seconds:.1f}", *timings, *memory)


def sizes(folder: Path) -> None:
    """``analyze`` alone, on one thread, after a small analysis has loaded the code."""
    header("The analysis alone, one thread", "Design", "Rows", "Tuning", "Seconds", "Peak (MB)")
    for design, n, tuning in SIZES:
        specs = [_simulated_spec(folder, design, rows, tuning) for rows in (2000, n)]
        usage = measure([sys.executable, "-c", _TIME_THE_SECOND_SPEC, *specs, folder / "seconds"])
        seconds = float((folder / "seconds").read_text())
        keys = ", ".join(f"`{key}: {str(value).lower()}`" for key, value in tuning.items())
        row(f"`{design}`", f"{n:,}", keys, f"{seconds:.2f}", f"{usage.megabytes:,.0f}")


def cores(folder: Path) -> None:
    """Long runs on one core and on two."""
    header("Two cores against one", "Design", "Rows", "One (s)", "Two (s)", "Ratio")
    for design, n, tuning in (
        ("bounds.cohort_10", 1_000_000, {}),
        ("quantile_cs.orthogonal_20", 100_000, QUARTILES),
        ("dynamic_iv.weibull", 100_000, {}),
    ):
        command = run_command(_simulated_spec(folder, design, n, tuning))
        measure(run_command(_simulated_spec(folder, design, 2000, tuning)))  # compiles
        one, two = (measure([*command, "--jobs", jobs]).seconds for jobs in (1, 2))
        row(f"`{design}`", f"{n:,}", f"{one:.1f}", f"{two:.1f}", f"{one / two:.2f}")


def first_run(folder: Path) -> None:
    """Each example with empty caches of compiled code and of fonts, and again."""
    columns = "First, with report (s)", "Later, with report (s)", "Later, `--no-report` (s)"
    header("The first run", "Example", *columns)
    for method in RECOMMENDED:
        caches = {key: tempfile.mkdtemp(dir=folder) for key in ("NUMBA_CACHE_DIR", "MPLCONFIGDIR")}
        example = ROOT / "specs" / "examples" / f"{method}.yaml"
        command = [COMMAND, "run", example, "--out", folder / method]
        runs = (command, 1), (command, 3), ([*command, "--no-report"], 5)
        row(f"`{method}`", *(f"{measure(*run, **caches).seconds:.2f}" for run in runs))


PARTS = {"peers": peers, "sizes": sizes, "cores": cores, "first-run": first_run}


def main(names: list[str]) -> None:
    if unknown := set(names) - PARTS.keys():
        sys.exit(f"Unknown part {unknown.pop()}. The parts are: {', '.join(PARTS)}.")
    for package in ("cli", "engine", "specs"):  # as installing a wheel does
        compileall.compile_dir(ROOT / package, quiet=1)
    print(hardware())
    with tempfile.TemporaryDirectory() as folder:
        for name in names or PARTS:
            PARTS[name](Path(folder))


if __name__ == "__main__":
    main(sys.argv[1:])
