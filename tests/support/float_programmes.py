"""Random mixed-integer programmes with guarded rows, put into an engine that has only the LP, and solved by HiGHS."""

import random
from itertools import product
from math import fsum, inf

import highspy

from fzn_pyprop.kernel.engine import Engine
from fzn_pyprop.kernel.inspector import Inspector
from fzn_pyprop.lp.floats.relaxation import FloatRelaxation
from fzn_pyprop.lp.formulation import Formulation
from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.ranks import MAX_RANK, to_float, to_rank
from fzn_pyprop.model.tolerances import optimality_gap, proof_tolerance
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.propagators.floats.system import FloatSystem
from fzn_pyprop.propagators.posting.context import Context

_HIGHS = highspy.Highs()
for _name, _value in ("output_flag", False), ("presolve", "off"), ("primal_feasibility_tolerance", 1e-10):
    _HIGHS.setOptionValue(_name, _value)


def least_cost(bounds, rows, costs=None):
    """Infinite if there is no point, and minus infinity if there is no least cost."""
    if any(low > high for low, high in bounds):
        return inf
    _HIGHS.clearModel()
    for index, (low, high) in enumerate(bounds):
        _HIGHS.addCol(costs[index] if costs else 0, low, high, 0, [], [])
    for terms, low, high in rows:
        _HIGHS.addRow(low, high, len(terms), list(terms), list(terms.values()))
    _HIGHS.run()
    status = _HIGHS.getModelStatus()
    if status == highspy.HighsModelStatus.kOptimal:
        return _HIGHS.getObjectiveValue()
    return -inf if costs and least_cost(bounds, rows) < inf else inf


class Programme:
    """The last column is the objective. A row has its weights by column, its limits, and a guard or None.

    A guard is a 0/1 column and the value at which the row is in force.
    """

    def __init__(self, bounds, rows, costs, integer_count=0, sign=1):
        self.bounds, self.integer_count, self.sign = [*bounds, (-inf, inf)], integer_count, sign
        self.costs = [*costs, 0]
        objective = {index: cost for index, cost in enumerate(costs) if cost} | {len(bounds): -sign}
        self.rows = [*rows, (objective, 0, 0, None)]

    def in_force(self, bounds):
        return [row[:3] for row in self.rows if not row[3] or bounds[row[3][0]] == (row[3][1],) * 2]

    def optimum(self):
        count = self.integer_count
        choices = product(*[range(low, high + 1) for low, high in self.bounds[:count]])
        boxes = [[(value, value) for value in values] + self.bounds[count:] for values in choices]
        return min(least_cost(box, self.in_force(box)[:-1], self.costs) for box in boxes)

    def scaled(self, units, row_units, cost_unit):
        """The same problem, with each real, each row and the cost in another unit."""
        units = [1] * self.integer_count + units
        bounds = [(low * unit, high * unit) for (low, high), unit in zip(self.bounds[:-1], units, strict=False)]
        rows = [
            ({index: weight * by / units[index] for index, weight in terms.items()}, low * by, high * by, guard)
            for (terms, low, high, guard), by in zip(self.rows[:-1], row_units, strict=False)
        ]
        costs = [cost * cost_unit / unit for cost, unit in zip(self.costs[:-1], units, strict=False)]
        return Programme(bounds, rows, costs, self.integer_count, self.sign)

    def check_point(self, values):
        assert all(low <= value <= high for value, (low, high) in zip(values, self.bounds, strict=True))
        for terms, low, high in self.in_force([(value, value) for value in values]):
            parts = [weight * values[index] for index, weight in terms.items()]
            allowed = 20 * proof_tolerance(max(map(abs, parts)))
            assert low - allowed <= fsum(parts) <= high + allowed


