"""Each kind's declaration against its meaning, and the checker that reads both."""

import itertools
import random

import pytest

from fzn_pyprop.model.builder import build_model
from fzn_pyprop.model.checker import satisfies, variables_of, violation
from fzn_pyprop.model.definitions import defined_value, defines_totally
from fzn_pyprop.model.intset import INT_MAX, IntSet
from fzn_pyprop.model.kinds import KINDS
from fzn_pyprop.model.problem import Constraint, Model

SUBSETS = [list(members) for size in range(5) for members in itertools.combinations(range(4), size)]


def random_arguments(kind, rng, make):
    """Well-shaped arguments, of which `make(param)` gives each element."""
    for _ in range(1000):
        length = rng.randint(0, 3)
        args = [tuple(make(param) for _ in range(length)) if param.is_array else make(param) for param in kind.params]
        if not kind.shape or not kind.shape(*args):
            return args
    pytest.fail(f"no random arguments have the shape of {kind.name}")


def random_value(param, rng):
    if param.base == "set":
        return IntSet.of(rng.choice(SUBSETS))
    return rng.randint(0, 1) if param.base == "bool" else rng.randint(-3, 3)


@pytest.mark.parametrize("name", [name for name, kind in KINDS.items() if kind.swappable or kind.unordered])
def test_declared_permutations_keep_the_meaning(name):
    kind, rng = KINDS[name], random.Random(name)
    for _ in range(300):
        args = random_arguments(kind, rng, lambda param: random_value(param, rng))
        moved = list(args)
        for source, target in zip(kind.swappable, rng.sample(kind.swappable, len(kind.swappable)), strict=True):
            moved[target] = args[source]
        for group in kind.unordered:
            order = rng.sample(range(len(moved[group[0]])), len(moved[group[0]]))
            for position in group:
                moved[position] = tuple(moved[position][place] for place in order)
        assert kind.holds(*moved) == kind.holds(*args), (args, moved)


def random_model(kind, rng):
    model = Model()

    def make(param):
        if not param.is_var or rng.random() < 0.15:
            return random_value(param, rng)
        if param.base == "set":
            return model.add_set("s", IntSet.of(rng.choice(SUBSETS)))
        return model.add_var("v", IntSet.of([random_value(param, rng) for _ in range(2)]), param.base == "bool")

    model.constraints.append(Constraint(kind.name, tuple(random_arguments(kind, rng, make))))
    return model


@pytest.mark.parametrize("name", [name for name, kind in KINDS.items() if kind.defines])
def test_a_total_definition_always_leaves_the_one_value_that_it_gives(name):
    rng = random.Random(name)
    claims = 0
    for attempt in range(20000):
        if attempt >= 250 and claims:
            break
        model = random_model(KINDS[name], rng)
        if not model.variables:
            continue
        (constraint,), var = model.constraints, rng.choice(model.variables)
        domain = IntSet.span(0, 1) if var.is_bool else IntSet.span(rng.choice([-27, -2, 0]), rng.choice([2, 27]))
        model.domains[var.index] = domain
        if defines_totally(model, constraint, var):
            claims += 1
            choices = [[None] if other is var else model.domains[other.index] for other in model.variables]
            for others in itertools.product(*choices):
                rows = [[value if other is None else other for other in others] for value in domain]
                fitting = [row[var.index] for row in rows if satisfies(constraint, row)]
                assert fitting == [defined_value(constraint, var, dict(enumerate(others)))], (constraint, model.domains)
    assert claims


@pytest.mark.parametrize(
    ("constraint", "is_total"),
    [("int_le_reif(x,1,b)", True), ("int_le_imp(x,1,b)", False), ("bool_eq_reif(b,true,b)", False)],
)
def test_only_a_full_reification_defines_its_control(constraint, is_total):
    model = build_model(f"var bool: b; var int: x; constraint {constraint}; solve satisfy;".encode())
    assert defines_totally(model, model.constraints[0], model.variables[0]) == is_total


@pytest.mark.parametrize(
    ("name", "a", "b", "results"),
    [
        ("int_div", -7, 2, [-3]),
        ("int_div", 7, 0, []),
        ("int_mod", -7, 2, [-1]),
        ("int_mod", 7, -2, [1]),
        ("int_pow", 0, 0, [1]),
        ("int_pow", 0, -1, []),
        ("int_pow", 2, -1, [0]),
        ("int_pow", -2, 3, [-8]),
        ("int_pow", -1, -INT_MAX, [-1]),
        ("int_pow", 2, 62, [2**62]),
        ("int_pow", 3, INT_MAX, []),
    ],
)
def test_arithmetic_at_its_edges(name, a, b, results):
    assert [c for c in (*range(-9, 10), 2**62) if KINDS[name].holds(a, b, c)] == results


def test_sets_are_ordered_as_their_sorted_lists():
    for a, b in itertools.product(SUBSETS, repeat=2):
        assert KINDS["set_lt"].holds(IntSet.of(a), IntSet.of(b)) == (a < b)
        assert KINDS["set_le"].holds(IntSet.of(a), IntSet.of(b)) == (a <= b)


def test_checker_names_what_is_broken():
    model = build_model(b"""var 1..3: x; var set of 1..2: s; var bool: b;
        constraint set_in_imp(x,s,b);
        constraint int_ne_reif(x,2,b); solve satisfy;""")
    assert repr(variables_of(model.constraints[0])) == "[x, 1 in s, 2 in s, b]"
    assert violation(model, [1, 1, 0, 1]) is None
    assert violation(model, [2, 0, 1, 0]) is None
    assert violation(model, [4, 1, 0, 1]) == "x = 4 lies outside its domain {1..3}"
    assert violation(model, [1, 0, 1, 1]).startswith("line 2: b -> set_in(x, s) does not hold")
    assert violation(model, [1, 1, 0, 0]) == "line 3: b <-> int_ne(x, 2) does not hold for x = 1, b = 0"
