"""One harness for every constraint: it needs the kind's meaning and, at most, a way to draw small arguments."""

from itertools import product

from fzn_pyprop.kernel.engine import Engine
from fzn_pyprop.kernel.inspector import Inspector
from fzn_pyprop.model.problem import Constraint
from fzn_pyprop.options import Options
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.propagators.posting.post import post_model
from fzn_pyprop.propagators.table.trees.builder import TreeBuilder
from fzn_pyprop.propagators.table.trees.registry import TreeRegistry
from fzn_pyprop.search.solver import Solver
from tests.support.drawing import Draw, assert_covered, assignment_count, brute_force, describe, print_variables, seeds

MOST_ASSIGNMENTS = 4000
DIVES = 6
DEFAULTS = Parameters()


def check_kind(kind, arguments=None, *, strength="", reified=True, cases=60, parameters=DEFAULTS):
    """The solutions are those of brute force, with and without learning, and every explanation holds.

    `arguments(draw)` gives the constraint's arguments; by default they are drawn from the kind's declared types.
    """
    satisfiable = 0
    for seed in seeds(cases):
        draw = _draw_constraint(kind, arguments, strength, seed, reified)
        for var in list(draw.model.variables):
            if draw.random() < 0.2 and assignment_count(draw.model) * 5 < MOST_ASSIGNMENTS:
                draw.alias(var)
        satisfiable += check_model(draw, parameters=parameters)
    assert_covered(satisfiable, "no case had a solution, so no explanation was put to the test")


def check_model(draw, trees="off", parameters=DEFAULTS):
    """Returns whether the model has a solution."""
    model = draw.model
    expected = brute_force(model)
    for learning in ("on", "off"):
        options = {"learning": learning, "trees": trees, "parameters": parameters}
        found = all_solutions(model, preprocess=False, known_solution=expected[-1] if expected else None, **options)
        assert sorted(found) == expected, describe(model)
    _check_explanations(draw, expected, trees, parameters)
    return bool(expected)


def check_consistency(kind, level, arguments=None, *, strength="", reified=False, cases=40, parameters=DEFAULTS):
    """After any decisions, each value ("domain") or each bound ("bounds") of distinct variables has a support."""
    for seed in seeds(cases):
        draw = _draw_constraint(kind, arguments, strength, seed, reified, tidy=True, solid=level == "bounds")
        model, solutions = draw.model, brute_force(draw.model)
        for learning in (True, False):
            engine = Engine(learning)
            views = post_model(model, engine, parameters).views_of(model.variables)
            inspector = Inspector(engine)
            consistent = inspector.propagate()
            assert consistent == bool(solutions), describe(model)
            for _ in range(DIVES if consistent else 0):
                _dive_checking_supports(draw, inspector, views, solutions, level)
                inspector.backtrack(0)


def all_solutions(model, **options):
    print_variables(model, model.variables)
    return [
        tuple(values) for values in Solver(model, Options(enumerate_all=True, **options), model.variables).solutions()
    ]


def _draw_constraint(kind, arguments, strength, seed, reified, **manner):
    for attempt in range(1000):
        draw = Draw(f"{kind} {seed} {attempt}", **manner)
        args = arguments(draw) if arguments else draw.arguments(kind)
        control = draw.bool() if reified and draw.random() < 0.6 else 1
        half = reified and draw.random() < 0.3
        if assignment_count(draw.model) <= MOST_ASSIGNMENTS:
            draw.model.constraints.append(Constraint(kind, args, control, half, strength))
            return draw
    raise AssertionError(f"the arguments drawn for {kind} are too large for brute force")


def random_decision(draw, inspector, variables, bounds_only=False):
    unfixed = [var for var in variables if len(set(inspector.bounds(var))) > 1]
    if not unfixed:
        return None
    var = draw.choice(unfixed) ^ draw.randint(0, 1)
    relation = ">=" if bounds_only else draw.choice([">=", "=", "!=", "!="])
    if relation == ">=":
        return var, relation, draw.choice(inspector.values((var, 0))[1:])
    return var & ~1, relation, draw.choice(inspector.values((var & ~1, 0)))


def _dive_checking_supports(draw, inspector, views, solutions, level):
    while True:
        domains = [inspector.values(view) for view in views]
        if level == "bounds":
            domains = [range(values[0], values[-1] + 1) for values in domains]
        solutions = [row for row in solutions if all(map(lambda value, values: value in values, row, domains))]
        for index, values in enumerate(domains):
            claimed = {values[0], values[-1]} if level == "bounds" else set(values)
            assert claimed <= {row[index] for row in solutions}, f"{describe(draw.model)} at {domains}"
        decision = random_decision(draw, inspector, [var for var, _ in views], level == "bounds")
        if decision is None:
            return
        inspector.decide(decision)
        if not inspector.propagate():
            assert level == "bounds", f"{describe(draw.model)}: {decision} failed at {domains}"
            return


def holds(statement, row):
    return _holds_at(statement, row[statement[0] >> 1])


