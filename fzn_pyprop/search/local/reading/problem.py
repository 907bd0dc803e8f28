"""A model as a network with its moves, and the way between the values of the two."""

from collections import Counter
from collections.abc import Callable, Sequence

from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.kinds import KINDS
from fzn_pyprop.model.objective import cost_sign
from fzn_pyprop.model.problem import Model, Var
from fzn_pyprop.search.branching.random import Random
from fzn_pyprop.search.local.moves import CIRCUIT, DISTINCT, FREE, MULTISET, SUBCIRCUIT, Moves
from fzn_pyprop.search.local.network.evaluation import Network
from fzn_pyprop.search.local.reading.definitions import Definitions
from fzn_pyprop.search.local.reading.expressions import Expressions
from fzn_pyprop.search.local.reading.families import Families, Family
from fzn_pyprop.search.local.reading.forcing import Forcing
from fzn_pyprop.search.local.reading.orders import Sorter, Values, put_in_order, sorter_of
from fzn_pyprop.search.local.reading.orientation import Definition, Orientation
from fzn_pyprop.search.local.reading.outline import Outline
from fzn_pyprop.search.local.reading.routes import carried_quantities
from fzn_pyprop.search.local.reading.violations import is_supported, violations


def can_read(model: Model) -> bool:
    is_finite = all(model.domains) and not model.has_floats
    return is_finite and all(map(is_supported, {constraint.kind for constraint in model.constraints}))


