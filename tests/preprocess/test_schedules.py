"""The passes that read schedules keep every solution."""

from itertools import permutations

from fzn_pyprop.model.intset import BOOLEAN, IntSet
from fzn_pyprop.model.problem import Constraint, Model
from fzn_pyprop.preprocess.alternatives import with_shared_starts
from fzn_pyprop.preprocess.spans import with_least_spans
from tests.support.drawing import Draw, assert_covered, brute_force, describe, seeds


def demand_of(draw, occurs):
    """A term that is positive only if `occurs`, in one of the ways that flattening gives; or one that only looks so."""
    model = draw.model
    demand, other = model.add_var("r", BOOLEAN), draw.choice([1, model.variables[0]])
    links = [
        Constraint("bool2int", (occurs, demand)),
        Constraint("int_times", (occurs, other, demand)),
        Constraint("int_lin_eq", ((1, -1), (occurs, demand), 0)),
        Constraint("array_bool_and", ((occurs, other),), demand, True),
        Constraint("bool_clause", ((occurs,), (demand,))),
        Constraint("bool_clause", ((demand,), (occurs,))),
        Constraint("int_lin_eq", ((1, 1), (occurs, demand), 1)),
        Constraint("bool2int", (occurs, demand), model.variables[0], True),
    ]
    model.constraints.append(draw.choice(links))
    return demand


def test_options_take_the_start_of_their_task():
    shared = 0
    for seed in seeds(60):
        draw = Draw(seed)
        model = draw.model
        model.add_var("b", BOOLEAN, True)
        start = model.add_var("s", IntSet.span(0, 2))
        for _ in range(2):
            own, occurs = model.add_var("o", IntSet.span(0, 2)), model.add_var("p", BOOLEAN, True)
            model.constraints.append(Constraint("int_eq", tuple(draw.sample([start, own], 2)), occurs, seed % 3 > 0))
            tasks = (own, draw.randint(0, 2)), (draw.randint(1, 2), 1), (demand_of(draw, occurs), 1)
            kind, capacity = draw.choice([("pyprop_disjunctive_strict_opt", ()), ("fzn_cumulative", (1,))])
            model.constraints.append(Constraint(kind, tasks + capacity))
        result = with_shared_starts(model)
        assert brute_force(result) == brute_force(model), describe(model)
        shared += result.constraints[-1].args[0][0] is start
    assert_covered(shared, "no start was replaced")


def spanned(model, starts, gaps, span):
    for later, earlier in gaps:
        row = (1, -1, -1), (starts[later], starts[earlier], span), -gaps[later, earlier]
        model.constraints.append(Constraint("int_lin_le", row))


def test_a_least_span_loses_no_solution():
    bounded = 0
    for seed in seeds(60):
        draw = Draw(seed)
        model = draw.model
        starts = tuple(model.add_var("s", IntSet.span(0, 3)) for _ in range(4))
        lengths = tuple(draw.choice([0, 1, 1, 1, 2]) for _ in starts)
        pairs = [pair for pair in permutations(range(4), 2) if draw.random() < 0.95]
        gaps = {pair: lengths[pair[0]] - (draw.random() < 0.2) for pair in pairs}
        spanned(model, starts, gaps, model.add_var("span", IntSet.span(0, 5)))
        xs, widths = (tuple(draw.randint(0, most) for _ in starts) for most in (1, 3))
        machines = [
            ("fzn_disjunctive", (starts, lengths)),
            ("pyprop_disjunctive_strict_opt", (starts, lengths, (1, 1, 1, 0))),
            ("fzn_diffn", (xs, starts, widths, lengths)),
            ("fzn_diffn_nonstrict", (starts, xs, lengths, widths)),
        ]
        model.constraints.append(Constraint(*draw.choice(machines)))
        result = with_least_spans(model)
        assert brute_force(result) == brute_force(model), describe(model)
        bounded += len(result.constraints) > len(model.constraints)
    assert_covered(bounded, "no span got a bound")


def test_the_least_span_is_the_total_length():
    model, lengths = Model(), (2, 3, 4, 9)
    starts = tuple(model.add_var("s", IntSet.span(0, 50)) for _ in lengths)
    span = model.add_var("span", IntSet.span(0, 50))
    spanned(model, starts, {pair: lengths[pair[0]] for pair in permutations(range(3), 2)}, span)
    model.constraints.append(Constraint("fzn_disjunctive", (starts, lengths)))
    assert with_least_spans(model).constraints[-1].args == (9, span)