def _holds_at(statement, unsigned):
    var, relation, value = statement
    actual = -unsigned if var & 1 else unsigned
    return actual >= value if relation == ">=" else (actual == value) == (relation == "=")


def _kernel_solutions(inspector):
    """With the auxiliary variables' values too, since explanations may name them."""
    level = inspector.store.level
    bounds = [inspector.bounds(var) for var in inspector.variables()]
    var = next((2 * index for index, (low, high) in enumerate(bounds) if low < high), None)
    if var is None:
        yield tuple(low for low, _ in bounds)
        return
    for value in inspector.values((var, 0)):
        inspector.decide((var, "=", value))
        if inspector.propagate():
            yield from _kernel_solutions(inspector)
        inspector.backtrack(level)


class Solutions:
    """All those of an engine at its root. A set of them is an integer with a bit for each."""

    def __init__(self, inspector, description):
        self.rows = list(_kernel_solutions(inspector))
        self._inspector, self._description = inspector, description
        self._satisfying, self._by_value = {}, {}

    def by_value(self, var):
        """The solutions with each value of the unsigned variable."""
        if var >> 1 not in self._by_value:
            groups = self._by_value[var >> 1] = {}
            for at, row in enumerate(self.rows):
                groups[row[var >> 1]] = groups.get(row[var >> 1], 0) | 1 << at
        return self._by_value[var >> 1]

    def satisfying(self, statement):
        if statement not in self._satisfying:
            groups = self.by_value(statement[0]).items()
            self._satisfying[statement] = sum(group for value, group in groups if _holds_at(statement, value))
        return self._satisfying[statement]

    def exceeding(self, among, weights, limit):
        """Those of `among` in which the weighted sum passes the limit."""
        by_total = {0: among}
        for var, weight in weights.items():
            earlier, by_total = by_total, {}
            for (total, some), (value, group) in product(earlier.items(), self.by_value(var).items()):
                if common := some & group:
                    by_total[total + weight * value] = by_total.get(total + weight * value, 0) | common
        return sum(some for total, some in by_total.items() if total > limit)

    def check_explanations(self, is_consistent):
        """Asking only at the end of a dive shows up a propagator that explains from the present instead of the past."""
        inspector = self._inspector
        for position, atom, reason in inspector.inferences(0):
            wrong = self._satisfying_all(reason, position) & ~self.satisfying(atom)
            assert not wrong, f"{self._description}: {reason} does not imply {atom}"
        if not is_consistent:
            conflict = inspector.conflict()
            left = self._satisfying_all(conflict, inspector.trail_size())
            assert not left, f"{self._description}: {conflict} is no conflict"

    def _satisfying_all(self, reason, before):
        left = (1 << len(self.rows)) - 1
        for statement in reason:
            position = self._inspector.position(statement)
            assert position is not None and position < before, f"{self._description}: {statement} was not yet true"
            left &= self.satisfying(statement)
        return left


def _check_explanations(draw, expected, trees, parameters):
    model = draw.model
    engine = Engine(True)
    context = post_model(model, engine, parameters)
    views = context.views_of(model.variables)
    inspector = Inspector(engine)
    if not inspector.propagate():
        return
    if trees != "off":
        TreeBuilder(engine, context.table_uses, TreeRegistry(trees, "smf"), parameters).build_due()
        assert inspector.propagate()
    solutions = Solutions(inspector, describe(model))
    rows = solutions.rows
    projected = {
        tuple(offset + (-row[var >> 1] if var & 1 else row[var >> 1]) for var, offset in views) for row in rows
    }
    assert projected == set(expected), describe(model)
    for _ in range(DIVES):
        consistent = _dive(draw, inspector)
        solutions.check_explanations(consistent)
        _check_rows(model, engine, inspector, solutions)
        inspector.backtrack(draw.randint(0, max(0, inspector.store.level - 1)) if draw.random() < 0.5 else 0)


def _check_rows(model, engine, inspector, solutions):
    """A solution that meets the conditions satisfies one of the inequalities that a propagator gives for an event."""
    trail = engine.accelerator.trail
    causes = {trail.cause(position) for position in range(trail.size())}
    for cause in causes | ({trail.conflict_cause()} if engine.store.failed else set()):
        sums, conditions, _ = trail.linearise(*cause) if cause and cause[0] >= 0 else ([], [], False)
        wrong = (1 << len(solutions.rows)) - 1 if sums else 0
        for condition in conditions:
            wrong &= solutions.satisfying(inspector.statement(*condition))
        for weights, limit in sums:
            wrong = solutions.exceeding(wrong, weights, limit)
        assert not wrong, f"{describe(model)}: {solutions.rows[wrong.bit_length() - 1]} violates {sums}"


def _dive(draw, inspector):
    while decision := random_decision(draw, inspector, inspector.variables()):
        inspector.decide(decision)
        # Several decisions before one propagation bring about conflicts that a strong propagator would avoid.
        while draw.random() < 0.4 and (decision := random_decision(draw, inspector, inspector.variables())):
            inspector.decide(decision, new_level=False)
        if not inspector.propagate():
            return False
    return True
