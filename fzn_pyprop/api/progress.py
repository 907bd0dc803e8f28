"""What `verbose` and `statistics` write to standard error."""

import sys
from collections.abc import Mapping
from time import perf_counter

from fzn_pyprop.cli.console import tell
from fzn_pyprop.flatzinc.output import format_statistics


def log(started: float, message: str) -> None:
    """In the search's process. `started` is on `time.perf_counter`, which all processes share."""
    tell(f"{perf_counter() - started:.3f} s", message)


def print_statistics(statistics: Mapping[str, int | float | str]) -> None:
    sys.stderr.write(format_statistics(statistics))
