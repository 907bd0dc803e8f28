"""Random nonlinear models around a planted solution. Each computes its terms from a few decisions, so any values of
those can be tried."""

import math
import operator
import random

FUNCTIONS = {
    **{name: getattr(math, name) for name in ("exp", "log2", "log10", "sqrt", "sin", "cos", "tan", "asin", "acos")},
    **{name: getattr(math, name) for name in ("atan", "sinh", "cosh", "tanh", "asinh", "acosh", "atanh")},
    "ln": math.log,
    "abs": abs,
}
OPERATIONS = {"times": operator.mul, "div": operator.truediv, "pow": math.pow, "max": max, "plus": operator.add}
RELATIONS = {"eq": operator.eq, "ne": operator.ne, "le": operator.le, "lt": operator.lt}
SPECIAL = (0.0, 1.0, -1.0, 2.0, -2.0, 0.5, 3.0, math.pi / 2)
LARGEST = 1e6
CLEARANCE = 1e-4
"""From the edge of a relation, so that no solution that counts lies within a strict margin."""


class Case:
    """A term is a variable's name or a constant."""

    def __init__(self, seed):
        draw = self._draw = random.Random(seed)
        self.planted, self._ranges, self._steps, self._relations = {}, {}, [], []
        self._declarations, self._items, self._floats = [], [], []
        self.discrete, self.is_bounded = [], True
        for index in range(draw.randint(1, 3)):
            self._add_real(f"x{index}")
        for index in range(draw.choice([0, 0, 1, 2])):
            self._add_integer(f"n{index}")
        for _ in range(draw.randint(1, 4)):
            self._add_function()
        for _ in range(draw.randint(0, 3)):
            self._add_relation()
        self.goal = draw.choice(["satisfy", "minimize", "maximize"])
        weights, terms = self._terms()
        self._define("goal", lambda *values: sum(map(operator.mul, weights, values)), terms)
        self._items.append(f"constraint float_lin_eq({[*weights, -1.0]}, [{', '.join(terms)}, goal], 0.0);")
        search = f"float_search([x0], 0.01, input_order, {draw.choice(['indomain_split', 'indomain_reverse_split'])})"
        solve = f"solve {f':: {search} ' * (draw.random() < 0.15)}{self.goal}{' goal' * (self.goal != 'satisfy')};"
        self.text = "\n".join([*self._declarations, *self._items, solve])

    def _number(self):
        return self._draw.choice(SPECIAL) if self._draw.random() < 0.3 else round(self._draw.uniform(-3, 4), 2)

    def _declare(self, name, domain, value):
        self._declarations.append(f"var {domain}: {name} :: output_var;")
        self.planted[name] = value

    def _add_real(self, name):
        draw, value = self._draw, self._number()
        low, high = value - draw.choice([0, 0.5, 1, 3, 10]), value + draw.choice([0, 0.5, 1, 3, 10])
        is_free = draw.random() < 0.15
        self.is_bounded &= not is_free
        self._ranges[name] = (-20.0, 20.0) if is_free else (low, high)
        self._declare(name, "float" if is_free else f"{low}..{high}", value)
        self._floats.append(name)

    def _add_integer(self, name):
        low = self._draw.randint(-3, 1)
        self._ranges[name] = low, high = low, low + self._draw.randint(1, 4)
        self._declare(name, f"{low}..{high}", self._draw.randint(low, high))
        self.discrete.append(name)
        self._define(f"f{name}", float, [name])
        self._items.append(f"constraint int2float({name}, f{name});")

    def _define(self, name, function, arguments):
        self._declare(name, "float", _value(function, arguments, self.planted))
        self._steps.append((name, function, arguments))
        self._floats.append(name)

    def _add_function(self):
        draw, name = self._draw, f"y{len(self._steps)}"
        while True:
            kind, function = draw.choice(list((OPERATIONS if draw.random() < 0.5 else FUNCTIONS).items()))
            arguments = [
                self._number() if draw.random() < 0.2 else draw.choice(self._floats)
                for _ in range(1 + (kind in OPERATIONS))
            ]
            if _value(function, arguments, self.planted) is not None:
                break
        self._define(name, function, arguments)
        self._items.append(f"constraint float_{kind}({', '.join(map(str, arguments))}, {name});")

    def _terms(self):
        """One of the latest, which are the functions, and up to two others."""
        draw = self._draw
        terms = sorted({draw.choice(self._floats[-2:]), *draw.choices(self._floats, k=draw.randint(0, 2))})
        return [self._number() or 1.0 for _ in terms], terms

    def _add_relation(self):
        draw, (weights, terms) = self._draw, self._terms()
        kind = draw.choice(["eq", "le", "le", "lt", "ne"])
        total = sum(weight * self.planted[term] for weight, term in zip(weights, terms, strict=True))
        limit = total + (0 if kind == "eq" else draw.choice([0.01, 0.5, 2] + [0] * (kind == "le")))
        control = None
        if draw.random() < 0.35:
            control, limit = f"b{len(self._relations)}", draw.choice([limit, total - 0.3])
            self._declare(control, "bool", RELATIONS[kind](total, limit))
            self.discrete.append(control)
        self._relations.append((RELATIONS[kind], weights, terms, limit, control))
        name, end = (f"{kind}_reif", f", {control}") if control else (kind, "")
        self._items.append(f"constraint float_lin_{name}({weights}, [{', '.join(terms)}], {limit}{end});")

    def solutions(self, tries):
        """The planted one, and those among random points that keep some of its values."""
        draw, found = random.Random(0), [self.planted]
        for _ in range(tries):
            values = {name: self._sample(draw, name) for name in self._ranges}
            if self._complete(values):
                found.append(values)
        return found

    def _sample(self, draw, name):
        low, high = self._ranges[name]
        if name in self.discrete:
            return draw.randint(low, high)
        special = min(max(draw.choice(SPECIAL), low), high)
        return draw.choice([low, high, special, self.planted[name], *[draw.uniform(low, high)] * 4])

    def _complete(self, values):
        for name, function, arguments in self._steps:
            values[name] = _value(function, arguments, values)
            if values[name] is None:
                return False
        for relation, weights, terms, limit, control in self._relations:
            total = sum(weight * values[term] for weight, term in zip(weights, terms, strict=True))
            if 0 < abs(total - limit) < CLEARANCE or not (control or relation(total, limit)):
                return False
            if control:
                values[control] = relation(total, limit)
        return True


def _value(function, arguments, values):
    """None outside the function's domain, or if it is very large."""
    try:
        value = function(*[values.get(argument, argument) for argument in arguments])
    except (ValueError, ArithmeticError):
        return None
    return value if abs(value) < LARGEST else None
