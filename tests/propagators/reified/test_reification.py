"""Reified globals against brute force: the children, watched and static, and the decompositions."""

from itertools import product
from math import factorial

import pytest

from fzn_pyprop.errors import InputError
from fzn_pyprop.kernel.engine import Engine
from fzn_pyprop.kernel.inspector import Inspector
from fzn_pyprop.model.checker import satisfies
from fzn_pyprop.model.intset import BOOLEAN, IntSet
from fzn_pyprop.model.problem import Constraint, Model
from fzn_pyprop.options import Options
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.preprocess.symmetry.detection import detect
from fzn_pyprop.propagators.posting.post import post_model
from fzn_pyprop.propagators.posting.table_of_kinds import PLAIN, REIFIABLE
from fzn_pyprop.search.solver import Solver
from tests.preprocess.symmetry.test_detection import PLENTY
from tests.propagators.test_builtins import ExtremeDraw
from tests.support.drawing import Draw, assert_covered, assignment_count, brute_force, describe, print_variables, seeds
from tests.support.graphs import GRAPH_ARGUMENTS
from tests.support.harness import MOST_ASSIGNMENTS, all_solutions, check_consistency, check_model


def small(draw, count=None, low=0, high=3):
    return draw.ints(draw.randint(0, 4) if count is None else count, low, high, 4)


def numbers(draw, count, low=0, high=3):
    return tuple(draw.randint(low, high) for _ in range(count))


def table(draw):
    xs = small(draw, draw.randint(1, 3))
    density = draw.choice([0, 0.2, 0.5, 0.9, 1.0])
    rows = [row for row in product(range(4), repeat=len(xs)) if draw.random() < density]
    return xs, tuple(cell for row in rows + rows[:3] for cell in row)


def element(draw):
    count = draw.randint(1, 3)
    return draw.int(1, count, 3) if count > 1 else 1, small(draw, count, 0, 2), draw.int(0, 3, 4)


def offset_element(draw):
    return draw.int(-1, draw.randint(1, 2), 4), -1, small(draw, 3, 0, 2), draw.int(0, 3, 3)


def automaton(draw):
    return small(draw), 3, IntSet.of([0, 1, 3]), numbers(draw, 9), 1, IntSet.of(numbers(draw, 2, 1))


def diagram(draw):
    cut = draw.randint(0, 2)
    labels = (IntSet.span(0, cut), IntSet.of([3]), draw.constant_set(), draw.constant_set())
    return small(draw, 2), (1, 2, 2, 2), (1, 1, 2, 3), labels, (2, draw.randint(2, 4), 0, 0)


def nondeterministic_automaton(draw):
    xs, states, alphabet, _, *ends = automaton(draw)
    return xs, states, alphabet, tuple(IntSet.of(numbers(draw, draw.randint(0, 2), 1)) for _ in range(9)), *ends


def nondeterministic_diagram(draw):
    labels = tuple(IntSet.of(numbers(draw, 3)) for _ in range(5))
    return small(draw, 2), (1, 2, 2), (1, 1, 2, 3, 3), labels, (2, 3, 0, 0, 0)


def tasks(draw, *lows):
    count = draw.choice([0, 1, 2, 2, 3, 3])
    return tuple(tuple(draw.int(low, 2, draw.choice([2, 2, 3])) for _ in range(count)) for low in lows)


def items(draw):
    bins = small(draw)
    return bins, numbers(draw, len(bins))


