"""Linear forms of constraints, and the introduced variables that are only another variable shifted or mirrored."""

from collections.abc import Collection
from typing import Any, cast

from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.linear import CLAUSAL_KINDS, EQUATION_KINDS, ROW_KINDS, row_of
from fzn_pyprop.model.problem import Constraint, Model, Term, Var

Linear = tuple[str, dict[Var, int], int]
"""A relation, "=", "!=" or "<=", between a weighted sum and a constant."""

LINEAR_KINDS = ROW_KINDS - CLAUSAL_KINDS
"""The graphs write the other rows as clauses."""


class Views:
    """Reads each term as a constant, or as `sign * root + offset`. A float may be a view of an integer."""

    def __init__(self, model: Model, own: Collection[Var]) -> None:
        self.domains = cast("list[IntSet]", model.domains)
        self.invariants = [term for term in (model.objective, *model.frozen_variables()) if term is not None]
        """The terms whose values no symmetry may change."""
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
        row = row_of(kind, args)
        constant = row.bound
        weights: dict[Var, int] = {}
        for weight, term in zip(row.weights, row.terms, strict=True):
            root, sign, offset = self.resolve(term)
            constant -= weight * offset
            if root is not None:
                weights[root] = weights.get(root, 0) + weight * sign
        if not all(weights.values()):
            weights = {root: weight for root, weight in weights.items() if weight}
        return row.relation, weights, constant

    def _absorb(self, constraint: Constraint) -> bool:
        kind, args = constraint.kind, constraint.args
        if kind == "int2float":
            return self._absorb_conversion(*args)
        if kind not in EQUATION_KINDS or constraint.control != 1 or ("_lin_" in kind and len(args[1]) > 2):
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

    def _absorb_conversion(self, integer: Term, view: Term) -> bool:
        from fzn_pyprop.model.ranks import to_float

        root, sign, offset = self.resolve(integer)
        if (
            root is None
            or isinstance(view, int)
            or view in self._parents
            or view in self._own
            or view in self.invariants
        ):
            return False
        image, domain = self.domains[root.index], self.domains[view.index]
        if not all(
            to_float(domain.min) <= sign * end + offset <= to_float(domain.max) for end in (image.min, image.max)
        ):
            return False
        self._parents[view] = root, sign, offset
        return True

    def _holds_all(self, view: Var, root: Var, sign: int, offset: int) -> bool:
        """Otherwise the view's domain is a constraint on the root."""
        image, domain = self.domains[root.index], self.domains[view.index]
        if sign < 0 or offset:
            ends = [(sign * low + offset, sign * high + offset)[::sign] for low, high in image.ranges[::sign]]
            image = IntSet(tuple([(low, high) for low, high in ends]))
        return image.ranges == domain.ranges or image & domain == image
