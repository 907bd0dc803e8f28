"""Children for `lex` and `all_different`, and for their negations."""

from typing import Any, Final

import cython

from fzn_pyprop.kernel.atoms import Atom, Reason, View, as_view, at_least, at_most, different
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.kernel.propagator import LINEAR
from fzn_pyprop.model.problem import Constraint
from fzn_pyprop.native import Keyed, Ptr, Vec, i32, i64, sort_keyed, wide
from fzn_pyprop.propagators.connectives.child import REFUTED, Child
from fzn_pyprop.propagators.overlap import MAX_SCAN, are_disjoint, copy_domain, explain_copy, explain_disjoint
from fzn_pyprop.propagators.posting.context import Context
from fzn_pyprop.propagators.reified.reifier import Borrower

NONE: Final[i32] = -1
MOST_MATCHING_BITS = 1 << 26


@cython.final
@cython.cclass
class LexChild(Borrower):
    """`xs` holds the two arrays interleaved. The satisfying set ends at the first pair that can be in strict order."""

    strict: bool

    def __init__(self, pairs: list[Any], strict: bool, guard: i32) -> None:
        from fzn_pyprop.propagators.ordering.lex import Lex

        for x, y in pairs:
            self.xs.push(as_view(x))
            self.xs.push(as_view(y))
        self.strict, self.guard = strict, guard
        self.lent = Lex(pairs, strict)
        self.priority = LINEAR

    @cython.cfunc
    def support(self, s: Store, to_watch: Ptr[Vec[Atom]]) -> bool:
        for place in range(self.xs.size >> 1):
            x, y = self.xs[2 * place], self.xs[2 * place + 1]
            low, high = s.lb(x), s.ub(y)
            s.work += 1
            if low > high:
                return False
            gap: i32 = low < high
            if high - gap < s.root_ub(x):
                to_watch.push(at_least(x, high - gap + 1))
            if high > s.root_lb(y):
                to_watch.push(at_most(y, high - 1))
            if gap:
                return True
        return not self.strict

    @cython.cfunc
    def explain(self, s: Store, payload: i32, atom: Atom, when: i32) -> None:
        if payload != REFUTED:
            self.explain_lent(s, payload, atom, when)
            return
        for place in range(self.xs.size >> 1):
            x, y = self.xs[2 * place], self.xs[2 * place + 1]
            split = s.ub_at(y, when)
            gap: i32 = s.lb_at(x, when) > split
            if s.root_lb(x) > split:
                split = s.root_lb(x) - 1
            s.need_lb(x, split + gap)
            s.need_ub(y, split)
            if gap:
                return


def make_lex(context: Context, constraint: Constraint, truth: bool, guard: i32) -> Any:
    from fzn_pyprop.propagators.ordering.lex import deciding_pairs

    xs, ys = constraint.args if truth else constraint.args[::-1]
    pairs, strict = deciding_pairs(context, xs, ys, ("lesseq" in constraint.kind) != truth)
    return LexChild(pairs, strict, guard)


