"""The scheduler, the shared pool, and what a subsolver from outside can do with them."""

import weakref

import pytest

from fzn_pyprop.model.checker import violation
from fzn_pyprop.model.problem import Model
from fzn_pyprop.options import Options, Status
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.preprocess.deferred.symmetry import SymmetryDetection
from fzn_pyprop.preprocess.variant import Variant
from fzn_pyprop.search.instance import Instance
from fzn_pyprop.search.lns.subsolver import Lns
from fzn_pyprop.search.portfolio import Portfolio
from fzn_pyprop.search.scheduler import Scheduler
from fzn_pyprop.search.share import Share
from fzn_pyprop.search.shared import Shared
from fzn_pyprop.search.solver import Solver
from fzn_pyprop.search.subsolver import Subsolver
from tests.support.colouring import soft_colouring
from tests.support.parameters import EAGER_SUBSOLVERS, EAGER_SYMMETRY, EAGER_WORKERS


def coloured(model, colours):
    """The solution of a soft colouring that has these colours."""
    *clashes, total = model.constraints
    values = colours + [int(colours[rule.args[0].index] == colours[rule.args[1].index]) for rule in clashes]
    *weights, sign = total.args[0]
    return [*values, -sign * sum(map(int.__mul__, weights, values[len(colours) :] + colours))]


class Stripes(Subsolver):
    def run(self):
        self.shared.offer(coloured(self.shared.model, [2, 2, 2, 2, 2, 2, 1, 1]))
        self.is_done = True
        return 100


@pytest.mark.parametrize("options", [{}, {"free": True}, {"workers": 2, "parameters": Parameters(**EAGER_WORKERS)}])
def test_the_others_improve_on_a_toy_subsolvers_solution_and_prove_the_optimum(options):
    model, optimum = soft_colouring(1)
    solver = Solver(model, Options(subsolvers=[Stripes], **options), model.variables)
    first, *later = solver.solutions()
    assert first[:8] == [2, 2, 2, 2, 2, 2, 1, 1] or "workers" in options
    assert later or "workers" in options
    assert not any(violation(model, row) for row in (first, *later))
    assert (solver.objective, solver.status) == (optimum, Status.COMPLETE)


def test_the_pool_refuses_what_is_no_solution_or_no_better():
    model, _ = soft_colouring(1)
    shared, values = Shared(model, Options()), coloured(model, [0, 1, 2, 0, 1, 2, 0, 1])
    assert not shared.offer([*values[:-1], values[-1] + 1])
    assert shared.offer(values)
    assert not shared.offer(values)
    assert shared.best.values == values


def test_an_engine_that_starts_late_has_the_incumbent_at_once():
    model, _ = soft_colouring(2)
    shared, values = Shared(model, Options(free=True)), coloured(model, [2, 2, 0, 0, 1, 1, 2, 2])
    shared.offer(values)
    instance = Instance(Variant(model), shared)
    instance.catch_up()
    views = instance.context.views_of(model.variables[:8])
    assert [instance.state.phase.value_of(view) for view in views] == values[:8]
    assert instance.context.ub(instance.cost_term) < shared.cutoff


class Steady(Subsolver):
    def __init__(self, shared, share, length, gain=0):
        super().__init__(shared)
        self.share, self._length, self._gain = share, length, gain

    def run(self):
        self.shared.cutoff -= self._gain
        return self._length


def spent_by(*descriptions):
    shared = Shared(Model(), Options(parameters=Parameters(work_of_a_slice=0)))
    shared.cutoff = 0
    scheduler, subsolvers = Scheduler(shared), [Steady(shared, *each) for each in descriptions]
    scheduler.add(subsolvers)
    while scheduler.work < 100_000:
        scheduler.step()
    return [each.spent / scheduler.work for each in subsolvers]


def test_work_follows_the_shares_whatever_the_length_of_the_slices():
    assert spent_by((Share(1), 1000), (Share(3), 10)) == pytest.approx([0.25, 0.75], abs=0.02)


def test_a_share_follows_results_within_its_limits():
    parts = spent_by((Share(1, 0.5, 4.5), 100, 1), (Share(1, 0.5, 4.5), 100, 0))
    assert parts == pytest.approx([0.9, 0.1], abs=0.02)


EAGER = Parameters(**EAGER_SUBSOLVERS, **EAGER_SYMMETRY)


def test_an_engine_that_is_done_is_freed_and_its_figures_stay():
    model, _ = soft_colouring(3, 9)
    shared = Shared(model, Options(free=True, symmetry="off", parameters=EAGER))
    portfolio = Portfolio(shared)
    while not isinstance(last := portfolio.scheduler.step(), Lns):
        portfolio.review()
    engine, before = weakref.ref(last.instance), shared.statistics.figures()
    del last
    portfolio.take_role({"lns": 0})
    assert engine() is None
    assert shared.statistics.figures()["nodes"] == before["nodes"]


def test_the_search_goes_on_when_a_pass_runs_out_of_memory(monkeypatch):
    calls = []

    def run_out(self, work):
        calls.append(work)
        raise MemoryError

    monkeypatch.setattr(SymmetryDetection, "run", run_out)
    model, optimum = soft_colouring(3, 9)
    solver = Solver(model, Options(free=True, parameters=EAGER), [])
    solver.count()
    assert (solver.objective, solver.status, len(calls)) == (optimum, Status.COMPLETE, 1)
    assert "symmetry detection ran out of memory" in solver.warnings()[0]


def test_with_a_known_objective_only_better_solutions_come():
    model, optimum = soft_colouring(4)
    for slack in (0, 1):
        solver = Solver(model, Options(essential_only=True), [], optimum + (-slack if model.maximize else slack))
        assert (len(list(solver.solutions())), solver.objective, solver.status) == (slack, optimum, Status.COMPLETE)
