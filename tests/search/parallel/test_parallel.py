"""Portfolios and split listings against one core and brute force, with slices so short that every seam is met."""

import os
import signal
from functools import partial

import psutil
import pytest

from fzn_pyprop.errors import RunError
from fzn_pyprop.model.checker import violation
from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.problem import Branching, Constraint, Model
from fzn_pyprop.options import Options, Status
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.preprocess.variant import Variant
from fzn_pyprop.search.cdcl.model_atoms import ModelAtoms
from fzn_pyprop.search.instance import Instance
from fzn_pyprop.search.parallel import portfolio, splitting
from fzn_pyprop.search.parallel.exchange import Exchange
from fzn_pyprop.search.shared import Shared
from fzn_pyprop.search.solver import Solver
from fzn_pyprop.system import processes, spawning
from tests.support.drawing import assert_covered, brute_force, describe, print_variables, seeds
from tests.support.models import add_objective, random_model
from tests.support.parameters import EAGER_WORKERS, SHORT_SLICES
from tests.support.processes import IS_WINDOWS, each_start_method, posix_only

SHORT = Parameters(**SHORT_SLICES, **EAGER_WORKERS)


@pytest.fixture
def share_of_cases(start_method, monkeypatch):
    """An interpreter is slow to start. Where it can, a copy of this one takes its place, and gets the same messages."""
    if IS_WINDOWS:
        return 0.1
    monkeypatch.setattr(spawning, "spawn", lambda function, ends: processes.fork(partial(function, *ends)))
    return 1


def drawn_options(draw):
    return {
        "parameters": SHORT,
        "workers": draw.choice([2, 2, 3, 6]),
        "free": draw.random() < 0.5,
        "learning": draw.choice(["auto", "on", "off"]),
        "symmetry": draw.choice(["auto", "off", "static", "sbds"]),
    }


@each_start_method
def test_a_split_listing_has_each_assignment_of_the_outputs_once(start_method, share_of_cases):
    split = 0
    for seed in seeds(int(80 * share_of_cases)):
        draw = random_model(seed, ints=4, bools=3, constraints=3)
        model, options = draw.model, drawn_options(draw) | {"workers": 2}
        if start_method == "spawn" and seed % 2:  # They take over in the middle.
            options["parameters"] = Parameters(
                **SHORT_SLICES, **EAGER_WORKERS | {"work_before_workers": 40 * (seed % 8)}
            )
        shown = model.output_variables()
        expected = sorted({tuple(row[var.index] for var in shown) for row in brute_force(model)})
        search = Solver(model, Options(enumerate_all=True, **options), shown)
        assert sorted(map(tuple, search.solutions())) == expected, (options, describe(model))
        assert search.status is (Status.COMPLETE if expected else Status.UNSATISFIABLE)
        split += search.statistics()["workers"] > 1
    assert_covered(split > 30 * share_of_cases)


@each_start_method
def test_a_portfolio_finds_the_optimum_and_each_solution_improves(share_of_cases):
    for seed in seeds(int(40 * share_of_cases)):
        draw = random_model(seed, ints=8, bools=5, width=6, constraints=14)
        add_objective(draw)
        model, options = draw.model, drawn_options(draw)
        alone = Solver(model, Options(preprocess=False), [])
        list(alone.solutions())
        search = Solver(model, Options(**options), model.variables)
        rows = list(search.solutions())
        values = [row[model.objective.index] for row in rows]
        assert not any(violation(model, row) for row in rows), (options, describe(model))
        assert values == sorted(set(values), reverse=not model.maximize)
        assert (search.status, search.objective) == (alone.status, alone.objective), (options, describe(model))


def test_root_bounds_reach_another_copy_once_and_cut_off_no_better_solution():
    narrowed = 0
    for seed in seeds(60):
        draw = random_model(seed, ints=4, bools=3, constraints=3)
        model = draw.model
        rows, objective = brute_force(model), add_objective(draw)
        cost_of = {(*row, objective(row)): objective(row) * (-1 if model.maximize else 1) for row in rows}
        sender, receiver = (Instance(Variant(model), Shared(model, Options())) for _ in range(2))
        if not (cost_of and sender.loop.settle() and receiver.loop.settle()):
            continue
        outbox, inbox = (
            Exchange(each.loop, ModelAtoms(each.context, range(len(model.variables)))) for each in (sender, receiver)
        )
        limit = min(cost_of.values()) + 1
        sender.loop.demand_below(sender.cost, limit)
        assert sender.loop.settle()
        inbox.receive(outbox.exports(sender.store))
        narrowed += inbox.adopt(receiver.loop) > 0
        assert receiver.loop.settle()
        assert not outbox.exports(sender.store)
        for var in model.variables:
            for sign in (1, -1):
                told, heard = (
                    instance.loop.root_lb(instance.context.view(instance.context.affine(var, sign, 0)))
                    for instance in (sender, receiver)
                )
                assert told <= heard <= min(sign * row[var.index] for row, cost in cost_of.items() if cost < limit)
    assert_covered(narrowed > 15)


