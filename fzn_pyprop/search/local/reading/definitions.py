"""The ways in which single constraints can compute variables."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from functools import partial
from itertools import combinations
from math import prod
from typing import Any

from fzn_pyprop.model.checker import occurrences
from fzn_pyprop.model.objective import cost_terms
from fzn_pyprop.model.problem import Constraint, Term, Var
from fzn_pyprop.search.local.network.graph import QUOTIENT
from fzn_pyprop.search.local.reading.expressions import Expressions
from fzn_pyprop.search.local.reading.functions import FUNCTIONS, Array, element_parts, result_of
from fzn_pyprop.search.local.reading.orientation import Definition
from fzn_pyprop.search.local.reading.outline import Item, Outline
from fzn_pyprop.search.local.reading.rows import Row, without
from fzn_pyprop.search.local.reading.violations import index_of, loads, truth_of_body

Ints = tuple[int, ...]

_LARGEST_LOOK_UP = 200_000
_MOST_COMPARED_COLUMNS = 5
_MOST_SOLVED_FOR = 4


def _truth(items: list[Item], e: Expressions) -> int:
    if len(items) > 1:
        return e.extremum([truth_of_body(e, item) for item in items], False)
    return truth_of_body(e, items[0])


def _solved(var: Var, row: Row, e: Expressions) -> int:
    own = row.weights[var]
    sign = 1 if own > 0 else -1
    terms = e.terms(without(row.weights, var), -sign)
    return (
        e.sum(terms, sign * row.bound) if own == sign else e.graph.linear(QUOTIENT, terms, sign * row.bound, abs(own))
    )


def _either(control: Var, values: list[int], e: Expressions) -> int:
    node = e.sum([(values[1] - values[0], e.nodes[control])], values[0])
    e.images.setdefault(node, set(values))
    return node


def _result(constraint: Constraint, e: Expressions) -> int:
    return result_of(e, constraint)[0]


def _load(bins: Array, weights: Ints | None, numbers: Ints | range, at: int, e: Expressions) -> int:
    key = "loads", id(bins), id(weights), id(numbers)
    if key not in e.cache:
        e.cache[key] = loads(e, bins, weights, numbers)
    return e.cache[key][at]


def _index(array: Array, first: int, value: int, e: Expressions) -> int:
    if ("places", id(array)) not in e.cache:
        e.cache["places", id(array)] = e.places(e.nodes_of(array))
    return index_of(e, e.cache["places", id(array)], value, first)


def _index_of_result(array: Array, first: int, result: Term, e: Expressions) -> int:
    """The first entry counts only if no other has the result, so arrays that differ in it share their buckets."""
    assert isinstance(result, int)
    if result in array[1:]:
        return _index(array, first, result, e)
    key = "variable places", tuple([(at, term) for at, term in enumerate(array) if isinstance(term, Var)])
    if key not in e.cache:
        absent = e.graph.constant(e.bounds(e.nodes_of(array))[0] - 1)
        e.cache[key] = e.places([e.nodes[term] if isinstance(term, Var) else absent for term in array])
    return index_of(e, e.cache[key], result, first)


def _looked_up(keys: Sequence[Term], table: tuple[list[int], int, Ints], e: Expressions) -> int:
    strides, constant, entries = table
    return e.element(list(zip(strides, e.nodes_of(keys), strict=True)), constant, entries)


def _dense(keys: list[Ints], results: Ints) -> tuple[list[int], int, Ints] | None:
    """If the columns of keys tell the rows apart: the weight of each, a constant, and the results by that sum."""
    widths = [max(column) - min(column) + 1 for column in keys]
    if prod(widths) > min(_LARGEST_LOOK_UP, 100 * len(results)) or len(set(zip(*keys, strict=True))) < len(results):
        return None
    strides = [prod(widths[at + 1 :]) for at in range(len(keys))]
    constant = -sum([stride * min(column) for stride, column in zip(strides, keys, strict=True)])
    entries = [results[0]] * prod(widths)
    for result, *key in zip(results, *keys, strict=True):
        entries[sum(map(int.__mul__, strides, key)) + constant] = result
    return strides, constant, tuple(entries)


class Definitions:
    def __init__(self, outline: Outline, may_guess: bool) -> None:
        self.found: list[Definition] = []
        self.work = 0
        self._outline = outline
        self._gates: dict[Hashable, Hashable] = {}
        self._tables: dict[Hashable, Any] = {}
        for row in outline.rows:
            if row.relation == "=" and row.control == 1:
                self._of_equation(row)
        for constraint in outline.others:
            if constraint.control == 1:
                self._of_global(constraint)
        self._of_controls(may_guess)
        self._of_indices(may_guess)

    def gate(self, array: Array) -> Hashable:
        """It is known once all the array is."""
        if id(array) not in self._gates:
            if array not in self._gates:
                self._gates[array] = len(self._gates)
                self.found.append(Definition(self._gates[array], occurrences(array)))
            self._gates[id(array)] = self._gates[array]
            self._tables["alive", id(array)] = array
        return self._gates[id(array)]

    def _of_equation(self, row: Row) -> None:
        """Only for its widest terms. If one of many like terms were computed, it would absorb every move."""
        outline, weights = self._outline, row.weights
        if len(weights) <= 2:
            targets = [var for var, weight in weights.items() if abs(weight) == min(map(abs, weights.values()))]
        elif outline.model.objective in weights:
            targets = [var for var in weights if var is outline.model.objective]
        else:
            spans = {var: abs(weight) * outline.width(var) for var, weight in weights.items()}
            ranked = sorted(spans, key=spans.__getitem__, reverse=True)
            is_single = spans[ranked[0]] > spans[ranked[1]]
            wide = [var for var in ranked if outline.width(var) > 1 and abs(weights[var]) == 1]
            targets = [var for var in wide if var not in outline.searched or (is_single and var is ranked[0])]
            if len(targets) > _MOST_SOLVED_FOR:
                positive = [var for var in weights if weights[var] > 0]
                odd = positive if len(positive) == 1 else [var for var in weights if weights[var] < 0]
                targets = odd if len(odd) == 1 and odd[0] in wide else targets[:is_single]
        for var in targets:
            needs, is_natural = list(without(weights, var)), len(targets) == 1 and len(weights) > 2
            build, settles = partial(_solved, var, row), abs(weights[var]) == 1
            self.found.append(Definition(var, needs, build, (row,), settles, is_natural))
            self.found[-1].is_alias = len(weights) == len(targets) == 2

    def _of_global(self, constraint: Constraint) -> None:
        kind, args = constraint.kind, constraint.args
        if kind in FUNCTIONS:
            position = FUNCTIONS[kind][0]
            others = [arg for at, arg in enumerate(args) if at != position]
            needs = [
                self.gate(arg) if isinstance(arg, tuple) else arg for arg in others if isinstance(arg, tuple | Var)
            ]
            self._add(args[position], needs, partial(_result, constraint), constraint, True)
        elif kind == "pyprop_bin_packing_load":
            self._of_loads(constraint, args[0], args[1], args[2], range(args[3], args[3] + len(args[0])))
        elif kind in ("fzn_global_cardinality", "fzn_global_cardinality_closed"):
            self._of_loads(constraint, args[2], args[0], None, args[1])
        elif kind == "pyprop_inverse" and len(args[0]) == len(args[2]):
            for array, first, targets, first_value in (args, args[2:] + args[:2]):
                for value, target in enumerate(targets, first_value):
                    self._add(target, [self.gate(array)], partial(_index, array, first, value), constraint)
        elif kind.startswith("pyprop_table") and 0 < len(args[1]) <= _LARGEST_LOOK_UP:
            self._of_table(constraint, *args)

    def _add(self, target: Term, needs: list[Any], build: Any, source: Constraint, is_natural: bool = False) -> None:
        if isinstance(target, Var):
            self.found.append(Definition(target, needs, build, (source,), False, is_natural))

    def _of_loads(
        self, source: Constraint, totals: Array, bins: Array, weights: Ints | None, numbers: Ints | range
    ) -> None:
        for at, total in enumerate(totals):
            self._add(total, [self.gate(bins)], partial(_load, bins, weights, numbers, at), source, True)

    def _of_table(self, constraint: Constraint, xs: Array, cells: Ints) -> None:
        """The fewest leading columns that determine the rest."""
        key = id(cells), len(xs)
        if key not in self._tables:
            columns, tables = [cells[at :: len(xs)] for at in range(len(xs))], []
            length = next((at for at in range(1, len(xs)) if _dense(columns[:at], columns[at])), len(xs))
            for column in columns[length:]:
                tables.append(_dense(columns[:length], column))
            self._tables[key] = length, tables
            self.work += 10 * len(cells) * len(xs)
        length, tables = self._tables[key]
        for target, table in zip(xs[length:], tables, strict=True):
            self._add(target, occurrences(xs[:length]), partial(_looked_up, xs[:length], table), constraint)

    def _of_controls(self, may_guess: bool) -> None:
        """A Boolean that only enables constraints, such as clauses that negate it, is true whenever they hold."""
        outline = self._outline
        enabled: dict[Var, list[Item]] = defaultdict(list)
        items: list[Item] = [*outline.rows, *outline.others]
        for item in items:
            if isinstance(var := item.control, Var):
                if item.half:
                    enabled[var].append(item)
                elif not (isinstance(item, Row) and self._of_two_values(item, var)):
                    build = partial(_truth, [item])
                    self.found.append(Definition(var, outline.variables_of(item), build, (item,), True, True))
        defined = {each.target for each in self.found if each.is_natural}
        able = [var for var in outline.model.variables if var in enabled or (var.introduced and var.is_bool)]
        able = [var for var in able if var in outline.booleans and var not in defined and var not in outline.in_others]
        if not able:
            return
        costs, is_able = cost_terms(outline.model)[0], set(able)
        for var in able:
            clauses = self._clauses_enabled_by(var, costs.get(var, 0), is_able)
            is_guess = any(row.relation != "<=" for row in outline.rows_of[var])
            if clauses is None or (is_guess and not may_guess):
                continue
            for row in clauses:
                row.weights, row.bound, row.control, row.half = without(row.weights, var), row.bound - 1, var, True
                outline.rows_of[var].remove(row)
            if items := enabled[var] + clauses:
                needs = [need for item in items for need in outline.variables_of(item)]
                self.found.append(Definition(var, needs, partial(_truth, items), items, True, True, is_guess))

    def _of_two_values(self, row: Row, control: Var) -> bool:
        """A test that tells a later variable's two values apart is the only sign that it follows the Boolean."""
        var = next(iter(row.weights), control)
        if len(row.weights) > 1 or var.index <= control.index or (domain := self._outline.domains[var]).size != 2:
            return False
        truths = [row.holds_at(row.weights[var] * value) for value in domain]
        if truths[0] != truths[1]:
            values = list(domain)[:: 1 if truths[1] else -1]
            self.found.append(Definition(var, [control], partial(_either, control, values), (row,), True, True))
        return truths[0] != truths[1]

    def _clauses_enabled_by(self, var: Var, cost: int, able: set[Var]) -> list[Row] | None:
        """None if something else needs it false."""
        clauses = []
        for row in self._outline.rows_of[var]:
            if row.relation != "<=":
                if cost >= 0 and (len(row.weights) > 2 or any(map(self._is_counted, row.weights))):
                    return None
            elif row.weights[var] > 0 or (row.control != 1 and not row.half):
                if row.control != 1 or row.literals_needed(self._outline.booleans) != 1:
                    return None
                if any(weight > 0 and other in able and other is not var for other, weight in row.weights.items()):
                    return None
                clauses.append(row)
        return clauses if cost <= 0 else None

    def _is_counted(self, var: Var) -> bool:
        rows = self._outline.rows_of[var]
        return var in self._outline.in_others or any(row.relation != "<=" and len(row.weights) > 2 for row in rows)

    def _of_indices(self, may_guess: bool) -> None:
        """Look-ups that are run backwards, from their results."""
        in_constants: dict[tuple[Var, int, int], list[Constraint]] = defaultdict(list)
        in_variables: dict[Hashable, list[Constraint]] = defaultdict(list)
        for constraint in self._outline.others:
            if (parts := element_parts(constraint)) and isinstance(index := parts[0], Var) and parts[2]:
                _, first, array, result = parts
                if len(self._outline.arguments[constraint]) == 2 and isinstance(result, Var):
                    if index not in self._outline.searched and len(array) <= _LARGEST_LOOK_UP:
                        in_constants[index, first, len(array)].append(constraint)
                elif isinstance(result, int) and len(self._outline.arguments[constraint]) > 1:
                    in_variables[tuple(occurrences(array))].append(constraint)
        for (index, first, length), constraints in in_constants.items():
            self._of_constant_arrays(index, range(first, first + length), constraints[:_MOST_COMPARED_COLUMNS])
        for constraints in in_variables.values():
            if len(constraints) > 1:
                self._of_searches(constraints, may_guess)

    def _of_constant_arrays(self, index: Var, places: range, constraints: list[Constraint]) -> None:
        outline = self._outline
        known_elsewhere = self._tables.setdefault("uses", Counter())
        if not known_elsewhere:
            known_elsewhere.update([each.target for each in self.found])
        able = [each for each in constraints if known_elsewhere[each.args[-1]] > 1 or each.args[-1] in outline.searched]
        for count in (1, 2):
            before = len(self.found)
            for chosen in combinations(able, count):
                keys, arrays = [each.args[-1] for each in chosen], [each.args[-2] for each in chosen]
                key = places, outline.domains[index], *arrays
                if key not in self._tables:
                    allowed = tuple([place for place in places if place in outline.domains[index]])
                    columns = [tuple([array[place - places[0]] for place in allowed]) for array in arrays]
                    is_constant = allowed and not occurrences(tuple(arrays))
                    self._tables[key] = _dense(columns, allowed) if is_constant else None
                    self.work += 40 * len(places)
                if self._tables[key]:
                    self._add(index, keys, partial(_looked_up, keys, self._tables[key]), chosen[0])
            if len(self.found) > before:
                return

    def _of_searches(self, constraints: list[Constraint], may_guess: bool) -> None:
        """Each asks where some constant is among the same variables. One for each variable makes an inverse."""
        parts = [each for each in map(element_parts, constraints) if each]
        _, first, array, _ = parts[0]
        indices = {result: index for index, _, _, result in parts if isinstance(result, int)}
        if not may_guess or len(indices) < len(parts):
            return
        for constraint, (index, own_first, own_array, result) in zip(constraints, parts, strict=True):
            build = partial(_index_of_result, own_array, own_first, result)
            self.found.append(Definition(index, [self.gate(own_array)], build, (constraint,), is_guess=True))
        if len(indices) == len(occurrences(array)) and all(each[1:3] == (first, array) for each in parts):
            low = min(indices)
            if max(indices) - low < 2 * len(array):
                sources = tuple([indices.get(value, first - 1) for value in range(low, max(indices) + 1)])
                for place, target in enumerate(array, first):
                    self._add(target, [self.gate(sources)], partial(_index, sources, low, place), constraints[0])
