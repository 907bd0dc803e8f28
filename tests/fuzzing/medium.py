"""Models of a thousand failures or more, under the parameters that ship, so that the late stages start by themselves.

No oracle could enumerate them. But each run verifies its solutions, so any one of these refutes a claim that excludes
it. Further solutions come from Chuffed, Gecode or HiGHS, and their proofs are a second opinion.
"""

import random
import re
import subprocess

from fzn_pyprop.tools import registration
from tests.conftest import Result
from tests.fuzzing.medium_models import Case
from tests.fuzzing.runs import Finding, Trial, drawn_trial

MIXES = 3
SECONDS = 2
FEWEST_FAILURES = 1000
LEAST_WORK = 10_000_000
"""For a search that the LP does, with few failures."""
LARGEST_SIZE = 12
UNSATISFIABLE, COMPLETE = "=====UNSATISFIABLE=====", "=========="
NO_SOLUTION = float("inf")


def cost_in(solution):
    return float(re.search(r"^cost = (\S+);", solution, re.M)[1])


def flatten(text, folder):
    model, flatzinc, configuration = folder / "model.mzn", folder / "model.fzn", folder / registration.FILE_NAME
    declaration = "predicate fzn_assume(array [int] of var bool: b);"
    model.write_text(f"{declaration}\n{text.replace('assume_all', 'fzn_assume')}")
    configuration.write_text(registration.configuration())
    command = ["minizinc", "--solver", configuration, "-c", "-O-", "--fzn", flatzinc, model]
    subprocess.run(command, capture_output=True, check=True)
    return None if "bool_eq(false,true)" in flatzinc.read_text() else flatzinc


def peer_range(case, folder):
    """The least and the greatest that the optimum can be, by another solver."""
    if case.programme:
        return highs_range(case.programme)
    (model := folder / "peer.mzn").write_text(case.text.replace("assume_all", "forall"))
    for solver in ("chuffed", "gecode"):
        command = ["minizinc", "--solver", solver, "-f", "--time-limit", str(SECONDS * 1000), model]
        done = subprocess.run(command, capture_output=True, text=True)
        if not done.returncode:
            result = Result(0, done.stdout, "")
            best = cost_in(result.solutions[-1]) if result.solutions else NO_SOLUTION
            return best if result.status in (COMPLETE, UNSATISFIABLE) else -NO_SOLUTION, best
    return -NO_SOLUTION, NO_SOLUTION


def highs_range(programme):
    import highspy

    highs = highspy.Highs()
    for option, value in {"output_flag": False, "time_limit": float(SECONDS), "threads": 1}.items():
        highs.setOptionValue(option, value)
    for column, (cost, limit) in enumerate(zip(programme.costs, programme.limits, strict=True)):
        highs.addCol(cost, 0, limit, 0, [], [])
        if 2 * column >= len(programme.costs):
            highs.changeColIntegrality(column, highspy.HighsVarType.kInteger)
    for weights, low, high in programme.rows:
        highs.addRow(low, high, len(weights), list(weights), list(weights.values()))
    highs.run()
    return highs.getInfo().mip_dual_bound, highs.getInfo().objective_function_value


def claimed_range(result, case):
    sign = -1 if "maximize" in case.text else 1
    best = sign * float(result.statistics["objective"]) if result.solutions else NO_SOLUTION
    if result.status in (COMPLETE, UNSATISFIABLE):
        return best, best
    return sign * float(result.statistics.get("objectiveBound", -sign * NO_SOLUTION)), best


def core_fault(result, flatzinc):
    (core,) = re.findall(r"^%%%mzn-core: (.*)", result.stdout, re.M) or ["[]"]
    narrowed = flatzinc.with_name("core.fzn")
    narrowed.write_text(
        re.sub(r"constraint fzn_assume\(.*\);", f"constraint fzn_assume({core});", flatzinc.read_text())
    )
    again = Trial(["-f", "--verify", "--preprocess", "off"], {}).within(SECONDS).run(narrowed)
    return f"the core {core} has a solution" if again.solutions else None


def sized(seed, folder):
    """The smallest case that is hard enough, its FlatZinc, and its run without flags."""
    for size in range(2, LARGEST_SIZE + 1):
        case = Case(seed, size)
        if (flatzinc := flatten(case.text, folder)) is None:
            return None
        trial = Trial(["-s", "--verify", "-r", "0"], {}).within(SECONDS)
        result = trial.run(flatzinc)
        failures, work = (int(result.statistics.get(name, 0)) for name in ("failures", "work"))
        if result.code or result.status != COMPLETE or failures >= FEWEST_FAILURES or work >= LEAST_WORK:
            break
    return case, flatzinc, trial, result


def hunt(seed, folder, tally, _patience):
    """The findings on one model."""
    if (found := sized(seed, folder)) is None:
        tally["refuted by flattening"] += 1
        return []
    case, flatzinc, *first = found
    draw, runs, faults, known = random.Random(seed), [first], [], ""
    for _ in range(MIXES):
        _, best_run = min(runs, key=lambda run: claimed_range(run[1], case)[1])
        known = "".join(best_run.solutions[-1:])
        trial = drawn_trial(draw, [[], [], ["-i"], ["--gap", "0.02"]])._replace(changes={}).within(SECONDS)
        trial.flags.append("--verify")
        trial.check_against("" if case.programme else known, flatzinc)
        runs.append((trial, trial.run(flatzinc)))
    ranges = {str(trial): claimed_range(result, case) for trial, result in runs}
    ranges["the peer"] = peer_range(case, folder)
    faults += [
        fault for _, result in runs[:1] if result.status == UNSATISFIABLE if (fault := core_fault(result, flatzinc))
    ]

    # Without an objective other subsolvers search, and the hardest bounds are the two at the optimum.
    if known and not case.programme:
        most = int(min([high for _, high in ranges.values()])) - draw.randint(0, 1)
        if bounded := flatten(case.bounded(most), folder):
            trial = drawn_trial(draw, [[]])._replace(changes={}).within(SECONDS)
            trial.flags.append("--verify")
            runs.append((trial, result := trial.run(bounded)))
            low = most + 1 if result.status == UNSATISFIABLE else -NO_SOLUTION
            ranges[f"cost <= {most} with {trial}"] = low, most if result.solutions else NO_SOLUTION

    for trial, result in runs:
        if (
            result.code
            or not all(line.startswith("fzn-pyprop: warning: ") for line in result.stderr.splitlines())
            or "crashed" in result.stderr
        ):
            faults.append(f"{trial}: status {result.code}: {result.stderr[:1500]}")
        is_satisfied = bool(result.solutions) and "objective" not in result.statistics
        tally.update(["runs", "unfinished runs"][: 2 - (is_satisfied or result.status in (COMPLETE, UNSATISFIABLE))])
        tally.update(
            [
                name
                for name in ("lpPivots", "cacheHits", "dominanceConstraints", "symmetryGenerators")
                if int(result.statistics.get(name, 0))
            ]
        )
    finder, best = min([(name, high) for name, (_, high) in ranges.items()], key=lambda each: each[1])
    slack = 1e-4 * abs(best) if case.programme else 0
    faults += [
        f"{name} claims {low}, but {finder} has {best}" for name, (low, _) in ranges.items() if low > best + slack
    ]
    tally.update(models=1, **{"proved by the peer": ranges["the peer"][0] >= best - slack})
    return [Finding("wrong", fault) for fault in faults]
