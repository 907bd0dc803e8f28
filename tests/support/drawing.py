"""Seeded random constraints and models, small enough for brute force."""

import os
import random
from itertools import product
from math import prod
from operator import itemgetter

from fzn_pyprop.model.checker import satisfies, variables_of
from fzn_pyprop.model.intset import BOOLEAN, IntSet
from fzn_pyprop.model.kinds import KINDS
from fzn_pyprop.model.problem import Constraint, Model, Output

SCALE = float(os.environ.get("PYPROP_TEST_SCALE", "1"))
"""Multiplies the number of random cases: below 1 under the sanitizer, far above for a hunt."""


def seeds(count):
    return range(max(1, int(count * SCALE)))


def assert_covered(condition, message="the random cases never reached what they are meant to test"):
    """A reduced run, such as the sanitizer's, has too few cases to be held to this."""
    assert condition or SCALE < 1, message


class Draw(random.Random):
    """Draws terms into `self.model`. When `tidy`, every term is a new variable; when `solid`, none has holes."""

    def __init__(self, seed, tidy=False, solid=False):
        super().__init__(seed)
        self.model = Model()
        self.tidy, self.solid = tidy, solid
        self.reuse = 0 if tidy else self.choice([0, 0.1, 0.3])

    def __new__(cls, *args, **options):
        return super().__new__(cls)

    def domain(self, low, high, most):
        first = self.randint(low, max(low, high - most + 1)) if self.random() < 0.8 else self.randint(low, high)
        if self.solid or self.random() < 0.6:
            return IntSet.span(first, min(high, first + self.randint(most // 2, most - 1)))
        return IntSet.of(self.sample(range(low, high + 1), min(high - low + 1, self.randint(2, most))))

    def _known(self, is_bool, low, high):
        known = [
            var
            for var, domain in zip(self.model.variables, self.model.domains, strict=True)
            if var.is_bool == is_bool and low <= domain.min and domain.max <= high
        ]
        return self.choice(known) if known and self.random() < self.reuse else None

    def int(self, low=-4, high=5, most=5):
        """A variable with at most `most` values of low..high; or, unless tidy, a constant or an earlier variable."""
        if not self.tidy and self.random() < 0.12:
            return self.randint(low, high)
        name = f"x{len(self.model.variables)}"
        return self._known(False, low, high) or self.model.add_var(name, self.domain(low, high, most))

    def ints(self, count, low=-4, high=5, most=5):
        return tuple(self.int(low, high, most) for _ in range(count))

    def bool(self):
        if not self.tidy and self.random() < 0.12:
            return self.randint(0, 1)
        return self._known(True, 0, 1) or self.model.add_var(f"b{len(self.model.variables)}", BOOLEAN, True)

    def bools(self, count):
        return tuple(self.bool() for _ in range(count))

    def constant_set(self):
        return IntSet.of(self.sample(range(-1, 4), self.randint(0, 3)))

    def set(self):
        if not self.tidy and self.random() < 0.2:
            return self.constant_set()
        if self.model.sets and self.random() < self.reuse:
            return self.choice(self.model.sets)
        return self.model.add_set(f"s{len(self.model.sets)}", self.constant_set())

    def arguments(self, kind):
        """Arguments of the declared types, with all arrays of one length."""
        length = self.choice([0, 1, 2, 2, 3, 3, 3, 4, 4])
        variable = {"int": self.int, "bool": self.bool, "set": self.set}
        constant = {"int": lambda: self.randint(-3, 4), "bool": lambda: self.randint(0, 1), "set": self.constant_set}
        args = []
        for param in KINDS[kind].params:
            one = (variable if param.is_var else constant)[param.base]
            args.append(tuple(one() for _ in range(length)) if param.is_array else one())
        return tuple(args)

    def alias(self, var):
        """Tie a variable to a new one in a way that posting turns into a view or the name of an atom."""
        model = self.model
        domain = model.domains[var.index]
        if var.is_bool:
            x = model.add_var(f"x{len(model.variables)}", IntSet.span(0, 2))
            kind = self.choice(["int_eq", "int_ne", "int_le"])
            model.constraints.append(Constraint(kind, (x, self.randint(0, 1)), var))
        else:
            sign, offset = self.choice([1, -1]), self.randint(-3, 3)
            twin = model.add_var(f"x{len(model.variables)}", IntSet.of(sign * value + offset for value in domain))
            model.constraints.append(Constraint("int_lin_eq", ((1, -sign), (twin, var), offset)))
            # The variable with the lower index is the one that the kernel keeps.
            model.variables[var.index], model.variables[twin.index] = twin, var
            model.domains[var.index], model.domains[twin.index] = model.domains[twin.index], domain
            var.index, twin.index = twin.index, var.index


def assignment_count(model):
    return prod(domain.size for domain in model.domains)


def satisfying(constraints, rows):
    """The rows that satisfy them all. A constraint is checked once for each assignment of its own variables."""
    for constraint in constraints:
        rows = _passing(constraint, rows)
    return list(rows)


def _passing(constraint, rows):
    indices = [var.index for var in variables_of(constraint)]
    own_values, verdicts = itemgetter(*indices) if indices else len, {}
    for row in rows:
        if (key := own_values(row)) not in verdicts:
            verdicts[key] = satisfies(constraint, row)
        if verdicts[key]:
            yield row


def brute_force(model):
    return satisfying(model.constraints, product(*model.domains))


def print_variables(model, variables):
    model.outputs = [Output(var.name, (var,), var.is_bool, None) for var in variables]


def describe(model):
    domains = ", ".join(f"{var} in {domain}" for var, domain in zip(model.variables, model.domains, strict=True))
    return f"{domains}: {model.constraints}"
