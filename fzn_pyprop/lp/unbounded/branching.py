"""A complete search of a small, piecewise linear model over the true integers.

It branches on a disjunction only when the point of the linear relaxation violates it, and leaves what is then a
polyhedron to `integer_points`. A constraint of any other kind is checked at each point, and its variables are split.
"""

from __future__ import annotations

from collections.abc import Generator, Sequence
from typing import NamedTuple

from fzn_pyprop.lp.unbounded.integer_points import Points, integer_points
from fzn_pyprop.lp.unbounded.lattice import Vector
from fzn_pyprop.lp.unbounded.pieces import Pieces
from fzn_pyprop.lp.unbounded.system import (
    Case,
    Disjunction,
    Effort,
    Relation,
    Weights,
    at_least,
    at_most,
    dot,
    equal_to,
)
from fzn_pyprop.lp.unbounded.tableau import Tableau
from fzn_pyprop.model.checker import satisfies, variables_of
from fzn_pyprop.model.intset import INT_MAX, IntSet
from fzn_pyprop.model.objective import cost_sign
from fzn_pyprop.model.problem import Constraint, Model, Var

_NARROW = 16
"""A variable with no more values is made an integer by branching, which spares the lattice a dimension."""
_MOST_VALUES_TO_TRY = 1000
_MOST_DIMENSIONS = 20
"""With more, reducing a basis takes seconds, so it branches on any variable that is not an integer."""


class Undecided(Exception):
    """The model is beyond this search."""


class _Node(NamedTuple):
    tableau: Tableau
    relations: Case
    disjunctions: tuple[Disjunction, ...]
    """Those not yet branched on."""
    cutoff: int | None = None
    ray: Vector | None = None
    """It improves the cost, and nothing below this node can stop it."""

    def restricted(self, case: Case) -> _Node | None:
        tableau = self.tableau.copy()
        return self._replace(tableau=tableau, relations=self.relations + case) if tableau.add_all(case) else None


