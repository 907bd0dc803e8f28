"""The constraints in the order of their distance from the objective, for a model too large to relax whole."""

from typing import Any, Final

import cython

from fzn_pyprop.model.problem import Constraint, Model, SetVar, Var
from fzn_pyprop.native import Struct, Vec, check_signals, i32, u8
from fzn_pyprop.propagators.posting.context import Context

_WORK_PER_OCCURRENCE: Final[i32] = 6
_NONE: Final[i32] = -1


class Ends(Struct):
    """Of a node's list of links."""

    first: i32
    last: i32


class Link(Struct):
    node: i32
    following: i32


@cython.final
@cython.cclass
class Incidences:
    """A graph whose nodes are the variables, then the constraints, then the arrays: many look-ups may share one."""

    ends: Vec[Ends]
    links: Vec[Link]
    _arrays: dict[int, int]
    """The node of each, by its id."""

    def __init__(self, model: Model) -> None:
        self._arrays = {}
        node: i32 = len(model.variables)
        self.ends.fill(node + len(model.constraints), Ends(_NONE, _NONE))
        for constraint in model.constraints:
            check_signals()
            for part in constraint.args:
                self._join(node, part)
            self._join(node, constraint.control)
            node += 1

    @cython.ccall
    def _join(self, node: i32, part: Any) -> None:
        other: i32
        if type(part) is Var:
            other = part.index
        elif type(part) is tuple or type(part) is SetVar:
            other = self._array(part)
            if self.ends[other].first == _NONE:
                return
        else:
            return
        self._append(node, other)
        self._append(other, node)

    @cython.ccall
    def _array(self, part: Any) -> i32:
        node: i32 = self._arrays.setdefault(id(part), self.ends.size)
        if node == self.ends.size:
            self.ends.push(Ends(_NONE, _NONE))
            for item in part if type(part) is tuple else part.members.values():
                if type(item) is not int:
                    self._join(node, item)
        return node

    @cython.cfunc
    def _append(self, node: i32, other: i32) -> None:
        ends = self.ends.at(node)
        if ends.first == _NONE:
            ends.first = self.links.size
        else:
            self.links[ends.last].following = self.links.size
        ends.last = self.links.size
        self.links.push(Link(other, _NONE))


def nearest_first(model: Model, context: Context) -> tuple[list[Constraint], int]:
    """Also returns the work done. Constraints that no chain of unfixed variables joins to the objective come last."""
    if not isinstance(model.objective, Var):
        return model.constraints, 0
    graph = Incidences(model)
    variables, constraints = model.variables, model.constraints
    first: i32 = len(variables)
    end: i32 = first + len(constraints)
    is_seen = Vec[u8]()
    is_seen.resize(graph.ends.size)
    reached = Vec[i32]()
    reached.push(model.objective.index)
    is_seen[reached[0]] = True
    head: i32 = 0
    while head < reached.size:
        node: i32 = reached[head]
        head += 1
        link: i32 = _NONE
        if node >= first or not context.is_fixed(variables[node]):
            link = graph.ends[node].first
        while link != _NONE:
            other: i32 = graph.links[link].node
            if not is_seen[other]:
                is_seen[other] = True
                reached.push(other)
            link = graph.links[link].following
    ordered = [constraints[node - first] for node in reached.each() if first <= node < end]
    ordered += [constraints[node - first] for node in range(first, end) if not is_seen[node]]
    work: int = graph.links.size
    return ordered, _WORK_PER_OCCURRENCE * work
