"""`-p` and `--cluster`, as users meet them."""

import os
import signal
import socket
import subprocess
import sys
from itertools import combinations

import pytest

from tests.cli.models import THREE_SOLUTIONS, one_solution_then_no_end
from tests.conftest import HANG_SECONDS, ROOT, SOLVER, Result, run
from tests.support.cluster import Cluster, skip_where_dask_cannot_run
from tests.support.processes import IS_WINDOWS, STOPPABLE, descendants, each_start_method, has_ended, stop, wait_until

PLAIN = ("--symmetry", "off", "--learning", "off")


def queens(size, goal="satisfy"):
    names = [f"q{number}" for number in range(size)]
    lines = [f"var 1..{size}: {name} :: output_var;" for name in names]
    for (row, one), (other_row, other) in combinations(enumerate(names), 2):
        lines += [f"constraint int_lin_ne([1,-1],[{one},{other}],{step * (row - other_row)});" for step in (-1, 0, 1)]
    return "\n".join([*lines, f"solve :: int_search([{','.join(names)}], first_fail, indomain_min, complete) {goal};"])


def start(tmp_path, model, *flags):
    (tmp_path / "model.fzn").write_text(model)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([*SOLVER, *flags, tmp_path / "model.fzn"], **pipes, **STOPPABLE)


@pytest.mark.parametrize("flags", [PLAIN, ("--symmetry", "static"), ("-f", "--symmetry", "off")], ids=" ".join)
def test_two_workers_print_each_solution_once(solve, flags):
    result = solve(queens(11), "-a", "-s", "-p", "2", *flags)
    assert (len(result.solutions), len(set(result.solutions)), result.status) == (2680, 2680, "==========")
    assert result.statistics["workers"] == "2" or "static" in flags or IS_WINDOWS  # There they start later.


@each_start_method
def test_workers_take_over_a_count_and_a_proof(solve, start_method):
    counted = solve(queens(12), "--count", "-s", "-p", "2", *PLAIN)
    assert (counted.statistics["solutions"], counted.statistics["workers"], counted.stderr) == ("14200", "2", "")
    model = one_solution_then_no_end("maximize hard", 11)
    best = solve(model, "-s", "-p", "2", "--verify", "--preprocess", "off", *PLAIN)
    assert (best.solutions, best.status, best.statistics["workers"]) == (["hard = 0;"], "==========", "2")


@each_start_method
@pytest.mark.parametrize("is_killed", [True, False])
def test_no_worker_outlives_the_solver(tmp_path, is_killed, start_method):
    flags = "-p", "3", "--preprocess", "off"
    with start(tmp_path, one_solution_then_no_end("maximize hard"), *flags) as solver:
        wait_until(lambda: len(descendants(solver)) == 1 + 3)
        workers = descendants(solver)
        if is_killed:
            solver.kill()
        else:
            stop(solver, signal.SIGINT)
        result = Result(0, *solver.communicate(timeout=HANG_SECONDS))
    wait_until(lambda: all(map(has_ended, workers)))
    if not is_killed:
        assert (solver.returncode, len(result.solutions), result.status, result.stderr) == (0, 1, "", "")


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("cluster"), 2) as started:
        yield started


def test_a_cluster_optimises_stops_on_time_and_survives_a_lost_worker(solve, cluster, tmp_path):
    """One test, since it uses up a worker, and a cluster is slow to start."""
    from distributed import Client

    best = solve(queens(9, "maximize q4"), "--cluster", cluster.address, "-s", "--verify")
    assert ("q4 = 9;" in best.solutions[0], best.status, best.statistics["workers"]) == (True, "==========", "2")

    with Client(cluster.address, set_as_default=False) as client:

        def tasks():
            return client.run_on_scheduler(lambda dask_scheduler: list(dask_scheduler.tasks))

        def slices():
            return sum("slice" in key for key in tasks())

        wait_until(lambda: not tasks())
        with start(tmp_path, queens(30), "--count", "--cluster", cluster.address, *PLAIN) as solver:
            wait_until(lambda: slices() > 1)
            stop(solver, signal.SIGINT)
            stopped = Result(0, *solver.communicate(timeout=HANG_SECONDS))
        assert (solver.returncode, stopped.stderr) == (0, "") and stopped.status != "=========="
        wait_until(lambda: not tasks())

        with start(tmp_path, queens(12), "--count", "--cluster", cluster.address, *PLAIN) as solver:
            wait_until(lambda: slices() > 1)
            cluster.workers[0].kill()
            counted = Result(0, *solver.communicate(timeout=HANG_SECONDS))
    assert (counted.statistics["solutions"], counted.status) == ("14200", "==========")
    assert "was lost" in counted.stderr


def assert_refused(result, cause):
    assert (result.code, result.stdout, result.stderr.count("\n")) == (1, "", 1), result
    assert cause in result.stderr


def test_a_worker_with_another_version_is_refused(solve, tmp_path):
    (tmp_path / "other" / "fzn_pyprop").mkdir(parents=True)
    (tmp_path / "other" / "fzn_pyprop" / "__init__.py").write_text('__version__ = "0.0.1"')
    with Cluster(tmp_path, 1, PYTHONPATH=str(tmp_path / "other")) as cluster:
        assert_refused(solve(THREE_SOLUTIONS, "--cluster", cluster.address), "has pyprop 0.0.1, but this is")


def test_an_unreachable_scheduler_is_refused(solve):
    skip_where_dask_cannot_run()
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unanswered.getsockname()[1]}"
        assert_refused(solve(THREE_SOLUTIONS, "--cluster", address), f"cannot reach a Dask scheduler at {address}")


def test_a_missing_extra_is_named(tmp_path):
    (tmp_path / "distributed.py").write_text("raise ImportError")
    command = [sys.executable, "-m", "fzn_pyprop", "--cluster", "tcp://127.0.0.1:1", "-"]
    result = run(*command, input=THREE_SOLUTIONS, cwd=ROOT, env=os.environ | {"PYTHONPATH": str(tmp_path)})
    assert_refused(result, ".[cluster]")
