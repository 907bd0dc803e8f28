"""What the library and the flags must get right for a particular MiniZinc."""

import re
import shutil

import pytest

from tests.conftest import ROOT
from tests.end_to_end.test_reified_globals import GLOBALS, VARIABLES, declared

WARN = "--warn-non-authoritative-names"


def test_parameters_have_the_names_of_the_standard_library(minizinc, tmp_path):
    if WARN not in minizinc("", "--help").stdout:
        pytest.skip("MiniZinc checks the names from 2.10 on")
    lines = [VARIABLES, 'include "gecode.mzn"; include "chuffed.mzn"; include "experimental/all.mzn";']
    for k, use in enumerate(GLOBALS):
        lines.append(
            f"var bool: full{k}; var bool: half{k}; constraint half{k} -> {use}; constraint full{k} <-> {use};"
        )
    result = minizinc("\n".join(lines), "-c", WARN)
    assert (result.code, result.stderr) == (0, "")

    shutil.copytree(ROOT / "mznlib", tmp_path / "stray")
    file = tmp_path / "stray" / "fzn_nvalue.mzn"
    file.write_text(file.read_text().replace("xs", "misnamed"))
    assert "fzn_nvalue" in minizinc('include "nvalue.mzn";', "-c", WARN, "-I", "stray").stderr


def test_each_global_stays_whole_at_the_root(minizinc, tmp_path):
    # Each use has its own variables, or together they would be found inconsistent.
    own = VARIABLES.split(";", 1)[1].partition("constraint")[0]
    uses = [use for use in GLOBALS if "none" not in use]
    model = 'include "globals.mzn";' + "".join(f"constraint let {{{own}}} in {use};\n" for use in uses)
    assert minizinc(model, "-c", "--fzn", "kept.fzn").stderr == ""
    assert set(re.findall(r"constraint (\w+)\(", (tmp_path / "kept.fzn").read_text())) >= declared("reif")


def test_counts_of_booleans_stay_whole(minizinc, tmp_path):
    relations = ("eq", "neq", "leq", "lt", "geq", "gt")
    model = 'include "globals.mzn"; array [1..3] of var bool: b; var bool: v; var 0..3: n; var bool: p;'
    model += "".join(f"var bool: {r}; constraint {r} <-> count_{r}(b, v, n);" for r in relations)
    model += "constraint count_geq(b, p, 2) /\\ (p -> count_neq(b, true, n));"
    expected = minizinc(model, "-a", "-G", "std").solutions
    assert sorted(minizinc(model, "-a", "--fzn", "kept.fzn").solutions) == sorted(expected) != []
    kept = set(re.findall(r"constraint (\w+)\(", (tmp_path / "kept.fzn").read_text()))
    assert kept >= {"fzn_count_geq", *(f"fzn_count_{r}_reif" for r in relations)}


def test_a_limit_on_the_optimal_solutions_passes_the_driver(minizinc):
    result = minizinc("var 1..5: x; var 1..2: y; solve maximize y;", "-a-o", "--fzn-flags", "-n 2")
    assert (len(result.solutions), result.status) == (2, "")


def test_a_model_may_include_nosets(minizinc):
    result = minizinc('include "nosets.mzn"; var set of 1..3: s; constraint card(s) = 2 \\/ s = {};', "-a")
    assert (len(result.solutions), result.stderr) == (4, "")
