"""The commands and their options. Heavy packages load only inside the command that needs them."""

from __future__ import annotations

import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from ..specs.registry import CASE_STUDIES, METHODS
from . import __version__
from .process import core_count, exit_with, run_process

app = typer.Typer(
    help="Causal questions about censored durations. Start with: censor-iv init bounds",
    epilog="Exit status: 0 done; 1 verify found a difference, or --strict met a warning; "
    "2 bad usage, spec or data; 3 estimation failed; 130 interrupted.",
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _complete_method(incomplete: str) -> list[str]:
    return [method for method in METHODS if method.startswith(incomplete)]


Spec = Annotated[Path, typer.Argument(metavar="SPEC", help="A YAML spec.")]
Specs = Annotated[list[Path], typer.Argument(metavar="SPEC...", help="Specs, or folders of them.")]
Out = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Result folder. Default: results/<spec name>.")
]
Data = Annotated[Path | None, typer.Option(metavar="FILE", help="Read this, not data.path.")]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a spec key; may be repeated."),
]
Jobs = Annotated[
    int | None,
    typer.Option("--jobs", "-j", metavar="N", min=1, max=1024, help="Cores to use. Default: all."),
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Send the work to this Dask scheduler.")
]
Json = Annotated[bool, typer.Option("--json", help="Print only JSON on standard output.")]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Print only warnings and errors.")]


def _print_version(requested: bool) -> None:
    if requested:
        print(f"censor-iv {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


@app.command()
def run(
    specs: Specs,
    out: Out = None,
    data: Data = None,
    settings: Settings = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
    quiet: Quiet = False,
    no_report: Annotated[
        bool, typer.Option("--no-report", help="Skip the figures and the report.")
    ] = False,
    strict: Annotated[bool, typer.Option("--strict", help="Exit 1 on any warning.")] = False,
    resume: Annotated[
        bool, typer.Option("--resume", help="Skip complete results of unchanged specs and data.")
    ] = False,
) -> None:
    """Run specs and write their results.

    With several specs each gets DIR/<spec name>, and DIR/summary.csv lists them all.
    """
    from .report.drawer import prepared_drawer

    is_one_spec = len(specs) == 1 and os.path.isfile(specs[0])  # noqa: PTH113, as it never raises
    loads_plots = is_one_spec and not (no_report or resume or "matplotlib" in sys.modules)
    with (
        exit_with(as_json=as_json) as finish,
        prepared_drawer(ahead=loads_plots and core_count(jobs) > 1) as drawer,
    ):
        from .commands.run import run_specs
        from .jobs import RunOptions
        from .spec_files import Overrides

        options = RunOptions(
            out=out,
            jobs=jobs,
            scheduler=scheduler,
            as_json=as_json,
            quiet=quiet,
            report=not no_report,
            strict=strict,
            resume=resume,
        )
        finish(run_specs(specs, Overrides.parse(settings, data), options, drawer))


@app.command()
def validate(specs: Specs, data: Data = None, settings: Settings = None) -> None:
    """Check specs and their data, without estimating."""
    with exit_with() as finish:
        from .commands.validate import validate_specs
        from .spec_files import Overrides

        finish(validate_specs(specs, Overrides.parse(settings, data)))


@app.command()
def init(
    method: Annotated[
        str,
        typer.Argument(
            metavar="METHOD",
            help=f"{', '.join(METHODS)}; or a case study: {', '.join(CASE_STUDIES)}",
            autocompletion=_complete_method,
        ),
    ],
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to write.")] = Path(),
) -> None:
    """Write a commented spec and its sample data, ready to run."""
    with exit_with():
        from .commands.init import write_example

        write_example(method, folder)


@app.command()
def verify(
    spec: Spec,
    against: Annotated[Path, typer.Option(metavar="DIR", help="Folder of stored results.")],
    rtol: Annotated[float, typer.Option(min=0, metavar="X", help="Relative tolerance.")] = 1e-6,
    atol: Annotated[float, typer.Option(min=0, metavar="X", help="Absolute tolerance.")] = 1e-9,
    data: Data = None,
    settings: Settings = None,
    jobs: Jobs = None,
    as_json: Json = False,
) -> None:
    """Rerun a spec and compare with stored results. Writes nothing."""
    with exit_with(as_json=as_json) as finish:
        from .commands.verify import verify_spec
        from .results.comparison import Tolerance
        from .spec_files import Overrides

        overrides, tolerance = Overrides.parse(settings, data), Tolerance(rtol, atol)
        finish(verify_spec(spec, against, overrides, tolerance, jobs=jobs, as_json=as_json))


@app.command()
def simulate(
    design: Annotated[
        str | None, typer.Argument(metavar="DESIGN", help="Such as iv_cox.beta; see --list.")
    ] = None,
    n: Annotated[int, typer.Option("-n", metavar="N", min=1, help="Number of rows.")] = 1000,
    seed: Annotated[int, typer.Option(metavar="S", min=0, help="Random seed.")] = 1,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="CSV file. Default: standard output.")
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="Set a parameter of the design."),
    ] = None,
    digits: Annotated[
        int | None,
        typer.Option(metavar="D", min=1, max=17, help="Significant digits. Default: all."),
    ] = None,
    list_designs: Annotated[
        bool, typer.Option("--list", help="List the designs and their parameters.")
    ] = False,
) -> None:
    """Draw a data set from a design whose truth is known."""
    with exit_with():
        from .commands.simulate import show_designs, simulate_design

        if list_designs:
            show_designs()
        else:
            simulate_design(design, n, seed, settings or [], out=out, digits=digits)


@app.command()
def study(
    spec: Spec,
    out: Out = None,
    settings: Settings = None,
    scenarios: Annotated[
        list[str] | None,
        typer.Option("--scenario", metavar="NAME", help="Run only this one; may be repeated."),
    ] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
    quiet: Quiet = False,
    resume: Annotated[
        bool, typer.Option("--resume", help="Keep the replications of an interrupted run.")
    ] = False,
) -> None:
    """Run a Monte Carlo study of a method on a design."""
    with exit_with(as_json=as_json):
        from .commands.study import run_study
        from .jobs import RunOptions
        from .spec_files import Overrides

        options = RunOptions(
            out=out, jobs=jobs, scheduler=scheduler, as_json=as_json, quiet=quiet, resume=resume
        )
        run_study(spec, Overrides.parse(settings, None), scenarios or [], options)


@app.command()
def schema() -> None:
    """Print the JSON Schema of a spec, for editors."""
    with exit_with():
        import json

        from ..specs.schema import json_schema

        print(json.dumps(json_schema(), indent=2))


def main() -> None:
    run_process(lambda: app(prog_name="censor-iv"))