class Problem:
    """Where no rule is violated, the nodes have the values of a solution.

    Making it raises OverflowError if the model's numbers or constraints are too large, and RecursionError if a guess
    at what is carried along a route does not settle.
    """

    def __init__(self, model: Model, random: Random, may_guess: bool, pause: Callable[[], None]) -> None:
        outline = self._outline = Outline(model)
        pause()
        candidates = Definitions(outline, may_guess)
        quantities = carried_quantities(outline) if may_guess else []
        definitions = candidates.found + [each for quantity in quantities for each in quantity.definitions()]
        orientation = Orientation(outline, definitions)
        pause()
        if forced := Forcing(outline, orientation, may_guess).found:
            orientation = Orientation(outline, definitions + forced)
        pause()
        self.has_guesses = any(each.is_guess for each in orientation.definitions.values())
        self.inputs = orientation.inputs
        families = Families(outline, self.inputs)
        e = self._expressions = Expressions()
        self._rules: list[int] = []
        self._families = families.found
        self._sorters: list[Sorter] = []
        self._constants: Values = {}
        e.nodes |= {var: e.graph.constant(outline.domains[var].min) for var in model.variables if var in outline.fixed}
        for family in self._families:
            self._add_inputs(family)
        for var, definition in orientation.definitions.items():
            self._define(var, definition)
        for quantity in quantities:
            quantity.close(e)
        pause()
        self._add_rules()
        cost = e.sum([(cost_sign(model), e.node(model.objective or 0))])
        self.network = Network(e.graph, e.measures, self._rules, cost)
        self.moves = Moves(self.network, [(each.kind, e.nodes_of(each.members)) for each in self._families], random)
        self._nodes = [e.nodes[var] for var in model.variables]
        self._input_nodes = e.nodes_of(self.inputs)
        self._domains = outline.domains
        if not self._put({var: value for each in self._families for var, value in self._start_of(each)}):
            raise RecursionError
        self.work: int = candidates.work + families.work
        del self._outline, self._expressions, self._rules

    @staticmethod
    def _start_of(family: Family) -> list[tuple[Var, int]]:
        return [
            (term, value) for term, value in zip(family.members, family.start, strict=True) if isinstance(term, Var)
        ]

    def _put(self, values: dict[Var, int]) -> bool:
        return self.moves.load(self._input_nodes, [values[var] for var in self.inputs])

    def _add_inputs(self, family: Family) -> None:
        e, outline = self._expressions, self._outline
        starts_outside = any(value not in outline.domains[var] for var, value in self._start_of(family))
        for var in family.members:
            if isinstance(var, Var) and var not in outline.fixed:
                domain = outline.domains[var] & family.allowed if family.allowed else outline.domains[var]
                bounds = family.allowed if family.allowed and family.kind >= CIRCUIT else domain
                node = e.nodes[var] = e.graph.input(bounds.min, bounds.max, e.ranges(domain))
                if starts_outside:
                    self._rules.append(e.outside(node, domain))
        nodes = e.nodes_of(family.members)
        if family.kind >= DISTINCT:
            e.distinct.add(frozenset(nodes))
        if family.allowed and family.kind >= CIRCUIT:
            e.circuits |= {(tuple(nodes), family.allowed.min, each) for each in (True, family.kind == SUBCIRCUIT)}
        if family.source:
            e.kept.add(family.source)

    def _define(self, var: Var, definition: Definition) -> None:
        """A value outside the domain is a violation. It is passed on as it is, unless that could be far outside."""
        e, domain = self._expressions, self._outline.domains[var]
        assert definition.build
        node = definition.build(e)
        if definition.settles:
            e.kept.update(definition.sources)
        low, high = e.graph.low(node), e.graph.high(node)
        (least, _), (_, greatest) = domain.ranges[0], domain.ranges[-1]
        if low < least or high > greatest or len(domain.ranges) > 1:
            self._rules.append(e.outside(node, domain))
            is_far = high - low > 8 * (greatest - least) + 16 and var is not self._outline.model.objective
            if is_far or var.is_bool or var in self._outline.booleans:
                node = e.clamped(node, IntSet.span(least, greatest))
        e.nodes[var] = node

    def _add_rules(self) -> None:
        e, outline, rules = self._expressions, self._outline, self._rules
        for row in outline.rows:
            if row not in e.kept:
                rules += [e.violation(row)] if row.control == 1 else violations(e, row)
        for constraint in outline.others:
            if constraint not in e.kept:
                before = len(e.measures)
                rules += violations(e, constraint)
                if len(e.measures) > before and (sorter := sorter_of(e, constraint, self._constants)):
                    e.measures[-1].is_waivable = True
                    self._sorters.append(sorter)

    def load(self, values: Sequence[int]) -> bool:
        """Of the model's first variables. The other inputs stay, and so does a family that these would break."""
        chosen = self._input_values()
        for family in self._families:
            own = [var for var, _ in self._start_of(family) if var in chosen and var.index < len(values)]
            allowed = {var: values[var.index] for var in own if values[var.index] in self._domains[var]}
            if family.kind == FREE or (len(allowed) == len(own) and self._keeps(family, allowed, chosen)):
                chosen |= allowed
        return self._put(chosen)

    def _input_values(self) -> dict[Var, int]:
        return dict(zip(self.inputs, self.network.values(self._input_nodes), strict=True))

    def _keeps(self, family: Family, new: dict[Var, int], old: dict[Var, int]) -> bool:
        pairs = zip(family.members, family.start, strict=True)
        values = tuple(
            [new.get(term, old.get(term, start)) if isinstance(term, Var) else term for term, start in pairs]
        )
        if family.kind == MULTISET:
            return Counter(values) == Counter(family.start)
        if family.allowed and not all(value in family.allowed for value in values):
            return False
        if family.allowed and family.kind >= CIRCUIT:
            return KINDS["pyprop_circuit" if family.kind == CIRCUIT else "pyprop_subcircuit"].holds(
                values, family.allowed.min
            )
        return len(set(values)) == len(values)

    def values(self) -> list[int]:
        """Of all the model's variables."""
        return self.network.values(self._nodes)

    def solution(self) -> list[int] | None:
        """Where no rule is violated: the values, in the order that the waived constraints ask for.

        If that order cannot be had at the same cost, there is none, and they are no longer waived.
        """
        network = self.network
        if not self._sorters:
            return self.values()
        present, cost = self._input_values(), network.cost_value
        by_node = dict(zip(self._input_nodes, present.values(), strict=True))
        network.graph.work += 3 * len(by_node) * put_in_order(self._sorters, self._constants, by_node)
        wanted = self.values()
        for var, node in zip(self.inputs, self._input_nodes, strict=True):
            wanted[var.index] = by_node[node]
        network.waive(False)
        is_sound = self.load(wanted) and not network.violated_count and network.cost_value <= cost
        values = self.values() if is_sound else None
        if is_sound:
            network.waive(True)
        else:
            self._sorters = []
        self._put(present)
        return values

    def conflicting(self) -> list[int]:
        """The indices of the variables on which the violated rules rest."""
        causes = set(self.network.causes())
        return [index for index, node in enumerate(self._nodes) if node in causes]
