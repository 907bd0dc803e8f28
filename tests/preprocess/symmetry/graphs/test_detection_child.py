"""The child process in which the automorphism libraries run."""

import os
import signal
import subprocess
import sys
from contextlib import suppress

import pytest

from fzn_pyprop.preprocess.symmetry.budget import OverBudget
from fzn_pyprop.preprocess.symmetry.graphs.child import call_in_child
from tests.conftest import HANG_SECONDS, ROOT

# The child says who it is on a pipe, which stays open for as long as it lives, and then runs C code for ever.
WAITING_PARENT = """
import itertools, math, os, signal, sys
from fzn_pyprop.preprocess.symmetry.graphs.child import call_in_child
signal.signal(signal.SIGTERM, lambda *_: sys.exit(7))
pipe = os.dup(1)
call_in_child(lambda: os.write(pipe, b"%d\\n" % os.getpid()) + sum(itertools.repeat(0)), math.inf)
"""


def spin():
    while True:
        pass


def test_a_large_answer_comes_back():
    assert call_in_child(lambda: list(range(100_000)), HANG_SECONDS) == list(range(100_000))


@pytest.mark.parametrize(
    ("function", "seconds"),
    [(spin, 0.02), (lambda: bytearray(2**32), HANG_SECONDS), (lambda: os._exit(1), HANG_SECONDS)],
)
def test_too_much_time_or_memory_and_a_crash_are_over_budget(function, seconds):
    with pytest.raises(OverBudget):
        call_in_child(function, seconds)


@pytest.mark.parametrize(("number", "status"), [(signal.SIGTERM, 7), (signal.SIGKILL, -signal.SIGKILL)])
def test_the_child_ends_with_its_parent(number, status):
    with subprocess.Popen([sys.executable, "-c", WAITING_PARENT], stdout=subprocess.PIPE, cwd=ROOT) as parent:
        child = int(parent.stdout.readline())
        parent.send_signal(number)
        try:
            parent.communicate(timeout=HANG_SECONDS)
        except subprocess.TimeoutExpired:
            with suppress(ProcessLookupError):
                os.kill(child, signal.SIGKILL)
            raise
        assert parent.returncode == status
