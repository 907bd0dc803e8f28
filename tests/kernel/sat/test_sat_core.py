"""Learning, reduction and restarts against brute force, with limits so low that they never rest."""

import operator
import random
from functools import cache, reduce
from itertools import product

import pytest

from fzn_pyprop.kernel.engine import Engine
from fzn_pyprop.kernel.inspector import Inspector
from fzn_pyprop.kernel.sat.restart_policy import RestartPolicy
from fzn_pyprop.model.builder import build_model
from fzn_pyprop.options import Options
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.propagators.posting.post import post_model
from fzn_pyprop.search.branching.brancher import Remainder
from fzn_pyprop.search.branching.state import BranchingState
from fzn_pyprop.search.cdcl.assumptions import Assumptions
from fzn_pyprop.search.cdcl.loop import EXHAUSTED, FOUND, PAUSED, SearchLoop
from fzn_pyprop.search.cdcl.restarts import RestartSearch
from fzn_pyprop.search.cdcl.vsids import VsidsBrancher
from fzn_pyprop.search.solver import Solver
from tests.support.drawing import assert_covered, seeds
from tests.support.harness import holds
from tests.support.parameters import EAGER_RESTARTS, FEW_NOGOODS

VARIABLES, TOP, CONSTRAINTS = 10, 3, 165
RELATIONS = {"le": operator.le, "eq": operator.eq, "ne": operator.ne}
RESTLESS = Parameters(**FEW_NOGOODS, **EAGER_RESTARTS)


@cache
def assignments_with(var, value):
    """A set of assignments is a number with a bit for each."""
    width = (TOP + 1) ** var
    pattern = "0" * width * (TOP - value) + "1" * width + "0" * width * value
    return int(pattern * (TOP + 1) ** (VARIABLES - var - 1), 2)


def assignments_where(scope, weights, name, total):
    found = 0
    for values in product(range(TOP + 1), repeat=len(scope)):
        if RELATIONS[name](sum(map(operator.mul, weights, values)), total):
            found |= reduce(operator.and_, map(assignments_with, scope, values))
    return found


