"""The `pyprop` command: the tools around the solver."""

import gc
import io
import signal
import sys
from pathlib import Path
from typing import Any

import click

from fzn_pyprop import __version__
from fzn_pyprop.cli.console import tell
from fzn_pyprop.cli.flags import msc_entries
from fzn_pyprop.errors import RunError
from fzn_pyprop.system.folders import minizinc_solver_folder
from fzn_pyprop.tools import registration
from fzn_pyprop.tools.errors import ToolError, UsageError

_folder_option = click.option(
    "--dir",
    "folder",
    type=click.Path(file_okay=False, resolve_path=True, path_type=Path),
    default=minizinc_solver_folder,
    show_default="MiniZinc's user folder",
    help="The folder of solver configurations.",
)
_minizinc_option = click.option(
    "--minizinc", metavar="PATH", help="The minizinc program or its folder.  [default: on PATH, or else the IDE's]"
)


@click.group(invoke_without_command=True, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, message="%(prog)s %(version)s")
@click.pass_context
def tools(context: click.Context) -> None:
    """Tools for pyprop, a constraint solver for MiniZinc. The solver itself is fzn-pyprop."""
    if context.invoked_subcommand is None:
        click.echo(context.get_help())


@tools.command()
@_folder_option
def register(folder: Path) -> None:
    """Make `minizinc --solver pyprop` work."""
    path = folder / registration.FILE_NAME
    folder.mkdir(parents=True, exist_ok=True)
    path.write_text(registration.configuration(**msc_entries()), encoding="utf-8")
    click.echo(f"Wrote {path}")


@tools.command()
@_folder_option
def unregister(folder: Path) -> None:
    """Remove what `register` wrote."""
    path = folder / registration.FILE_NAME
    try:
        path.unlink()
    except FileNotFoundError:
        click.echo(f"Nothing to remove: there is no {path}")
    else:
        click.echo(f"Removed {path}")


@tools.command()
@_minizinc_option
def doctor(minizinc: str | None) -> None:
    """Check MiniZinc and the registration, and say how to mend them."""
    from fzn_pyprop.tools.doctor import examine

    for fact, remedy in examine(registration.configuration(**msc_entries()), minizinc):
        click.echo(f"problem  {fact}\n         to mend it, {remedy}" if remedy else f"ok       {fact}")
        if remedy:
            sys.exit(1)


@tools.command()
@click.argument("model")
@click.argument("data", nargs=-1)
@click.option("-D", "definitions", multiple=True, metavar="DATA", help="Data in MiniZinc syntax, such as n=8.")
@click.option("--json", "as_json", is_flag=True, help="Print the order and the generators as a JSON object.")
@_minizinc_option
def symmetries(
    model: str, data: tuple[str, ...], definitions: tuple[str, ...], as_json: bool, minizinc: str | None
) -> None:
    """Say what is symmetric in a MiniZinc model or a FlatZinc file."""
    from fzn_pyprop.tools.symmetries.report import report

    gc.disable()  # A model's objects live to the end, and each collection would walk them all.
    click.echo(report(model, data, definitions, as_json, minizinc))


@tools.command()
@click.argument("model")
@click.argument("data", nargs=-1)
@click.option("--vary", multiple=True, metavar="NAME=VALUES", help="A parameter's values, such as n=3..5 or n=4,6.")
@click.option("-D", "definitions", multiple=True, metavar="DATA", help="Data for every instance, such as k=3.")
@click.option("--check", multiple=True, metavar="DATA", help="One more instance: a data file, or data such as n=8.")
@click.option("--emit", metavar="FILE.mzn", help="Write breaking constraints to use beside the model.")
@click.option(
    "--unproved", is_flag=True, help="Also write the patterns that were only checked. They may lose solutions."
)
@click.option("--json", "as_json", is_flag=True, help="Print the report as a JSON object.")
@_minizinc_option
def analyse(
    model: str,
    data: tuple[str, ...],
    vary: tuple[str, ...],
    definitions: tuple[str, ...],
    check: tuple[str, ...],
    emit: str | None,
    unproved: bool,
    as_json: bool,
    minizinc: str | None,
) -> None:
    """Find a model's symmetries and dominances from small instances: each DATA file, with each value of --vary."""
    from fzn_pyprop.cli.analyse import run

    click.echo(run(model, data, vary, definitions, check, emit, unproved, as_json, minizinc))


