import re
import sys

import pytest

from tests.conftest import ROOT, run, run_listing_imports

PARCELS = """
var 0..1: a :: output_var; var 0..1: b :: output_var; var 0..1: c :: output_var; var 0..21: fee :: is_defined_var;
constraint int_lin_le([4, 4, 6], [a, b, c], 10) :: mzn_constraint_name("capacity");
constraint int_lin_eq([5, 7, 9, -1], [a, b, c, fee], 0);
solve maximize fee;
"""
ROW = """
var 1..3: a :: output_var; var 1..3: b :: output_var; var 1..3: c :: output_var; var 0..40: cost :: is_defined_var;
var 0..10: p :: var_is_introduced; var 0..10: q :: var_is_introduced; constraint fzn_all_different_int([a, b, c]);
constraint pyprop_element2d_int(a, b, 1..3, 1..3, [0, 1, 5, 2, 0, 7, 9, 4, 0], p);
constraint pyprop_element2d_int(b, c, 1..3, 1..3, [0, 1, 5, 2, 0, 7, 9, 4, 0], q);
constraint int_lin_eq([1, 1, -1], [p, q, cost], 0);
solve minimize cost;
"""


def solve(*flags):
    return run_listing_imports(*flags, "-", input=PARCELS)


def test_statistics_and_progress_say_what_was_posted():
    result = solve("--dominance", "on", "--verify", "-s", "-v")
    assert "a = 0;\nb = 1;\nc = 1;\n" in result.stdout
    posted = sum(map(int, re.findall(r"dominance: (\d+) ", result.stderr)))
    assert posted > 0
    assert f"dominanceConstraints={posted}\n" in result.stdout


@pytest.mark.parametrize("flags", ["", "--dominance on --preprocess off"])
def test_the_pass_is_not_even_imported_unless_it_is_used(flags):
    result = solve(*flags.split(), "-s")
    assert "dominanceConstraints=0\n" in result.stdout
    assert "preprocess.dominance" not in result.stderr


@pytest.mark.parametrize(("text", "listed", "repeat"), [(PARCELS, "changes to 2", "swap"), (ROW, "swap", "task")])
def test_pyprop_symmetries_lists_each_dominance_once(text, listed, repeat):
    result = run(sys.executable, "-m", "fzn_pyprop.cli.tools", "symmetries", "-", input=text, cwd=ROOT)
    dominances = result.stdout.split("Dominances:\n")[1]
    assert listed in dominances
    assert repeat not in dominances
