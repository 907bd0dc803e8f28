"""None of these searches would ever end by itself. How soon they stop is measured in benchmarks/."""

import signal
import subprocess
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.cli.models import COUNTLESS_SOLUTIONS, ENDLESS_PROPAGATION, one_solution_then_no_end
from tests.conftest import HANG_SECONDS, SOLVER, Result, Runner

UNKNOWN = "=====UNKNOWN====="
Starter = Callable[..., subprocess.Popen[str]]
each_signal = pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])


@pytest.fixture
def start(tmp_path: Path) -> Iterator[Starter]:
    """`start(flatzinc, *flags)` leaves the solver running. Given None, it waits for input that never comes."""
    with ExitStack() as cleanup:

        def start(flatzinc: str | None, *flags: str) -> subprocess.Popen[str]:
            (tmp_path / "model.fzn").write_text(flatzinc or "")
            command = [*SOLVER, *flags, "-" if flatzinc is None else tmp_path / "model.fzn"]
            pipe = subprocess.PIPE
            solver = cleanup.enter_context(subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe, text=True))
            cleanup.callback(solver.kill)
            executioner = threading.Timer(HANG_SECONDS, solver.kill)
            cleanup.callback(executioner.cancel)
            executioner.start()
            return solver

        yield start


def finish(solver: subprocess.Popen[str], already_read: str = "") -> Result:
    stdout, stderr = solver.stdout.read(), solver.stderr.read()
    return Result(solver.wait(), already_read + stdout, stderr)


def read_solution(solver: subprocess.Popen[str]) -> str:
    return solver.stdout.readline() + solver.stdout.readline()


def await_log(solver: subprocess.Popen[str], words: str) -> None:
    assert any(words in line for line in solver.stderr)


def test_the_time_limit_holds_while_reading(start: Starter) -> None:
    result = finish(start(None, "-t", "1", "-s"))
    assert (result.code, result.status, result.stderr) == (0, UNKNOWN, "")
    assert result.statistics["nodes"] == "0"


def test_the_time_limit_ends_an_endless_propagation(solve: Runner) -> None:
    result = solve(ENDLESS_PROPAGATION, "-t", "400", "-s")
    assert (result.code, result.solutions, result.stderr) == (0, [], "")
    assert result.status in (UNKNOWN, "=====UNSATISFIABLE=====")
    assert "solveTime" in result.statistics


@each_signal
@pytest.mark.parametrize("flags", ["", "-i", "--verify --learning off"])
def test_a_signal_brings_the_best_solution_once(start: Starter, number: int, flags: str) -> None:
    solver = start(one_solution_then_no_end("maximize hard"), "-v", "-s", *flags.split())
    await_log(solver, "objective 0")
    solver.send_signal(number)
    result = finish(solver)
    assert (result.code, result.solutions, result.status) == (0, ["hard = 0;"], "")
    assert result.statistics["objective"] == "0"


def test_stopped_before_the_optimum_is_proved_all_optimal_prints_the_best_known(solve: Runner) -> None:
    # On a slow machine a short limit may pass before the first solution is found.
    attempts = (solve(one_solution_then_no_end("maximize hard"), "-a-o", "-s", "-t", str(500 << n)) for n in range(6))
    result = next(attempt for attempt in attempts if "objective" in attempt.statistics)
    assert (result.code, result.solutions, result.status) == (0, ["hard = 0;"], "")


@each_signal
def test_a_signal_cuts_no_solution_in_two(start: Starter, number: int) -> None:
    solver = start(COUNTLESS_SOLUTIONS, "-a")
    first = "".join(read_solution(solver) for _ in range(3000))
    solver.send_signal(number)
    result = finish(solver, first)
    assert (result.code, result.status, result.stderr) == (0, "", "")
    assert len(set(result.solutions)) == len(result.solutions) >= 3000


def test_a_stopped_count_claims_no_completeness(start: Starter) -> None:
    solver = start(COUNTLESS_SOLUTIONS, "--count", "-v")
    await_log(solver, "variables")
    solver.terminate()
    result = finish(solver)
    assert result.status == ("" if int(result.statistics["solutions"]) else UNKNOWN)


def test_solutions_are_not_held_back_while_the_search_goes_on(start: Starter) -> None:
    model = "var 1..150: x :: output_var;\n" + one_solution_then_no_end("satisfy").replace("[hard, ", "[hard, x, ")
    solver = start(model, "-a")
    lines = [solver.stdout.readline() for _ in range(3 * 150)]
    assert lines.count("----------\n") == 150


@pytest.mark.parametrize("model", [COUNTLESS_SOLUTIONS, one_solution_then_no_end("satisfy")], ids=["busy", "silent"])
def test_a_closed_pipe_ends_it_quietly(start: Starter, model: str) -> None:
    solver = start(model, "-a")
    assert read_solution(solver).endswith("----------\n")
    solver.stdout.close()
    assert (solver.wait(), solver.stderr.read()) == (0, "")
