"""Linear forms of constraints, and the introduced variables that are only another variable shifted or mirrored."""

from collections.abc import Collection
from typing import Any, cast

from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.problem import Constraint, Model, Term, Var

Linear = tuple[str, dict[Var, int], int]
"""A relation, "=", "!=" or "<=", between a weighted sum and a constant."""

_COMPARISONS = {
    **dict.fromkeys(("int_eq", "bool_eq", "bool2int"), ("=", 0)),
    **dict.fromkeys(("int_le", "bool_le"), ("<=", 0)),
    **dict.fromkeys(("int_lt", "bool_lt"), ("<=", -1)),
    "int_ne": ("!=", 0),
}
_SUMS = {"int_lin_eq": "=", "bool_lin_eq": "=", "int_lin_le": "<=", "bool_lin_le": "<=", "int_lin_ne": "!="}
_MAY_BE_ALIASES = {"int_eq", "bool_eq", "bool2int", "bool_not", "bool_xor", "int_lin_eq", "bool_lin_eq", "int_plus"}
LINEAR_KINDS = {*_COMPARISONS, *_SUMS, *_MAY_BE_ALIASES}


class Views:
    """Reads each term as a constant, or as `sign * root + offset`."""

    def __init__(self, model: Model, own: Collection[Var]) -> None:
        self.domains = cast("list[IntSet]", model.domains)
        self._own = own
        self._parents: dict[Var, tuple[Var | None, int, int]] = {}
        for var in model.variables:
            domain = self.domains[var.index]
            if domain.ranges[0][0] == domain.ranges[-1][1]:
                self._parents[var] = (None, 0, domain.min)
        self.constraints = [each for each in model.constraints if not self._absorb(each)]
        """Those that say more than the views do."""

    def resolve(self, term: Term) -> tuple[Var | None, int, int]:
        """The root, which is None for a constant, the sign and the offset."""
        if isinstance(term, int):
            return None, 0, term
        parents = self._parents
        if term not in parents:
            return term, 1, 0
        root, sign, offset = parents[term]
        if root in parents:
            while root in parents:
                root, next_sign, next_offset = parents[root]
                sign, offset = sign * next_sign, offset + sign * next_offset
            parents[term] = root, sign, offset
        return root, sign, offset

    def linear(self, kind: str, args: tuple[Any, ...]) -> Linear:
        """Of a constraint of one of the LINEAR_KINDS, over roots."""
        if kind in _SUMS:
            relation, constant, terms = _SUMS[kind], 0, [*zip(args[0], args[1], strict=True), (-1, args[2])]
        elif kind in _COMPARISONS:
            (relation, constant), terms = _COMPARISONS[kind], [(1, args[0]), (-1, args[1])]
        elif kind == "int_plus":
            relation, constant, terms = "=", 0, [(1, args[0]), (1, args[1]), (-1, args[2])]
        else:
            relation, constant, terms = "=", 1, [(1, args[0]), (1, args[1])]
        weights: dict[Var, int] = {}
        for weight, term in terms:
            root, sign, offset = self.resolve(term)
            constant -= weight * offset
            if root is not None:
                weights[root] = weights.get(root, 0) + weight * sign
        if not all(weights.values()):
            weights = {root: weight for root, weight in weights.items() if weight}
        return relation, weights, constant

    def _absorb(self, constraint: Constraint) -> bool:
        kind, args = constraint.kind, constraint.args
        if kind not in _MAY_BE_ALIASES or constraint.control != 1 or (kind in _SUMS and len(args[1]) > 2):
            return False
        _, weights, constant = self.linear(kind, args)
        if len(weights) != 2:
            return False
        first, second = weights.items()
        for (view, own_weight), (root, weight) in ((second, first), (first, second)):
            if view not in self._own and abs(own_weight) == abs(weight) == 1:
                sign, offset = -weight * own_weight, constant * own_weight
                if self._holds_all(view, root, sign, offset):
                    self._parents[view] = (root, sign, offset)
                    return True
        return False

    def _holds_all(self, view: Var, root: Var, sign: int, offset: int) -> bool:
        """Otherwise the view's domain is a constraint on the root."""
        image, domain = self.domains[root.index], self.domains[view.index]
        if sign < 0 or offset:
            ends = [(sign * low + offset, sign * high + offset)[::sign] for low, high in image.ranges[::sign]]
            image = IntSet(tuple([(low, high) for low, high in ends]))
        return image.ranges == domain.ranges or image & domain == image
