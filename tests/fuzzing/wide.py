"""Models with cycles over wide or unbounded domains, held to z3.

A `var int` is any 64-bit integer. A printed status is true and comes with no warning. An objective that only the end of
that range stops is called unbounded, or gets its best solution, no status, and a warning that names a variable.
"""

import random
import re
from functools import cache

import z3

from tests.fuzzing.runs import Finding, drawn_trial
from tests.fuzzing.wide_models import INT_MAX, Case

MIXES = 6
ORACLE_MILLISECONDS = 1000
SECONDS_IF_HARD = 0.2
"""For a run that may take long by rights. What it prints by then is still judged."""
AMPLE_WORK = 20_000_000
RETRY_FACTOR = 4
"""Short of ample work the machine may have been loaded, and hasty parameters waste time. Such a run is tried again,
with the parameters that ship, for so many times as long."""
FAR_BEYOND = 2**400
"""No finite optimum of these models is as large."""


class Oracle:
    """Where z3 cannot tell, the answer is None, and the solver gets the benefit of the doubt."""

    def __init__(self, case, tally):
        self._case, self._tally = case, tally
        self._whole = z3.And(*case.formulas, *case.ranges)
        self.has_solution = cache(self._has_solution)
        self.can_beat = cache(self._can_beat)

    def accepts(self, solution):
        if solution.keys() != self._case.variables.keys():
            return False
        return z3.is_true(z3.simplify(z3.substitute(self._whole, *self._pairs(solution))))

    def has_other_than(self, solutions, objective):
        differences = [z3.Or(*(x != value for x, value in self._pairs(solution))) for solution in solutions]
        return self._check(self._whole, *differences, True if objective is None else self._case.objective == objective)

    def _has_solution(self, in_range=True):
        return self._check(*self._case.formulas, *self._case.ranges * in_range)

    def _can_beat(self, value, in_range=True):
        case = self._case
        better = case.objective > value if case.goal == "maximize" else case.objective < value
        return self._check(better, *case.formulas, *case.ranges * in_range)

    def _pairs(self, solution):
        for name, value in solution.items():
            yield self._case.variables[name], z3.BoolVal(value) if isinstance(value, bool) else z3.IntVal(value)

    def _check(self, *formulas):
        solver = z3.SimpleSolver()
        solver.set(timeout=ORACLE_MILLISECONDS)
        solver.add(*formulas)
        answer = solver.check()
        if answer == z3.unknown:
            self._tally["questions left open by z3"] += 1
            return None
        return answer == z3.sat


def parsed(solution):
    pairs = re.findall(r"^(\w+) = (\S+);$", solution, re.M)
    return {name: value == "true" if value in ("true", "false") else int(value) for name, value in pairs}


def _has_huge_number(case):
    return re.search(r"\d{18}", case.text)


def judge(result, trial, case, oracle):
    """What is wrong, or "stall" if the run was merely cut short, or None."""
    warnings = result.stderr.splitlines()
    if result.code or not all(line.startswith("fzn-pyprop: warning: ") for line in warnings):
        return f"status {result.code}: {result.stderr[:1500]}"
    solutions = list(map(parsed, result.solutions[:3] + result.solutions[3:][-3:]))
    if wrong := [solution for solution in solutions if not oracle.accepts(solution)]:
        return f"{wrong[0]} is no solution"
    if warnings and result.status not in ("", "=====UNKNOWN====="):
        return f"{result.status} comes with a warning: {warnings[0]}"
    if result.status == "=====UNSATISFIABLE=====":
        return "it has a solution" if solutions or oracle.has_solution() else None
    if not solutions:
        if result.status != "=====UNKNOWN=====":
            return f"no solution, but the status is {result.status!r}"
        # With huge numbers, a variable may overflow before the solver meets the true contradiction.
        may_overflow = _has_huge_number(case)
        if warnings and (oracle.has_solution() or (not may_overflow and oracle.has_solution(in_range=False) is False)):
            return f"it gave up, though the end of the range is not to blame: {warnings[0]}"
        return None if warnings else "stall"
    best = None if case.objective is None else solutions[-1][str(case.objective)]
    if result.status == "=====UNBOUNDED=====":
        return _judge_unboundedness(result, trial, case, oracle)
    if trial.value_of("-n") and not warnings:
        if len(set(result.solutions)) < len(result.solutions):
            return "a solution repeats"
        if result.status and oracle.has_other_than(solutions, best):
            return "a solution is missing"
    if best is not None:
        return _judge_objective(result, trial, case, oracle, solutions)
    if warnings:
        return f"a solution comes with a warning: {warnings[0]}"
    if result.status and oracle.has_other_than(solutions, None):
        return "a solution is missing"
    return None if result.status or len(solutions) == int(trial.value_of("-n") or 1) else "stall"


