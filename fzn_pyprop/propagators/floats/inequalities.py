"""The propagators of rows: one for each side, by the number of its terms."""

from typing import Final

import cython

from fzn_pyprop.kernel.atoms import BY_FACT, FALSE, Reason, View, at_most
from fzn_pyprop.kernel.domains.literals import BINARY
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.kernel.engine import Engine
from fzn_pyprop.kernel.propagator import CHEAP, DONE, LINEAR, QUEUE, RUN, Push
from fzn_pyprop.native import INFINITY, Keyed, Ptr, Vec, f64, float_of, i32, i64, rank_of, sort_keyed
from fzn_pyprop.propagators.floats.sums import VIOLATED, FloatSum, epsilon, huge
from fzn_pyprop.propagators.floats.system import INTEGER, REAL, FloatSystem
from fzn_pyprop.propagators.floats.terms import (
    Pace,
    Term,
    binary_level,
    floor_value,
    highest,
    level_below,
    lowest,
    relative_tolerance,
    term_of,
    watch_lowest,
)

MOST_SHORT_TERMS: Final[i32] = 4
GUARD: Final[i32] = 2
"""The payload of a pair's trigger on its guard."""


@cython.cclass
class ShortSum(FloatSum):
    """It keeps no state, and adds up the other terms for each that it narrows."""

    is_precedence: bool

    @cython.cfunc
    def attach(self, s: Store) -> None:
        for term in self.terms.each():
            watch_lowest(s, self, term, QUEUE)
        self.on_true(s, self.guard, QUEUE)

    @cython.cfunc
    def propagate(self, s: Store) -> bool:
        if self.room_for(s, VIOLATED) < 0:
            return s.set_literal(self.guard ^ 1, Reason(self.id, VIOLATED))
        if not s.is_true(self.guard):
            return True
        s.work += self.terms.size
        for index in range(self.terms.size):
            term = self.terms[index]
            if not self.pace.narrow(
                s, term, self.most(term, self.room_for(s, index)), self.fine_moves, Reason(self.id, index)
            ):
                return False
        return True

    @cython.cfunc
    def list_pushes(self, s: Store, payload: i32, var: i32, pushes: Ptr[Vec[Push]]) -> None:
        if not (self.is_precedence and s.is_true(self.guard)):
            return
        for index in range(self.terms.size):
            term = self.terms[index]
            if term.kind <= INTEGER and term.var != var:
                value: f64 = self.most(term, self.room_for(s, index))
                level: i64 = level_below(term, value)
                if value < INFINITY and level <= highest(s, term):
                    pushes.push(Push(-level, Reason(self.id, index), term.var ^ 1))


@cython.final
@cython.cclass
class Pair(ShortSum):
    """Two reals. It is so cheap that it acts on being notified, without queueing."""

    @cython.cfunc
    def attach(self, s: Store) -> None:
        for index in range(2):
            self.on_lower(s, View(0, self.terms[index].var), index)
        self.on_true(s, self.guard, GUARD)

    @cython.cfunc
    def notify(self, s: Store, payload: i32, old: i64, new: i64) -> i32:
        if not s.is_true(self.guard):
            is_possible: bool = self._least(s, 0) + self._least(s, 1) <= self.limit
            return is_possible or s.set_literal(self.guard ^ 1, Reason(self.id, VIOLATED))
        # A step that was too small may be worth taking once the other bound has moved.
        if payload == GUARD or self.fine_moves == 0:
            return self._narrow(s, 0) and self._narrow(s, 1)
        return self._narrow(s, 1 - payload)

    @cython.cfunc
    def propagate(self, s: Store) -> bool:
        return self.notify(s, GUARD, 0, 0) == DONE

    @cython.inline
    def _least(self, s: Store, index: i32) -> f64:
        return self.least(Term(self.terms[index].weight, 0, REAL), s.bounds[self.terms[index].var])

    @cython.inline
    def _narrow(self, s: Store, index: i32) -> bool:
        term = Term(self.terms[index].weight, self.terms[index].var, REAL)
        value: f64 = self.most(term, self.limit - self._least(s, 1 - index))
        return self.pace.narrow(s, term, value, self.fine_moves, Reason(self.id, index))


