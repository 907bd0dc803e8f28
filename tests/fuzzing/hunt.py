"""Hunt wrong answers: `python -m tests.fuzzing.hunt --seconds 1800`.

Each model is solved under random mixes of all flags, with `--verify`, and held to brute force. Gecode, where there is
one, is a second opinion on the model and on MiniZinc's flattening of it.
"""

import argparse
import os
import pkgutil
import random
import re
import subprocess
import sys
import tempfile
import time
from collections import Counter
from importlib import import_module
from itertools import count
from pathlib import Path

import fzn_pyprop
from fzn_pyprop.cli.flags import FLAGS
from fzn_pyprop.cli.solve import run_command
from fzn_pyprop.tools import registration
from tests.conftest import Result
from tests.fuzzing.models import Case

MIXES = 14
HASTE = {
    "search.lookout": {"_FIRST_BURST": 0, "_SEARCH_PER_DETECTION": 0},
    "search.scout": {
        "_FIRST_BURST": 0,
        "_WORK_PER_ITEM": 0,
        "_FEWEST": 0,
        "_BEFORE_THOROUGH": 500,
        "_BEFORE_PURSUIT": 500,
    },
    "search.tabulator": {"_FIRST_BURST": 50, "_WORK_PER_CONSTRAINT": 0},
    "search.job": {"_WORK_BEFORE_TREES": 100, "_WORK_BETWEEN_HEARTBEATS": 200},
    "propagators.trees.design": {"_MOST_PLAIN_STATES": 0},
    "propagators.trees.builder": {"_LEAST_BUDGET": 0},
    "search.free": {"_FIRST_BURST": -(10**6)},
    "search.annotated": {"SLICE": 100},
    "search.solver": {"_BURST_BEFORE_PORTFOLIO": -1},
    "search.parallel.splitting": {"_FIRST_BURST": 0, "_MOST_SOLUTIONS": 20, "SLICE": 100},
}
"""Small models would end long before these stages begin, so most runs bring some of them forward."""


def load_everything():
    """Once, so that each forked run starts at once."""
    for module in pkgutil.walk_packages(fzn_pyprop.__path__, "fzn_pyprop."):
        if not re.search(r"__main__|regress|cluster|analyse", module.name):
            import_module(module.name)
    import_module("pynauty")


def drawn_flags(draw, case):
    flags = ["-s", "-t", "60000", "-r", str(draw.randrange(100))]
    for flag in FLAGS:
        # Compiling is slow, and turning preprocessing off hides most of the others.
        usual = [choice for choice in flag.choices if choice != "compiled" and flag.setting != "preprocess"]
        if flag.choices and draw.random() < 0.6:
            flags += [flag.spelling, draw.choice(flag.choices if draw.random() < 0.1 else usual or ["on"])]
    flags += ["-f"] * (draw.random() < 0.4) + ["-p", str(draw.randint(2, 6))] * (draw.random() < 0.15)
    wishes = [[], ["-a"], ["-a"], ["--count"], ["--up-to-symmetry"]]
    wishes += [["-n", "3"]] if case.goal == "satisfy" else [[], ["-i"], ["-a-o"], ["--gap", "0.2"]]
    # Listing by symmetry classes is only open to runs that do not verify.
    return flags + draw.choice(wishes) + ["--verify"] * (draw.random() < 0.7)


def run_solver(flatzinc, flags, hastened):
    """The command, in a copy of this process."""
    outputs = [flatzinc.with_suffix(suffix) for suffix in (".out", ".err")]
    if not (child := os.fork()):
        try:
            for descriptor, path in enumerate(outputs, 1):
                os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_TRUNC), descriptor)
            for name in hastened:
                module = import_module(f"fzn_pyprop.{name}")
                assert HASTE[name].keys() <= vars(module).keys()
                vars(module).update(HASTE[name])
            sys.argv = ["fzn-pyprop", *flags, str(flatzinc)]
            run_command(time.perf_counter())
        finally:
            os._exit(3)
    return Result(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), *(path.read_text() for path in outputs))


def parsed(solution):
    """By name, each array of a printed solution."""
    arrays = {}
    for name, body in re.findall(r"^(\w) = [^[]*\[(.*)\]", solution, re.M):
        body = (
            re.sub(r"(\d)\.\.(\d)", r"frozenset(range(\1, \2 + 1))", body)
            .replace("{", "frozenset([")
            .replace("}", "])")
        )
        arrays[name] = tuple(eval(f"[{body}]", {"true": True, "false": False}))
    return arrays


