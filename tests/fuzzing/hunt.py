"""Hunt wrong answers and stalls: `python -m tests.fuzzing.hunt --minutes 15`.

Each random model is solved under random mixes of all flags. `narrow` models go through MiniZinc and are held to brute
force; `wide` ones have cycles over wide or unbounded domains, and are held to z3; `floats` are nonlinear, and are held
to sampled solutions; `structured` ones have symmetries and dominances, or nearly so, and their summary counts how often
each rule added something; `medium` ones take thousands of failures, and are held to other runs and
solvers. The kinds get equal time.
"""

import argparse
import os
import sys
import tempfile
import time
from collections import Counter
from importlib import import_module
from pathlib import Path

from tests.fuzzing.runs import load_everything

KINDS = ("narrow", "wide", "floats", "structured", "medium")


def parse_arguments():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=1)
    parser.add_argument("--models", type=int, help="stop after so many of each kind, and not after a time")
    parser.add_argument("--kind", choices=KINDS, help="only this kind")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--patience", type=float, default=2, help="the seconds after which a wide model has stalled")
    parser.add_argument("--show", action="store_true", help="try only the first seed, and print its model and faults")
    return parser.parse_args()


def main():
    arguments = parse_arguments()
    kinds = {kind: import_module(f"tests.fuzzing.{kind}") for kind in KINDS if arguments.kind in (None, kind)}
    tallies, spent, tried = {kind: Counter() for kind in kinds}, Counter(), Counter()
    most = 1 if arguments.show else arguments.models
    load_everything()
    with tempfile.TemporaryDirectory() as folder:
        os.environ["PYPROP_CACHE_DIR"] = folder
        while due := [
            kind for kind in kinds if (tried[kind] < most if most else spent.total() < arguments.minutes * 60)
        ]:
            kind, started = min(due, key=lambda kind: spent[kind]), time.monotonic()
            seed = arguments.first_seed + tried[kind]
            if arguments.show:
                print(kinds[kind].Case(seed).text)
            findings = kinds[kind].hunt(seed, Path(folder), tallies[kind], arguments.patience)
            tallies[kind].update({finding.kind for finding in findings})
            for finding in findings if arguments.show else {each.kind: each for each in findings[::-1]}.values():
                print(f"{finding.kind.upper()}: --kind {kind} --first-seed {seed}: {finding.text}", flush=True)
            tried[kind] += 1
            spent[kind] += time.monotonic() - started
    for kind, tally in tallies.items():
        counts = dict(sorted(tally.items()))
        print(f"{kind}, seeds {arguments.first_seed} to {arguments.first_seed + tried[kind] - 1}: {counts}")
    wrong, stalls = (sum(tally[name] for tally in tallies.values()) for name in ("wrong", "stall"))
    print(f"{wrong} models with a wrong answer, {stalls} with a stall")
    sys.exit(wrong + stalls > 0)


if __name__ == "__main__":
    main()
