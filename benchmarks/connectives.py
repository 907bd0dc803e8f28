"""Nodes per second with and without watched connectives, and in Gecode, beside the ratios of Jefferson et al.

The problems are those of their Tables 2, 5 and 6; `--all` adds the rows that take long to load. Two last variables
fail under every assignment of the rest, so that each solver goes through the solutions without printing any.
"""

import gc
import re
import shutil
import subprocess
import sys
from itertools import combinations, permutations
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time
from typing import NamedTuple

from benchmarks.measuring import Target, conclude
from fzn_pyprop.model.intset import BOOLEAN, IntSet
from fzn_pyprop.model.problem import Branching, Constraint, Model
from fzn_pyprop.options import Options
from fzn_pyprop.preprocess.variant import Variant
from fzn_pyprop.search.cdcl.loop import PAUSED
from fzn_pyprop.search.instance import Instance
from fzn_pyprop.search.shared import Shared

SECONDS = 0.4
GECODE_MILLISECONDS = 1500


class Row(NamedTuple):
    problem: str
    length: int
    symbols: int
    least: int
    paper: float
    """Nodes per second there, watched over reified."""
    by_default: bool = False


ROWS = [
    Row("pigeonhole", 5, 2, 1, 8.1, True),
    Row("pigeonhole", 10, 2, 1, 321, True),
    Row("pigeonhole", 20, 2, 1, 4189, True),
    Row("pigeonhole", 30, 2, 1, 6629),
    Row("pigeonhole", 40, 2, 1, 9321),
    Row("pigeonhole", 50, 2, 1, 10599),
    Row("pigeonhole", 5, 10, 1, 236, True),
    Row("pigeonhole", 10, 10, 1, 445),
    Row("pigeonhole", 20, 10, 1, 466, True),
    Row("pigeonhole", 30, 10, 1, 458),
    Row("pigeonhole", 40, 10, 1, 463),
    Row("pigeonhole", 50, 10, 1, 484),
    Row("antichain", 5, 2, 1, 14.6, True),
    Row("antichain", 10, 2, 1, 13.7, True),
    Row("antichain", 20, 2, 1, 14.1),
    Row("antichain", 30, 2, 1, 13.4),
    Row("antichain", 40, 2, 1, 14.9),
    Row("antichain", 50, 2, 1, 17.8),
    Row("antichain", 5, 10, 1, 19.1, True),
    Row("antichain", 10, 10, 1, 17.3, True),
    Row("antichain", 20, 10, 1, 19.0),
    Row("antichain", 30, 10, 1, 21.6),
    Row("antichain", 40, 10, 1, 27.4),
    Row("antichain", 50, 10, 1, 29.6),
    Row("hamming", 50, 2, 49, 0.8, True),
    Row("hamming", 50, 2, 45, 1.1),
    Row("hamming", 50, 2, 40, 1.0),
    Row("hamming", 50, 2, 30, 1.7, True),
    Row("hamming", 50, 2, 20, 1.8),
    Row("hamming", 50, 2, 10, 3.1, True),
    Row("hamming", 50, 2, 5, 1418),
    Row("hamming", 50, 2, 3, 2247),
    Row("hamming", 50, 2, 2, 2321, True),
]


def flattened(row: Row) -> Model:
    """For each two words, at least `least` places differ or, in an antichain, rise."""
    model, domain = Model(), IntSet.span(1, row.symbols)
    count = 50 if row.problem == "hamming" else 100
    words = [[model.add_var(f"x{i}_{j}", domain) for j in range(row.length)] for i in range(count)]
    u, v = (model.add_var(name, IntSet.of([0, 2])) for name in "uv")
    model.plan.branchings.append(Branching(tuple(model.variables), "input_order", "indomain_min"))
    post = model.constraints.append
    post(Constraint("int_ne", (u, v)))
    post(Constraint("int_lin_ne", ((1, 1), (u, v), 2)))
    kind, pairs = ("int_lt", permutations) if row.problem == "antichain" else ("int_ne", combinations)
    for first, second in pairs(words, 2):
        flags = tuple(model.add_var(f"b{len(model.variables)}", BOOLEAN, True, True) for _ in first)
        for x, y, flag in zip(first, second, flags, strict=True):
            post(Constraint(kind, (x, y), flag))
        if row.least == 1:
            post(Constraint("bool_clause", (flags, ())))
        else:
            post(Constraint("bool_lin_le", ((-1,) * row.length, flags, -row.least)))
    return model


