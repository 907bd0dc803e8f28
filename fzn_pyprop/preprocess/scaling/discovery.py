"""Finds the floats that integers determine, each by one constraint or a few, in the order of their dependence."""

from collections import deque
from contextlib import suppress
from math import inf

from fzn_pyprop.model.intset import BOOLEAN
from fzn_pyprop.model.problem import Constraint, Term, Var
from fzn_pyprop.model.ranks import MAX_RANK, to_float, to_floats
from fzn_pyprop.preprocess.scaling import functions
from fzn_pyprop.preprocess.scaling.coverage import Clauses
from fzn_pyprop.preprocess.scaling.graph import FUNCTIONS, Graph
from fzn_pyprop.preprocess.scaling.grids import ONE, ZERO
from fzn_pyprop.preprocess.scaling.integers import ANY, NO_SOURCE, UnscalableError
from fzn_pyprop.preprocess.scaling.nodes import Constant, Linear, Node
from fzn_pyprop.preprocess.scaling.relations import Range, Relation
from fzn_pyprop.preprocess.scaling.rows import Row, bound, row_of

_OF_ARRAYS = ("array_float_maximum", "array_float_minimum")
_ELEMENTS = ("array_float_element", "array_var_float_element")
_WITH_LAST_AS_RESULT = frozenset({*FUNCTIONS, *_ELEMENTS, "int2float", "float_abs", "float_max", "float_min"})


def _result_of(constraint: Constraint) -> Term | None:
    """None if it is no function."""
    if constraint.kind in _OF_ARRAYS or constraint.kind in _WITH_LAST_AS_RESULT:
        result: Term = constraint.args[0 if constraint.kind in _OF_ARRAYS else -1]
        return result
    return None


