"""Set constraints, as clauses and counts over the Booleans that say which elements are members."""

from collections.abc import Callable, Iterable
from typing import Any

import cython

from fzn_pyprop.kernel.atoms import FALSE, TRUE, Atom, Reason, View, as_view, value_in
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.kernel.propagator import DONE, FAILED, LINEAR, QUEUE, RUN, Propagator
from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.problem import Constraint, SetTerm, SetVar, Term
from fzn_pyprop.native import Keyed, Ptr, Vec, i32, i64, sort_keyed
from fzn_pyprop.propagators.boolean.clauses import add_clause, binary_clause, ternary_clause
from fzn_pyprop.propagators.linear.post import post_linear, weighted_sum
from fzn_pyprop.propagators.posting.context import Context

_MOST_RANKED_ELEMENTS = 10
_RELATIONS = ("set_eq", "set_subset", "set_superset")
CLAUSES_PER_ELEMENT: dict[str, Callable[..., list[list[int]]]] = {
    "set_eq": lambda a, b: [[a ^ 1, b], [a, b ^ 1]],
    "set_subset": lambda a, b: [[a ^ 1, b]],
    "set_superset": lambda a, b: [[a, b ^ 1]],
    "set_union": lambda a, b, r: [[a ^ 1, r], [b ^ 1, r], [a, b, r ^ 1]],
    "set_intersect": lambda a, b, r: [[a, r ^ 1], [b, r ^ 1], [a ^ 1, b ^ 1, r]],
    "set_diff": lambda a, b, r: [[a, r ^ 1], [b ^ 1, r ^ 1], [a ^ 1, b, r]],
    "set_symdiff": lambda a, b, r: [[a, b, r ^ 1], [a ^ 1, b ^ 1, r ^ 1], [a ^ 1, b, r], [a, b ^ 1, r]],
}
_PATTERNS = {kind: make(*(0, 2, 4)[: 2 if kind in _RELATIONS else 3]) for kind, make in CLAUSES_PER_ELEMENT.items()}
"""The same clauses, with twice an argument's place for its member."""


@cython.final
@cython.cclass
class _Members:
    """What a set variable's constraints all read."""

    elements: list[int]
    literals: Vec[i32]


@cython.ccall
def _members_of(context: Context, term: Any) -> _Members:
    known: dict[Any, Any] = context.cache.set_members
    members: _Members
    if term in known:
        members = known[term]
        return members
    members = known[term] = _Members.__new__(_Members)
    members.elements = list(term.members)
    if members.elements == context.cache.latest_universe:
        members.elements = context.cache.latest_universe  # Sharing it makes later comparisons immediate.
    context.cache.latest_universe = members.elements
    members.literals.reserve(len(members.elements))
    for member in term.members.values():
        members.literals.push(context.literal(member))
    return members


