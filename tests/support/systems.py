"""Seeded linear systems over integers without bounds, as FlatZinc and as formulas for z3."""

import random

import z3

from fzn_pyprop.model.builder import build_model
from fzn_pyprop.options import Options
from fzn_pyprop.search.solver import Solver


class System:
    """Most rows hold at one planted point, and with little room, so that thin and empty polyhedra are common."""

    def __init__(self, seed, size=None, goal=None, choices=None):
        draw = self._draw = random.Random(seed)
        size = size or draw.randint(2, 6)
        self.lines, self.formulas, self.variables = [], [], []
        self._largest = draw.choice([1, 3, 3, 9, 9, 100])
        self._density = draw.choice([0.4, 0.7, 1])
        far = draw.choice([5, 1000, 10**9])
        width = draw.choice([None, None, None, 10**6 + far, 10**12])
        self._planted = [draw.randint(-far, far) for _ in range(size)]
        self._ints = [self._int(width) for _ in range(size)]
        for _ in range(draw.choice([0, 0, 1, size // 2, size - 1, size])):
            self._row("eq", draw.choice([0] * 9 + [1]))
        room = draw.choice([1, 10, 1000, 10**6])
        for _ in range(draw.choice([0, 1, size, size + 1, 2 * size])):
            weights = self._row("le", draw.randint(-room // 4, room))
            if draw.random() < 0.25:
                self._row("le", draw.randint(0, room), [-weight for weight in weights])
        for _ in range(draw.choice([0, 0, 1, 3]) if choices is None else choices):
            draw.choice([self._either, self._either, self._function, self._function, self._different])(room)
        self.goal, self.objective = goal or draw.choice(["satisfy", "minimize", "maximize"]), None
        if self.goal != "satisfy":
            self.objective, weights = self._int(None), self._weights()
            self._post(f"int_lin_eq({[*weights, -1]}, {[*self._ints, self.objective]}, 0)")
            self.formulas.append(self._sum(weights, self._ints) == self.objective)
        self.lines.sort(key=lambda line: line.startswith("constraint"))
        self.text = "\n".join([*self.lines, f"solve {self.goal} {'' if self.objective is None else self.objective};"])

    def has(self, *formulas):
        """Whether z3 finds such a solution, or None if it cannot tell."""
        solver = z3.SimpleSolver()
        solver.set(rlimit=1_000_000)
        solver.add(*self.formulas, *formulas)
        answer = solver.check()
        return None if answer == z3.unknown else answer == z3.sat

    def can_beat(self, value):
        return self.has(self.objective > value if self.goal == "maximize" else self.objective < value)

    def differs_from(self, values):
        return z3.Or([x != (bool(at) if z3.is_bool(x) else at) for x, at in zip(self.variables, values, strict=True)])

    def solver(self, **options):
        self.model = build_model(self.text.encode())
        return Solver(self.model, Options(**options), self.model.variables)

    def _post(self, call):
        self.lines.append(f"constraint {call};")

    def _declare(self, kind, x):
        self.lines.append(f"var {kind}: {x} :: output_var;")
        self.variables.append(x)
        return x

    def _int(self, width, low=None):
        x, low = z3.Int(f"x{len(self.variables)}"), low if low is not None or width is None else -width
        if width is not None:
            self.formulas += [low <= x, x <= width]
        return self._declare("int" if width is None else f"{low}..{width}", x)

    def _weights(self):
        draw = self._draw
        weights = [draw.randint(-self._largest, self._largest) * (draw.random() < self._density) for _ in self._ints]
        return weights if any(weights) else self._weights()

    @staticmethod
    def _sum(weights, terms):
        return sum(weight * term for weight, term in zip(weights, terms, strict=True) if weight)

    def _row(self, relation, room, weights=None, control=None):
        weights = weights or self._weights()
        total, bound = self._sum(weights, self._ints), self._sum(weights, self._planted) + room
        holds = {"le": total <= bound, "eq": total == bound, "ne": total != bound}[relation]
        if control is None:
            self._post(f"int_lin_{relation}({weights}, {self._ints}, {bound})")
        else:
            suffix = self._draw.choice(["imp", "reif"])
            self._post(f"int_lin_{relation}_{suffix}({weights}, {self._ints}, {bound}, {control})")
            holds = z3.Implies(control, holds) if suffix == "imp" else control == holds
        self.formulas.append(holds)
        return weights

    def _either(self, room):
        controls = [self._declare("bool", z3.Bool(f"b{len(self.variables)}")) for _ in range(2)]
        for control in controls:
            self._row(self._draw.choice(["le", "le", "eq", "ne"]), self._draw.randint(-room, room), None, control)
        self._post(f"bool_clause({controls}, [])")
        self.formulas.append(z3.Or(controls))

    def _different(self, room):
        if self._draw.random() < 0.5:
            self._row("ne", 0)
        else:
            self._post(f"fzn_all_different_int({self._ints[:3]})")
            self.formulas.append(z3.Distinct(self._ints[:3]))

    def _function(self, room):
        """Its result is tied to a sum, so that it matters."""
        draw, (x, y), result = self._draw, self._draw.sample(self._ints, 2), self._int(None)
        divisor = draw.choice([2, 7, -3])
        quotient = z3.If(x >= 0, x / abs(divisor), -(-x / abs(divisor))) * (1 if divisor > 0 else -1)
        kind = draw.choice(["max", "min", "abs", "div", "mod", "times", "element"])
        small = self._int(2, 1) if kind in ("times", "element") else z3.IntVal(1)
        call, value = {
            "max": (f"int_max({x}, {y}", z3.If(x > y, x, y)),
            "min": (f"int_min({x}, {y}", z3.If(x < y, x, y)),
            "abs": (f"int_abs({x}", z3.If(x < 0, -x, x)),
            "div": (f"int_div({x}, {divisor}", quotient),
            "mod": (f"int_mod({x}, {divisor}", x - divisor * quotient),
            "times": (f"int_times({x}, {small}", z3.If(small == 1, x, 2 * x)),
            "element": (f"array_var_int_element({small}, {[x, y]}", z3.If(small == 1, x, y)),
        }[kind]
        self._post(f"{call}, {result})")
        weights, bound = [draw.choice([-1, 1]), draw.choice([-1, 0, 1])], draw.randint(0, room)
        self._post(f"int_lin_le({weights}, {[result, y]}, {bound})")
        self.formulas += [result == value, self._sum(weights, [result, y]) <= bound]
