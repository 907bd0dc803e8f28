"""Seeded FlatZinc models with cycles over wide or unbounded domains, each written a second time for z3.

Most are monotone: once the Booleans, the indices and the order of the tasks are chosen, every constraint says that a
variable is at least a nondecreasing function of others. The fixpoint of the lower bounds is then a solution, so a
solver of bounds that cuts cycles short ought to decide them at any width. The others need not be easy.
"""

import random
from functools import reduce
from itertools import combinations, pairwise

import z3

INT_MAX = 2**63 - 1
WIDTHS = (86_400, 10**9, 2**32, 2**40, 2**62, INT_MAX)
UNITS = (1, 1, 1, 1, 1000, 2**31, 2**59)
"""Multiply the offsets. The last carries a few steps past 2^60, and some past 64 bits."""


def written(argument):
    if isinstance(argument, list):
        return "[" + ",".join(map(written, argument)) + "]"
    return argument.decl().name() if z3.is_expr(argument) else str(argument)


def larger(a, b):
    return z3.If(a >= b, a, b)


def smaller(a, b):
    return z3.If(a <= b, a, b)


def quotient(a, divisor):
    """Truncates toward zero. z3 rounds down, for a positive divisor."""
    return z3.If(a >= 0, a / divisor, -((-a) / divisor))


