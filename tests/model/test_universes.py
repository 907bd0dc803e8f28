"""A `var set of int` takes its universe from the constraints, and loses no solution by it."""

import json
import random
from itertools import combinations, product

import pytest

from fzn_pyprop.errors import InputError
from fzn_pyprop.model.builder import build_model
from fzn_pyprop.model.checker import value_of
from fzn_pyprop.options import Options
from fzn_pyprop.search.solver import Solver

STRANGER = 99
"""In no constant and no declared universe. A set that can hold it could hold any integer."""
RELATIONS = {
    "set_subset": lambda a, b: a <= b,
    "set_superset": lambda a, b: a >= b,
    "set_eq": lambda a, b: a == b,
    "set_union": lambda a, b, c: a | b == c,
    "set_intersect": lambda a, b, c: a & b == c,
    "set_diff": lambda a, b, c: a - b == c,
    "set_symdiff": lambda a, b, c: a ^ b == c,
}


def subsets(values):
    return [frozenset(each) for size in range(len(values) + 1) for each in combinations(values, size)]


def written(term):
    if isinstance(term, frozenset):
        return "{" + ",".join(map(str, sorted(term))) + "}"
    return "[" + ",".join(map(written, term)) + "]" if isinstance(term, list) else term


def as_json(term):
    if isinstance(term, frozenset):
        return {"set": [[value, value] for value in sorted(term)]}
    return list(map(as_json, term)) if isinstance(term, list) else term


class Case:
    """Three open sets, one declared set and an index, under random constraints."""

    def __init__(self, seed):
        draw = random.Random(seed)
        terms = [*"abcabcd", *draw.sample(subsets([1, 2]), 2)]
        self.constraints = []
        for kind in draw.choices([*RELATIONS, "array_var_set_element"], k=draw.randint(2, 5)):
            if kind in RELATIONS:
                self.constraints.append((kind, draw.choices(terms, k=RELATIONS[kind].__code__.co_argcount)))
            else:
                self.constraints.append((kind, ["i", draw.choices(terms, k=3), draw.choice(terms)]))

    def text(self):
        lines = [f"var set of int: {name} :: output_var;" for name in "abc"]
        lines += ["var set of {2}: d :: output_var;", "var 2..3: i :: output_var;"]
        lines += [f"constraint {kind}({', '.join(map(written, args))});" for kind, args in self.constraints]
        return "\n".join([*lines, "solve satisfy;"])

    def json(self):
        variables = {name: {"type": "set of int"} for name in "abc"}
        variables |= {"d": {"type": "set of int", "domain": [[2, 2]]}, "i": {"type": "int", "domain": [[2, 3]]}}
        constraints = [{"id": kind, "args": as_json(args)} for kind, args in self.constraints]
        rest = {"output": list(variables), "solve": {"method": "satisfy"}}
        return json.dumps({"variables": variables, "constraints": constraints, **rest})

    def solutions(self):
        rows = product(*[subsets([1, 2, STRANGER])] * 3, subsets([2]), [2, 3])
        return {row for row in rows if self._holds(dict(zip("abcdi", row, strict=True)))}

    def _holds(self, values):
        for kind, args in self.constraints:
            if kind not in RELATIONS:
                kind, args = "set_eq", [args[1][values["i"] - 1], args[2]]
            if not RELATIONS[kind](*[values.get(term, term) for term in args]):
                return False
        return True


def universes(text):
    return {each.name: list(each.members) for each in build_model(f"{text} solve satisfy;".encode()).sets}


def solutions_of(source):
    """In this process, as starting one for each case would take most of the time."""
    model = build_model(source.encode())
    terms = {output.name: output.terms[0] for output in model.outputs}
    rows = Solver(model, Options(enumerate_all=True), model.variables).solutions()
    return [(*[frozenset(value_of(terms[name], row)) for name in "abcd"], value_of(terms["i"], row)) for row in rows]


