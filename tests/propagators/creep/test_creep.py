"""Sweeps, sums and jumps: sound on small domains against brute force, and at a cost that ignores the width."""

import random
from itertools import pairwise
from unittest.mock import patch

import pytest

from fzn_pyprop.kernel.engine import Engine
from fzn_pyprop.kernel.inspector import Inspector
from fzn_pyprop.model.intset import BOOLEAN, INT_MAX, IntSet
from fzn_pyprop.model.problem import Constraint, Model
from fzn_pyprop.options import Options
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.propagators.creep.window import Window
from fzn_pyprop.propagators.posting.post import post_model
from fzn_pyprop.search.solver import Solver
from tests.support.drawing import Draw, assert_covered, describe, print_variables, seeds
from tests.support.harness import all_solutions, check_model


def eager(draw):
    """Thresholds at which domains of a dozen values creep."""
    return Parameters(
        steps_between_polls=draw.choice([0, 0, 1, 3]),
        creep_moves=draw.choice([1, 2, 2, 3]),
        creep_laps_left=0,
        creep_long_step=0,
        creep_most_doublings=0,
        creep_wide_domain=0,
        creep_first_conflict=0,
    )


def difference(draw, x, y, other):
    return "int_lin_le", ((1, -1), (x, y), draw.randint(-1, 1))


def weighted(draw, x, y, other):
    weight = draw.randint(1, 5)
    return "int_lin_le", ((weight, -max(1, weight + draw.randint(-1, 1))), (x, y), draw.randint(-3, 2))


def longer_sum(draw, x, y, other):
    weights = draw.choice([(1, -1, 1), (1, -2, 1), (1, -1, -1), (2, -2, 1), (2, -3, 1)])
    return draw.choice(["int_lin_le", "int_lin_le", "int_lin_eq"]), (weights, (x, y, other), draw.randint(-2, 2))


def congruence(draw, x, y, other):
    return "int_lin_eq", ((draw.randint(1, 3), -draw.randint(1, 3)), (x, y), draw.randint(-1, 1))


def extremum(draw, x, y, other):
    if draw.random() < 0.2:
        return "int_abs", (x, y)
    return draw.choice(["int_max", "int_min"]), (x, other, y)


def element(draw, x, y, other):
    return "array_var_int_element", (draw.small, (x, other), y)


def product(draw, x, y, other):
    return draw.choice(["int_times"] * 4 + ["int_pow", "int_div"]), (x, draw.choice([draw.small, draw.small, other]), y)


def lex(draw, x, y, other):
    return draw.choice(["pyprop_lex_less_int", "pyprop_lex_lesseq_int"]), ((draw.small, x, other), (1, y, x))


def resource(draw, x, y, other):
    durations = tuple(draw.choice([draw.small, draw.randint(1, 6)]) for _ in range(3))
    if draw.random() < 0.5:
        return "fzn_disjunctive", ((x, y, other), durations)
    return "fzn_cumulative", ((x, y, other), tuple(draw.randint(4, 9) for _ in range(3)), (1, 1, 1), 2)


LINKS = [difference, weighted, longer_sum, congruence, extremum, element, product, lex, resource]


def ring(link, seed):
    """Three variables in a cycle that a Boolean closes, with chords."""
    draw = Draw(f"{link.__name__} {seed}")
    model = draw.model
    low = draw.choice([0, 0, 1, -4, -8])
    xs = [model.add_var(name, IntSet.span(low, low + 8)) for name in "xyz"]
    switch = model.add_var("b", BOOLEAN, True)
    draw.small = model.add_var("k", IntSet.span(1, 2))
    for place in [0, 1, 2, *draw.choices(range(3), k=draw.randint(0, 2))]:
        chosen = link if not model.constraints or draw.random() < 0.3 else difference
        turned = xs[place:] + xs[:place]
        kind, args = chosen(draw, *(turned if draw.random() < 0.7 else draw.sample(xs, 3)))
        is_plain = draw.random() < (0.3 if kind.startswith("int_lin") else 0.9)
        model.constraints.append(
            Constraint(kind, args, 1 if is_plain else switch, not is_plain and draw.random() < 0.8)
        )
    return draw


