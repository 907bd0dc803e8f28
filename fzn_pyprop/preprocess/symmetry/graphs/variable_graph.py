"""The graph of variables and constraints.

A variable has two vertices: its distance from the middle of its domain, doubled to stay whole, and the negation of
that. Each constraint is written in every way that it can be read, so that no sign chosen in flattening matters. For a
Boolean the two vertices are its literals. A float is measured from 0, since ranks can be negated but not added.
"""

from collections.abc import Collection, Hashable, Iterable, Sequence
from math import gcd
from typing import Any

from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.kinds import KINDS
from fzn_pyprop.model.linear import CLAUSAL_KINDS
from fzn_pyprop.model.problem import Constraint, SetVar, Term, Var
from fzn_pyprop.preprocess.symmetry.budget import Budget
from fzn_pyprop.preprocess.symmetry.graphs.graph import OPPOSITE, Graph, Link, Numbering
from fzn_pyprop.preprocess.symmetry.graphs.rectangles import write_rectangles
from fzn_pyprop.preprocess.symmetry.graphs.views import LINEAR_KINDS, Linear, Views

MOST_LISTED = 1000
"""The most values of a variable whose values a symmetry may change."""

_ELEMENTWISE = {
    "set_eq",
    "set_ne",
    "set_subset",
    "set_superset",
    "set_union",
    "set_intersect",
    "set_diff",
    "set_symdiff",
}


