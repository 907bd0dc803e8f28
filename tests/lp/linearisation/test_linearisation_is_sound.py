"""No solution is cut off, or made dearer: for each kind of constraint, and for random whole models."""

from functools import partial
from itertools import combinations

import pytest

from fzn_pyprop.lp.linearisation.families import STAGES
from fzn_pyprop.model.checker import satisfies
from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.kinds import KINDS
from fzn_pyprop.model.linear import ROW_KINDS
from fzn_pyprop.model.problem import Constraint, Var
from fzn_pyprop.parameters import Parameters
from tests.propagators.reified.test_reification import nondeterministic_automaton, nondeterministic_diagram
from tests.support.drawing import Draw, assert_covered, assignment_count, seeds
from tests.support.graphs import GRAPH_ARGUMENTS
from tests.support.harness import all_solutions
from tests.support.models import INT_KINDS, PoolDraw
from tests.support.relaxing import check_relaxation

RELAXED_KINDS = sorted(ROW_KINDS.union(*STAGES))
PARAMETERS = [
    Parameters(),
    Parameters(),
    Parameters(most_tuples=2, most_values_of_plain_assignment=0, tangent_spacing=1, most_window_ends=2),
    Parameters(most_encoded_values=2, most_values_to_share=0, linearisation_rounds=1),
    Parameters(most_encoding_columns=5, most_encoding_entries=40, most_linearised_constraints=4),
]


def numbers(draw, count, low, high):
    return tuple(draw.randint(low, high) for _ in range(count))


def tasks(draw, *more):
    count = draw.randint(2, 3)
    return draw.ints(count, 0, 5, 4), *(
        tuple(draw.choice([draw.randint(1, 3), draw.randint(0, 2), None]) for _ in range(count)) for _ in more
    )


def with_sizes(draw, arrays):
    return tuple(tuple(draw.int(0, 3, 3) if each is None else each for each in array) for array in arrays)


def matrix(draw, entry):
    indices = draw.int(0, 3, 4), draw.int(0, 2, 3)
    return *indices, IntSet.span(1, 3), IntSet.span(0, 1), tuple(entry() for _ in range(6))


def diagram(draw):
    cut, other = numbers(draw, 2, 0, 2)
    labels = IntSet.span(-1, cut), IntSet.span(cut + 1, 3), IntSet.span(0, other), IntSet.span(other, 3)
    return draw.ints(2, 0, 3, 4), (1, 2, 2), (1, 1, 2, 3), labels, (2, 3, 0, 0)


def automaton(draw):
    return draw.ints(3, 0, 3, 3), 3, IntSet.span(1, 3), numbers(draw, 9, 0, 3), 1, IntSet.of(numbers(draw, 2, 1, 3))


def mostly_constants(draw):
    return draw.randint(-2, 4) if draw.random() < 0.8 else draw.int(-2, 4, 3)


def optional_tasks(draw):
    starts, durations = with_sizes(draw, tasks(draw, "durations"))
    return starts, durations, draw.bools(len(starts))


