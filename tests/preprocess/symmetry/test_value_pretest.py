"""The guess at interchangeable values, and the early look that it leads to, against brute force."""

from itertools import permutations
from math import exp
from random import Random

import pytest

from fzn_pyprop.log import Log
from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.kinds import KINDS
from fzn_pyprop.model.problem import Constraint, Model
from fzn_pyprop.options import Options
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.preprocess.deferred.protocol import NEVER
from fzn_pyprop.preprocess.deferred.symmetry import SymmetryDetection
from fzn_pyprop.preprocess.symmetry.detection import own_variables
from fzn_pyprop.preprocess.symmetry.value_pretest import ValuePretest
from tests.support.drawing import Draw, seeds
from tests.support.planted import image_of, projected_solutions

VALUES = (1, 2, 3, 4)
FORMS = ["cardinality", "capacities", "loads", "counts", "literals", "element", "domain"]


def labelled(form, limits, seed=0):
    """Four variables with some disequalities. `form` says how each value meets its limit, which is 1 or 2."""
    random, model = Random(seed), Model()
    domain = IntSet.span(1, 4)
    xs = tuple(model.add_var(f"x{n}", domain) for n in range(4))

    def post(kind, *args, control=1):
        model.constraints.append(Constraint(kind, args, control))

    def introduced(high, is_bool=False):
        var = model.add_var(f"y{len(model.variables)}", IntSet.span(0, high))
        var.introduced, var.is_bool = True, is_bool
        return var

    post("int_ne", xs[0], xs[1])
    post("int_lin_ne", (1, -1), (xs[1], xs[2]), 0)
    post("fzn_all_different_int", (random.choice(xs[:3]), xs[3]))
    if form == "cardinality":
        post("fzn_global_cardinality_low_up", xs, VALUES, (0,) * 4, limits)
    elif form == "capacities":
        post("pyprop_bin_packing_capa", limits, xs, (1,) * 4, 1)
    elif form == "loads":
        post("pyprop_bin_packing_load", tuple(map(introduced, limits)), xs, (1,) * 4, 1)
    elif form == "element":
        post("array_int_element", xs[0], limits, 2)
    elif form == "domain":
        model.domains[0] = IntSet.of([value for value in VALUES if limits[value - 1] == 2])
    for value, limit in zip(VALUES, limits, strict=True):
        if form == "counts":
            post("fzn_count_eq", xs, value, introduced(limit))
        elif form == "literals":
            taken = tuple(introduced(1, True) for _ in xs)
            for x, literal in zip(xs, taken, strict=True):
                post("int_eq", *random.sample([x, value], 2), control=literal)
            post("bool_lin_le", (1,) * 4, taken, limit)
    return model, xs


def guess(model, most_steps=10**6):
    return round(exp(ValuePretest(model).log_order(own_variables(model), most_steps)))


@pytest.mark.parametrize("form", FORMS)
def test_the_guess_counts_the_permutations_of_values_that_keep_the_solutions(form):
    for seed, limits in enumerate([(2, 2, 2, 2), (2, 1, 2, 2), (1, 2, 1, 2)]):
        model, xs = labelled(form, limits, seed)
        rows = set(projected_solutions(model, xs))
        images = [{tuple(order[value - 1] for value in row) for row in rows} for order in permutations(VALUES)]
        assert guess(model) == images.count(rows) == (24, 6, 4)[seed]


@pytest.mark.parametrize("use", ["order", "offset", "objective", "frozen"])
def test_one_use_as_a_number_ends_it(use):
    model, xs = labelled("cardinality", (2,) * 4)
    if use == "order":
        model.constraints.append(Constraint("int_le", xs[2:]))
    elif use == "offset":
        model.constraints.append(Constraint("int_lin_ne", ((1, -1), xs[2:], 1)))
    elif use == "objective":
        model.objective = xs[3]
    else:
        model.frozen = frozenset([3])
    assert guess(model) == 1


def test_it_gives_up_beyond_its_steps():
    assert guess(labelled("literals", (2,) * 4)[0], 5) == 1


def test_it_reads_every_kind():
    for seed, kind in enumerate(sorted(name for name in KINDS if not KINDS[name].has_floats)):
        for offset in seeds(2):
            draw = Draw(seed + 1000 * offset)
            draw.model.constraints.append(Constraint(kind, draw.arguments(kind)))
            assert guess(draw.model) >= 1


@pytest.mark.parametrize("form", FORMS)
def test_values_are_sought_at_the_first_look_only_if_enough_seem_alike(form):
    for limits, is_early in [((2, 2, 2, 2), True), ((1, 2, 1, 2), False)]:
        model, _ = labelled(form, limits)
        detection = SymmetryDetection(model, Options(), Log())
        detection.run_if_due(detection.due)
        assert (detection.due == NEVER) == is_early
        if is_early:
            group = detection.group
            rows = set(projected_solutions(model, group.points.variables))
            assert group.order % 24 == 0
            assert all({image_of(group.points, each, row) for row in rows} == rows for each in group.generators)


def test_a_named_method_spends_more_on_values_only_if_enough_seem_alike():
    options = Options(symmetry="static", parameters=Parameters(assignments_graph_budget_when_asked=1))
    for limits, is_found in [((2, 2, 2, 2), True), ((1, 2, 1, 2), False)]:
        detection = SymmetryDetection(labelled("literals", limits)[0], options, Log())
        detection.run_if_due(0)
        assert bool(detection.group and detection.group.points.listed) == is_found
