"""The dives, the target phases and the repair of a near solution."""

import random
import subprocess
import sys
from collections import Counter

from fzn_pyprop.model.checker import violation
from fzn_pyprop.model.intset import BOOLEAN
from fzn_pyprop.options import Options
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.preprocess.variant import Variant
from fzn_pyprop.search.cdcl.assumptions import Assumptions
from fzn_pyprop.search.cdcl.loop import FOUND
from fzn_pyprop.search.first_solution.phases import Deepest
from fzn_pyprop.search.first_solution.schedule import Schedule
from fzn_pyprop.search.instance import Instance
from fzn_pyprop.search.near_solution import NearSolution
from fzn_pyprop.search.shared import Shared
from fzn_pyprop.search.solver import Solver
from fzn_pyprop.search.subsolvers.free import vsids_branchers
from tests.support.drawing import assert_covered, seeds
from tests.support.models import add_objective, random_model
from tests.support.parameters import EAGER_TRIES, HASTY, SHORT_SLICES
from tests.support.structured_models import STRUCTURED, Sketch


def schedule_of(model, **changes):
    instance = Instance(Variant(model), Shared(model, Options(free=True, parameters=Parameters(**changes))))
    assert instance.loop.settle()
    schedule = Schedule(instance, vsids_branchers(instance))
    assert instance.loop.settle()
    return instance, schedule


def dive(model, name):
    instance, schedule = schedule_of(model)
    schedule.dives = [each for each in schedule.dives if each[0] == name]
    usual = instance.state.phase
    assert schedule.next_try() and schedule.last == name and instance.state.phase is usual
    values = instance.read_solution().values
    assert violation(model, values) is None
    return values


def test_the_route_goes_to_the_nearest_node():
    for seed in seeds(10):
        draw, size = Sketch(seed), 12
        successors, lengths = draw.array("next", [size], 1, size), [draw.hidden(0, 99) for _ in range(size)]
        rows = [tuple(draw.sample(range(1, 99), size)) for _ in range(size)]
        draw.post("pyprop_circuit", successors, 1)
        for arguments in zip(successors, rows, lengths, strict=True):
            draw.post("array_int_element", *arguments)
        values = dive(draw.minimise([1] * size, lengths), "nearest successor")
        node, left = 0, set(range(1, size))
        while left:
            nearest = min(left, key=rows[node].__getitem__)
            assert values[node] == nearest + 1
            left.remove(node := nearest)


def test_the_light_subgraph_that_spans_all_nodes_is_a_minimum_spanning_tree():
    for seed in seeds(5):
        draw, size = Sketch(seed), 12
        pairs = [(a, b) for a in range(1, size) for b in range(a + 1, size + 1) if b == a + 1 or draw.random() < 0.3]
        weights = [draw.randint(1, 30) for _ in pairs]
        edges = tuple(draw.model.add_var("edge", BOOLEAN, True) for _ in pairs)
        draw.post("pyprop_tree", *zip(*pairs, strict=True), (1,) * size, edges, 0, ())
        values = dive(draw.minimise(weights, edges), "light subgraphs")
        least, parts = 0, list(range(size + 1))
        for weight, (a, b) in sorted(zip(weights, pairs, strict=True)):
            least += weight * (parts[a] != parts[b])
            parts = [parts[a] if part == parts[b] else part for part in parts]
        assert sum(weight * values[edge.index] for weight, edge in zip(weights, edges, strict=True)) == least


def test_a_greedy_schedule_leaves_no_gap():
    for name in ("most urgent task", "earliest start"):
        draw = Sketch(0)
        starts, durations = draw.array("start", [9], 0, 500), tuple(draw.randint(1, 9) for _ in range(9))
        draw.post("fzn_disjunctive_strict", starts, durations)
        values = dive(draw.minimise([1] * 9, starts), name)
        assert max(map(sum, zip(values, durations, strict=False))) == sum(durations)


def test_the_plain_dives_take_the_values_that_they_name():
    draw = Sketch(0)
    xs = draw.array("x", [3], 0, 5)
    draw.post("int_lin_le", (1, 1, 1), xs, 7)
    model = draw.minimise([1, -2, -3], xs)
    assert dive(model, "least values")[:3] == [0, 0, 0]
    assert dive(model, "greatest values")[:3] == [5, 2, 0]
    assert dive(model, "cheapest terms")[:3] == [0, 2, 5]


def test_the_target_of_a_search_that_ends_at_a_solution_is_that_solution():
    failures = 0
    for seed in seeds(20):
        draw = Sketch(seed)
        queens = draw.array("queen", [size := draw.randint(6, 12)], 1, size)
        for first in range(size):
            for second in range(first):
                for gap in (0, first - second, second - first):
                    draw.post("int_lin_ne", (1, -1), (queens[first], queens[second]), gap)
        instance, _ = schedule_of(draw.model)
        deepest = Deepest(instance.state)
        deepest.begin(instance.store)
        assert instance.solve_under(Assumptions(), [deepest, *instance.plan.annotated], 10**6) == FOUND
        values = [instance.state.phase.value_of(view) for view in instance.context.views_of(queens)]
        assert values == instance.read_solution().values and deepest.most <= size
        failures += instance.loop.failures
    assert failures > 0


def test_repair_changes_little_more_than_the_conflict():
    for seed in seeds(10):
        draw, size = Sketch(seed), 30
        xs = draw.array("x", [size], 1, size)
        draw.post("fzn_all_different_int", xs)
        instance, schedule = schedule_of(draw.model)
        near = random.Random(seed).sample(range(1, size + 1), size)
        near[3] = near[17]
        instance.shared.near_solution = NearSolution(instance.variant, near, [3, 17], 1)
        schedule.dives, schedule.attempts = [], schedule.attempts[1:]
        assert schedule.next_try() and schedule.last == "repair"
        values = instance.read_solution().values
        assert violation(draw.model, values) is None
        assert [index for index in range(size) if values[index] != near[index]] in ([3], [17])


def test_the_tries_leave_the_answer_as_it_is():
    tries = Counter()
    for seed in seeds(36):
        if seed % 2:
            model = STRUCTURED[seed // 2 % len(STRUCTURED)](seed)
        else:
            add_objective(draw := random_model(seed, ints=9, bools=7, width=6, constraints=18))
            model = draw.model
        plain = Solver(model, Options(free=True, parameters=Parameters(work_before_tries=10**12)), model.variables)
        list(plain.solutions())
        changes = HASTY if seed % 4 == 0 else SHORT_SLICES | EAGER_TRIES | {"tries_share": 50}
        options = Options(free=True, seed=seed, parameters=Parameters(**changes), known_solution=plain.incumbent)
        solver, lines = Solver(model, options, model.variables), []
        solver.on_progress = lines.append
        assert not any(violation(model, row) for row in solver.solutions())
        assert (solver.status, solver.objective) == (plain.status, plain.objective), seed
        tries.update(line for line in lines if "from the try" in line)
    assert_covered(len(tries) > 1)


def test_an_easy_model_does_not_import_them():
    script = """
import sys
from fzn_pyprop.model.builder import build_model
from fzn_pyprop.options import Options
from fzn_pyprop.search.solver import Solver
model = build_model(b"var 1..9: x; var 1..9: y; constraint int_lt(x, y); solve maximize x;")
assert list(Solver(model, Options(free=True), model.variables).solutions())
assert not [name for name in sys.modules if "first_solution" in name]
"""
    subprocess.run([sys.executable, "-c", script], check=True)
