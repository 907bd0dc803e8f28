"""A graph library that crashes, as one built for another processor does, costs no answer."""

from itertools import combinations

import pytest

CRASH = """
import os, resource, signal
def crash(*_, **__):
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGILL})
    os.kill(os.getpid(), signal.SIGILL)
"""
ON_CALL = CRASH + "Graph = GraphBase = crash"
ON_IMPORT = CRASH + "crash()"

RING = "".join(f"var 1..3: v{number} :: output_var;\n" for number in range(6))
RING += "".join(f"constraint int_ne(v{a}, v{b});\n" for a, b in combinations(range(6), 2) if b - a in (1, 5))
RING += "solve satisfy;"
COLOURINGS = 2**6 + 2

# Its group is so large that solutions are compared by canonical labellings.
FLAGS = [f"b{number}" for number in range(10)]
AT_MOST_TWO = "".join(f"var 0..1: {name} :: output_var;\n" for name in FLAGS)
AT_MOST_TWO += f"constraint int_lin_le({[1] * 10}, [{','.join(FLAGS)}], 2);\nsolve satisfy;"


@pytest.fixture
def replace(tmp_path, monkeypatch):
    (tmp_path / "libraries").mkdir()
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "libraries"))

    def replace(name, source):
        (tmp_path / "libraries" / name).mkdir()
        (tmp_path / "libraries" / name / "__init__.py").write_text(source)

    return replace


def test_detection_does_not_need_it(solve, replace):
    replace("igraph", ON_IMPORT)
    result = solve(RING, "-a", "--symmetry", "static", "-s")
    assert (result.code, result.stderr, result.status) == (0, "", "==========")
    assert len(result.solutions) == len(set(result.solutions)) == COLOURINGS
    assert int(result.statistics["symmetryGenerators"]) > 0


@pytest.mark.parametrize("source", [ON_CALL, ON_IMPORT, "raise ImportError"], ids=["on call", "on import", "missing"])
def test_without_it_the_search_goes_on(solve, replace, source):
    replace("igraph", source)
    result = solve(AT_MOST_TWO, "-a", "--symmetry", "ldsb")
    assert (result.code, result.status) == (0, "==========")
    assert len(result.solutions) == len(set(result.solutions)) == 1 + 10 + 45
