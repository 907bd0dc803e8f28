"""MiniZinc models over narrow domains, held to brute force.

Gecode, where there is one, is a second opinion on the model and on MiniZinc's flattening of it.
"""

import random
import re
import subprocess
from collections import Counter

from fzn_pyprop.tools import registration
from tests.conftest import Result
from tests.fuzzing.narrow_models import Case
from tests.fuzzing.runs import Finding, drawn_trial

MIXES = 14
SECONDS = 60
"""Only there so that a hang ends."""
TOO_LARGE_TO_COMPILE = re.compile(r"virtual machine, since (it has more than \d+ steps|the C compiler took more than)")
"""The two warnings that `--trees compiled` may give where there is a compiler."""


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
    if result.code or not all(map(TOO_LARGE_TO_COMPILE.search, result.stderr.splitlines())):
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


def hunt(seed, folder, tally, _patience):
    """The findings on one model."""
    case, draw = Case(seed), random.Random(seed)
    model, flatzinc, configuration = folder / "model.mzn", folder / "model.fzn", folder / registration.FILE_NAME
    model.write_text(case.text)
    configuration.write_text(registration.configuration())
    flatten = ["minizinc", "--solver", configuration, "-c", "-O-", "--fzn", flatzinc, model]
    if subprocess.run(flatten, capture_output=True).returncode:
        tally["not flattened"] += 1
        return []
    faults, known = [], ""
    wishes = [[], ["-a"], ["-a"], ["--count"], ["--up-to-symmetry"]]
    wishes += [["-n", "3"]] if case.goal == "satisfy" else [[], ["-i"], ["-a-o"], ["--gap", "0.2"]]
    for _ in range(MIXES):
        trial = drawn_trial(draw, wishes).within(SECONDS)
        trial.check_against(known, flatzinc)
        result = trial.run(flatzinc)
        if fault := fault_in(result, trial.flags, case):
            faults.append(f"{trial}: {fault}")
        elif result.solutions:
            known = result.solutions[-1]
    tally.update(models=1, runs=MIXES)
    if faults or seed % 2:
        opinion = {True: "agrees", False: "differs", None: "is silent"}[gecode_agrees(model, case)]
        tally[f"Gecode {opinion}"] += 1
        if opinion == "differs":
            print(f"seed {seed}: Gecode differs from brute force", flush=True)
        faults = [f"{fault} (Gecode {opinion})" for fault in faults]
    return [Finding("wrong", fault) for fault in faults]
