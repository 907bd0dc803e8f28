"""A column as a propagator sees it, whatever its kind, and the rule that keeps its bounds from creeping.

A *level* is a bound as the kernel holds it: a rank, an integer, or the value of a literal.
"""

from typing import Final

import cython

from fzn_pyprop.kernel.atoms import BY_ALL_DECISIONS, Reason, View
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.kernel.propagator import Propagator
from fzn_pyprop.native import I64_MAX, INFINITY, Ptr, Struct, Vec, f64, float_of, floor, i32, i64
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.propagators.creep.monitor import Reals
from fzn_pyprop.propagators.floats.system import BINARY, INTEGER, REAL, FloatColumn, FloatSystem, rank_of_bound

NEGATED_BINARY: Final[i32] = 4
"""A kind of term beside those of the columns: -1 while its literal is false, and 0 when it is true."""


@cython.inline
def relative_tolerance() -> f64:
    """That part of the proof tolerance."""
    return 1e-12


class Term(Struct):
    """A positive weight times a column or its negation."""

    weight: f64
    var: i32
    """Signed. For a binary, the literal that raises the term."""
    kind: i32


@cython.inline
def term_of(column: Ptr[FloatColumn], weight: f64) -> Term:
    is_negated: i32 = weight < 0
    if column.kind == BINARY:
        return Term(abs(weight), column.literal ^ is_negated, NEGATED_BINARY if is_negated else BINARY)
    return Term(abs(weight), column.var ^ is_negated, column.kind)


@cython.inline
def binary_level(term: Term, is_true: i32) -> i64:
    return is_true - 1 if term.kind == NEGATED_BINARY else is_true


@cython.inline
def lowest(s: Store, term: Term) -> i64:
    return s.bounds[term.var] if term.kind <= INTEGER else binary_level(term, s.is_true(term.var))


@cython.inline
def highest(s: Store, term: Term) -> i64:
    return -s.bounds[term.var ^ 1] if term.kind <= INTEGER else binary_level(term, not s.is_false(term.var))


@cython.inline
def lowest_at(s: Store, term: Term, when: i32) -> i64:
    if term.kind <= INTEGER:
        return s.lb_at(View(0, term.var), when)
    return binary_level(term, s.was_true(term.var, when))


@cython.inline
def lowest_at_root(s: Store, term: Term) -> i64:
    return s.root_bounds[term.var] if term.kind <= INTEGER else binary_level(term, s.was_true(term.var, 0))


@cython.inline
def need_at_least(s: Store, term: Term, level: i64) -> None:
    if term.kind <= INTEGER:
        s.need_lb(View(0, term.var), level)
    elif level > binary_level(term, False):
        s.need_literal(term.var)


@cython.inline
def floor_value(term: Term, level: i64) -> f64:
    """Of a lower bound, without the weight, and rounded to the nearest."""
    if term.kind != REAL:
        return level
    value: f64 = float_of(level)
    return value if value > -1.7976931348623157e308 else -INFINITY


@cython.inline
def level_below(term: Term, value: f64) -> i64:
    """The greatest that is at most the value, or else the least that there is."""
    if term.kind == REAL:
        return rank_of_bound(value)
    if abs(value) >= 9223372036854775808.0:
        return I64_MAX if value > 0 else -I64_MAX
    return cython.cast(i64, floor(value))


@cython.inline
def watch_lowest(s: Store, propagator: Propagator, term: Term, payload: i32) -> None:
    if term.kind <= INTEGER:
        propagator.on_lower(s, View(0, term.var), payload)
    else:
        propagator.on_true(s, term.var, payload)


@cython.cclass
class Pace(Reals):
    """Says which narrowings are worth an event. All of an engine's float propagators share it.

    In each fixpoint a bound may move a few times by *fine* steps, which are all that exceed the rounding errors, if
    its propagator allows that. Then it may move only by a share of its width or its magnitude, and at last not at all.
    """

    fine_moves: i32
    precedence_moves: i32
    _most_moves: i32
    _least_share: f64
    _moves: Vec[i32]
    """By signed variable, in the last fixpoint that moved it."""

    def __init__(self, s: Store, system: FloatSystem, parameters: Parameters) -> None:
        self.fine_moves = parameters.float_fine_moves
        self.precedence_moves = parameters.float_precedence_moves
        self._most_moves = parameters.float_most_moves
        self._least_share = parameters.float_least_narrowing
        self._moves.resize(s.sides.size)
        self.is_real.resize(s.variables.size)
        for column in system.columns.each():
            if column.kind == REAL:
                self.is_real[column.var >> 1] = True

    @cython.inline
    def least_step(self, low: f64, high: f64, is_fine: bool) -> f64:
        """By which the upper bound of a real may fall."""
        if high == INFINITY:
            return 0
        noise: f64 = 1e-14 + relative_tolerance() * abs(high)
        return noise if is_fine else noise + self._least_share * min(high - low, abs(high))

    @cython.inline
    def _is_past(self, s: Store, position: i32, start: i32) -> bool:
        """When the kernel squashes a level it also moves the fixpoint's start, and the count must go on."""
        return position < start and (position < 0 or s.trail[position].reason.source != BY_ALL_DECISIONS)

    @cython.inline
    def _count_moves(self, s: Store, var: i32) -> i32:
        start: i32 = self.fixpoint_start()
        last: i32 = s.sides[var].last_event
        if self._is_past(s, last, start):
            return 0
        if last >= start and self._is_past(s, s.trail[last].previous, start):
            return 1
        return self._moves[var]

    @cython.inline
    def narrow(self, s: Store, term: Term, value: f64, fine_moves: i32, reason: Reason) -> bool:
        """The column, signed as in the term, is at most the value. A binary is at worst set to its lower level."""
        level: i64 = level_below(term, value)
        if level >= highest(s, term):
            return True
        if term.kind > INTEGER:
            return s.set_literal(term.var ^ 1, reason)
        var: i32 = term.var ^ 1
        if level >= s.bounds[term.var]:
            moves: i32 = self._count_moves(s, var)
            if moves >= max(fine_moves, self._most_moves):
                return True
            if term.kind == REAL:
                high: f64 = -floor_value(term, s.bounds[var])
                if high - value <= self.least_step(floor_value(term, s.bounds[term.var]), high, moves < fine_moves):
                    return True
            self._moves[var] = moves + 1
        return s.set_lb(View(0, var), -level, reason)
