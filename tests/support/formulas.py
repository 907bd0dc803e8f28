"""Seeded random nested connectives, flattened in the ways in which MiniZinc does it."""

from itertools import product

from fzn_pyprop.model.checker import satisfies
from fzn_pyprop.model.intset import BOOLEAN, IntSet
from fzn_pyprop.model.problem import Branching, Constraint
from tests.support.drawing import Draw, print_variables

EXACT = ["int_eq", "int_ne", "int_le", "int_lt", "int_lin_le", "set_in"]
"""The leaves that are domain consistent, as are their negations."""
GLOBALS = ["fzn_all_different_int", "pyprop_lex_less_int", "pyprop_lex_lesseq_int", "pyprop_table_int"]
GLOBALS += ["array_var_int_element"]


class Formulas(Draw):
    """`pool` variables of `width` values are shared by all leaves; with no pool, nothing is shared."""

    def __init__(self, seed, pool=0, width=3, kinds=(*EXACT, "int_lin_eq", "int_lin_ne"), half=None):
        super().__init__(seed, tidy=True)
        self.width, self.kinds = width, kinds
        self.half = self.choice([0, 0.5, 1]) if half is None else half
        self.decisions, self.definitions, self.roots, self.made = [], [], [], []
        self.pool = [self._new_integer() for _ in range(pool)]

    def _new_integer(self):
        self.decisions.append(self.model.add_var(f"x{len(self.decisions)}", self.domain(-1, self.width, self.width)))
        return self.decisions[-1]

    def _integers(self, count):
        return tuple(self.choice(self.pool) if self.pool else self._new_integer() for _ in range(count))

    def _define(self, kind, args, may_be_half):
        control = self.model.add_var(f"b{len(self.model.variables)}", BOOLEAN, True, True)
        half = may_be_half and self.random() < self.half
        if half and kind == "bool_clause" and self.random() < 0.5:
            self.model.constraints.append(Constraint(kind, (args[0], (*args[1], control))))
        else:
            self.model.constraints.append(Constraint(kind, args, control, half))
        self.definitions.append((control, Constraint(kind, args)))
        return control

    def _leaf(self):
        kind = self.choice(self.kinds)
        if kind == "set_in":
            return kind, (*self._integers(1), IntSet.of(self.sample(range(-1, self.width + 1), self.randint(0, 3))))
        if kind.startswith("int_lin"):
            count = self.randint(2, 3)
            weights = tuple(self.choice([-2, -1, 1, 1, 3]) for _ in range(count))
            return kind, (weights, self._integers(count), self.randint(-2, 4))
        if kind == "fzn_all_different_int":
            return kind, (self._integers(3),)
        if kind.startswith("pyprop_lex"):
            return kind, (self._integers(2), self._integers(2))
        if kind == "pyprop_table_int":
            return kind, (self._integers(2), tuple(self.randint(-1, self.width) for _ in range(12)))
        if kind == "array_var_int_element":
            return kind, (*self._integers(1), self._integers(2), *self._integers(1))
        return kind, self._integers(2)

    def _child(self, depth, may_be_half):
        usable = [var for var, is_half in self.made if may_be_half or not is_half]
        if self.pool and usable and self.random() < 0.15:
            return self.choice(usable)
        kind, args = self._connective(depth - 1, may_be_half) if depth and self.random() < 0.5 else self._leaf()
        self.made.append((self._define(kind, args, may_be_half), may_be_half))
        return self.made[-1][0]

    def _connective(self, depth, may_be_half, most=4):
        count = self.randint(2, most if self.pool else 2 + (depth == 0))
        shape = self.choice(["bool_clause", "bool_clause", "array_bool_or", "array_bool_and", "int_lin_le"])
        negated = self.randint(0, 1) if shape in ("bool_clause", "int_lin_le") else 0
        positive = tuple(self._child(depth, may_be_half) for _ in range(count - negated))
        negative = tuple(self._child(depth, False) for _ in range(negated))
        if shape != "int_lin_le":
            return shape, (positive, negative) if shape == "bool_clause" else (positive,)
        weights = (-1,) * len(positive) + (1,) * negated
        return shape, (weights, tuple(map(self._as_integer, positive + negative)), negated - self.randint(1, count))

    def _as_integer(self, boolean):
        integer = self.model.add_var(f"i{len(self.model.variables)}", BOOLEAN, False, True)
        self.model.constraints.append(Constraint("bool2int", (boolean, integer)))
        self.definitions.append((integer, Constraint("bool_eq", (boolean, 1))))
        return integer

    def add_trees(self, count, depth, most=4):
        for _ in range(count):
            self.roots.append(Constraint(*self._connective(depth, True, most)))
            self.model.constraints.append(self.roots[-1])
        print_variables(self.model, self.decisions)
        self.model.plan.branchings = [Branching(tuple(self.decisions), "input_order", "indomain_min")]
        return self

    def expected(self):
        """The assignments of the decisions that satisfy the formulas."""
        rows, values = [], [0] * len(self.model.variables)
        for row in product(*[self.model.domains[var.index] for var in self.decisions]):
            for var, value in zip(self.decisions, row, strict=True):
                values[var.index] = value
            for var, definition in self.definitions:
                values[var.index] = int(satisfies(definition, values))
            if all(satisfies(root, values) for root in self.roots):
                rows.append(row)
        return rows
