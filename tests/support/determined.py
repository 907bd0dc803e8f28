"""Seeded random models whose floats are all determined by integers, with their meaning in exact fractions."""

import math
import operator
import random
from fractions import Fraction
from itertools import product

from fzn_pyprop.model.intset import BOOLEAN, IntSet
from fzn_pyprop.model.problem import Constraint, Model
from fzn_pyprop.model.ranks import MAX_RANK, to_float, to_rank

SHORT = [Fraction(text) for text in ("1", "-1", "2", "0.1", "0.2", "-0.3", "0.5", "1.5", "4.25", "7/3", "-2/7", "1.19")]
LONG = [Fraction(value) for value in (math.sqrt(2), -math.pi, math.log(7), math.e / 10)]
RELATIONS = {"eq": operator.eq, "ne": operator.ne, "le": operator.le, "lt": operator.lt}
ROUNDINGS = {
    "ceil": math.ceil,
    "floor": math.floor,
    "round": lambda x: math.floor(abs(x) + Fraction(1, 2)) * (1 if x > 0 else -1),
}
FUNCTIONS = {"sqrt": math.sqrt, "ln": math.log, "exp": math.exp, "sin": math.sin}


class Determined(random.Random):
    """`points` are the solutions so far, each a dict from the variables to ints and fractions."""

    def __new__(cls, *args, **options):
        return super().__new__(cls)

    def __init__(self, seed, is_exact):
        super().__init__(seed)
        self.model, self.is_exact = Model(), is_exact
        spans = [(self.randint(-3, 1), self.randint(2, 4)) for _ in range(3)]
        self.ints = [self.model.add_var(f"x{n}", IntSet.span(low, low + width)) for n, (low, width) in enumerate(spans)]
        self.points = [dict(zip(self.ints, row, strict=True)) for row in product(*self.model.domains)]
        self.floats = []
        for var in self.ints[:2]:
            self.post("int2float", var, self.new(lambda point, var=var: Fraction(point[var])))
        steps = [self.linear, self.linear, self.lookup, self.element, self.extreme, self.absolute, self.times]
        steps += [self.quotient, self.power, self.one_of, self.cases, self.rounding, self.relation, self.relation]
        steps += [self.relation, self.membership, self.fixed] + [self.function] * 2 * (not is_exact)
        for _ in range(self.randint(2, 6)):
            if self.points:
                self.choice(steps)()
        self.shuffle(self.model.constraints)

    def number(self):
        return self.choice(SHORT if self.is_exact or self.random() < 0.7 else LONG)

    def rank(self, value):
        """Off by some units in the last place, as after MiniZinc's folding."""
        return to_rank(float(value)) + (self.randint(-2, 2) if value.denominator > 2 and self.is_exact else 0)

    def post(self, kind, *args, control=1, half=False):
        self.model.constraints.append(Constraint(kind, args, control, half))

    def new(self, meaning):
        """The meaning gives None where it is undefined. The domain may be tight, or cut off some points."""
        var = self.model.add_float(f"f{len(self.model.variables)}", IntSet.span(-MAX_RANK, MAX_RANK))
        self.points = [point | {var: value} for point in self.points if (value := meaning(point)) is not None]
        values = sorted(point[var] for point in self.points)
        if values and self.random() < 0.6:
            low, high = values[self.choice([0, 0, len(values) // 4])], values[-1]
            self.points = [point for point in self.points if point[var] >= low]
            ends = sorted([self.rank(low), self.rank(high)])
            self.model.domains[var.index] = IntSet.span(*ends)
        self.floats.append(var)
        return var

    def operand(self):
        if self.random() < 0.85:
            var = self.choice(self.floats)
            return var, lambda point: point[var]
        value = self.number()
        return self.rank(value), lambda point: value

    def fixed(self):
        value = self.number()
        var = self.new(lambda point: value)
        self.model.domains[var.index] = IntSet.of([self.rank(value)])

    def row(self):
        pairs = [(self.number(), self.choice(self.floats)) for _ in range(self.randint(1, 3))]
        weights, terms = tuple(self.rank(weight) for weight, _ in pairs), tuple(var for _, var in pairs)
        return weights, terms, lambda point: sum(weight * point[var] for weight, var in pairs)

    def linear(self):
        (weights, terms, total), own, constant = self.row(), self.choice(SHORT), self.choice([0, self.number()])
        var = self.new(lambda point: (constant - total(point)) / own)
        self.post("float_lin_eq", (*weights, self.rank(own)), (*terms, var), self.rank(Fraction(constant)))

    def lookup(self):
        index, table = self.choice(self.ints), [self.number() for _ in range(3)]
        var = self.new(lambda point: table[point[index] - 1] if 1 <= point[index] <= 3 else None)
        self.post("array_float_element", index, tuple(map(self.rank, table)), var)

    def element(self):
        index, (terms, values) = self.choice(self.ints), zip(*[self.operand() for _ in range(3)], strict=True)
        var = self.new(lambda point: values[point[index] - 1](point) if 1 <= point[index] <= 3 else None)
        self.post("array_var_float_element", index, terms, var)

    def extreme(self):
        best, count = self.choice([min, max]), self.randint(1, 3)
        terms, values = zip(*[self.operand() for _ in range(count)], strict=True)
        var = self.new(lambda point: best(value(point) for value in values))
        if count == 2:
            self.post(f"float_{best.__name__}", *terms, var)
        else:
            self.post(f"array_float_{best.__name__}imum", var, terms)

    def absolute(self):
        term, value = self.operand()
        self.post("float_abs", term, self.new(lambda point: abs(value(point))))

    def times(self):
        (a, left), (b, right) = self.operand(), self.operand()
        self.post("float_times", a, b, self.new(lambda point: left(point) * right(point)))

    def quotient(self):
        (a, left), (b, right) = self.operand(), self.operand()
        self.post("float_div", a, b, self.new(lambda point: left(point) / right(point) if right(point) else None))

    def power(self):
        (term, value), exponent = self.operand(), self.randint(1, 4)
        self.post("float_pow", term, to_rank(exponent), self.new(lambda point: value(point) ** exponent))

    def function(self):
        (term, value), name = self.operand(), self.choice(list(FUNCTIONS))

        def meaning(point):
            try:
                return Fraction(FUNCTIONS[name](value(point)))
            except (ValueError, OverflowError):
                return None

        self.post(f"float_{name}", term, self.new(meaning))

    def one_of(self):
        values = sorted({self.number() for _ in range(2)})
        self.points = [point | {"chosen": value} for point in self.points for value in values]
        var = self.new(lambda point: point.pop("chosen"))
        self.post("float_dom", var, tuple(rank for rank in map(self.rank, values) for _ in range(2)))

    def boolean(self, meaning):
        """The meaning gives the values that it may take."""
        var = self.model.add_var(f"b{len(self.model.variables)}", BOOLEAN, True)
        self.points = [point | {var: int(value)} for point in self.points for value in meaning(point)]
        return var

    def cases(self):
        (a, then), (b, otherwise), key = self.operand(), self.operand(), self.choice(self.ints)
        condition = self.boolean(lambda point: [point[key] <= 1])
        self.post("int_le", key, 1, control=condition)
        var = self.new(lambda point: then(point) if point[condition] else otherwise(point))
        other = self.boolean(lambda point: {not point[condition], point[var] == otherwise(point)})
        self.post("float_eq", var, a, control=condition, half=True)
        self.post("float_eq", b, var, control=other, half=True)
        self.post("bool_clause", (condition, other), ())

    def rounding(self):
        (term, value), name = self.operand(), self.choice(list(ROUNDINGS))
        var = self.model.add_var(f"r{len(self.model.variables)}", self.choice([IntSet.span(-20, 20), None]))
        if self.model.domains[-1] is None:
            twin = self.model.add_float(f"of {var}", IntSet.span(to_rank(-20.5), to_rank(20.0)))
            self.post("int2float", var, twin)
            self.points = [point | {twin: ROUNDINGS[name](value(point))} for point in self.points]
        self.points = [point | {var: ROUNDINGS[name](value(point))} for point in self.points]
        self.points = [point for point in self.points if abs(point[var]) <= 20]
        self.post(f"float_{name}", term, var)

    def require(self, holds, kind, *args):
        form = self.choice(["plain", "false", "reified", "reified", "half"])
        if form in ("plain", "false"):
            self.points = [point for point in self.points if holds(point) == (form == "plain")]
            self.post(kind, *args, control=int(form == "plain"))
        else:
            control = self.boolean(lambda point: {holds(point), form == "reified" and holds(point)})
            self.post(kind, *args, control=control, half=form == "half")

    def relation(self):
        name = self.choice(list(RELATIONS))
        test = RELATIONS[name]
        if self.random() < 0.3:
            (a, left), (b, right) = self.operand(), self.operand()
            self.require(lambda point: test(left(point), right(point)), f"float_{name}", a, b)
        else:
            weights, terms, total = self.row()
            end = total(self.choice(self.points)) + self.choice([0, 0, Fraction(1, 1000)])
            self.require(lambda point: test(total(point), end), f"float_lin_{name}", weights, terms, self.rank(end))

    def membership(self):
        var = self.choice(self.floats)
        ends = sorted(self.choice(self.points)[var] for _ in range(self.choice([2, 4])))
        ranks, pairs = tuple(sorted(map(self.rank, ends))), list(zip(ends[::2], ends[1::2], strict=True))
        args = ("float_in", var, *ranks) if len(ends) == 2 else ("float_dom", var, ranks)
        self.require(lambda point: any(low <= point[var] <= high for low, high in pairs), *args)

    def bounded_objective(self):
        """It is determined only in that it is optimised. Gives its best value."""
        sign = -1 if self.model.maximize else 1
        var = self.model.objective = self.model.add_float("z", IntSet.span(to_rank(-50.0), to_rank(50.0)))
        limits = []
        for _ in range(self.randint(1, 3)):
            weights, terms, total = self.row()
            guard = self.boolean(lambda point: [0, 1]) if self.random() < 0.3 else 1
            if guard != 1:
                self.post("int_le", self.ints[0], 0, control=guard)
                self.points = [point for point in self.points if point[guard] == (point[self.ints[0]] <= 0)]
            self.post("float_lin_le", (*weights, to_rank(-sign)), (*terms, var), 0, control=guard, half=guard != 1)
            limits.append((guard, total))
        costs = [max([-50] + [total(point) for guard, total in limits if point.get(guard, 1)]) for point in self.points]
        return sign * min(costs) if costs and min(costs) <= 50 else None


def plain(variables, values):
    """With floats for ranks."""
    return tuple(to_float(value) if var.is_float else value for var, value in zip(variables, values, strict=True))
