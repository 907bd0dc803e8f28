"""Cores, neighbourhoods, probing, strides and trials, made to start at once on problems that take some search."""

import random
from collections import Counter
from itertools import combinations, product

import pytest

from fzn_pyprop.model.checker import violation
from fzn_pyprop.model.intset import BOOLEAN, IntSet
from fzn_pyprop.model.problem import Branching, Constraint, Model, Restart
from fzn_pyprop.search import free, trial
from fzn_pyprop.search.contest import Contest
from fzn_pyprop.search.cores import Cores
from fzn_pyprop.search.cost_terms import cost_terms
from fzn_pyprop.search.options import Mix, Options, Status
from fzn_pyprop.search.solver import Solver
from fzn_pyprop.search.workshop import Workshop
from tests.support.drawing import assert_covered, brute_force, print_variables, seeds
from tests.support.models import add_objective, random_model


@pytest.fixture
def eager(monkeypatch):
    """Returns a count of the solutions that each kind of turn found, and of the cores."""
    seen = Counter()
    monkeypatch.setattr(free, "_RESTARTS", Restart("luby", 1))
    monkeypatch.setattr(free, "_FIRST_BURST", -(10**6))
    monkeypatch.setattr(trial, "FIRST_SAMPLE", 1)
    monkeypatch.setattr(trial, "WINS_NEEDED", 1)
    monkeypatch.setattr(trial, "WINNING_SHARE", 50)

    def count_calls(owner, name):
        method = getattr(owner, name)

        def counted(*args):
            seen[name] += 1
            result = method(*args)
            seen[f"{name} found"] += bool(result)
            return result

        monkeypatch.setattr(owner, name, counted)

    count_calls(Cores, "_replace")
    for kind in ("lns", "plain", "probing"):
        count_calls(free.FreeSearch, f"_{kind}_turn")
    return seen


def soft_colouring(seed, size=8):
    """The model, and its optimum by brute force."""
    draw, model = random.Random(seed), Model()
    colours = [model.add_var(f"c{n}", IntSet.span(0, 2)) for n in range(size)]
    edges = [(a, b, draw.randint(1, 9)) for a, b in combinations(range(size), 2) if draw.random() < 0.8]
    prices = [draw.randint(-2, 2) for _ in colours]
    clashes = [model.add_var(f"clash{n}", BOOLEAN, True, True) for n in range(len(edges))]
    for (a, b, _), clash in zip(edges, clashes, strict=True):
        model.constraints.append(Constraint("int_eq", (colours[a], colours[b]), clash))
    sign = draw.choice([1, -1])
    model.objective, model.maximize = model.add_var("objective", IntSet.span(-999, 999)), sign < 0
    weights = (*(weight for _, _, weight in edges), *prices, -sign)
    model.constraints.append(Constraint("int_lin_eq", (weights, (*clashes, *colours, model.objective), 0)))
    model.plan.branchings = [Branching(tuple(colours), "input_order", "indomain_min")]
    print_variables(model, colours)
    return model, sign * min(
        sum(weight for a, b, weight in edges if row[a] == row[b]) + sum(map(int.__mul__, prices, row))
        for row in product(range(3), repeat=size)
    )


def optimise(model, **options):
    solver = Solver(model, Options(**options), model.variables)
    bounds = []
    for row in solver.solutions():
        assert violation(model, row) is None
        bounds.append(solver.objective_bound)
    return solver, bounds


def test_free_search_proves_the_optimum_with_every_kind_of_turn(eager):
    for seed in seeds(30):
        model, optimum = soft_colouring(seed)
        solver, bounds = optimise(model, free=True, seed=seed)
        assert (solver.objective, solver.objective_bound, solver.status) == (optimum, optimum, Status.COMPLETE)
        assert all(bound >= optimum if model.maximize else bound <= optimum for bound in bounds)
    assert all(eager[name] for name in ("_replace", "_lns_turn found", "_probing_turn")), eager


