"""Seeded whole MiniZinc models, each written a second time in Python so that brute force can solve it."""

import random
from itertools import combinations, permutations, product
from typing import NamedTuple

from tests.fuzzing import meanings

MOST_ASSIGNMENTS = 20_000


class Code(NamedTuple):
    minizinc: str
    python: str


def code(minizinc, python, *parts):
    """Lists of code become arrays, and anything else that is not code is written alike in both."""

    def side(part, index):
        if isinstance(part, list):
            return "[" + ", ".join(side(element, index) for element in part) + "]"
        return part[index] if isinstance(part, Code) else f"({part})" if isinstance(part, int) else part

    texts = [(minizinc, 0), (python or minizinc, 1)]
    return Code(*("(" + text.format(*(side(part, index) for part in parts)) + ")" for text, index in texts))


def matrix(rows):
    return Code("[|" + "|".join(", ".join(map(str, row)) for row in rows) + "|]", repr(rows))


def constant_set(values):
    return Code("{" + ", ".join(map(str, values)) + "}", f"set({list(values)})")


class Formulas(random.Random):
    """With one seed and the variables in another order, it writes the image of the same formula."""

    def __init__(self, seed, ints, bools, sets, values, keeps_values):
        super().__init__(seed)
        self.ints, self.bools, self.sets, self.values, self.keeps_values = ints, bools, sets, values, keeps_values

    def __new__(cls, *args):
        return super().__new__(cls)

    def some(self, least=2, most=5):
        count = self.randint(min(least, len(self.ints)), min(most, len(self.ints)))
        return self.choices(self.ints, k=count) if self.random() < 0.1 else self.sample(self.ints, count)

    def numbers(self, count, low, high):
        return [self.randint(low, high) for _ in range(count)]

    def value(self):
        return self.choice(self.values)

    def number(self, depth=1):
        if not depth or self.random() < 0.45:
            return self.choice(self.ints) if self.random() < 0.85 else code("{}", None, self.value())
        a, b, xs = self.number(depth - 1), self.number(depth - 1), self.some()
        options = [
            lambda: code("{} + {}", None, a, b),
            lambda: code("{} * {} - {}", None, self.randint(-3, 3), a, b),
            lambda: code("{} * {}", None, a, b),
            lambda: code("abs({} - {})", None, a, b),
            lambda: code("{} div (abs({}) + 1)", "quotient({}, abs({}) + 1)", a, b),
            lambda: code("{0} mod 3", "{0} - 3 * quotient({0}, 3)", a),
            lambda: code("{}({})", None, self.choice(["max", "min", "sum"]), xs),
            lambda: code("{0}[abs({1}) mod {2} + 1]", "{0}[abs({1}) % {2}]", xs, a, len(xs)),
            lambda: code("{0}[abs({1}) mod 4 + 1]", "{0}[abs({1}) % 4]", self.numbers(4, -3, 6), a),
            lambda: code("count({}, {})", "{}.count({})", xs, b),
            lambda: code("nvalue({})", "len(set({}))", xs),
            lambda: code("arg_max({0})", "{0}.index(max({0})) + 1", xs),
            lambda: code("bool2int({})", "int({})", self.truth(depth - 1)),
            lambda: code("if {0} then {1} else {2} endif", "{1} if {0} else {2}", self.truth(depth - 1), a, b),
        ]
        options += [lambda: code("card({})", "len({})", self.set())] * 3 * bool(self.sets)
        return self.choice(options)()

    def set(self):
        a, b = self.choice(self.sets), self.choice([*self.sets, constant_set(self.sample([1, 2, 3], 2))])
        name, sign = self.choice([("union", "|"), ("intersect", "&"), ("diff", "-"), ("symdiff", "^")])
        return a if self.random() < 0.6 else code(f"{{}} {name} {{}}", f"{{}} {sign} {{}}", a, b)

    def truth(self, depth):
        if depth and self.random() < 0.5:
            parts = [self.truth(depth - 1) for _ in range(self.randint(2, 6))]
            forms = [
                ("not {1}", None),
                ("{1} \\/ {2}", "{1} or {2}"),
                ("{1} /\\ {2}", "{1} and {2}"),
                ("{1} -> {2}", "not {1} or {2}"),
                ("{1} <-> {2}", "bool({1}) == bool({2})"),
                ("exists({0})", "any({0})"),
                ("exists({0})", "any({0})"),
                ("xorall({0})", "sum(map(bool, {0})) % 2 == 1"),
                ("sum(p in {0})(bool2int(p)) >= 2", "sum(map(bool, {0})) >= 2"),
            ]
            return code(*self.choice(forms), parts, *parts)
        if self.bools and self.random() < 0.15:
            return self.choice(self.bools)
        if self.keeps_values:
            return self.of_equalities()
        if self.sets and self.random() < 0.3:
            forms = [("{0} subset {1}", "{0} <= {1}"), ("{0} != {1}", None), ("{2} in {0}", None)]
            return code(*self.choice(forms), self.set(), self.set(), self.number(0))
        if self.random() < 0.5:
            return self.global_constraint()
        return code(
            f"{{}} {self.choice(['<', '<=', '<=', '!=', '!=', '=='])} {{}}", None, self.number(2), self.number()
        )

    def of_equalities(self):
        xs = self.some(2, 4)
        forms = [("{1} != {2}", None), ("{1} != {2}", None), ("{1} == {2}", None)]
        forms += [("all_different({0})", "distinct({0})"), ("nvalue({0}) >= 2", "len(set({0})) >= 2")]
        return code(*self.choice(forms), xs, *xs)

    def global_constraint(self):
        xs, value = self.some(), self.value()
        n, low, width = len(xs), min(self.values), max(self.values) - min(self.values) + 1
        ys, from_one = self.some(n, n), [code("{} - {}", None, x, low - 1) for x in xs]
        lengths, weights, cover = self.numbers(n, 1, 2), self.numbers(n, 1, 3), self.sample(self.values, 2)
        rows = [list(row) for row in product(self.values, repeat=min(n, 4)) if self.random() < 0.7] or [[0] * min(n, 4)]
        transitions = matrix([self.choices(range(4), [1, 4, 4, 4], k=width) for _ in range(3)])
        stretched = [code("abs({}) mod 2 + 1", "abs({}) % 2 + 1", ys[0]), *lengths[1:]]
        forms = [
            ("all_different({})", "distinct({})", xs),
            ("all_different({})", "distinct({})", [code("{} + {}", None, x, k) for k, x in enumerate(xs)]),
            ("alldifferent_except_0({})", "distinct([v for v in {} if v])", xs),
            ("table({}, {})", "{} in {}", xs[:4], matrix(rows)),
            ("table({}, {})", "{} in {}", xs[:4], matrix(rows)),
            ("regular({0}, 3, {1}, {2}, 1, {{1, 3}})", "accepts({0}, {2}, (1, 3))", from_one, width, transitions),
            ("among({0}, {1}) <= {2}", "sum(v in {1} for v in {0}) <= {2}", xs, constant_set(cover), ys[0]),
            ("member({0}, {1})", "{1} in {0}", xs, self.choice([value, ys[0]])),
            (
                "global_cardinality({0}, {1}, [0, 1], [2, 2])",
                "{0}.count({1}[0]) < 3 > {0}.count({1}[1]) > 0",
                xs,
                cover,
            ),
            ("lex_less({}, {})", "{} < {}", xs, ys),
            ("lex_lesseq({}, {})", "{} <= {}", xs, ys),
            ("increasing({})", "ascending({})", xs),
            ("value_precede_chain({}, {})", "precedes({}, {})", cover, xs),
            ("inverse({}, {})", None, from_one, [code("{} - {}", None, y, low - 1) for y in ys]),
            ("circuit({})", None, from_one),
            ("subcircuit({})", None, from_one),
            ("cumulative({}, {}, {}, {})", None, xs, self.choice([lengths, stretched]), weights, self.randint(3, 5)),
            ("disjunctive({0}, {1})", "apart(({0}, {1}))", xs[:3], self.choice([lengths, stretched])[:3]),
            ("diffn({0}, {1}, {2}, {3})", "apart(({0}, {2}), ({1}, {3}))", xs, ys, lengths, weights),
            ("bin_packing({3}, {0}, {1})", "packs({0}, {1}, {2}, {3})", from_one, weights, width, self.randint(3, 6)),
        ]
        return code(*self.choice(forms))


