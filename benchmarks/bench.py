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
DESIGNS = {
    "bounds": "bounds.paper",
    "quantile_cs": "quantile_cs.mixed",
    "iv_cox": "iv_cox.beta",
    "dynamic_iv": "dynamic_iv.weibull",
    "exogeneity": "exogeneity.training",
}


def _real(name: str, time: str, **roles: object) -> dict[str, object]:
    return {"path": str(REAL_DATA / name), "time": time, "event": "event", **roles}


def peers(folder: Path) -> None:
    """Our whole command against the simpler analysis that an R user runs today."""
    if not shutil.which("Rscript"):
        sys.exit("R is needed: apt-get install r-base-core r-cran-survival r-cran-quantreg")
    if not REAL_DATA.is_dir():
        sys.exit(f"The real data sets are not in {REAL_DATA}: set CENSOR_IV_DATA to their folder.")
    treatment = {"column": "treatment", "reference": "none"}
    illinois = _real(
        "illinois.csv", "weeks", treatment=treatment, instrument="assigned", covariates=["age"]
    )
    jtpa = _real(
        "jtpa.csv", "days", treatment="trained", instrument="assigned", covariates=["hsged"]
    )
    infarction = _real("infarction.csv", "time", covariates=["age", "female"])
    cohort, switchers = (
        simulated_data(folder, DESIGNS[m], 10_000) for m in ("bounds", "dynamic_iv")
    )
    cases = [
        ("iv_cox", illinois, {}, []),
        ("exogeneity", jtpa, {}, []),
        ("quantile_cs", infarction, {"quantiles": [0.25, 0.5], "time_transform": "log"}, []),
        (
            "bounds",
            cohort,
            {},
            [*map(cohort.get, ("time", "event", "treatment")), *cohort["covariates"]],
        ),
        ("dynamic_iv", switchers, {}, [*map(switchers.get, ("time", "event", "treatment_time"))]),
    ]
    version = subprocess.check_output(["Rscript", "-e", "cat(R.version.string)"], text=True)
    columns = "R (s)", "Ours (s)", "Ratio", "Ours, one core (s)", "Ratio", "R (MB)", "Ours (MB)"
    header(f"Whole processes against {version}", "Method", *columns)
    for method, data, tuning, arguments in cases:
        spec = write_spec(folder, method, data, tuning=tuning)
        measure(run_command(spec))  # compiles
        ours, one_core = measure(run_command(spec), 5), measure(run_command(spec, "--jobs", 1), 5)
        peer = measure(["Rscript", HERE / "peers" / f"{method}.R", data["path"], *arguments])
        timings = [
            text
            for each in (ours, one_core)
            for text in (f"{each.seconds:.2f}", f"{peer.seconds / each.seconds:.1f}")
        ]
        row(
            f"`{method}`",
            f"{peer.seconds:.1f}",
            *timings,
            f"{peer.megabytes:.0f}",
            f"{ours.megabytes:.0f}",
        )


def targets(folder: Path) -> None:
    """``analyze`` alone, on one thread, already compiled."""
    header("The analysis alone, one thread", "Design", "Rows", "Resamples", "Seconds", "Peak (MB)")
    cases = [
        *(("exogeneity.training", n, 999) for n in (1000, 100_000)),
        *(("bounds.paper", n, 2000) for n in (1000, 100_000)),
        *(("iv_cox.beta", n, 500) for n in (1000, 100_000)),
        *(("quantile_cs.mixed", n, 9999) for n in (2000, 100_000)),
        ("quantile_cs.five", 2000, 9999),
        ("dynamic_iv.weibull", 1000, 500),
        ("dynamic_iv.weibull", 100_000, 0),
    ]
    code = (
        "import sys, time, pathlib; from censor_iv.engine import analyze; analyze(sys.argv[1]); "
        "started = time.perf_counter(); analyze(sys.argv[1]); "
        "pathlib.Path(sys.argv[2]).write_text(str(time.perf_counter() - started))"
    )
    for design, n, resamples in cases:
        data, method = simulated_data(folder, design, n), design.partition(".")[0]
        spec = write_spec(folder, method, data, inference={"resamples": resamples})
        usage = measure([sys.executable, "-c", code, spec, folder / "seconds"])
        seconds = float((folder / "seconds").read_text())
        row(f"`{design}`", f"{n:,}", f"{resamples:,}", f"{seconds:.2f}", f"{usage.megabytes:.0f}")


def scaling(folder: Path) -> None:
    """Whole processes with every default, as the rows grow."""
    sizes = 10_000, 100_000, 1_000_000
    header("Growth, all cores", "Method", *(f"{n:,} rows" for n in sizes), "10,000 to 100,000")
    for method, design in DESIGNS.items():
        specs = [write_spec(folder, method, simulated_data(folder, design, n)) for n in sizes]
        measure(run_command(specs[0]))  # compiles
        small, middle, _ = usages = [measure(run_command(spec)) for spec in specs]
        growth = (
            f"{middle.seconds / small.seconds:.1f} x, {middle.megabytes / small.megabytes:.1f} x"
        )
        row(f"`{method}`", *(f"{u.seconds:.1f} s, {u.megabytes:.0f} MB" for u in usages), growth)


def cores(folder: Path) -> None:
    """Long runs on one core and on two."""
    header("Two cores against one", "Run", "One (s)", "Two (s)", "Ratio")
    runs = {}
    for method, resamples in (("iv_cox", 5000), ("dynamic_iv", 1000), ("exogeneity", 9999)):
        data = simulated_data(folder, DESIGNS[method], 100_000)
        spec = write_spec(folder, method, data, inference={"resamples": resamples})
        runs[f"`{method}`, 100,000 rows, {resamples:,} resamples"] = run_command(spec)
    for method in ("bounds", "quantile_cs"):
        spec = write_spec(folder, method, simulated_data(folder, DESIGNS[method], 1_000_000))
        runs[f"`{method}`, 1,000,000 rows"] = run_command(spec)
    study = HERE / "studies" / "exogeneity.yaml"
    runs["`study`, 2,000 replications"] = [
        COMMAND,
        "study",
        study,
        "--scenario",
        "size",
        "--out",
        folder / "study",
    ]
    for name, command in runs.items():
        one, two = (measure([*command, "--jobs", jobs]).seconds for jobs in (1, 2))
        row(name, f"{one:.1f}", f"{two:.1f}", f"{one / two:.2f}")


def first_run(folder: Path) -> None:
    """Each example with an empty cache of compiled code, and again."""
    header("The first run", "Method", "First (s)", "Later (s)", "Later, with report (s)")
    for method in DESIGNS:
        cache = {"NUMBA_CACHE_DIR": tempfile.mkdtemp(dir=folder)}
        command = [
            COMMAND,
            "run",
            ROOT / "specs" / "examples" / f"{method}.yaml",
            "--out",
            folder / method,
        ]
        first, later = (measure([*command, "--no-report"], n, **cache) for n in (1, 3))
        row(
            f"`{method}`",
            *(f"{u.seconds:.1f}" for u in (first, later, measure(command, 3, **cache))),
        )


PARTS = {
    "peers": peers,
    "targets": targets,
    "scaling": scaling,
    "cores": cores,
    "first-run": first_run,
}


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
