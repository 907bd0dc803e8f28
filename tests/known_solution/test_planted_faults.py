"""The check stops at each kind of wrong step, and names it."""

import struct
from unittest.mock import Mock

import pytest

from fzn_pyprop.errors import RunError, SolutionExcluded
from fzn_pyprop.known_solution import tracking
from fzn_pyprop.model.builder import build_model
from fzn_pyprop.model.problem import Constraint
from fzn_pyprop.options import Options
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.preprocess import simplify
from fzn_pyprop.preprocess.symmetry import static
from fzn_pyprop.propagators.all_different import post as all_different
from fzn_pyprop.propagators.posting import post
from fzn_pyprop.propagators.posting.table_of_kinds import PLAIN
from fzn_pyprop.search.caching.projections import Row
from fzn_pyprop.search.cdcl.model_atoms import ModelAtoms
from fzn_pyprop.search.instance import Instance
from fzn_pyprop.search.parallel.exchange import Exchange
from fzn_pyprop.search.parallel.portfolio import PortfolioWorker
from fzn_pyprop.search.solver import Solver
from tests.support.parameters import EAGER_CACHING, EAGER_WORKERS, SHORT_SLICES
from tests.support.processes import posix_only

MODEL = """var 1..4: x :: output_var; var 1..4: y :: output_var; var 1..4: z :: output_var; var 0..40: cost;
constraint fzn_all_different_int([x, y, z]);
constraint int_lin_eq([1, 1, 1, -1], [x, y, z, cost], 0);
solve :: int_search([x, y, z], input_order, indomain_min, complete) {};"""
BEST = [2, 3, 4, 9]


def solve(goal="maximize cost", known=BEST, **options):
    model = build_model(MODEL.format(goal).encode())
    solver = Solver(model, Options(known_solution=known, **options), model.output_variables())
    return list(solver.solutions())


@pytest.fixture
def sabotage(monkeypatch):
    """`sabotage(act)` calls `act(instance, x, y, z)` when an engine is first run, so after posting was checked."""

    def sabotage(act):
        run, done = Instance.run, []

        def run_sabotaged(instance, *arguments, **more):
            if instance.check and not done:
                done.append(act(instance, *instance.model.variables[:3]))
            return run(instance, *arguments, **more)

        monkeypatch.setattr(Instance, "run", run_sabotaged)

    return sabotage


def test_without_a_fault_nothing_is_refused():
    assert sum(solve()[-1]) == 9


def test_a_wrong_explanation_is_caught_on_a_branch_that_the_solution_is_not_on(sabotage):
    def post_too_much(instance, x, y, z):
        post.post_constraint(instance.context, Constraint("int_lin_ne", ((1, -1), (y, z), -1)))

    sabotage(post_too_much)
    with pytest.raises(SolutionExcluded, match=r"explanation \[y = 3\] -> \[z != 4\] from the propagator NotEqual"):
        solve(preprocess=False, learning="on")


def test_plain_search_is_caught_on_the_way_to_the_solution(sabotage):
    sabotage(
        lambda instance, x, y, z: post.post_constraint(
            instance.context, Constraint("int_lin_ne", ((1, -1), (y, z), -1))
        )
    )
    with pytest.raises(SolutionExcluded, match=r"propagator NotEqual .*under decisions that the solution satisfies"):
        solve("satisfy", enumerate_all=True, preprocess=False, learning="off")


def test_a_wrong_propagation_at_the_root(sabotage):
    sabotage(lambda instance, x, y, z: post.post_constraint(instance.context, Constraint("int_lt", (z, x))))
    with pytest.raises(SolutionExcluded, match=r"inference \[z <= 3\] from the propagator Arc .*at the root"):
        solve(preprocess=False)


def test_a_wrong_clause(sabotage):
    sabotage(
        lambda instance, x, y, z: instance.context.clause(
            [instance.context.at_least(x, 3), instance.context.at_most(y, 2)]
        )
    )
    with pytest.raises(SolutionExcluded, match=r"the posted clause \[x >= 3\] \\/ \[y <= 2\]"):
        solve(preprocess=False)


def test_a_wrong_imported_clause(sabotage):
    def import_clause(instance, x, y, z):
        exchange = Exchange(instance.loop, ModelAtoms(instance.context, [x.index, y.index]))
        exchange.receive(struct.pack("qii" * 3, 2, 2, -1, 3, 2 * x.index + 2, 0, 4, 2 * y.index + 2, 0))
        exchange.adopt(instance.loop)

    sabotage(import_clause)
    with pytest.raises(SolutionExcluded, match=r"the imported clause \[x >= 3\] \\/ \[y >= 4\]"):
        solve(preprocess=False)


