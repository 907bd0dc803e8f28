"""Cumulative, disjunctive, diffn and bin packing against brute force."""

from itertools import combinations
from math import factorial
from operator import mul

import pytest

from fzn_pyprop.kernel.engine import Engine
from fzn_pyprop.kernel.inspector import Inspector
from fzn_pyprop.model.checker import satisfies, variables_of
from fzn_pyprop.model.intset import BOOLEAN, INT_MAX, IntSet
from fzn_pyprop.model.problem import Constraint
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.propagators.posting.post import post_model
from tests.support.drawing import Draw, assert_covered, assignment_count, brute_force, seeds
from tests.support.harness import all_solutions, check_kind, check_model

DISJUNCTIVES = ["fzn_disjunctive", "fzn_disjunctive_strict", "pyprop_disjunctive_strict_opt"]
DIFFNS = ["fzn_diffn", "fzn_diffn_nonstrict"]
PACKINGS = ["fzn_bin_packing", "pyprop_bin_packing_capa", "pyprop_bin_packing_load"]


def sizes(draw, count, high):
    """Mostly positive constants, so that brute force can afford more tasks."""
    return tuple(draw.int(0, high, 3) if draw.random() < 0.25 else draw.randint(1, high) for _ in range(count))


def crowded_resource(draw):
    count = draw.randint(3, 5)
    capacity = draw.int(2, 6, 3) if draw.random() < 0.4 else draw.randint(3, 5)
    return draw.ints(count, 0, 6, draw.randint(3, 7)), sizes(draw, count, 4), sizes(draw, count, 3), capacity


def long_and_short_tasks(draw):
    starts = (draw.int(0, 20, 20), draw.int(0, 6, 3), draw.int(0, 6, 3))
    return starts, (draw.int(1, 2, 2), 12, draw.randint(9, 14)), (2, 1, draw.int(0, 2, 3)), 3


def busy_machine(draw, kind):
    count = draw.randint(3, 5)
    tasks = draw.ints(count, 0, 9, draw.randint(4, 9)), sizes(draw, count, 3)
    present = tuple(draw.bool() if draw.random() < 0.4 else 1 for _ in range(count))
    return (*tasks, present) if kind.endswith("opt") else tasks


@pytest.mark.parametrize("kind", ["fzn_cumulative", *DISJUNCTIVES, *DIFFNS])
def test_arguments_of_any_sign(kind):
    check_kind(kind, cases=24)


@pytest.mark.parametrize("arguments", [crowded_resource, long_and_short_tasks])
def test_cumulative(arguments):
    check_kind("fzn_cumulative", arguments, reified=False, cases=40)


@pytest.mark.parametrize("most_paired", [0, Parameters.most_paired_tasks])
@pytest.mark.parametrize("kind", DISJUNCTIVES)
def test_disjunctive(kind, most_paired):
    limits = Parameters(most_paired_tasks=most_paired)
    check_kind(kind, lambda draw: busy_machine(draw, kind), reified=False, cases=16, parameters=limits)


@pytest.mark.parametrize("kind", DISJUNCTIVES)
def test_edge_finding_with_a_tree(kind):
    limits = Parameters(most_paired_tasks=0, most_tasks_scanned_for_edges=0)
    check_kind(kind, lambda draw: busy_machine(draw, kind), reified=False, cases=12, parameters=limits)


def bounds_at_the_root(model, parameters):
    engine = Engine(True)
    views = post_model(model, engine, parameters).views_of(model.variables)
    inspector = Inspector(engine)
    return inspector.propagate() and [inspector.bounds(var) for var, _ in views]


def test_the_tree_finds_the_edges_that_the_scan_does():
    narrowed = 0
    for seed in seeds(150):
        draw = Draw(seed)
        model, durations = draw.model, tuple(draw.randint(1, 5) for _ in range(12))
        releases = [draw.randint(0, 25) for _ in durations]
        starts = tuple(model.add_var("s", IntSet.span(release, release + draw.randint(6, 22))) for release in releases)
        present = tuple(model.add_var("p", BOOLEAN, True) if draw.random() < 0.2 else 1 for _ in durations)
        model.constraints.append(Constraint("pyprop_disjunctive_strict_opt", (starts, durations, present)))
        by_tree, by_scan = (
            bounds_at_the_root(model, Parameters(most_paired_tasks=0, most_tasks_scanned_for_edges=most))
            for most in (0, 12)
        )
        assert by_tree == by_scan, seed
        narrowed += bool(by_tree) and by_tree != [(domain.min, domain.max) for domain in model.domains]
    assert_covered(narrowed, "no case had an edge")


