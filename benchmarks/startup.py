"""A trivial model takes at most twice as long as `python -c "import click"`."""

import sys
import tempfile
from pathlib import Path

from benchmarks.measuring import SOLVER, Target, conclude, least_costs

TRIVIAL = "var 1..3: x :: output_var;\nvar 1..3: y :: output_var;\nconstraint int_lt(x, y);\nsolve satisfy;\n"


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "trivial.fzn")
        path.write_text(TRIVIAL)
        solver, click = least_costs([[*SOLVER, path], [sys.executable, "-c", "import click"]], "", rounds=20)
    print(f"trivial model: {solver}\nimport click: {click}")
    conclude(Target("start-up time against importing click", solver.seconds / click.seconds, 2))


if __name__ == "__main__":
    main()
