"""Seeded random models of floats, integers and Booleans, each stated both as FlatZinc and in z3's exact reals."""

import operator
import random
from fractions import Fraction

import z3

RELATIONS = {"eq": operator.eq, "ne": operator.ne, "le": operator.le, "lt": operator.lt}


class MixedModel(random.Random):
    """Its constraints are piecewise linear. A term is a pair of its text and its z3 expression."""

    def __new__(cls, *args, **options):
        return super().__new__(cls)

    def __init__(self, seed, goal=None):
        super().__init__(seed)
        self.declarations, self.items, self.facts, self.discrete = [], [], [], {}
        self.unit = self.choice([2, 3, 7, 10])
        self.integers = [self.new_integer(f"n{index}") for index in range(self.randint(1, 2))]
        self.booleans = [self.new_boolean(f"b{index}") for index in range(self.randint(1, 3))]
        self.floats = [self.new_float() for _ in range(self.randint(0, 3))]
        self.floats += [self.conversion(each) for each in self.integers]
        steps = [self.relation] * 4 + [self.extremum, self.rounding, self.element, self.membership, self.product]
        for _ in range(self.randint(2, 6)):
            self.choice(steps)()
        self.goal = goal or self.choice(["satisfy", "minimize", "maximize"])
        weights, terms = self.terms()
        name, self.objective = self.new_float(is_free=True)
        self.post("float_lin_eq", [*weights, self.number(-1)], [*terms, (name, 0)], self.number(0))
        self.facts.append(self.objective == sum(w[1] * x[1] for w, x in zip(weights, terms, strict=True)))
        solve = "solve satisfy;" if self.goal == "satisfy" else f"solve {self.goal} {name};"
        self.text = "\n".join([*self.declarations, *self.items, solve])

    def number(self, value=None):
        value = Fraction(self.randint(-3 * self.unit, 4 * self.unit), self.unit) if value is None else Fraction(value)
        return repr(float(value)), z3.Q(value.numerator, value.denominator)

    def range(self):
        return sorted([self.number(), self.number()], key=lambda each: float(each[0]))

    def new_integer(self, name):
        low = self.randint(-2, 1)
        high, x = low + self.randint(1, 3), z3.Int(name)
        self.declarations.append(f"var {low}..{high}: {name} :: output_var;")
        self.facts += [low <= x, x <= high]
        self.discrete[name] = x
        return name, x

    def new_boolean(self, name):
        self.declarations.append(f"var bool: {name} :: output_var;")
        self.discrete[name] = z3.Bool(name)
        return name, z3.Bool(name)

    def new_float(self, is_free=False):
        name = f"x{len(self.declarations)}"
        x, domain = z3.Real(name), "float"
        if not is_free and self.random() < 0.8:
            low, high = self.range()
            domain = f"{low[0]}..{high[0]}"
            self.facts += [low[1] <= x, x <= high[1]]
        self.declarations.append(f"var {domain}: {name} :: output_var;")
        return name, x

    def result(self):
        if self.random() < 0.25:
            return self.term()
        self.floats.append(self.new_float(is_free=self.random() < 0.7))
        return self.floats[-1]

    def term(self):
        return self.number() if self.random() < 0.15 else self.choice(self.floats)

    def terms(self):
        count = self.randint(1, 3)
        return [self.number() for _ in range(count)], [self.term() for _ in range(count)]

    def post(self, name, *arguments):
        texts = [f"[{', '.join(x[0] for x in each)}]" if isinstance(each, list) else each[0] for each in arguments]
        self.items.append(f"constraint {name}({', '.join(texts)});")

    def post_relation(self, name, meaning, *arguments):
        form, control = self.choice(["", "_reif", "_reif", "_imp"]), self.choice(self.booleans)
        self.post(name + form, *arguments, *[control] * bool(form))
        self.facts.append({"": meaning, "_reif": control[1] == meaning, "_imp": z3.Implies(control[1], meaning)}[form])

    def conversion(self, integer):
        x = self.new_float(is_free=self.random() < 0.8)
        self.post("int2float", integer, x)
        self.facts.append(x[1] == z3.ToReal(integer[1]))
        return x

    def relation(self):
        name, compare = self.choice(list(RELATIONS.items()))
        if self.random() < 0.4:
            x, y = self.term(), self.term()
            self.post_relation(f"float_{name}", compare(x[1], y[1]), x, y)
        else:
            (weights, terms), limit = self.terms(), self.number()
            total = sum(w[1] * x[1] for w, x in zip(weights, terms, strict=True))
            self.post_relation(f"float_lin_{name}", compare(total, limit[1]), weights, terms, limit)

    def membership(self):
        x, ranges = self.term(), [self.range() for _ in range(self.randint(1, 3))]
        meaning = z3.Or([z3.And(low[1] <= x[1], x[1] <= high[1]) for low, high in ranges])
        if len(ranges) == 1:
            self.post_relation("float_in", meaning, x, *ranges[0])
        else:
            self.post_relation("float_dom", meaning, x, [end for ends in ranges for end in ends])

    def extremum(self):
        name = self.choice(["abs", "plus", "max", "min", "maximum", "minimum"])
        xs = [self.term() for _ in range({"abs": 1, "maximum": 3, "minimum": 3}.get(name, 2))]
        result, values = self.result(), [x[1] for x in xs] + [-xs[0][1]] * (name == "abs")
        self.post(*((f"array_float_{name}", result, xs) if len(xs) == 3 else (f"float_{name}", *xs, result)))
        if name == "plus":
            self.facts.append(result[1] == sum(values))
        else:
            self.facts += [result[1] <= x if name.startswith("min") else result[1] >= x for x in values]
            self.facts.append(z3.Or([result[1] == x for x in values]))

    def rounding(self):
        name, x, integer = self.choice(["ceil", "floor", "round"]), self.term(), self.choice(self.integers)
        self.post(f"float_{name}", x, integer)
        x, y, half = x[1], z3.ToReal(integer[1]), z3.Q(1, 2)
        nearest = z3.If(x >= 0, z3.And(y - half <= x, x < y + half), z3.And(y - half < x, x <= y + half))
        meanings = {"ceil": z3.And(y - 1 < x, x <= y), "floor": z3.And(y <= x, x < y + 1), "round": nearest}
        self.facts.append(meanings[name])

    def element(self):
        is_constant, index = self.random() < 0.5, self.choice(self.integers)
        entries = [self.number() if is_constant else self.term() for _ in range(self.randint(1, 4))]
        result = self.result()
        self.post("array_float_element" if is_constant else "array_var_float_element", index, entries, result)
        self.facts.append(z3.Or([z3.And(index[1] == at, result[1] == x[1]) for at, x in enumerate(entries, 1)]))

    def product(self):
        """One factor is a constant or an integer."""
        x, factor = self.term(), self.number()
        if self.random() < 0.6:
            integer = self.choice(self.integers)
            factor, result = self.conversion(integer), self.result()
            self.post("float_times", *self.sample([x, factor], 2), result)
            self.facts += [z3.Implies(integer[1] == value, result[1] == value * x[1]) for value in range(-2, 5)]
        else:
            result = self.result()
            self.post("float_div", x, factor, result)
            self.facts += [factor[1] != 0, result[1] * factor[1] == x[1]]

    def admits(self, *more):
        solver = z3.SimpleSolver()
        solver.add(*self.facts, *more)
        return solver.check() == z3.sat

    def assignments(self, *more):
        """Of the discrete variables, in the order declared, that some floats complete."""
        solver, found = z3.SimpleSolver(), set()
        solver.add(*self.facts, *more)
        while solver.check() == z3.sat:
            values = [solver.model().eval(x, model_completion=True) for x in self.discrete.values()]
            found.add(tuple(int(z3.is_true(value)) if z3.is_bool(value) else value.as_long() for value in values))
            solver.add(z3.Or([x != value for x, value in zip(self.discrete.values(), values, strict=True)]))
        return found
