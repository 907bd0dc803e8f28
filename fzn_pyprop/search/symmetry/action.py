"""How symmetries act on the kernel's atoms.

An atom is first restated as conditions on points. On a variable whose values are listed, `x <= v` becomes the absence
of each greater value, so that it has an image under a permutation of values too.
"""

from typing import Any, Final

import cython

from fzn_pyprop.kernel.atoms import (
    AT_LEAST,
    DIFFERENT,
    EQUAL,
    Atom,
    View,
    as_view,
    at_least,
    at_most,
    equal,
    false_atom,
    negation,
    true_atom,
    unsigned_value,
    value_in,
)
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.native import Ptr, Struct, Vec, i32, i64

AT_MOST: Final[i32] = 1


class Condition(Struct):
    """On a listed value's point, EQUAL or DIFFERENT. On a whole variable's point, a comparison with `value`."""

    value: i64
    point: i32
    kind: i32


class Place(Struct):
    """What a point means in the kernel."""

    x: View
    listed: bool
    value: i64
    taken: Atom
    """`x = value`, if the point is that of a listed value."""


class Span(Struct):
    first: i32
    end: i32


class Seat(Struct):
    row: i32
    column: i32


class Row(Struct):
    cells: i32
    """Where its points start."""
    family: Span


@cython.inline
def opposite(condition: Condition) -> Condition:
    step: i64 = -1 if condition.kind == AT_LEAST else condition.kind == AT_MOST
    return Condition(condition.value + step, condition.point, condition.kind ^ 1)


@cython.inline
def exchange(row: i64, other: i64) -> i64:
    """The symmetry that exchanges two rows of a family."""
    return ~(row << 32 | other)


@cython.final
@cython.cclass
class Action:
    """A symmetry is the number of a permutation in the table or, when negative, an `exchange`."""

    store: Store
    places: Vec[Place]
    count: i32
    """Of the permutations in the table."""
    rows: Vec[Row]
    seats: Vec[Seat]
    seats_of: Vec[Span]
    _cells: Vec[i32]
    _table: Vec[i32]
    """The images of one point lie together, since a point is mostly put to many symmetries in a row."""
    _points_of: Vec[Span]
    """By the kernel's variable. Where several of the model's share one, the first stands for it."""

    def __init__(self, store: Store) -> None:
        self.store = store

    def add_variable(self, view: tuple[int, int], literals: list[tuple[int, int]] | None) -> None:
        """Adds its points: one for each (value, literal), or a single one."""
        x = as_view(view)
        first = self.places.size
        if literals is None:
            self.places.push(Place(x, False, 0, true_atom()))
        else:
            for value, literal in literals:
                number: i32 = literal
                self.places.push(Place(x, True, value, self.store.literals.atoms[number]))
        self._points_of.resize(self.store.variables.size)
        if x.var >= 2 and not self.covers(x.var):
            self._points_of[x.var >> 1] = Span(first, self.places.size)

    def tabulate(self, permutations: list[dict[int, int]]) -> None:
        self.count = len(permutations)
        point: i32
        for point in range(self.places.size):
            for _ in range(self.count):
                self._table.push(point)
        number: i32
        for number in range(self.count):
            for point, image in permutations[number].items():
                self._table[point * self.count + number] = image

    def seat(self, families: list[list[list[int]]]) -> None:
        seats: list[list[Any]] = [[] for _ in range(self.places.size)]
        for family in families:
            span = Span(self.rows.size, self.rows.size + len(family))
            for row in family:
                self.rows.push(Row(self._cells.size, span))
                for column, point in enumerate(row):
                    seats[point].append((self.rows.size - 1, column))
                    self._cells.push(point)
        for own in seats:
            self.seats_of.push(Span(self.seats.size, self.seats.size + len(own)))
            for number, column in own:
                self.seats.push(Seat(number, column))

    @cython.inline
    def covers(self, var: i32) -> bool:
        return var >> 1 < self._points_of.size and self._points_of[var >> 1].end > 0

    @cython.inline
    def point_at(self, row: i32, column: i32) -> i32:
        return self._cells[self.rows[row].cells + column]

    @cython.inline
    def image(self, symmetry: i64, condition: Condition) -> Condition:
        if symmetry >= 0:
            condition.point = self._table[condition.point * self.count + symmetry]
        else:
            condition.point = self._exchanged(~symmetry >> 32, cython.cast(i32, ~symmetry), condition.point)
        return condition

    @cython.cfunc
    def _exchanged(self, row: i32, other: i32, point: i32) -> i32:
        for index in range(self.seats_of[point].first, self.seats_of[point].end):
            seat = self.seats[index]
            if seat.row == row or seat.row == other:
                return self.point_at(row + other - seat.row, seat.column)
        return point

    @cython.inline
    def atom(self, s: Store, condition: Condition) -> Atom:
        place = self.places.at(condition.point)
        x: View = place.x
        value = condition.value
        atom: Atom = place.taken
        if place.listed:
            pass
        elif condition.kind == AT_LEAST:
            return (
                true_atom() if value <= s.root_lb(x) else false_atom() if value > s.root_ub(x) else at_least(x, value)
            )
        elif condition.kind == AT_MOST:
            return true_atom() if value >= s.root_ub(x) else false_atom() if value < s.root_lb(x) else at_most(x, value)
        else:
            atom = equal(x, value) if s.root_lb(x) <= value <= s.root_ub(x) else false_atom()
        return atom if condition.kind == EQUAL else negation(atom)

    @cython.inline
    def image_atom(self, s: Store, symmetry: i64, condition: Condition) -> Atom:
        return self.atom(s, self.image(symmetry, condition))

    @cython.cfunc
    def restate(self, s: Store, atom: Atom, when: i32, as_premise: bool, conditions: Ptr[Vec[Condition]]) -> None:
        """Append conditions that say what the atom says, given the domain before position `when`."""
        span = self._points_of[atom.var >> 1]
        x = self.places[span.first].x
        if not self.places[span.first].listed:
            kind: i32 = AT_MOST if atom.kind == AT_LEAST and atom.var != x.var else atom.kind
            conditions.push(Condition(value_in(x, atom), span.first, kind))
            return
        start: i32 = conditions.size
        low, high = s.lb_at(x, when), s.ub_at(x, when)
        left: i32 = 0
        survivor: i32 = 0
        s.work += (span.end - span.first) >> 1
        for point in range(span.first, span.end):
            value = self.places[point].value
            if value < low or value > high or not s.contained_at(x, value, when):
                continue
            own = unsigned_value(atom.var ^ x.var, value - x.offset)
            if own >= atom.value if atom.kind == AT_LEAST else (own == atom.value) == (atom.kind == EQUAL):
                left += 1
                survivor = point
            else:
                conditions.push(Condition(0, point, DIFFERENT))
        if left == 1 and conditions.size > start + (not as_premise):
            conditions.size = start
            conditions.push(Condition(0, survivor, EQUAL))
