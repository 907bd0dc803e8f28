"""Float systems built by hand, searches through them, and the functions in high precision."""

from fractions import Fraction
from math import inf, nextafter, pi

import mpmath

from fzn_pyprop.kernel.engine import Engine
from fzn_pyprop.kernel.inspector import Inspector
from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.problem import Model
from fzn_pyprop.model.ranks import MAX_RANK, to_float, to_rank
from fzn_pyprop.model.tolerances import proof_tolerance
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.propagators.floats.narrowing import post_propagators
from fzn_pyprop.propagators.floats.system import FUNCTION_NAMES, FloatSystem
from fzn_pyprop.propagators.posting.post import post_model

REAL, INTEGER, BINARY, CONSTANT = range(4)
TRUE = 0
LARGEST = to_float(MAX_RANK)
NASTY = (0.0, 5e-324, 1e-300, 1e-17, 0.5, 1.0, nextafter(1, 0), nextafter(1, 2), pi / 2, pi, 2 * pi, 2.0, 3.0)
NASTY += (10.0, 709.9, 1e9, 1e15, 2.0**53, 1e22, 1e155, 1e300, LARGEST)

precise = mpmath.mp.clone()
precise.prec = 160
_DOMAINS = {
    "div": lambda x, y: y != 0,
    "pow": lambda x, y: x > 0 or (y >= 0 if x == 0 else y == int(y)),
    **dict.fromkeys(("ln", "log2", "log10"), lambda x, y: x > 0),
    "sqrt": lambda x, y: x >= 0,
    **dict.fromkeys(("asin", "acos"), lambda x, y: abs(x) <= 1),
    "acosh": lambda x, y: x >= 1,
    "atanh": lambda x, y: abs(x) < 1,
}


def precise_value(name, x, y):
    """None outside the domain. Far beyond the doubles only the order of magnitude is right."""
    if name in _DOMAINS and not _DOMAINS[name](x, y):
        return None
    x, y = precise.mpf(x), precise.mpf(y)
    if name == "pow":
        if x == 0 or abs(x) == 1 or abs(y) < 100:
            return x**y
        return (-1 if x < 0 and int(y) % 2 else 1) * precise.exp(max(-2000, min(y * precise.ln(abs(x)), 2000)))
    if name in ("times", "div"):
        return x * y if name == "times" else x / y
    if name in ("exp", "sinh", "cosh", "tanh"):
        x = precise.mpf(max(-2000, min(x, 2000)))
    if name == "tanh" and abs(x) > 40:
        return precise.sign(x) * (1 - precise.mpf(2) ** -115)
    return precise.log(x, 2) if name == "log2" else getattr(precise, name)(x)


def draw_number(random):
    way = random.random()
    if way < 0.3:
        return random.choice((-1, 1)) * random.choice(NASTY)
    return float(random.randint(-4, 4)) if way < 0.5 else random.uniform(-1, 1) * random.choice((1, 1, 5, 30))


def draw_interval(random):
    way, low = random.random(), draw_number(random)
    if way < 0.35:
        return low, min(low + random.choice((0, 0, 1e-9, 1, 3, 6)), LARGEST)
    low, high = sorted((low, draw_number(random)))
    return (-inf if random.random() < 0.15 else low), (inf if random.random() < 0.15 else high)


def draw_within(random, low, high):
    low, high = max(low, -LARGEST), min(high, LARGEST)
    way, share = random.random(), random.random()
    value = random.choice((low, high)) if way < 0.3 else low * share + high * (1 - share) if way < 0.6 else None
    return min(max(draw_number(random) if value is None else value, low), high)


def _bound(rank):
    return to_float(rank) if abs(rank) < MAX_RANK else inf * rank


def _rank(bound):
    return to_rank(min(max(bound, -LARGEST), LARGEST))