def _judge_unboundedness(result, trial, case, oracle):
    if case.objective is None or trial.value_of("--relaxation") == "off":
        return "it is called unbounded, which this run may never say"
    if "objectiveBound" in result.statistics:
        return "it is called unbounded, and has a bound"
    is_unbounded = oracle.can_beat(FAR_BEYOND if case.goal == "maximize" else -FAR_BEYOND, in_range=False)
    return "the objective has a bound, yet is called unbounded" if is_unbounded is False else None


def _judge_objective(result, trial, case, oracle, solutions):
    sign = 1 if case.goal == "maximize" else -1
    values = [solution[str(case.objective)] for solution in solutions]
    best, bound = values[-1], result.statistics.get("objectiveBound")
    if bound is not None and oracle.can_beat(int(bound)):
        return f"the bound {bound} can be beaten"
    lists_optima = "-a-o" in trial.flags
    has_listed = lists_optima and len(solutions) == int(trial.value_of("-n"))
    if not (result.status or result.stderr or has_listed):
        return "stall"
    is_unbounded = oracle.can_beat(sign * FAR_BEYOND, in_range=False)
    # MiniZinc evaluates the objective's sum again, in 64 bits, so the solver stops before its terms outgrow them.
    is_sum = re.search(rf"int_lin_eq\(.*\b{case.objective}\b", case.text)
    may_stop_short = result.stderr and is_sum and is_unbounded is not False
    if not may_stop_short and any(oracle.can_beat(value) for value in (values if lists_optima else [best])):
        return f"the objective {best} can be beaten, yet the run ended with {result.status or result.stderr.strip()!r}"
    if result.status:
        # With a huge number, a single step may leave the range from far within it. The status is true all the same.
        is_at_the_end = not _has_huge_number(case) or max(map(abs, solutions[-1].values())) > INT_MAX // 4 * 3
        return f"the objective is unbounded, yet {best} is called optimal" if is_unbounded and is_at_the_end else None
    if not result.stderr:
        return None
    if not any(re.search(rf"\b{name}\b", result.stderr) for name in case.variables):
        return f"the warning names no variable: {result.stderr.strip()}"
    if abs(best) < INT_MAX and oracle.can_beat(best, in_range=False) is False:
        return f"{best} is optimal over all integers, yet it gets no status: {result.stderr.strip()}"
    return None


def hunt(seed, folder, tally, patience):
    """The findings on one model."""
    case, draw, findings = Case(seed), random.Random(seed), []
    oracle, flatzinc = Oracle(case, tally), folder / "model.fzn"
    flatzinc.write_text(case.text)
    wishes = [[], [], ["-n", "3"]] if case.objective is None else [[], [], ["-i"], ["-a-o", "-n", "3"]]
    tally.update(models=1)
    known = ""
    for _ in range(MIXES):
        untimed = drawn_trial(draw, wishes)
        untimed.check_against(known, flatzinc)
        # Without nogoods, a failure at one value says nothing about the next. Without preprocessing, the tree is the
        # annotation's own, even if that improves the objective one step at a time.
        is_hampered = "off" in (untimed.value_of("--learning"), untimed.value_of("--preprocess"))
        must_finish = case.is_monotone and not is_hampered and not findings
        attempts = [untimed.within(patience), untimed._replace(changes={}).within(patience * RETRY_FACTOR)]
        for trial in attempts if must_finish else [untimed.within(SECONDS_IF_HARD)]:
            result = trial.run(flatzinc)
            fault = judge(result, trial, case, oracle)
            if fault != "stall" or (not trial.changes and int(result.statistics.get("work", 0)) > AMPLE_WORK):
                break
        if fault is None and result.solutions:
            known = result.solutions[-1]
        tally.update(["runs", "unfinished runs"][: 1 + (fault == "stall")])
        if fault == "stall" and must_finish:
            figures = {name: result.statistics.get(name) for name in ("solutions", "failures", "propagations", "work")}
            findings.append(Finding("stall", f"{trial}: {figures}"))
        elif fault not in (None, "stall"):
            findings.append(Finding("wrong", f"{trial}: {fault}"))
    return findings
