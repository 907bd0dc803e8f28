"""None of these searches would ever end by itself. How soon they stop is measured in benchmarks/."""

import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from pathlib import Path

import psutil
import pytest

from tests.cli.models import COUNTLESS_SOLUTIONS, ENDLESS_PROPAGATION, THREE_SOLUTIONS, one_solution_then_no_end
from tests.conftest import HANG_SECONDS, ROOT, SOLVER, Result, Runner, run
from tests.support.processes import (
    IS_WINDOWS,
    STOPPABLE,
    descendants,
    each_start_method,
    each_stop,
    has_ended,
    posix_only,
    stop,
    wait_until,
)

UNKNOWN = "=====UNKNOWN====="
Starter = Callable[..., subprocess.Popen[str]]


@pytest.fixture
def start(tmp_path: Path) -> Iterator[Starter]:
    """`start(flatzinc, *flags)` leaves the solver running. Given None, it waits for input that never comes."""
    with ExitStack() as cleanup:

        def start(flatzinc: str | None, *flags: str) -> subprocess.Popen[str]:
            (tmp_path / "model.fzn").write_text(flatzinc or "")
            command = [*SOLVER, *flags, "-" if flatzinc is None else tmp_path / "model.fzn"]
            pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
            solver = cleanup.enter_context(subprocess.Popen(command, **pipes, **STOPPABLE, text=True))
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


@each_start_method
def test_the_time_limit_holds_while_reading(start: Starter, start_method: str) -> None:
    result = finish(start(None, "-t", "1", "-s"))
    assert (result.code, result.status, result.stderr) == (0, UNKNOWN, "")
    assert result.statistics["nodes"] == "0"


def test_the_time_limit_ends_an_endless_propagation(solve: Runner) -> None:
    result = solve(ENDLESS_PROPAGATION, "-t", "400", "-s")
    assert (result.code, result.solutions, result.stderr) == (0, [], "")
    assert result.status in (UNKNOWN, "=====UNSATISFIABLE=====")
    assert "solveTime" in result.statistics


@each_stop
@pytest.mark.parametrize("flags", ["", "-i", "--verify --learning off"])
def test_a_signal_brings_the_best_solution_once(start: Starter, number: int, flags: str) -> None:
    solver = start(one_solution_then_no_end("maximize hard"), "-v", "-s", *flags.split())
    await_log(solver, "objective 0")
    stop(solver, number)
    result = finish(solver)
    assert (result.code, result.solutions, result.status) == (0, ["hard = 0;"], "")
    assert result.statistics["objective"] == "0"


@pytest.mark.parametrize("flags", ["", "-i", "-p 2"])
def test_a_search_that_hears_nothing_is_stopped_all_the_same(start: Starter, flags: str) -> None:
    solver = start(one_solution_then_no_end("maximize hard"), "-v", "-s", *flags.split())
    await_log(solver, "objective 0")
    search = descendants(solver)[0]
    search.suspend()
    stop(solver)
    result = finish(solver)
    assert (result.code, result.solutions, result.status) == (0, ["hard = 0;"], "")
    assert result.statistics["objective"] == "0" and float(result.statistics["peakMem"]) > 0
    assert has_ended(search)


@posix_only
def test_a_signal_to_the_solving_process_is_a_stop_too(start: Starter) -> None:
    solver = start(one_solution_then_no_end("maximize hard"), "-v")
    await_log(solver, "objective 0")
    psutil.Process(solver.pid).children()[0].terminate()
    result = finish(solver)
    assert (result.code, result.solutions, result.status) == (0, ["hard = 0;"], "")
    assert "warning" not in result.stderr


@posix_only
def test_a_slow_stop_is_not_taken_for_a_stalled_reader(start: Starter) -> None:
    solver = start(one_solution_then_no_end("maximize hard"), "-v")
    await_log(solver, "objective 0")
    processes = [*psutil.Process(solver.pid).children(), psutil.Process(solver.pid)]
    stop(solver)
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.suspend()
    time.sleep(2.2)
    solver.send_signal(signal.SIGCONT)
    result = finish(solver)
    assert (result.code, result.solutions) == (0, ["hard = 0;"])


def test_a_reader_that_takes_nothing_cannot_keep_it_alive(start: Starter) -> None:
    name = "x" * 2**21  # More than a pipe holds.
    solver = start(f"var 1..9: {name} :: output_var; solve satisfy;", "-a")
    assert os.read(solver.stdout.fileno(), 1) == b"x"
    stop(solver)
    assert solver.wait() == 128 + (signal.SIGINT if IS_WINDOWS else signal.SIGTERM)


@posix_only
@each_start_method
def test_closed_and_ignored_things_are_no_obstacle(tmp_path: Path, start_method: str) -> None:
    def deprive() -> None:
        os.close(0)
        os.close(2)
        signal.signal(signal.SIGCHLD, signal.SIG_IGN)

    (tmp_path / "model.fzn").write_text(THREE_SOLUTIONS)
    result = run(*SOLVER, "-a", "-v", tmp_path / "model.fzn", preexec_fn=deprive)
    assert (result.code, len(result.solutions), result.status) == (0, 3, "==========")


@each_start_method
def test_the_search_does_not_outlive_a_killed_supervisor(start: Starter, start_method: str) -> None:
    solver = start(one_solution_then_no_end("maximize hard"), "-v")
    await_log(solver, "objective 0")
    search = descendants(solver)[0]
    solver.kill()
    wait_until(lambda: has_ended(search))


@pytest.mark.parametrize("name", ["SIGINT", "SIGBREAK" if IS_WINDOWS else "SIGTERM"])
def test_a_stop_during_the_imports_is_answered_properly(name: str) -> None:
    program = f"""
import signal, fzn_pyprop.cli.flags as flags, fzn_pyprop.cli.launch as launch
flags.read_plainly = lambda words, read=flags.read_plainly: signal.raise_signal(signal.{name}) or read(words)
launch.main()
"""
    result = run(sys.executable, "-c", program, "-", input=ENDLESS_PROPAGATION, cwd=ROOT)
    assert (result.code, result.stdout, result.stderr) == (0, f"{UNKNOWN}\n", "")


def test_stopped_before_the_optimum_is_proved_all_optimal_prints_the_best_known(solve: Runner) -> None:
    # On a slow machine a short limit may pass before the first solution is found.
    attempts = (solve(one_solution_then_no_end("maximize hard"), "-a-o", "-s", "-t", str(500 << n)) for n in range(6))
    result = next(attempt for attempt in attempts if "objective" in attempt.statistics)
    assert (result.code, result.solutions, result.status) == (0, ["hard = 0;"], "")


@each_stop
def test_a_signal_cuts_no_solution_in_two(start: Starter, number: int) -> None:
    solver = start(COUNTLESS_SOLUTIONS, "-a", "-s")
    first = "".join(read_solution(solver) for _ in range(3000))
    stop(solver, number)
    result = finish(solver, first)
    assert (result.code, result.status, result.stderr) == (0, "", "")
    assert len(set(result.solutions)) == len(result.solutions) >= 3000
    assert result.statistics["solutions"] == str(len(result.solutions))


def test_a_stopped_count_claims_no_completeness(start: Starter) -> None:
    solver = start(COUNTLESS_SOLUTIONS, "--count", "-v")
    await_log(solver, "variables")
    stop(solver)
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
