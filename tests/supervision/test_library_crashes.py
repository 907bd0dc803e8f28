"""A graph library that crashes, as one built for another processor does, costs no answer."""

from itertools import combinations

import pytest

CRASH = "import os, resource, signal\n"
CRASH += "def crash(*_, **__): resource.setrlimit(resource.RLIMIT_CORE, (0, 0)); os.kill(os.getpid(), signal.SIGILL)\n"
ON_CALL = CRASH + "Graph = GraphBase = autgrp = certificate = crash"
ON_IMPORT = CRASH + "crash()"

RING = "".join(f"var 1..3: v{number} :: output_var;\n" for number in range(6))
RING += "".join(f"constraint int_ne(v{a}, v{b});\n" for a, b in combinations(range(6), 2) if b - a in (1, 5))
RING += "solve satisfy;"
COLOURINGS = 2**6 + 2


@pytest.fixture
def replace(tmp_path, monkeypatch):
    (tmp_path / "libraries").mkdir()
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "libraries"))

    def replace(name, source):
        (tmp_path / "libraries" / name).mkdir()
        (tmp_path / "libraries" / name / "__init__.py").write_text(source)

    return replace


@pytest.mark.parametrize("source", [ON_CALL, "raise ImportError"], ids=["crash", "missing"])
def test_bliss_stands_in_for_nauty(solve, replace, source):
    sound = solve(RING, "--up-to-symmetry", "-s")
    replace("pynauty", source)
    result = solve(RING, "--up-to-symmetry", "-s")
    assert (result.code, result.stderr, result.status) == (0, "", "==========")
    assert len(result.solutions) == len(sound.solutions) < COLOURINGS
    assert int(result.statistics["symmetryGenerators"]) > 0


@pytest.mark.parametrize("source", [ON_CALL, ON_IMPORT], ids=["on call", "on import"])
def test_without_either_the_search_goes_on(solve, replace, source):
    replace("pynauty", source)
    replace("igraph", source)
    result = solve(RING, "-a", "--symmetry", "static")
    assert (result.code, result.status) == (0, "==========")
    assert len(result.solutions) == len(set(result.solutions)) == COLOURINGS
    assert ("started again" in result.stderr) == (source == ON_IMPORT)
