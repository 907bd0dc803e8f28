"""Small linear systems over wide or unbounded integers are decided with little work."""

from collections import Counter
from itertools import islice
from math import factorial

import pytest

from fzn_pyprop.model.builder import build_model
from fzn_pyprop.model.checker import violation
from fzn_pyprop.options import Options, Status
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.search.solver import Solver
from tests.support.drawing import assert_covered, seeds
from tests.support.parameters import EAGER_WORKERS
from tests.support.systems import System

MODES = [{}, {"free": True}, {"workers": 2, "parameters": Parameters(**EAGER_WORKERS)}]
LITTLE_WORK = 5_000_000


def system(rows, goal="satisfy", domain="int", more=""):
    """Each row has the weights of x, y and z, a relation and a bound."""
    text = "".join(f"var {domain}: {name} :: output_var;" for name in "xyz") + more
    text += "".join(f"constraint int_lin_{relation}({weights}, [x, y, z], {c});" for *weights, relation, c in rows)
    return build_model(f"{text} solve {goal};".encode())


def solve(model, most=None, **options):
    solver = Solver(model, Options(**options), model.variables)
    rows = list(islice(solver.solutions(), most))
    assert not any(violation(model, row) for row in rows)
    assert not solver.warnings()
    return solver, rows


DIAMOND = [(1, 1, 0, "le", 3), (1, -1, 0, "le", 3), (-1, 1, 0, "le", 3), (-1, -1, 0, "le", 3), (1, 2, -1, "eq", 0)]
NONE = {
    "equations whose rational solutions are never whole": [(1, 1, -2, "eq", 0), (1, -1, 4, "eq", 1)],
    "rows that add up to a contradiction": [(2, -3, 1, "le", 0), (-1, 5, -4, "le", 0), (-1, -2, 3, "le", -1)],
    "a strip": [(1001, -1000, 0, "eq", 0), (1, 0, -1000, "le", 999), (-1, 0, 1000, "le", -1)],
    "a prism over a triangle": [(-3, 1, 2, "le", -1), (1, -3, 2, "le", -1), (1, 1, -2, "le", 1), (1, -1, 0, "ne", 0)],
}


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("domain", ["int", f"{-(10**15)}..{10**15}"])
@pytest.mark.parametrize("name", NONE)
def test_a_system_without_integer_points_is_refuted(name, domain, mode):
    for goal in ("satisfy", "minimize x", ":: int_search([x, y, z], input_order, indomain_min, complete) satisfy"):
        solver, _ = solve(system(NONE[name], goal, domain), **mode)
        assert (solver.status, solver.statistics()["work"] < LITTLE_WORK) == (Status.UNSATISFIABLE, True)
    assert solve(system(NONE[name], goal, domain), enumerate_all=True, **mode)[0].status is Status.UNSATISFIABLE


@pytest.mark.parametrize("mode", MODES)
def test_a_polytope_that_no_single_row_bounds_is_listed_and_counted(mode):
    solver, rows = solve(system(DIAMOND), enumerate_all=True, **mode)
    assert (solver.status, len(rows), len(set(map(tuple, rows)))) == (Status.COMPLETE, 25, 25)
    counter = Solver(model := system(DIAMOND), Options(enumerate_all=True, **mode), model.variables)
    counter.count()
    assert (counter.status, counter.solution_count) == (Status.COMPLETE, 25)


def test_an_annotation_still_chooses_the_solutions_and_their_order():
    model = system(DIAMOND, ":: int_search([y, x], input_order, indomain_max, complete) satisfy")
    assert solve(model)[1] == [[0, 3, 6]]
    rows = solve(model, enumerate_all=True)[1]
    assert len(rows) == 25 and rows == sorted(rows, key=lambda row: (-row[1], -row[0]))


def test_bounds_from_several_rows_serve_a_model_that_is_not_linear():
    model = system(DIAMOND, "maximize p", more="var int: p; constraint int_times(x, z, p);")
    solver, _ = solve(model, parameters=Parameters(most_exact_constraints=0))
    assert (solver.status, solver.objective, solver.statistics()["work"] < LITTLE_WORK) == (Status.COMPLETE, 9, True)


def test_an_objective_that_only_several_rows_bound_is_proved_optimal():
    model = system([(2, -3, 0, "le", 10**15), (-5, 7, 0, "le", 4), (1, -2, -1, "eq", 0)], "maximize z")
    solver, _ = solve(model)
    assert (solver.status, solver.objective) == (Status.COMPLETE, 3 * 10**15 + 4)
    assert solver.statistics()["work"] < LITTLE_WORK


