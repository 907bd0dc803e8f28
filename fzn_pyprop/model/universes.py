"""Finds the possible elements of each `var set of int` from the constraints that must hold.

A set constraint says the same about every integer, so it is a few clauses over "the integer is in this set". A clause
with one negative literal bounds that set by a union. Where no such chain bounds a set, a search over the clauses
decides whether it can hold an integer that no bounded set can.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from fzn_pyprop.model.intset import INT_MAX, IntSet
from fzn_pyprop.model.problem import Constraint, Model, SetTerm, SetVar, Term, Var

ALL_INTEGERS = IntSet.span(-INT_MAX, INT_MAX)
_MOST_STEPS = 2_000_000
"""Of the search, whose problem is NP-complete. A set that is still open then counts as unbounded."""


class _Clause(NamedTuple):
    """An integer that is in all of `negative` is in one of `positive`."""

    negative: tuple[SetTerm, ...]
    positive: tuple[SetTerm, ...]


def infer_universes(model: Model, open_sets: Sequence[SetVar], most: int) -> dict[SetVar, IntSet]:
    """For each open set, a superset of its value in any solution. One of over `most` elements is of no use."""
    inference = _Inference(model, open_sets, most)
    inference.narrow()
    if inference.bound_by_search():
        inference.narrow()
    return inference.universes


def _clauses(constraint: Constraint, model: Model) -> list[_Clause]:
    def domain(term: Term) -> IntSet:
        found = model.domains[term.index] if isinstance(term, Var) else IntSet.span(term, term)
        return ALL_INTEGERS if found is None else found

    kind: str = constraint.kind
    if 0 in domain(constraint.control):
        if kind != "set_ne" or constraint.half or 1 in domain(constraint.control):
            return []
        kind = "set_eq"
    pairs: list[tuple[tuple[SetTerm, ...], tuple[SetTerm, ...]]] = []
    match kind, constraint.args:
        case ("set_subset", (a, b)) | ("set_superset", (b, a)):
            pairs = [((a,), (b,))]
        case "set_eq", (a, b):
            pairs = [((a,), (b,)), ((b,), (a,))]
        case "set_union", (a, b, c):
            pairs = [((c,), (a, b)), ((a,), (c,)), ((b,), (c,))]
        case "set_intersect", (a, b, c):
            pairs = [((c,), (a,)), ((c,), (b,)), ((a, b), (c,))]
        case "set_diff", (a, b, c):
            pairs = [((c,), (a,)), ((a,), (b, c)), ((b, c), ())]
        case "set_symdiff", (a, b, c):
            pairs = [((c,), (a, b)), ((a,), (b, c)), ((b,), (a, c)), ((a, b, c), ())]
        case "array_set_element" | "array_var_set_element", (index, array, entry):
            options = tuple(array[place - 1] for place in domain(index) & IntSet.span(1, len(array)))
            pairs = [((entry,), options), (options, (entry,))]
        case "set_card", (a, size) if not domain(size) or domain(size).max <= 0:
            pairs = [((a,), ())]
    return [_Clause(tuple(dict.fromkeys(negative)), tuple(dict.fromkeys(positive))) for negative, positive in pairs]


class _Inference:
    def __init__(self, model: Model, open_sets: Sequence[SetVar], most: int) -> None:
        self.universes = dict.fromkeys(open_sets, ALL_INTEGERS)
        self._most = most
        self._steps = 0
        self._declared: dict[SetVar, IntSet] = {}
        self._clauses: list[_Clause] = []
        self._as_negative: dict[SetTerm, list[_Clause]] = {}
        self._as_positive: dict[SetTerm, list[int]] = {}
        for constraint in model.constraints:
            for clause in _clauses(constraint, model) if "set" in constraint.kind else ():
                if any(term in self.universes for term in clause.negative):
                    self._add(clause)

    def _add(self, clause: _Clause) -> None:
        for term in clause.negative:
            self._as_negative.setdefault(term, []).append(clause)
        for term in clause.positive:
            self._as_positive.setdefault(term, []).append(len(self._clauses))
        self._clauses.append(clause)

    def _universe(self, term: SetTerm) -> IntSet:
        if isinstance(term, IntSet):
            return term
        if term in self.universes:
            return self.universes[term]
        if term not in self._declared:
            self._declared[term] = IntSet.of(term.members)
        return self._declared[term]

    def _union(self, terms: Sequence[SetTerm]) -> IntSet:
        return IntSet.of_ranges([span for term in terms for span in self._universe(term).ranges])

    def _is_wide(self, term: SetTerm) -> bool:
        return self._universe(term).size > self._most

    def narrow(self) -> None:
        """To the greatest fixpoint of the clauses that have one variable among their negative literals."""
        queue = deque(range(len(self._clauses)))
        queued = set(queue)
        while queue:
            number = queue.popleft()
            queued.remove(number)
            clause = self._clauses[number]
            variable, *others = [term for term in clause.negative if isinstance(term, SetVar)]
            if others:
                continue
            outside = [term.complement() for term in clause.negative if isinstance(term, IntSet)]
            narrowed = self.universes[variable] & self._union([*clause.positive, *outside])
            if narrowed != self.universes[variable]:
                self.universes[variable] = narrowed
                woken = [other for other in self._as_positive.get(variable, ()) if other not in queued]
                queue += woken
                queued.update(woken)

    def bound_by_search(self) -> bool:
        """Whether any set was bounded. Stops at the first that cannot be, since the model is then refused."""
        wide = [variable for variable in self.universes if self._is_wide(variable)]
        if not wide:
            return False
        terms = {term for clause in self._clauses for term in (*clause.negative, *clause.positive)}
        narrow_terms = {term for term in terms if not self._is_wide(term)}
        known = self._union(list(narrow_terms))
        for variable in wide:
            if self._may_hold_another_integer(variable, narrow_terms):
                return variable is not wide[0]
            self.universes[variable] &= known
        return True

    def _may_hold_another_integer(self, variable: SetVar, excluded: set[SetTerm]) -> bool:
        """Whether the clauses let an integer be in `variable` but in none of `excluded`.

        It starts in no other set, and is put in one more whenever a clause demands it.
        """
        holders: dict[SetTerm, None] = {}
        choices: list[Iterator[SetTerm]] = [iter([variable])]
        while choices and self._steps < _MOST_STEPS:
            if len(holders) == len(choices):
                holders.popitem()
            term = next(choices[-1], None)
            if term is None:
                choices.pop()
                continue
            holders[term] = None
            broken = self._broken_clause(holders)
            if broken is None:
                return True
            choices.append(iter([option for option in broken.positive if option not in excluded]))
        return bool(choices)

    def _broken_clause(self, holders: dict[SetTerm, None]) -> _Clause | None:
        for holder in reversed(holders):
            for clause in self._as_negative.get(holder, ()):
                self._steps += len(clause.negative) + len(clause.positive)
                if all(term in holders for term in clause.negative) and holders.keys().isdisjoint(clause.positive):
                    return clause
        return None
