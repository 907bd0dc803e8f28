"""docs/python.md says what the package does."""

import re
import sys

import fzn_pyprop
from tests.conftest import ROOT, run

MANUAL = (ROOT / "docs" / "python.md").read_text()


def test_the_public_names_are_those_that_the_manual_lists():
    assert all(getattr(fzn_pyprop, name) and f"`{name}" in MANUAL for name in fzn_pyprop.__all__)
    assert not hasattr(fzn_pyprop, "Solver")


def test_the_examples_run(first_minizinc, solver_folder, monkeypatch):
    """One after another, with their assertions. The last uses the real MiniZinc Python."""
    monkeypatch.setenv("MZN_SOLVER_PATH", str(solver_folder))
    examples = re.findall(r"```python\n(.*?)```", MANUAL, re.S)
    assert "import minizinc" in examples[-1]
    result = run(sys.executable, "-c", "\n".join(examples), cwd=ROOT)
    assert result.code == 0 and "11 " in result.stdout, result