ARGUMENTS = {
    "array_int_element": lambda draw: (draw.int(0, 5), numbers(draw, 5, -2, 4), draw.int()),
    "pyprop_element2d_int": lambda draw: (*matrix(draw, lambda: mostly_constants(draw)), draw.int()),
    "pyprop_element2d_bool": lambda draw: (*matrix(draw, draw.bool), draw.bool()),
    "pyprop_table_int": lambda draw: (draw.ints(3, 0, 3, 4), numbers(draw, 3 * draw.randint(1, 12), 0, 3)),
    "pyprop_table_bool": lambda draw: (draw.bools(3), numbers(draw, 3 * draw.randint(1, 6), 0, 1)),
    "pyprop_regular": automaton,
    "pyprop_regular_nfa": nondeterministic_automaton,
    "pyprop_cost_regular": lambda draw: (*automaton(draw), numbers(draw, 9, -1, 2), draw.int(-2, 4, 7)),
    "pyprop_mdd": diagram,
    **GRAPH_ARGUMENTS,
    "pyprop_mdd_nondet": nondeterministic_diagram,
    "pyprop_cost_mdd": lambda draw: (*diagram(draw), numbers(draw, 4, -1, 2), draw.int(-2, 4, 7)),
    "pyprop_circuit": lambda draw: (tuple(draw.int(0, 4, 8) for _ in range(4)), draw.randint(0, 1)),
    "pyprop_subcircuit": lambda draw: (tuple(draw.int(0, 4, 8) for _ in range(4)), draw.randint(0, 1)),
    "pyprop_inverse": lambda draw: (draw.ints(3, 0, 3, 4), 1, draw.ints(3, 1, 3, 4), 0),
    "fzn_cumulative": lambda draw: (*with_sizes(draw, tasks(draw, "durations", "demands")), draw.int(1, 4, 3)),
    "fzn_disjunctive": lambda draw: with_sizes(draw, tasks(draw, "durations")),
    "fzn_disjunctive_strict": lambda draw: with_sizes(draw, tasks(draw, "durations")),
    "pyprop_disjunctive_strict_opt": optional_tasks,
    "fzn_diffn": lambda draw: tuple(draw.ints(2, 0, 3, 3) for _ in range(4)),
    "fzn_diffn_nonstrict": lambda draw: tuple(draw.ints(2, 0, 3, 3) for _ in range(4)),
    "fzn_bin_packing": lambda draw: (draw.randint(2, 6), draw.ints(3, 1, 3), numbers(draw, 3, 0, 4)),
    "pyprop_bin_packing_capa": lambda draw: (numbers(draw, 3, 2, 6), draw.ints(3, 0, 3), numbers(draw, 3, 0, 4), 1),
    "pyprop_bin_packing_load": lambda draw: (draw.ints(2, 0, 5), draw.ints(3, 0, 2), numbers(draw, 3, 0, 3), 1),
    **{
        kind: lambda draw: (draw.ints(3, 0, 3, 4), numbers(draw, 2, 0, 3), draw.ints(2, 0, 3, 3))
        for kind in ("fzn_global_cardinality", "fzn_global_cardinality_closed")
    },
    **{
        kind: lambda draw: (draw.ints(3, 0, 3, 4), (0, 1, 2), numbers(draw, 3, 0, 1), numbers(draw, 3, 1, 2))
        for kind in ("fzn_global_cardinality_low_up", "fzn_global_cardinality_low_up_closed")
    },
}


def draw_arguments(draw, kind):
    while True:
        args = ARGUMENTS[kind](draw) if kind in ARGUMENTS else draw.arguments(kind)
        if not (KINDS[kind].shape and KINDS[kind].shape(*args)):
            return args


def draw_one(kind, seed):
    for attempt in range(1000):
        draw = Draw(f"{kind} {seed} {attempt}")
        args = draw_arguments(draw, kind)
        control = draw.bool() if seed % 3 else 1
        if assignment_count(draw.model) <= 500:
            draw.model.constraints.append(Constraint(kind, args, control, seed % 3 == 2))
            if draw.random() < 0.3 and draw.model.variables:
                draw.alias(draw.choice(draw.model.variables))
            return draw
    raise AssertionError(f"the arguments drawn for {kind} are too large for brute force")


def push_everything(draw):
    """Without this, the rows of a variable that nothing else uses would be dropped before they were checked."""
    model = draw.model
    variables = tuple(model.variables)
    weights = tuple(draw.choice([-3, -2, 2, 3]) for _ in variables)
    middle = sum(
        weight * draw.choice(list(model.domains[var.index])) for weight, var in zip(weights, variables, strict=True)
    )
    for sign in 1, -1:
        signed = tuple(sign * weight for weight in weights)
        model.constraints.append(Constraint("int_lin_le", (signed, variables, sign * middle + draw.randint(3, 9))))