@pytest.mark.parametrize("link", LINKS)
def test_cycles_against_brute_force(link):
    with patch.object(Window, "fail", autospec=True, side_effect=Window.fail) as failures:
        for seed in seeds(12):
            draw = ring(link, seed)
            check_model(draw, parameters=eager(draw))
    assert_covered(failures.called)


@pytest.mark.parametrize("learning", ["on", "off"])
def test_cycles_inside_connectives(learning):
    for seed in seeds(12):
        draw = Draw(seed)
        model = draw.model
        xs = [model.add_var(name, IntSet.span(0, 7)) for name in "xyz"]
        for _ in range(3):
            links = [draw.choice([difference, longer_sum])(draw, *draw.sample(xs, 3)) for _ in range(2)]
            flags = [model.add_var("b", BOOLEAN, True, True) for _ in links]
            model.constraints += [Constraint(*link, flag) for link, flag in zip(links, flags, strict=True)]
            model.constraints.append(Constraint("bool_clause", (tuple(flags), ())))
        expected = sorted(row[:3] for row in all_solutions(model, preprocess=False))
        options = {"learning": learning, "connectives": "on", "parameters": eager(draw)}
        print_variables(model, xs)
        assert sorted(map(tuple, Solver(model, Options(enumerate_all=True, **options), xs).solutions())) == expected