class Case:
    """`text` is the model. `answers` maps what each solution prints to the best objective that goes with it."""

    def __init__(self, seed):
        draw = self._draw = random.Random(seed)
        self._declare()
        self._rows = list(product(self._ints, self._bools, self._sets))
        constraints = self._constrain(seed)
        self.goal = draw.choice(["satisfy", "satisfy", "minimize", "maximize"])
        objective = self._objective(seed) if self.goal != "satisfy" else Code("", "0")
        self.shown = [name for name in self._arrays if draw.random() < 0.75] or ["x"]
        self.text = "\n".join(
            [
                'include "globals.mzn";',
                *self._declarations,
                *(f"constraint {constraint.minizinc};" for constraint in constraints),
                f"solve {self._annotation()} {self.goal} {objective.minizinc};",
                "output [" + ", ".join(f'"{name} = \\({name});\\n"' for name in self.shown) + "];\n",
            ]
        )
        value, better = _function(objective), max if self.goal == "maximize" else min
        self.answers = {}
        for x, b, s in self._rows:
            parts = {"x": x[: self._split], "y": x[self._split :], "b": b, "s": s}
            printed, cost = tuple(parts[name] for name in self.shown), value(x, b, s)
            self.answers[printed] = better(cost, self.answers.get(printed, cost))

    def _declare(self):
        draw = self._draw
        low, size = draw.choice([0, 1, 1, -2]), draw.choice([2, 3, 3, 4, 5])
        self._values = list(range(low, low + size))
        if size > 3 and draw.random() < 0.3:
            self._values.remove(low + draw.randint(1, size - 2))
        bools, sets = draw.choice([0, 0, 1, 2]), draw.choice([0, 0, 0, 1, 2])
        count = draw.randint(3, 9)
        while count > 2 and len(self._values) ** count * 2**bools * 8**sets > MOST_ASSIGNMENTS:
            count -= 1
        self._split = count if draw.random() < 0.7 else count - 1
        domain = constant_set(self._values).minizinc
        arrays = {"x": (self._split, domain), "y": (count - self._split, domain), "b": (bools, "bool")}
        self._arrays = {name: kind for name, kind in (arrays | {"s": (sets, "set of 1..3")}).items() if kind[0]}
        self._declarations = [f"array[1..{n}] of var {kind}: {name};" for name, (n, kind) in self._arrays.items()]
        self._variables = [
            [Code(f"x[{n + 1}]" if n < self._split else "y[1]", f"x[{n}]") for n in range(count)],
            [Code(f"b[{n + 1}]", f"b[{n}]") for n in range(bools)],
            [Code(f"s[{n + 1}]", f"s[{n}]") for n in range(sets)],
        ]
        subsets = [frozenset(members) for size in range(4) for members in combinations([1, 2, 3], size)]
        self._ints, self._bools = product(self._values, repeat=count), product([False, True], repeat=bools)
        self._sets = product(subsets, repeat=sets)

    def _orders(self):
        """The elements of a group on the integer variables."""
        xs, half = self._variables[0], len(self._variables[0]) // 2
        shuffles = [[*order, *xs[3:]] for order in permutations(xs[:3])]
        turns = [xs[start:] + xs[:start] for start in range(len(xs))]
        halves = [xs, xs[half : 2 * half] + xs[:half] + xs[2 * half :]]
        return self._draw.choice([[xs], [xs, xs[::-1]], shuffles, turns, turns, halves])

    def _constrain(self, seed):
        """Most constraints that would leave no solution are drawn again. One may spoil the planted symmetry."""
        draw, constraints = self._draw, []
        self._group, keeps_values = self._orders(), draw.random() < 0.15
        wanted = draw.randint(1, 5)
        for attempt in range(30):
            is_stray = wanted == 1 and draw.random() < 0.25
            copies = [
                Formulas(f"{seed} {attempt}", order, *self._variables[1:], self._values, keeps_values).truth(
                    attempt % 3
                )
                for order in self._group[: 1 if is_stray else None]
            ]
            rows = self._rows
            for holds in map(_function, copies):
                rows = [row for row in rows if holds(*row)]
            if (rows or draw.random() < 0.03) and len(rows) < len(self._rows) + (draw.random() < 0.2):
                self._rows, wanted = rows, wanted - 1
                constraints += copies
            if not wanted or not self._rows:
                break
        return constraints

    def _objective(self, seed):
        xs = self._variables[0]
        if self._draw.random() < 0.4:
            return code("sum({})", None, [code("{} * {}", None, self._draw.randint(-2, 4), x) for x in xs])
        orders = self._group if self._draw.random() < 0.7 else [xs]
        terms = [Formulas(f"{seed}", order, *self._variables[1:], self._values, False).number(2) for order in orders]
        return code("{}({}) + {}", None, self._draw.choice(["sum", "sum", "max"]), terms, code("sum({})", None, xs))

    def _annotation(self):
        draw, xs = self._draw, self._variables[0]
        if draw.random() < 0.3:
            return ""
        order = xs if draw.random() < 0.5 else draw.sample(xs, draw.randint(1, len(xs)))
        select = draw.choice(["input_order", "input_order", "first_fail", "smallest", "dom_w_deg"])
        choose = draw.choice(["indomain_min", "indomain_max", "indomain_split", "indomain_median"])
        restart = draw.choice(["", "", "", ":: restart_luby(2)"])
        return f":: int_search([{', '.join(x.minizinc for x in order)}], {select}, {choose}) {restart}"


def _function(expression):
    return eval(f"lambda x, b, s: {expression.python}", vars(meanings))