@cython.final
@cython.cclass
class Cardinality(Propagator):
    """`size` of the literals are true. Lighter than two sums, since all the literals share two triggers.

    Side 0 counts those that are true, and side 1 those that are false. The payload of a bound is its side. That of a
    literal is its side plus twice the place after a note, which counts the literals that filled the side and follow it.
    """

    literals: Vec[i32]
    size: View
    true_count: i64
    false_count: i64

    def __init__(self, members: _Members, size: tuple[int, int]) -> None:
        self.literals.reserve(members.literals.size)
        for literal in members.literals.each():
            self.literals.push(literal)
        self.size = as_view(size)
        self.priority, self.idempotent = LINEAR, True

    @cython.inline
    def _told(self, side: i32) -> Ptr[i64]:
        if side:
            return cython.address(self.false_count)
        return cython.address(self.true_count)

    @cython.inline
    def _total(self, side: i32) -> View:
        if side:
            return View(self.literals.size - self.size.offset, self.size.var ^ 1)
        return self.size

    @cython.cfunc
    def attach(self, s: Store) -> None:
        on_true, on_false = self.movable_trigger(0), self.movable_trigger(1)
        self.scope.reserve(self.literals.size + 1)
        for literal in self.literals.each():
            if s.is_open(literal):
                self.scope.push(s.literals.atoms[literal].var >> 1)
                self.watch(s, literal, on_true)
                self.watch(s, literal ^ 1, on_false)
            else:
                self._told(s.is_false(literal))[0] += 1
        self.on_bounds(s, self.size, QUEUE)

    @cython.cfunc
    def notify(self, s: Store, payload: i32, old: i64, new: i64) -> i32:
        told, total = self._told(payload), self._total(payload)
        s.save(told)
        told[0] += 1
        if not s.set_lb(total, told[0], Reason(self.id, payload)):
            return FAILED
        return RUN if told[0] == s.ub(total) else DONE

    @cython.cfunc
    def propagate(self, s: Store) -> bool:
        for side in range(2):
            if not s.set_lb(self._total(side), self._told(side)[0], Reason(self.id, side)):
                return False
        if self.true_count + self.false_count < self.literals.size:
            for side in range(2):
                if self._told(side)[0] == s.ub(self._total(side)):
                    self._close(s, side)
                    break
        return True

    @cython.cfunc
    def _close(self, s: Store, side: i32) -> None:
        s.work += self.literals.size >> 1
        reason = Reason(self.id, 2 * (s.note(self._told(side)[0]) + 1) + side)
        for literal in self.literals.each():
            if s.is_true(literal ^ side):
                s.note(literal ^ side)
        for literal in self.literals.each():
            if s.is_open(literal):
                s.set_literal(literal ^ side ^ 1, reason)

    @cython.cfunc
    def explain(self, s: Store, payload: i32, atom: Atom, when: i32) -> None:
        side: i32 = payload & 1
        if payload >= 2:
            notes = s.notes.at((payload >> 1) - 1)
            s.need_ub(self._total(side), notes[0])
            for index in range(1, notes[0] + 1):
                s.need_literal(notes[index])
            return
        counted = Vec[Keyed]()
        for literal in self.literals.each():
            if s.was_true(literal ^ side, when):
                counted.push(Keyed(s.literals.positions[literal >> 1], literal ^ side))
        s.work += self.literals.size >> 1
        wanted = value_in(self._total(side), atom)
        if wanted < counted.size:
            sort_keyed(counted.data, counted.size)
        for place in range(wanted):
            s.need_literal(counted[place].item)


@cython.ccall
def _member(context: Context, term: Any, element: Any) -> i32:
    if type(term) is SetVar:
        return context.literal(term.members.get(element, 0))
    return TRUE if element in term else FALSE


def _telling_elements(terms: Iterable[SetTerm]) -> list[int]:
    """The first element of each run in which no set's membership changes, so that wide constants stay cheap."""
    starts: set[int] = set()
    for term in terms:
        if isinstance(term, SetVar):
            starts.update(term.members, [element + 1 for element in term.members])
        else:
            starts.update(edge for low, high in term.ranges for edge in (low, high + 1))
    return sorted(starts)


@cython.ccall
def _share_a_universe(context: Context, terms: Any) -> bool:
    elements = None
    for term in terms:
        if type(term) is not SetVar:
            return False
        own = _members_of(context, term).elements
        if not (elements is None or elements is own or elements == own):
            return False
        elements = own
    return True


@cython.ccall
def _elementwise(context: Context, kind: str, terms: Any, holds: i32, fails: i32) -> None:
    members = Vec[i32]()  # Set by set, the literal of each element.
    if _share_a_universe(context, terms):
        for term in terms:
            own = _members_of(context, term)
            members.reserve(len(terms) * own.literals.size)
            for literal in own.literals.each():
                members.push(literal)
    else:
        elements = _telling_elements(terms)
        for term in terms:
            for element in elements:
                members.push(_member(context, term, element))
    count: i32 = members.size // len(terms)
    pattern = Vec[i32]()
    for codes in _PATTERNS[kind]:
        for code in codes:
            pattern.push(code)
        pattern.push(-1)
    clause = Vec[i32]()
    clause.push(holds ^ 1)
    violations = [fails ^ 1]
    for place in range(count):
        for entry in pattern.each():
            if entry >= 0:
                clause.push(members[(entry >> 1) * count + place] ^ (entry & 1))
                continue
            add_clause(context, clause.data, clause.size)
            if fails != FALSE:
                violations.append(context.any_of([clause[index] for index in range(1, clause.size)]) ^ 1)
            clause.size = 1
    if fails != FALSE:
        context.clause(violations)


def post_elementwise(context: Context, constraint: Constraint, holds: i32, fails: i32) -> None:
    if constraint.kind == "set_ne":
        _elementwise(context, "set_eq", constraint.args, fails, holds)
    else:
        _elementwise(context, constraint.kind, constraint.args, holds, fails)