@cython.final
@cython.cclass
class LongSum(FloatSum):
    """The least sum is kept up to date event by event, and the terms are read only once the slack is `due`.

    The most negative term is held `apart`, so that a huge or infinite bound does not blur the others' sum. The floats
    that backtracking restores are held as ranks.
    """

    spans: Vec[f64]
    """How much each term could vary at first. The widest come first."""
    activity: i64
    """At most the sum of the terms that are bounded and not apart."""
    drift: i64
    """What has been taken off that for rounding."""
    unbounded: i64
    """How many terms are, apart from the one."""
    apart: i64
    due: i64
    """With this much slack, or more, no term but the one apart can be narrowed."""

    @cython.cfunc
    def attach(self, s: Store) -> None:
        for index in range(self.terms.size):
            watch_lowest(s, self, self.terms[index], index)
        self.on_true(s, self.guard, QUEUE)
        self._add_up(s)

    @cython.cfunc
    def _add_up(self, s: Store) -> None:
        apart: i32 = 0
        deepest: f64 = self.least(self.terms[0], lowest(s, self.terms[0]))
        activity: f64 = 0
        unbounded: i64 = 0
        for index in range(1, self.terms.size):
            least: f64 = self.least(self.terms[index], lowest(s, self.terms[index]))
            if least < deepest:
                apart, deepest, least = index, least, deepest
            if least == -INFINITY:
                unbounded += 1
            else:
                activity += least
        s.work += self.terms.size >> 1
        _assign(s, cython.address(self.activity), rank_of(activity))
        _assign(s, cython.address(self.drift), 0)
        _assign(s, cython.address(self.unbounded), unbounded)
        _assign(s, cython.address(self.apart), apart)
        _assign(s, cython.address(self.due), rank_of(INFINITY))

    @cython.cfunc
    def notify(self, s: Store, payload: i32, old: i64, new: i64) -> i32:
        if payload != self.apart:
            term = self.terms[payload]
            if term.kind > INTEGER:
                old, new = binary_level(term, False), binary_level(term, True)
            before: f64 = self.least(term, old)
            after: f64 = self.least(term, new)
            if after == -INFINITY:
                return DONE
            if before == -INFINITY:
                _assign(s, cython.address(self.unbounded), self.unbounded - 1)
                before = 0
            activity: f64 = float_of(self.activity)
            # The margin of the old term covered some rounding in the sum, and leaves with it.
            drift: f64 = self._margin() * abs(before) + 2 * epsilon() * (abs(activity) + abs(after))
            _assign(s, cython.address(self.activity), rank_of(activity + (after - before - drift)))
            _assign(s, cython.address(self.drift), rank_of(float_of(self.drift) + drift))
        return RUN if self.unbounded < 2 else DONE

    @cython.inline
    def _margin(self) -> f64:
        return self.tolerance - relative_tolerance()

    @cython.inline
    def _least_apart(self, s: Store) -> f64:
        return self.least(self.terms[self.apart], lowest(s, self.terms[self.apart]))

    @cython.inline
    def _is_blurred(self, s: Store) -> bool:
        """Whether rounding has piled up, or another term should be apart."""
        activity: f64 = float_of(self.activity)
        if float_of(self.drift) > 1e-10 * (1 + abs(activity) + abs(self.limit)):
            return True
        apart: f64 = self._least_apart(s)
        return apart > -INFINITY and (self.unbounded == 1 or activity < -1e6 - 1024.0 * self.terms.size * abs(apart))

    @cython.cfunc
    def propagate(self, s: Store) -> bool:
        if self.unbounded < 2 and self._is_blurred(s):
            self._add_up(s)
        if self.unbounded:
            return True
        room: f64 = self.limit - float_of(self.activity)
        slack: f64 = room - self._least_apart(s)
        if slack < 0:
            return s.set_literal(self.guard ^ 1, Reason(self.id, VIOLATED))
        if not s.is_true(self.guard):
            return True
        if slack < float_of(self.due) and not self._narrow_all(s, slack):
            return False
        term = self.terms[self.apart]
        return self.pace.narrow(s, term, self.most(term, room), self.fine_moves, Reason(self.id, self.apart))

    @cython.cfunc
    def _narrow_all(self, s: Store, slack: f64) -> bool:
        due: f64 = 0
        index: i32 = 0
        while index < self.terms.size and self.spans[index] > slack:
            term = self.terms[index]
            if index != self.apart and lowest(s, term) < highest(s, term):
                least: f64 = self.least(term, lowest(s, term))
                room: f64 = slack + least + self._margin() * abs(least)
                if not self.pace.narrow(s, term, self.most(term, room), self.fine_moves, Reason(self.id, index)):
                    return False
                due = max(due, self._useful_span(s, term))
            index += 1
        if index < self.terms.size:
            due = max(due, self.spans[index])
        s.work += index >> 1
        _assign(s, cython.address(self.due), rank_of(due))
        return True

    @cython.inline
    def _useful_span(self, s: Store, term: Term) -> f64:
        if term.kind != REAL:
            return _span(s, term)
        low: f64 = floor_value(term, lowest(s, term))
        high: f64 = -floor_value(term, -highest(s, term))
        return term.weight * (high - low - self.pace.least_step(low, high, self.fine_moves > 0))


@cython.inline
def _assign(s: Store, cell: Ptr[i64], value: i64) -> None:
    s.save(cell)
    cell[0] = value


@cython.inline
def _span(s: Store, term: Term) -> f64:
    return term.weight * (-floor_value(term, -highest(s, term)) - floor_value(term, lowest(s, term)))