def choose_objective(draw):
    draw.model.objective = draw.choice([None, *draw.model.variables])
    draw.model.maximize = draw.random() < 0.5


@pytest.mark.parametrize("kind", RELAXED_KINDS)
def test_each_kind_plain_and_reified(kind):
    rows = 0
    for seed in seeds(9):
        draw = draw_one(kind, seed)
        if seed % 4:
            push_everything(draw)
        choose_objective(draw)
        rows += check_relaxation(draw, draw.choice(PARAMETERS))
    assert_covered(rows)


class SharedDraw(PoolDraw):
    def int(self, low=-4, high=5, most=5):
        return self.randint(low, high) if self.random() < 0.2 else self.choice(self.pool)


def plant(draw, make, count):
    """Adds constraints that all admit one assignment."""
    planted = [draw.choice(list(domain)) for domain in draw.model.domains]
    while len(draw.model.constraints) < count:
        if satisfies(constraint := make(), planted):
            draw.model.constraints.append(constraint)


def any_constraint(draw, kinds):
    kind = draw.choice(kinds)
    control = draw.bool() if draw.random() < 0.5 else 1
    return Constraint(kind, draw_arguments(draw, kind), control, draw.random() < 0.5)


@pytest.mark.parametrize("kinds", [INT_KINDS, RELAXED_KINDS], ids=["builtins", "all"])
def test_whole_models(kinds):
    rows = 0
    for seed in seeds(60):
        draw = SharedDraw(seed, 3, 3, 5)
        plant(draw, lambda draw=draw: any_constraint(draw, kinds), draw.randint(2, 5))
        push_everything(draw)
        choose_objective(draw)
        rows += check_relaxation(draw, draw.choice(PARAMETERS))
    assert_covered(rows > 80)


def switching_constraint(draw):
    """What the reductions feed on: literals of variables, clauses, at-most-ones, multiples and big-M rows."""
    (x, y), (a, b, c) = draw.sample(draw.pool, 2), draw.sample(draw.flags, 3)
    value, half = draw.randint(-1, 5), draw.random() < 0.5
    return draw.choice(
        [
            Constraint(draw.choice(["int_le", "int_eq", "int_ne"]), draw.choice([(x, value), (value, x)]), a, half),
            Constraint("set_in", (x, IntSet.span(value, value + 2)), a, half),
            Constraint("bool_clause", draw.choice([((a,), (b,)), ((a, b), ()), ((), (a, b))])),
            Constraint("bool_clause", draw.choice([((a,), (b,)), ((a, b), ()), ((), (a, b))])),
            Constraint("int_lin_le", ((1, 1, 1), (a, b, c), 1)),
            Constraint("int_lin_le", ((1, 1, draw.choice([-20, 20])), (x, y, a), value)),
            Constraint("int_lin_le", ((1, 1), (x, y), value + 2)),
            Constraint("int_lin_le", (numbers(draw, 4, -4, 4), (x, a, b, c), value)),
            Constraint("int_lin_eq", ((draw.choice([-2, -1, 1, 2]), 1), (x, y), value), draw.choice([1, a, a]), half),
            Constraint("int_lin_eq", ((1, 2, -1), (a, b, x), value - 2)),
            Constraint("array_int_element", (x, numbers(draw, 6, 0, 4), y)),
            Constraint("int_eq", (x, y), a),
        ]
    )


def test_reductions():
    rows = 0
    for seed in seeds(70):
        draw = SharedDraw(seed, 2 + seed % 2, 5 - seed % 2, 6 - 2 * (seed % 2))
        plant(draw, lambda draw=draw: switching_constraint(draw), draw.randint(3, 9))
        choose_objective(draw)
        rows += check_relaxation(draw)
    assert_covered(rows > 100)


