"""The items of a FlatZinc file, whichever format they were read from.

An expression is an int, a bool, a float, a str (a name), a list (an array), or one of the first five classes here.
"""

from typing import Any

import cython

from fzn_pyprop.native import I64_MAX, check_signals, i64

Expression = Any

INFINITY = float("inf")


@cython.final
@cython.cclass
class SetLiteral:
    """A set of integers. Its inclusive ranges are as written: they may be empty, overlap or come in any order."""

    ranges: tuple[tuple[int, int], ...]
    lacks_low: bool
    lacks_high: bool
    """That end was written as an infinity."""

    def __init__(self, ranges: tuple[tuple[int, int], ...], lacks_low: bool = False, lacks_high: bool = False) -> None:
        self.ranges = ranges
        self.lacks_low = lacks_low
        self.lacks_high = lacks_high


@cython.final
@cython.cclass
class FloatSet:
    """A set of floats. Its ranges are as written too, and an end may be an integer or an infinity."""

    ranges: tuple[tuple[Any, Any], ...]

    def __init__(self, ranges: tuple[tuple[Any, Any], ...]) -> None:
        self.ranges = ranges


@cython.final
@cython.cclass
class Text:
    """A string. Escapes in text FlatZinc are left as written."""

    content: str

    def __init__(self, content: str) -> None:
        self.content = content


@cython.final
@cython.cclass
class Call:
    """An annotation with arguments."""

    name: str
    args: list[Expression]

    def __init__(self, name: str, args: list[Expression]) -> None:
        self.name = name
        self.args = args


@cython.final
@cython.cclass
class Access:
    """`name[index]`, which early compilers wrote."""

    name: str
    index: i64

    def __init__(self, name: str, index: i64) -> None:
        self.name = name
        self.index = index


@cython.final
@cython.cclass
class Type:
    base: str
    """One of "int", "bool", "float", "set" and "float set", or "" for a JSON array, whose elements give the type."""
    is_var: bool
    domain: Expression
    """A set, or None."""
    index_sets: list[Expression]
    """Empty unless this is an array. Each is a set or, as in a predicate's parameter, the name "int"."""

    def __init__(self, base: str, is_var: bool, domain: Expression, index_sets: list[Expression]) -> None:
        self.base = base
        self.is_var = is_var
        self.domain = domain
        self.index_sets = index_sets


@cython.final
@cython.cclass
class Declaration:
    type: "Type"  # Quoted, or the field would be visible to compiled code only.
    name: str
    annotations: list[Expression]
    value: Expression
    """None without a right-hand side."""
    line: i64

    def __init__(self, declared: Type, name: str, annotations: list[Expression], value: Expression, line: i64) -> None:
        self.type = declared
        self.name = name
        self.annotations = annotations
        self.value = value
        self.line = line


@cython.final
@cython.cclass
class ConstraintItem:
    name: str
    args: list[Expression]
    annotations: list[Expression]
    line: i64

    def __init__(self, name: str, args: list[Expression], annotations: list[Expression], line: i64) -> None:
        self.name = name
        self.args = args
        self.annotations = annotations
        self.line = line


@cython.final
@cython.cclass
class SolveItem:
    goal: str
    """One of "satisfy", "minimize" and "maximize"."""
    objective: Expression
    annotations: list[Expression]
    line: i64

    def __init__(self, goal: str, objective: Expression, annotations: list[Expression], line: i64) -> None:
        self.goal = goal
        self.objective = objective
        self.annotations = annotations
        self.line = line


@cython.ccall
def range_literal(low: Expression, high: Expression) -> Expression:
    """`low..high`. A missing end, written as an infinity, is the furthest integer."""
    lacks_low: bool = type(low) is float and low == -INFINITY
    lacks_high: bool = type(high) is float and high == INFINITY
    if not (lacks_low or type(low) is int) or not (lacks_high or type(high) is int):
        return FloatSet(((low, high),))
    return SetLiteral(((-I64_MAX if lacks_low else low, I64_MAX if lacks_high else high),), lacks_low, lacks_high)


@cython.ccall
def set_literal(members: list[Expression]) -> Expression:
    """`{members}`, with each run of consecutive integers as one range."""
    ranges: list[tuple[int, int]] = []
    for member in members:
        check_signals()
        if type(member) is not int:
            return FloatSet(tuple(zip(members, members, strict=True)))
        if ranges and ranges[-1][1] + 1 == member:
            ranges[-1] = (ranges[-1][0], member)
        else:
            ranges.append((member, member))
    return SetLiteral(tuple(ranges))
