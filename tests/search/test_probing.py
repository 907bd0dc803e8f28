"""Probing finds what it should, and brute force finds it sound."""

import pytest

from fzn_pyprop.model.builder import build_model
from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.problem import Constraint
from fzn_pyprop.options import Options, Status
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.preprocess.variant import Variant
from fzn_pyprop.search.instance import Instance
from fzn_pyprop.search.probing import probed, probed_in_place
from fzn_pyprop.search.shared import Shared
from fzn_pyprop.search.solver import Solver
from tests.support.drawing import assert_covered, describe, print_variables, seeds
from tests.support.models import add_objective, random_model
from tests.support.parameters import HASTY
from tests.support.postsolving import best_by, restored, solutions_of

KINDS = ["int_le", "int_lin_le", "int_lin_le", "int_lin_eq", "int_ne", "bool_clause", "int_max", "bool2int"]


def probe(constraints, work=10**6):
    text = "".join(f"var 0..100: {name} :: output_var;" for name in "xyz")
    text += "".join(f"var bool: {name} :: output_var;" for name in "abc") + "var 0..1: i :: output_var;"
    model = build_model((text + "".join(f"constraint {each};" for each in constraints) + "solve satisfy;").encode())
    variant = Variant(model, enumerating=True)
    return variant, probed(variant, Shared(model, Options()), work)


@pytest.mark.parametrize(
    ("constraints", "expected"),
    [
        (["int_le_imp(x, 3, a)", "int_le_imp(9, y, a)", "int_le(y, x)"], "a in {0}"),
        (["int_le_imp(x, 3, a)", "int_le_imp(x, 7, b)", "bool_clause([a, b], [])"], "x in {0..7}"),
        (["bool_clause([b], [a])", "bool_clause([c], [b])", "bool_clause([a], [c])"], "int_lin_eq((1,-1),(a,b),0)"),
        (
            ["int_le_reif(x, 5, a)", "int_le_reif(y, 5, b)", "int_lin_eq([1, 2], [x, y], 17)"],
            "int_lin_eq((1,1),(a,b),1)",
        ),
        (["int_le_imp(z, 0, a)", "bool_clause([a, b], [])", "int_lin_le_imp([1, 1], [x, y], 150, b)"], None),
    ],
)
def test_what_it_finds_reaches_the_model(constraints, expected):
    variant, result = probe(constraints)
    model = result.model
    facts = [f"{var} in {domain}" for var, domain in zip(model.variables, model.domains, strict=True)]
    facts += [repr(constraint).replace(" ", "") for constraint in model.constraints]
    assert expected in facts if expected else result is variant


def test_it_keeps_to_its_budget():
    variant, result = probe(["int_le_imp(x, 3, a)", "int_le_imp(9, y, a)", "int_le(y, x)"], work=100)
    assert result is variant


def model_with_a_switch(seed):
    draw = random_model(seed, ints=3, bools=4, constraints=3, kinds=KINDS)
    model = draw.model
    low = draw.choice([0, 0, 2])
    switch = model.add_var("switch", IntSet.span(low, low + 1))
    model.constraints.append(Constraint("int_lin_eq", ((1, -1), (switch, draw.bool()), low)))
    for _ in range(2):
        x, bound = draw.choice(draw.pool), draw.randint(-1, 2)
        first, second = draw.sample(draw.flags, 2)
        model.constraints.append(Constraint("int_le", (x, bound), first, draw.random() < 0.3))
        sides = draw.sample([x, bound + draw.randint(0, 1)], 2)
        model.constraints.append(Constraint("int_le", tuple(sides), second, draw.random() < 0.3))
    print_variables(model, draw.sample(model.variables, 3))
    return draw


def test_random_models_keep_their_solutions():
    changed = 0
    for seed in seeds(150):
        model = model_with_a_switch(seed).model
        shared, expected = Shared(model, Options(connectives="off")), solutions_of(model)
        variant = shared.pipeline.variant(model, True) if seed % 2 else Variant(model, True)
        result = probed(variant, shared, 10**6)
        changed += result is not variant
        rows, shown = restored(result.model, solutions_of(result.model), model.variables), model.output_variables()
        assert set(rows) <= set(expected), describe(model)
        assert best_by(model, rows, shown) == best_by(model, expected, shown), describe(model)
    assert_covered(changed > 8)


def test_it_passes_the_check_against_a_known_solution():
    for seed in seeds(40):
        draw = model_with_a_switch(seed)
        model, rows = draw.model, solutions_of(draw.model)
        objective = add_objective(draw)
        if best := (max if model.maximize else min)(rows, key=objective, default=None):
            solver = Solver(model, Options(relaxation="on", known_solution=[*best, objective(best)]), model.variables)
            list(solver.solutions())
            assert (solver.status, solver.objective) == (Status.COMPLETE, objective(best)), describe(model)


def test_the_first_engine_gives_a_smaller_variant_and_facts_for_later_ones():
    smaller = with_facts = 0
    for seed in seeds(200):
        draw = model_with_a_switch(seed)
        model = draw.model
        model.plan.branchings, model.plan.warm_start = [], []
        if seed % 3:
            model.objective, model.maximize = draw.choice(draw.pool), draw.random() < 0.5
        shared, expected = Shared(model, Options(connectives="on" if seed % 2 else "off")), solutions_of(model)
        if result := probed_in_place(Instance(shared.pipeline.variant(model), shared)):
            smaller += 1
            best, story = best_by(model, expected, []), describe(model)
            for variant in (result, shared.pipeline.variant(model)):
                rows = restored(variant.model, solutions_of(variant.model), model.variables)
                assert set(rows) <= set(expected) and best_by(model, rows, []) == best, story
            optimal = {row for row in expected if best_by(model, [row], []) == best}
            assert optimal <= set(solutions_of(shared.pipeline.facts.added_to(model))), story
            with_facts += bool(shared.pipeline.facts.bounds)
    assert_covered(smaller > 15 and with_facts > 10)


def test_a_whole_search_that_begins_with_probing_finds_the_optimum():
    lines = []
    for seed in seeds(60):
        draw = model_with_a_switch(seed)
        model, rows = draw.model, solutions_of(draw.model)
        objective = add_objective(draw)
        if best := (max if model.maximize else min)(rows, key=objective, default=None):
            options = Options(free=seed % 2, parameters=Parameters(**HASTY), known_solution=[*best, objective(best)])
            solver = Solver(model, options, model.variables)
            solver.on_progress = lines.append
            list(solver.solutions())
            assert (solver.status, solver.objective) == (Status.COMPLETE, objective(best)), describe(model)
    assert_covered(any("probing settle" in line for line in lines))