ARGUMENTS = {
    "fzn_all_different_int": lambda draw: (small(draw, draw.choice([0, 2, 3, 4, 4, 5]), 0, 4),),
    "pyprop_lex_less_int": lambda draw: (small(draw, high=2), small(draw, high=2)),
    "pyprop_lex_lesseq_int": lambda draw: (small(draw, 3, high=2), small(draw, 3, high=2)),
    "pyprop_table_int": table,
    "pyprop_table_bool": lambda draw: (draw.bools(3), numbers(draw, 3 * draw.randint(0, 9), 0, 1)),
    "array_var_int_element": element,
    "pyprop_offset_element_int": offset_element,
    "pyprop_element2d_int": lambda draw: (*small(draw, 2), *[IntSet.span(1, 2)] * 2, numbers(draw, 4), draw.int(0, 3)),
    "pyprop_regular": automaton,
    "pyprop_regular_nfa": nondeterministic_automaton,
    "pyprop_cost_regular": lambda draw: (*automaton(draw), numbers(draw, 9, -1, 1), draw.int(-2, 2, 4)),
    "pyprop_mdd": diagram,
    **GRAPH_ARGUMENTS,
    "pyprop_mdd_nondet": nondeterministic_diagram,
    "pyprop_cost_mdd": lambda draw: (*diagram(draw), numbers(draw, 4, -1, 1), draw.int(-2, 2, 4)),
    "pyprop_circuit": lambda draw: (small(draw, low=-1), 0),
    "pyprop_subcircuit": lambda draw: (small(draw, low=1, high=4), 1),
    "pyprop_inverse": lambda draw: (small(draw, 2, 0, 2), 0, small(draw, draw.choice([1, 2, 2, 2]), 0, 2), 1),
    "pyprop_value_precede_chain": lambda draw: (numbers(draw, draw.randint(0, 3)), small(draw)),
    "fzn_cumulative": lambda draw: (*tasks(draw, 0, -1, -1), draw.int(-1, 3, 3)),
    "fzn_diffn": lambda draw: tasks(draw, 0, 0, -1, 0),
    "fzn_diffn_nonstrict": lambda draw: tasks(draw, 0, 0, -1, 0),
    "fzn_disjunctive": lambda draw: tasks(draw, 0, -1),
    "fzn_disjunctive_strict": lambda draw: tasks(draw, 0, -1),
    "fzn_bin_packing": lambda draw: (draw.randint(-1, 4), *items(draw)),
    "pyprop_bin_packing_capa": lambda draw: (numbers(draw, draw.randint(0, 3), -1, 4), *items(draw), 1),
    "pyprop_bin_packing_load": lambda draw: (small(draw, draw.randint(0, 2)), *items(draw), 0),
    "fzn_global_cardinality_low_up": lambda draw: (small(draw), *[numbers(draw, 2, 0, n) for n in (3, 1, 3)]),
    "fzn_global_cardinality_low_up_closed": lambda draw: (small(draw), *[numbers(draw, 3, 0, n) for n in (3, 1, 3)]),
}
GLOBALS = sorted(kind for kind in PLAIN if kind.startswith(("fzn_", "pyprop_")) and kind != "pyprop_element2d_bool")
WITH_CHILDREN = [
    "fzn_all_different_int",
    "pyprop_lex_less_int",
    "pyprop_lex_lesseq_int",
    "pyprop_table_int",
    "array_var_int_element",
]


def draw_reified(kind, seed):
    draw = Draw(f"reified {kind} {seed}")
    while True:
        args = ARGUMENTS[kind](draw) if kind in ARGUMENTS else draw.arguments(kind)
        if assignment_count(draw.model) * 4 <= MOST_ASSIGNMENTS:
            break
        draw = Draw(draw.random())
    control = 0 if seed % 6 == 2 else draw.bool()
    draw.model.constraints.append(Constraint(kind, args, control, seed % 3 == 1))
    if draw.model.variables and draw.random() < 0.3:
        draw.alias(draw.choice(draw.model.variables))
    return draw


def check_reified(kind, cases, parameters):
    """As `check_kind`, but the constraint is never plain."""
    assert_covered(sum(check_model(draw_reified(kind, seed), parameters=parameters) for seed in seeds(cases)))


@pytest.fixture(params=["watched", "static"])
def children_only(request, monkeypatch):
    for kind in WITH_CHILDREN:
        monkeypatch.setitem(REIFIABLE, kind, "reified.post.post_children")
    return Parameters(widest_watched_domain=100 if request.param == "watched" else 0)


@pytest.mark.parametrize("kind", GLOBALS)
def test_each_global(kind):
    check_reified(kind, 6, Parameters())


@pytest.mark.parametrize("kind", [*WITH_CHILDREN, "pyprop_element2d_int"])
def test_children(children_only, kind):
    check_reified(kind, 12, children_only)


@pytest.mark.parametrize("kind", ["fzn_cumulative", "fzn_bin_packing", "fzn_all_different_int", "pyprop_table_int"])
def test_the_forms_for_large_constraints(kind):
    small_limits = Parameters(
        longest_decomposed_horizon=0, most_listed_bins=0, most_paired_variables=0, most_support_words=-1
    )
    check_reified(kind, 9, small_limits)


@pytest.mark.parametrize("kind", WITH_CHILDREN)
def test_children_on_values_far_apart(monkeypatch, kind):
    monkeypatch.setitem(REIFIABLE, kind, "reified.post.post_children")
    for seed in seeds(6):
        draw = Draw(f"far apart {kind} {seed}", tidy=True)
        args = ARGUMENTS[kind](draw)
        index = args[0] if "element" in kind else None
        for var in draw.model.variables:
            if var is not index:
                draw.model.domains[var.index] = IntSet.of(value * 10**9 for value in draw.model.domains[var.index])
        if "table" in kind:
            args = (args[0], tuple(cell * 10**9 for cell in args[1]))
        if assignment_count(draw.model) <= 500:
            draw.model.constraints.append(Constraint(kind, args, draw.bool(), seed % 3 == 1))
            assert check_model(draw)


