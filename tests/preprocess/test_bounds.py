import itertools
import random
from collections.abc import Callable, Iterable
from operator import itemgetter

import pytest

from fzn_pyprop.model.intset import BOOLEAN, INT_MAX, IntSet
from fzn_pyprop.model.problem import Constraint, Model, Var
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.preprocess.bounds import Box

ASSUMED = Parameters.first_box
WINDOW = range(-9, 10)


def truncated(dividend: int, divisor: int) -> int:
    return abs(dividend) // abs(divisor) * (1 if (dividend < 0) == (divisor < 0) else -1)


def is_power(base: int, exponent: int, result: int) -> bool:
    if exponent >= 0:
        return base**exponent == result
    return base != 0 and truncated(1, base**-exponent) == result


def dot(factors: tuple[int, ...], values: tuple[int, ...]) -> int:
    return sum(factor * value for factor, value in zip(factors, values, strict=True))


# In a signature, t is a term, c a constant and s a set; a capital is an array of them.
KINDS: dict[str, tuple[str, Callable[..., bool]]] = {
    "int_lin_le": ("CTc", lambda factors, values, total: dot(factors, values) <= total),
    "int_lin_eq": ("CTc", lambda factors, values, total: dot(factors, values) == total),
    "int_eq": ("tt", lambda x, y: x == y),
    "int_ne": ("tt", lambda x, y: x != y),
    "int_le": ("tt", lambda x, y: x <= y),
    "int_lt": ("tt", lambda x, y: x < y),
    "int_plus": ("ttt", lambda x, y, z: x + y == z),
    "int_times": ("ttt", lambda x, y, z: x * y == z),
    "int_div": ("ttt", lambda x, y, z: y != 0 and truncated(x, y) == z),
    "int_mod": ("ttt", lambda x, y, z: y != 0 and x - y * truncated(x, y) == z),
    "int_abs": ("tt", lambda x, y: abs(x) == y),
    "int_min": ("ttt", lambda x, y, z: min(x, y) == z),
    "int_max": ("ttt", lambda x, y, z: max(x, y) == z),
    "int_pow": ("ttt", is_power),
    "int_pow_fixed": ("tct", is_power),
    "array_int_maximum": ("tT", lambda result, values: max(values) == result),
    "array_int_minimum": ("tT", lambda result, values: min(values) == result),
    "array_int_element": ("tCt", lambda index, array, result: (index, result) in enumerate(array, 1)),
    "array_var_int_element": ("tTt", lambda index, array, result: (index, result) in enumerate(array, 1)),
    "set_in": ("ts", lambda x, members: x in members),
    "set_card": ("st", lambda members, size: members.size == size),
}


def model_of(*domains: tuple[int, int] | None) -> Model:
    model = Model()
    for number, domain in enumerate(domains):
        model.add_var(f"x{number}", domain and IntSet.span(*domain))
    return model


def post(model: Model, kind: str, *args: object) -> None:
    model.constraints.append(Constraint(kind, args))


def bound_variables(model: Model) -> tuple[Model, list[Var]]:
    box = Box(model, Parameters(box_for_products=ASSUMED))
    return box.model, box.assumed


def span_of(model: Model, var: Var) -> tuple[int, int]:
    domain = bound_variables(model)[0].domains[var.index]
    assert domain
    return domain.min, domain.max


def random_model(first_kind: str, rng: random.Random) -> Model:
    low = rng.randint(-5, 4)
    model = model_of(None, None, rng.choice([None, (low, low + rng.randint(0, 5)), (-3, 3)]))
    for var in model.variables:
        if rng.random() < 0.3:
            post(model, "int_le", rng.randint(-6, 3), var)
        if rng.random() < 0.3:
            post(model, "int_le", var, rng.randint(-3, 6))
    makers: dict[str, Callable[[], object]] = {
        "c": lambda: rng.randint(-4, 4),
        "t": lambda: rng.choice(model.variables) if rng.random() < 0.8 else rng.randint(-4, 4),
        "s": lambda: IntSet.of(rng.sample(WINDOW, rng.randint(0, 4))),
    }
    for kind in [first_kind, *rng.choices(list(KINDS), k=rng.randint(0, 1))]:
        length = rng.randint(1, 3)
        args = [
            makers[letter]() if letter.islower() else tuple(makers[letter.lower()]() for _ in range(length))
            for letter in KINDS[kind][0]
        ]
        post(model, kind, *args)
    return model


def solutions_in_window(model: Model) -> list[tuple[int, ...]]:
    def column(arg: object) -> Iterable[object]:
        """Its value in each row that is left."""
        if type(arg) is tuple:
            return zip(*map(column, arg), strict=True)
        return map(itemgetter(arg.index), found) if type(arg) is Var else itertools.repeat(arg, len(found))

    found = list(itertools.product(*(domain or WINDOW for domain in model.domains)))
    for constraint in model.constraints:
        meaning = KINDS[constraint.kind][1]
        found = list(itertools.compress(found, map(meaning, *map(column, constraint.args))))
    return found


@pytest.mark.parametrize("kind", KINDS)
def test_no_solution_is_cut_off(kind: str) -> None:
    rng = random.Random(kind)
    narrowed = 0
    for _ in range(40):
        model = random_model(kind, rng)
        bounded, assumed = bound_variables(model)
        solutions = solutions_in_window(model)
        for var, domain in zip(model.variables, bounded.domains, strict=True):
            assert {values[var.index] for values in solutions} <= {v for v in WINDOW if v in domain}, model.constraints
            if domain:
                assert (var in assumed) == (max(-domain.min, domain.max) >= ASSUMED), model.constraints
        narrowed += bool(solutions) and len(assumed) < model.domains.count(None)
    assert narrowed


