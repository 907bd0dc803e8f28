"""Symmetries that the form of a constraint hides, and near misses, against brute force."""

import random
from itertools import product

import pytest

from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.kinds import KINDS
from fzn_pyprop.model.problem import Constraint
from fzn_pyprop.preprocess.symmetry.budget import Budget
from fzn_pyprop.preprocess.symmetry.detection import detect
from fzn_pyprop.preprocess.symmetry.graphs.automata import with_reversed_automata
from tests.preprocess.symmetry.test_detection import PLENTY, check_group, model_of
from tests.support.drawing import seeds


def checked_order(model):
    check_group(model, detect(model, PLENTY, False))
    group = detect(model, PLENTY, True)
    check_group(model, group)
    return group.order


@pytest.mark.parametrize(
    ("constraints", "order"),
    [
        (["pyprop_bin_packing_capa([7,7],[a,b,c],[2,3,4],0)"], 2),
        (["pyprop_bin_packing_capa([7,6],[a,b,c],[2,3,4],0)"], 1),
        (["fzn_bin_packing(7,[a,b,c],[2,3,4])"], 2),
        (["fzn_global_cardinality_low_up([a,b,c],[0,1],[1,1],[2,2])"], 12),
        (["fzn_global_cardinality_low_up([a,b,c],[0,1],[1,0],[3,3])"], 6),
        (["fzn_count_geq([a,b,c],0,2)", "fzn_count_geq([a,b,c],1,2)"], 12),
        (["pyprop_regular([a,b,c],5,0..1,[2,4,3,4,0,4,2,5,2,0],1,1..5)"], 4),
    ],
)
def test_two_values_are_exchanged(constraints, order):
    assert checked_order(model_of({"0..1": "a b c"}, *constraints)) == order


def counted_twice(values, row, count, booleans="P Q R", suffix="reif"):
    names = booleans.split()
    definitions = [f"int_eq_{suffix}({x},{value},{b})" for x, value, b in zip("xyz", values, names, strict=True)]
    copies = [f"bool2int({b},{copy})" for b, copy in zip(names, "IJK", strict=True)]
    return model_of(
        {"1..3": "x y z", "0..3": "t", "bool": booleans, "0..1": "I J K"}, *definitions, *copies, row, count
    )


@pytest.mark.parametrize(
    ("values", "row", "count", "order"),
    [
        ("111", "int_lin_eq([-1,-1,-1,1],[I,J,K,t],0)", "fzn_count_eq([x,y,z],2,t)", 12),
        ("111", "int_lin_le([1,1,1,-1],[I,J,K,t],0)", "fzn_count_geq([x,y,z],2,t)", 12),
        ("111", "int_lin_le([-1,-1,-1,1],[I,J,K,t],0)", "fzn_count_leq([x,y,z],2,t)", 12),
        ("111", "int_lin_le([1,1,1,-1],[I,J,K,t],0)", "fzn_count_leq([x,y,z],2,t)", 6),
        ("111", "int_lin_eq([1,1,1,-1],[I,J,K,t],1)", "fzn_count_eq([x,y,z],2,t)", 6),
        ("111", "int_lin_eq([1,1,2,-1],[I,J,K,t],0)", "fzn_count_eq([x,y,z],2,t)", 2),
        ("113", "int_lin_eq([1,1,1,-1],[I,J,K,t],0)", "fzn_count_eq([x,y,z],2,t)", 6),
    ],
)
def test_a_sum_is_the_image_of_a_count(values, row, count, order):
    assert checked_order(counted_twice(values, row, count)) == order


def test_random_sums_beside_counts_give_only_true_symmetries():
    for seed in seeds(60):
        draw = random.Random(seed)
        sign, has_total = draw.choice([1, -1]), draw.random() < 0.5
        limit, relation = draw.choice([1, 2]), draw.choice(["eq", "le", "ne"])
        terms = (
            f"[{sign},{sign},{sign},{-sign}],[I,J,K,t],0"
            if has_total
            else f"[{sign},{sign},{sign}],[I,J,K],{sign * limit}"
        )
        count = f"fzn_count_{draw.choice(['eq', 'leq', 'geq', 'neq'])}([x,y,z],2,{'t' if has_total else limit})"
        booleans, suffix = draw.choice(["P Q R", "P Q R", "p Q R"]), draw.choice(["reif", "reif", "imp"])
        model = counted_twice("111", f"int_lin_{relation}({terms})", count, booleans, suffix)
        if draw.random() < 0.3:
            model.constraints.append(Constraint("bool_clause", (tuple(model.variables[4:6]), ())))
        checked_order(model)