def test_children_under_a_connective():
    trees = 0
    for seed in seeds(30):
        draw = Draw(f"connective {seed}")
        model = draw.model
        pool = [model.add_var(f"x{place}", IntSet.span(0, 3)) for place in range(4)]
        draw.int = lambda *_, draw=draw, pool=pool: draw.choice(pool)
        print_variables(model, pool)
        kinds = draw.choices([*WITH_CHILDREN[:-1], "pyprop_offset_element_int"], k=draw.randint(2, 5))
        bodies = [Constraint(kind, ARGUMENTS[kind](draw)) for kind in kinds]
        bodies = [
            Constraint(body.kind, (body.args[0], 0, small(draw, 4), body.args[3])) if "element" in body.kind else body
            for body in bodies
        ]
        signs = [draw.choice([1, -1]) for _ in bodies]
        least = draw.randint(1, len(bodies) - 1)
        controls = tuple(model.add_var(f"b{place}", BOOLEAN, True, True) for place in range(len(bodies)))
        model.constraints += [Constraint(body.kind, body.args, b) for body, b in zip(bodies, controls, strict=True)]
        weights = tuple(-sign for sign in signs)
        model.constraints.append(Constraint("bool_lin_le", (weights, controls, signs.count(-1) - least)))
        expected = [
            row
            for row in product(range(4), repeat=4)
            if sum(satisfies(body, row) == (sign > 0) for body, sign in zip(bodies, signs, strict=True)) >= least
        ]
        for learning in ("on", "off"):
            solver = Solver(model, Options(enumerate_all=True, learning=learning, connectives="on"), pool)
            assert sorted(map(tuple, solver.solutions())) == expected, describe(model)
            trees += solver.statistics()["connectiveTrees"]
    assert trees


@pytest.mark.parametrize("kind", GLOBALS)
def test_preprocessing_respects_the_control(kind):
    """A plain global might be a definition, give bounds or have more symmetry; one that may be false does not."""
    for seed in seeds(3):
        model = draw_reified(kind, seed).model
        expected = brute_force(model)
        assert sorted(all_solutions(model)) == expected, describe(model)


def test_a_reified_all_different_keeps_its_value_symmetry():
    model = Model()
    xs = tuple(model.add_var(f"x{place}", IntSet.span(1, 7)) for place in range(7))
    model.constraints.append(Constraint("fzn_all_different_int", (xs,), model.add_var("b", BOOLEAN, True)))
    print_variables(model, model.variables)
    assert detect(model, PLENTY, True).order == factorial(7) ** 2


@pytest.mark.parametrize("kind", WITH_CHILDREN[1:])
def test_children_and_their_negations_are_domain_consistent(children_only, kind):
    check_consistency(
        kind, "domain", ARGUMENTS[kind], strength="domain", reified=True, cases=6, parameters=children_only
    )


@pytest.mark.parametrize("kind", ["pyprop_regular", "pyprop_mdd", "pyprop_table_int"])
def test_reified_diagrams_are_domain_consistent(kind):
    no_rows = Parameters(most_support_words=-1)
    check_consistency(kind, "domain", ARGUMENTS[kind], reified=True, cases=12, parameters=no_rows)


def test_the_control_falls_as_soon_as_there_is_no_matching(children_only):
    for seed in seeds(30):
        draw = Draw(seed, tidy=True)
        xs, control = small(draw, 5, 0, 5), draw.bool()
        draw.model.constraints.append(Constraint("fzn_all_different_int", (xs,), control, True))
        engine = Engine(False)
        *views, flag = post_model(draw.model, engine, children_only).views_of([*xs, control])
        inspector = Inspector(engine)
        for _ in range(12):
            assert inspector.propagate()
            domains = [inspector.values(view) for view in views]
            assert (1 in inspector.values(flag)) == any(len(set(row)) == 5 for row in product(*domains))
            unfixed = [var & ~1 for (var, _), values in zip(views, domains, strict=True) if len(values) > 1]
            if unfixed and draw.random() < 0.8:
                var = draw.choice(unfixed)
                inspector.decide((var, "!=", draw.choice(inspector.values((var, 0)))))
            else:
                inspector.backtrack(draw.randint(0, inspector.store.level))


@pytest.mark.parametrize(
    "kind",
    ["fzn_all_different_int", "pyprop_lex_less_int", "fzn_cumulative", "fzn_diffn", "fzn_count_lt", "fzn_member_int"],
)
def test_values_near_64_bits_never_wrap(kind):
    checked = 0
    for seed in seeds(20):
        draw = ExtremeDraw(f"reified {kind} {seed}")
        draw.model.constraints.append(Constraint(kind, draw.arguments(kind), draw.bool(), seed % 3 == 1))
        if assignment_count(draw.model) <= 600:
            try:
                expected = brute_force(draw.model)
                for learning in ("on", "off"):
                    assert sorted(all_solutions(draw.model, learning=learning)) == expected, describe(draw.model)
                checked += 1
            except InputError as error:
                assert "2^126" in error.cause
    assert_covered(checked)
