"""Seeded random mixed models whose items are interchangeable, or nearly so, and their solutions on a grid."""

import random
from itertools import combinations, permutations, product

from fzn_pyprop.model.checker import body_holds, value_of, violation
from fzn_pyprop.model.intset import BOOLEAN, IntSet
from fzn_pyprop.model.problem import Branching, Constraint, Model, Output
from fzn_pyprop.model.ranks import to_float, to_rank, to_ranks

GRID = (0.0, 1.0, 2.0)


def span(low, high):
    return IntSet.span(to_rank(low), to_rank(high))


class PlantedFloats:
    """Each item has a float `x` and, if `discrete`, an integer `k`. A near miss changes one number for one item."""

    def __init__(self, seed, near_miss=False, discrete=True, linear=True):
        self.random = draw = random.Random(seed)
        model = self.model = Model()
        self.items = range(draw.choice([2, 3, 3]))
        self.xs = [model.add_float(f"x{i}", span(0.0, 2.0)) for i in self.items]
        values = IntSet.span(1, draw.choice([2, 3]))
        self.ks = [model.add_var(f"k{i}", values) for i in self.items if discrete]
        self.own = [*self.xs, *self.ks]
        model.outputs = [Output(var.name, (var,), False, None, var.is_float) for var in self.own]
        if draw.random() < 0.5:
            rule = draw.choice(["indomain_min", "indomain_max"])
            model.plan.branchings = [Branching(tuple(draw.sample(self.ks, len(self.ks))), "input_order", rule)]
        self._functions = []
        rules = [self._total, self._distance, self._disjunction] + [self._product] * (not linear)
        rules += [self._switch, self._look_up, self._sharing, self._budget] * discrete
        chosen = [*draw.sample(rules, draw.randint(1, 2 + discrete)), self._objective]
        missed = draw.choice(chosen) if near_miss else None
        for rule in chosen:
            self._odd = draw.choice(self.items) if rule == missed else None
            rule()

    def solutions(self):
        """Those whose own floats lie on the grid."""
        found, model = [], self.model
        for own in product(*[to_ranks(GRID) if var.is_float else model.domains[var.index] for var in self.own]):
            values = list(own)
            for function in self._functions:
                values.append(function(values))
            if not violation(model, values):
                found.append(values)
        return found

    def _numbers(self, *choices):
        """One for each item."""
        number = self.random.choice(choices)
        return [number + (i == self._odd) for i in self.items]

    def _post(self, kind, *args):
        self.model.constraints.append(Constraint(kind, args))

    def _defined(self, low, high, function, *terms):
        """A float that is a function of others."""
        self._functions.append(lambda values: to_rank(function(*[to_float(value_of(term, values)) for term in terms])))
        return self.model.add_float(f"t{len(self._functions)}", span(low, high), True)

    def _truth(self, kind, *args):
        control = self.model.add_var(f"b{len(self._functions)}", BOOLEAN, True, True)
        constraint = Constraint(kind, args, control)
        self.model.constraints.append(constraint)
        self._functions.append(lambda values: int(body_holds(constraint, values)))
        return control

    def _as_float(self, integer):
        if integer.is_bool:
            self._functions.append(lambda values, source=integer: values[source.index])
            source, integer = integer, self.model.add_var("i", BOOLEAN, False, True)
            self._post("bool2int", source, integer)
        domain = self.model.domains[integer.index]
        self._functions.append(lambda values: to_rank(values[integer.index]))
        result = self.model.add_float(f"float({integer})", span(domain.min, domain.max), True)
        self._post("int2float", integer, result)
        return result

    def _sum(self, weights, terms):
        total = self._defined(-50.0, 50.0, lambda *xs: sum(map(float.__mul__, map(float, weights), xs)), *terms)
        sign = self.random.choice([1, -1])
        self._post("float_lin_eq", to_ranks([sign * weight for weight in (*weights, -1)]), (*terms, total), 0)
        return total

    def _total(self):
        kind = self.random.choice(["float_lin_eq", "float_lin_le", "float_lin_lt", "float_lin_ne"])
        sign = self.random.choice([1, -1])
        weights = [sign * weight for weight in self._numbers(0.5, 1)]
        self._post(kind, to_ranks(weights), tuple(self.xs), to_rank(sign * self.random.choice([1, 2, 3])))

    def _distance(self):
        least = self._numbers(0.5, 1)
        for i, j in combinations(self.items, 2):
            difference = self._sum((1, -1), (self.xs[i], self.xs[j]))
            distance = self._defined(0.0, 50.0, abs, difference)
            self._post("float_abs", difference, distance)
            self._post("float_le", to_rank(max(least[i], least[j])), distance)

    def _product(self):
        most = self._numbers(1, 2)
        for i, j in combinations(self.items, 2):
            factors = [self._sum((1, -1), (self.xs[i], self.xs[j]))] * 2 if most[0] % 2 else [self.xs[i], self.xs[j]]
            result = self._defined(-4.0, 4.0, float.__mul__, *factors)
            self._post("float_times", *factors, result)
            self._post("float_le", result, to_rank(max(most[i], most[j]) ** 2 - 1))

    def _disjunction(self):
        """Short decimals would be scaled to integers."""
        lengths, kind = self._numbers(0.5**0.5, 0.9**0.5), self.random.choice(["float_lin_le", "float_lin_lt"])
        before = {
            (i, j): self._truth(kind, to_ranks((1, -1)), (self.xs[i], self.xs[j]), to_rank(-lengths[i]))
            for i, j in permutations(self.items, 2)
        }
        for i, j in combinations(self.items, 2):
            shared = [self._truth("int_eq", self.ks[i], self.ks[j])] if self.ks else []
            self._post("bool_clause", (before[i, j], before[j, i]), tuple(shared))

    def _switch(self):
        for x, k, capacity in zip(self.xs, self.ks, self._numbers(0.5, 1), strict=True):
            self._post("float_lin_le", to_ranks((1, -capacity)), (x, self._as_float(k)), to_rank(-0.5))

    def _look_up(self):
        table = [self.random.choice([0.5, 1.0]) for _ in range(3)]
        for x, k, weight in zip(self.xs, self.ks, self._numbers(0.5, 1), strict=True):
            self._functions.append(lambda values, k=k: to_rank(table[values[k.index] - 1]))
            entry = self.model.add_float("entry", span(0.5, 1.0), True)
            self._post("array_float_element", k, to_ranks(table), entry)
            self._post("float_lin_le", to_ranks((weight, -1)), (entry, x), 0)

    def _sharing(self):
        """The values of `k` are bins."""
        sizes = self._numbers(0.5, 1.5)
        for value in self.model.domains[self.ks[0].index]:
            inside = [self._as_float(self._truth("int_eq", k, value)) for k in self.ks]
            self._post("float_lin_le", to_ranks(sizes), tuple(inside), to_rank(3))

    def _budget(self):
        """Of integers alone, so that a dominance may set it aside."""
        self._post("int_lin_le", tuple(self._numbers(1, 2)), tuple(self.ks), self.random.randint(4, 9))

    def _objective(self):
        model, sort = self.model, self.random.choice(["none", "sum", "sum", "largest", "integer"])
        model.maximize = self.random.random() < 0.5
        if sort == "sum":
            terms = [*self.xs, *[self._as_float(k) for k in self.ks if model.maximize]]
            model.objective = self._sum([*self._numbers(1, 1.5), *[-0.5] * (len(terms) - len(self.xs))], terms)
        elif sort == "largest":
            terms = [x for i, x in enumerate(self.xs) if i != self._odd]
            model.objective = self._defined(0.0, 2.0, lambda *xs: max(xs), *terms)
            self._post("array_float_maximum", model.objective, tuple(terms))
        elif sort == "integer" and self.ks:
            weights = self._numbers(1, 2)
            self._functions.append(lambda values: sum(map(int.__mul__, weights, value_of(tuple(self.ks), values))))
            model.objective = model.add_var("objective", IntSet.span(0, 30), False, True)
            self._post("int_lin_eq", (*weights, -1), (*self.ks, model.objective), 0)