@pytest.mark.parametrize("kind", ["fzn_cumulative", "fzn_disjunctive", "pyprop_disjunctive_strict_opt"])
def test_resources_before_a_makespan(kind):
    rows = 0
    for seed in seeds(6):
        draw = draw_one(kind, 3 * seed)
        model = draw.model
        model.objective = model.add_var("makespan", IntSet.span(3, 8))
        for start, duration in zip(*model.constraints[0].args[:2], strict=True):
            terms = start, duration, model.objective
            model.constraints.append(Constraint("int_lin_le", ((1, 1, -1), terms, draw.randint(-1, 1))))
        rows += check_relaxation(draw)
    assert_covered(rows)


def post(draw, kind, *args, control=1):
    draw.model.constraints.append(Constraint(kind, args, control))


def check_by_search(draw, parameters=PARAMETERS[0]):
    """For a model with too many defined variables to try every assignment."""
    return check_relaxation(draw, parameters, all_solutions(draw.model, preprocess=False))


def test_chains_of_functions():
    rows = 0
    for seed in seeds(80):
        draw = Draw(seed, tidy=True)
        new = partial(draw.model.add_var, "t", IntSet.span(draw.choice([-200, -200, 0]), draw.choice([200, 200, 30])))
        chain, addends = [new()], (*draw.bools(3), draw.choice([0, draw.int(0, 3, 3)]))
        post(draw, "int_lin_eq", (*numbers(draw, 4, -4, 9), -1), (*addends, chain[0]), draw.randint(0, 9))
        for _ in range(draw.randint(1, 3)):
            x, y, k = chain[-1], draw.choice(chain), draw.randint(1, 5)
            chain.append(result := new())
            post(
                draw,
                *draw.choice(
                    [
                        ("int_abs", x, result),
                        ("int_times", x, y, result),
                        (draw.choice(["int_max", "int_min"]), x, draw.choice([y, k]), result),
                        (draw.choice(["int_div", "int_mod", "int_pow"]), x, k, result),
                        ("int_lin_eq", (draw.choice([-1, 2]), -1), (x, result), k),
                    ]
                ),
            )
        if seed % 4 == 0:
            post(draw, "fzn_nvalue", 1, (chain[0],))
        draw.model.objective, draw.model.maximize = chain[-1], draw.random() < 0.4
        rows += check_by_search(draw)
    assert_covered(rows > 200)


@pytest.mark.parametrize("weight", [7, 100_000])
def test_a_function_of_a_sum_whose_domain_reaches_below_the_sum(weight):
    """Only the linearisation sees that y and z cancel."""
    draw = Draw(0, tidy=True)
    model = draw.model
    a, b, x, y, z = (model.add_var("v", IntSet.span(0, high)) for high in (1, 1, 10, 20, 20))
    total = model.add_var("total", IntSet.of([-20, -5, 0, weight, 2 * weight]))
    model.objective = model.add_var("result", IntSet.span(-5, 2 * weight))
    for multiple in y, z:
        post(draw, "int_lin_eq", (2, -1), (x, multiple), 0)
    post(draw, "int_lin_eq", (weight, weight, 1, -1, -1), (a, b, y, z, total), 0)
    post(draw, "int_max", total, -5, model.objective)
    solutions = [[i, j, 1, 2, 2, (i + j) * weight, (i + j) * weight] for i in (0, 1) for j in (0, 1)]
    assert check_relaxation(draw, solutions=solutions)


def test_an_index_of_several_coordinates_and_one_compared_with_its_entry():
    rows = 0
    for seed in seeds(40):
        draw = Draw(seed, tidy=True)
        index, result = (draw.model.add_var(name, IntSet.span(0, 9)) for name in ("index", "result"))
        xs = draw.ints(2, 0, 3, 4)
        post(draw, "int_lin_eq", (draw.choice([2, 3, -3]), 1, -1), (*xs, index), draw.randint(-6, 0))
        entries = numbers(draw, 9, 0, 9) if seed % 2 else tuple(draw.choices([3, *draw.ints(2, 0, 9, 4)], k=9))
        post(draw, "array_var_int_element", index, entries, result)
        comparison = (1, draw.choice([-1, 1])), (result, index), draw.randint(0, 3)
        post(draw, draw.choice(["int_lin_eq", "int_lin_ne"]), *comparison, control=draw.choice([1, draw.bool()]))
        push_everything(draw)
        choose_objective(draw)
        rows += check_by_search(draw)
    assert_covered(rows > 100)


