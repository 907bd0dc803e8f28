"""No pass takes a rank for an integer, and each keeps working on the discrete part of a float model."""

import random
from itertools import product

from fzn_pyprop.log import Log
from fzn_pyprop.model.checker import value_of, variables_of, violation
from fzn_pyprop.model.intset import BOOLEAN, IntSet
from fzn_pyprop.model.kinds import KINDS
from fzn_pyprop.model.problem import Constraint, Model
from fzn_pyprop.model.ranks import MAX_RANK, to_rank, to_ranks
from fzn_pyprop.options import Options
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.preprocess.bounds import Box
from fzn_pyprop.preprocess.case_split import split_cases
from fzn_pyprop.preprocess.dominance.detection import Dominances
from fzn_pyprop.preprocess.order import Order
from fzn_pyprop.preprocess.pipeline import Pipeline
from fzn_pyprop.preprocess.simplify import simplify
from fzn_pyprop.preprocess.symmetry.detection import detect
from fzn_pyprop.preprocess.symmetry.static import break_statically
from fzn_pyprop.preprocess.symmetry.structure import find_structure
from fzn_pyprop.preprocess.width import is_small_and_wide
from tests.support.drawing import assert_covered, describe, print_variables, seeds
from tests.support.planted_floats import PlantedFloats, span
from tests.support.postsolving import solutions_of

FREE = IntSet.span(-MAX_RANK, MAX_RANK)


def float_constraints(model):
    return [each for each in model.constraints if KINDS[each.kind].has_floats]


def assert_floats_are_left_alone(model, result):
    stated = float_constraints(model)
    assert set(float_constraints(result)) >= set(stated)
    read = {var.index for each in stated for var in variables_of(each)}
    assert read.isdisjoint(result.restored_indices())
    assert all(result.domains[var.index] == model.domains[var.index] for var in model.variables if var.is_float)
    others = [each for each in result.constraints if not KINDS[each.kind].has_floats]
    assert not any(var.is_float for each in others for var in variables_of(each))


def extends(model, values):
    """Whether the variables that a pass has added can be given values."""
    fixed = model.copy()
    fixed.domains[: len(values)] = [IntSet.span(value, value) for value in values]
    return bool(solutions_of(fixed))


def first_solution(model, solutions, own):
    order, sign = Order(model), -1 if model.maximize else 1
    ranked = [var for var in order.variables if var in own]

    def key(values):
        signed = [-values[var.index] if var in order.descending else values[var.index] for var in ranked]
        return sign * value_of(model.objective or 0, values), signed

    return min(solutions, key=key)


def test_symmetries_keep_the_solutions_and_breaking_keeps_the_first():
    pruned = dominated = ordered = 0
    for seed in seeds(20):
        draw = PlantedFloats(seed, near_miss=seed % 3 == 0, discrete=seed % 4 > 0, linear=False)
        model, solutions = draw.model, draw.solutions()
        group = detect(model, 10**9, assignments=True, floats=True)
        assert seed % 3 == 0 or group.order >= 2 + 4 * (len(draw.items) == 3), describe(model)
        assert not any(var.is_float for var in group.points.listed)
        costs = {tuple(values[: len(draw.own)]): value_of(model.objective or 0, values) for values in solutions}
        for generator, row in product(group.generators, costs):
            image = dict(group.points.image(generator, var, row[var.index]) for var in draw.own)
            assert costs.get(tuple(image[var] for var in draw.own)) == costs[row], describe(model)
        dominances, order = Dominances(model, 10**6, True, True), Order(model)
        broken = break_statically(dominances.model, group, find_structure(group, order), order)
        assert_floats_are_left_alone(model, broken)
        if solutions:
            assert extends(broken, first_solution(model, solutions, draw.own)), describe(model)
            pruned += not all(extends(broken, values) for values in solutions[::-5])
        dominated += bool(dominances.nogoods)
        ordered += len(float_constraints(broken)) > len(float_constraints(model))
    assert_covered(pruned and dominated and ordered)


def test_the_other_passes_leave_floats_alone():
    options = Options(trees="on", connectives="on")
    for seed in seeds(30):
        model = PlantedFloats(seed, near_miss=True, linear=False).model
        # Their ranks look like the domains of small integers.
        tiny = [model.add_float(f"tiny{n}", IntSet.span(0, n + 1), True) for n in range(4)]
        unread = model.add_var("unread", BOOLEAN, True, True)
        model.constraints += [
            Constraint("float_plus", tuple(tiny[1:])),
            Constraint("float_le", tuple(tiny[1:3]), unread),
        ]
        model.constraints += model.constraints[:2]
        model.outputs = model.outputs[: seed % 3]
        pipeline = Pipeline(model, options, Log(), ("int_eq", "int_lin_le"))
        pipeline.tabulation.run_if_due(0)
        posted = pipeline.variant(model, enumerating=seed % 2 == 0).posted
        if posted.constraints[0].args != ((), ()):
            assert_floats_are_left_alone(model, posted)
        split = split_cases(model, Parameters())
        assert not any(var.is_float for branching in split.plan.branchings for var in branching.variables)
        assert not is_small_and_wide(Box(model, None), Parameters())