@cython.final
@cython.cclass
class AllDifferentChild(Borrower):
    """The satisfying set is a matching. A payload below REFUTED names a fixed variable; others are the Hall sets'."""

    matched: Vec[i64]
    """Each variable's value, which outlives a call and is repaired in the next."""
    owners: Vec[i32]
    """A hash table of the matched variables, by value."""
    unmatched: Vec[i32]
    reached: Vec[i32]
    """After `support` has failed: one variable, then those that own all the values of them all."""
    parent: Vec[i32]
    ordered: Vec[Keyed]
    is_spread: Vec[i64]
    """Whether a variable's value has been taken from the others."""
    refutation: i64
    """Where the notes on the Hall set begin, while the guard is false because of it."""

    def __init__(self, xs: list[Any], hall_sets: Any, guard: i32) -> None:
        for x in xs:
            self.xs.push(as_view(x))
        self.lent, self.guard = hall_sets, guard
        self.matched.resize(self.xs.size)
        self.is_spread.resize(self.xs.size)
        self.owners.resize(2 ** (2 * len(xs)).bit_length())
        self.parent.resize(self.xs.size)
        self.priority = LINEAR

    @cython.cfunc
    def _owner(self, value: i64) -> Ptr[i32]:
        """The cell that holds the variable matched to the value, or that should."""
        mask: i32 = self.owners.size - 1
        at: i32 = value & mask
        while self.owners[at] != NONE and self.matched[self.owners[at]] != value:
            at = (at + 1) & mask
        return self.owners.at(at)

    @cython.cfunc
    def support(self, s: Store, to_watch: Ptr[Vec[Atom]]) -> bool:
        self.owners.fill(self.owners.size, NONE)
        self.unmatched.clear()
        s.work += self.xs.size
        for place in range(self.xs.size):
            self.parent[place] = NONE
            cell = self._owner(self.matched[place])
            if cell[0] == NONE and s.contains(self.xs[place], self.matched[place]):
                cell[0] = place
            else:
                self.unmatched.push(place)
        for start in self.unmatched.each():
            if not self._augment(s, start):
                return False
        for place in range(self.xs.size):
            to_watch.push(different(self.xs[place], self.matched[place]))
        return True

    @cython.cfunc
    def _augment(self, s: Store, start: i32) -> bool:
        """Breadth first. A variable meets a free value after at most as many as there are variables."""
        self.reached.clear()
        self.reached.push(start)
        head: i32 = 0
        while head < self.reached.size:
            place = self.reached[head]
            head += 1
            x = self.xs[place]
            value = s.lb(x)
            while True:
                s.work += 1
                owner = self._owner(value)[0]
                if owner == NONE:
                    self._shift(place, value)
                    return True
                if self.parent[owner] == NONE:
                    self.parent[owner] = place
                    self.reached.push(owner)
                if value == s.ub(x):
                    break
                value = s.next_value(x, value + 1)
        return False

    @cython.cfunc
    def _shift(self, place: i32, value: i64) -> None:
        """Each variable on the path passes its value to the one before."""
        cell = self._owner(value)
        while True:
            released = self.matched[place]
            next_cell = self._owner(released)
            cell[0], self.matched[place] = place, value
            if self.parent[place] == NONE:
                break
            place, value, cell = self.parent[place], released, next_cell
        for other in self.reached.each():
            self.parent[other] = NONE

    @cython.cfunc
    def refute(self, s: Store) -> bool:
        """Notes the number of values, the variables, and the values in ascending order."""
        if s.is_false(self.guard):
            return True
        self.ordered.clear()
        for index in range(1, self.reached.size):
            self.ordered.push(Keyed(self.matched[self.reached[index]], 0))
        sort_keyed(self.ordered.data, self.ordered.size)
        self.refutation = s.note(self.ordered.size)
        for place in self.reached.each():
            s.note(place)
        for entry in self.ordered.each():
            s.note(entry.key)
        return Child.refute(self, s)

    @cython.cfunc
    def enforce(self, s: Store) -> bool:
        events = s.trail.size
        s.work += self.xs.size >> 1
        for place in range(self.xs.size):
            if self.is_spread[place] or not s.is_fixed(self.xs[place]):
                continue
            s.save(self.is_spread.at(place))
            self.is_spread[place] = 1
            s.work += self.xs.size >> 1
            value = s.lb(self.xs[place])
            for other in range(self.xs.size):
                if other != place and not s.remove(self.xs[other], value, Reason(self.id, REFUTED - 1 - place)):
                    return False
        # After a removal there will be another run.
        return self.lent is None or s.trail.size > events or Borrower.enforce(self, s)

    @cython.cfunc
    def explain(self, s: Store, payload: i32, atom: Atom, when: i32) -> None:
        if payload > REFUTED:
            self.explain_lent(s, payload, atom, when)
        elif payload < REFUTED:
            s.need_literal(self.guard)
            s.need_value(self.xs[REFUTED - 1 - payload], s.lb(self.xs[REFUTED - 1 - payload]))
        else:
            count: i32 = s.notes[self.refutation]
            for index in range(count + 1):
                x = self.xs[s.notes[self.refutation + 1 + index]]
                _need_among(s, x, s.notes.at(self.refutation + 2 + count), count, when)


@cython.cfunc
def _need_among(s: Store, x: View, values: Ptr[i64], count: i32, when: i32) -> None:
    """x had no values but these, which ascend."""
    low, high = s.lb_at(x, when), s.ub_at(x, when)
    first: i32 = 0
    s.work += count
    for index in range(1, count + 1):
        if index < count and values[index] - 1 == values[index - 1]:
            continue
        if values[first] <= low <= values[index - 1]:
            s.need_lb(x, values[first])
        if high <= values[index - 1]:
            s.need_ub(x, values[index - 1])
            return
        if low <= values[index - 1]:
            s.need_holes(x, values[index - 1] + 1, values[index] - 1)
        first = index


