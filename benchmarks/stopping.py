"""On `-t`, SIGINT or SIGTERM the solver ends within 0.2 s, whatever it is doing."""

import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.loading import write_model
from benchmarks.measuring import SOLVER, Command, Target, conclude

ENDLESS = (
    f"var 0..{10**18}: x;\nvar 0..{10**18}: y;\nconstraint int_lt(x, y);\nconstraint int_lt(y, x);\nsolve satisfy;"
)
COUNTLESS = f"var 1..{10**12}: x :: output_var;\nsolve satisfy;"


def delay(arguments: Command, after: float, number: signal.Signals | None) -> float:
    """The seconds from the stop to the end of the process. Without a signal, the stop is a time limit."""
    limit = [] if number else ["-t", str(round(after * 1000))]
    started = time.perf_counter()
    with subprocess.Popen([*SOLVER, "-s", *limit, *arguments], stdout=subprocess.DEVNULL) as solver:
        if number:
            time.sleep(after)
            solver.send_signal(number)
        if solver.wait():
            sys.exit(f"the solver failed on {arguments}")
    return time.perf_counter() - started - after


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        endless, countless = Path(folder, "endless.fzn"), Path(folder, "countless.fzn")
        large = write_model(folder, 20, holes=3)
        endless.write_text(ENDLESS)
        countless.write_text(COUNTLESS)
        phases: dict[str, tuple[Command, list[float]]] = {
            "an endless propagation": ([endless], [0.5]),
            "printing": (["-a", countless], [0.5]),
            "counting": (["--count", countless], [0.5]),
            "reading, posting and searching 20 MB": (["--count", large], [0.2, 0.6, 1.2, 2.4]),
        }
        stops = (None, signal.SIGINT, signal.SIGTERM)
        worst = {
            phase: max(delay(arguments, moment, stop) for moment in moments for stop in stops)
            for phase, (arguments, moments) in phases.items()
        }
    conclude(*(Target(f"seconds to stop during {phase}", seconds, 0.2) for phase, seconds in worst.items()))


if __name__ == "__main__":
    main()