class Discovery:
    """A function goes before an equation, and that before a weaker reason, so floats are defined as they were meant."""

    def __init__(self, graph: Graph) -> None:
        self.has_grid = False
        """Free floats were put on one."""
        self._graph = graph
        self._rows: dict[Constraint, Row] = {}
        self._missing: dict[Constraint, int] = {}
        """How many of its floats, or of a function's arguments, are not yet determined."""
        self._uses: dict[Var, list[Constraint]] = {}
        self._results: set[Term] = set()
        self._functions: deque[Constraint] = deque()
        self._equations: deque[Constraint] = deque()
        self._others: deque[Constraint] = deque()
        self._cases: dict[Var, list[Constraint]] = {}
        """The guarded equations in which it alone is not determined."""
        self._with_new_cases: dict[Var, None] = {}
        self._clauses: Clauses | None = None
        for each, floats in graph.floats.items():
            self._register(each, floats)

    def _register(self, constraint: Constraint, awaited: list[Var]) -> None:
        if constraint.kind == "int2float":
            self._results.add(constraint.args[1])
            self._missing[constraint] = 0
            self._functions.append(constraint)
            return
        if (row := row_of(constraint)) is not None:
            self._rows[constraint] = row
        elif (result := _result_of(constraint)) is not None:
            self._results.add(result)
            arguments = constraint.args[1:] if constraint.kind in _OF_ARRAYS else constraint.args[:-1]
            if isinstance(result, Var) and not any(
                result is each or (constraint.kind != "array_float_element" and type(each) is tuple and result in each)
                for each in arguments
            ):
                awaited = [var for var in awaited if var is not result]
        elif constraint.kind == "float_dom" and constraint.control == 1:
            self._others.append(constraint)
        self._missing[constraint] = len(awaited)
        for var in awaited:
            self._uses.setdefault(var, []).append(constraint)
        self._look_at(constraint)

    def _look_at(self, constraint: Constraint) -> None:
        missing, row = self._missing[constraint], self._rows.get(constraint)
        if row is None:
            if not missing and _result_of(constraint) is not None:
                self._functions.append(constraint)
        elif missing == 1 and row[0] == "eq" and (var := self._open_in(constraint)):
            if constraint.control == 1:
                (self._others if var in self._results else self._equations).append(constraint)
            elif isinstance(constraint.control, Var):
                self._cases.setdefault(var, []).append(constraint)
                self._with_new_cases[var] = None

    def _open_in(self, constraint: Constraint) -> Var | None:
        known = self._graph.node_of
        return next((term for term in self._rows[constraint][2] if isinstance(term, Var) and term not in known), None)

    def _determine(self, var: Var, node: Node) -> None:
        self._graph.determine(var, node)
        for constraint in self._uses.get(var, ()):
            self._missing[constraint] -= 1
            self._look_at(constraint)

    def run(self, keeps_all: bool) -> None:
        """Unless it `keeps_all` solutions, floats that are free may be given a grid too."""
        graph = self._graph
        for var, domain in zip(graph.model.variables, graph.model.domains, strict=True):
            if var.is_float and domain is not None and domain.min == domain.max and abs(domain.min) < MAX_RANK:
                self._determine(var, graph.add(Constant(graph.numbers[domain.min])))
        self._follow()
        if keeps_all or not self._put_on_a_grid():
            self._define_objective()
        for constraint in graph.floats:
            if not self._missing[constraint] and constraint not in graph.absorbed:
                self._relate(constraint)

    def _follow(self) -> None:
        while True:
            if queue := self._functions or self._equations or self._others:
                constraint = self._graph.integers.source = queue.popleft()
                if queue is self._functions:
                    self._apply(constraint)
                elif constraint.kind == "float_dom":
                    self._choose(constraint)
                elif (var := self._open_in(constraint)) and (node := self._solved(constraint, var)):
                    self._graph.absorbed.add(constraint)
                    self._determine(var, node)
            elif self._with_new_cases:
                waiting, self._with_new_cases = self._with_new_cases, {}
                for var in waiting:
                    if var not in self._graph.node_of:
                        self._define_by_cases(var)
            else:
                return

    def _solved(self, constraint: Constraint, var: Var) -> Node | None:
        """What the variable is where the row holds as an equation."""
        graph = self._graph
        weights, total = graph.numbers.collected(self._rows[constraint])
        own = weights.pop(var)
        if not own:
            return None
        factor = ONE if own == -1 else -1 / own
        terms = [
            (weight if factor is ONE else weight * factor, graph.node_of[each]) for each, weight in weights.items()
        ]
        return graph.add(Linear(terms, total / own))

    def _apply(self, constraint: Constraint) -> None:
        graph, kind, args = self._graph, constraint.kind, constraint.args
        node: Node | None
        if kind == "int2float":
            node = graph.integer(args[0])
        elif kind in _ELEMENTS:
            node = graph.element(args[0], args[1])
        elif kind == "float_abs":
            node = graph.add(functions.Absolute(graph.node(args[0])))
        elif kind in FUNCTIONS:
            node = graph.function(kind, [graph.node(term) for term in args[:-1]])
        else:
            inputs = [graph.node(term) for term in (args[1] if kind in _OF_ARRAYS else args[:2])]
            node = graph.add(functions.Extreme(inputs, "max" in kind)) if inputs else None
        result = _result_of(constraint)
        if node is None or result is None:
            return
        graph.absorbed.add(constraint)
        if not isinstance(result, Var):
            end = to_float(result)
            graph.relations.append((constraint, Relation([(ONE, node)], [Range(end, end)])))
        elif result in graph.node_of:
            terms = [(ONE, node), (-ONE, graph.node_of[result])]
            graph.relations.append((constraint, Relation(terms, [Range(0, 0)])))
        else:
            self._determine(result, node)

    def _choose(self, constraint: Constraint) -> None:
        var, ends = constraint.args
        if isinstance(var, Var) and var not in self._graph.node_of and ends and ends[::2] == ends[1::2]:
            self._graph.absorbed.add(constraint)
            self._determine(var, self._graph.one_of(to_floats(ends[::2])))

    def _define_by_cases(self, var: Var) -> None:
        """The equations stay, as relations. If they are exact, they alone tie the new integer to the others."""
        graph, cases = self._graph, self._cases[var]
        guards = [each.control for each in cases if isinstance(each.control, Var)]
        self._clauses = self._clauses or Clauses(graph.model)
        if not self._clauses.need_one_of(guards):
            return
        graph.integers.source = cases[0]
        candidates = [node for each in cases if (node := self._solved(each, var))]
        if len(candidates) < len(cases):
            return
        if all(each.is_exact for each in candidates):
            with suppress(UnscalableError):
                self._determine(var, graph.free(*functions.free_variable_for(candidates, graph.integers)))
                return
        if len(cases) > 1:
            node = candidates.pop()
            for guard, candidate in reversed(list(zip(guards, candidates, strict=False))):
                node = graph.either(guard, candidate, node)
            graph.origins[var] = list(cases)
            if cases[0].half:
                graph.absorbed.add(cases[0])
            self._determine(var, node)

    def _put_on_a_grid(self) -> bool:
        graph = self._graph
        if len(graph.node_of) == sum([var.is_float for var in graph.model.variables]) or any(
            self._missing[each] > 2 and (row[0] != "eq" or each.control != 1) for each, row in self._rows.items()
        ):
            return False
        from fzn_pyprop.preprocess.scaling.differences import Differences

        differences = Differences(graph, self._rows)
        if (unit := differences.unit()) is None:
            return False
        self.has_grid = True
        for var in sorted(differences.floats, key=lambda var: (var in self._results, var.introduced)):
            if var not in graph.node_of:
                graph.integers.source = NO_SOURCE
                self._determine(var, graph.free(graph.integers.new_in(ANY), unit, ZERO))
                self._follow()
        return True

    def _define_objective(self) -> None:
        """One that is only bounded by determined floats is, at its best, the tightest of those bounds."""
        graph = self._graph
        var, maximize = graph.model.objective, graph.model.maximize
        if not isinstance(var, Var) or not var.is_float or var in graph.node_of or var in self._results:
            return
        limits = []
        for each in self._uses.get(var, ()):
            row = self._rows.get(each)
            if row is None or row[0] != "le" or self._missing[each] > 1:
                return
            if each.control != 1 and not (each.half and isinstance(each.control, Var)):
                return
            weight = graph.numbers.collected(row)[0][var]
            if weight > 0 if maximize else weight < 0:
                limits.append(each)
        domain = graph.model.domains[var.index]
        assert domain
        end = domain.max if maximize else domain.min
        if not limits or (abs(end) == MAX_RANK and all(each.control != 1 for each in limits)):
            return
        graph.integers.source = limits[0]
        solved = [(each.control, node) for each in limits if (node := self._solved(each, var))]
        always = [node for guard, node in solved if guard == 1]
        if not any(node.high <= bound(end) if maximize else node.low >= bound(end) for node in always):
            always.append(graph.node(end))
        guarded = [graph.either(guard, node, always[-1]) for guard, node in solved if isinstance(guard, Var)]
        graph.origins[var] = self._uses[var]
        graph.absorbed.update(limits)
        self._determine(var, graph.add(functions.Extreme(always + guarded, not maximize)))

    def _relate(self, constraint: Constraint) -> None:
        graph, kind, args = self._graph, constraint.kind, constraint.args
        graph.integers.source = constraint
        if constraint in self._rows:
            relations = [graph.numbers.relation(constraint, self._rows[constraint], graph.node)]
        elif kind in ("float_in", "float_dom"):
            ends = [bound(rank) for rank in (args[1:] if kind == "float_in" else args[1])]
            ranges = [Range(low, high) for low, high in zip(ends[::2], ends[1::2], strict=True) if low <= high]
            relations = [Relation([(ONE, graph.node(args[0]))], ranges, constraint.control, constraint.half)]
        elif kind in ("float_ceil", "float_floor", "float_round"):
            relations = self._rounding(kind, graph.node(args[0]), args[1])
        else:
            return
        graph.absorbed.add(constraint)
        graph.relations += [(constraint, each) for each in relations]

    def _rounding(self, kind: str, node: Node, result: Term) -> list[Relation]:
        integers = self._graph.integers
        terms = [(ONE, node), (-ONE, self._graph.integer(result))]
        if kind != "float_round":
            return [Relation(terms, [Range(-1, 0, True) if kind == "float_ceil" else Range(0, 1, False, True)])]
        if node.low > -0.25 or node.high < 0.25:
            return [Relation(terms, [Range(-0.5, 0.5, node.low <= -0.25, node.low > -0.25)])]
        # Halves go away from 0.
        relations = [Relation(terms, [Range(-0.5, 0.5)])]
        for pair, side in ((0, result), Range(-inf, 0.5, False, True)), ((result, 0), Range(-0.5, inf, True)):
            guard = integers.new_in(BOOLEAN, True)
            integers.define(guard, "int_le", *pair, control=guard)
            relations.append(Relation(terms, [side], guard, True))
        return relations
