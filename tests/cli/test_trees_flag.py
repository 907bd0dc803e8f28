"""`--trees` and `pyprop cache`, as users meet them."""

import os
import subprocess

import psutil
import pytest

from benchmarks import relations
from tests.conftest import SOLVER, run_tool
from tests.support.processes import IS_WINDOWS, STOPPABLE, has_ended, stop, wait_until
from tests.support.programs import needs_c_compiler, python_command

PLAIN = ("-s", "--learning", "off", "--symmetry", "off", "--dominance", "off")
SEARCH = ("failures", "nodes", "work", "treeNodes", "solutions")


def torus(rows, side):
    """The still lifes of an automaton, with the first cell fixed."""
    top = max(map(max, rows))
    cells = [f"c{number}" for number in range(side * side)]
    lines = [f"array[1..{len(rows) * 10}] of int: rule = [{','.join(str(cell) for row in rows for cell in row)}];"]
    lines += [f"var 0..{top if number else 0}: {cell} :: output_var;" for number, cell in enumerate(cells)]
    for number, cell in enumerate(cells):
        steps = [(down, right) for down in (-1, 0, 1) for right in (-1, 0, 1) if down or right]
        around = [cells[(number // side + down) % side * side + (number + right) % side] for down, right in steps]
        lines.append(f"constraint pyprop_table_int([{','.join(around)},{cell},{cell}], rule);")
    return "\n".join(
        [*lines, f"solve :: int_search([{','.join(cells)}], input_order, indomain_min, complete) satisfy;"]
    )


def test_every_mode_makes_the_same_search_and_one_tree_serves_every_copy(solve):
    model = torus(relations.life(), 5)
    off, on, auto = (solve(model, "--count", *PLAIN, "--trees", mode).statistics for mode in ("off", "on", "auto"))
    assert (off["trees"], off["treeUses"]) == ("0", "0")
    for figures in (on, auto):
        assert (figures["trees"], figures["treeNodes"], figures["treeUses"]) == ("1", "26524", "25")
        assert (figures["solutions"], figures["failures"]) == (off["solutions"], off["failures"])


def test_auto_builds_no_tree_for_an_easy_search(solve):
    assert solve(torus(relations.life(), 4), "-s").statistics["trees"] == "0"


@pytest.mark.parametrize("compiler", [pytest.param("", marks=needs_c_compiler), "no-such-compiler"])
def test_compiled_trees_fall_back_with_a_message(solve, monkeypatch, compiler):
    if compiler:
        monkeypatch.setenv("CC", compiler)
    model = torus(relations.life(), 4)
    result = solve(model, "-a", "--verify", "--trees", "compiled")
    assert sorted(result.solutions) == sorted(solve(model, "-a", "--trees", "off").solutions)
    assert result.status == "=========="
    assert ("runs on the virtual machine" in result.stderr) == bool(compiler)


@pytest.mark.parametrize("ending", [stop, subprocess.Popen.kill], ids=["stop", "kill"])
def test_a_stop_leaves_no_compiler_and_none_of_its_files(tmp_path, ending):
    (tmp_path / "model.fzn").write_text(torus(relations.life(), 4))
    (tmp_path / "scratch").mkdir()
    child = "import time; open('started', 'w').close(); time.sleep(600)"
    (tmp_path / "child.py").write_text(child)
    compiler = python_command("import subprocess, sys; subprocess.run([sys.executable, '../../child.py'])")
    environment = os.environ | {"CC": compiler, "TMPDIR": str(tmp_path / "scratch")}
    command = [*SOLVER, "--trees", "compiled", tmp_path / "model.fzn"]
    with subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL, **STOPPABLE) as solver:
        wait_until(lambda: any(tmp_path.glob("scratch/*/started")))
        descendants = psutil.Process(solver.pid).children(recursive=True)
        ending(solver)
    wait_until(lambda: all(map(has_ended, descendants)))
    wait_until(lambda: IS_WINDOWS or not any((tmp_path / "scratch").iterdir()))


def test_the_cache_changes_no_search_and_can_be_shown_and_cleared(solve, cache_folder):
    model = torus(relations.immigration(), 4)
    assert "0 trees" in run_tool("cache").stdout
    cold, warm = (solve(model, "--count", *PLAIN, "--trees", "on").statistics for _ in range(2))
    assert [cold[name] for name in SEARCH] == [warm[name] for name in SEARCH]
    assert f"{cache_folder}: 1 tree," in run_tool("cache").stdout
    assert "Removed 1 tree," in run_tool("cache", "--clear").stdout
    assert not list(cache_folder.iterdir())
