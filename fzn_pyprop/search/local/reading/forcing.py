"""Variables that take the least, or the greatest, value that their constraints allow.

A makespan is one: the cost presses it down, and only rows hold it up. So is, as a guess, the result of an if-then-else,
which some equation fixes in each case.
"""

from collections import defaultdict
from functools import partial

from fzn_pyprop.model.checker import occurrences
from fzn_pyprop.model.definitions import possible_results
from fzn_pyprop.model.problem import Constraint, Var
from fzn_pyprop.search.local.network.graph import AT_MOST_ZERO, QUOTIENT
from fzn_pyprop.search.local.reading.expressions import Expressions
from fzn_pyprop.search.local.reading.functions import FUNCTIONS
from fzn_pyprop.search.local.reading.orientation import Definition, Orientation
from fzn_pyprop.search.local.reading.outline import Item, Outline
from fzn_pyprop.search.local.reading.rows import Literal, Row, Weights, least_sum, without
from fzn_pyprop.search.local.reading.violations import peak

Condition = tuple[Weights, int]
"""The sum exceeds the number."""
Cases = list[list[Condition]]
"""In one of them, all conditions hold."""
Bound = tuple[Cases, Weights, int]
"""In those cases, the sum is at most the number."""

_DOWN, _UP, _BOTH = 1, 2, 3
_FLIPPED = (0, _UP, _DOWN, _BOTH)
_ALWAYS: Cases = [[]]
_MONOTONE = ("int_max", "int_min", "array_int_maximum", "array_int_minimum")
_LONGEST_ROW = 200
"""Of those that are read once for each of their variables."""
_DEEPEST, _MOST_CASES, _LONGEST_CONDITION = 4, 8, 8


def _forced(var: Var, is_least: bool, end: int, bounds: list[Bound], loads: list[Constraint], e: Expressions) -> int:
    default = e.graph.constant(end)
    nodes = [default, *[peak(e, *each.args[:3]) for each in loads]]
    for cases, weights, bound in bounds:
        size, sign = abs(weights[var]), 1 if is_least else -1
        terms, constant = e.terms(without(weights, var), sign), size - 1 - bound if is_least else bound
        node = e.sum(terms, constant) if size == 1 else e.graph.linear(QUOTIENT, terms, constant, size)
        if [] not in cases:
            tests = [
                [e.graph.linear(AT_MOST_ZERO, e.terms(each, -1), most + 1) for each, most in case] for case in cases
            ]
            node = e.choice(e.extremum([e.extremum(case, False) for case in tests], True), node, default)
        nodes.append(node)
    return e.extremum(nodes, is_least)


