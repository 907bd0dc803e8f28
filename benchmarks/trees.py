"""The sizes of the paper's propagator trees, and the time to build them."""

import time

from benchmarks import relations
from benchmarks.measuring import Target, conclude
from fzn_pyprop.propagators.table.trees.generator import TreeGenerator
from fzn_pyprop.propagators.table.trees.group import Symmetries

CASES = [
    ("peg solitaire", relations.peg_solitaire(), False, None, None),
    ("peg solitaire", relations.peg_solitaire(), True, 94, None),
    ("LABS 2", relations.labs(2), False, 372, None),
    ("LABS 2", relations.labs(2), True, 60, None),
    ("LABS 6", relations.labs(6), True, 1336, None),
    ("Life", relations.life(), False, 26524, 0.5),
    ("Life", relations.life(), True, 410, None),
    ("Immigration", relations.immigration(), True, 34712, 30),
    ("Brian's Brain", relations.brians_brain(), True, 135575, 30),
]
"""The relation, whether its tree is reduced, the published size if it is comparable, and the seconds allowed."""


def main() -> None:
    targets = []
    for name, rows, is_reduced, published, most_seconds in CASES:
        started = time.perf_counter()
        relation = relations.relation_of(rows)
        program = TreeGenerator(relation, Symmetries(relation).canoniser if is_reduced else None, "smf").generate(10**9)
        seconds = time.perf_counter() - started
        name += ", reduced" if is_reduced else ", plain"
        print(f"{name}: {program.nodes} nodes, {program.step_count} steps, {seconds:.3f} s")
        if published:
            targets.append(Target(f"{name}, size against the paper", program.nodes / published, 1 + 0.1 * is_reduced))
        if most_seconds:
            targets.append(Target(f"{name}, seconds", seconds, most_seconds))
    conclude(*targets)


if __name__ == "__main__":
    main()
