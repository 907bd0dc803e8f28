"""Nonlinear float models, held to the solutions that sampling finds. They may be hard, so no run has to finish."""

import random
import re

from tests.fuzzing.float_models import Case
from tests.fuzzing.runs import Finding, drawn_trial

MIXES = 3
SECONDS = 0.3
SAMPLES = 400


def parsed(solution):
    pairs = re.findall(r"^(\w+) = (\S+);$", solution, re.M)
    return {name: value == "true" if value in ("true", "false") else float(value) for name, value in pairs}


def _gap(objective):
    return 2e-6 * max(1, abs(objective))


def judge(result, trial, case, known):
    """What is wrong, or None. The runs verify their own solutions."""
    warnings = result.stderr.splitlines()
    if result.code or not all(line.startswith("fzn-pyprop: warning: ") for line in warnings):
        return f"status {result.code}: {result.stderr[:1500]}"
    solutions, is_complete = list(map(parsed, result.solutions)), result.status == "=========="
    if result.status == "=====UNSATISFIABLE=====" or (is_complete and not solutions):
        return f"it has a solution: {case.planted}"
    if result.status == "=====UNBOUNDED=====" and case.is_bounded:
        return "it is called unbounded, though no ray leaves its bounds"
    if warnings and is_complete:
        return f"{result.status} comes with a warning: {warnings[0]}"
    if case.goal != "satisfy":
        sign = -1 if case.goal == "maximize" else 1
        best = min(known, key=lambda values: sign * values["goal"])
        claims = [float(result.statistics.get("objectiveBound", -sign * float("inf")))]
        claims += [solutions[-1]["goal"]] if is_complete else []
        if any(sign * (claim - best["goal"]) > _gap(claim) for claim in claims):
            return f"{best} beats {claims}"
        known = [values for values in known if is_complete and sign * (values["goal"] - claims[-1]) < 0]
    if "-a-o" in trial.flags or (case.goal == "satisfy" and "-a" in trial.flags):
        listed = [tuple(values[name] for name in case.discrete) for values in solutions]
        if len(set(listed)) < len(listed):
            return "a discrete assignment repeats"
        missing = [values for values in known if tuple(values[name] for name in case.discrete) not in listed]
        if is_complete and missing:
            return f"{missing[0]} is missing"
    return None


def hunt(seed, folder, tally, patience):
    """The findings on one model."""
    case, draw, findings = Case(seed), random.Random(seed), []
    known, flatzinc = case.solutions(SAMPLES), folder / "model.fzn"
    flatzinc.write_text(case.text)
    tally.update(models=1)
    for _ in range(MIXES):
        trial = drawn_trial(draw, [[], ["-a"]] if case.goal == "satisfy" else [[], ["-i"], ["-a-o"]]).within(SECONDS)
        trial.flags.append("--verify")
        result = trial.run(flatzinc)
        is_finished = result.status not in ("", "=====UNKNOWN=====") or (
            case.goal == "satisfy" and result.solutions and "-a" not in trial.flags
        )
        tally.update(["runs", "unfinished runs"][: 2 - bool(is_finished)])
        if fault := judge(result, trial, case, known):
            findings.append(Finding("wrong", f"{trial}: {fault}"))
    return findings