def test_energy_moves_a_start_that_no_compulsory_part_does():
    model = Draw(0).model
    starts = tuple(model.add_var("s", IntSet.span(0, latest)) for latest in (2, 2, 2, 2, 20))
    model.constraints.append(Constraint("fzn_cumulative", (starts, (2,) * 5, (1,) * 5, 2)))
    mirrored = Draw(0).model
    starts = tuple(mirrored.add_var("s", IntSet.span(earliest, 20)) for earliest in (18, 18, 18, 18, 0))
    mirrored.constraints.append(Constraint("fzn_cumulative", (starts, (2,) * 5, (1,) * 5, 2)))
    assert bounds_at_the_root(model, Parameters())[-1] == (4, 20)
    assert bounds_at_the_root(mirrored, Parameters())[-1] == (0, 16)


def test_rectangles_over_one_point_are_a_machine():
    for seed in seeds(10):
        draw = Draw(seed)
        xs, ys = tuple(draw.randint(0, 1) for _ in range(5)), draw.ints(5, 0, 6, 4)
        columns = xs, ys, tuple(draw.randint(1, 3) for _ in xs), sizes(draw, 5, 2)
        arguments = columns if seed % 2 else (ys, xs, columns[3], columns[2])
        draw.model.constraints.append(Constraint(draw.choice(DIFFNS), arguments))
        if assignment_count(draw.model) < 4000:
            check_model(draw)
    model = Draw(0).model
    ys = tuple(model.add_var("y", IntSet.span(0, 22)) for _ in range(13))
    far = model.add_var("y", IntSet.span(0, 1000))
    model.constraints.append(Constraint("fzn_diffn", ((0,) * 14, (*ys, far), (1,) * 14, (2,) * 14)))
    assert not bounds_at_the_root(model, Parameters())


@pytest.mark.parametrize("kind", DIFFNS)
def test_diffn(kind):
    def rectangles(draw):
        return draw.ints(3, 0, 3, 3), draw.ints(3, 0, 2, 2), sizes(draw, 3, 2), sizes(draw, 3, 2)

    check_kind(kind, rectangles, reified=False, cases=10)


@pytest.mark.parametrize("kind", PACKINGS)
def test_bin_packing(kind):
    def packing(draw):
        count, bins = draw.randint(0, 5), draw.randint(0, 3)
        items = draw.ints(count, -1, 2, 4), tuple(draw.randint(0, 4) for _ in range(count))
        if kind == "fzn_bin_packing":
            return draw.randint(-1, 6), *items
        limits = draw.ints(bins, -1, 7, 7) if kind.endswith("load") else tuple(draw.choices(range(-1, 8), k=bins))
        return limits, *items, draw.randint(-1, 0)

    check_kind(kind, packing)


def test_constraints_share_the_literals_of_their_pairs():
    for seed in seeds(25):
        draw = Draw(seed)
        starts, durations = draw.ints(3, 0, 5, 4), sizes(draw, 3, 2)
        choices = [
            Constraint("fzn_disjunctive", (starts[::-1], durations[::-1])),
            Constraint("pyprop_disjunctive_strict_opt", (starts, durations, (draw.bool(), 1, 1))),
            Constraint("fzn_diffn", (starts, (draw.int(0, 1, 2), 0, 1), durations, (1, 1, 1))),
            Constraint("fzn_diffn", (starts, starts, durations, durations)),
        ]
        draw.model.constraints += draw.sample(choices, 2)
        check_model(draw)