def test_random_models_have_the_solutions_of_brute_force_or_infinitely_many():
    solved = refused = 0
    for seed in range(300):
        case = Case(seed)
        expected, source = case.solutions(), case.json() if seed % 2 else case.text()
        try:
            found = solutions_of(source)
        except InputError as error:
            assert "needs a finite universe" in error.cause
            # The values of an index are not told apart.
            has_look_up = any(kind not in RELATIONS for kind, _ in case.constraints)
            is_infinite = any(STRANGER in value for row in expected for value in row[:3])
            assert is_infinite or has_look_up or not expected, source
            refused += 1
        else:
            assert len(found) == len(expected) and set(found) == expected, source
            solved += 1
    assert min(solved, refused) > 50


@pytest.mark.parametrize(
    ("items", "expected"),
    [
        ("constraint set_symdiff({1,2},{2,5},s);", [1, 5]),
        ("constraint set_diff(1..4,{2,3},s);", [1, 4]),
        ("constraint set_intersect(1..infinity,-1..2,s);", [1, 2]),
        ("constraint set_subset_reif(s,{7},true);", [7]),
        ("constraint set_ne_reif(s,{7},false);", [7]),
        ("constraint set_card(s,0);", []),
        ("var 2..9: i; constraint array_set_element(i,[{1},{2},{3}],s);", [2, 3]),
        ("constraint array_var_set_element(2,[{1},s],{4});", [4]),
        ("var set of 3..4: alias = s;", [3, 4]),
        ("array [1..1] of var set of 3..4: all = [s];", [3, 4]),
        ("array [1..2] of var set of int: t; constraint set_union(t[1],t[2],s); constraint set_eq({6},s);", [6]),
        (
            "var set of int: t; constraint set_subset(s,t); constraint set_intersect(s,t,{8}); constraint set_eq(t,s);",
            [8],
        ),
    ],
)
def test_what_bounds_a_set(items, expected):
    assert universes(f"var set of int: s; {items}")["s"] == expected


@pytest.mark.parametrize(
    ("items", "cause"),
    [
        ("constraint set_superset(s,{1});", "needs a finite universe"),
        ("constraint set_card(s,1);", "needs a finite universe"),
        ("constraint set_subset(s,1..infinity);", "needs a finite universe"),
        ("var bool: b; constraint set_subset_reif(s,{1},b);", "needs a finite universe"),
        ("constraint set_ne_imp(s,{1},false);", "needs a finite universe"),
        ("var set of int: t; constraint set_union(t,{1},s); constraint set_eq(s,t);", "needs a finite universe"),
        ("constraint set_subset(s,1..2000000);", "has more than 1,000,000 possible elements"),
    ],
)
def test_an_unbounded_set_is_named_with_its_line(items, cause):
    with pytest.raises(InputError) as raised:
        universes(f"var bool: other;\nvar set of int: s;\n{items}")
    assert raised.value.line == 2 and f"'s' {cause}" in raised.value.cause


def test_a_long_chain_may_be_written_backwards():
    lines = [f"var set of int: s{n};" for n in range(3001)]
    lines += [f"constraint set_symdiff(s{n + 1},{{{n % 2}}},s{n});" for n in range(3000)]
    assert universes("".join(lines) + "constraint set_eq(s3000,{5});")["s0"] == [0, 1, 5]


def test_a_warm_start_reaches_the_members():
    text = b"var set of int: s; solve :: warm_start([s],[{2}]) satisfy; constraint set_subset(s,1..2);"
    assert [(var.name, value) for var, value in build_model(text).plan.warm_start] == [("1 in s", 0), ("2 in s", 1)]


def test_the_result_of_symdiff_through_minizinc(minizinc):
    model = "var set of 1..2: a; var set of 2..3: b; constraint a symdiff b != {1, 2, 3}; solve satisfy;"
    result = minizinc(model, "-a")
    assert (len(result.solutions), result.status) == (14, "=========="), result
