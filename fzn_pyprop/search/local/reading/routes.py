"""Quantities that are carried along a circuit, such as the time, the load or the vehicle at each node.

A model ties the quantity at a node's successor to that at the node, through a look-up. That is a cycle for any fixed
order of definitions, but none along a route that starts at a depot. So each node selects its value from its neighbour
on the present route, and takes the nearest that its domain allows. The model's own constraints are still checked.
"""

from collections import defaultdict
from functools import partial

from fzn_pyprop.model.checker import occurrences
from fzn_pyprop.model.problem import Term, Var
from fzn_pyprop.search.local.reading.expressions import Expressions
from fzn_pyprop.search.local.reading.functions import Array, element_parts
from fzn_pyprop.search.local.reading.orientation import Definition
from fzn_pyprop.search.local.reading.outline import Outline
from fzn_pyprop.search.local.reading.rows import Weights, without

Link = tuple[int, Weights, int]
"""The quantity at the successor is that at the node, plus the sum and the constant. If the first item is 1 it may also
be more, and if it is -1, less."""

_FAR = 1 << 45


class Quantity:
    def __init__(self, outline: Outline, successors: Array, first: int, array: Array, links: dict[int, Link]) -> None:
        self._domains, self._successors, self._first = outline.domains, successors, first
        self._array, self._links = array, links
        is_known = [not isinstance(term, Var) or term in outline.fixed for term in array]
        starts = {term - first for term in successors if isinstance(term, int)}
        ends = set(range(len(array))) - set(links)
        lean = sum([link[0] for link in links.values()])
        if not lean:
            lean = sum([is_known[at] for at in starts if 0 <= at < len(array)]) - sum([is_known[at] for at in ends])
        self._is_forward = lean >= 0
        given = starts if self._is_forward else ends
        self._computed = [at for at in range(len(array)) if not is_known[at] and at not in given]
        self._nodes: dict[int, int] = {}
        self._entries = 0, 0

    def definitions(self) -> list[Definition]:
        """None if no node is given its value, since they would then chase each other."""
        if len(self._computed) == len(self._array):
            return []
        needs = occurrences(self._successors)
        if not self._is_forward:
            needs += [var for _, weights, _ in self._links.values() for var in weights]
        build = [(self._array[at], partial(self._node, at)) for at in self._computed]
        carried = [Definition(var, [self], each, is_natural=True, is_guess=True) for var, each in build]
        return [Definition(self, needs), *carried]

    def _node(self, wanted: int, e: Expressions) -> int:
        if not self._nodes:
            graph, successors = e.graph, e.nodes_of(self._successors)
            self._entries, places = graph.add_operands([(1, e.zero)] * len(successors)), e.places(successors)
            for at in self._computed:
                if self._is_forward:
                    node = graph.select(e.place(places, self._first + at), 0, self._entries, -_FAR, _FAR)
                else:
                    _, weights, constant = self._links[at]
                    node = graph.select(successors[at], self._first, self._entries, -_FAR, _FAR)
                    node = e.sum([(1, node), *e.terms(weights, -1)], -constant)
                var = self._array[at]
                assert isinstance(var, Var)
                self._nodes[at] = e.clamped(node, self._domains[var])
        return self._nodes[wanted]

    def close(self, e: Expressions) -> None:
        """Once every variable has its node: say what each node of the circuit hands on."""
        for at, term in enumerate(self._array if self._nodes else ()):
            node = self._nodes[at] if at in self._nodes else e.node(term)
            if self._is_forward and at in self._links:
                node = e.sum([(1, node), *e.terms(self._links[at][1])], self._links[at][2])
            if max(-e.graph.low(node), e.graph.high(node)) > _FAR:
                raise OverflowError
            e.graph.replace_operand(self._entries[0] + at, node)


def carried_quantities(outline: Outline) -> list[Quantity]:
    found = []
    look_ups: dict[Term, list[tuple[int, Array, Term]]] = defaultdict(list)
    for constraint in outline.others:
        if len(outline.arguments[constraint]) > 2 and (parts := element_parts(constraint)):
            look_ups[parts[0]].append(parts[1:])
    for circuit in outline.unconditional("pyprop_circuit"):
        successors, first = circuit.args
        places = {term: at for at, term in enumerate(successors) if isinstance(term, Var)}
        links: dict[Array, dict[int, Link]] = defaultdict(dict)
        for successor, at in places.items():
            for own_first, array, result in look_ups[successor]:
                if own_first == first and len(array) == len(successors) and (link := _link(outline, array[at], result)):
                    links[array][at] = link
        for array, own in links.items():
            if 2 * len(own) > len(places):
                found.append(Quantity(outline, successors, first, array, own))
    return found


def _link(outline: Outline, here: Term, there: Term) -> Link | None:
    if not isinstance(there, Var):
        return (0, {}, there - here) if isinstance(here, int) else (0, {here: -1}, there)
    if here is there:
        return 0, {}, 0
    # A row with a condition is taken to hold wherever the successor is no depot.
    for row in sorted(outline.rows_of[there], key=lambda row: row.control != 1):
        sign = -row.weights[there]
        is_paired = row.weights.get(here) == sign if isinstance(here, Var) else len(row.weights) <= 3
        if row.control != 0 and row.relation != "!=" and abs(sign) == 1 and is_paired:
            weights = {var: sign * weight for var, weight in without(row.weights, there).items() if var is not here}
            constant, lean = -sign * row.bound - (here if isinstance(here, int) else 0), sign * (row.relation == "<=")
            for slack in [var for var in weights if len(outline.rows_of[var]) == 1 and var not in outline.in_others]:
                lean = 1 if weights[slack] > 0 else -1
                constant += weights.pop(slack) * outline.domains[slack].min
            return lean, weights, constant
    domain = outline.domains[there]  # Bounds are all that is left of a row with a constant at this node.
    return (1, {}, domain.min - here) if isinstance(here, int) else None