def planted_model(seed):
    """Cycles over wide domains, all nearly tight at one assignment, so that bounds creep up to it from afar."""
    draw = Draw(seed)
    model, values = draw.model, {}
    high = draw.choice([10**6, 2**44, INT_MAX])

    def variable(value, domain=None):
        var = model.add_var(f"x{len(values)}", domain or IntSet.span(draw.choice([-high, min(0, value)]), high))
        values[var] = value
        return var

    def require(kind, *args):
        model.constraints.append(Constraint(kind, args))

    centre = draw.choice([0, high // 5, -high // 5])
    for _ in range(draw.randint(2, 4)):
        variable(centre + draw.randint(-1, 1) * draw.randint(0, draw.choice([5, high // 9])))
    for _ in range(draw.randint(0, 2)):
        x, y = draw.sample(list(values), 2)
        choice, place = draw.randrange(4), draw.randint(1, 2)
        if choice == 0:
            require("int_max", x, y, variable(max(values[x], values[y])))
        elif choice == 1:
            require(
                "int_mod", x, modulus := draw.randint(2, 1000), abs(values[x]) % modulus * (1 - 2 * (values[x] < 0))
            )
        elif choice == 2:
            require(
                "array_var_int_element", variable(place, IntSet.span(1, 2)), (x, y), variable(values[(x, y)[place - 1]])
            )
        elif abs(place * values[x]) <= high:
            require("int_times", x, variable(place, IntSet.span(draw.randint(-1, 1), 2)), variable(place * values[x]))
    if draw.random() < 0.4:
        # All entries but one keep above the least, so that only that one ends the creep.
        entries = tuple(sorted(draw.sample(list(values), 2), key=values.get))
        require("array_int_minimum", least := variable(values[entries[0]]), entries)
        weight, gap = draw.choice([1, 1, 1000]), values[entries[1]] - values[least]
        require("int_lin_le", (weight, -weight), (least, entries[1]), -min(gap, 3) * weight)
        if draw.random() < 0.5:
            model.domains[entries[0].index] &= IntSet.span(values[least] - 9, high)
    for _ in range(draw.randint(2, 6)):
        terms = tuple(draw.sample(list(values), min(len(values), draw.choice([2, 2, 3]))))
        scale = draw.choice([1, 1, 2, 1000])
        weights = [scale + draw.choice([0, 0, 0, 1]) for _ in terms[1:]]
        weights = (-sum(weights) + draw.choice([0, 0, 1, -1]), *weights)
        total = sum(weight * values[term] for weight, term in zip(weights, terms, strict=True))
        slack = draw.choice([None, 0, 0, 0, 2])
        require("int_lin_eq" if slack is None else "int_lin_le", weights, terms, total + (slack or 0))
    return draw, values


def test_no_jump_passes_a_planted_solution():
    for seed in seeds(150):
        draw, values = planted_model(seed)
        engine = Engine(True)
        views = post_model(draw.model, engine, Parameters(creep_most_doublings=0)).views_of(values)
        inspector = Inspector(engine)
        planted = {}
        for (var, offset), value in zip(views, values.values(), strict=True):
            planted |= {var: value - offset, var ^ 1: offset - value}
        for var in [0, *draw.sample(sorted(planted), len(planted))]:
            if (low := inspector.bounds(var)[0]) < planted.get(var, 0):
                inspector.decide((var, ">=", draw.randint(low + 1, planted[var])))
            assert inspector.propagate(), engine.raise_interruption() or describe(draw.model)
            assert all(inspector.bounds(var)[0] <= value for var, value in planted.items()), describe(draw.model)


def settle(model, learning=True):
    """The root's bounds, or None on a failure; and the work that they took."""
    engine = Engine(learning)
    views = post_model(model, engine).views_of(model.variables)
    inspector = Inspector(engine)
    if not inspector.propagate():
        return None, engine.store.work
    return [tuple(offset + bound for bound in inspector.bounds(var)) for var, offset in views], engine.store.work


def linear(weights, terms, limit, kind="int_lin_le"):
    return Constraint(kind, (weights, terms, limit))


def below(x, y, gap=1):
    return linear((1, -1), (x, y), -gap)


CONTRADICTIONS = {
    "ring": lambda a, b, c, d, k: [below(a, b), below(b, c), below(c, a)],
    "means": lambda a, b, c, d, k: [linear((-2, 1, 1), row, -1) for row in ((a, b, c), (b, a, c), (c, a, b))],
    "weights": lambda a, b, c, d, k: [linear((3, -2), (a, b), -1), linear((2, -3), (b, a), 0)],
    "parity": lambda a, b, c, d, k: [
        linear((1, -2), (a, b), 0, "int_lin_eq"),
        linear((1, -2), (a, c), 1, "int_lin_eq"),
    ],
    "above the maximum": lambda a, b, c, d, k: [Constraint("int_max", (a, b, c)), below(c, a)],
    "below the maximum": lambda a, b, c, d, k: [Constraint("int_max", (a, b, c)), below(a, c), below(b, c)],
    "element": lambda a, b, c, d, k: [
        Constraint("array_var_int_element", (k, (a, b, c), d)),
        *(below(d, x) for x in (a, b, c)),
    ],
    "product": lambda a, b, c, d, k: [below(0, a, 0), Constraint("int_times", (a, k, b)), below(b, a)],
    "factor": lambda a, b, c, d, k: [below(0, c), Constraint("int_times", (a, b, c)), below(c, a)],
    "power": lambda a, b, c, d, k: [Constraint("int_pow", (a, 1, b)), below(b, a)],
    "quotient": lambda a, b, c, d, k: [below(0, a), Constraint("int_div", (a, 7, b)), linear((1, -7), (a, b), -1)],
    "lex": lambda a, b, c, d, k: [Constraint("pyprop_lex_lesseq_int", ((a, c), (b, d))), below(b, a)],
}


@pytest.mark.parametrize("learning", [True, False])
@pytest.mark.parametrize("high", [10**6, 2**44, INT_MAX])
@pytest.mark.parametrize("name", CONTRADICTIONS)
def test_a_contradiction_costs_little_at_any_width(name, high, learning):
    model = Model()
    xs = [model.add_var(letter, IntSet.span(-high, high)) for letter in "abcd"]
    model.constraints = CONTRADICTIONS[name](*xs, model.add_var("k", IntSet.span(1, 3)))
    bounds, work = settle(model, learning)
    assert bounds is None
    assert work < 200_000


@pytest.mark.parametrize("learning", [True, False])
@pytest.mark.parametrize("kind", ["fzn_cumulative", "fzn_disjunctive"])
def test_a_resource_cannot_push_against_a_deadline_for_long(kind, learning):
    model, length = Model(), 10**9
    if kind == "fzn_cumulative":
        a = model.add_var("a", IntSet.span(0, length - 1))
        b, c = (model.add_var(name, IntSet.span(0, 10**15)) for name in "bc")
        model.constraints = [Constraint(kind, ((a, b, c), (length,) * 3, (2, 1, 1), 2)), below(b, a, 1 - length)]
    else:
        a, b, c = (model.add_var(name, IntSet.span(0, 10**15)) for name in "abc")
        model.constraints = [Constraint(kind, ((a, b, c), (length,) * 3))]
        for earlier in (a, b):
            model.constraints += [below(earlier, c, length), below(c, earlier, 1 - 2 * length)]
    engine = Engine(learning)
    context = post_model(model, engine)
    for literal, _, later in context.precedences:
        if later is c:
            context.clause([literal])
    assert not Inspector(engine).propagate()
    assert engine.store.work < 200_000


@pytest.mark.parametrize("high", [10**15, INT_MAX])
def test_a_jump_ends_at_the_limit(high):
    model = Model()
    x, y = (model.add_var(name, IntSet.span(0, high)) for name in "xy")
    model.constraints = [linear((10**9 - 1, -(10**9)), (y, x), -(10**12)), below(x, y, 0)]
    bounds, work = settle(model)
    assert bounds == [(10**12, high)] * 2
    assert work < 200_000


def test_a_jump_ends_at_the_first_entry_that_does_not_move():
    model = Model()
    a, b, least = (model.add_var(name, IntSet.span(0, 10**15)) for name in "abm")
    floor = model.add_var("floor", IntSet.span(10**12, 10**13))
    model.constraints = [Constraint("array_int_minimum", (least, (a, b, floor))), below(least, a), below(least, b, 2)]
    bounds, work = settle(model)
    assert [low for low, _ in bounds] == [10**12 + 1, 10**12 + 2, 10**12, 10**12]
    assert work < 200_000


def test_remainders_meet_at_once():
    model = Model()
    x = model.add_var("x", IntSet.span(0, 10**18))
    secret, moduli = 987_654_321_987_654, (100_003, 100_019, 100_043)
    model.constraints = [Constraint("int_mod", (x, modulus, secret % modulus)) for modulus in moduli]
    bounds, work = settle(model)
    assert bounds[0][0] == secret
    assert work < 500_000


def test_a_cycle_is_explained_by_its_conditions_alone():
    model = Model()
    xs = [model.add_var(f"x{place}", IntSet.span(0, 10**12)) for place in range(4)]
    flags = [model.add_var(f"b{place}", BOOLEAN, True) for place in range(4)]
    arcs = [(xs[0], xs[1]), (xs[1], xs[2]), (xs[2], xs[3]), (xs[2], xs[0])]
    model.constraints = [Constraint("int_lt", arc, flag, True) for arc, flag in zip(arcs, flags, strict=True)]
    engine = Engine(True)
    chosen = [(var, ">=", 1) for var, _ in post_model(model, engine).views_of(flags)]
    inspector = Inspector(engine)
    for atom in chosen:
        assert inspector.propagate()
        inspector.decide(atom)
    assert not inspector.propagate()
    assert set(inspector.conflict()) - {(0, ">=", 0)} == {chosen[0], chosen[1], chosen[3]}


@pytest.mark.parametrize("order", [list, reversed, lambda arcs: random.Random(0).sample(arcs, len(arcs))])
@pytest.mark.parametrize("has_makespan", [False, True])
def test_a_chain_takes_linear_work_in_any_order(order, has_makespan):
    count, model = 3000, Model()
    xs = [model.add_var(f"x{place}", IntSet.span(0, 10**9)) for place in range(count)]
    arcs = [below(x, y, 2) for x, y in pairwise(xs)]
    if has_makespan:
        arcs += [below(x, xs[-1]) for x in xs[:-1]]
    model.constraints = list(order(arcs))
    bounds, work = settle(model)
    assert bounds == [(2 * place, 10**9 - 2 * (count - 1 - place)) for place in range(count)]
    assert work < 200 * count


@pytest.mark.parametrize("learning", ["on", "off"])
def test_equations_are_not_searched_value_by_value(learning):
    model = Model()
    xs = tuple(model.add_var(name, IntSet.span(-(10**9), 10**9)) for name in "abc")
    rows = [((1, 1, 1), 12), ((1, -1, 1), 4), ((1, 1, -1), 2)]
    model.constraints = [linear(weights, xs, total, "int_lin_eq") for weights, total in rows]
    assert all_solutions(model, learning=learning, preprocess=False) == [(3, 4, 5)]
