"""Builds the nodes, and gives each its exact form in integers at once if it has one."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from fractions import Fraction
from math import inf

from fzn_pyprop.model.intset import BOOLEAN, IntSet
from fzn_pyprop.model.kinds import KINDS
from fzn_pyprop.model.problem import Constraint, Model, Term, Var
from fzn_pyprop.model.ranks import to_floats
from fzn_pyprop.model.tolerances import proof_tolerance, solution_tolerance
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.preprocess.scaling import functions
from fzn_pyprop.preprocess.scaling.grids import ONE, ZERO, approximate, number
from fzn_pyprop.preprocess.scaling.integers import Integers, UnscalableError
from fzn_pyprop.preprocess.scaling.nodes import Constant, Integer, Linear, Multiple, Node
from fzn_pyprop.preprocess.scaling.relations import Range, Relation
from fzn_pyprop.preprocess.scaling.rows import Numbers, bound, floats_of

FUNCTIONS: dict[str, Callable[..., float]] = {
    **{f"float_{name}": getattr(math, name) for name in ("exp", "log2", "log10", "sqrt", "pow")},
    **{
        f"float_{a}{name}{h}": getattr(math, a + name + h)
        for name in ("sin", "cos", "tan")
        for a in ("", "a")
        for h in ("", "h")
    },
    "float_ln": math.log,
    "float_times": float.__mul__,
    "float_div": float.__truediv__,
}
"""The result is the last argument."""

_GREATEST_EXPONENT = 8
_HUGE = 1e100
"""Fractions know no end, but doubles do. A model with larger terms is not scaled at all."""


def _evaluate(kind: str, first: float, *others: float) -> float | None:
    """None outside the function's domain. A closed one ends at 0 or ±1, which rounding may have missed."""
    for argument in (first, float(round(first))):
        if abs(argument - first) <= proof_tolerance(0.0):
            with suppress(ArithmeticError, ValueError):
                result = FUNCTIONS[kind](argument, *others)
                return result if math.isfinite(result) else None
    return None


def _is_steep(kind: str, arguments: list[float], result: float) -> bool:
    """So much that it matters whether a constant is read as written, or as the simple number that it seems to be."""
    moved = _evaluate(kind, *[argument * (1 + 1e-12) for argument in arguments[:1]], *arguments[1:])
    return moved is not None and abs(moved - result) > solution_tolerance(abs(result))