@pytest.mark.parametrize("learning", ["auto", "on", "off"])
def test_every_kind_of_turn_on_random_models(eager, learning):
    for seed in seeds(60):
        draw = random_model(seed, ints=9, bools=7, width=6, constraints=18)
        add_objective(draw)
        expected = optimise(draw.model, learning="off", preprocess=False)[0].objective
        for is_free in (False, True):
            assert optimise(draw.model, free=is_free, learning=learning)[0].objective == expected


@pytest.mark.parametrize("is_free", [False, True])
def test_switching_learning_off_loses_nothing(eager, is_free):
    switched = 0
    for seed in seeds(10):
        model, optimum = soft_colouring(seed)
        solver = optimise(model, free=is_free, preprocess=False)[0]
        assert solver.objective == optimum
        switched += eager["_plain_turn"] if is_free else not solver._workshop.jobs[0].store.learning
        every = {
            learning: sorted(Solver(model, options, model.output_variables()).solutions())
            for learning in ("auto", "off")
            for options in [Options(all_optimal=True, free=is_free, learning=learning)]
        }
        assert every["auto"] == every["off"]
    assert_covered(switched)


@pytest.mark.parametrize("mix", [Mix(annotations=0, neighbourhoods=0), Mix(activity=0.2, cores=0)])
def test_a_new_mix_keeps_the_turns_that_it_has_a_share_for_and_no_others(eager, monkeypatch, mix):
    monkeypatch.setattr(trial, "WINS_NEEDED", 0)
    later = Counter()
    for seed in seeds(4):
        model, optimum = soft_colouring(seed, 9)
        options = Options(free=True, symmetry="off", dominance="off", preprocess=False)
        contest = Contest(Workshop(model, options, [], None))
        steps = contest.steps()
        eager.clear()
        for job in steps:
            if not job and eager["_plain_turn"] and eager["_lns_turn"]:
                break
        options.mix = mix
        contest.recast()
        eager.clear()
        list(steps)
        later += eager
        assert contest.best == (-optimum if model.maximize else optimum)
    for turn, weight in (("_plain_turn", mix.annotations), ("_lns_turn", mix.neighbourhoods)):
        assert weight or not later[turn]
        assert_covered(later[turn] or not weight)


@pytest.mark.parametrize("learning", ["on", "off"])
@pytest.mark.parametrize("percentage", [0, 70, 100])
def test_relax_and_reconstruct_still_proves_the_optimum(learning, percentage):
    for seed in seeds(3):
        model, optimum = soft_colouring(seed, 7)
        model.plan.relax = (model.plan.branchings[0].variables, percentage)
        solver = optimise(model, learning=learning)[0]
        assert (solver.objective, solver.status) == (optimum, Status.COMPLETE)


def creeping(limit):
    model = Model()
    x = model.add_var("x", IntSet.span(0, limit))
    model.objective, model.maximize = x, True
    model.plan.branchings = [Branching((x,), "input_order", "indomain_min")]
    return model


@pytest.mark.parametrize("learning", ["on", "off"])
def test_the_objective_does_not_creep(learning):
    solver = optimise(creeping(10**12), learning=learning)[0]
    assert solver.objective == 10**12
    assert solver.solution_count < 200


def test_without_preprocessing_every_improving_solution_of_the_annotation_comes():
    assert optimise(creeping(50), preprocess=False)[0].solution_count == 51


def test_a_gap_stops_the_search_without_claiming_optimality():
    solver = optimise(creeping(10**6), gap=0.25)[0]
    assert solver.status is Status.UNFINISHED
    assert 800_000 <= solver.objective < solver.objective_bound == 10**6


def test_the_cost_equals_its_terms_in_every_solution():
    for seed in seeds(40):
        draw = random_model(seed, ints=3, bools=2, constraints=3, kinds=["int_lin_eq"])
        model = draw.model
        model.objective, model.maximize = draw.choice(draw.pool), draw.random() < 0.5
        weights, constant = cost_terms(model)
        for row in brute_force(model):
            cost = row[model.objective.index] * (-1 if model.maximize else 1)
            assert cost == constant + sum(weight * row[var.index] for var, weight in weights.items())
