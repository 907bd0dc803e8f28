"""On `-t`, SIGINT or SIGTERM the solver ends within 0.2 s, whatever it is doing. So does `solve` at its time limit."""

import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

import fzn_pyprop
from benchmarks.loading import write_model
from benchmarks.measuring import SOLVER, Command, Target, conclude

COUNTLESS = f"var 1..{10**12}: x :: output_var;\nsolve satisfy;"
FROZEN = "a step that never returns"


def delay(arguments: Command, after: float, number: signal.Signals | None, freeze: bool) -> float:
    """The seconds from the stop to the end of the process. Without a signal, the stop is a time limit."""
    limit = [] if number else ["-t", str(round(after * 1000))]
    started = time.perf_counter()
    with subprocess.Popen([*SOLVER, "-s", *limit, *arguments], stdout=subprocess.DEVNULL) as solver:
        time.sleep(after / 2)
        for search in psutil.Process(solver.pid).children() if freeze else ():
            search.suspend()
        if number:
            time.sleep(max(started + after - time.perf_counter(), 0))
            solver.send_signal(number)
        if solver.wait():
            sys.exit(f"the solver failed on {arguments}")
    return time.perf_counter() - started - after


def delay_in_python(file: Path, after: float) -> float:
    started = time.perf_counter()
    for _ in fzn_pyprop.solve(file, all_solutions=True, time_limit=after):
        pass
    return time.perf_counter() - started - after


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        countless, large = Path(folder, "countless.fzn"), write_model(folder, 20, holes=3)
        countless.write_text(COUNTLESS)
        moments_in_large = [0.2, 0.6, 1.2, 2.4]
        phases: dict[str, tuple[Command, list[float]]] = {
            FROZEN: (["--count", countless], [0.5]),
            "printing": (["-a", countless], [0.5]),
            "counting": (["--count", countless], [0.5]),
            "counting with two workers": (["--count", "-p", "2", countless], [0.5]),
            "reading, posting and searching 20 MB": (["--count", large], moments_in_large),
        }
        stops = (None, signal.SIGINT, signal.SIGTERM)
        worst = {
            phase: max(delay(arguments, moment, stop, phase == FROZEN) for moment in moments for stop in stops)
            for phase, (arguments, moments) in phases.items()
        }
        worst["the same from Python"] = max(delay_in_python(large, moment) for moment in moments_in_large)
    conclude(*(Target(f"seconds to stop during {phase}", seconds, 0.2) for phase, seconds in worst.items()))


if __name__ == "__main__":
    main()