def test_simplification_goes_on_beside_floats():
    model = Model()
    read, unread = (model.add_var(name, IntSet.span(0, 5), introduced=True) for name in ("read", "unread"))
    x = model.add_float("x", span(0, 5))
    model.constraints = [Constraint("int2float", (read, x)), Constraint("int_le", (unread, read))]
    simplified = simplify(model, False)
    assert simplified.constraints == model.constraints[:1]
    assert simplified.domains[:2] == [IntSet.span(0, 5), IntSet.span(0, 0)]


def test_a_dominance_moves_floats_but_not_a_float_objective():
    """Two plants differ only in an integer price."""
    model = Model()
    opens = [model.add_var(f"open{n}", BOOLEAN) for n in range(2)]
    flows = [model.add_float(f"flow{n}", span(0, 9)) for n in range(2)]
    for is_open, flow in zip(opens, flows, strict=True):
        switch = model.add_float("switch", span(0, 1), True)
        model.constraints.append(Constraint("int2float", (is_open, switch)))
        model.constraints.append(Constraint("float_lin_le", (to_ranks((1, -7.5)), (flow, switch), 0)))
    model.constraints.append(Constraint("float_lin_eq", (to_ranks((1, 1)), tuple(flows), to_rank(6.5))))
    model.objective = model.add_var("price", IntSet.span(0, 8), introduced=True)
    model.constraints.append(Constraint("int_lin_eq", ((3, 5, -1), (*opens, model.objective), 0)))
    assert Dominances(model, 10**7, True, False).model.constraints[-1].args == ((-1, 1), tuple(opens), 0)
    model.objective, model.domains[-1] = flows[0], IntSet.span(0, 5)
    assert not Dominances(model, 10**7, True, False).nogoods


def test_a_big_m_disjunction_of_equal_tasks_is_symmetric():
    for length, order in ((3.1, 2), (3.100001, 1)):
        model = Model()
        x, y = (model.add_float(name, span(0, 20)) for name in "xy")
        first, switch = model.add_var("first", BOOLEAN), model.add_float("switch", span(0, 1), True)
        model.constraints = [
            Constraint("int2float", (first, switch)),
            Constraint("float_lin_le", (to_ranks((1, -1, 100)), (x, y, switch), to_rank(100 - 3.1))),
            Constraint("float_lin_le", (to_ranks((-1, 1, -100)), (x, y, switch), to_rank(-length))),
        ]
        assert detect(model, 10**9, assignments=True).order == order


def knapsack(weights, capacity):
    """Its integers have no declared bounds."""
    model = Model()
    counts = [model.add_var(f"n{number}", None) for number in range(len(weights))]
    floats = tuple(model.add_float(f"float({count})", FREE, True) for count in counts)
    model.constraints += [Constraint("int2float", pair) for pair in zip(counts, floats, strict=True)]
    model.constraints += [Constraint("int_le", (0, count)) for count in counts]
    model.constraints.append(Constraint("float_lin_le", (to_ranks(weights), floats, to_rank(capacity))))
    print_variables(model, counts)
    return model, floats


def test_float_rows_bound_integers():
    for seed in seeds(30):
        draw = random.Random(seed)
        tenths, capacity = [draw.randint(1, 30) for _ in range(2)], draw.randint(0, 90)
        box = Box(knapsack([weight * 0.1 for weight in tenths], capacity / 10)[0], Parameters())
        assert not box.assumed
        assert box.model.domains == [*[IntSet.span(0, capacity // weight) for weight in tenths], FREE, FREE]


def test_a_float_objective_bounds_integers_and_no_rank_widens_the_first_box():
    model, floats = knapsack([-2.5, -1.5], -10)
    model.objective = model.add_float("cost", FREE)
    model.constraints.append(Constraint("float_lin_eq", (to_ranks((3.5, 2, -1)), (*floats, model.objective), 0)))
    box = Box(model, Parameters())
    assert box.model.domains[0].max == Parameters.first_box
    assert box.holds_all_as_good_as(to_rank(14.0))
    assert not box.holds_all_as_good_as(to_rank(1e17))


def test_bounds_from_float_functions_keep_every_solution():
    halves = [half / 2 for half in range(-8, 9)]
    for seed in seeds(40):
        draw, model = random.Random(seed), Model()
        n = model.add_var("n", None)
        x, y = (model.add_float(name, span(*sorted(draw.sample(halves, 2)))) for name in "xy")
        z = model.add_float("z", FREE)
        functions = {"times": float.__mul__, "plus": float.__add__, "max": max, "min": min}
        name, second = draw.choice(list(functions)), draw.choice([x, y])
        rounding = draw.choice(["float_floor", "float_ceil", "float_round", "int2float"])
        model.constraints = [
            Constraint(f"float_{name}", (x, second, z)),
            Constraint(rounding, (n, z) if rounding == "int2float" else (z, n)),
        ]
        box = Box(model, Parameters())
        assert not box.assumed
        for a, b in product(*[[half for half in halves if to_rank(half) in model.domains[i]] for i in (1, 2)]):
            result = functions[name](a, a if second is x else b)
            for value in range(int(result) - 1, int(result) + 2):
                assert value in box.model.domains[0] or violation(model, [value, *to_ranks((a, b, result))])
