"""Models on subgraphs, with the native constraints and with the standard decompositions. Proved optima must agree."""

import argparse
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from benchmarks.measuring import SOLVER
from fzn_pyprop.tools import registration

SIZES = {
    "terminals": 14,
    "prizes": 12,
    "limited_path": 20,
    "longest_path": 8,
    "degrees": 10,
    "districts": 5,
    "acyclic": 6,
}
"""The side of the grid."""
FORMS = {"native": [], "decomposed": ["-G", "std"]}


class Outcome(NamedTuple):
    objective: str | None
    is_proved: bool
    seconds: float
    bound: str
    megabytes: float

    def __str__(self) -> str:
        verdict = f"proved in {self.seconds:.2f} s" if self.is_proved else f"bound {self.bound}"
        return f"{self.objective or 'none':>10} {verdict:18}{self.megabytes:5.0f} MB        "


def solve(name: str, size: int, form: str, seconds: float, folder: Path) -> Outcome:
    flatzinc, configuration = folder / "model.fzn", folder / registration.FILE_NAME
    configuration.write_text(registration.configuration())
    model = Path(__file__).with_name(f"{name}.mzn")
    flatten = ["minizinc", "--solver", str(configuration), "-c", "-O-", *FORMS[form], "-D", f"size={size}"]
    subprocess.run([*flatten, "--fzn", flatzinc, model], check=True)
    command = [*SOLVER, "-s", "-f", "-t", str(round(1000 * seconds)), str(flatzinc)]
    printed = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    figures = dict(re.findall(r"mzn-stat: (\w+)=(.*)", printed))
    taken = float(figures.get("initTime", 0)) + float(figures.get("solveTime", 0))
    bound, megabytes = figures.get("objectiveBound", "none"), float(figures["peakMem"])
    return Outcome(figures.get("objective"), "==========" in printed, taken, bound, megabytes)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.graphs", description=__doc__)
    parser.add_argument("models", nargs="*", metavar="NAME[=SIZE]", help=f"of {', '.join(SIZES)}; all by default")
    parser.add_argument("--seconds", type=float, default=5, help="the limit on each run")
    parser.add_argument("--native", action="store_true", help="leave out the decompositions, which are quadratic")
    arguments = parser.parse_args()
    forms = ["native"] if arguments.native else list(FORMS)
    print(f"{'':18}{''.join(f'{form:>10}'.ljust(45) for form in forms)}")
    with tempfile.TemporaryDirectory() as scratch:
        for wanted in arguments.models or SIZES:
            name, _, size = wanted.partition("=")
            outcomes = [solve(name, int(size or SIZES[name]), form, arguments.seconds, Path(scratch)) for form in forms]
            print(f"{wanted:18}{''.join(map(str, outcomes))}", flush=True)
            if len({outcome.objective for outcome in outcomes if outcome.is_proved}) > 1:
                sys.exit(f"{name}: the optima differ")


if __name__ == "__main__":
    main()