@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        ("int_plus", (-5, 15)),
        ("int_times", (-35, 50)),
        ("int_div", (-3, 5)),
        ("int_mod", (-4, 4)),
        ("int_min", (-7, 5)),
        ("int_max", (2, 10)),
        ("int_pow", (-100_000, 100_000)),
    ],
)
def test_a_result_is_bounded_by_its_operands(kind: str, expected: tuple[int, int]) -> None:
    model = model_of((-7, 10), (2, 5), None)
    post(model, kind, *model.variables)
    assert span_of(model, model.variables[2]) == expected


def test_booleans_and_set_variables_give_bounds() -> None:
    model = model_of(None, None, None, None)
    member, size, flag, total = model.variables
    chosen = model.add_set("chosen", IntSet.of([3, 5, 9]))
    booleans = tuple(chosen.members.values())
    post(model, "set_in", member, chosen)
    post(model, "set_card", chosen, size)
    post(model, "bool2int", booleans[0], flag)
    post(model, "bool_lin_eq", (2, -3, 4), booleans, total)
    assert [span_of(model, var) for var in (member, size, flag, total)] == [(3, 9), (0, 3), (0, 1), (-3, 6)]


def test_a_bounded_model_is_returned_as_it_is() -> None:
    model = model_of((1, 3))
    assert bound_variables(model) == (model, [])
    assert Box(model, Parameters()).holds_all_as_good_as(None)


def test_open_sides_are_assumed_and_the_original_is_untouched() -> None:
    model = model_of(None, None)
    post(model, "int_le", 3, model.variables[0])
    bounded, assumed = bound_variables(model)
    assert bounded.domains == [IntSet.span(3, ASSUMED), IntSet.span(-ASSUMED, ASSUMED)]
    assert assumed == model.variables
    assert model.domains == [None, None]


@pytest.mark.parametrize("half", [False, True])
def test_a_conditional_constraint_gives_no_bound(half: bool) -> None:
    model = model_of(None)
    [x] = model.variables
    model.constraints.append(Constraint("int_eq", (x, 3), model.add_var("b", BOOLEAN, True), half))
    model.constraints.append(Constraint("int_eq", (x, 4), 0, half))
    assert span_of(model, x) == (-ASSUMED, ASSUMED)


def test_large_numbers_widen_the_assumption() -> None:
    model = model_of(None, None, None)
    above, unequal, neighbour = model.variables
    post(model, "int_le", 2**61, above)
    post(model, "int_ne", unequal, 2**62)
    post(model, "int_ne", unequal, neighbour)
    assert span_of(model, above) == (2**61, INT_MAX)
    assert span_of(model, unequal) == span_of(model, neighbour) == (-INT_MAX, INT_MAX)


@pytest.mark.parametrize("greatest", [2**40, INT_MAX])
def test_a_bound_past_64_bits_is_cut_and_counts_as_assumed(greatest: int) -> None:
    model = model_of((0, greatest), None)
    x, cube = model.variables
    post(model, "int_pow_fixed", x, 3, cube)
    assert span_of(model, cube) == (0, INT_MAX)
    assert bound_variables(model)[1] == [cube]


def test_a_value_past_64_bits_leaves_an_empty_domain_that_counts_as_assumed() -> None:
    model = model_of(None)
    post(model, "int_times", 2**40, 2**40, model.variables[0])
    bounded, assumed = bound_variables(model)
    assert (bounded.domains, assumed) == ([IntSet()], model.variables)


def test_a_contradiction_empties_a_domain_and_assumes_nothing() -> None:
    model = model_of(None, None)
    post(model, "int_abs", model.variables[0], -1)
    bounded, assumed = bound_variables(model)
    assert IntSet() in bounded.domains
    assert assumed == []


def test_an_endless_climb_is_abandoned_without_starving_the_rest() -> None:
    model = model_of(None, None, None)
    x, y, z = model.variables
    post(model, "int_le", 0, x)
    post(model, "int_lt", x, y)
    post(model, "int_lt", y, x)
    post(model, "int_eq", z, 4)
    assert bound_variables(model)[1] == [x, y]


def test_a_long_chain_in_reverse_order_is_bounded_with_its_sum() -> None:
    model = model_of((0, 1), *[None] * 2001)
    *chain, total = model.variables
    post(model, "int_lin_eq", (1,) * len(chain) + (-1,), (*chain, total), 0)
    for earlier, later in reversed(list(itertools.pairwise(chain))):
        post(model, "int_plus", earlier, 1, later)
    assert span_of(model, total) == (2001 * 1000, 2001 * 1001)


@pytest.mark.parametrize("maximize", [False, True])
def test_a_known_objective_value_closes_only_the_worse_side(maximize: bool) -> None:
    model = model_of((1, 5), None)
    x, cost = model.variables
    post(model, "int_le", x, cost)
    model.objective, model.maximize = cost, maximize
    box = Box(model, Parameters())
    assert not box.holds_all_as_good_as(None)
    assert box.holds_all_as_good_as(1) != maximize
    assert not box.holds_all_as_good_as(2 * ASSUMED)
