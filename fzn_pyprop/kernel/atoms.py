"""The kernel's vocabulary: signed variables, views, atoms and reasons.

Variable `n` has two signed forms: `2n` is the variable and `2n + 1` its negation. An upper bound is a lower
bound of the negation, so the kernel only ever raises lower bounds. Variable 0 is the constant 0.
"""

from typing import Final

import cython

from fzn_pyprop.native import Struct, i32, i64

AT_LEAST: Final[i32] = 0
EQUAL: Final[i32] = 2
DIFFERENT: Final[i32] = 3
LITERAL: Final[i32] = 4
"""Only in explanations: the atom's `var` is a literal."""
AT_POSITION: Final[i32] = 5
"""Only in explanations: the atom's `var` is the position of an event."""

TRUE: Final[i32] = 0
FALSE: Final[i32] = 1
"""The two constant literals. The negation of any literal is `literal ^ 1`."""

# A reason's source is a propagator's id or one of these.
BY_DECISION: Final[i32] = -1
BY_FACT: Final[i32] = -2
"""Holds at the root, though it may be asserted deeper."""
BY_CLAUSE: Final[i32] = -3
BY_LITERAL: Final[i32] = -4
"""A binary clause; the payload is the true literal that fired it."""
BY_HOLES: Final[i32] = -5
"""A bound that skipped values which had been removed."""
BY_ASSIGNMENT: Final[i32] = -6
"""A bound that follows from `x = v`; the payload is that event's position."""
BY_ALL_DECISIONS: Final[i32] = -7
BY_NOTES: Final[i32] = -8
"""The payload is the place of a note that counts atoms; three notes for each follow: value, variable and kind."""


class Atom(Struct):
    """`var >= value`, `var = value` or `var != value`. The last two never use a negated variable."""

    value: i64
    var: i32
    kind: i32


class View(Struct):
    """A signed variable plus an offset. Every value of a view lies within ±I64_MAX."""

    offset: i64
    var: i32


class Reason(Struct):
    source: i32
    payload: i32


@cython.inline
def as_view(pair: tuple[int, int]) -> View:
    """Python code holds a view as (signed variable, offset)."""
    return View(pair[1], pair[0])


@cython.inline
def minus(x: View) -> View:
    return View(-x.offset, x.var ^ 1)


@cython.inline
def shifted(x: View, amount: i64) -> View:
    return View(x.offset + amount, x.var)


@cython.inline
def unsigned_value(var: i32, value: i64) -> i64:
    """Turns a value of a signed variable into the plain variable's, and back."""
    return -value if var & 1 else value


@cython.inline
def at_least(x: View, value: i64) -> Atom:
    return Atom(value - x.offset, x.var, AT_LEAST)


@cython.inline
def at_most(x: View, value: i64) -> Atom:
    return Atom(x.offset - value, x.var ^ 1, AT_LEAST)


@cython.inline
def equal(x: View, value: i64) -> Atom:
    return Atom(unsigned_value(x.var, value - x.offset), x.var & ~1, EQUAL)


@cython.inline
def different(x: View, value: i64) -> Atom:
    return Atom(unsigned_value(x.var, value - x.offset), x.var & ~1, DIFFERENT)


@cython.inline
def negation(atom: Atom) -> Atom:
    if atom.kind == AT_LEAST:
        return Atom(1 - atom.value, atom.var ^ 1, AT_LEAST)
    return Atom(atom.value, atom.var, atom.kind ^ 1)


@cython.inline
def value_in(x: View, atom: Atom) -> i64:
    """The bound or value that an atom about x's variable names, as a value of x."""
    return x.offset + (atom.value if atom.var == x.var else -atom.value)


@cython.inline
def is_lower_bound(x: View, atom: Atom) -> bool:
    return atom.kind == AT_LEAST and atom.var == x.var


@cython.inline
def false_atom() -> Atom:
    return Atom(1, 0, AT_LEAST)


@cython.inline
def true_atom() -> Atom:
    return Atom(0, 0, AT_LEAST)
