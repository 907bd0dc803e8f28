"""The kinds in which one argument is a function of the others, as nodes.

Each gives the node of the result, and violations that are 0 just where the function is defined.
"""

from collections.abc import Callable
from functools import partial

from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.kinds.integers import power
from fzn_pyprop.model.problem import Constraint, Term, Var
from fzn_pyprop.search.local.network.graph import (
    ABSOLUTE,
    AT_MOST_ZERO,
    DIVISION,
    NONZERO,
    POWER,
    PRODUCT,
    REMAINDER,
    SUM,
    ZERO,
)
from fzn_pyprop.search.local.reading.expressions import WIDEST_BUCKETS, Expressions
from fzn_pyprop.search.local.reading.paths import path_cost

Array = tuple[Term, ...]
Result = tuple[int, list[int]]


def _magnitude(e: Expressions, node: int) -> int:
    return max(-e.graph.low(node), e.graph.high(node))


def _absolute(e: Expressions, a: Term) -> Result:
    return e.total([e.node(a)], ABSOLUTE), []


def _product(e: Expressions, a: Term, b: Term) -> Result:
    x, y = sorted(e.nodes_of((a, b)), key=lambda node: e.graph.high(node) - e.graph.low(node))
    if e.graph.low(x) == e.graph.high(x):
        return e.sum([(e.graph.low(x), y)]), []
    corners = [one * other for one in e.bounds([x]) for other in e.bounds([y])]
    return e.graph.operation(PRODUCT, [x, y], min(corners), max(corners)), []


def _division(code: int, e: Expressions, a: Term, b: Term) -> Result:
    x, y = e.nodes_of((a, b))
    most = _magnitude(e, x)
    if code == REMAINDER:
        most = min(most, max(_magnitude(e, y) - 1, 0))
    elif e.graph.low(y) > 0:
        most //= e.graph.low(y)
    is_natural = e.graph.low(x) >= 0 and (code == REMAINDER or e.graph.low(y) >= 0)
    return e.graph.operation(code, [x, y], 0 if is_natural else -most, most), [e.equals(y, 0)]


def _power(e: Expressions, base: Term, exponent: Term) -> Result:
    x, y = e.nodes_of((base, exponent))
    most = power(max(_magnitude(e, x), 1), max(e.graph.high(y), 0))
    if most is None:
        raise OverflowError
    is_undefined = e.extremum([e.equals(x, 0), e.graph.linear(AT_MOST_ZERO, [(1, y)], 1)], False)
    return e.graph.operation(POWER, [x, y], -most if e.graph.low(x) < 0 else 0, most), [is_undefined]


def _extremum(is_maximum: bool, e: Expressions, xs: Array) -> Result:
    return (e.extremum(e.nodes_of(xs), is_maximum), []) if xs else _never(e)


def _extremum_of_two(is_maximum: bool, e: Expressions, a: Term, b: Term) -> Result:
    return _extremum(is_maximum, e, (a, b))


def _never(e: Expressions) -> Result:
    return e.zero, [e.graph.constant(1)]


def _place_of_extremum(is_maximum: bool, e: Expressions, xs: Array, first: int) -> Result:
    if not xs:
        return _never(e)
    nodes = e.nodes_of(xs)
    best = e.extremum(nodes, is_maximum)
    misses = [e.graph.linear(NONZERO, [(1, node), (-1, best)], 0) for node in nodes]
    return e.extremum([e.sum([(len(xs), miss)], place) for place, miss in enumerate(misses, first)], False), []


def _offset_element(e: Expressions, index: Term, first: int, array: Array) -> Result:
    if not array:
        return _never(e)
    node = e.node(index)
    return e.element([(1, node)], -first, array), [e.outside(node, IntSet.span(first, first + len(array) - 1))]


def _element(e: Expressions, index: Term, array: Array) -> Result:
    return _offset_element(e, index, 1, array)


def _grid_element(e: Expressions, row: Term, column: Term, rows: IntSet, columns: IntSet, array: Array) -> Result:
    if not array:
        return _never(e)
    i, j = e.nodes_of((row, column))
    entry = e.element([(columns.size, i), (1, j)], -rows.min * columns.size - columns.min, array)
    return entry, [e.outside(i, rows), e.outside(j, columns)]


def count(e: Expressions, xs: Array, value: Term) -> Result:
    nodes, target = e.nodes_of(xs), e.node(value)
    if isinstance(value, Var):
        return e.total([e.graph.linear(ZERO, [(1, node), (-1, target)], 0) for node in nodes]), []
    return e.bucket(SUM, e.members([(1, node) for node in nodes]), value), []


def _among(e: Expressions, xs: Array, values: IntSet) -> Result:
    return e.total([e.total([e.outside(node, values)], ZERO) for node in e.nodes_of(xs)]), []


def _distinct_values(e: Expressions, xs: Array) -> Result:
    nodes = e.nodes_of(xs)
    low, high = e.bounds(nodes or [e.zero])
    if high - low > WIDEST_BUCKETS:
        raise OverflowError
    members = e.members([(1, node) for node in nodes], "used")
    return e.total([e.bucket(NONZERO, members, value) for value in range(low, high + 1)]), []


FUNCTIONS: dict[str, tuple[int, Callable[..., Result]]] = {
    "int_abs": (1, _absolute),
    "int_times": (2, _product),
    "int_div": (2, partial(_division, DIVISION)),
    "int_mod": (2, partial(_division, REMAINDER)),
    "int_pow": (2, _power),
    "int_pow_fixed": (2, _power),
    "int_max": (2, partial(_extremum_of_two, True)),
    "int_min": (2, partial(_extremum_of_two, False)),
    "array_int_maximum": (0, partial(_extremum, True)),
    "array_int_minimum": (0, partial(_extremum, False)),
    "fzn_count_eq": (2, count),
    "fzn_among": (0, _among),
    "fzn_nvalue": (0, _distinct_values),
    "pyprop_cost_regular": (7, partial(path_cost, "pyprop_cost_regular")),
    "pyprop_cost_mdd": (6, partial(path_cost, "pyprop_cost_mdd")),
}
"""The position of the result, and what takes the other arguments."""
for _base in ("int", "bool"):
    FUNCTIONS[f"array_{_base}_element"] = FUNCTIONS[f"array_var_{_base}_element"] = 2, _element
    FUNCTIONS[f"pyprop_offset_element_{_base}"] = 3, _offset_element
    FUNCTIONS[f"pyprop_element2d_{_base}"] = 5, _grid_element
    FUNCTIONS[f"pyprop_arg_max_{_base}"] = 2, partial(_place_of_extremum, True)
    FUNCTIONS[f"pyprop_arg_min_{_base}"] = 2, partial(_place_of_extremum, False)


def result_of(e: Expressions, constraint: Constraint) -> Result:
    if constraint not in e.results:
        position, build = FUNCTIONS[constraint.kind]
        e.results[constraint] = build(e, *constraint.args[:position], *constraint.args[position + 1 :])
    return e.results[constraint]


def element_parts(constraint: Constraint) -> tuple[Term, int, Array, Term] | None:
    """Of an unconditional look-up in one dimension: the index, the first index, the array and the result."""
    if constraint.control != 1 or constraint.kind not in FUNCTIONS:
        return None
    build, args = FUNCTIONS[constraint.kind][1], constraint.args
    return (args[0], 1, args[1], args[2]) if build is _element else args if build is _offset_element else None
