"""The forms that large resources and packings get, which move a start only when the search is about to decide it."""

import pytest

from fzn_pyprop.kernel.engine import Engine
from fzn_pyprop.kernel.inspector import Inspector
from fzn_pyprop.model.checker import satisfies
from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.problem import Constraint, Var
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.propagators.posting.post import post_model
from fzn_pyprop.search.branching.integers import IntBrancher
from fzn_pyprop.search.branching.state import BranchingState
from fzn_pyprop.search.cdcl.loop import FOUND, SearchLoop
from fzn_pyprop.search.cdcl.restarts import UNLIMITED
from tests.propagators.scheduling.test_scheduling import DIFFNS, DISJUNCTIVES, busy_machine, crowded_resource, sizes
from tests.support.drawing import Draw, assert_covered, assignment_count, describe, seeds
from tests.support.harness import Solutions, all_solutions, check_kind, check_model
from tests.support.parameters import LARGE_SCHEDULES

LARGE = Parameters(**LARGE_SCHEDULES)
KINDS = ["fzn_cumulative", *DISJUNCTIVES, *DIFFNS]


def arguments(draw, kind):
    if kind in DIFFNS:
        return draw.ints(3, -2, 2, 4), draw.ints(3, 0, 2, 3), sizes(draw, 3, 3), sizes(draw, 3, 2)
    return crowded_resource(draw) if kind == "fzn_cumulative" else busy_machine(draw, kind)


def search_loop(model, parameters):
    engine = Engine(True)
    context = post_model(model, engine, parameters)
    loop = SearchLoop(engine, BranchingState(0))
    loop.ask_for(context.cache.deferred_bounds)
    return loop, context


@pytest.mark.parametrize("kind", KINDS)
def test_solutions(kind):
    check_kind(kind, lambda draw: arguments(draw, kind), reified=False, cases=12, parameters=LARGE)
    check_kind(kind, reified=False, cases=8, parameters=LARGE)


def twin(draw, var):
    draw.alias(var)
    return draw.model.constraints[-1].args[1][0]


def two_resources(draw):
    """One of them may see the tasks shifted, or mirrored."""
    starts, durations, demands, capacity = crowded_resource(draw)
    others = tuple(twin(draw, start) if isinstance(start, Var) and draw.random() < 0.2 else start for start in starts)
    return [
        Constraint("fzn_cumulative", (starts, durations, demands, capacity)),
        Constraint("fzn_cumulative", (others, sizes(draw, len(starts), 2), sizes(draw, len(starts), 2), 2)),
    ]


@pytest.mark.parametrize("kind", ["two resources", "fzn_cumulative", "pyprop_disjunctive_strict_opt", *DIFFNS])
def test_explanations_of_deferred_bounds(kind):
    moved = 0
    for seed in seeds(40):
        draw = Draw(seed)
        model = draw.model
        model.constraints += two_resources(draw) if kind not in KINDS else [Constraint(kind, arguments(draw, kind))]
        if assignment_count(model) > 20_000:
            continue
        loop, context = search_loop(model, LARGE)
        inspector = Inspector(context.engine)
        views = context.views_of(model.variables)
        if not loop.settle():
            continue
        solutions = Solutions(inspector, describe(model))
        branchers = []
        for _ in range(6):
            order = [(var ^ draw.randint(0, 1), 0) for var, _ in draw.sample(views, len(views))]
            branchers.append(IntBrancher(BranchingState(0), order, "input_order", "indomain_min", []))
            loop.use(branchers[-1:])
            assert (loop.run(UNLIMITED, UNLIMITED) == FOUND) == bool(solutions.rows), describe(model)
            if solutions.rows:
                solutions.check_explanations(True)
                moved += any(len(reason) > 2 for _, _, reason in inspector.inferences(0))
                loop.return_to_root()
    assert_covered(moved, "no bound had a reason of several atoms")


def test_resources_that_share_their_starts():
    for seed in seeds(25):
        draw = Draw(seed)
        draw.model.constraints += two_resources(draw)
        if assignment_count(draw.model) < 3000:
            check_model(draw, parameters=LARGE)


@pytest.mark.parametrize("select", ["input_order", "smallest"])
@pytest.mark.parametrize("kind", ["fzn_cumulative", "fzn_disjunctive", "fzn_disjunctive_strict", "fzn_diffn"])
def test_a_dive_leaves_a_few_events_for_each_task(kind, select):
    draw, count = Draw(0), 600
    model = draw.model
    starts = tuple(model.add_var("s", IntSet.span(0, 10 * count)) for _ in range(count))
    durations = tuple(draw.randint(0, 9) for _ in starts)
    demands = tuple(draw.randint(1, 4) for _ in starts)
    order = starts
    if kind == "fzn_diffn":
        rows = tuple(model.add_var("y", IntSet.span(0, 10 - demand)) for demand in demands)
        model.constraints.append(Constraint(kind, (starts, rows, durations, demands)))
        order, select = [var for corner in zip(starts, rows, strict=True) for var in corner], "input_order"
    elif kind == "fzn_cumulative":
        model.constraints += [Constraint(kind, (starts, durations, each, 10)) for each in (demands, demands[::-1])]
    else:
        model.constraints.append(Constraint(kind, (starts, durations)))
    loop, context = search_loop(model, Parameters())
    loop.use([IntBrancher(BranchingState(0), context.views_of(order), select, "indomain_min", [])])
    assert loop.run(UNLIMITED, UNLIMITED) == FOUND
    assert all(satisfies(each, [*map(context.lb, model.variables)]) for each in model.constraints)
    assert Inspector(context.engine).trail_size() < 8 * count
    assert context.engine.variable_count < 3 * count


def test_a_rectangle_that_covers_many_cells():
    for seed in seeds(6):
        draw = Draw(seed)
        xs = (draw.int(-1, 1, 2), *[draw.model.add_var("x", IntSet.of([-1, 0, 70, 99])) for _ in range(2)])
        ys = (draw.int(0, 1, 2), *draw.ints(2, -1, 3, 3))
        draw.model.constraints.append(Constraint("fzn_diffn", (xs, ys, (draw.randint(69, 100), 1, 1), (2, 1, 1))))
        check_model(draw, parameters=LARGE)


@pytest.mark.parametrize("kind", ["fzn_cumulative", "fzn_disjunctive"])
def test_too_much_work_is_refuted_at_any_size(kind):
    model = Draw(0).model
    starts = tuple(model.add_var("s", IntSet.span(0, 995)) for _ in range(2500))
    args = (starts, (4,) * 2500, (2,) * 2500, 20) if kind == "fzn_cumulative" else (starts[:997], (1,) * 997)
    model.constraints.append(Constraint(kind, args))
    assert all_solutions(model, preprocess=False) == []
