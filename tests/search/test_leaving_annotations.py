"""By default the annotations are alone only for a first stretch."""

from contextlib import suppress

import pytest

from fzn_pyprop.model.builder import build_model
from fzn_pyprop.model.checker import violation
from fzn_pyprop.options import Options, Status
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.search.solver import Solver
from tests.support.drawing import assert_covered, describe, seeds
from tests.support.models import add_objective, random_model
from tests.support.parameters import EAGER_TRIALS, EAGER_WORKERS, HASTY, SHORT_SLICES
from tests.support.structured_models import assignment

JOINED = "other searches now take turns with the annotations"


def solve(model, stretch, changes=SHORT_SLICES, **options):
    parameters = Parameters(**changes | {"work_of_annotations_alone": stretch})
    solver, lines, rows = Solver(model, Options(parameters=parameters, **options), model.variables), [], []
    solver.on_progress = lines.append
    rows += solver.solutions()
    assert not any(violation(model, row) for row in rows), describe(model)
    return solver, rows, JOINED in lines


def counting_up(count=12):
    """Its annotation meets every value of the objective in turn, and then lists 2 * 3 optima."""
    text = f"var 0..{count}: x :: output_var; var 1..2: y :: output_var; var 1..3: z :: output_var;"
    search = (
        "int_search([x], input_order, indomain_min, complete), int_search([z, y], input_order, indomain_max, complete)"
    )
    return build_model(f"{text} solve :: seq_search([{search}]) maximize x;".encode())


def cost_after(work, **options):
    """The annotation meets the dearest assignments first, and changes only the last rows."""
    parameters = Parameters(work_of_annotations_alone=100_000)
    solver = Solver(assignment(0, 80, 10), Options(parameters=parameters, relaxation="off", **options), [])

    def pause():
        if solver.statistics()["work"] > work:
            raise TimeoutError

    solver.on_pause = pause
    with suppress(TimeoutError):
        solver.count()
    return solver.objective


def test_a_naive_annotation_holds_up_only_a_fixed_search():
    assert cost_after(3_000_000) < 0.8 * cost_after(3_000_000, search="fixed")


@pytest.mark.parametrize("options", [{"search": "fixed"}, {"learning": "off"}, {"preprocess": False}], ids=str)
def test_these_follow_the_annotation_to_the_end(options):
    _, rows, has_joined = solve(counting_up(), 0, **options)
    assert not has_joined and rows == solve(counting_up(), 10**9, **options)[1]
    assert rows[0] == [0, 2, 3] and rows[-1] == [12, 2, 3]


def test_within_the_first_stretch_it_is_the_fixed_search():
    for seed in seeds(20):
        draw = random_model(seed, ints=7, bools=5, width=5, constraints=10)
        add_objective(draw)
        auto, fixed = (
            solve(draw.model, Parameters.work_of_annotations_alone, search=each) for each in ("auto", "fixed")
        )
        assert auto[1:] == fixed[1:] and auto[0].statistics()["work"] == fixed[0].statistics()["work"]


def test_the_optima_are_listed_in_the_annotations_order():
    _, rows, has_joined = solve(counting_up(), 0, all_optimal=True, symmetry="off")
    assert has_joined and rows == [[12, y, z] for z in (3, 2, 1) for y in (2, 1)]


def test_a_solution_of_the_exact_search_is_given_once_the_annotation_has_had_its_stretch():
    text = "".join(f"var 0..1000000000: {name};" for name in "xyz")
    text += "constraint int_lin_eq([123456791, -987654323, 55555559], [x, y, z], 1);"
    text += "constraint int_lin_le([1000003, 999983, -2000029], [x, y, z], 0);"
    model = build_model(f"{text} solve :: int_search([x, y], input_order, indomain_min, complete) satisfy;".encode())
    assert len(solve(model, 300_000, {})[1]) == 1


@pytest.mark.parametrize("changes", [SHORT_SLICES, HASTY, HASTY | EAGER_TRIALS], ids=["slices", "hasty", "plain"])
def test_the_answer_is_the_same_wherever_the_others_join(changes):
    joins = 0
    for seed in seeds(40):
        draw = random_model(seed, ints=8, bools=6, width=6, constraints=14)
        model = draw.model
        if seed % 4:
            add_objective(draw)
            model.plan.lns = (tuple(model.variables[:6]), 60) if seed % 4 == 1 else None
        plain = solve(model, 0, learning="off", preprocess=False)[0]
        symmetry = draw.choice(["auto", "auto", "ldsb"])
        stretch, known = draw.choice([0, 100, 600, 3000]), plain.incumbent
        solver, rows, has_joined = solve(model, stretch, changes, seed=seed, symmetry=symmetry, known_solution=known)
        assert (solver.status, solver.objective, bool(rows)) == (plain.status, plain.objective, bool(known)), seed
        joins += has_joined
    assert_covered(joins > 4)


def test_the_first_worker_leaves_the_annotation_too():
    solver, _, _ = solve(counting_up(200), 0, SHORT_SLICES | EAGER_WORKERS, workers=2)
    assert (solver.status, solver.objective) == (Status.COMPLETE, 200)