class Branching:
    """`domains` hold in every solution, and are None where that takes more than 64 bits."""

    def __init__(self, model: Model, domains: Sequence[IntSet | None], effort: Effort) -> None:
        self.cutoff: int | None = None
        """The cost to beat. The caller may lower it at any pause."""
        self.ray: Vector | None = None
        """If the search has ended for that reason, the direction in which the last solution improves for ever."""
        self.has_left_out = False
        """Without an objective, only solutions within 64 bits are given. Whether that may have lost one."""
        self._effort, self._count = effort, len(domains)
        self._widths = [domain.max - domain.min if domain else 2 * INT_MAX for domain in domains]
        objective = model.objective
        self._cost: Weights = {objective.index: cost_sign(model)} if isinstance(objective, Var) else {}
        self._others: list[tuple[Constraint, list[int]]] = []
        pieces, form = Pieces(domains), list[Disjunction]()
        unfixed = Pieces([None] * len(domains))
        for var, domain in zip(model.variables, domains, strict=True):
            if domain is not None and domain.size == 1:
                form.append(((equal_to(var.index, domain.min),),))
            elif domain is not None:
                form += unfixed.of(Constraint("set_in", (var, domain))) or ()
        for constraint in model.constraints:
            if (own := pieces.of(constraint)) is None:
                self._others.append((constraint, [var.index for var in variables_of(constraint)]))
            form += own or ()
        self._size = pieces.size
        self._widths += [2 * INT_MAX] * (pieces.size - len(domains))
        self._relations = tuple([relation for cases in form if len(cases) == 1 for relation in cases[0]])
        self._disjunctions = tuple([cases for cases in form if len(cases) != 1])
        self._work_of_a_check = 100 * sum([len(case) for cases in self._disjunctions for case in cases])
        effort.work += 1500 * len(form)

    @property
    def choices(self) -> int:
        """The number of things that it may have to branch on."""
        narrow = sum([0 < width < _NARROW for width in self._widths])
        wide = sum([width >= _NARROW for width in self._widths])
        return len(self._disjunctions) + len(self._others) + narrow + max(0, wide - _MOST_DIMENSIONS) ** 2

    @property
    def may_give_up(self) -> bool:
        return bool(self._others)

    def solutions(self) -> Points:
        """Each is better than the one before, until there is none better. Without an objective, that is just one."""
        if root := (yield from self._root()):
            yield from self._search(root)

    def all_solutions(self, shown: Sequence[int]) -> Points:
        """Of a model without an objective: one for each assignment of these variables."""
        root = yield from self._root()
        regions = [(root, 0)] if root else []
        while regions:
            region, fixed = regions.pop()
            for point in self._search(region):
                yield point
                if point is not None:
                    regions += _remainder(region, fixed, shown, point)

    def _root(self) -> Generator[None, None, _Node | None]:
        tableau = Tableau(self._size, self._effort)
        for relation in sorted(self._relations, key=lambda relation: not relation.is_equation):
            yield None
            if not tableau.add(relation):
                return None
        return _Node(tableau, self._relations, self._disjunctions)

    def _search(self, top: _Node) -> Points:
        stack: list[tuple[_Node, Case]] = [(top, ())]
        while stack:
            yield None
            parent, case = stack.pop()
            if self._cost and self.cutoff is not None and self.cutoff != parent.cutoff:
                parent, case = parent._replace(cutoff=self.cutoff), (*case, Relation(self._cost, self.cutoff - 1))
            if (node := parent.restricted(case)) is None:
                continue
            cases = None
            if node.ray is None and node.tableau.least(self._cost) is None:
                cases = self._obstacle(node, node.tableau.ray)
                node = node if cases else node._replace(ray=node.tableau.ray)
            if cases is None:
                cases = self._unsettled(node, node.tableau.point(), node.tableau.denominator)
            if cases is None:
                for point in self._points(node):
                    if point is not None and (cases := self._objection(node, point)) is not None:
                        break
                    if point is not None and self._cost:
                        self.cutoff, self.ray = dot(self._cost, point), node.ray and node.ray[: self._count]
                    yield point and point[: self._count]
                    if point is not None and (self.ray or not self._cost):
                        return
            if cases is not None:
                stack += reversed(_children(node, cases))

    def _points(self, node: _Node) -> Points:
        """Those that beat the cutoff when they are found."""
        point, denominator = node.tableau.point(), node.tableau.denominator
        points: Points = iter([[value // denominator for value in point]])
        if any(value % denominator for value in point):
            points = integer_points(self._size, node.relations, {} if node.ray else self._cost, self._effort)
        for found in points:
            is_outdone = found is not None and self.cutoff is not None and dot(self._cost, found) >= self.cutoff
            if is_outdone and found and node.ray and self.cutoff is not None:
                steps = (dot(self._cost, found) - self.cutoff) // -dot(self._cost, node.ray) + 1
                yield [value + steps * step for value, step in zip(found, node.ray, strict=True)]
            else:
                yield None if is_outdone else found

    def _obstacle(self, node: _Node, ray: Vector) -> Disjunction | None:
        """A disjunction that might stop the ray."""
        for cases in node.disjunctions:
            if any(ray[index] for case in cases for relation in case for index in relation.weights):
                return cases
        if any(ray[index] for _, indices in self._others for index in indices):
            raise Undecided
        return None

    def _unsettled(self, node: _Node, point: Vector, denominator: int) -> Disjunction | None:
        """A disjunction that holds in every solution, but not at this rational point."""
        self._effort.work += 500 + self._work_of_a_check
        for cases in node.disjunctions:
            if all(any(relation.excess(point, denominator) for relation in case) for case in cases):
                return cases
        fractional = [index for index in range(self._size) if point[index] % denominator]
        index = min(fractional, key=self._widths.__getitem__, default=None)
        if index is None or (self._widths[index] >= _NARROW and node.tableau.dimension <= _MOST_DIMENSIONS):
            return None
        if node.ray and node.ray[index]:
            raise Undecided
        below = point[index] // denominator
        return (at_most(index, below),), (at_least(index, below + 1),)

    def _objection(self, node: _Node, point: Vector) -> Disjunction | None:
        """Likewise for an integer point. None if that is a solution."""
        if (cases := self._unsettled(node, point, 1)) is not None:
            return cases
        for constraint, indices in self._others:
            self._effort.work += 1000 + 50 * len(indices)
            if not satisfies(constraint, point):
                unfixed = [index for index in indices if not node.tableau.is_constant(index)]
                if not unfixed:
                    return ()
                index = min(unfixed, key=self._widths.__getitem__)
                if self._widths[index] > _MOST_VALUES_TO_TRY:
                    raise Undecided
                value = point[index]
                return (equal_to(index, value),), (at_most(index, value - 1),), (at_least(index, value + 1),)
        for index in () if self._cost else range(self._count):
            if abs(point[index]) > INT_MAX:
                self.has_left_out = True
                return ((at_most(index, INT_MAX), at_least(index, -INT_MAX)),)
        return None


def _children(node: _Node, cases: Disjunction) -> list[tuple[_Node, Case]]:
    """The nearest to the node's point first. Each excludes those before it, where one inequality can say so."""
    point, denominator = node.tableau.point(), node.tableau.denominator
    node = node._replace(disjunctions=tuple([each for each in node.disjunctions if each is not cases]))
    children, excluded = [], Case()
    for case in sorted(cases, key=lambda case: sum([relation.excess(point, denominator) for relation in case])):
        children.append((node, case + excluded))
        if len(case) == 1 and not case[0].is_equation:
            excluded += (case[0].opposite(),)
    return children


def _remainder(region: _Node, fixed: int, shown: Sequence[int], solution: Vector) -> list[tuple[_Node, int]]:
    """Parts of a region that have all its other assignments, each with the number of variables that it has fixed."""
    parts = []
    node: _Node | None = region
    for place in range(fixed, len(shown)):
        index = shown[place]
        assert node
        if not node.tableau.is_constant(index):
            for side in (at_most(index, solution[index] - 1), at_least(index, solution[index] + 1)):
                # It replaces the bound on that side, so that a long listing does not pile them up.
                kept = [each for each in node.relations if each.weights != side.weights or each.is_equation]
                if part := node._replace(relations=tuple(kept)).restricted((side,)):
                    parts.append((part, place))
            node = node.restricted((equal_to(index, solution[index]),))
    return parts