class Case:
    """`formulas` say what `text` does, over all integers; `ranges` keep each `var int` within 64 bits."""

    def __init__(self, seed):
        draw = self._draw = random.Random(seed)
        self.variables, self.formulas, self.ranges = {}, [], []
        self._declarations, self._constraints, self._choices = [], [], []
        self.is_monotone = draw.random() < 0.8
        # At -1 the model is mirrored, and the upper bounds lead.
        self._sign = draw.choice([1, 1, -1])
        self._unit, self._usual_bounds = draw.choice(UNITS), self._drawn_bounds()
        self._ints = [self._wide() for _ in range(draw.randint(2, 5))]
        self._bools = [self._bool() for _ in range(draw.choice([0, 0, 1, 2, 3]))]
        self._functions = draw.sample(
            [self._sum, self._extremum, self._element, self._product, self._absolute, self._division],
            draw.choice([0, 1, 1, 2]),
        )
        self._constrain()
        self.goal, self.objective = self._goal()
        annotation, objective = self._annotation(), "" if self.objective is None else written(self.objective)
        self.text = "\n".join(
            [*self._declarations, *self._constraints, f"solve {annotation}{self.goal} {objective};\n"]
        )

    def _post(self, name, arguments, formula):
        self._constraints.append(f"constraint {name}({','.join(map(written, arguments))});")
        self.formulas.append(formula)

    def _bool(self):
        name = f"b{len(self.variables)}"
        self._declarations.append(f"var bool: {name} :: output_var;")
        self.variables[name] = z3.Bool(name)
        return self.variables[name]

    def _int(self, low=None, high=None):
        """A domain that is open at one end is a `var int` and a constraint, as MiniZinc writes it."""
        name = f"x{len(self.variables)}"
        x = self.variables[name] = z3.Int(name)
        if None not in (low, high):
            self._declarations.append(f"var {low}..{high}: {name} :: output_var;")
            self.formulas += [low <= x, x <= high]
            return x
        self._declarations.append(f"var int: {name} :: output_var;")
        self.ranges += [x >= -INT_MAX, x <= INT_MAX]
        if low is not None:
            self._post("int_le", [low, x], low <= x)
        if high is not None:
            self._post("int_le", [x, high], x <= high)
        return x

    def _choice(self, low, high):
        self._choices.append(self._int(low, high))
        return self._choices[-1]

    def _drawn_bounds(self):
        draw = self._draw
        width, far = draw.choice(WIDTHS), draw.choice([2**31, 2**60 - 3, 2**62, INT_MAX - 10**9])
        options = [(None, None), (0, None), (0, width), (-width, width), (far, None), (far, far + 10**9), (None, 9)]
        low, high = draw.choices(options, [4, 4, 6, 3, 1, 1, 1])[0]
        return (low, high) if self._sign > 0 else (high and -high, low and -low)

    def _wide(self):
        return self._int(*(self._usual_bounds if self._draw.random() < 0.8 else self._drawn_bounds()))

    def _result(self):
        return self._int() if self._draw.random() < 0.6 else self._wide()

    def _offset(self, low=-4, high=5):
        return self._draw.randint(low, high) * (self._unit if self._draw.random() < 0.8 else 1)

    def _other(self):
        return self._draw.choice(self._ints)

    def _linear(self, relation, terms, bound, control=None, suffix="_imp"):
        weights, xs = [weight * self._sign for weight, _ in terms], [x for _, x in terms]
        total = sum(weight * x for weight, x in zip(weights, xs, strict=True))
        holds = {"le": total <= bound, "eq": total == bound, "ne": total != bound}[relation]
        name, arguments = f"int_lin_{relation}", [weights, xs, bound]
        if weights == [1, -1] and (bound == 0 or (relation, bound) == ("le", -1)):
            name, arguments = "int_lt" if bound else f"int_{relation}", xs
        if control is None:
            self._post(name, arguments, holds)
        else:
            formula = z3.Implies(control, holds) if suffix == "_imp" else control == holds
            self._post(name + suffix, [*arguments, control], formula)

    def _constrain(self):
        draw = self._draw
        ring = draw.sample(self._ints, draw.randint(2, len(self._ints)))
        arcs = [*pairwise([*ring, ring[0]])][draw.random() < 0.15 :]
        # A scale for each variable keeps the gain of every cycle at 1, where bounds move slowest.
        scales = {written(x): draw.choice([1, 2, 3, 5]) for x in self._ints} if draw.random() < 0.25 else {}
        for x, y in arcs + [draw.sample(self._ints, 2) for _ in range(draw.randint(0, 2))]:
            self._arc(x, y, scales.get(written(x), 1), scales.get(written(y), 1))
        if self._bools and draw.random() < 0.7:
            literals = draw.sample(self._bools, draw.randint(1, len(self._bools)))
            cut = draw.choice([len(literals), len(literals), 1])
            true, false = literals[:cut], literals[cut:]
            self._post("bool_clause", [true, false], z3.Or(*true, *map(z3.Not, false)))
        if draw.random() < 0.25:
            self._resource()
        if draw.random() < 0.1:
            self._linear("ne", list(zip([1, -1], draw.sample(self._ints, 2), strict=True)), 0)
        if not self.is_monotone:
            for _ in range(draw.randint(1, 2)):
                self._anything()

    def _arc(self, x, y, x_weight, y_weight):
        """`x`, or a function of it, and an offset are at most `y`."""
        draw = self._draw
        if self._functions and draw.random() < 0.5:
            x = draw.choice(self._functions)(x)
        if draw.random() < 0.08:
            x_weight, y_weight = draw.choice([(1, 2), (2, 1), (2, 3), (7, 6), (1000, 1001), (1001, 1000)])
        terms = [(x_weight, x), (-y_weight, y)]
        if self._sum in self._functions and draw.random() < 0.4:
            terms.append((draw.choice([1, 1, 2]), draw.choice([self._other, self._slack])()))
        control = draw.choice(self._bools) if self._bools and draw.random() < 0.5 else None
        # Only a difference is still monotone when it is negated, or read both ways.
        is_free = (len(terms) == 2 and x_weight == y_weight and written(x) in map(written, self._ints)) or (
            not self.is_monotone
        )
        suffix = "_reif" if is_free and draw.random() < 0.5 else "_imp"
        relation = "eq" if is_free and draw.random() < 0.12 else "le"
        self._linear(relation, terms, -self._offset(), control, suffix)

    def _slack(self):
        """A variable that can only add, such as a duration."""
        low, high = self._draw.choice([(0, 5), (1, 20), (0, 10**9), (1, None)])
        return self._int(low, high) if self._sign > 0 else self._int(high and -high, -low)

    def _sum(self, x):
        other = self._draw.choice([self._other, self._slack, self._slack])()
        total = self._int() if self.is_monotone else self._result()  # A least value for a sum is not monotone.
        if self._draw.random() < 0.5:
            self._post("int_plus", [x, other, total], x + other == total)
        else:
            self._linear("eq", [(1, x), (1, other), (-1, total)], self._offset(-1, 1))
        return total

    def _extremum(self, x):
        name, long_name, choose = self._draw.choice([("max", "maximum", larger), ("min", "minimum", smaller)])
        xs, result = [x, *(self._other() for _ in range(self._draw.randint(1, 2)))], self._result()
        if len(xs) == 2:
            self._post(f"int_{name}", [*xs, result], choose(*xs) == result)
        else:
            self._post(f"array_int_{long_name}", [result, xs], reduce(choose, xs) == result)
        return result

    def _element(self, x):
        entries = [x, *(self._draw.choice([self._other, self._other, self._offset])() for _ in range(2))]
        self._draw.shuffle(entries)
        index, result = self._choice(1, self._draw.randint(2, 3)), self._result()
        formula = z3.Or(*(z3.And(index == place, result == entry) for place, entry in enumerate(entries, 1)))
        self._post("array_var_int_element", [index, entries, result], formula)
        return result

    def _product(self, x):
        draw, result = self._draw, self._result()
        if self._sign > 0 and draw.random() < 0.3:
            factor = draw.choice([x, self._int(1, None)])
            self._post("int_le", [0, x], x >= 0)
            self._post("int_times", [x, factor, result], x * factor == result)
        else:
            low = draw.choice([0, 1, 1])
            factor = self._choice(low, 3)
            formula = z3.Or(*(z3.And(factor == value, result == value * x) for value in range(low, 4)))
            self._post("int_times", [x, factor, result], formula)
        return result

    def _absolute(self, x):
        if self.is_monotone and self._sign < 0:
            return x
        if self.is_monotone:
            self._post("int_le", [-3, x], x >= -3)
        result = self._result()
        self._post("int_abs", [x, result], larger(x, -x) == result)
        return result

    def _division(self, x):
        """Half the time it is multiplied back, which only rounds."""
        divisor, result = self._draw.choice([1, 2, 3, 60]), self._result()
        self._post("int_div", [x, divisor, result], quotient(x, divisor) == result)
        if self._draw.random() < 0.5:
            return result
        rounded = self._result()
        self._linear("eq", [(divisor, result), (-1, rounded)], 0)
        return rounded

    def _resource(self):
        draw = self._draw
        starts = draw.sample(self._ints, draw.randint(2, min(4, len(self._ints))))
        lengths, demands = [self._offset(1, 5) for _ in starts], [draw.randint(1, 2) for _ in starts]
        tasks = list(zip(starts, lengths, demands, strict=True))
        if draw.random() < 0.5:
            apart = [z3.Or(a + p <= b, b + q <= a) for (a, p, _), (b, q, _) in combinations(tasks, 2)]
            self._post("fzn_disjunctive", [starts, lengths], z3.And(*apart))
        else:
            capacity = draw.randint(2, 3)
            loads = [sum(z3.If(z3.And(s <= time, time < s + d), r, 0) for s, d, r in tasks) for time in starts]
            formula = z3.And(*(load <= capacity for load in loads))
            self._post("fzn_cumulative", [starts, lengths, demands, capacity], formula)

    def _anything(self):
        draw, x, y = self._draw, self._other(), self._other()
        match draw.choice(["sum", "sum", "product", "remainder", "different"]):
            case "sum":
                weights = [-3, -2, -1, 1, 1, 2, 4, 2**31, -(2**62)]
                terms = [(draw.choice(weights), each) for each in draw.sample(self._ints, 2) + [x] * draw.randint(0, 1)]
                self._linear(draw.choice(["le", "eq"]), terms, self._offset())
            case "product":
                result = draw.choice([self._other, self._result])()
                self._post("int_times", [x, y, result], x * y == result)
            case "remainder":
                divisor, rest = draw.choice([2, 7, 1009, 2**40]), draw.randint(-1, 1)
                self._post("int_mod", [x, divisor, rest], x - divisor * quotient(x, divisor) == rest)
            case "different":
                self._post("fzn_all_different_int", [self._ints], z3.Distinct(*self._ints))

    def _goal(self):
        """Whatever bound is put on a monotone model's objective, the model stays monotone."""
        draw = self._draw
        down, up = ("minimize", "maximize")[:: self._sign]
        match draw.choice(["satisfy", "satisfy", "one", "one", "sum", "last", "wishes"]):
            case "one":
                return draw.choice([down, up]), self._other()
            case "sum":
                total = self._int()
                terms = [(draw.randint(1, 3), x) for x in draw.sample(self._ints, 2)]
                self._linear("eq", [*terms, (-1, total)], 0)
                return down if self.is_monotone else draw.choice([down, up]), total
            case "last":
                last = self._result()
                name, choose = ("maximum", larger) if self._sign > 0 else ("minimum", smaller)
                self._post(f"array_int_{name}", [last, self._ints], reduce(choose, self._ints) == last)
                return down, last
            case "wishes" if self._bools:
                count = self._int(0, len(self._bools))
                formula = sum(z3.If(wish, 1, 0) for wish in self._bools) == count
                self._post("bool_lin_eq", [[1] * len(self._bools), self._bools, count], formula)
                return "maximize", count
        return "satisfy", None

    def _annotation(self):
        """A monotone model leaves its wide variables to the solver, which must obey even a slow annotation."""
        draw, searches = self._draw, []
        value = draw.choice(["indomain_min", "indomain_max"])
        if self._bools and draw.random() < 0.3:
            searches.append(f"bool_search({written(self._bools)},input_order,{value},complete)")
        if self._choices and draw.random() < 0.3:
            searches.append(f"int_search({written(self._choices)},input_order,{value},complete)")
        if not self.is_monotone and draw.random() < 0.5:
            select = draw.choice(["input_order", "first_fail", "smallest", "largest", "dom_w_deg"])
            value = draw.choice(
                [value, "indomain_split", "indomain_reverse_split", "indomain_median", "indomain_random"]
            )
            searches.append(f"int_search({written(self._ints)},{select},{value},complete)")
        return f":: seq_search([{','.join(searches)}]) " if searches else ""
