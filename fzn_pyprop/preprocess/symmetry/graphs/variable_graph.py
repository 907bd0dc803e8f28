"""The graph of variables and constraints.

A variable has two vertices: its distance from the middle of its domain, doubled to stay whole, and the negation of
that. Each constraint is written in every way that it can be read, so that no sign chosen in flattening matters. For a
Boolean the two vertices are its literals. A float is measured from 0, since ranks can be negated but not added.

Vertices and the indices of variables are machine integers. Values and weights stay Python's, and cannot overflow.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from math import gcd
from typing import Any, Final

import cython

from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.kinds import KINDS
from fzn_pyprop.model.linear import CLAUSAL_KINDS
from fzn_pyprop.model.problem import SetVar, Var
from fzn_pyprop.native import Vec, i32
from fzn_pyprop.preprocess.symmetry.budget import Budget
from fzn_pyprop.preprocess.symmetry.graphs.graph import OPPOSITE, Graph, Link, Numbering
from fzn_pyprop.preprocess.symmetry.graphs.views import CONSTANT, LINEAR_KINDS, Views

MOST_LISTED: Final[i32] = 1000
"""The most values of a variable whose values a symmetry may change."""
LONGEST_UNSHARED: Final[i32] = 8
"""A longer array of variables has a vertex of its own, which all constraints on it share."""
TRUE: Final[i32] = 0
FALSE: Final[i32] = 1

_SOMETIMES_EVEN = frozenset({"int_abs", "int_times", "int_pow", "int_pow_fixed"})
_ON_SUBGRAPHS = frozenset({"pyprop_reachable", "pyprop_tree", "pyprop_path", "pyprop_dag"})


@cython.cclass
class VariableGraph:
    """With `mirroring`, a symmetry may also reverse the domains of the model's own variables."""

    graph: Graph
    views: Views
    literals: dict[Var, dict[int, int]]
    """The vertex of each value, for the roots that have such."""
    wholes: Vec[i32]
    """For each root the first of its two adjacent vertices, or -1 so far."""
    middles: list[int]
    """For each root that has vertices, the sum of its bounds."""
    member: i32
    _written: set[Hashable]
    _mirroring: bool
    _labels: Numbering
    _colours: Numbering
    _iff: i32
    _row_vertices: Vec[i32]
    _row_labels: Vec[i32]
    _contents: Numbering
    _arrays: dict[int, tuple[int, tuple[Any, ...]]]
    """By id, the number of an array of constants or the vertex of one of variables. Holding it keeps the id in use."""
    _shapes: dict[Hashable, tuple[int, int, int]]

    def __init__(self, views: Views, mirroring: bool, budget: Budget) -> None:
        self.graph, self.views, self._mirroring = Graph(budget), views, mirroring
        self.literals, self._written, self._contents, self._arrays, self._shapes = {}, set(), Numbering(), {}, {}
        self.wholes.fill(len(views.variables), -1)
        self.middles = [0] * len(views.variables)
        self._labels, self._colours = self.graph.labels, self.graph.colour_numbers
        self.member, self._iff = self._labels["member"], self._labels["iff"]
        self.graph.vertex("true")
        self.graph.vertex("false")

    def write(self) -> None:
        """The whole graph."""
        for constraint in self.views.constraints:
            self.add(constraint)
        self.add_variables()
        self.graph.freeze()

    def add_variables(self) -> None:
        for number, term in enumerate(self.views.invariants):
            self.graph.node(("invariant", number), [self.link(term, "")])
        for var in self.views.own:
            root: i32 = self.views.root_of(var)
            if root != CONSTANT and var not in self.literals:
                self.vertex_of(root)

    def meanings(self) -> dict[int, tuple[Var, int, bool]]:
        """For each vertex of an own variable: the variable; a value or a sign; and whether it is a value."""
        meanings: dict[int, tuple[Var, int, bool]] = {}
        for var in self.views.own:
            vertex: i32 = self.wholes[var.index]
            if var in self.literals:
                for value, literal in self.literals[var].items():
                    meanings[literal] = var, value, True
            elif vertex >= 0:
                meanings[vertex], meanings[vertex + 1] = (var, 1, False), (var, -1, False)
        self.graph.ticks += 150 * len(meanings)
        return meanings

    @cython.ccall
    def add(self, constraint: Any) -> None:
        kind: str = constraint.kind
        args: tuple[Any, ...] = constraint.args
        self.graph.ticks += 500
        if kind in LINEAR_KINDS:
            self._add_row(self.views.read_row(kind, args), constraint)
        elif kind in CLAUSAL_KINDS:
            holds: bool = kind != "array_bool_and" and kind != "bool_and"
            for term in args[0] if type(args[0]) is tuple else args:
                self.link_member(self.truth(term, holds), FALSE)
            for term in args[1] if kind == "bool_clause" else ():
                self.link_member(self.truth(term, False), FALSE)
            self.close_any(constraint, holds)
        elif kind == "set_card" and isinstance(args[0], SetVar):
            members = tuple(args[0].members.values())
            self._add_row(self.views.read_row("bool_lin_eq", ((1,) * len(members), members, args[1])), constraint)
        elif kind == "set_in" and isinstance(args[0], int) and isinstance(args[1], SetVar):
            self.add_any([self.truth(args[1].members.get(args[0], 0))], constraint)
        elif kind == "fzn_all_different_int":
            self.pair(self._add_all_different(constraint, 1), self._add_all_different(constraint, -1))
        elif kind in _SOMETIMES_EVEN and (function := self._even_function(kind, args)):
            rest = [self.link(args[-1], 1), *self.control(constraint)]
            self.graph.node(function, [self.link(args[0], 0), self.link(args[0], 0, -1), *rest])
        elif not self._add_special_form(constraint, kind):
            self._add_as_declared(constraint)

    def _even_function(self, kind: str, args: tuple[Any, ...]) -> Hashable:
        """Which one the last argument is of the first, if any. A square has one name however it is written."""
        if kind == "int_abs":
            return kind
        second = self.views.resolve(args[1])
        if kind == "int_times":
            return ("power", 2) if second == self.views.resolve(args[0]) else None
        return ("power", second[2]) if second[0] is None and second[2] > 0 and second[2] % 2 == 0 else None

    @cython.ccall
    def _add_special_form(self, constraint: Any, kind: str) -> bool:
        if kind.startswith("set_") and kind != "set_in":
            from fzn_pyprop.preprocess.symmetry.graphs.set_forms import write_elementwise

            return write_elementwise(self, constraint, MOST_LISTED)
        if kind.startswith("fzn_diffn"):
            from fzn_pyprop.preprocess.symmetry.graphs.rectangles import write_rectangles

            write_rectangles(self, constraint)
            return True
        if kind in _ON_SUBGRAPHS:
            from fzn_pyprop.preprocess.symmetry.graphs.subgraphs import write_subgraph

            write_subgraph(self, constraint)
            return True
        if KINDS[kind].has_floats:
            from fzn_pyprop.preprocess.symmetry.graphs.float_forms import write_float_form

            return write_float_form(self, constraint)
        return False

    def is_repeated(self, key: Hashable) -> bool:
        """For a constraint that makes vertices of its own, which `Graph.node` cannot tell from those of its copy."""
        is_known = key in self._written
        self._written.add(key)
        return is_known

    def whole(self, root: Var) -> tuple[int, int]:
        """Its first vertex, and the sum of its bounds."""
        return self.vertex_of(root.index), self.middles[root.index]

    @cython.ccall
    def vertex_of(self, root: i32) -> i32:
        if self.wholes[root] < 0:
            domain, is_float = self.views.domains[root], self.views.variables[root].is_float
            key = domain.ranges, self.views.is_own[root], is_float
            shape = self._shapes.get(key)
            if shape is None:
                shape = self._shapes[key] = self._shape(domain, self.views.is_own[root] > 0, is_float)
            self.middles[root] = shape[0]
            self.wholes[root] = self.graph.new_vertex(shape[1])
            self.graph.join(self.wholes[root], self.graph.new_vertex(shape[2]), OPPOSITE)
            self.graph.ticks += 300
        return self.wholes[root]

    def _shape(self, domain: IntSet, is_own: bool, is_float: bool) -> tuple[int, int, int]:
        """The middle, and the colours of the two vertices."""
        self.graph.ticks += 2000 + 200 * len(domain.ranges)
        middle = 0 if is_float else domain.min + domain.max
        ends = [2 * end - middle for span in domain.ranges for end in span]
        is_pinned = is_own and (is_float or not self._mirroring or domain.size > MOST_LISTED)
        sort = is_float, is_own, middle if is_own else 0
        rising = self._colours[sort, tuple(ends), is_pinned, False]
        return middle, rising, self._colours[sort, tuple([-end for end in ends[::-1]]), False, is_pinned]

    @cython.ccall
    def signed(self, term: Any, sign: i32 = 1) -> tuple[int, int]:
        """A vertex, and what must be added to its value to give twice `sign * term`."""
        root: i32 = self.views.root_of(term)
        shift = 2 * self.views.offset
        vertex: i32 = TRUE
        if root != CONSTANT:
            vertex = self.vertex_of(root) + (0 if sign == self.views.sign else 1)
            shift = shift + self.middles[root] if self.views.sign > 0 else shift - self.middles[root]
        self.graph.ticks += 150
        return vertex, shift if sign > 0 else -shift

    @cython.ccall
    def link(self, term: Any, role: Hashable, sign: i32 = 1) -> Link:
        vertex, shift = self.signed(term, sign)
        return vertex, self._labels[role, shift]

    @cython.ccall
    def truth(self, term: Any, holds: bool = True) -> i32:
        """The vertex of a Boolean term, or of its negation."""
        root: i32 = self.views.root_of(term)
        self.graph.ticks += 30
        if root == CONSTANT:
            return TRUE if self.views.offset == holds else FALSE
        return self.vertex_of(root) + (0 if (self.views.sign > 0) == holds else 1)

    @cython.ccall
    def control(self, constraint: Any, holds: bool = True) -> tuple[Link, ...]:
        """The edges that tie a statement to the constraint's control; its negation, unless `holds`."""
        control = constraint.control
        if isinstance(control, int) and control == 1:
            return () if holds else ((FALSE, self._iff),)
        if constraint.half:
            return ((self.truth(control), self._labels["if" if holds else "not if"]),)
        return ((self.truth(control, holds), self._iff),)

    @cython.ccall
    def _close(self, colour: Hashable, control: tuple[Link, ...]) -> i32:
        for vertex, label in control:
            self.graph.link(vertex, label)
        return self.graph.close(self._colours[colour])

    @cython.inline
    def link_member(self, vertex: i32, neutral: i32) -> None:
        if vertex != neutral:
            self.graph.link(vertex, self.member)

    @cython.ccall
    def close_any(self, constraint: Any, holds: bool) -> None:
        """The constraint says that one of the pending members is true; unless `holds`, that none is."""
        self.graph.drop_repeats()
        self._close("any", self.control(constraint, holds))

    @cython.ccall
    def add_any(self, vertices: Iterable[int], constraint: Any, holds: bool = True) -> None:
        # They may be nodes that are made only as they are asked for, which must not happen while links are pending.
        for vertex in list(vertices):
            self.link_member(vertex, FALSE)
        self.close_any(constraint, holds)

    @cython.ccall
    def _add_row(self, relation: str, constraint: Any) -> None:
        """The one that the views have just read."""
        weights: list[int] = self.views.weights
        bound = self.views.constant
        if weights and weights[0] != 1 and weights[0] != -1:
            divisor = gcd(*weights)
            if divisor != 1 and (relation == "<=" or not bound % divisor):
                weights, bound = [weight // divisor for weight in weights], bound // divisor
        bound = 2 * bound
        self._row_vertices.clear()
        self._row_labels.clear()
        for place in range(self.views.roots.size):
            root: i32 = self.views.roots[place]
            weight = weights[place]
            vertex: i32 = self.vertex_of(root)
            bound -= weight * self.middles[root]
            self._row_vertices.push(vertex + (1 if weight < 0 else 0))
            self._row_labels.push(self._labels[abs(weight)])
            self.graph.link(self._row_vertices[place], self._row_labels[place])
        self.graph.ticks += 300 + 170 * len(weights)
        is_bound: bool = relation == "<="
        control = self.control(constraint, relation != "!=")
        first: i32 = self._close(("<=" if is_bound else "=", bound), control)
        if is_bound and (constraint.half or not control):
            return
        for place in range(self._row_vertices.size):
            self.graph.link(
                2 * self.wholes[self.views.roots[place]] + 1 - self._row_vertices[place], self._row_labels[place]
            )
        if is_bound:
            self.pair(first, self._close(("<=", -bound - 2), self.control(constraint, False)))
        else:
            self.pair(first, self._close(("=", -bound), control))

    @cython.ccall
    def _add_all_different(self, constraint: Any, sign: i32) -> i32:
        terms = [self.signed(term, sign) for term in constraint.args[0]]
        least = min([shift for _, shift in terms], default=0)
        for vertex, shift in terms:
            self.graph.link(vertex, self._labels["", shift - least])
        return self._close("different", self.control(constraint))

    @cython.ccall
    def pair(self, first: i32, second: i32) -> None:
        """Two readings of one constraint move together. Saying so spares a search the choice."""
        if first != second:
            self.graph.join(first, second, OPPOSITE)

    @cython.ccall
    def _add_as_declared(self, constraint: Any) -> None:
        kind, args = KINDS[constraint.kind], constraint.args
        links: list[Link] = list(self.control(constraint))
        colour: list[Hashable] = [kind.name]
        grouped: list[int] = []
        for group in kind.unordered:
            grouped += group
            links += [self._row(group, row) for row in zip(*[args[place] for place in group], strict=True)]
        for place, param in enumerate(kind.params):
            argument = args[place]
            if place in grouped:
                continue
            if not param.is_var:
                colour.append(self._number_of(argument, False) if param.is_array else argument)
            elif not param.is_array:
                links.append(self._entry(argument, "swappable" if place in kind.swappable else place))
            elif len(argument) > LONGEST_UNSHARED:
                links.append((self._number_of(argument, True), self._labels[place, "array"]))
            else:
                links += [self._entry(term, (place, index)) for index, term in enumerate(argument)]
        self.graph.ticks += 800
        self.graph.node(tuple(colour), links)

    @cython.ccall
    def _number_of(self, array: tuple[Any, ...], is_var: bool) -> i32:
        """Many constraints may share an array, and hashing it reads all of it."""
        key = 2 * id(array) + is_var
        if key not in self._arrays:
            self.graph.charge(10 * len(array))
            if is_var:
                number = self.graph.node("array", [self._entry(term, index) for index, term in enumerate(array)])
            else:
                number = self._contents[array]
            self._arrays[key] = number, array
        return self._arrays[key][0]

    @cython.ccall
    def _row(self, group: tuple[int, ...], row: tuple[Any, ...]) -> Link:
        """The entries at one index of arrays that may be permuted together."""
        self.graph.ticks += 200
        variables = [place for place, term in enumerate(row) if not isinstance(term, (int, IntSet))]
        if len(variables) == 1:
            only = variables[0]
            return self._entry(row[only], (group, only, *row[:only], *row[only + 1 :]))
        links = [self._entry(term, place) for place, term in enumerate(row)]
        return self.graph.node("row", links), self._labels[group, "row"]

    @cython.ccall
    def _entry(self, term: Any, role: Hashable) -> Link:
        if type(term) is IntSet:
            return TRUE, self._labels[role, term]
        if type(term) is SetVar:
            members = [self.link(member, element) for element, member in term.members.items()]
            return self.graph.node("set", members), self._labels[role, "set"]
        return self.link(term, role)