@pytest.mark.parametrize(
    ("constraints", "order"),
    [
        # 1 and 2 are never neighbours; then only 2 never follows 1, which reversed is 1 never following 2.
        (["pyprop_regular([a,b,c,d],3,1..3,[2,3,1,2,0,1,0,3,1],1,1..3)"], 4),
        (["pyprop_regular([a,b,c,d],2,1..3,[2,1,1,2,0,1],1,1..2)"], 2),
        # The first, but the word may not end in 1.
        (["pyprop_regular([a,b,c,d],3,1..3,[2,3,1,2,0,1,0,3,1],1,{1,3})"], 1),
    ],
)
def test_a_word_is_reversed(constraints, order):
    assert checked_order(model_of({"1..3": "a b c d"}, *constraints)) == order


@pytest.mark.parametrize(
    ("constraint", "order"),
    [
        ("pyprop_cost_regular([a,b,c,d],2,1..3,[2,2,1,0,0,1],1,{1},[2,2,1,0,0,0],t)", 2),
        ("pyprop_cost_regular([a,b,c,d],2,1..3,[2,2,1,0,0,1],1,{1},[2,3,1,0,0,0],t)", 1),
        ("pyprop_regular_nfa([a,b,c,d],2,1..3,[1..2,1..2,{1},{},{},{2}],1,{2})", 2),
        ("pyprop_regular_nfa([a,b,c,d],2,1..3,[1..2,{2},{1},{},{},{2}],1,{2})", 1),
    ],
)
def test_symbols_with_the_same_transitions_and_costs_are_exchanged(constraint, order):
    variables = {"1..3": "a b c d"} | ({"2..4": "t"} if "cost" in constraint else {})
    assert checked_order(model_of(variables, constraint)) == order


def test_each_reading_of_an_automaton_accepts_the_same_words():
    holds, reversals = KINDS["pyprop_regular"].holds, 0
    for seed in seeds(150):
        draw = random.Random(seed)
        states, alphabet = draw.randint(1, 4), IntSet.of(draw.sample(range(4), draw.randint(1, 3)))
        table = tuple(draw.randint(0, states) for _ in range(states * alphabet.size))
        final = IntSet.of([state for state in range(1, states + 1) if draw.random() < 0.6])
        automaton = states, alphabet, table, draw.randint(1, states), final
        places = tuple(range(draw.randint(0, 4)))
        readings = with_reversed_automata([Constraint("pyprop_regular", (places, *automaton))], Budget(10**6))
        reversals += len(readings) - 1
        for word, reading in product(product(alphabet, repeat=len(places)), readings):
            read = tuple(word[place] for place in reading.args[0])
            assert holds(read, *reading.args[1:]) == holds(word, *automaton)
    assert reversals


def rectangles(sizes, box, kind="fzn_diffn", slack=0):
    variables = {}
    for number, size in enumerate(sizes):
        for axis, length, room in zip("xy", size, box, strict=True):
            domain = f"1..{1 + room - length + slack * (number == 0 and axis == 'x')}"
            variables[domain] = f"{variables.get(domain, '')} {axis}{number}"
    corners = [f"[{','.join(f'{axis}{number}' for number in range(len(sizes)))}]" for axis in "xy"]
    lengths = [str(list(column)) for column in zip(*sizes, strict=True)]
    return model_of(variables, f"{kind}({','.join(corners + lengths)})")


@pytest.mark.parametrize(
    ("sizes", "box", "slack", "order"),
    [
        ([(1, 1), (2, 2), (3, 3)], (5, 5), 0, 8),
        ([(1, 1), (2, 2), (3, 3)], (5, 4), 0, 4),
        ([(1, 1), (2, 2), (3, 3)], (5, 4), 1, 2),
        ([(1, 2), (2, 1), (3, 3)], (5, 5), 0, 8),
        ([(1, 2), (2, 2), (3, 3)], (5, 5), 0, 4),
    ],
)
def test_the_plane_is_reflected_and_transposed(sizes, box, slack, order):
    assert checked_order(rectangles(sizes, box, slack=slack)) == order