def test_a_listing_without_end_goes_on_past_what_is_remembered():
    parameters = Parameters(exact_head_start=200_000, most_rows_remembered=50)
    _, rows = solve(system([(6, 10, 15, "eq", 1)]), 400, enumerate_all=True, parameters=parameters)
    assert len(set(map(tuple, rows))) == 400


KNAPSACK = [(10007, 10009, 10037, "eq", 4_010_000)]
EAGER = {"work_before_exact_search": 0, "slow_listing_work": 0, "slice": 2000, "vsids_slice": 2000}


def knapsack_solutions():
    sums = [(x, y, 4_010_000 - 10007 * x - 10009 * y) for x in range(401) for y in range(401)]
    return [[x, y, rest // 10037] for x, y, rest in sums if rest >= 0 and rest % 10037 == 0]


def within_work(model, most_work, **options):
    solver = Solver(model, Options(enumerate_all=True, **options), model.output_variables())

    def watch():
        assert solver.statistics()["work"] < most_work

    solver.on_pause = watch
    return solver


@pytest.mark.parametrize("head_start", [0, 150_000])
@pytest.mark.parametrize("changes", [{}, {"exact_patience": 1000}, {"most_rows_remembered": 5}])
def test_the_exact_search_takes_over_a_listing_that_is_slow(head_start, changes):
    model, expected = system(KNAPSACK, domain="0..100000000"), knapsack_solutions()
    parameters = Parameters(exact_head_start=head_start, **EAGER, **changes)
    solver, rows = solve(model, enumerate_all=True, parameters=parameters)
    assert (solver.status, sorted(rows)) == (Status.COMPLETE, expected) and expected
    counter = within_work(model, 10**9, parameters=parameters)
    counter.count()
    assert (counter.status, counter.solution_count) == (Status.COMPLETE, len(expected))


def test_the_engines_take_a_listing_back_when_the_exact_search_stalls():
    """It is first to solve the equation. With `s` there are 12 different numbers below 12, which it cannot refute."""
    text = "var 0..1: s :: output_var;" + "".join(f"var 0..1000000: {name} :: output_var;" for name in "xyz")
    for k in range(1, 13):
        text += f"var 1..12: p{k}; constraint int_lin_le([1, 1], [p{k}, s], 12);"
        text += f"constraint int_lin_le([1, -12], [p{k}, s], {k}); constraint int_lin_le([-1, -12], [p{k}, s], {-k});"
    text += f"constraint fzn_all_different_int([{', '.join(f'p{k}' for k in range(1, 13))}]);"
    text += "constraint int_lin_eq([10000019, 10010028, 10023130], [x, y, z], 24025540700); solve satisfy;"
    solver = within_work(build_model(text.encode()), 300_000_000)
    assert (list(solver.solutions()), solver.status) == ([[0, 900, 700, 800]], Status.COMPLETE)


def test_a_wide_model_is_counted_by_its_classes_too():
    names = [f"p{n}" for n in range(12)]
    more = "".join(f"var 1..12: {name} :: output_var;" for name in names)
    more += f"constraint fzn_all_different_int([{', '.join(names)}]);"
    counter = within_work(system([(1, 1, 1, "eq", 299_999)], domain="0..100000", more=more), 100_000_000)
    counter.count()
    assert (counter.status, counter.solution_count) == (Status.COMPLETE, 3 * factorial(12))


def test_random_systems_have_the_answers_of_z3():
    statuses = Counter()
    for seed in seeds(70):
        case, is_listing = System(seed), seed % 3 == 0
        solver = case.solver(enumerate_all=is_listing, all_optimal=is_listing)
        rows = list(islice(solver.solutions(), 8 if is_listing else None))
        assert not any(violation(case.model, row) for row in rows) and not solver.warnings(), case.text
        assert len(set(map(tuple, rows))) == len(rows), case.text
        statuses[solver.status] += 1
        if solver.status is Status.UNSATISFIABLE:
            assert not case.has(), case.text
        elif solver.status is Status.UNBOUNDED:
            assert case.can_beat(10**60 if case.goal == "maximize" else -(10**60)) is not False, case.text
        elif solver.status is Status.UNFINISHED:
            assert len(rows) == (8 if is_listing else 1) and (is_listing or case.objective is None), case.text
        else:
            as_good = [] if case.objective is None else [case.objective == solver.objective]
            assert not (as_good and case.can_beat(solver.objective)), case.text
            assert not (is_listing and case.has(*as_good, *map(case.differs_from, rows))), case.text
    assert_covered(min(statuses[status] for status in Status) > 3)
