"""A chain of precedences takes linear time in any order, and a cycle no more time over a wider horizon."""

import random
import tempfile
from pathlib import Path

from benchmarks.measuring import SOLVER, Target, conclude, least_costs


def chain(length: int, horizon: int, is_closed: bool = False) -> str:
    arcs = [(place, (place + 1) % length) for place in range(length - (not is_closed))]
    random.Random(0).shuffle(arcs)
    items = [f"var 0..{horizon}: x{place};" for place in range(length)]
    items += [f"constraint int_lt(x{earlier}, x{later});" for earlier, later in arcs]
    return "\n".join([*items, "solve satisfy;\n"])


def time_ratio(first: str, second: str, last_line: str, names: tuple[str, str]) -> float:
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{number}.fzn") for number in range(2)]
        for path, text in zip(paths, (first, second), strict=True):
            path.write_text(text)
        costs = least_costs([[*SOLVER, path] for path in paths], last_line, 3)
    for name, cost in zip(names, costs, strict=True):
        print(f"{name}: {cost}")
    return costs[1].seconds / costs[0].seconds


def main() -> None:
    longer = time_ratio(chain(20_000, 10**9), chain(80_000, 10**9), "----------", ("20,000 arcs", "80,000 arcs"))
    narrow, wide = chain(3, 10**4, True), chain(3, 10**18, True)
    wider = time_ratio(narrow, wide, "=====UNSATISFIABLE=====", ("a cycle within 10^4", "a cycle within 10^18"))
    conclude(Target("time for four times the arcs", longer, 6), Target("time for the wider horizon", wider, 1.3))


if __name__ == "__main__":
    main()