def random_programme(seed, reals, integers=0, free=0.3):
    """Its rows pass through or near one point, so that many are degenerate, and some programmes infeasible."""
    draw = random.Random(seed)
    bounds = [(0, 1) if draw.random() < 0.7 else (-1, 1) for _ in range(integers)]
    near = [draw.randint(*bound) for bound in bounds] + [draw.randint(-30, 30) / 10 for _ in range(reals)]
    for value in near[integers:]:
        below, above = [inf if draw.random() < free else draw.choice([0, 0.3, 2, 50]) for _ in range(2)]
        bounds.append((value - below, value + max(above, 0.1)))
    guards = [(index, value) for index in range(integers) if bounds[index] == (0, 1) for value in (0, 1)]
    rows = []
    for _ in range(draw.randint(reals // 2 + 1, 2 * reals + integers)):
        columns = draw.sample(range(len(near)), draw.randint(1, min(len(near), 4)))
        terms = {index: draw.choice([-1, 1]) * draw.choice([1, 1, 0.1, 0.3, 2.5, 7 / 3]) for index in columns}
        guard = draw.choice(guards) if guards and draw.random() < 0.5 else None
        middle = sum(weight * near[index] for index, weight in terms.items())
        middle += draw.choice([-1.7, 0.9]) if draw.random() < (0.7 if guard else 0.3 / reals) else 0
        room = draw.choice([0, 0, 0.2, 3])
        below, above = draw.choice([(room, inf), (inf, room), (room, inf), (inf, room), (room, room)])
        rows.append((terms, middle - below, middle + above, guard))
    costs = [draw.choice([0, 1, -1, draw.uniform(-5, 5), draw.uniform(-5, 5)]) for _ in near]
    return Programme(bounds, rows, costs, integers, draw.choice([1, -1]))


class Posted:
    """`is_whole`: the LP has a column for each guard, as in the engine in which it runs at every node."""

    def __init__(self, programme, is_whole=False, followed=(), margins=None, **changes):
        self.programme, self.engine = programme, Engine(True)
        context, system, formulation = Context(self.engine, 0), FloatSystem(), Formulation()
        self.inspector, self.variables, literals = Inspector(self.engine), [], {}
        for index, (low, high) in enumerate(programme.bounds):
            is_integer = index < programme.integer_count
            ends = (low, high) if is_integer else (max(to_rank(low), -MAX_RANK), min(to_rank(high), MAX_RANK))
            var = context.new_var(IntSet.span(*ends))
            self.variables.append(signed := context.view(var)[0])
            system.add_column(low, high, int(is_integer), signed, 0)
            if is_integer and is_whole:
                formulation.aliases[signed] = formulation.add_column(low, high, 0, signed, 0), 1, 0
            if is_integer and (low, high) == (0, 1):
                literal = literals[index] = context.literal(var)
                if is_whole:
                    formulation.aliases[-(literal & ~1)] = index, -1 if literal & 1 else 1, literal & 1
        for index, (terms, low, high, guard) in enumerate(programme.rows):
            slack = proof_tolerance(min(abs(low), abs(high)))
            literal = literals[guard[0]] ^ (1 - guard[1]) if guard else 0
            system.rows.add(terms.items(), low, high, slack, (margins or {}).get(index, 0), literal)
        system.set_objective(len(programme.bounds) - 1, programme.sign)
        self.cost = self.variables[-1] ^ (programme.sign < 0)
        self.relaxation = FloatRelaxation(self.engine, formulation, system, (self.cost, 0), Parameters(**changes))
        for column in followed:
            self.relaxation.follow_bounds(column)
        self.is_whole = is_whole

    def settle(self):
        inspector, relaxation = self.inspector, self.relaxation
        while inspector.propagate():
            size = inspector.trail_size()
            relaxation.tighten()
            if inspector.trail_size() == size and not inspector.store.failed and not relaxation.is_unfinished:
                assert relaxation.has_point, "stuck"
                return True
        return False

    def bounds(self):
        ends = [self.inspector.bounds(var) for var in self.variables]
        count = self.programme.integer_count
        return ends[:count] + [tuple(map(_as_bound, pair)) for pair in ends[count:]]

    def optimum(self, on_node=lambda is_consistent: None):
        """By a plain branch and bound, which checks each point. The last is then `point`."""
        inspector, best = self.inspector, inf
        while self._find(on_node):
            self.point = self.relaxation.read_values()
            self.programme.check_point(self.point)
            if self.relaxation.is_unbounded:
                return -inf
            cost = self.programme.sign * self.point[-1]
            assert cost < best
            best = cost
            inspector.backtrack(0)
            inspector.decide((self.cost ^ 1, ">=", -to_rank(best - optimality_gap(best, True))), False)
        return best

    def _find(self, on_node):
        inspector, level = self.inspector, self.inspector.store.level
        integers = self.variables[: self.programme.integer_count]
        is_leaf = all(inspector.size((var, 0)) == 1 for var in integers)
        is_consistent = self.settle() if is_leaf or self.is_whole else inspector.propagate()
        on_node(is_consistent)
        var = next((var for var in integers if inspector.size((var, 0)) > 1), None)
        if not is_consistent or var is None:
            return is_consistent
        low = inspector.bounds(var)[0]
        for side in (var, ">=", low + 1), (var ^ 1, ">=", -low):
            inspector.decide(side)
            if self._find(on_node):
                return True
            inspector.backtrack(level)
        return False

    def check_explanations(self, root, first, is_consistent):
        """Each leaves the LP no point within the root's bounds. Returns how many there were."""
        inferences = self.inspector.inferences(first)
        nogoods = [[*reason, (var ^ 1, ">=", 1 - value)] for _, (var, _, value), reason in inferences]
        nogoods += [] if is_consistent else [self.inspector.conflict()]
        for nogood in nogoods:
            bounds = list(root)
            for var, _, value in nogood:
                if var > 1:
                    index = self.variables.index(var & ~1)
                    limit, (low, high) = (
                        value if index < self.programme.integer_count else _as_bound(value),
                        bounds[index],
                    )
                    # HiGHS takes a great bound for none, and a weakened one of a real for met within its tolerance.
                    limit = min(limit, 1e9) + (1e-8 if index >= self.programme.integer_count else 0)
                    bounds[index] = (low, min(high, -limit)) if var & 1 else (max(low, limit), high)
            assert self._is_refuted(bounds), nogood
        return len(nogoods)

    def _is_refuted(self, bounds):
        if least_cost(bounds, self.programme.in_force(bounds)) == inf:
            return True
        for index, (low, high) in enumerate(bounds[: self.programme.integer_count]):
            if low < high:
                halves = (low, low), (low + 1, high)
                return all(self._is_refuted([*bounds[:index], half, *bounds[index + 1 :]]) for half in halves)
        return False


def _as_bound(rank):
    return to_float(rank) if abs(rank) < MAX_RANK else rank * inf