@pytest.mark.parametrize("low", [-INT_MAX, 2**58, INT_MAX - 3])
@pytest.mark.parametrize("size", [2, 2**57, INT_MAX])
@pytest.mark.parametrize("kind", ["fzn_cumulative", "fzn_disjunctive", "fzn_diffn", "fzn_bin_packing"])
def test_huge_numbers(kind, low, size):
    draw = Draw(0)
    starts = tuple(draw.model.add_var(name, IntSet.of([0, low, low + 1, low + 3])) for name in "abc")
    lengths = (size, 2, 1)
    arguments = {
        "fzn_cumulative": (starts, lengths, (size // 2, size // 2, size // 2), size),
        "fzn_disjunctive": (starts, lengths),
        "fzn_diffn": (starts, (0, 1, 0), lengths, (size, 1, 1)),
        "fzn_bin_packing": (size, starts, lengths),
    }
    draw.model.constraints.append(Constraint(kind, arguments[kind]))
    expected = brute_force(draw.model)
    assert expected
    for learning in ("on", "off"):
        assert sorted(all_solutions(draw.model, learning=learning, preprocess=False)) == expected


@pytest.mark.parametrize("kind", ["fzn_cumulative", "fzn_disjunctive", "fzn_bin_packing"])
def test_too_much_work_is_refuted_without_trying_every_order(kind):
    model = Draw(0).model
    starts = tuple(model.add_var(f"s{index}", IntSet.span(0, 28)) for index in range(31))
    arguments = {
        "fzn_cumulative": (starts, (4,) * 31, (2,) * 31, 7),
        "fzn_disjunctive": (starts, (1,) * 31),
        "fzn_bin_packing": (9, starts, (5,) * 31),
    }
    model.constraints.append(Constraint(kind, arguments[kind]))
    assert all_solutions(model, preprocess=False) == []


def stated_pair(draw, first, second):
    """Two tasks kept apart in one of the ways that flattening gives, or in a way that only resembles them."""
    model = draw.model
    forwards = model.add_var(f"b{len(model.variables)}", BOOLEAN, True)
    backwards = model.add_var(f"b{len(model.variables)}", BOOLEAN, True)
    model.constraints += [
        Constraint("int_lin_le", ((1, -1), (first[0], second[0]), -first[1]), forwards, draw.random() < 0.7),
        Constraint("int_lin_le", ((-1, 1), (first[0], second[0]), -second[1]), backwards, draw.random() < 0.7),
    ]
    choice = draw.bool()
    clauses = draw.choice(
        [
            [((forwards, backwards), ())],
            [((forwards,), (choice,)), ((backwards, choice), ())],
            [((forwards, choice), ()), ((backwards, choice), ())],
            [((forwards,), (backwards,))],
        ]
    )
    model.constraints += [Constraint("bool_clause", clause) for clause in clauses]


def test_pairs_that_the_model_spells_out():
    for seed in seeds(40):
        draw = Draw(seed)
        tasks = [(draw.int(0, 4, 4), draw.randint(0, 2)) for _ in range(3)]
        stated_pair(draw, tasks[0], tasks[1])
        stated_pair(draw, *draw.sample(tasks, 2))
        if draw.random() < 0.3:
            draw.model.constraints.append(Constraint("fzn_disjunctive", tuple(zip(*tasks, strict=True))))
        check_model(draw)


def spelt_out_machine(durations, horizon):
    model = Draw(0).model
    starts = [model.add_var("s", IntSet.span(0, horizon - duration)) for duration in durations]
    for pair in combinations(zip(starts, durations, strict=True), 2):
        orders = tuple(model.add_var("b", BOOLEAN, True) for _ in pair)
        for ((start, duration), (later, _)), order in zip((pair, pair[::-1]), orders, strict=True):
            model.constraints.append(Constraint("int_lin_le", ((1, -1), (start, later), -duration), order, True))
        model.constraints.append(Constraint("bool_clause", (orders, ())))
    return model


def test_spelt_out_pairs_add_up_to_a_machine():
    assert all_solutions(spelt_out_machine([2] * 25, 49), preprocess=False) == []
    # Five tasks and one idle unit, in any order.
    assert len(all_solutions(spelt_out_machine([1, 2, 3, 4, 5], 16), preprocess=False)) == factorial(6)


@pytest.mark.parametrize("kind", ["fzn_cumulative", "pyprop_disjunctive_strict_opt", "fzn_diffn"])
def test_larger_schedules_agree_with_checking_alone(kind):
    """Brute force cannot reach the sets of tasks that edge finding and the energy check are for."""
    for seed in seeds(4):
        draw = Draw(seed)
        model, count = draw.model, 5 if kind == "fzn_diffn" else 7
        durations = tuple(draw.randint(1, 4) for _ in range(count))
        demands = tuple(draw.randint(1, 3) for _ in range(count))
        end = sum(durations) if kind.endswith("opt") else sum(map(mul, durations, demands)) // 5
        releases = [max(0, end * sum(durations[:task]) // sum(durations) - draw.randint(0, 4)) for task in range(count)]
        windows = [IntSet.span(release, release + draw.randint(2, 6)) for release in releases]
        starts = tuple(model.add_var("s", window) for window in windows)
        lengths = (model.add_var("d", IntSet.span(durations[0], durations[0] + 1)), *durations[1:])
        if kind == "fzn_cumulative":
            arguments = starts, lengths, demands, 4
        elif kind == "fzn_diffn":
            rows = tuple(model.add_var("y", IntSet.of([0, 4 - demand])) for demand in demands)
            arguments = starts, rows, lengths, demands
        else:
            arguments = starts, lengths, (1,) * (count - 1) + (model.add_var("p", BOOLEAN, True),)
        model.constraints.append(Constraint(kind, arguments))
        expected = _extend_task_by_task(model, kind, arguments)
        assert sorted(all_solutions(model, learning="on", preprocess=False)) == expected


def _extend_task_by_task(model, kind, arguments):
    """All solutions, as every prefix of the tasks satisfies the constraint too."""
    rows = [{}]
    for count in range(1, len(arguments[0]) + 1):
        prefix = Constraint(kind, tuple(arg[:count] if isinstance(arg, tuple) else arg for arg in arguments))
        for var in variables_of(prefix):
            if rows and var.index not in rows[0]:
                rows = [row | {var.index: value} for row in rows for value in model.domains[var.index]]
        rows = [row for row in rows if satisfies(prefix, row)]
    return sorted(tuple(value for _, value in sorted(row.items())) for row in rows)
