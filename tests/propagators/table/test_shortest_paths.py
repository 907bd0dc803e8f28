"""Automata and diagrams with costs, against brute force."""

from itertools import product

import pytest

from fzn_pyprop.kernel.engine import Engine
from fzn_pyprop.kernel.inspector import Inspector
from fzn_pyprop.model.intset import INT_MAX, IntSet
from fzn_pyprop.model.kinds import KINDS
from fzn_pyprop.model.problem import Constraint, Model
from fzn_pyprop.propagators.posting.post import post_model
from tests.propagators.table.test_tables_and_diagrams import diagram
from tests.support.drawing import Draw, assert_covered, describe, seeds
from tests.support.harness import all_solutions, check_kind, random_decision


def automaton(draw, length, symbols):
    states = draw.randint(1, 4)
    transitions = tuple(draw.randint(1, states) * (draw.random() < 0.85) for _ in range(states * symbols))
    accepting = IntSet.of(draw.sample(range(1, states + 1), draw.randint(1, states)))
    xs = tuple(draw.int(0, symbols - (draw.random() < 0.8), symbols) for _ in range(length))
    costs = tuple(draw.randint(-2, 3) for _ in transitions)
    return xs, states, IntSet.span(0, symbols - 1), transitions, draw.randint(1, states), accepting, costs


def short_word(draw):
    return *automaton(draw, draw.randint(0, 5), 3), draw.int(-3, 8, 9)


def long_word(draw):
    return *automaton(draw, 8, 2), draw.int(-3, 9, 12)


def many_symbols(draw):
    _, *rest = automaton(draw, 0, 70)
    return (draw.int(0, 69, 15), draw.int(55, 70, 15)), *rest, draw.int(-3, 5, 8)


def diagram_with_costs(draw):
    args = diagram(draw)
    return *args, tuple(draw.randint(-2, 3) for _ in args[2]), draw.int(-3, 6, 8)


@pytest.mark.parametrize(
    ("kind", "arguments", "cases"),
    [
        ("pyprop_cost_regular", short_word, 60),
        ("pyprop_cost_regular", long_word, 20),
        ("pyprop_cost_regular", many_symbols, 10),
        ("pyprop_cost_mdd", diagram_with_costs, 50),
    ],
)
def test_solutions_and_explanations(kind, arguments, cases):
    check_kind(kind, arguments, reified=False, cases=cases)
    check_kind(kind, arguments, cases=cases // 3)


def test_every_value_has_a_path_within_each_bound():
    """Also after backtracking, since the distances are not trailed."""
    holds, checks = KINDS["pyprop_cost_regular"].holds, 0
    for seed in seeds(25):
        draw = Draw(seed, tidy=True)
        xs, *rest = automaton(draw, 5, 3)
        total = draw.model.add_var("total", IntSet.span(-10, 15))
        draw.model.constraints.append(Constraint("pyprop_cost_regular", (xs, *rest, total)))
        words = [(w, c) for w in product(range(3), repeat=5) for c in range(-10, 16) if holds(w, *rest, c)]
        inspector = Inspector(engine := Engine(True))
        *views, cost = post_model(draw.model, engine).views_of([*xs, total])
        for _ in range(25):
            is_consistent = inspector.propagate()
            if is_consistent:
                domains, (low, *_, high) = [inspector.values(view) for view in views], inspector.values(cost) * 2
                left = [(word, c) for word, c in words if all(map(list.__contains__, domains, word))]
                assert min(c for _, c in left) <= low and high <= max(c for _, c in left), describe(draw.model)
                for paths in ([w for w, c in left if c <= high], [w for w, c in left if c >= low]):
                    assert [sorted(set(column)) for column in zip(*paths, strict=True)] == domains, describe(draw.model)
                checks += 1
            variables = [var for var, _ in (*views, cost)]
            if decision := is_consistent and random_decision(draw, inspector, variables, draw.random() < 0.5):
                inspector.decide(decision)
            elif engine.store.level:
                inspector.backtrack(draw.randint(0, engine.store.level - 1))
            else:
                break
    assert_covered(checks > 200)


def test_the_largest_costs_and_a_total_without_bounds():
    model, large = Model(), 1 << 55
    x, y = (model.add_var(name, IntSet.span(1, 3)) for name in "xy")
    total = model.add_var("total", IntSet.span(-INT_MAX, INT_MAX))
    arguments = (x, y), 2, IntSet.span(1, 3), (1, 2, 0, 1, 0, 2), 1, IntSet.of([1]), (large, -large, 0, -large, 0, 5)
    model.constraints.append(Constraint("pyprop_cost_regular", (*arguments, total)))
    assert sorted(all_solutions(model)) == [(1, 1, 2 * large), (2, 1, -2 * large)]
