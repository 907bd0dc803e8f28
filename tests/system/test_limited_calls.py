"""The child process in which the graph library runs, and how children end with their parent."""

import os
import subprocess
import sys
from functools import partial

import pytest

from fzn_pyprop.system.limits import Failed, LimitReached, call_within_limits
from tests.conftest import HANG_SECONDS, ROOT
from tests.support.processes import descendants, each_start_method, has_ended, posix_only, wait_until

MEGABYTES = 2**20
ENDLESS_C_CODE = partial(sum, range(2**62))

WAITING_PARENT = """
import math, signal, sys
from functools import partial
from fzn_pyprop.system import limits, processes
signal.signal(signal.SIGTERM, lambda *_: sys.exit(7))
processes._IS_MACOS |= {as_on_macos}
endless = partial(exec, "open(name, 'w').close(); sum(range(2**62))", {{"name": sys.argv[1]}})
limits.call_within_limits(endless, math.inf, 2**30)
"""


def call(function, seconds=HANG_SECONDS):
    return call_within_limits(function, seconds, 100 * MEGABYTES)


@each_start_method
def test_large_questions_and_answers_come_through(start_method):
    for size in (100_000, 3, 50_000):
        assert call(partial(sorted, list(range(size, 0, -1)))) == list(range(1, size + 1))


@each_start_method
@pytest.mark.parametrize(
    ("function", "seconds", "error"),
    [
        (ENDLESS_C_CODE, 0.02, LimitReached),
        (partial(bytearray, 2**32), HANG_SECONDS, LimitReached),
        (partial(os._exit, 1), HANG_SECONDS, Failed),
        (partial(int, "x"), HANG_SECONDS, Failed),
    ],
    ids=["time", "memory", "exit", "error"],
)
def test_a_limit_or_a_crash_ends_only_that_call(start_method, function, seconds, error):
    assert call(int) == 0
    with pytest.raises(error):
        call(function, seconds)
    assert call(int) == 0


@posix_only
def test_memory_is_limited_where_the_system_refuses_none(monkeypatch):
    monkeypatch.setattr("fzn_pyprop.system.limits._set_limits", lambda extra_bytes: None)
    growth = "import time\nkept = [time.sleep(0.01) or bytearray(10 * 2**20) for _ in range(200)]"
    with pytest.raises(LimitReached):
        call(partial(exec, growth, {}))


def assert_child_follows(parent_program, end, folder):
    with subprocess.Popen([sys.executable, "-c", parent_program, folder / "started"], cwd=ROOT) as parent:
        try:
            wait_until((folder / "started").exists)
            [child] = descendants(parent)
        finally:
            end(parent)
    try:
        wait_until(lambda: has_ended(child))
    except AssertionError:
        child.kill()
        raise


@each_start_method
@pytest.mark.parametrize("end", [subprocess.Popen.terminate, subprocess.Popen.kill])
def test_the_child_ends_with_its_parent(start_method, end, tmp_path):
    assert_child_follows(WAITING_PARENT.format(as_on_macos=False), end, tmp_path)


@posix_only
def test_it_does_so_by_the_means_of_macos(tmp_path):
    assert_child_follows(WAITING_PARENT.format(as_on_macos=True), subprocess.Popen.kill, tmp_path)


@posix_only
def test_and_so_does_a_search(tmp_path):
    program = """
import sys, time
from fzn_pyprop.model.builder import build_model
from fzn_pyprop.options import Options
from fzn_pyprop.search.solver import Solver
from fzn_pyprop.system import processes
from tests.cli.models import COUNTLESS_SOLUTIONS
processes._IS_MACOS = True
solver = Solver(build_model(COUNTLESS_SOLUTIONS.encode()), Options(enumerate_all=True), [])
child = processes.fork(lambda: open(sys.argv[1], "w").close() or solver.count())
child.wait()
"""
    assert_child_follows(program, subprocess.Popen.kill, tmp_path)