def as_flatzinc(model: Model) -> str:
    def text(argument: object) -> str:
        return f"[{','.join(map(str, argument))}]" if isinstance(argument, tuple) else str(argument)

    lines = []
    for var, domain in zip(model.variables, model.domains, strict=True):
        values = "bool" if var.is_bool else f"{{{','.join(map(str, domain or ()))}}}"
        lines.append(f"var {values}: {var}{' :: var_is_introduced :: is_defined_var' * var.introduced};")
    for rule in model.constraints:
        kind, args = (rule.kind, rule.args) if rule.control == 1 else (f"{rule.kind}_reif", (*rule.args, rule.control))
        lines.append(f"constraint {kind}({','.join(map(text, args))});")
    searched = text(model.plan.branchings[0].variables)
    return "\n".join([*lines, f"solve :: int_search({searched}, input_order, indomain_min, complete) satisfy;\n"])


def own_rate(model: Model, connectives: str) -> float:
    shared, variant = Shared(model, Options(learning="off", connectives=connectives)), Variant(model)
    variant.forest = shared.pipeline.recover_connectives(model)
    instance = Instance(variant, shared)
    branchers = instance.plan.annotated + instance.plan.completion
    instance.loop.settle()
    started = process_time()
    while instance.run(branchers, work=100_000) == PAUSED and process_time() < started + SECONDS:
        pass
    return instance.loop.nodes / (process_time() - started)


def gecode_rate(gecode: str, model: Model) -> float:
    with TemporaryDirectory() as folder:
        path = Path(folder, "model.fzn")
        path.write_text(as_flatzinc(model))
        # At its usual distance between copies, the first descent would take gigabytes.
        command = [gecode, "-s", "-c-d", "200", "-time", str(GECODE_MILLISECONDS), str(path)]
        output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    figures = dict(re.findall(r"%%%mzn-stat: (\w+)=(\S+)", output))
    return int(figures["nodes"]) / float(figures["solveTime"])


def main() -> None:
    gecode = shutil.which("fzn-gecode")
    gc.disable()
    targets = []
    print(f"{'problem':10} length symbols  k {'on':>10} {'off':>10} {'Gecode':>10}  on/off on/Gecode   paper")
    for row in ROWS:
        if not row.by_default and "--all" not in sys.argv:
            continue
        model = flattened(row)
        on, off = own_rate(model, "on"), own_rate(model, "off")
        theirs = gecode_rate(gecode, model) if gecode else float("nan")
        rates = f"{on:10,.0f} {off:10,.0f} {theirs:10,.0f} {on / off:7.1f} {on / theirs:9.1f} {row.paper:7g}"
        print(f"{row.problem:10} {row.length:6} {row.symbols:7} {row.least:2} {rates}", flush=True)
        name = f"{row.problem}, length {row.length}, {row.symbols} symbols, k = {row.least}"
        is_headline = (row.problem, row.length) == ("pigeonhole", 20) or row.least == 2
        if is_headline:
            targets.append(Target(f"{name}: off as a percentage of on", 100 * off / on, 10))
        if gecode and (is_headline or row.problem == "antichain"):
            targets.append(Target(f"{name}: Gecode as a percentage of on", 100 * theirs / on, 1 if is_headline else 10))
        gc.collect()
    if not gecode:
        print("fzn-gecode is not on the PATH, so the targets against it were not checked")
    conclude(*targets)


if __name__ == "__main__":
    main()