class Forcing:
    def __init__(self, outline: Outline, orientation: Orientation, may_guess: bool) -> None:
        """Of the inputs of that orientation."""
        self.found: list[Definition] = []
        self._outline, self._definitions = outline, orientation.definitions
        self._pressure: dict[Var, int] = defaultdict(int)
        """Which way the cost or a constraint would have a variable go."""
        self._hidden: dict[Var, int] = defaultdict(int)
        """The part of that which does not come straight from an inequality."""
        self._loads: dict[Var, list[Constraint]] = defaultdict(list)
        self._cases: dict[tuple[Literal, int], Cases | None] = {}
        self._find_pressure()
        self._directions = {var: way for var in orientation.inputs if (way := self._direction(var))}
        in_globals = {var for each in outline.others if each.kind not in FUNCTIONS for var in outline.arguments[each]}
        for var in orientation.inputs:
            if not (var in self._directions and self._by_pressure(var)) and may_guess and var not in in_globals:
                self._by_cases(var)

    def _press(self, var: Var, pressure: int) -> None:
        self._pressure[var] |= pressure
        self._hidden[var] |= pressure

    def _find_pressure(self) -> None:
        outline, pressure = self._outline, self._pressure
        if isinstance(objective := outline.model.objective, Var):
            self._press(objective, _UP if outline.model.maximize else _DOWN)
        used = {source for each in self._definitions.values() for source in each.sources}
        for row in outline.rows:
            if row not in used:
                self._press_control(row)
                self._through_row(row, _UP if row.half or row.control == 1 else _BOTH)
        for constraint in outline.others:
            if constraint not in used:
                self._press_control(constraint)
                variables = outline.arguments[constraint]
                if constraint.kind == "fzn_cumulative" and constraint.control == 1:
                    variables = occurrences(constraint.args[:3])
                    for capacity in occurrences(constraint.args[3]):
                        self._loads[capacity].append(constraint)
                        pressure[capacity] |= _UP
                for var in variables:
                    self._press(var, _BOTH)
        seen: set[Item] = set()
        for target, definition in reversed(self._definitions.items()):
            if target is not objective and len(definition.sources) == 1 and definition.sources[0].control == 1:
                self._press(target, self._of_domain(target, definition.sources[0]))
            for source in definition.sources:
                if source.control is target and isinstance(source, Row):
                    self._through_row(source, pressure[target] & (_UP if source.half else _BOTH))
                elif isinstance(source, Row) and source.control != 1:
                    self._press_control(source)
                elif isinstance(source, Row):
                    for var, weight in without(source.weights, target).items():
                        is_alike = (weight > 0) != (source.weights[target] > 0)
                        self._press(var, pressure[target] if is_alike else _FLIPPED[pressure[target]])
                elif source not in seen:
                    seen.add(source)
                    self._through_function(source, target)

    def _of_domain(self, target: Var, source: Item) -> int:
        """The pressure on a computed variable to stay inside."""
        domains = self._outline.domains
        if isinstance(source, Row):
            own, rest = source.weights[target], without(source.weights, target)
            sums = least_sum(rest, domains), -least_sum({var: -weight for var, weight in rest.items()}, domains)
            ends = [own * (source.bound - each) for each in sums] if abs(own) == 1 else []
        elif source.kind in _MONOTONE or source.kind == "int_times":
            image = possible_results(source, target, self._outline.domain_of)
            ends = [image.min, image.max] if image else []
        else:
            return 0
        if not ends or len(domains[target].ranges) > 1:
            return _BOTH
        return _UP * (min(ends) < domains[target].min) + _DOWN * (max(ends) > domains[target].max)

    def _press_control(self, item: Item) -> None:
        if isinstance(item.control, Var):
            self._press(item.control, _DOWN if item.half else _BOTH)

    def _through_row(self, row: Row, on_truth: int) -> None:
        if row.relation == "<=":
            pressure, flipped = self._pressure, _FLIPPED[on_truth]
            for var, weight in row.weights.items():
                pressure[var] |= flipped if weight > 0 else on_truth
        elif on_truth:
            for var in row.weights:
                self._press(var, _BOTH)

    def _through_function(self, constraint: Constraint, target: Var) -> None:
        variables, kind = self._outline.arguments[constraint], constraint.kind
        is_product = kind == "int_times" and all(self._outline.domains[var].min >= 0 for var in variables)
        is_monotone = constraint.control == 1 and (kind in _MONOTONE or is_product)
        pressure = self._pressure[target] if is_monotone else _BOTH
        for var in variables:
            if var is not target:
                self._press(var, pressure)

    def _direction(self, var: Var) -> int:
        hidden, outline = self._hidden[var], self._outline
        if len(outline.domains[var].ranges) > 1:
            return 0
        if not hidden and var not in outline.searched and self._pressure[var]:
            return _UP if self._pressure[var] == _UP and var not in self._loads else _DOWN
        return 0 if hidden == _BOTH or (hidden == _UP and var in self._loads) else hidden

    def _opposes(self, var: Var, weight: int) -> bool:
        return self._directions.get(var) == (_DOWN if weight < 0 else _UP)

    def _by_pressure(self, var: Var) -> bool:
        """Unless a row holds back two such variables, which then compete."""
        bounds: list[Bound] = []
        settled: list[Item] = []
        for row in self._outline.rows_of[var]:
            if len(row.weights) > _LONGEST_ROW and row.control != 1:
                return False
            for guard, weights, bound in row.inequalities() if row.relation == "<=" else ():
                if not self._opposes(var, weights[var]):
                    continue
                cases = self._cases_of(guard, row, 0, _LONGEST_CONDITION)
                if cases is None or (cases and sum(map(self._opposes, weights, weights.values())) > 1):
                    return False
                bounds += [(cases, weights, bound)] * bool(cases)
                settled += [row] * (guard is None)
        self._add(var, self._directions[var] == _DOWN, bounds, settled, False)
        return True

    def _by_cases(self, var: Var) -> None:
        bounds: list[Bound] = []
        equations = 0
        for row in self._outline.rows_of[var]:
            if not isinstance(row.control, Var) or len(row.weights) > _LONGEST_ROW:
                continue
            # Of two inputs in an equation, the later is the result.
            is_result = row.relation == "<=" or all(
                each.index <= var.index or each in self._definitions for each in row.weights
            )
            if abs(row.weights[var]) == 1 and is_result:
                for guard, weights, bound in row.inequalities():
                    if weights[var] < 0 and (cases := self._cases_of(guard, row, 0, 1 if row.relation == "<=" else 3)):
                        bounds.append((cases, weights, bound))
                        equations += row.relation != "<="
        if equations and len(bounds) > 1:
            self._add(var, True, bounds, [], True)

    def _add(self, var: Var, is_least: bool, bounds: list[Bound], settled: list[Item], is_guess: bool) -> None:
        domain, loads = self._outline.domains[var], self._loads.get(var, [])
        needs = [need for _, weights, _ in bounds for need in weights if need is not var]
        needs += [need for cases, _, _ in bounds for case in cases for weights, _ in case for need in weights]
        needs += [need for each in loads for need in occurrences(each.args[:3])]
        sizes = [size for each in loads for size in (*each.args[1], *each.args[2])]
        if all((size if isinstance(size, int) else self._outline.domains[size].min) >= 0 for size in sizes):
            settled += loads
        build = partial(_forced, var, is_least, domain.min if is_least else domain.max, bounds, loads)
        self.found.append(Definition(var, list(dict.fromkeys(needs)), build, settled, True, False, is_guess))

    def _cases_of(self, guard: Literal | None, row: Row, depth: int, longest: int) -> Cases | None:
        """When the row's body is needed under that guard. None if that cannot be said briefly."""
        if guard is None:
            return _ALWAYS
        definition = self._definitions.get(guard[0])
        if definition is None or row not in definition.sources:
            return [[({guard[0]: 1}, 0) if guard[1] else ({guard[0]: -1}, -1)]]
        if (guard, longest) not in self._cases:
            self._cases[guard, longest] = self._demands(*guard, depth + 1, longest) if depth < _DEEPEST else None
        return self._cases[guard, longest]

    def _demands(self, var: Var, truth: bool, depth: int, longest: int) -> Cases | None:
        """When the constraints that read a computed Boolean need it to have that truth."""
        if not self._pressure[var] & (_UP if truth else _DOWN):
            return []
        rows = self._outline.rows_of[var]
        is_large = len(rows) > _LONGEST_ROW or any(len(row.weights) > _LONGEST_ROW for row in rows)
        if self._hidden[var] & (_UP if truth else _DOWN) or is_large:
            return None
        found: Cases = []
        for row in rows:
            for guard, weights, bound in row.inequalities() if row.relation == "<=" else ():
                if (weights[var] < 0) == truth:
                    rest, most = without(weights, var), bound - (0 if truth else weights[var])
                    is_sure = least_sum(rest, self._outline.domains) > most
                    outer = self._cases_of(guard, row, depth, longest)
                    if outer is None or (outer and not is_sure and len(rest) > longest):
                        return None
                    found += [case if is_sure else [*case, (rest, most)] for case in outer]
        return found if len(found) <= _MOST_CASES else None