def test_a_matrix_indexed_by_different_variables():
    rows = 0
    for seed in seeds(30):
        draw = Draw(seed, tidy=True)
        xs, entries, three = draw.ints(3, 0, 3, 4), numbers(draw, 9, 0, 9), IntSet.span(1, 3)
        index, result = (draw.model.add_var(name, IntSet.span(-9, 9)) for name in ("index", "result"))
        post(draw, "fzn_all_different_int", xs)
        if seed % 3:
            post(draw, "int_lin_eq", (1, -1), (xs[1], index), draw.randint(-1, 1))
            post(draw, "pyprop_element2d_int", xs[0], index, three, IntSet.span(0, 2), entries, result)
        else:
            post(draw, "int_lin_eq", (3, 1, -1), (*xs[:2], index), 3)
            post(draw, "array_int_element", index, entries, result)
        draw.alias(draw.choice(xs))
        draw.model.objective, draw.model.maximize = result, draw.random() < 0.5
        rows += check_by_search(draw, PARAMETERS[2 * (seed % 3 == 1)])
    assert_covered(rows > 50)


def test_products_with_literals_that_exclude_each_other():
    rows = 0
    for seed in seeds(30):
        draw = Draw(seed, tidy=True)
        x, y, flags = draw.int(0, 4, 5), draw.int(-3, 5, 4), draw.bools(3)
        post(draw, draw.choice(["int_lin_le", "int_lin_eq"]), numbers(draw, 3, 0, 2), flags, draw.randint(1, 2))
        for flag in flags:
            if seed % 2:
                post(draw, draw.choice(["int_eq", "int_eq", "int_ne", "int_le"]), x, draw.randint(0, 4), control=flag)
            post(draw, "int_times", flag, y, draw.model.add_var("share", IntSet.span(-9, 9)))
        push_everything(draw)
        rows += check_by_search(draw)
    assert_covered(rows > 50)


def test_equalities_among_several_variables():
    rows = 0
    for seed in seeds(25):
        draw = Draw(seed, tidy=True)
        for x, y in combinations([draw.model.add_var("x", IntSet.span(1, 3)) for _ in range(4)], 2):
            kind, control = draw.choice(["int_eq", "int_ne"]), draw.choice([1, *[draw.bool()] * 6])
            draw.model.constraints.append(Constraint(kind, (x, y), control, draw.random() < 0.1))
        push_everything(draw)
        rows += check_by_search(draw)
    assert_covered(rows > 100)


@pytest.mark.parametrize("size", [2**29, 2**45, 2**61, 2**63 - 1])
def test_huge_numbers(size):
    kinds = ["int_lin_le", "int_lin_eq", "int_le", "int_ne", "int_times", "int_max", "int_abs", "array_int_element"]
    rows = 0
    for seed in seeds(40):
        draw = SharedDraw(seed, 3, 2, 4)
        values = [-size, 1 - size, -1, 0, 1, 2, size - 1, size]
        for var in draw.pool:
            draw.model.domains[var.index] = IntSet.of(draw.sample(values, draw.randint(2, 4)))

        def make(draw=draw, values=tuple(value // 4 for value in values)):
            constraint = any_constraint(draw, kinds)
            constraint.args = tuple(
                tuple(each if isinstance(each, Var) else draw.choice([each, *values]) for each in arg)
                if isinstance(arg, tuple)
                else arg
                for arg in constraint.args
            )
            return constraint

        plant(draw, make, 3)
        choose_objective(draw)
        rows += check_relaxation(draw)
    assert_covered(rows)
