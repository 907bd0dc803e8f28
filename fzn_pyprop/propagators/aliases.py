"""Find the variables that need no kernel variable of their own.

`bool2int`, negations, equalities and offsets make one variable a view of another, and `b <-> x <= 3` makes a
Boolean a name for an atom.
"""

from typing import Any

import cython

from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.problem import Constraint, Model, Var

_MAX_OFFSET = 2**60
_COMPARISONS = {"int_eq": "=", "int_ne": "!=", "int_le": "<=", "int_lt": "<"}
_LINEAR = {"int_lin_eq": "=", "int_lin_ne": "!=", "int_lin_le": "<="}


@cython.final
@cython.cclass
class Aliases:
    links: dict[int, tuple[int, int, int]]
    """By a variable's index: (index of its representative, sign, offset). Representatives have no entry."""
    atoms: dict[int, tuple[Var, str, int, bool]]
    """By a representative's index: it takes the higher of its two values iff (x op value) == truth."""
    domains: list[Any]
    """A representative's domain is cut to what all its views allow."""
    remaining: list[Constraint]
    """The constraints that still have to be posted."""

    def __init__(self, model: Model) -> None:
        self.links = {}
        self.atoms = {}
        self.domains = list(model.domains)
        unmerged = [constraint for constraint in model.constraints if not self._merge(constraint)]
        for index in self.links:
            root, sign, offset = self.find(index)
            self._restrict(root, self.domains[index], sign, offset)
        self.remaining = [constraint for constraint in unmerged if not self._name_atom(constraint)]

    @cython.ccall
    def find(self, index: int) -> tuple[int, int, int]:
        """The variable is sign * representative + offset."""
        link = self.links.get(index)
        if link is None:
            return (index, 1, 0)
        if link[0] not in self.links:
            return link
        path = []
        while index in self.links:
            path.append(index)
            index = self.links[index][0]
        sign: int = 1
        offset: int = 0
        for member in reversed(path):
            _, own_sign, own_offset = self.links[member]
            sign, offset = own_sign * sign, own_sign * offset + own_offset
            self.links[member] = (index, sign, offset)
        return (index, sign, offset)

    @cython.cfunc
    def _restrict(self, root: int, domain: IntSet, sign: int, offset: int) -> object:
        if sign < 0:
            domain = IntSet(tuple([(offset - high, offset - low) for low, high in reversed(domain.ranges)]))
        elif offset:
            domain = IntSet(tuple([(low - offset, high - offset) for low, high in domain.ranges]))
        if domain.ranges != self.domains[root].ranges:
            self.domains[root] = self.domains[root] & domain
        return None

    @cython.ccall
    def _merge(self, constraint: Constraint) -> bool:
        if type(constraint.control) is Var or constraint.control != 1:
            return False
        kind, args = constraint.kind, constraint.args
        if kind in ("bool2int", "bool_eq", "int_eq"):
            return self._link(args[1], args[0], 1, 0)
        if kind in ("bool_not", "bool_xor"):
            return self._link(args[1], args[0], -1, 1)
        if kind == "int_lin_eq" and len(args[0]) == 2 and abs(args[0][0]) == 1 == abs(args[0][1]):
            first, second = args[0]
            return self._link(args[1][0], args[1][1], -first * second, first * args[2])
        return False

    @cython.ccall
    def _link(self, x: Any, y: Any, sign: int, offset: int) -> bool:
        """Record x = sign * y + offset, if that can be done."""
        if type(x) is not Var or type(y) is not Var:
            return False
        x_root, x_sign, x_offset = self.find(x.index)
        y_root, y_sign, y_offset = self.find(y.index)
        sign, offset = x_sign * sign * y_sign, x_sign * (sign * y_offset + offset - x_offset)
        if x_root == y_root or abs(offset) > _MAX_OFFSET:
            return False
        if offset and not (self._is_modest(x_root) and self._is_modest(y_root)):
            return False
        if x_root > y_root:
            self.links[x_root] = (y_root, sign, offset)
        else:
            self.links[y_root] = (x_root, sign, -sign * offset)
        return True

    @cython.ccall
    def _is_modest(self, index: int) -> bool:
        ranges = self.domains[index].ranges
        return bool(ranges and ranges[0][0] >= -_MAX_OFFSET and ranges[-1][1] <= _MAX_OFFSET)

    @cython.ccall
    def _width(self, index: int) -> int:
        ranges = self.domains[index].ranges
        return int(ranges[-1][1] - ranges[0][0]) if ranges else 0

    @cython.ccall
    def _name_atom(self, constraint: Constraint) -> bool:
        control = constraint.control
        if not isinstance(control, Var) or constraint.half:
            return False
        comparison = _comparison_with_constant(constraint)
        if comparison is None:
            return False
        x, relation, value, truth = comparison
        root, sign, _ = self.find(control.index)
        # A variable with two values may itself be a name, so naming its atoms could go round in a circle.
        if root in self.atoms or self._width(root) != 1 or self._width(self.find(x.index)[0]) < 2:
            return False
        self.atoms[root] = (x, relation, value, truth == (sign > 0))
        return True


def _comparison_with_constant(constraint: Constraint) -> tuple[Var, str, int, bool] | None:
    """The constraint as `(x = value) == truth` or `(x <= value) == truth`."""
    args = constraint.args
    if constraint.kind in _COMPARISONS:
        relation = _COMPARISONS[constraint.kind]
        coefficient, x, value = (1, args[0], args[1]) if type(args[0]) is Var else (-1, args[1], -args[0])
    elif constraint.kind in _LINEAR and len(args[0]) == 1 and abs(args[0][0]) == 1:
        relation = _LINEAR[constraint.kind]
        coefficient, x, value = args[0][0], args[1][0], args[2]
    else:
        return None
    if type(x) is not Var or type(value) is Var:
        return None
    if relation in ("=", "!="):
        return x, "=", coefficient * value, relation == "="
    value -= relation == "<"
    return (x, "<=", value, True) if coefficient > 0 else (x, "<=", -value - 1, False)
