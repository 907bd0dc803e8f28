"""The first thing that `fzn-pyprop` runs: what must happen before the slow imports."""

import gc
import sys
import time

from fzn_pyprop.system.signals import hold_stops

_LONGEST_INTERPRETER_START = 0.1


def main() -> None:
    # They wait until the supervisor can answer them with a proper ending.
    hold_stops()
    # The processor time used so far tells how long ago the process began, unless it began as another program.
    started = time.perf_counter() - min(time.process_time(), _LONGEST_INTERPRETER_START)
    # Imports make no garbage, and a collection would only slow them.
    gc.disable()

    from fzn_pyprop.cli.flags import read_plainly

    if request := read_plainly(sys.argv[1:]):
        from fzn_pyprop.cli.run import Run

        Run(*request, started).execute()
    from fzn_pyprop.cli.solve import run_command

    run_command(started)
