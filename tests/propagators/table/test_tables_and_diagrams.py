"""Tables, automata and diagrams against brute force, under each method that can enforce them."""

from itertools import chain, product

import pytest

from fzn_pyprop.errors import InputError
from fzn_pyprop.kernel.engine import Engine
from fzn_pyprop.model.builder import build_model
from fzn_pyprop.model.intset import INT_MAX, IntSet
from fzn_pyprop.model.problem import Constraint, Model
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.propagators.posting.post import post_model
from tests.support.harness import all_solutions, check_consistency, check_kind

ALL_LARGE = Parameters(most_arcs_of_a_small_automaton=0)


@pytest.fixture(params=["compact table", "diagram"])
def method(request):
    return Parameters(most_support_words=0) if request.param == "diagram" else Parameters()


def small_table(draw):
    arity = draw.randint(1, 4)
    rows = draw.choice([0, 1, 5, 20, 40])
    return draw.ints(arity, -1, 3, 4), tuple(draw.randint(-1, 3) for _ in range(arity * rows))


def long_table(draw):
    return draw.ints(5, 0, 3, 4), tuple(draw.randint(0, 3) for _ in range(5 * draw.randint(64, 200)))


def table_of_many_values(draw):
    xs = (draw.int(0, 2, 3), draw.int(0, 99, 40), draw.int(0, 2, 3))
    return xs, tuple(draw.randint(0, high) for _ in range(150) for high in (2, 99, 2))


def boolean_table(draw):
    return draw.bools(6), tuple(draw.randint(0, 1) for _ in range(6 * draw.randint(1, 40)))


def automaton(draw):
    states, alphabet = draw.randint(1, 5), IntSet.of(draw.sample(range(-1, 3), draw.randint(2, 4)))
    transitions = tuple(draw.randint(0, states) for _ in range(states * alphabet.size))
    accepting = IntSet.of(draw.sample(range(1, states + 1), draw.randint(0, min(2, states))))
    return draw.ints(draw.randint(0, 6), -1, 2, 4), states, alphabet, transitions, draw.randint(1, states), accepting


def long_automaton(draw):
    """Most states accept, so that a failure has a cause nearby."""
    states = draw.randint(2, 6)
    transitions = tuple(draw.randint(0, states) for _ in range(2 * states))
    accepting = IntSet.of(draw.sample(range(1, states + 1), draw.choice([1, states - 1, states])))
    xs = [draw.int(0, 1, 2) for _ in range(11)]
    for _ in range(draw.randint(0, 6)):
        xs.insert(draw.randint(0, len(xs)), draw.randint(0, 1))
    return tuple(xs), states, IntSet.span(0, 1), transitions, 1, accepting


def shape_on_a_line(draw):
    """Some values mark a cell. The automaton accepts one copy of a pattern of marks, at any offset."""
    pattern = [True, *[draw.random() < 0.5 for _ in range(draw.randint(1, 2))], True]
    marks, last = draw.sample(range(4), draw.randint(1, 2)), len(pattern) + 1
    transitions = [2 if value in marks else 1 for value in range(4)]
    for state, is_marked in enumerate([*pattern[1:], False], 2):
        transitions += [min(state + 1, last) if (value in marks) == is_marked else 0 for value in range(4)]
    xs = tuple(draw.int(0, 3, draw.choice([2, 3, 4, 4])) for _ in range(7))
    return xs, last, IntSet.span(0, 3), tuple(transitions), 1, IntSet.of([last])


def diagram(draw):
    depth = draw.randint(1, 4)
    levels = [*range(2, depth + 1), *(draw.randint(1, depth) for _ in range(5))]
    draw.shuffle(levels)
    levels.insert(0, 1)
    edges = []
    for source, level in enumerate(levels, 1):
        following = [node for node, other in enumerate(levels, 1) if other == level + 1] or [0]
        values = draw.sample(range(-1, 5), 6)
        for part in (values[:3], values[3:5], values[5:])[draw.randint(0, 1) :]:
            edges.append((source, IntSet.of(part), draw.choice(following)))
    return draw.ints(depth, -1, 4, 5), tuple(levels), *zip(*edges, strict=True)


