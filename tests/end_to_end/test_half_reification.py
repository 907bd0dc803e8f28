"""MiniZinc decides where an `_imp` form stands in, so each that mznlib declares is counted through MiniZinc."""

import re
from collections.abc import Callable
from itertools import product
from pathlib import Path

import pytest

from tests.conftest import ROOT, Runner, gets_half_reifications

INTEGERS = ("-1..2", range(-1, 3))
BOOLEANS = ("bool", (False, True))
SETS = ("set of 1..2", ([], [1], [2], [1, 2]))

# For each form: the types of x and y, a condition that compiles to it, and that condition's meaning.
CASES: dict[str, tuple[tuple, tuple, str, Callable[..., bool]]] = {
    "int_eq": (INTEGERS, INTEGERS, "x = y", lambda x, y: x == y),
    "int_ne": (INTEGERS, INTEGERS, "x != y", lambda x, y: x != y),
    "int_le": (INTEGERS, INTEGERS, "int_le(x, y)", lambda x, y: x <= y),
    "int_lt": (INTEGERS, INTEGERS, "int_lt(x, y)", lambda x, y: x < y),
    "int_lin_eq": (INTEGERS, INTEGERS, "2 * x + y = 1", lambda x, y: 2 * x + y == 1),
    "int_lin_ne": (INTEGERS, INTEGERS, "2 * x + y != 1", lambda x, y: 2 * x + y != 1),
    "int_lin_le": (INTEGERS, INTEGERS, "2 * x - 3 * y <= 1", lambda x, y: 2 * x - 3 * y <= 1),
    "bool_eq": (BOOLEANS, BOOLEANS, "x <-> y", lambda x, y: x == y),
    "bool_le": (BOOLEANS, BOOLEANS, "x <= y", lambda x, y: x <= y),
    "bool_lt": (BOOLEANS, BOOLEANS, "x < y", lambda x, y: x < y),
    "bool_and": (BOOLEANS, BOOLEANS, "x /\\ y", lambda x, y: x and y),
    "bool_or": (BOOLEANS, BOOLEANS, "x \\/ y", lambda x, y: x or y),
    "bool_xor": (BOOLEANS, BOOLEANS, "x xor y", lambda x, y: x != y),
    "bool_clause": (BOOLEANS, BOOLEANS, "x \\/ not y", lambda x, y: x or not y),
    "array_bool_and": (BOOLEANS, BOOLEANS, "forall([x, y])", lambda x, y: x and y),
    "array_bool_or": (BOOLEANS, BOOLEANS, "exists([x, y])", lambda x, y: x or y),
    "set_in": (INTEGERS, SETS, "x in y", lambda x, y: x in y),
    "set_eq": (SETS, SETS, "x = y", lambda x, y: x == y),
    "set_ne": (SETS, SETS, "x != y", lambda x, y: x != y),
    "set_le": (SETS, SETS, "x <= y", lambda x, y: x <= y),
    "set_lt": (SETS, SETS, "x < y", lambda x, y: x < y),
    "set_subset": (SETS, SETS, "x subset y", lambda x, y: set(x) <= set(y)),
    "set_superset": (SETS, SETS, "x superset y", lambda x, y: set(x) >= set(y)),
}
FLOAT_CASES: dict[str, tuple[str, Callable[[float, float], bool]]] = {
    "float_eq": ("float_eq(x, y)", lambda x, y: x == y),
    "float_ne": ("float_ne(x, y)", lambda x, y: x != y),
    "float_le": ("float_le(x, y)", lambda x, y: x <= y),
    "float_lt": ("float_lt(x, y)", lambda x, y: x < y),
    "float_lin_eq": ("2 * x + y = 1", lambda x, y: 2 * x + y == 1),
    "float_lin_ne": ("2 * x - y != 1", lambda x, y: 2 * x - y != 1),
    "float_lin_le": ("2 * x - 3 * y <= 1", lambda x, y: 2 * x - 3 * y <= 1),
    "float_lin_lt": ("x + 3 * y < 1", lambda x, y: x + 3 * y < 1),
    "float_in": ("float_in(x, 0.0, 0.5)", lambda x, y: 0 <= x <= 0.5),
    "pyprop_float_dom": ("float_dom(x, [-0.5, 0.0, 0.75, 1.0])", lambda x, y: x != 0.5),
}

