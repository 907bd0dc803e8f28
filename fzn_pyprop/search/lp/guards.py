"""Branching on the conditions of float rows, which the LP's point may violate though no column is fractional."""

import cython

from fzn_pyprop.kernel.atoms import Atom, true_atom
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.lp.floats.relaxation import FloatRelaxation
from fzn_pyprop.lp.formulation import Column
from fzn_pyprop.native import INFINITY, Struct, Vec, f64, i32, i64
from fzn_pyprop.propagators.floats.rows import FloatRows
from fzn_pyprop.search.branching.brancher import Brancher


class Candidate(Struct):
    """The least violated way to satisfy a disjunction."""

    violation: f64
    literal: i32


@cython.inline
def _literal_of(s: Store, column: Column) -> i32:
    """Or 0."""
    return s.sides[column.var].literal if column.var else column.literal


@cython.final
@cython.cclass
class GuardBrancher(Brancher):
    """First the most violated disjunction or choice. Then it keeps the guards of violated rows false.

    A disjunction is a clause among the LP's integer rows, one that gave a guard its column, or a guard's two values.
    """

    _relaxation: FloatRelaxation
    _violations: Vec[f64]
    """By literal: how far the point is from the rows that it guards."""
    _violated: Vec[i32]
    _solves_seen: i64
    _is_settled: bool
    """No disjunction is violated at this point, or none was when it was last looked at."""
    _literals: Vec[i32]
    _ends: Vec[i32]
    """Of each clause among them."""

    def __init__(self, s: Store, relaxation: FloatRelaxation) -> None:
        self._relaxation = relaxation
        self._violations.resize(s.literals.truth.size)
        for index in range(relaxation.formulation.rows.rows.size):
            self._read_clause(s, index, 1)
            self._read_clause(s, index, -1)
        rows: FloatRows = relaxation.mixed.system.rows
        for row in rows.rows.each():
            image = relaxation.mixed.image_of_guard(row.guard)
            literal: i32 = _literal_of(s, relaxation.formulation.columns[image.column]) if image.column >= 0 else 0
            if literal and literal >> 1 != row.guard >> 1:
                self._literals.push(row.guard)
                self._literals.push(literal ^ (image.scale > 0))
                self._ends.push(self._literals.size)

    @cython.cfunc
    def _read_clause(self, s: Store, index: i32, sign: i32) -> None:
        """If `sign * sum <= limit` says that not all of its 0/1 columns raise the sum."""
        formulation = self._relaxation.formulation
        row, first = formulation.rows.rows[index], self._literals.size
        excess: f64 = -row.high if sign > 0 else row.low
        for place in range(row.first, row.end):
            entry = formulation.rows.entries[place]
            literal = _literal_of(s, formulation.columns[entry.column])
            if literal == 0 or abs(entry.weight) != 1:
                excess = 0
                break
            excess += max(sign * entry.weight, 0)
            self._literals.push(literal ^ (sign * entry.weight > 0))
        if excess >= 1:
            self._ends.push(self._literals.size)
        else:
            self._literals.size = first

    @cython.cfunc
    def decide(self, s: Store) -> Atom:
        relaxation = self._relaxation
        if not relaxation.has_point:
            return true_atom()
        if relaxation.solves != self._solves_seen:
            self._solves_seen, self._is_settled = relaxation.solves, False
            self._measure(s)
        literal: i32 = 0 if self._is_settled or self._violated.size == 0 else self._most_violated(s)
        self._is_settled = literal == 0
        while literal == 0 and self._violated.size:
            guard = self._violated.pop()
            if s.is_open(guard):
                literal = guard ^ 1
            self._violations[guard] = 0
        return s.literals.atoms[literal] if literal else true_atom()

    @cython.cfunc
    def _measure(self, s: Store) -> None:
        relaxation, pool = self._relaxation, self._relaxation.program.pool
        for guard in self._violated.each():
            self._violations[guard] = 0
        self._violated.clear()
        for index in pool.violated.each():
            self._note(s, pool.rows.rows[index].guard, pool.distance(index))
        for choice in relaxation.mixed.system.choices.each():
            if choice.has_selectors and s.is_open(choice.guard):
                least: f64 = INFINITY
                for index in range(choice.first, choice.end):
                    least = min(least, pool.distance(relaxation.mixed.integer_row_count + index))
                self._note(s, choice.guard, least)
        s.work += pool.violated.size + relaxation.mixed.system.choices.size

    @cython.inline
    def _note(self, s: Store, guard: i32, violation: f64) -> None:
        if s.is_open(guard) and violation > max(self._violations[guard], 1e-8):
            if self._violations[guard] == 0:
                self._violated.push(guard)
            self._violations[guard] = violation

    @cython.inline
    def _consider(self, s: Store, least: Candidate, literal: i32) -> Candidate:
        violation: f64 = self._violations[literal] if s.is_open(literal) else 0 if s.is_true(literal) else INFINITY
        return Candidate(violation, literal) if violation < least.violation else least

    @cython.cfunc
    def _most_violated(self, s: Store) -> i32:
        """The literal to try for it, or 0."""
        system = self._relaxation.mixed.system
        rows: FloatRows = system.rows
        best = Candidate(0, 0)
        first: i32 = 0
        for end in self._ends.each():
            least = Candidate(INFINITY, 0)
            for place in range(first, end):
                least = self._consider(s, least, self._literals[place])
            best, first = least if least.literal and least.violation > best.violation else best, end
        for guard in self._violated.each():
            least = self._consider(s, self._consider(s, Candidate(INFINITY, 0), guard), guard ^ 1)
            best = least if least.violation > best.violation else best
        for choice in system.choices.each():
            least = Candidate(INFINITY, 0)
            for index in range(choice.first, choice.end if s.is_true(choice.guard) else choice.first):
                least = self._consider(s, least, rows.rows[index].guard)
            best = least if least.literal and least.violation > best.violation else best
        s.work += (self._literals.size + self._violated.size + 2 * system.choices.size) >> 1
        return best.literal