@pytest.mark.parametrize(
    ("kind", "arguments", "cases"),
    [
        ("pyprop_table_int", small_table, 25),
        ("pyprop_table_int", long_table, 3),
        ("pyprop_table_int", table_of_many_values, 4),
        ("pyprop_table_bool", boolean_table, 10),
    ],
)
def test_tables(method, kind, arguments, cases):
    check_kind(kind, arguments, reified=False, cases=cases, parameters=method)
    check_consistency(kind, "domain", arguments, cases=cases // 2, parameters=method)


@pytest.mark.parametrize(("kind", "arguments"), [("pyprop_regular", automaton), ("pyprop_mdd", diagram)])
def test_automata_and_diagrams(kind, arguments):
    check_kind(kind, arguments, reified=False)
    check_consistency(kind, "domain", arguments)


def nondeterministic_automaton(draw):
    xs, states, alphabet, transitions, *ends = automaton(draw)
    sets = [IntSet.of(draw.choices(range(1, states + 1), k=draw.randint(0, 2))) for _ in transitions]
    return xs, states, alphabet, tuple(sets), *ends


def nondeterministic_diagram(draw):
    xs, levels, sources, labels, targets = diagram(draw)
    return xs, levels, sources, tuple(IntSet.of(draw.sample(range(-1, 5), 3)) for _ in labels), targets


@pytest.mark.parametrize(
    ("kind", "arguments"),
    [("pyprop_regular_nfa", nondeterministic_automaton), ("pyprop_mdd_nondet", nondeterministic_diagram)],
)
def test_nondeterminism(kind, arguments):
    check_kind(kind, arguments)
    check_consistency(kind, "domain", arguments, cases=20)


def test_explanations_within_a_window():
    narrow = Parameters(edges_of_a_first_window=0)
    check_kind("pyprop_regular", long_automaton, reified=False, parameters=narrow)
    check_consistency("pyprop_regular", "domain", long_automaton, cases=20, parameters=narrow)


@pytest.mark.parametrize("arguments", [automaton, shape_on_a_line])
def test_automata_over_classes_of_values(arguments):
    check_kind("pyprop_regular", arguments, reified=False, cases=40, parameters=ALL_LARGE)
    check_consistency("pyprop_regular", "domain", arguments, cases=20, parameters=ALL_LARGE)


@pytest.mark.parametrize(("repeats", "method"), [(False, "CompactTable"), (True, "DiagramPaths")])
def test_an_automaton_with_few_words_becomes_their_table(repeats, method):
    """A run of 30 ones anywhere in 170 places is one of 141 rows. Any number of runs make far more."""
    model, length, run = Model(), 170, 30
    xs = tuple(model.add_var(f"x{place}", IntSet.span(0, 1)) for place in range(length))
    transitions = [1, 2, *chain(*[(0, state + 1) for state in range(2, run + 1)]), 1 if repeats else run + 1, 0]
    arguments = xs, run + 1, IntSet.span(0, 1), tuple(transitions), 1, IntSet.of([run + 1])
    model.constraints.append(Constraint("pyprop_regular", arguments))
    post_model(model, engine := Engine(True), ALL_LARGE)
    assert [type(propagator).__name__ for propagator in engine.propagators_from(0)] == [method]
    if not repeats:
        expected = [tuple(int(0 <= at - start < run) for at in range(length)) for start in range(length - run + 1)]
        assert sorted(all_solutions(model, parameters=ALL_LARGE)) == sorted(expected)


def test_a_long_table_that_compresses():
    rows = [row for row in product(range(2), repeat=14) if sum(row) % 3]
    model = Model()
    xs = tuple(model.add_var(f"x{place}", IntSet.span(0, 1)) for place in range(14))
    model.constraints.append(Constraint("pyprop_table_int", (xs, tuple(chain(*rows)))))
    assert sorted(all_solutions(model)) == rows


def test_an_automaton_too_large_to_unroll():
    never = Parameters(most_unrolled_arcs=0)
    check_kind("pyprop_regular", automaton, reified=False, cases=30, parameters=never)
    check_kind("pyprop_regular_nfa", nondeterministic_automaton, reified=False, cases=30, parameters=never)


def test_extreme_values_in_the_widest_domains(method):
    rows = [(-INT_MAX, 0, INT_MAX), (5, INT_MAX, -INT_MAX), (INT_MAX, -INT_MAX, 7)]
    model = Model()
    xs = tuple(model.add_var(name, IntSet.span(-INT_MAX, INT_MAX)) for name in "xyz")
    model.constraints.append(Constraint("pyprop_table_int", (xs, sum(rows, ()))))
    assert sorted(all_solutions(model, parameters=method)) == rows


def test_wide_labels():
    model = Model()
    x, y = model.add_var("x", IntSet.of([-(10**17), 3, 10**18])), model.add_var("y", IntSet.span(1, 2))
    labels = (IntSet.span(-INT_MAX, 3), IntSet.span(4, INT_MAX), IntSet.span(1, 1), IntSet.span(2, 10**12))
    model.constraints.append(Constraint("pyprop_mdd", ((x, y), (1, 2, 2), (1, 1, 2, 3), labels, (2, 3, 0, 0))))
    assert sorted(all_solutions(model)) == [(-(10**17), 1), (3, 1), (10**18, 2)]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("pyprop_table_int([x,x],[1,2,3])", "whole rows"),
        ("pyprop_table_int([],[])", "at least one column"),
        ("pyprop_regular([x],0,1..2,[],1,{})", "at least one state"),
        ("pyprop_regular([x],1,1..2,[1],1,{1})", "transitions"),
        ("pyprop_regular([x],1,1..2,[1,2],1,{1})", "leads outside"),
        ("pyprop_regular([x],1,1..2,[1,1],2,{1})", "start state"),
        ("pyprop_regular_nfa([x],1,1..2,[{1},0..1],1,{1})", "leads outside"),
        ("pyprop_regular_nfa([x],1,1..2,[{1}],1,{1})", "transitions"),
        ("pyprop_cost_regular([x],1,1..2,[1,1],1,{1},[3],x)", "1 costs for 2 transitions"),
        ("pyprop_cost_regular([x,x],1,1..2,[1,1],1,{1},[0,-40000000000000000],x)", "could pass"),
        ("pyprop_cost_mdd([x],[1],[1],[{1}],[0],[],x)", "0 costs for 1 edges"),
        ("pyprop_cost_mdd([x],[1],[1,1],[1..2,2..3],[0,0],[1,2],x)", "share the value 2"),
        ("pyprop_mdd_nondet([x],[1],[1],[{1}],[1])", "next level"),
        ("pyprop_mdd([x],[1],[1],[],[0])", "differ in length"),
        ("pyprop_mdd([x],[2],[1],[{1}],[0])", "level 1"),
        ("pyprop_mdd([x],[1],[1],[{1}],[4])", "does not exist"),
        ("pyprop_mdd([x],[1],[1],[{1}],[1])", "next level"),
        ("pyprop_mdd([x],[1],[1,1],[1..2,2..3],[0,0])", "share the value 2"),
    ],
)
def test_malformed_arguments(call, message):
    with pytest.raises(InputError, match=message):
        build_model(f"var 1..2: x; constraint {call}; solve satisfy;".encode())