class Graph:
    def __init__(self, model: Model, parameters: Parameters) -> None:
        self.model = model
        self.integers = Integers(model, parameters)
        self.numbers = Numbers()
        self.floats = {each: floats_of(each) for each in model.constraints if KINDS[each.kind].has_floats}
        """Of each float constraint."""
        self.nodes: list[Node] = []
        self.node_of: dict[Var, Node] = {}
        """Of the floats that are determined. No two share one."""
        self.relations: list[tuple[Constraint, Relation]] = []
        """With the definitions and the domains, they say all that their constraints do."""
        self.absorbed: set[Constraint] = set()
        """The constraints that have become definitions or relations."""
        self.domains: dict[Var, Relation] = {}
        """Those that are yet to be put on the integers."""
        self.origins: dict[Var, list[Constraint]] = {}
        """Of the floats that several constraints define together."""
        self._self_loops: dict[Var, int] | None = None
        self._constants: dict[int, Node] = {}
        self._tables: dict[int, functions.Table] = {}
        self._entries_left = parameters.most_function_entries

    def add(self, node: Node) -> Node:
        integers = self.integers
        node.place, node.source = len(self.nodes), integers.source
        self.nodes.append(node)
        if all(each.is_exact for each in node.inputs):
            try:
                node.value = node.scale(integers, 0.0)
            except UnscalableError:
                pass
            else:
                node.is_exact = True
        node.low, node.high = node.range(integers) if node.value is None else integers.range_of(node.value)
        node.least = max(node.low, -node.high, node.least_nonzero(integers))
        node.size = max([node.term_size()] + [abs(end) for end in (node.low, node.high) if abs(end) < inf])
        if max(node.size, abs(approximate(node.value.unit)) if node.value else 0.0) > _HUGE:
            raise OverflowError
        return node

    def declared(self, var: Var) -> tuple[float, float]:
        domain = self.model.domains[var.index]
        assert domain is not None
        ((low, high),) = domain.ranges
        return bound(low), bound(high)

    def determine(self, var: Var, node: Node) -> None:
        self.node_of[var] = node
        low, high = self.declared(var)
        if low <= node.low and node.high <= high:
            return
        relation = Relation([(ONE, node)], [Range(low if low > node.low else -inf, high if high < node.high else inf)])
        if isinstance(node, functions.Quotient):
            self.relations.append((self.integers.source, relation))
        elif node.value and self.impose(relation):
            node.low, node.high = self.integers.range_of(node.value)
            return
        else:
            self.domains[var] = relation
        node.low = min(max(node.low, low - solution_tolerance(abs(low))), node.high)
        node.high = max(min(node.high, high + solution_tolerance(abs(high))), node.low)

    def impose(self, domain: Relation) -> bool:
        try:
            domain.restrict(self.integers)
        except UnscalableError:
            return False
        return True

    def node(self, term: Term) -> Node:
        if isinstance(term, Var):
            return self.node_of[term]
        if term not in self._constants:
            self._constants[term] = self.add(Constant(self.numbers[term]))
        return self._constants[term]

    def integer(self, term: Term) -> Node:
        if not isinstance(term, Var):
            return self.add(Constant(Fraction(term)))
        node = Integer(term, *self.integers.bounds(term))
        node.place, node.source = len(self.nodes), self.integers.source
        self.nodes.append(node)
        return node

    def times(self, factor: Fraction, node: Node) -> Node:
        return self.add(Linear([(factor, node)], ZERO))

    def element(self, index: Term, array: tuple[Term, ...]) -> Node | None:
        integers = self.integers
        places = integers.domain(index) & IntSet.span(1, len(array))
        if not places:
            return None
        integers.restrict(index, places)
        if not isinstance(index, Var):
            return self.times(ONE, self.node(array[index - 1]))
        if id(array) not in self._tables:
            if any(isinstance(term, Var) for term in array):
                entries = {place: self.node(array[place - 1]) for place in places}
                return self.add(functions.Element(index, entries, len(array)))
            self._tables[id(array)] = self._table(to_floats([term for term in array if isinstance(term, int)]))
        if not self._tables[id(array)].exact:
            self._rule_out_self_loop(index)
        return self.add(functions.Lookup(index, self._tables[id(array)], True))

    def _rule_out_self_loop(self, successor: Var) -> None:
        """A matrix of distances has 0 on its diagonal, or something huge. Either would ask for larger integers."""
        if self._self_loops is None:
            circuits = [
                each.args for each in self.model.constraints if each.kind == "pyprop_circuit" and each.control == 1
            ]
            self._self_loops = {var: node for array, first in circuits for node, var in enumerate(array, first)}
        if successor in self._self_loops:
            self.integers.restrict(successor, IntSet.of([self._self_loops[successor]]).complement())

    def either(self, guard: Var, then: Node, otherwise: Node) -> Node:
        integers = self.integers
        index = integers.new_in(IntSet.span(1, 2))
        truth = integers.new_in(BOOLEAN)
        integers.define(index, "int_lin_eq", (1, -1), (truth, index), -1)
        integers.define(truth, "bool2int", guard, truth)
        return self.add(functions.Element(index, {1: otherwise, 2: then}, 2, guard, 1))

    def _table(self, entries: Sequence[float]) -> functions.Table:
        return functions.Table(entries, self.integers.parameters.largest_scaled_weight)

    def one_of(self, entries: Sequence[float]) -> Node:
        table = self._table(entries)
        if table.exact:
            return self.free(self.integers.new_in(IntSet.of(table.exact[1])), table.exact[0], ZERO)
        index = self.integers.new_in(IntSet.span(1, len(entries)))
        self.integers.restricted[index] = None
        return self.add(functions.Lookup(index, table, False))

    def free(self, var: Var, unit: Fraction, offset: Fraction) -> Node:
        """On a new variable that nothing defines."""
        self.integers.restricted[var] = None
        return self.add(Multiple(var, unit, offset))

    def function(self, kind: str, inputs: list[Node]) -> Node | None:
        """Of the FUNCTIONS. None if the integers have no way to say it."""
        first, last = inputs[0].constant, inputs[-1].constant
        if kind == "float_times":
            if first is not None:
                return self.times(first, inputs[1])
            if last is not None:
                return self.times(last, inputs[0])
            if all(each.is_exact for each in inputs) or not (found := self._tabulated(kind, inputs)):
                return self.add(functions.Product(*inputs))
            return found
        if kind == "float_div" and last:
            return self.times(1 / last, inputs[0])
        if kind == "float_pow" and last in (1, 2):
            return self.times(ONE, inputs[0]) if last == 1 else self.function("float_times", [inputs[0]] * 2)
        if kind == "float_pow" and inputs[0].is_exact and last in range(3, _GREATEST_EXPONENT + 1):
            power = self.add(functions.Power(inputs[0], int(last or 0)))
            if power.is_exact:
                return power
        if (found := self._tabulated(kind, inputs)) or kind != "float_div" or last is not None:
            return found
        if not all(each.is_exact for each in inputs):
            return None
        try:
            return self.add(functions.Quotient(inputs[0], inputs[1], self.integers))
        except UnscalableError:
            return None

    def _tabulated(self, kind: str, inputs: list[Node]) -> Node | None:
        """If all the inputs are functions of one integer."""
        integers = self.integers
        columns = [None if each.constant is not None else each.points(integers) for each in inputs]
        keys = {column[0] for column in columns if column}
        if len(keys) > 1 or columns.count(None) > sum([each.constant is not None for each in inputs]):
            return None
        places = set.intersection(*[set(column[1]) for column in columns if column]) if keys else {0}
        if len(places) > self._entries_left:
            return None
        self._entries_left -= len(places)
        results = {}
        for place in sorted(places):
            pairs = zip(columns, inputs, strict=True)
            arguments = [approximate(column[1][place] if column else each.constant or ZERO) for column, each in pairs]
            if (result := _evaluate(kind, *arguments)) is not None:
                results[place] = result
                if not keys and _is_steep(kind, arguments, result):
                    return None
        if not results:
            return None
        return self._lookup(keys.pop(), results) if keys else self.add(Constant(number(results[0])))

    def _lookup(self, key: Var, results: dict[int, float]) -> Node:
        integers = self.integers
        integers.restrict(key, IntSet.of(results))
        # The reader may need it, though no constraint does.
        integers.restricted[key] = None
        low, high = min(results), max(results)
        if high - low >= 4 * len(results):
            index = integers.new_in(IntSet.span(1, len(results)))
            integers.define(index, "array_int_element", index, tuple(results), key)
            integers.restricted[index] = None
            return self.add(functions.Lookup(index, self._table(list(results.values())), False))
        index = key
        if low != 1:
            index = integers.new_in(IntSet.of([place + 1 - low for place in results]))
            integers.define(index, "int_lin_eq", (1, -1), (key, index), low - 1)
        table = self._table([results.get(place, results[low]) for place in range(low, high + 1)])
        return self.add(functions.Lookup(index, table, False, key, 1 - low))