class VariableGraph:
    """With `mirroring`, a symmetry may also reverse the domains of the model's own variables."""

    def __init__(self, views: Views, own: Collection[Var], mirroring: bool, budget: Budget) -> None:
        self.graph = Graph(budget)
        self.views = views
        self.own = own
        self.wholes: dict[Var, tuple[int, int]] = {}
        """The first of a root's two adjacent vertices, and the sum of its bounds."""
        self.literals: dict[Var, dict[int, int]] = {}
        """The vertex of each value, for the roots that have such."""
        self._written: set[Hashable] = set()
        self._mirroring = mirroring
        self._labels = self.graph.labels
        self._member = self._labels["member"]
        self._true = self.graph.vertex("true")
        self._false = self.graph.vertex("false")
        self._contents = Numbering()
        self._arrays: dict[int, tuple[int, tuple[Any, ...]]] = {}
        """By id. Holding on to an array keeps its id from being reused."""
        self._shapes: dict[Hashable, tuple[int, Hashable, Hashable]] = {}

    def finish(self) -> None:
        for number, term in enumerate(self.views.invariants):
            self.graph.node(("invariant", number), [self.link(term, "")])
        for var in self.own:
            if var not in self.literals and self.views.resolve(var)[0]:
                self.whole(var)

    def add(self, constraint: Constraint) -> None:
        kind, args = constraint.kind, constraint.args
        if kind in LINEAR_KINDS:
            self._add_linear(self.views.linear(kind, args), constraint)
        elif kind in CLAUSAL_KINDS:
            terms = args if kind in ("bool_or", "bool_and") else args[0]
            holds = not kind.endswith("and")
            literals = [self.truth(term, holds) for term in terms]
            if kind == "bool_clause":
                literals += [self.truth(term, False) for term in args[1]]
            self.add_any(literals, constraint, holds)
        elif kind == "set_card" and isinstance(args[0], SetVar):
            members = tuple(args[0].members.values())
            self._add_linear(self.views.linear("bool_lin_eq", ((1,) * len(members), members, args[1])), constraint)
        elif kind == "set_in" and isinstance(args[0], int) and isinstance(args[1], SetVar):
            self.add_any([self.truth(args[1].members.get(args[0], 0))], constraint)
        elif kind in _ELEMENTWISE and all(isinstance(each, SetVar) or each.size <= MOST_LISTED for each in args):
            self._add_elementwise(constraint)
        elif kind == "fzn_all_different_int":
            self._add_all_different(constraint)
        elif kind in ("fzn_diffn", "fzn_diffn_nonstrict"):
            write_rectangles(self, constraint)
        elif kind == "int_abs":
            rest = [self.link(args[1], 1), *self.control(constraint)]
            self.graph.node(kind, [self.link(args[0], 0), self.link(args[0], 0, -1), *rest])
        elif not (KINDS[kind].has_floats and self._add_float_form(constraint)):
            self._add_as_declared(constraint)

    def is_repeated(self, key: Hashable) -> bool:
        """For a constraint that makes vertices of its own, which `Graph.node` cannot tell from those of its copy."""
        is_known = key in self._written
        self._written.add(key)
        return is_known

    def whole(self, root: Var) -> tuple[int, int]:
        if root in self.wholes:
            return self.wholes[root]
        domain = self.views.domains[root.index]
        if domain.ranges not in self._shapes:
            middle = domain.min + domain.max
            shape = tuple([2 * end - middle for span in domain.ranges for end in span])
            self._shapes[domain.ranges] = middle, shape, tuple([-end for end in reversed(shape)])
        middle, rising, falling = self._shapes[domain.ranges]
        if root.is_float:
            middle, is_own = 0, root in self.own
            rising = "float", domain.min, domain.max, is_own, False
            falling = "float", -domain.max, -domain.min, False, is_own
        elif root in self.own:
            pinned = not self._mirroring or domain.size > MOST_LISTED
            rising, falling = ("own", middle, rising, pinned, False), ("own", middle, falling, False, pinned)
        graph = self.graph
        graph.budget.spend(4)
        vertex = graph.vertex(rising)
        graph.join(vertex, graph.vertex(falling), OPPOSITE)
        self.wholes[root] = vertex, middle
        return vertex, middle

    def signed(self, term: Term, sign: int = 1) -> tuple[int, int]:
        """A vertex, and what must be added to its value to give twice `sign * term`."""
        root, own_sign, offset = self.views.resolve(term)
        if root is None:
            return self._true, 2 * sign * offset
        vertex, middle = self.wholes.get(root) or self.whole(root)
        return vertex + (sign != own_sign), sign * (own_sign * middle + 2 * offset)

    def link(self, term: Term, role: Hashable, sign: int = 1) -> Link:
        vertex, shift = self.signed(term, sign)
        return vertex, self._labels[role, shift]

    def truth(self, term: Term, holds: bool = True) -> int:
        """The vertex of a Boolean term, or of its negation."""
        root, sign, offset = self.views.resolve(term)
        if root is None:
            return self._true if offset == holds else self._false
        return (self.wholes.get(root) or self.whole(root))[0] + ((sign > 0) != holds)

    def control(self, constraint: Constraint, holds: bool = True) -> list[Link]:
        """The edges that tie a statement to the constraint's control; its negation, unless `holds`."""
        control = constraint.control
        if control == 1:
            return [] if holds else [(self._false, self._labels["iff"])]
        if constraint.half:
            return [(self.truth(control), self._labels["if" if holds else "not if"])]
        return [(self.truth(control, holds), self._labels["iff"])]

    def add_any(self, vertices: Iterable[int], constraint: Constraint, holds: bool = True) -> None:
        """The constraint says that one of the vertices is true; unless `holds`, that none is."""
        links = [(vertex, self._member) for vertex in set(vertices) if vertex != self._false]
        self.graph.node("any", links + self.control(constraint, holds))

    def _add_linear(self, linear: Linear, constraint: Constraint) -> None:
        relation, weights, constant = linear
        divisor = gcd(*weights.values()) or 1
        if relation != "<=" and constant % divisor:
            divisor = 1
        bound = 2 * (constant // divisor)
        rising, falling = [], []
        for root, weight in weights.items():
            vertex, middle = self.wholes.get(root) or self.whole(root)
            bound -= weight // divisor * middle
            label = self._labels[abs(weight) // divisor]
            rising.append((vertex + (weight < 0), label))
            falling.append((vertex + (weight > 0), label))
        node = self.graph.node
        if relation == "<=":
            first = node(("<=", bound), rising + self.control(constraint))
            if constraint.half or constraint.control == 1:
                return
            second = node(("<=", -bound - 2), falling + self.control(constraint, False))
        else:
            control = self.control(constraint, relation == "=")
            first, second = node(("=", bound), rising + control), node(("=", -bound), falling + control)
        self.pair(first, second)

    def _add_float_form(self, constraint: Constraint) -> bool:
        from fzn_pyprop.preprocess.symmetry.graphs.float_forms import write_float_form

        return write_float_form(self, constraint)

    def _add_all_different(self, constraint: Constraint) -> None:
        readings = []
        for sign in (1, -1):
            terms = [self.signed(term, sign) for term in constraint.args[0]]
            least = min([shift for _, shift in terms], default=0)
            links = [(vertex, self._labels["", shift - least]) for vertex, shift in terms]
            readings.append(self.graph.node("different", links + self.control(constraint)))
        self.pair(*readings)

    def pair(self, first: int, second: int) -> None:
        """Two readings of one constraint move together. Saying so lets the reduction make one vertex of them."""
        if first != second:
            self.graph.join(first, second, OPPOSITE)

    def _add_elementwise(self, constraint: Constraint) -> None:
        """What is said of each element does not name it, so that elements may be permuted."""
        kind, args = constraint.kind, constraint.args
        if kind == "set_superset":
            kind, args = "set_subset", args[::-1]
        holds = kind != "set_ne"
        kind = kind if holds else "set_eq"
        swappable = KINDS[kind].swappable
        labels = [self._labels["swappable" if place in swappable else place, "set"] for place in range(len(args))]
        sets = [each.members if isinstance(each, SetVar) else dict.fromkeys(each, 1) for each in args]
        is_plain = holds and constraint.control == 1
        parts = []
        for element in set().union(*sets):
            links = [(self.truth(members.get(element, 0)), label) for members, label in zip(sets, labels, strict=True)]
            parts.append((self.graph.node((kind, is_plain), links), self._member))
        if not is_plain:
            self.graph.node("all", list(set(parts)) + self.control(constraint, holds))

    def _add_as_declared(self, constraint: Constraint) -> None:
        kind, args = KINDS[constraint.kind], constraint.args
        links = self.control(constraint)
        constants = []
        for group in kind.unordered:
            rows = zip(*(args[place] for place in group), strict=True)
            links += [self._row(group, row) for row in rows]
        grouped = {place for group in kind.unordered for place in group}
        for place, (param, argument) in enumerate(zip(kind.params, args, strict=True)):
            if place in grouped:
                continue
            if not param.is_var:
                constants.append(self._number_of(argument) if param.is_array else argument)
            elif param.is_array:
                links += [self._entry(term, (place, index)) for index, term in enumerate(argument)]
            else:
                links.append(self._entry(argument, "swappable" if place in kind.swappable else place))
        self.graph.node((kind.name, *constants), links)

    def _number_of(self, array: tuple[Any, ...]) -> int:
        """Many constraints may share a table, and hashing it reads all of it."""
        if id(array) not in self._arrays:
            self.graph.budget.spend(len(array) / 50)
            self._arrays[id(array)] = self._contents[array], array
        return self._arrays[id(array)][0]

    def _row(self, group: tuple[int, ...], row: Sequence[Any]) -> Link:
        """The entries at one index of arrays that may be permuted together."""
        variables = [place for place, term in enumerate(row) if not isinstance(term, int | IntSet)]
        if len(variables) == 1:
            place = variables[0]
            return self._entry(row[place], (group, place, *row[:place], *row[place + 1 :]))
        links = [self._entry(term, place) for place, term in enumerate(row)]
        return self.graph.node("row", links), self._labels[group, "row"]

    def _entry(self, term: Any, role: Hashable) -> Link:
        if isinstance(term, IntSet):
            return self._true, self._labels[role, term]
        if isinstance(term, SetVar):
            members = [self.link(member, element) for element, member in term.members.items()]
            return self.graph.node("set", members), self._labels[role, "set"]
        return self.link(term, role)