def test_random_rectangles_give_only_true_symmetries():
    for seed in seeds(25):
        draw = random.Random(seed)
        sizes = [(draw.randint(0, 2), draw.randint(0, 2)) for _ in range(3)]
        kind = draw.choice(["fzn_diffn", "fzn_diffn_nonstrict"])
        checked_order(rectangles(sizes, (3, draw.choice([2, 3])), kind, draw.randint(0, 1)))


@pytest.mark.parametrize(("sizes", "order"), [("[w,2],[1,2]", 2), ("[w,2],[h,2]", 2), ("[w,2],[h,1]", 1)])
def test_an_axis_with_a_variable_size_is_not_reflected(sizes, order):
    model = model_of({"0..4": "a c", "0..3": "b d", "1..2": "w"} | {"1 .. 2": "h"}, f"fzn_diffn([a,b],[c,d],{sizes})")
    assert checked_order(model) == order * (1 if "h" in sizes else 2)


def tour(first=1, ends=(1, 2, 3), joins=(1, 2, 0), unlabelled=""):
    """One stop, three starts and three ends."""
    targets = ",".join(str(first + 1 + join) for join in joins)
    labels = f"[v,1,2,3,{','.join(map(str, ends))}]"
    lookups = [
        f"array_var_int_element({node},{labels},{label})"
        if first == 1
        else f"pyprop_offset_element_int({node},{first},{labels},{label})"
        for node, label in zip("abcd", "v123", strict=True)
        if node not in unlabelled
    ]
    variables = {"1..3": "v", f"{first}..{first + 6}": "a b c d"}
    return model_of(variables, *lookups, f"pyprop_circuit([a,b,c,d,{targets}],{first})")


@pytest.mark.parametrize(
    ("options", "order"),
    [({}, 6), ({"first": 0}, 6), ({"joins": (2, 0, 1)}, 6), ({"unlabelled": "bcd"}, 3), ({"unlabelled": "b"}, 1)],
)
def test_routes_are_exchanged_only_where_labels_pair_their_ends(options, order):
    assert checked_order(tour(**options)) == order


def with_predecessors(tie, labelled="abcd", joins=(1, 2, 0)):
    """As `tour`. The predecessors of the stop and of the three ends are variables."""
    after = f"[a,b,c,d,{','.join(str(2 + join) for join in joins)}]"
    before = f"[p,{','.join(str(5 + joins.index(start)) for start in range(3))},q,r,s]"
    ties = {
        "inverse": [f"pyprop_inverse({after},1,{before},1)"],
        "element": [f"array_var_int_element({node},{after},{n})" for node, n in zip("pqrs", "1567", strict=True)],
    }
    labels = [
        f"array_var_int_element({node},[v,1,2,3,1,2,3],{label})"
        for node, label in zip("abcd", "v123", strict=True)
        if node in labelled
    ]
    variables = {"1..3": "v", "{1,5,6,7}": "a b c d", "1..4": "p q r s"}
    circuits = [f"pyprop_circuit({array},1)" for array in (after, before)]
    return model_of(variables, *labels, *ties[tie], *circuits)


@pytest.mark.parametrize("tie", ["inverse", "element"])
def test_routes_are_exchanged_together_with_their_predecessors(tie):
    assert [detect(with_predecessors(tie, labelled), PLENTY, True).order for labelled in ("abcd", "abc")] == [6, 1]
    for seed in seeds(6):
        draw = random.Random(seed)
        model = with_predecessors(tie, draw.choice(["abcd", "abcd", "abc", "a"]), draw.sample(range(3), 3))
        check_group(model, detect(model, PLENTY, True))


def test_random_tours_give_only_true_symmetries():
    for seed in seeds(20):
        draw = random.Random(seed)
        ends = draw.sample([1, 2, 3], 3) if draw.random() < 0.7 else draw.choices([1, 2, 3], k=3)
        checked_order(tour(draw.randint(0, 1), ends, draw.sample(range(3), 3), draw.choice(["", "", "a", "abcd"])))