# MiniZinc shares one Boolean among the uses of a condition, so it must go back to `_reif` when a later use is negative.
CONTEXTS: dict[str, tuple[str, Callable[[bool, bool], bool]]] = {
    "positive": ("bool2int({}) + bool2int(p) >= 1", lambda holds, p: holds or p),
    "negative": ("bool2int({}) + bool2int(p) <= 1", lambda holds, p: not (holds and p)),
    "negated": ("bool2int(not ({})) + bool2int(p) >= 1", lambda holds, p: not holds or p),
}
TYPES = {
    "integers": (INTEGERS, INTEGERS),
    "booleans": (BOOLEANS, BOOLEANS),
    "membership": (INTEGERS, SETS),
    "sets": (SETS, SETS),
}


def shown(value: object) -> str:
    return str(value).lower()


def test_every_declared_form_has_a_case() -> None:
    declarations = (ROOT / "mznlib" / "half_reifications.mzn").read_text()
    assert set(re.findall(r"predicate (\w+)_imp", declarations)) == {*CASES, *FLOAT_CASES}


@pytest.mark.parametrize("preprocess", ["on", "off"])
def test_float_conditions_in_both_contexts(minizinc: Runner, preprocess: str) -> None:
    lines = [
        f"var 1..{2 * len(FLOAT_CASES)}: k; var -1..2: i; var -1..2: j; var float: x = i / 2; var float: y = j / 2;"
    ]
    expected = []
    for place, (condition, meaning) in enumerate(FLOAT_CASES.values()):
        lines.append(f"constraint (k = {2 * place + 1} -> {condition}) /\\ (k = {2 * place + 2} -> not ({condition}));")
        expected += [shown([2 * place + 2 - meaning(i / 2, j / 2), i, j]) for i, j in product(INTEGERS[1], repeat=2)]
    lines.append("output [show([k, i, j])];")
    result = minizinc("\n".join(lines), "-a", "--non-unique", "--preprocess", preprocess)
    assert sorted(result.solutions) == sorted(expected), result


@pytest.mark.parametrize("contexts", ["positive", "negated", "positive negative"])
@pytest.mark.parametrize("types", TYPES)
def test_the_solutions_are_those_of_brute_force(minizinc: Runner, types: str, contexts: str, tmp_path: Path) -> None:
    (x_type, xs), (y_type, ys) = TYPES[types]
    # The variable k picks one use, so that a single run covers them all.
    uses = list(product(contexts.split(), [case[2:] for case in CASES.values() if case[:2] == TYPES[types]]))
    lines = [f"var 0..{len(uses)}: k; var bool: p; var {x_type}: x; var {y_type}: y;"]
    expected = [shown([0, p, x, y]) for p, x, y in product((False, True), xs, ys)]
    for k, (context, (condition, meaning)) in enumerate(uses, 1):
        template, allows = CONTEXTS[context]
        lines.append(f"constraint k = {k} -> {template.format(condition)};")
        expected += [shown([k, p, x, y]) for p, x, y in product((False, True), xs, ys) if allows(meaning(x, y), p)]
    y_shown = "[member | member in fix(y)]" if ys is SETS[1] else "y"
    x_shown = "[member | member in fix(x)]" if xs is SETS[1] else "x"
    lines.append(f'output ["[\\(k), \\(p), \\({x_shown}), \\({y_shown})]"];')

    result = minizinc("\n".join(lines), "-a", "--non-unique", "--fzn", tmp_path / "kept.fzn")
    assert sorted(result.solutions) == sorted(expected), result
    if contexts == "positive":
        assert ("_imp(" in (tmp_path / "kept.fzn").read_text()) == gets_half_reifications(minizinc)


def test_a_condition_inside_a_negated_comparison(minizinc: Runner) -> None:
    """MiniZinc 2.6.4 takes this context for a positive one, and would let x be 1 if it had `set_in_imp`."""
    result = minizinc("var 0..2: x; constraint not (x <= bool2int(x in {1, 3}));", "-a")
    assert result.solutions == ["x = 2;"]