@cython.final
@cython.cclass
class RowPoster:
    precedences: list[tuple[int, int, int, float]]
    """(x, y, literal, gap) for the variables of two reals, with `literal -> x + gap <= y`."""
    _engine: Engine
    _system: FloatSystem
    _pace: Pace
    _order: Vec[Keyed]
    _unsorted: Vec[Term]
    _clause: Vec[i32]

    def __init__(self, engine: Engine, system: FloatSystem, pace: Pace) -> None:
        self._engine, self._system, self._pace = engine, system, pace
        self.precedences = []

    def post_all(self) -> None:
        s = self._engine.store
        for index in range(self._system.rows.rows.size):
            row = self._system.rows.rows[index]
            if row.high < INFINITY and not (s.failed or s.is_false(row.guard)):
                self._post_side(s, index, 1)
            if row.low > -INFINITY and not (s.failed or s.is_false(row.guard)):
                self._post_side(s, index, -1)

    @cython.ccall
    def _post_side(self, s: Store, index: i32, sign: i32) -> None:
        rows = self._system.rows
        length: i32 = 0
        reals: i32 = 0
        for place in range(rows.rows[index].first, rows.rows[index].end):
            term = term_of(self._system.columns.at(rows.entries[place].column), 1)
            if lowest(s, term) < highest(s, term):
                length += 1
                reals += 1 if term.kind == REAL else 0
        side: FloatSum
        if length > MOST_SHORT_TERMS:
            side = LongSum.__new__(LongSum)
        else:
            side = Pair.__new__(Pair) if length == 2 and reals == 2 else ShortSum.__new__(ShortSum)
        side.load(s, self._system, index, sign)
        if _always_holds(s, side):
            return
        if length < 2:
            self._post_clause(s, side)
            return
        pace = side.pace = self._pace
        alike: i32 = _count_alike(side) if reals <= 3 else -1
        is_precedence: bool = alike >= 2 and length <= MOST_SHORT_TERMS
        side.fine_moves = pace.precedence_moves if is_precedence else pace.fine_moves if alike >= 0 else 0
        if length > MOST_SHORT_TERMS:
            self._sort(s, side)
            side.priority = LINEAR
        else:
            cython.cast(ShortSum, side).is_precedence = is_precedence
            side.priority = CHEAP
        self._engine.add(side)
        if not s.failed:
            pace.enrol(side.id, is_precedence)
        if is_precedence and reals == 2 and length == (3 if s.is_true(side.guard) else 2):
            self._note_precedence(side)

    @cython.ccall
    def _note_precedence(self, side: FloatSum) -> None:
        """The condition is the guard, or the binary of a big M."""
        literal: i32 = side.guard
        earlier: i32 = -1
        later: i32 = -1
        gap: f64 = -side.limit
        weight: f64 = 1
        for term in side.terms.each():
            if term.kind == INTEGER:
                return
            if term.kind != REAL:
                literal = term.var
                gap += side.least(term, binary_level(term, True))
            elif term.var & 1:
                later, weight = term.var ^ 1, term.weight
            else:
                earlier = term.var
        if earlier >= 0 and later >= 0:
            self.precedences.append((earlier, later, literal, gap / weight))

    def one_holds(self, first: i32, second: i32) -> bool:
        """Whether the literals are opposite, or a clause."""
        for watch in self._engine.store.literals.watches[first ^ 1].each():
            if watch.target == BINARY and watch.blocker == second:
                return True
        return first == second ^ 1

    @cython.cfunc
    def _sort(self, s: Store, side: FloatSum) -> None:
        self._order.clear()
        self._unsorted.clear()
        for index in range(side.terms.size):
            self._order.push(Keyed(-rank_of(_span(s, side.terms[index])), index))
            self._unsorted.push(side.terms[index])
        sort_keyed(self._order.data, self._order.size)
        for index in range(side.terms.size):
            side.terms[index] = self._unsorted[self._order[index].item]
            cython.cast(LongSum, side).spans.push(float_of(-self._order[index].key))

    @cython.cfunc
    def _post_clause(self, s: Store, side: FloatSum) -> None:
        """A side with one term is a bound, and one with none is true or false."""
        self._clause.fill(1, side.guard ^ 1)
        if side.terms.size:
            term = side.terms[0]
            level: i64 = level_below(term, side.most(term, side.limit))
            if level >= highest(s, term):
                return
            if term.kind > INTEGER:
                self._clause.push(term.var ^ 1 if level >= lowest(s, term) else FALSE)
            elif s.is_true(side.guard):
                s.set_ub(View(0, term.var), level, Reason(BY_FACT, 0))
                return
            else:
                self._clause.push(s.pinned_literal(at_most(View(0, term.var), level)))
        self._engine.add_clause(self._clause.data, self._clause.size)


@cython.cfunc
def _always_holds(s: Store, side: FloatSum) -> bool:
    most: f64 = 0
    for term in side.terms.each():
        most -= term.weight * floor_value(term, -highest(s, term))
    return side.limit == INFINITY or -huge() < most <= side.limit


@cython.cfunc
def _count_alike(side: FloatSum) -> i32:
    """The reals and integers with the weight that all the reals have; -1 if those differ."""
    weight: f64 = 0
    for term in side.terms.each():
        if term.kind == REAL:
            if weight != 0 and term.weight != weight:
                return -1
            weight = term.weight
    count: i32 = 0
    for term in side.terms.each():
        if term.kind <= INTEGER and term.weight == weight:
            count += 1
    return count