def post_in(context: Context, constraint: Constraint, holds: i32, fails: i32) -> None:
    x, term = constraint.args
    if isinstance(term, IntSet):
        context.restrict(x, term, holds)
        context.restrict(x, term.complement(), fails)
        if holds != TRUE and fails != FALSE and term.size <= 100:
            context.clause([holds ^ 1, *[context.equals(x, value) for value in term]])
        return
    if context.is_fixed(x):
        elements: Iterable[int] = (context.lb(x),)
    else:
        elements = term.members
        context.restrict(x, IntSet.of(elements), holds)
    for element in elements:
        elsewhere, member = context.equals(x, element) ^ 1, _member(context, term, element)
        ternary_clause(context, holds ^ 1, elsewhere, member)
        ternary_clause(context, fails ^ 1, elsewhere, member ^ 1)


def post_card(context: Context, constraint: Constraint, holds: i32, fails: i32) -> None:
    term, count = constraint.args
    if holds != TRUE or type(term) is not SetVar:
        counted = list(term.members.values()) if isinstance(term, SetVar) else [term.size]
        total = weighted_sum(context, [1] * len(counted) + [-1], [*counted, count])
        post_linear(context, total, "eq", 0, holds, fails)
        return
    members = _members_of(context, term)
    binary_clause(context, context.at_least(count, 0), FALSE)
    binary_clause(context, context.at_most(count, members.literals.size), FALSE)
    if context.store.failed:
        return
    context.add(Cardinality(members, context.view(count)))
    if context.is_fixed(count):
        context.cache.set_sizes[term] = context.lb(count)


def _as_number(context: Context, term: SetVar, size: int) -> Term:
    """The members as binary digits, the least element first. Its domain has only the numbers with `size` ones."""
    if term not in context.cache.sets_as_numbers:
        digits = list(term.members.values())[::-1]
        number = context.new_var(IntSet.of([value for value in range(1 << len(digits)) if value.bit_count() == size]))
        weights = [1 << place for place in range(len(digits))]
        post_linear(context, weighted_sum(context, [*weights, -1], [*digits, number]), "eq", 0)
        context.cache.sets_as_numbers[term] = number
    return context.cache.sets_as_numbers[term]


def _order_as_numbers(context: Context, constraint: Constraint) -> None:
    """Redundant, for small sets of one known size: along a chain, each then leaves room for those that follow."""
    a, b = constraint.args
    size = context.cache.set_sizes.get(a)
    if size is None or size != context.cache.set_sizes.get(b) or context.failed:
        return
    if a.members.keys() == b.members.keys() and len(a.members) <= _MOST_RANKED_ELEMENTS:
        numbers = [_as_number(context, term, size) for term in (b, a)]
        post_linear(context, weighted_sum(context, (1, -1), numbers), "le", -(constraint.kind == "set_lt"))


def post_order(context: Context, constraint: Constraint, holds: i32, fails: i32) -> None:
    """Sets compare as their sorted lists. Working down from the top, `ordered` compares what lies above."""
    if holds == TRUE:
        _order_as_numbers(context, constraint)
    ordered = TRUE if constraint.kind == "set_le" else FALSE
    a_goes_on = b_goes_on = FALSE
    for element in reversed(_telling_elements(constraint.args)):
        a, b = _member(context, constraint.args[0], element), _member(context, constraint.args[1], element)
        if a == FALSE and b == FALSE:
            continue
        here = context.new_literal()
        cases = ((a, b, ordered), (a ^ 1, b ^ 1, ordered), (a, b ^ 1, b_goes_on), (a ^ 1, b, a_goes_on ^ 1))
        for in_a, in_b, outcome in cases:
            context.clause([in_a ^ 1, in_b ^ 1, here ^ 1, outcome])
            context.clause([in_a ^ 1, in_b ^ 1, here, outcome ^ 1])
        ordered, a_goes_on, b_goes_on = here, context.any_of([a, a_goes_on]), context.any_of([b, b_goes_on])
    context.clause([holds ^ 1, ordered])
    context.clause([fails ^ 1, ordered ^ 1])


def post_element(context: Context, constraint: Constraint) -> None:
    index, terms, result = constraint.args
    context.restrict(index, IntSet.span(1, len(terms)))
    chosen = [context.equals(index, place + 1) for place in range(len(terms))]
    for literal, term in zip(chosen, terms, strict=True):
        _elementwise(context, "set_eq", (term, result), literal, FALSE)
    for element in result.members if isinstance(result, SetVar) else ():
        members = [_member(context, term, element) for term in terms]
        for truth in (TRUE, FALSE):
            supports = [literal for literal, member in zip(chosen, members, strict=True) if member != truth ^ 1]
            context.clause([_member(context, result, element) ^ truth ^ 1, *supports])
