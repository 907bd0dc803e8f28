from itertools import combinations, pairwise

import pytest

from fzn_pyprop.errors import InputError
from fzn_pyprop.model.intset import INT_MAX, IntSet
from fzn_pyprop.model.kinds import KINDS
from fzn_pyprop.model.problem import Constraint
from fzn_pyprop.propagators.posting.table_of_kinds import PLAIN, REIFIABLE
from tests.support.drawing import Draw, assignment_count, brute_force, describe, seeds
from tests.support.harness import all_solutions, check_consistency, check_kind, check_model

BUILTIN_FAMILIES = ("integers", "linear", "booleans", "element", "sets")
BUILTINS = [
    name
    for name, kind in KINDS.items()
    if kind.holds.__module__.rpartition(".")[2] in BUILTIN_FAMILIES and not name.startswith("pyprop_")
]


def test_every_declared_kind_has_a_posting_function():
    assert {name for name, kind in KINDS.items() if not kind.has_floats} == set(PLAIN) | set(REIFIABLE)


@pytest.mark.parametrize("kind", BUILTINS)
def test_against_brute_force(kind):
    check_kind(kind)


def element(draw):
    return draw.int(0, 4), draw.ints(3, 0, 4, 4), draw.int(0, 4)


def constant_element(draw):
    return draw.int(0, 6, 6), tuple(draw.randint(-2, 3) for _ in range(5)), draw.int()


def product(draw):
    return draw.int(-5, 6, 7), draw.int(-5, 6, 7), draw.int(-20, 25, 30)


def long_sum(draw):
    terms = draw.ints(2, -2, 3, 4) + draw.ints(4, 0, 1, 2)
    return tuple(draw.choice([-5, -2, -1, 1, 1, 2, 3, 7]) for _ in terms), terms, draw.randint(-4, 8)


def unit_sum(draw):
    terms = draw.ints(draw.randint(2, 5), -2, 4, 4)
    return tuple(draw.choice([-1, 1]) for _ in terms), terms, draw.randint(-3, 3)


@pytest.mark.parametrize(
    ("kind", "arguments", "strength"),
    [
        ("array_var_int_element", element, ""),
        ("array_var_int_element", element, "domain"),
        ("array_int_element", constant_element, ""),
        ("int_times", product, ""),
        ("int_pow", product, ""),
        ("int_div", lambda draw: product(draw)[::-1], ""),
        ("int_mod", lambda draw: product(draw)[::-1], ""),
        ("int_abs", None, "domain"),
        ("int_lin_le", long_sum, ""),
        ("int_lin_eq", long_sum, ""),
        ("int_lin_eq", unit_sum, ""),
        ("array_bool_xor", lambda draw: (draw.bools(7),), ""),
    ],
)
def test_on_arguments_that_have_more_solutions(kind, arguments, strength):
    check_kind(kind, arguments, strength=strength, reified=False)


@pytest.mark.parametrize("kind", ["int_eq", "int_ne", "int_le", "int_lt", "bool_clause", "bool_eq", "array_bool_xor"])
def test_domain_consistent_even_reified(kind):
    check_consistency(kind, "domain", reified=True)


@pytest.mark.parametrize(
    ("kind", "level", "arguments", "strength"),
    [
        ("int_lin_le", "domain", long_sum, ""),
        ("int_lin_ne", "domain", long_sum, ""),
        ("int_lin_eq", "bounds", unit_sum, ""),
        ("int_plus", "bounds", None, ""),
        ("int_max", "bounds", None, ""),
        ("array_int_minimum", "bounds", None, ""),
        ("int_abs", "bounds", None, ""),
        ("int_abs", "domain", None, "domain"),
        ("array_int_element", "domain", constant_element, ""),
        ("array_var_int_element", "bounds", element, ""),
        ("array_var_int_element", "domain", element, "domain"),
        ("set_union", "domain", None, ""),
        ("set_card", "domain", lambda draw: (draw.set(), draw.randint(0, 2)), ""),
    ],
)
def test_claimed_consistency(kind, level, arguments, strength):
    check_consistency(kind, level, arguments, strength=strength)


EXTREMES = [0, 1, 2, 3, 2**31, 3037000499, 3037000500, 2**53 + 1, 2**61, 2**62, INT_MAX // 3, INT_MAX - 1, INT_MAX]


class ExtremeDraw(Draw):
    def extreme(self):
        return self.choice([1, -1]) * self.choice(EXTREMES)

    def domain(self, low, high, most):
        if self.random() < 0.3:
            start = min(self.extreme(), INT_MAX - 2)
            return IntSet.span(start, start + self.randint(1, 2))
        return IntSet.of(self.extreme() for _ in range(4))

    def randint(self, low, high):
        return self.extreme() if low < -2 and self.random() < 0.4 else super().randint(low, high)


@pytest.mark.parametrize("kind", [kind for kind in BUILTINS if "int_" in kind and kind != "set_intersect"])
def test_values_near_64_bits_never_wrap(kind):
    checked = 0
    for seed in seeds(40):
        draw = ExtremeDraw(f"{kind} {seed}")
        args = draw.arguments(kind)
        control = draw.bool() if draw.random() < 0.4 else 1
        draw.model.constraints.append(Constraint(kind, args, control))
        if assignment_count(draw.model) <= 600:
            try:
                expected = brute_force(draw.model)
                for learning in ("on", "off"):
                    assert sorted(all_solutions(draw.model, learning=learning)) == expected, describe(draw.model)
                checked += 1
            except InputError as error:
                assert "2^126" in error.cause
    assert checked


def test_chains_of_sets_with_known_sizes():
    for seed in seeds(40):
        draw = Draw(seed)
        universes = [IntSet.of([-1, 2, 3] if draw.random() < 0.9 else [2, 3, 4]) for _ in range(3)]
        sets = [draw.model.add_set("s", universe) for universe in universes]
        size = draw.randint(0, 3)
        draw.model.constraints += [Constraint("set_card", (each, size + (draw.random() < 0.1))) for each in sets]
        draw.model.constraints += [Constraint(draw.choice(["set_lt", "set_le"]), pair) for pair in pairwise(sets)]
        check_model(draw)


def test_a_chain_of_all_subsets_of_one_size_takes_no_search():
    model = Draw(0).model
    sets = [model.add_set("s", IntSet.span(1, 7)) for _ in range(35)]
    model.constraints += [Constraint("set_card", (each, 3)) for each in sets]
    model.constraints += [Constraint("set_lt", pair) for pair in pairwise(sets)]
    subsets = combinations(range(7), 3)
    expected = tuple(int(element in subset) for subset in subsets for element in range(7))
    assert all_solutions(model, learning="off") == [expected]