@tools.command()
@click.argument("model")
@click.argument("data", nargs=-1)
@click.option("-D", "definitions", multiple=True, metavar="DATA", help="Data in MiniZinc syntax, such as n=8.")
@click.option(
    "--time-limit",
    type=click.FloatRange(0, min_open=True),
    metavar="SECONDS",
    help="Then give the smallest conflict so far.",
)
@click.option("--conflict-only", is_flag=True, help="Do not look for the fewest constraints to drop.")
@click.option("--json", "as_json", is_flag=True, help="Print the explanation as a JSON object.")
@_minizinc_option
def explain(**options: Any) -> None:
    """Say which constraints of an unsatisfiable model conflict, and which to drop."""
    from fzn_pyprop.cli.explain import run

    run(**options)


_output_file = click.Path(dir_okay=False, readable=False, path_type=Path)


@tools.command()
@click.argument("source", type=click.Path(exists=True, path_type=Path))
@click.option(
    "--solver", "solvers", multiple=True, metavar="SOLVER", help='With its flags, as in "pyprop -f". Repeatable.'
)
@click.option(
    "--results", type=_output_file, default="results.jsonl", show_default=True, help="Where results are kept."
)
@click.option("--fresh", is_flag=True, help="Empty the results file instead of resuming from it.")
@click.option("-j", "--jobs", type=click.IntRange(min=1), metavar="N", help="Runs at a time.  [default: 1]")
@click.option("--cluster", metavar="ADDRESS", help="Run on the workers of this Dask scheduler.")
@click.option("--time-limit", type=float, metavar="SECONDS", help="For each run.  [default: 60]")
@click.option("--memory-limit", type=float, metavar="MB", help="For each run.  [default: 4096]")
@click.option("--baseline", type=click.Path(exists=True, dir_okay=False, path_type=Path), help="Earlier results.")
@click.option(
    "--slowdown", default=1.5, show_default=True, metavar="RATIO", help="Fail beyond this times the baseline."
)
@click.option("--noise-floor", default=1.0, show_default=True, metavar="SECONDS", help="Ignore a slowdown up to this.")
@click.option("--must-finish", is_flag=True, help="Fail on any run that does not finish.")
@click.option("--junit", type=_output_file, help="Write JUnit XML.")
@click.option("--csv", type=_output_file, help="Write a CSV table.")
@click.option("--html", type=_output_file, help="Write a report with a table and plots.")
@_minizinc_option
def regress(**options: Any) -> None:
    """Run SOURCE, a folder of models or a TOML suite, under one or more solvers, and check the results."""
    from fzn_pyprop.cli.regress import run
    from fzn_pyprop.tools.regress.session import Request

    sys.exit(0 if run(Request(**options)) else 1)


@tools.command()
@click.option("--clear", is_flag=True, help="Remove the trees.")
def cache(clear: bool) -> None:
    """Show or clear the cache of propagator trees."""
    from fzn_pyprop.propagators.table.trees.cache import MOST_BYTES, entries, folder

    found = entries()
    for path, _ in found if clear else ():
        path.unlink(missing_ok=True)
    amount = f"{len(found)} tree{'s' * (len(found) != 1)}, {sum(status.st_size for _, status in found) / 2**20:.1f} MB"
    click.echo(f"Removed {amount}, from {folder()}" if clear else f"{folder()}: {amount} of {MOST_BYTES >> 20} MB")


def main() -> None:
    # Ending by an exception stops MiniZinc too, and removes its files.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    # A shell starts its background jobs with interrupts ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        # As the solver's output. A pipe on Windows would get a code page that lacks most letters.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        tools.main(prog_name="pyprop", standalone_mode=False)
    except click.ClickException as error:
        tell("error", error.format_message(), "pyprop")
        sys.exit(error.exit_code)
    except (RunError, ToolError) as error:
        tell("error", str(error), "pyprop")
        sys.exit(2 if isinstance(error, UsageError) else 1)
    except OSError as error:
        tell("error", f"{error.filename}: {error.strerror}" if error.filename else str(error), "pyprop")
        sys.exit(1)
    except MemoryError:
        tell("error", "out of memory", "pyprop")
        sys.exit(1)
    except click.Abort:
        sys.exit(130)


if __name__ == "__main__":
    main()