def rows_of(assignments):
    while assignments:
        number = assignments.bit_length() - 1
        assignments ^= 1 << number
        yield tuple(number // (TOP + 1) ** var % (TOP + 1) for var in range(VARIABLES))


@cache
def problem(seed):
    """FlatZinc with clauses over bounds and values and with sums, and its solutions, found without the solver."""
    draw = random.Random(seed)
    declarations = [f"var 0..{TOP}: x{index} :: output_var;" for index in range(VARIABLES)]
    constraints, solutions = [], 2 ** (TOP + 1) ** VARIABLES - 1
    for number in range(CONSTRAINTS):
        if number % 25 == 0:
            scope, weights = draw.sample(range(VARIABLES), 3), draw.choices([-2, -1, 1, 2], k=3)
            name, total = draw.choice(["le", "ne", "ne"]), sum(weights) * TOP // 2 + draw.randint(2, 5)
            constraints.append(f"int_lin_{name}({weights}, [{', '.join(f'x{var}' for var in scope)}], {total})")
            solutions &= assignments_where(scope, weights, name, total)
        sides, excluded = ([], []), solutions
        for var in draw.sample(range(VARIABLES), 4):
            name, value, negated = draw.choice(["le", "le", "eq"]), draw.randint(0, TOP - 1), draw.random() < 0.4
            declarations.append(f"var bool: b{number}_{var} :: var_is_introduced;")
            constraints.append(f"int_{name}_reif(x{var}, {value}, b{number}_{var})")
            sides[negated].append(f"b{number}_{var}")
            holding = excluded & assignments_where([var], [1], name, value)
            excluded = holding if negated else excluded ^ holding
        constraints.append(f"bool_clause([{', '.join(sides[0])}], [{', '.join(sides[1])}])")
        solutions ^= excluded
    return "".join(declarations) + "".join(f"constraint {text};" for text in constraints), sorted(rows_of(solutions))


class Search:
    def __init__(self, text, seed, parameters=RESTLESS):
        model = build_model(f"{text} solve satisfy;".encode())
        self.engine = Engine(True)
        self.views = post_model(model, self.engine).views_of(model.output_variables())
        self.inspector = Inspector(self.engine)
        state = BranchingState(seed)
        self.loop = SearchLoop(self.engine, state)
        self.loop.configure(parameters)
        self.loop.tracks_vsids = True
        self.loop.use([VsidsBrancher(self.loop.vsids), Remainder(state, range(0))])
        self.restarts = RestartSearch(self.loop, parameters)

    def solve(self, work):
        while (outcome := self.restarts.run(self.loop.run, work)) == PAUSED:
            pass
        return outcome

    def row(self):
        return tuple(self.inspector.values(view)[0] for view in self.views)

    def kernel_row(self):
        return tuple(self.inspector.bounds(var)[0] for var in self.inspector.variables())

    def assume_at_most(self, limits):
        self.loop.return_to_root()
        assumptions = Assumptions()
        for view, limit in limits:
            assumptions.require_at_most(view, limit)
        self.loop.assume(assumptions)


def in_kernel_variables(text, rows):
    search = Search(text, 0)
    for row in rows:
        assert search.inspector.propagate()
        for (var, offset), value in zip(search.views, row, strict=True):
            search.inspector.decide((var, ">=", value - offset))
            search.inspector.decide((var ^ 1, ">=", offset - value))
        assert search.inspector.propagate()
        yield search.kernel_row()
        search.inspector.backtrack(0)


def test_answers_under_assumptions_are_right_and_no_clause_excludes_a_solution():
    reductions = restarts = 0
    for seed in seeds(20):
        text, rows = problem(seed)
        draw, search, checked = random.Random(seed), Search(text, seed), set()
        kernel_rows = list(in_kernel_variables(text, rows))
        for _ in range(30):
            limits = {var: draw.randint(1, TOP - 1) for var in draw.sample(range(VARIABLES), draw.randint(0, 3))}
            search.assume_at_most((search.views[var], limit) for var, limit in limits.items())
            allowed = [row for row in rows if all(row[var] <= limit for var, limit in limits.items())]
            outcome = search.solve(draw.choice([50, 5000]))
            assert search.row() in allowed if outcome == FOUND else not allowed, seed
            assert outcome != EXHAUSTED or not rows, seed
            for clause in {tuple(atoms) for _, atoms in search.inspector.clauses()} - checked:
                checked.add(clause)
                assert all(any(holds(atom, row) for atom in clause) for row in kernel_rows), (seed, clause)
        reductions += search.loop.reduction.count
        restarts += search.loop.restarts
    assert_covered(min(reductions, restarts) > 50, (reductions, restarts))


@pytest.mark.parametrize("free", [True, False])
def test_enumeration_loses_and_repeats_nothing(free):
    for seed in seeds(20):
        text, rows = problem(seed)
        model = build_model(f"{text} solve satisfy;".encode())
        options = Options(enumerate_all=True, free=free, learning="on", preprocess=False, parameters=RESTLESS)
        assert sorted(map(tuple, Solver(model, options, model.output_variables()).solutions())) == rows, seed


def test_the_optimum_is_that_of_brute_force():
    for seed in seeds(20):
        text, rows = problem(seed)
        weights = random.Random(seed).choices(range(-9, 10), k=VARIABLES)
        terms = ", ".join(f"x{var}" for var in range(VARIABLES))
        model = build_model(
            f"var -300..300: cost; {text} constraint int_lin_eq({[-1, *weights]}, [cost, {terms}], 0);"
            "solve minimize cost;".encode()
        )
        solver = Solver(model, Options(free=True, learning="on", preprocess=False, parameters=RESTLESS), [])
        solver.count()
        assert solver.objective == min((sum(map(operator.mul, weights, row)) for row in rows), default=None), seed


def nogoods_until_due(policy, lbd):
    policy.begin_run()
    count = 0
    while not policy.is_due:
        policy.note_nogood(lbd)
        count += 1
    return count


def test_a_restart_comes_soon_when_the_lbd_rises_and_at_last_when_it_does_not():
    policy = RestartPolicy(Parameters(shortest_run=50, first_longest_run=800))
    assert [nogoods_until_due(policy, lbd) for lbd in (10, 5, 20)] == [800, 900, 50]


def test_what_the_root_has_settled_leaves_the_clauses():
    search = Search(
        "".join(f"var bool: {name} :: output_var;" for name in "abcde")
        + "constraint bool_clause([a, b], []); constraint bool_clause([a, c, d], []);"
        + "constraint bool_clause([b, c, d], [a]); constraint bool_clause([d, e], []);",
        0,
    )
    a, b, c, d, e = ((var, ">=", 1) for var, _ in search.views)
    search.inspector.decide(a, new_level=False)
    assert search.loop.settle()
    search.loop.stop_learning(0)
    assert sorted(sorted(atoms) for _, atoms in search.inspector.clauses()) == [[b, c, d], [d, e]]


def test_a_long_list_of_watches_loses_none():
    """The list is read in blocks. Here some watches stay, some move and some imply, in every block."""
    count = 200
    text = "var bool: a :: output_var;" + "".join(
        f"var bool: p{index} :: output_var; var bool: q{index} :: output_var;" for index in range(count)
    )
    search = Search(text + "".join(f"constraint bool_clause([a, p{i}, q{i}], []);" for i in range(count)), 0)
    inspector, draw = search.inspector, random.Random(0)
    (a, _), *rest = search.views
    for _ in range(10):
        denied = {rest[2 * index + draw.randrange(2)][0]: index for index in range(count) if draw.random() < 0.6}
        for var in draw.sample([a, *denied], len(denied) + 1):
            inspector.decide((var ^ 1, ">=", 0))
            assert inspector.propagate()
        lows = [inspector.bounds(var)[0] for var, _ in rest]
        assert {index // 2 for index, low in enumerate(lows) if low} == set(denied.values())
        inspector.backtrack(0)
