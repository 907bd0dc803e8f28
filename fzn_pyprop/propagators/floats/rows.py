"""Linear rows with float weights, each of which may hold only under conditions."""

from __future__ import annotations

from collections.abc import Iterable

import cython

from fzn_pyprop.kernel.atoms import TRUE, Atom
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.native import Ptr, Struct, Vec, f64, i32


class FloatEntry(Struct):
    weight: f64
    column: i32


class FloatRow(Struct):
    """`low <= sum <= high`, where the guard and the premises hold. Either limit may be infinite."""

    low: f64
    high: f64
    slack: f64
    """A proof moves the limits outward by this, and allows each term the relative part of the proof tolerance."""
    margin: f64
    """By so much the limit of a strict inequality was moved inward. Otherwise 0."""
    guard: i32
    first: i32
    end: i32
    first_premise: i32
    end_premise: i32


@cython.final
@cython.cclass
class FloatRows:
    """No row has a column twice, or a weight of 0. One is written by `push` and `assume`, then `close` or `discard`."""

    rows: Vec[FloatRow]
    entries: Vec[FloatEntry]
    premises: Vec[Atom]
    _open_from: i32
    _open_premises_from: i32

    def __len__(self) -> int:
        return self.rows.size

    @cython.inline
    def push(self, column: i32, weight: f64) -> None:
        self.entries.push(FloatEntry(weight, column))

    @cython.inline
    def assume(self, premise: Atom) -> None:
        self.premises.push(premise)

    @cython.inline
    def close(self, low: f64, high: f64, slack: f64, margin: f64, guard: i32) -> None:
        first, premise = self._open_from, self._open_premises_from
        self._open_from, self._open_premises_from = self.entries.size, self.premises.size
        self.rows.push(FloatRow(low, high, slack, margin, guard, first, self.entries.size, premise, self.premises.size))

    @cython.inline
    def discard(self) -> None:
        self.entries.size, self.premises.size = self._open_from, self._open_premises_from

    @cython.ccall
    def clear(self) -> None:
        self.rows.clear()
        self._open_from = self._open_premises_from = 0
        self.discard()

    @cython.cfunc
    def copy_from(self, other: FloatRows, index: i32) -> None:
        row = other.rows[index]
        for place in range(row.first, row.end):
            self.entries.push(other.entries[place])
        for place in range(row.first_premise, row.end_premise):
            self.premises.push(other.premises[place])
        self.close(row.low, row.high, row.slack, row.margin, row.guard)

    @cython.inline
    def activity(self, index: i32, values: Ptr[f64]) -> f64:
        total: f64 = 0
        for place in range(self.rows[index].first, self.rows[index].end):
            total += self.entries[place].weight * values[self.entries[place].column]
        return total

    @cython.inline
    def is_unconditional(self, index: i32) -> bool:
        return self.rows[index].guard == TRUE and self.rows[index].first_premise == self.rows[index].end_premise

    @cython.inline
    def is_in_force(self, s: Store, index: i32) -> bool:
        for place in range(self.rows[index].first_premise, self.rows[index].end_premise):
            if not s.holds(self.premises[place]):
                return False
        return s.is_true(self.rows[index].guard)

    def add(
        self, terms: Iterable[tuple[int, float]], low: f64, high: f64, slack: f64, margin: f64 = 0, guard: i32 = TRUE
    ) -> None:
        """Each term is a column and its weight."""
        for column, weight in terms:
            self.push(column, weight)
        self.close(low, high, slack, margin, guard)

    def read(self, index: i32) -> tuple[list[tuple[int, float]], float, float, float, float, int]:
        """As `add` takes it."""
        row = self.rows[index]
        terms = [(self.entries[place].column, self.entries[place].weight) for place in range(row.first, row.end)]
        return terms, row.low, row.high, row.slack, row.margin, row.guard

    def read_premises(self, index: i32) -> list[tuple[int, int]]:
        """Each a signed variable and its lower bound."""
        places = range(self.rows[index].first_premise, self.rows[index].end_premise)
        return [(self.premises[place].var, self.premises[place].value) for place in places]


@cython.cclass
class RowSource:
    """Has more rows than can be listed."""

    @cython.cfunc
    def separate(self, s: Store, values: Ptr[f64], out: FloatRows) -> None:
        """Append some that are in force and that the values violate. Both go by the system's columns."""
