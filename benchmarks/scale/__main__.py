"""Easy models are solved at ten times the size in at most 10 s and 500 MB, flattening apart."""

import argparse
import subprocess
import tempfile
from pathlib import Path

from benchmarks.measuring import SOLVER, Cost, Target, conclude, cost_of
from fzn_pyprop.tools import registration

LARGE_SIZES = {
    "operations": 5000,
    "crews": 10_000,
    "printers": 1000,
    "labels": 2000,
    "lorries": 5000,
    "suppliers": 3000,
    "seats": 5000,
    "patrol": 5000,
    "weakest": 100_000,
    "juries": 200_000,
    "budget": 100_000,
}
SOLUTION = "----------"


def cost_at(name: str, size: int, flags: list[str], folder: Path) -> Cost:
    flatzinc, configuration = folder / f"{name}.fzn", folder / registration.FILE_NAME
    configuration.write_text(registration.configuration())
    model = Path(__file__).with_name(f"{name}.mzn")
    subprocess.run(
        ["minizinc", "--solver", configuration, "-c", "-O-", "-D", f"n={size}", "--fzn", flatzinc, model], check=True
    )
    return cost_of([*SOLVER, "-t", "20000", *flags, flatzinc], SOLUTION)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.scale", description=__doc__)
    parser.add_argument("models", nargs="*", default=LARGE_SIZES, help=", ".join(LARGE_SIZES))
    parser.add_argument("-f", dest="flags", action="store_const", const=["-f"], default=[], help="search freely")
    arguments, largest = parser.parse_args(), []
    with tempfile.TemporaryDirectory() as folder:
        for name in arguments.models:
            size = LARGE_SIZES[name]
            small, large = (cost_at(name, each, arguments.flags, Path(folder)) for each in (size // 10, size))
            print(f"{name:11} {size // 10:6}: {small!s:18} {size:7}: {large}", flush=True)
            largest.append(large)
    conclude(
        Target("seconds of the slowest", max(cost.seconds for cost in largest), 10),
        Target("megabytes of the largest", max(cost.megabytes for cost in largest), 500),
    )


if __name__ == "__main__":
    main()