def fault_in(result, flags, case):
    if result.code or result.stderr:
        return f"status {result.code}: {result.stderr[:1500]}"
    if not case.answers:
        return None if result.status == "=====UNSATISFIABLE=====" else "it has no solution"
    # MiniZinc leaves out an array that it has fixed.
    fixed = dict(zip(case.shown, next(iter(case.answers)), strict=True))
    rows = [tuple((fixed | parsed(solution))[name] for name in case.shown) for solution in result.solutions]
    best = (max if case.goal == "maximize" else min)(case.answers.values())
    optimal = {row for row, value in case.answers.items() if value == best}
    if not set(rows) <= case.answers.keys() or not (rows or "--count" in flags):
        return "a solution is wrong, or none was found"
    if "--gap" in flags and not result.status:
        return None
    if "--count" in flags:
        is_right = result.statistics["solutions"] == str(len(optimal))
    elif "-a-o" in flags or ("-a" in flags and case.goal == "satisfy"):
        is_right = Counter(rows) == Counter(optimal)
    elif case.goal == "satisfy":
        wanted = len(rows) if "--up-to-symmetry" in flags else min(3 if "-n" in flags else 1, len(optimal))
        return None if len(set(rows)) == len(rows) == wanted else "the solutions repeat, or are too few"
    else:
        is_right = rows[-1] in optimal and int(result.statistics["objective"]) == best
    return None if is_right and result.status == "==========" else f"expected {len(optimal)} of objective {best}"


def gecode_agrees(model, case):
    """None if it has no answer."""
    command = ["minizinc", "--solver", "gecode", "-a", "--time-limit", "3000", model]
    done = subprocess.run(command, capture_output=True, text=True)
    result = Result(0, done.stdout, "")
    if done.returncode or result.status not in ("==========", "=====UNSATISFIABLE====="):
        return None
    rows = [tuple(parsed(solution)[name] for name in case.shown) for solution in result.solutions]
    if case.goal == "satisfy" or not rows:
        return set(rows) == case.answers.keys()
    return case.answers.get(rows[-1]) == (max if case.goal == "maximize" else min)(case.answers.values())


def hunt(seed, folder, tally, mixes=MIXES):
    """The faults found on one model."""
    case, draw = Case(seed), random.Random(seed)
    model, flatzinc, configuration = folder / "model.mzn", folder / "model.fzn", folder / registration.FILE_NAME
    model.write_text(case.text)
    configuration.write_text(registration.configuration())
    flatten = ["minizinc", "--solver", configuration, "-c", "-O-", "--fzn", flatzinc, model]
    if subprocess.run(flatten, capture_output=True).returncode:
        tally["not flattened"] += 1
        return []
    faults = []
    for _ in range(mixes):
        flags, hastened = drawn_flags(draw, case), [name for name in HASTE if draw.random() < 0.7]
        if fault := fault_in(run_solver(flatzinc, flags, hastened), flags, case):
            faults.append(f"seed {seed}, {' '.join(flags)}, hastening {' '.join(hastened)}: {fault}")
    tally.update(models=1, runs=mixes, faults=len(faults))
    if faults or seed % 2:
        opinion = {True: "agrees", False: "differs", None: "is silent"}[gecode_agrees(model, case)]
        tally[f"Gecode {opinion}"] += 1
        if opinion == "differs":
            print(f"seed {seed}: Gecode differs from brute force", flush=True)
        faults = [f"{fault} (Gecode {opinion})" for fault in faults]
    return faults


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--models", type=int, help="stop after so many, and not after a time")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--show", action="store_true", help="print the first seed's model, and try only that")
    arguments, tally, started = parser.parse_args(), Counter(), time.monotonic()
    load_everything()
    with tempfile.TemporaryDirectory() as folder:
        os.environ["PYPROP_CACHE_DIR"] = folder
        for seed in count(arguments.first_seed):
            if arguments.show:
                print(Case(seed).text)
            if faults := hunt(seed, Path(folder), tally):
                print(f"{faults[0]} [{len(faults)} of {MIXES} runs]", flush=True)
            is_late = not arguments.models and time.monotonic() > started + arguments.seconds
            if arguments.show or is_late or seed + 1 - arguments.first_seed == arguments.models:
                break
    print(f"seeds {arguments.first_seed} to {seed}: {dict(tally)}")
    sys.exit(tally["faults"] > 0)


if __name__ == "__main__":
    main()
