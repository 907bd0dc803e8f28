"""The `fzn-pyprop` command line."""

import sys
from typing import Any

import click

from fzn_pyprop import __version__
from fzn_pyprop.cli.console import tell
from fzn_pyprop.cli.flags import FLAGS, Flag, Settings


def _option(flag: Flag) -> click.Option:
    def convert(text: str) -> object:
        try:
            return flag.convert(text)
        except ValueError as error:
            raise click.BadParameter(str(error)) from None

    names = [flag.spelling, flag.setting]
    if flag.choices:
        choice = click.Choice(flag.choices)
        return click.Option(names, type=choice, default=flag.default, show_default=True, help=flag.help_text)
    if flag.metavar:
        return click.Option(names, type=convert, metavar=flag.metavar, help=flag.help_text)
    return click.Option(names, is_flag=True, help=flag.help_text)


@click.command(params=[_option(flag) for flag in FLAGS], context_settings={"help_option_names": ["-h", "--help"]})
@click.argument("file")
@click.version_option(__version__, message="%(prog)s %(version)s")
@click.pass_obj
def command(started: float, /, file: str, **values: Any) -> None:
    """Solve the FlatZinc in FILE, which may be text or JSON. A FILE of - is standard input."""
    from fzn_pyprop.cli.run import Run

    Run(file, Settings(**values), started).execute()


def run_command(started: float) -> None:
    try:
        command.main(prog_name="fzn-pyprop", standalone_mode=False, obj=started)
    except click.ClickException as error:
        tell("error", error.format_message())
        sys.exit(error.exit_code)
