"""The propagator of `result = kind(x, y)`."""

from typing import Final

import cython

from fzn_pyprop.kernel.atoms import Atom, Reason
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.kernel.engine import Engine
from fzn_pyprop.kernel.propagator import LINEAR, QUEUE, Propagator
from fzn_pyprop.native import Ptr, Vec, f64, i32, i64
from fzn_pyprop.propagators.floats.functions import Interval, image_within, is_empty
from fzn_pyprop.propagators.floats.inverses import first_argument, second_argument
from fzn_pyprop.propagators.floats.system import CONSTANT, INTEGER, POWER, PRODUCT, QUOTIENT, REAL, FloatSystem
from fzn_pyprop.propagators.floats.terms import (
    Pace,
    Term,
    binary_level,
    floor_value,
    level_below,
    lowest,
    lowest_at,
    lowest_at_root,
    need_at_least,
    relative_tolerance,
    term_of,
    watch_lowest,
)

# The operands. Each has two *ends*: twice its number for its lower bound, and the next for that of its negation.
RESULT: Final[i32] = 0
X: Final[i32] = 1
ENDS: Final[i32] = 6
"""A reason's payload is the end whose term it narrowed, or this plus an operand that had no value left."""


@cython.inline
def _low_end(term: Term, level: i64) -> f64:
    """A rank stands for every real that rounds to it, and so does the double of a large integer. Zero is exact."""
    if term.kind == REAL and level != 0:
        return floor_value(term, level - 1 if level > -0x7FEF_FFFF_FFFF_FFFF else level)
    value: f64 = level
    return value if abs(value) < 9007199254740992.0 else value - 2.3e-16 * abs(value)


@cython.inline
def _widened(z: Interval) -> Interval:
    """By the proof tolerance."""
    if is_empty(z):
        return z
    share: f64 = 1.01 * relative_tolerance()
    return Interval(z.low - max(1.01e-10, share * abs(z.low)), z.high + max(1.01e-10, share * abs(z.high)))


@cython.final
@cython.cclass
class Equation(Propagator):
    """The operands are taken as independent, even if they are one column."""

    kind: i32
    pace: Pace
    terms: Vec[Term]
    """By end."""
    box: Vec[f64]
    """By end. Those of the constants never change."""

    @cython.cfunc
    def add_operand(self, system: FloatSystem, column: i32, constant: f64) -> None:
        """Without a column, the constant."""
        if column >= 0 and system.columns[column].kind == CONSTANT:
            column, constant = -1, system.columns[column].low
        for sign in range(1, -2, -2):
            self.terms.push(Term(1, 0, CONSTANT) if column < 0 else term_of(system.columns.at(column), sign))
            self.box.push(sign * constant)

    @cython.cfunc
    def attach(self, s: Store) -> None:
        for term in self.terms.each():
            if term.kind != CONSTANT:
                watch_lowest(s, self, term, QUEUE)

    @cython.cfunc
    def _narrowed(self, s: Store, operand: i32) -> Interval:
        """What the box leaves of an operand."""
        box: Ptr[f64] = self.box.data
        z, x, y = Interval(box[0], -box[1]), Interval(box[2], -box[3]), Interval(box[4], -box[5])
        s.work += 3 if self.kind <= QUOTIENT else 6
        if operand == RESULT:
            return _widened(image_within(self.kind, x, y, _widened(z)))
        if operand == X:
            return first_argument(self.kind, x, y, _widened(z))
        return second_argument(self.kind, x, y, _widened(z))

    @cython.cfunc
    def propagate(self, s: Store) -> bool:
        for operand in range(3):
            if operand != RESULT and self.terms[2 * operand].kind == CONSTANT:
                continue
            for end in range(ENDS):
                if self.terms[end].kind != CONSTANT:
                    self.box[end] = _low_end(self.terms[end], lowest(s, self.terms[end]))
            left = self._narrowed(s, operand)
            if is_empty(left):
                return s.fail(Reason(self.id, ENDS + operand))
            if self.terms[2 * operand].kind != CONSTANT and not (
                self._narrow(s, 2 * operand + 1, -left.low) and self._narrow(s, 2 * operand, left.high)
            ):
                return False
        return True

    @cython.inline
    def _narrow(self, s: Store, end: i32, value: f64) -> bool:
        return self.pace.narrow(s, self.terms[end], value, 0, Reason(self.id, end))

    @cython.cfunc
    def explain(self, s: Store, payload: i32, atom: Atom, when: i32) -> None:
        """Each bound in turn goes back to the root's, and stays there if the inference can be made without it."""
        for end in range(ENDS):
            if self.terms[end].kind != CONSTANT:
                self.box[end] = _low_end(self.terms[end], lowest_at(s, self.terms[end], when))
        first: i32 = 0 if payload >= ENDS else payload & ~1
        for step in range(ENDS):
            end = (first + step) % ENDS
            term = self.terms[end]
            if term.kind == CONSTANT or lowest_at(s, term, when) == lowest_at_root(s, term):
                continue
            past: f64 = self.box[end]
            self.box[end] = _low_end(term, lowest_at_root(s, term))
            if not self._follows(s, payload, atom):
                self.box[end] = past
                need_at_least(s, term, lowest_at(s, term, when))

    @cython.cfunc
    def _follows(self, s: Store, payload: i32, atom: Atom) -> bool:
        left = self._narrowed(s, payload - ENDS if payload >= ENDS else payload >> 1)
        if is_empty(left) or payload >= ENDS:
            return is_empty(left)
        term = self.terms[payload]
        level: i64 = level_below(term, -left.low if payload & 1 else left.high)
        return level <= (-atom.value if term.kind <= INTEGER else binary_level(term, False))


@cython.ccall
def post_functions(engine: Engine, system: FloatSystem, pace: Pace) -> None:
    for index in range(system.functions.size):
        function = system.functions[index]
        is_same: bool = function.x == function.y
        if is_same and function.kind <= QUOTIENT:
            _post(engine, system, pace, POWER, function.result, function.x, -1, 2 if function.kind == PRODUCT else 0)
        # As a power, `x / x` has lost that x is not 0.
        if not (is_same and function.kind == PRODUCT):
            _post(engine, system, pace, function.kind, function.result, function.x, function.y, 0)


@cython.ccall
def _post(engine: Engine, system: FloatSystem, pace: Pace, kind: i32, result: i32, x: i32, y: i32, value: f64) -> None:
    """Without a column `y`, the second argument is the value."""
    equation: Equation = Equation.__new__(Equation)
    equation.kind, equation.pace, equation.priority = kind, pace, LINEAR
    equation.add_operand(system, result, 0)
    equation.add_operand(system, x, 0)
    equation.add_operand(system, y, value)
    engine.add(equation)
    if not engine.store.failed:
        pace.enrol(equation.id, False)