@cython.cfunc
def watch_overlap(s: Store, x: View, y: View, to_watch: Ptr[Vec[Atom]]) -> None:
    """For views that `are_disjoint` does not tell apart: a common value or, if that is hard to find, two of x."""
    value = max(s.lb(x), s.lb(y))
    if wide(min(s.ub(x), s.ub(y))) - value > MAX_SCAN and not (s.contains(x, value) and s.contains(y, value)):
        to_watch.push(different(x, s.lb(x)))
        to_watch.push(different(x, s.ub(x)))
        return
    while not (s.contains(x, value) and s.contains(y, value)):
        value = s.next_value(y, s.next_value(x, value))
    to_watch.push(different(x, value))
    to_watch.push(different(y, value))


@cython.final
@cython.cclass
class RepeatChild(Child):
    """Some two variables are equal. The pair (i, j) has the number i * n + j; a payload is (source, target)."""

    pair: i32
    spare: i32
    """Where the searches for a pair with a common value, and for a second, last ended."""

    def __init__(self, xs: list[Any], guard: i32) -> None:
        for x in xs:
            self.xs.push(as_view(x))
        self.guard = guard
        self.priority = LINEAR
        self.pair = self.spare = 1

    @cython.cfunc
    def _find(self, s: Store, start: i32, skipped: i32) -> i32:
        count = self.xs.size
        if count < 2:
            return NONE
        i: i32 = start // count
        j: i32 = start % count
        for _ in range(count * (count - 1) // 2):
            s.work += 1
            if i * count + j != skipped and not are_disjoint(s, self.xs[i], self.xs[j]):
                return i * count + j
            j += 1
            if j == count:
                i = 0 if i == count - 2 else i + 1
                j = i + 1
        return NONE

    @cython.cfunc
    def support(self, s: Store, to_watch: Ptr[Vec[Atom]]) -> bool:
        pair = self._find(s, self.pair, NONE)
        if pair == NONE:
            return False
        self.pair = pair
        watch_overlap(s, self.xs[pair // self.xs.size], self.xs[pair % self.xs.size], to_watch)
        return True

    @cython.cfunc
    def enforce(self, s: Store) -> bool:
        pair = self._find(s, self.pair, NONE)
        if pair == NONE:
            return self.refute(s)
        self.pair = pair
        spare = self._find(s, self.spare, pair)
        if spare != NONE:
            self.spare = spare
            return True
        i: i32 = pair // self.xs.size
        j: i32 = pair % self.xs.size
        return copy_domain(s, self.xs[i], self.xs[j], Reason(self.id, pair)) and copy_domain(
            s, self.xs[j], self.xs[i], Reason(self.id, j * self.xs.size + i)
        )

    @cython.cfunc
    def explain(self, s: Store, payload: i32, atom: Atom, when: i32) -> None:
        count = self.xs.size
        s.work += count * count
        for i in range(count):
            for j in range(i + 1, count):
                if payload != i * count + j and payload != j * count + i:
                    explain_disjoint(s, self.xs[i], self.xs[j], when)
        if payload != REFUTED:
            s.need_literal(self.guard)
            explain_copy(s, self.xs[payload // count], self.xs[payload % count], atom)


def _hall_sets(context: Context, constraint: Constraint) -> Any:
    from fzn_pyprop.propagators.all_different.matching import HallSets
    from fzn_pyprop.propagators.all_different.post import union

    xs = constraint.args[0]
    if constraint.strength == "value" or len(xs) < 3 or max([context.size(x) for x in xs]) > MAX_SCAN:
        return None
    values = union([context.domain(x) for x in xs])
    if values.size * len(xs) > MOST_MATCHING_BITS:
        return None
    return HallSets(context.views_of(xs), len(xs), list(values), [], constraint.strength != "")


def make_all_different(context: Context, constraint: Constraint, truth: bool, guard: i32) -> Any:
    views = context.views_of(constraint.args[0])
    if truth:
        return AllDifferentChild(views, _hall_sets(context, constraint), guard)
    return RepeatChild(views, guard) if len(views) ** 2 < 2**31 else None