def test_a_wrong_posting_names_the_constraint(monkeypatch):
    def post_descending(context, constraint):
        post.post_constraint(context, Constraint("int_lt", constraint.args[0][1::-1]))

    monkeypatch.setattr(all_different, "post_descending", post_descending, raising=False)
    monkeypatch.setitem(PLAIN, "fzn_all_different_int", "all_different.post.post_descending")
    with pytest.raises(SolutionExcluded, match=r"propagator Arc.*first with fzn_all_different_int.* of line 2"):
        solve(preprocess=False)


def adding(kind, arguments):
    """A pass that adds one constraint on x, y and z."""

    def wrong_pass(model, *_):
        model = model.copy()
        model.constraints.append(Constraint(kind, arguments(*model.variables[:3])))
        return model

    return wrong_pass


def test_a_rewrite_that_loses_the_optimum(monkeypatch):
    monkeypatch.setattr(simplify, "simplify", adding("int_lin_le", lambda *xs: ((1, 1, 1), xs, 8)))
    with pytest.raises(
        SolutionExcluded, match=r"pass simplification, .* no solution with an objective as good: int_lin"
    ):
        solve()


def test_a_rewrite_may_choose_among_optima_but_not_in_an_enumeration(monkeypatch):
    monkeypatch.setattr(simplify, "simplify", adding("int_lt", lambda x, y, z: (y, x)))
    assert sum(solve()[-1]) == 9
    with pytest.raises(SolutionExcluded, match=r"pass simplification, which leaves no solution with these outputs"):
        solve("satisfy", enumerate_all=True)


def test_symmetry_breaking_that_loses_every_optimum(monkeypatch):
    monkeypatch.setattr(static, "break_statically", adding("int_lin_le", lambda *xs: ((1, 1, 1), xs, 8)))
    with pytest.raises(SolutionExcluded, match=r"pass symmetry breaking"):
        solve(symmetry="static")


def test_after_symmetry_breaking_the_check_goes_on_with_a_survivor(sabotage):
    """Breaking keeps x < y < z, and so not the given solution."""
    sabotage(
        lambda instance, x, y, z: instance.context.clause(
            [instance.context.at_most(x, 1), instance.context.at_most(y, 2)]
        )
    )
    with pytest.raises(SolutionExcluded, match=r"the posted clause \[x <= 1\] \\/ \[y <= 2\]"):
        solve(known=[4, 3, 2, 9], symmetry="static")


def test_a_search_that_ends_too_soon(sabotage):
    sabotage(lambda instance, *_: setattr(instance.loop, "exhausted", True))
    with pytest.raises(SolutionExcluded, match="the end of the search, which found no solution"):
        solve()


@posix_only
def test_a_fault_in_a_worker_reaches_the_caller(monkeypatch):
    def receive_more(worker, request, call=PortfolioWorker.__call__):
        return call(worker, request._replace(nogoods=[struct.pack("qii" * 2, 1, 1, -1, 3, 2, 0)]))

    monkeypatch.setattr(PortfolioWorker, "__call__", receive_more)
    with pytest.raises(SolutionExcluded, match=r"the imported clause \[x >= 3\]"):
        solve(preprocess=False, free=True, workers=2, parameters=Parameters(**EAGER_WORKERS))


@pytest.mark.parametrize(
    ("known", "message"),
    [([2, 2, 4, 8], "is none: line 2"), ({0: 1, 1: 1}, "cannot be completed"), ({7: 1}, "that the model lacks")],
)
def test_what_is_no_solution_is_refused(known, message):
    with pytest.raises(RunError, match=message):
        solve(known=known)


def solve_with_cache():
    names = [f"x{n}" for n in range(8)]
    model = build_model(
        f"""{"".join(f"var 0..1: {name} :: output_var;" for name in names)}
        array [1..8] of var int: x = [{",".join(names)}];
        constraint int_lin_eq([2, 4, 4, 8, 14, 22, 34, 36], x, 66);
        solve :: int_search(x, input_order, indomain_min, complete) satisfy;""".encode()
    )
    parameters = Parameters(**SHORT_SLICES | EAGER_CACHING)
    options = Options(known_solution=[1, 1, 1, 0, 0, 1, 1, 0], symmetry="off", parameters=parameters)
    solver = Solver(model, options, model.variables)
    assert list(solver.solutions())
    return solver


def test_a_key_that_forgets_too_much(monkeypatch):
    assert not solve_with_cache().warnings()
    monkeypatch.setattr(Row, "advance", lambda *_: [])
    with pytest.raises(SolutionExcluded, match="propagator Caching"):
        solve_with_cache()


def test_no_cache_if_the_first_solution_is_too_hard_to_find(monkeypatch):
    monkeypatch.setattr(Row, "advance", lambda *_: [])
    monkeypatch.setattr(tracking.KnownSolution, "_run", Mock(side_effect=tracking._Undecided))
    assert "the checked search has no cache" in solve_with_cache().warnings()[0]
