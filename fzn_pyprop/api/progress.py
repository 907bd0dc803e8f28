"""What `statistics` writes to standard error."""

import sys
from collections.abc import Mapping

from fzn_pyprop.flatzinc.output import format_statistics


def print_statistics(statistics: Mapping[str, int | float | str]) -> None:
    sys.stderr.write(format_statistics(statistics))
