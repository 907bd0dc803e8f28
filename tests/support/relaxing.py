"""A model's formulation, checked against brute force in exact integers, and solved as an LP by HiGHS."""

from fzn_pyprop.kernel.engine import Engine
from fzn_pyprop.kernel.inspector import Inspector
from fzn_pyprop.lp.linearisation import linearise
from fzn_pyprop.model.checker import value_of
from fzn_pyprop.model.kinds.circuit import subcircuit
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.propagators.posting.post import post_model
from tests.support.drawing import brute_force, describe

DEFAULTS = Parameters()
MOST_SOLUTIONS = 20


class Relaxed:
    """`formulation` is None if propagation has failed."""

    def __init__(self, model, parameters=DEFAULTS):
        self.model, self.formulation = model, None
        engine = Engine(True)
        self.context = post_model(model, engine, parameters)
        self.inspector = Inspector(engine)
        if engine.store.failed or not self.inspector.propagate():
            return
        count = engine.variable_count
        formulation, self.work = linearise(model, self.context, parameters)
        assert engine.variable_count == count
        self.formulation = formulation
        self.columns = [formulation.column(index) for index in range(formulation.column_count)]
        self.rows = [formulation.rows.read(index) for index in range(len(formulation.rows))]

    def lp_value(self):
        """As a value of the objective, or None if the LP is infeasible."""
        import highspy

        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        for low, high, cost, _, _ in self.columns:
            highs.addCol(cost, low, high, 0, [], [])
        for terms, low, high in self.rows:
            limits = -highspy.kHighsInf if low is None else low, highspy.kHighsInf if high is None else high
            highs.addRow(*limits, len(terms), *zip(*terms, strict=True))
        highs.run()
        if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
            return None
        cost = highs.getObjectiveValue() + self.formulation.constant_cost
        return -cost if self.model.maximize else cost

    def check_form(self):
        names = [(var, literal >> 1) for _, _, _, var, literal in self.columns if var or literal]
        assert len(set(names)) == len(names)
        assert all(low <= high and abs(cost) < 2**62 and var % 2 == 0 for low, high, cost, var, _ in self.columns)
        for terms, low, high in self.rows:
            assert terms and len(dict(terms)) == len(terms)
            assert all(0 < abs(weight) < 2**62 and 0 <= column < len(self.columns) for column, weight in terms)
            assert abs(low or 0) < 2**62 and abs(high or 0) < 2**62

    def check_solution(self, values):
        """It extends to the auxiliary columns, within its own cost, and in a way that the routes allow."""
        box = self._box_at(values)
        cost = value_of(self.model.objective or 0, values) * (-1 if self.model.maximize else 1)
        costs = [(index, column[2]) for index, column in enumerate(self.columns) if column[2]]
        point = _extend([*self.rows, (costs, None, cost - self.formulation.constant_cost)], box)
        assert point is not None, f"{describe(self.model)}: {values} is cut off by {self.rows} over {self.columns}"
        for route in self.formulation.routes:
            taken = sorted((arc.tail, arc.head) for arc in route.arcs if point[arc.column] != arc.is_negated)
            assert [tail for tail, _ in taken] == list(range(route.node_count))
            assert subcircuit(tuple(head for _, head in taken), 0)

    def _box_at(self, values):
        inspector, context = self.inspector, self.context
        for var in self.model.variables:
            signed, offset = context.view(var) if context.has_own_view(var) else (0, 0)
            if signed:
                own = values[var.index] - offset
                inspector.decide((signed & ~1, "=", -own if signed & 1 else own))
        assert inspector.propagate()
        box = []
        for low, high, _, var, literal in self.columns:
            if var or literal:
                value = inspector.bounds(var)[0] if var else {1: 1, -1: 0}[inspector.truth(literal)]
                assert low <= value <= high
                low = high = value
            box.append((low, high))
        inspector.backtrack(0)
        return box


def check_relaxation(draw, parameters=DEFAULTS, solutions=None):
    """Returns the number of rows that some solution was checked against."""
    relaxed = Relaxed(draw.model, parameters)
    if relaxed.formulation is None:
        return 0
    relaxed.check_form()
    solutions = brute_force(draw.model) if solutions is None else solutions
    for values in draw.sample(solutions, min(len(solutions), MOST_SOLUTIONS)):
        relaxed.check_solution(values)
    return len(relaxed.rows) if solutions else 0


def _extend(rows, box):
    """An integer point of the box that satisfies the rows, or None."""
    if not _narrow(rows, box):
        return None
    column = next((index for index, (low, high) in enumerate(box) if low < high), None)
    if column is None:
        return [low for low, _ in box]
    low, high = box[column]
    for half in ((low + high) // 2 + 1, high), (low, (low + high) // 2):
        if (point := _extend(rows, [*box[:column], half, *box[column + 1 :]])) is not None:
            return point
    return None


def _narrow(rows, box):
    is_changed = True
    while is_changed:
        is_changed = False
        for terms, least, most in rows:
            for sign, limit in (-1, least), (1, most):
                if limit is None:
                    continue
                room = sign * limit - sum(sign * weight * box[column][sign * weight < 0] for column, weight in terms)
                if room < 0:
                    return False
                for column, weight in terms:
                    (low, high), steps = box[column], room // abs(weight)
                    if steps < high - low:
                        box[column] = (low, low + steps) if sign * weight > 0 else (high - steps, high)
                        is_changed = True
    return True
