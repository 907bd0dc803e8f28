"""Under each assignment of the frozen variables, every pass keeps satisfiability and the best objective."""

from fzn_pyprop.model.checker import body_holds, violation
from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.problem import Constraint, Model
from fzn_pyprop.preprocess.connectives.recovery import recover
from fzn_pyprop.preprocess.dominance.detection import Dominances
from fzn_pyprop.preprocess.order import Order
from fzn_pyprop.preprocess.simplify import simplify
from fzn_pyprop.preprocess.symmetry.detection import detect
from fzn_pyprop.preprocess.symmetry.static import break_statically
from fzn_pyprop.preprocess.symmetry.structure import find_structure
from fzn_pyprop.preprocess.tabulate import tabulate
from fzn_pyprop.propagators.connectives.table_of_children import CHILDREN
from tests.preprocess.simplify.test_simplify import ROW_KINDS, loosen
from tests.preprocess.tabulate.test_tabulate import listed, repeated_formula
from tests.support.dominated import Dominated
from tests.support.drawing import Draw, assert_covered, describe, print_variables, seeds
from tests.support.formulas import Formulas
from tests.support.models import INT_KINDS, random_model
from tests.support.planted import Planted, projected_solutions
from tests.support.postsolving import best_by, restored, solutions_of

AMPLE = 10**9


def freeze(draw, model, count):
    model.frozen = frozenset(draw.sample(range(len(model.variables)), min(count, len(model.variables))))
    return model


def outcomes(model):
    best = max if model.maximize else min
    return {row: best(costs) for row, costs in projected_solutions(model, model.frozen_variables()).items()}


def check(model, processed):
    """Returns whether the pass did anything."""
    assert processed.frozen == model.frozen
    assert model.frozen.isdisjoint(processed.restored_indices())
    assert outcomes(processed) == outcomes(model), f"{model.frozen} in {describe(model)}"
    return processed.constraints != model.constraints


def test_simplifying():
    removals = 0
    for seed in seeds(300):
        kinds = ROW_KINDS if seed % 2 else INT_KINDS
        draw = random_model(seed, ints=3, bools=3, width=3, constraints=1 + seed % 4, kinds=kinds)
        model = freeze(draw, loosen(draw), 1 + seed % 3)
        simple = simplify(model, False)
        check(model, simple)
        removals += bool(simple.postsolve)
    assert_covered(removals > 10)


def broken(model, assignments):
    group, order = detect(model, AMPLE, assignments), Order(model)
    return break_statically(model, group, find_structure(group, order), order)


def test_breaking_symmetries():
    used = 0
    for seed in seeds(24):
        draw = Planted(seed, objective=seed % 3 == 0)
        model = freeze(draw, draw.model, 1 + seed % 2)
        used += check(model, broken(model, seed % 4 > 0))
    assert_covered(used > 3)


def test_a_frozen_view_keeps_its_variable_in_place():
    model = Model()
    xs = [model.add_var(f"x{n}", IntSet.span(1, 4)) for n in range(3)]
    view = model.add_var("view", IntSet.span(2, 5), introduced=True)
    model.constraints = [Constraint("fzn_all_different_int", (tuple(xs),)), Constraint("int_plus", (xs[0], 1, view))]
    assert detect(model, AMPLE, True).order == 6 * 24
    model.frozen = frozenset({view.index})
    assert [detect(model, AMPLE, assignments).order for assignments in (False, True)] == [2, 2]
    assert check(model, broken(model, True))


def test_breaking_dominances():
    used = 0
    for seed in seeds(72):
        draw = Dominated(seed)
        model = freeze(draw, draw.model, 1)
        found = Dominances(model, AMPLE // 10, seed % 5 < 2, exact_too=True)
        used += bool(found.nogoods) and check(model, found.model)
    assert_covered(used > 10)


def test_tabulating():
    """These are too large for brute force, so plain search lists them."""
    used = 0
    for seed in seeds(25):
        model = freeze(Draw(seed), repeated_formula(seed), 6)
        print_variables(model, frozen := model.frozen_variables())
        expected = sorted(listed(model, frozen, preprocess=False, trees="off"))
        model.outputs = []
        if tabulated := tabulate(model, True):
            assert model.frozen.isdisjoint(tabulated.restored_indices())
            print_variables(tabulated, frozen)
            assert sorted(listed(tabulated, frozen, preprocess=False, trees="off")) == expected, describe(model)
            used += bool(expected)
    assert_covered(used > 3)


def holds(node, values):
    if hasattr(node, "children"):
        return sum(holds(child, values) for child in node.children) >= node.k
    if hasattr(node, "term"):
        return (values[node.term.index] >= node.value) == node.truth
    return body_holds(node.constraint, values) == node.truth


def test_recovering_connectives():
    used = 0
    for seed in seeds(60):
        draw = Formulas(seed, pool=3).add_trees(1, seed % 2, most=3)
        model = freeze(draw, draw.model, 2)
        if len(model.variables) > 13 or not (forest := recover(model, CHILDREN, lambda k, n: True)):
            continue
        rows = [
            row
            for row in solutions_of(forest.rest)
            if all(holds(tree, row) for condition, tree in forest.trees if not condition or holds(condition, row))
        ]
        whole, frozen = restored(forest.rest, rows, model.variables), model.frozen_variables()
        assert not any(violation(model, row) for row in whole), describe(model)
        assert best_by(model, rows, frozen) == best_by(model, solutions_of(model), frozen), describe(model)
        used += 1
    assert_covered(used > 10)
