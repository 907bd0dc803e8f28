"""Rounding the bound on the objective keeps every solution, and counts the items that a cover needs."""

import itertools
import random

from fzn_pyprop.kernel.inspector import Inspector
from fzn_pyprop.options import Options
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.preprocess.variant import Variant
from fzn_pyprop.search.instance import Instance
from fzn_pyprop.search.shared import Shared
from tests.support.cutting import holds
from tests.support.drawing import assert_covered, seeds
from tests.support.structured_models import Sketch


def cover(contents, demands, costs, low, high):
    sketch = Sketch(0)
    counts = sketch.array("counts", (len(costs),), low, high)
    for row, demand in zip(contents, demands, strict=True):
        sketch.post("int_lin_le", tuple(-amount for amount in row), tuple(counts), -demand)
    reach = sum(map(abs, costs)) * max(-low, high)
    sketch.model.objective = sketch.hidden(-reach, reach)
    sketch.post("int_lin_eq", (*costs, -1), (*counts, sketch.model.objective), 0)
    return sketch.model, counts


def cut_at_the_root(model, families):
    """Returns the instance and the cuts."""
    instance = Instance(Variant(model), Shared(model, Options(parameters=Parameters(cuts_at_root=families))))
    cuts = []
    if instance.loop.settle():
        relaxation = instance.relax()
        relaxation.show_cuts(lambda rows: cuts.extend(map(rows.read, range(len(rows)))))
        relaxation.tighten()
        while instance.loop.settle() and relaxation.has_point and relaxation.add_cuts():
            relaxation.tighten()
    return instance, cuts


def truth(inspector, literal, by_variable):
    var, relation, operand = inspector.atom_of(literal)
    value = -by_variable[var ^ 1] if var & 1 else by_variable[var]
    return {">=": value >= operand, "=": value == operand, "!=": value != operand}[relation]


def test_no_solution_is_cut_off():
    checked = 0
    for seed in seeds(200):
        rng = random.Random(seed)
        size, unit, low = rng.randint(3, 4), rng.choice([3, 100, 10**9]), rng.choice([0, 0, -2, 5])
        signs = [rng.choice([1, 1, -1]) for _ in range(size)]
        costs = [sign * (rng.choice([1, 1, 1, 2]) * unit + rng.randint(0, 4)) for sign in signs]
        contents = [[sign * rng.randint(2, 9) for sign in signs] for _ in range(2)]
        planted = [rng.randint(low + 1, low + 2) for _ in signs]
        demands = [sum(map(int.__mul__, row, planted)) - rng.randint(0, 3) for row in contents]
        model, counts = cover(contents, demands, costs, low, low + 3)
        instance, cuts = cut_at_the_root(model, ("objective",))
        formulation, inspector = instance.relaxation.formulation, Inspector(instance.engine)
        columns = [formulation.column(column)[3:] for column in range(formulation.column_count)]
        views = instance.context.views_of(counts)
        for values in itertools.product(range(low, low + 4), repeat=size):
            if all(sum(map(int.__mul__, row, values)) >= demand for row, demand in zip(contents, demands, strict=True)):
                by_variable = {var: value - offset for (var, offset), value in zip(views, values, strict=True)}
                point = [by_variable.get(var) if var else truth(inspector, each, by_variable) for var, each in columns]
                assert all(holds(cut, point) for cut in cuts), seed
                assert instance.cost_bound() <= sum(map(int.__mul__, costs, values)), seed
        checked += len(cuts)
    assert_covered(checked >= 20)


def test_the_bound_pays_for_whole_items():
    model, _ = cover([[9, 5, 1], [1, 5, 9]], [52, 52], [1000, 1001, 1002], 0, 20)
    assert cut_at_the_root(model, ())[0].cost_bound() < 10_500
    assert cut_at_the_root(model, ("objective",))[0].cost_bound() >= 11_000