def golomb(marks, length, annotate=True):
    model = Model()
    xs = [model.add_var(f"x{n}", IntSet.span(0, length if n else 0)) for n in range(marks)]
    gaps = []
    for later, x in enumerate(xs):
        for y in xs[:later]:
            gaps.append(model.add_var(f"{x}-{y}", IntSet.span(1, length), False, True))
            model.constraints.append(Constraint("int_plus", (y, gaps[-1], x)))
    model.constraints.append(Constraint("fzn_all_different_int", (tuple(gaps),)))
    model.plan.branchings = [Branching(tuple(xs), "input_order", "indomain_min")] * annotate
    print_variables(model, xs)
    return model


@posix_only
@pytest.mark.parametrize("free", [False, True])
def test_workers_share_nogoods_and_stay_right(free):
    parameters = Parameters(work_before_workers=-1, slice=5000, vsids_slice=5000, slice_of_a_process=20_000)
    model = golomb(8, 50)
    model.objective = model.variables[7]
    search = Solver(model, Options(parameters=parameters, workers=3, free=free, symmetry="off"), model.variables)
    assert not any(violation(model, row) for row in search.solutions())
    assert (search.objective, search.objective_bound, search.status) == (34, 34, Status.COMPLETE)
    assert search.statistics()["sharedNogoods"] > 0


@pytest.mark.parametrize("optimising", [False, True])
def test_a_fresh_worker_that_is_killed_is_replaced(monkeypatch, optimising):
    monkeypatch.setenv("PYPROP_NO_FORK", "1")
    model = golomb(7, 40) if optimising else golomb(5, 14)
    model.objective = model.variables[6] if optimising else None
    shown, options = model.output_variables(), {"enumerate_all": not optimising, "symmetry": "off"}
    alone = Solver(model, Options(**options), shown)
    expected, before = sorted(alone.solutions()), set(psutil.Process().children())
    search = Solver(model, Options(workers=2, parameters=SHORT, **options), shown)
    solutions = search.solutions()
    first = next(solutions)
    for worker in set(psutil.Process().children()) - before:
        worker.kill()
    found = sorted([first, *solutions])
    assert (search.status, search.objective) == (Status.COMPLETE, alone.objective)
    assert optimising or found == expected
    assert "a new one did its work again" in search.warnings()[0]


def die_at(monkeypatch, worker_type, call, marker):
    """Workers die in place of replying to their nth request: only one of them if there is a `marker` file to make."""
    serve, calls = worker_type.__call__, []

    def serve_or_die(self, request):
        reply = serve(self, request)
        calls.append(request)
        if len(calls) == call and not (marker and marker.exists()):
            if marker:
                marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return reply

    monkeypatch.setattr(worker_type, "__call__", serve_or_die)


@posix_only
@pytest.mark.parametrize("annotate", [False, True])
def test_a_dead_workers_subproblem_is_done_again(monkeypatch, tmp_path, annotate):
    model = golomb(5, 14, annotate)
    expected = sorted(Solver(model, Options(enumerate_all=True), model.output_variables()).solutions())
    die_at(monkeypatch, splitting.EnumerationWorker, 4, tmp_path / "died")
    search = Solver(
        model, Options(enumerate_all=True, workers=2, parameters=SHORT, symmetry="off"), model.output_variables()
    )
    assert sorted(search.solutions()) == expected
    assert "ended with signal 9" in search.warnings()[0]


@posix_only
def test_a_dead_worker_of_a_portfolio_is_replaced(monkeypatch, tmp_path):
    model = golomb(7, 40)
    model.objective = model.variables[6]
    die_at(monkeypatch, portfolio.PortfolioWorker, 2, tmp_path / "died")
    search = Solver(model, Options(workers=2, parameters=SHORT), [])
    list(search.solutions())
    assert (search.objective, search.status) == (25, Status.COMPLETE)
    assert "ended with signal 9" in search.warnings()[0]


@posix_only
def test_no_status_is_claimed_when_workers_keep_dying(monkeypatch):
    die_at(monkeypatch, splitting.EnumerationWorker, 1, None)
    model = golomb(5, 14)
    search = Solver(model, Options(enumerate_all=True, workers=2, parameters=SHORT), model.output_variables())
    with pytest.raises(RunError, match="the search is given up"):
        list(search.solutions())
    assert search.status is Status.UNFINISHED
