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
    "districts": 6,
    "acyclic": 6,
}
"""The side of the grid."""
FORMS = {"native": [], "decomposed": ["-G", "std"]}


class Outcome(NamedTuple):
    objective: str | None
    is_proved: bool
    seconds: float

    def __str__(self) -> str:
        return f"{self.objective or 'none':>8} {f'proved in {self.seconds:.2f} s' if self.is_proved else '':18}"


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
    return Outcome(figures.get("objective"), "==========" in printed, taken)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.graphs", description=__doc__)
    parser.add_argument("models", nargs="*", metavar="NAME[=SIZE]", help=f"of {', '.join(SIZES)}; all by default")
    parser.add_argument("--seconds", type=float, default=5, help="the limit on each run")
    arguments = parser.parse_args()
    print(f"{'':16}{'native':>8}{'decomposed':>27}")
    with tempfile.TemporaryDirectory() as scratch:
        for wanted in arguments.models or SIZES:
            name, _, size = wanted.partition("=")
            outcomes = [solve(name, int(size or SIZES[name]), form, arguments.seconds, Path(scratch)) for form in FORMS]
            print(f"{wanted:16}{''.join(map(str, outcomes))}", flush=True)
            if len({outcome.objective for outcome in outcomes if outcome.is_proved}) > 1:
                sys.exit(f"{name}: the optima differ")


if __name__ == "__main__":
    main()
