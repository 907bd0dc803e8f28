"""Whether another build of the solver gives this one's answers, alone and with two workers.

    python -m tests.windows.answers SUITE... -- COMMAND...

A suite is what `pyprop regress` takes. Its cases are flattened here, so the other system needs no MiniZinc.
"""

import os
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

from fzn_pyprop.tools.minizinc import flatten_to_text
from fzn_pyprop.tools.regress.folders import cases_in
from fzn_pyprop.tools.regress.suites import read_suite
from tests.conftest import SOLVER, run

MODES = ([], ["-p", "2"])
FILE = "modèle 模型.fzn"
OPEN_AFTER_MS = "5000"


def answer(solver, flags, folder):
    """As much as every correct run has in common: which optimal solution comes first may differ."""
    result = run(*solver, "--verify", "-s", *flags, FILE, cwd=folder, input="")
    if result.code:
        return f"failure: {result}"
    if "-a" in flags:
        return result.status, sorted(result.solutions)
    objective = None if "UNBOUNDED" in result.status else result.statistics.get("objective")
    if objective is not None and not result.status and "end of the 64-bit range" not in result.stderr:
        return None
    return (result.status, bool(result.solutions), objective) if "UNKNOWN" not in result.status else None


def differences(case, other):
    """None if this build does not settle the case, so that there is nothing to compare."""
    flags = ["-a"] * bool(case.expected and case.expected.needs_all_solutions)
    flatzinc = flatten_to_text(list(map(str, case.files)), (), flags=case.flags).flatzinc
    with TemporaryDirectory(prefix="pyprop-") as folder:
        # As MiniZinc writes it on Windows.
        Path(folder, FILE).write_bytes(flatzinc.replace(b"\n", b"\r\n"))
        wanted = answer(SOLVER, flags or ["-t", OPEN_AFTER_MS], folder)
        if wanted is None:
            return None
        if isinstance(wanted, str):
            return [f"here: {wanted}"]
        answers = [(mode, answer(other, [*flags, *mode], folder)) for mode in MODES]
    return [f"with {mode}: {got!s:.600} instead of {wanted!s:.600}" for mode, got in answers if got != wanted]


def main(arguments):
    split, is_same = arguments.index("--"), True
    for suite in map(Path, arguments[:split]):
        cases = cases_in(suite) if suite.is_dir() else read_suite(suite).cases
        with ThreadPoolExecutor(int(os.environ.get("JOBS") or os.cpu_count())) as pool:
            outcomes = list(pool.map(lambda case: differences(case, arguments[split + 1 :]), cases))
        for case, outcome in zip(cases, outcomes, strict=True):
            for line in ["left out, since this build does not settle it"] if outcome is None else outcome:
                print(f"{case.name}: {line}")
        same, different = outcomes.count([]), sum(map(bool, outcomes))
        print(f"{suite}: {same} the same, {different} different, {outcomes.count(None)} left out", flush=True)
        is_same &= same > 0 and not different
    return is_same


if __name__ == "__main__":
    sys.exit(not main(sys.argv[1:]))