class Bench:
    """An engine with a system. A *box* maps signed variables to lower bounds, beyond those of the root."""

    def __init__(self, **parameters):
        self.engine, self.system = Engine(True), FloatSystem()
        self.context = post_model(Model(), self.engine, Parameters(**parameters))
        self.inspector = Inspector(self.engine)
        self.choices, self._root = [], {}

    def _variable(self, low, high):
        return self.context.view(self.context.new_var(IntSet.span(low, high)))[0]

    def real(self, low=-inf, high=inf):
        return self.system.add_column(low, high, REAL, self._variable(_rank(low), _rank(high)), 0)

    def integer(self, low, high):
        return self.system.add_column(low, high, INTEGER, self._variable(low, high), 0)

    def binary(self):
        literal = self.context.new_literal()
        return self.system.add_column(0, 1, BINARY, self.inspector.atom_of(literal)[0], literal)

    def constant(self, value):
        return self.system.add_column(value, value, CONSTANT, 0, 0)

    def row(self, terms, low=-inf, high=inf, guard=TRUE):
        slack = proof_tolerance(min(abs(low), abs(high)))
        self.system.rows.add(terms, low, high, slack, 0, guard)

    def choice(self, rows, guard=TRUE):
        """Each row is its terms and limits. Returns the selectors."""
        first, selectors = len(self.system.rows), [self.context.new_literal() for _ in rows]
        for row, selector in zip(rows, selectors, strict=True):
            self.row(*row, selector)
        self.context.clause([guard ^ 1, *selectors])
        self.system.add_choice(guard, first, len(self.system.rows))
        self.choices.append((guard, range(first, len(self.system.rows))))
        return selectors

    def function(self, name, result, x, y=-1):
        self.system.add_function(FUNCTION_NAMES.index(name), result, x, y)

    def post(self):
        """And propagate. False on a conflict."""
        post_propagators(self.context, self.system)
        is_consistent = self.inspector.propagate()
        self._root = self.present()
        return is_consistent

    def present(self):
        bounds = {var: self.inspector.bounds(var) for var in self.inspector.variables()}
        return {var + side: (low, -high)[side] for var, (low, high) in bounds.items() for side in (0, 1)}

    def bounds(self, column, box=None):
        low, high, kind, var, _ = self.system.column(column)
        if kind == CONSTANT:
            return low, high
        low, high = self.inspector.bounds(var) if box is None else self._levels(var, box)
        return (min(_bound(low), LARGEST), max(_bound(high), -LARGEST)) if kind == REAL else (low, high)

    def _levels(self, var, box):
        return box.get(var, self._root[var]), -box.get(var ^ 1, self._root[var ^ 1])

    def is_true(self, literal, box):
        var, _, value = self.inspector.atom_of(literal)
        return self._levels(var, box)[0] >= value

    def restrict(self, column, low=-inf, high=inf):
        """On a new level, and propagate."""
        _, _, kind, var, _ = self.system.column(column)
        for side, bound in ((var, low), (var ^ 1, -high)):
            if bound > -inf:
                self.inspector.decide((side, ">=", _rank(bound) if kind == REAL else bound))
        return self.inspector.propagate()

    def assume(self, *literals):
        for literal in literals:
            self.inspector.decide(self.inspector.atom_of(literal))
        return self.inspector.propagate()

    def search(self, random, steps):
        """Decide and backtrack at random. Yields after each propagation whether it held, and its `refuted_boxes`."""
        inspector = self.inspector
        reals = {self.system.column(at)[3] for at in range(self.system.column_count) if self._is_real(at)}
        for _ in range(steps):
            first = inspector.trail_size()
            for count in range(random.choice((1, 1, 1, 2, 3))):
                var = random.choice(inspector.variables()) + random.randint(0, 1)
                low, high = inspector.bounds(var)
                if low < high and var & ~1 in reals:
                    value = max(to_rank(draw_within(random, _bound(low), _bound(high))), low + 1)
                    inspector.decide((var, ">=", value), count == 0 or inspector.trail_size() == first)
                elif low < high:
                    value = random.randint(low + 1, high)
                    inspector.decide((var, ">=", value), count == 0 or inspector.trail_size() == first)
            is_consistent = inspector.propagate()
            yield is_consistent, self.refuted_boxes(first, is_consistent)
            if inspector.store.level and (not is_consistent or random.random() < 0.15):
                inspector.backtrack(random.randrange(inspector.store.level))

    def _is_real(self, column):
        return self.system.column(column)[2] == REAL

    def refuted_boxes(self, first, is_consistent):
        """What the explanations from a position on say to have no solution, but for the boxes that are empty."""
        inspector = self.inspector
        claims = [(at, reason, [(var ^ 1, 1 - bound)]) for at, (var, _, bound), reason in inspector.inferences(first)]
        if not is_consistent:
            claims.append((inspector.trail_size(), inspector.conflict(), []))
        boxes = []
        for before, reason, denied in claims:
            for statement in reason:
                position = inspector.position(statement)
                assert position is not None and position < before, f"{statement} was not yet true"
            box = {}
            for var, bound in [(var, bound) for var, _, bound in reason] + denied:
                box[var] = max(bound, box.get(var, self._root[var]))
            if all(low <= high for low, high in [self._levels(var, box) for var in box]):
                boxes.append(box)
        return boxes

    def least_term(self, column, weight, box):
        """Exactly, less the proof tolerance, and with a real's bound a rank further out. None if there is no bound."""
        bound = self.bounds(column, box)[weight < 0]
        if self._is_real(column):
            bound = nextafter(bound, -inf * weight)
        if abs(bound) == inf:
            return None
        value = Fraction(weight) * Fraction(bound)
        return value - abs(value) / 10**12

    def cannot_hold(self, index, box):
        terms, low, high, slack, _, _ = self.system.rows.read(index)
        for sign, limit in ((1, high), (-1, -low)):
            leasts = [self.least_term(column, sign * weight, box) for column, weight in terms]
            if limit < inf and None not in leasts and sum(leasts) > Fraction(limit) + Fraction(slack):
                return True
        return False
