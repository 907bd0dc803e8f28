"""A rewritten constraint still says which items of the MiniZinc model it stands for."""

from itertools import combinations

import pytest

from fzn_pyprop.preprocess.connectives.recovery import recover
from fzn_pyprop.preprocess.simplify import simplify
from fzn_pyprop.preprocess.tabulate import tabulate
from fzn_pyprop.propagators.connectives.table_of_children import CHILDREN
from tests.preprocess.simplify.test_simplify import ROW_KINDS, RULES, XYZ, read
from tests.preprocess.tabulate.test_tabulate import life, repeated_formula
from tests.support.drawing import describe, seeds
from tests.support.formulas import Formulas
from tests.support.models import INT_KINDS, random_model


def numbered(model):
    for number, constraint in enumerate(model.constraints):
        constraint.sources = (str(number),)
    return model


def sources(model):
    return [sorted(map(int, constraint.sources)) for constraint in model.constraints]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("repeated", [[0, 1, 2]]),
        ("repeated disequality", [[0, 1]]),
        ("two bounds make an equation", [[0, 1]]),
        ("divisor", [[0]]),
        ("substituted sum", [[0], [0, 1]]),
        ("same comparison", [[0], [0, 1]]),
        ("same function, twice over", [[0], [2], [0, 1], [2, 3]]),
        ("atoms", [[0], [1], [2]]),
        ("exclusive precedences", [[0], [1], [0, 1, 2]]),
    ],
)
def test_the_rules_of_simplification(name, expected):
    declarations, constraints, _ = RULES[name]
    assert sources(simplify(numbered(read(declarations, *constraints)), False)) == expected


def test_names_are_read_and_a_repeated_global_keeps_both():
    named = [f'fzn_all_different_int([x,y,z]) :: mzn_constraint_name("{name}")' for name in ("rows", "columns")]
    assert [each.sources for each in simplify(read(XYZ, *named), False).constraints] == [('"rows"', '"columns"')]


@pytest.mark.parametrize(("domain", "pair"), [("1..9", "int_ne({},{})"), ("bool", "bool_clause([],[{},{}])")])
def test_a_clique_has_those_of_its_pairs(domain, pair):
    model = read(f"a b c d e f: {domain}", *[pair.format(*names) for names in combinations("abcdef", 2)])
    assert sources(simplify(numbered(model), False)) == [list(range(15))]


def test_no_simplified_constraint_is_without_a_source():
    for seed in seeds(300):
        model = numbered(random_model(seed, kinds=ROW_KINDS if seed % 2 else INT_KINDS).model)
        left = [each for each in simplify(model, False).constraints if each.args != ((), ())]
        assert all(each.sources for each in left), describe(model)
        assert sources(model) == [[number] for number in range(len(model.constraints))]


def test_a_table_has_those_of_its_parts():
    assert sources(tabulate(numbered(life(5)), False)) == [list(range(11 * n, 11 * n + 11)) for n in range(5)]
    for seed in seeds(15):
        model = numbered(repeated_formula(seed))
        assert all(sources(tabulate(model, True) or model))


def test_trees_of_connectives_have_all_that_they_replace():
    def in_tree(node):
        own = getattr(node, "constraint", node)
        return {*getattr(own, "sources", ())}.union(*map(in_tree, getattr(node, "children", ())))

    for seed in seeds(30):
        model = numbered(Formulas(seed, pool=4).add_trees(2, 2).model)
        forest = recover(model, CHILDREN, lambda k, n: True)
        rest = forest.rest if forest else model
        kept = {source for each in rest.constraints for source in each.sources}
        kept.update(*[in_tree(tree) for _, tree in (forest.trees if forest else ())])
        assert kept >= {each.sources[0] for each in model.constraints if each.kind != "bool2int"}, describe(model)
