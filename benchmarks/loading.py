"""10 MB of FlatZinc loads in at most 3 times Gecode's time and twice its memory, and the cost is linear in the size."""

import argparse
import random
import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measuring import SOLVER, Target, conclude, least_costs

BLOCKS_PER_MEGABYTE = 1340
REFUTED = "=====UNSATISFIABLE====="


def flatzinc(blocks: int, holes: int) -> Iterator[str]:
    """Lines like those that MiniZinc writes for a loose schedule, and three pigeons that are searched first.

    With two holes a solver has to post and propagate everything, and then has next to no search to do.
    """
    rng = random.Random(0)

    def name(block: int, offset: int) -> str:
        return f"X_INTRODUCED_{4 * block + offset}_"

    yield "array [1..2] of int: DIFFERENCE = [1,-1];"
    for block in range(blocks):
        yield f"var 0..1000: {name(block, 0)};"
        yield f"var bool: {name(block, 1)} ::var_is_introduced :: is_defined_var;"
        yield f"var bool: {name(block, 2)} ::var_is_introduced :: is_defined_var;"
        yield f"var 0..1: {name(block, 3)} ::var_is_introduced :: is_defined_var;"
    yield from (f"var 1..{holes}: {pigeon};" for pigeon in "abc")
    yield f"array [1..10] of var int: start:: output_array([1..10]) = [{','.join(name(n, 0) for n in range(10))}];"
    for block in range(blocks):
        start, before, late, count = (name(block, offset) for offset in range(4))
        other, third = (name((block + rng.randint(1, 50)) % blocks, 0) for _ in range(2))
        gap = rng.randint(1, 9)
        yield f"constraint int_lin_le_reif(DIFFERENCE,[{start},{other}],{gap},{before}):: defines_var({before});"
        yield f"constraint int_le_reif({rng.randint(1, 999)},{start},{late}):: defines_var({late});"
        yield f"constraint bool_clause([{before},{late}],[]);"
        yield f"constraint bool2int({late},{count}):: defines_var({count});"
        yield f"constraint int_lin_le([2,3,5],[{other},{third},{count}],{rng.randint(4000, 4999)});"
    yield from (f"constraint int_ne({first},{second});" for first, second in ("ab", "ac", "bc"))
    yield "solve :: int_search([a,b,c],input_order,indomain_min,complete) satisfy;"


def write_model(folder: str, megabytes: int, holes: int) -> Path:
    path = Path(folder, f"{megabytes}.fzn")
    with path.open("w") as file:
        file.writelines(f"{line}\n" for line in flatzinc(megabytes * BLOCKS_PER_MEGABYTE, holes))
    return path


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.loading", description=__doc__)
    parser.add_argument("--rounds", type=int, default=3)
    rounds = parser.parse_args().rounds
    gecode = shutil.which("fzn-gecode") or sys.exit("This benchmark needs Gecode's fzn-gecode on PATH.")
    with tempfile.TemporaryDirectory() as folder:
        files = [write_model(folder, megabytes, holes=2) for megabytes in (1, 10, 100)]
        small, medium, large = ([*SOLVER, str(file)] for file in files)
        tenth, ours, theirs = least_costs([small, medium, [gecode, files[1]]], REFUTED, rounds)
        [tenfold] = least_costs([large], REFUTED, rounds)
        for file, cost in zip(files, (tenth, ours, tenfold), strict=True):
            print(f"pyprop, {file.stat().st_size / 1e6:.1f} MB file: {cost}")
    print(f"Gecode, the middle file: {theirs}")
    conclude(
        Target("time against Gecode", ours.seconds / theirs.seconds, 3),
        Target("memory against Gecode", ours.megabytes / theirs.megabytes, 2),
        Target("time, 10 MB against 1 MB", ours.seconds / tenth.seconds, 12),
        Target("memory, 10 MB against 1 MB", ours.megabytes / tenth.megabytes, 12),
        Target("time, 100 MB against 10 MB", tenfold.seconds / ours.seconds, 12),
        Target("memory, 100 MB against 10 MB", tenfold.megabytes / ours.megabytes, 12),
    )


if __name__ == "__main__":
    main()
