"""Printing a million solutions neither slows down nor grows as it goes."""

import tempfile
from pathlib import Path

from benchmarks.measuring import SOLVER, Target, conclude, least_costs

MODEL = "".join(f"var 0..10: x{number} :: output_var;\n" for number in range(7))
MODEL += "".join(f"constraint int_ne(x{number}, x{number + 1});\n" for number in range(6)) + "solve satisfy;\n"


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "many.fzn")
        path.write_text(MODEL)
        tenth, all_of_them = least_costs([[*SOLVER, "-n", str(n), path] for n in (10**5, 10**6)], "----------", 2)
    print(f"100,000 solutions: {tenth}\n1,000,000 solutions: {all_of_them}")
    conclude(
        Target("time for ten times the solutions", all_of_them.seconds / tenth.seconds, 12),
        Target("memory for ten times the solutions", all_of_them.megabytes / tenth.megabytes, 1.2),
    )


if __name__ == "__main__":
    main()
