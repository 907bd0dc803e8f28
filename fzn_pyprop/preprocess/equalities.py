"""Classes of variables that differ only by a sign and an offset, each with the domain that all its members allow."""

from bisect import bisect_right
from typing import Any

import cython

from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.linear import EQUATION_KINDS, LinearRow, row_of
from fzn_pyprop.model.problem import Constraint, Var
from fzn_pyprop.native import Struct, Vec, i32, i64, u8


class Affine(Struct):
    """`sign * root + offset`, where `root` is the index of a variable."""

    offset: i64
    root: i32
    sign: i32


@cython.inline
def is_modest(value: i64) -> bool:
    """A few such numbers can be added without overflow."""
    limit: i64 = 1
    return -(limit << 60) <= value <= limit << 60


@cython.final
@cython.cclass
class Equalities:
    """Variables go by their indices. The least of a class is its root, and only a root's bounds are kept up."""

    low: Vec[i64]
    high: Vec[i64]
    has_holes: Vec[u8]
    failed: bool
    """Some class has no value left, after which the bounds mean nothing."""
    changes: i64
    _links: Vec[Affine]
    _domains: list[Any]
    """Cut to the bounds only when asked for."""
    _narrowed: Vec[u8]

    def __init__(self, domains: list[Any]) -> None:
        self._domains = list(domains)
        self._narrowed.resize(len(domains))
        latest = None
        low: i64 = 0
        high: i64 = 0
        has_holes: bool = False
        for domain in domains:
            if domain is not latest:  # Neighbours mostly share one.
                latest = domain
                ranges: tuple[Any, ...] = domain.ranges
                self.failed = self.failed or not ranges
                low, high = (ranges[0][0], ranges[-1][1]) if ranges else (0, 0)
                has_holes = len(ranges) > 1
            self._links.push(Affine(0, self._links.size, 1))
            self.low.push(low)
            self.high.push(high)
            self.has_holes.push(has_holes)

    @cython.inline
    def is_root(self, index: i32) -> bool:
        return self._links[index].root == index

    @cython.inline
    def is_fixed(self, root: i32) -> bool:
        return self.low[root] == self.high[root]

    @cython.inline
    def is_binary(self, root: i32) -> bool:
        return self.low[root] < self.high[root] and self.low[root] + 1 == self.high[root]

    @cython.inline
    def find(self, index: i32) -> Affine:
        if not self.is_root(self._links[index].root):
            self._shorten_path(index)
        return self._links[index]

    @cython.cfunc
    def _shorten_path(self, index: i32) -> None:
        whole = Affine(0, index, 1)
        while not self.is_root(whole.root):
            step = self._links[whole.root]
            whole = Affine(whole.offset + whole.sign * step.offset, step.root, whole.sign * step.sign)
        while index != whole.root:
            step = self._links[index]
            self._links[index] = whole
            whole = Affine(step.sign * (whole.offset - step.offset), whole.root, step.sign * whole.sign)
            index = step.root

    @cython.ccall
    def merge_affine(self, constraint: Constraint) -> bool:
        """Whether the constraint is an affine relation between two variables, and has now been recorded."""
        if constraint.kind not in EQUATION_KINDS or type(constraint.control) is Var or constraint.control != 1:
            return False
        if constraint.kind == "bool2int":
            x, y = constraint.args
            return type(x) is Var and type(y) is Var and self.merge(x.index, y.index, 1, 0)
        row: LinearRow = row_of(constraint.kind, constraint.args)
        if len(row.terms) != 2:
            return False
        first, second, x, y = row.weights[0], row.weights[1], row.terms[0], row.terms[1]
        if type(x) is not Var or type(y) is not Var or first not in (1, -1) or second not in (1, -1):
            return False
        try:
            bound: i64 = row.bound
        except OverflowError:
            return False
        return self.merge(x.index, y.index, -1 if first == second else 1, bound if first == 1 else -bound)

    @cython.ccall
    def merge(self, x: i32, y: i32, sign: i32, offset: i64) -> bool:
        """Record x = sign * y + offset. Declines within one class, and where offsets could overflow."""
        first, second = self.find(x), self.find(y)
        if self.failed or first.root == second.root or not is_modest(offset):
            return False
        offset = first.sign * (sign * second.offset + offset - first.offset)
        sign *= first.sign * second.sign
        if offset and not (is_modest(offset) and self._is_modest(first.root) and self._is_modest(second.root)):
            return False
        if first.root > second.root:
            self._absorb(first.root, Affine(offset, second.root, sign))
        else:
            self._absorb(second.root, Affine(-sign * offset, first.root, sign))
        return True

    @cython.cfunc
    def _is_modest(self, root: i32) -> bool:
        return is_modest(self.low[root]) and is_modest(self.high[root])

    @cython.ccall
    def _absorb(self, member: i32, link: Affine) -> None:
        root, offset = link.root, link.offset
        self._links[member] = link
        self.changes += 1
        if self.has_holes[member]:
            ranges = self._domains[member].ranges
            if link.sign < 0:
                ranges = tuple([(offset - high, offset - low) for low, high in reversed(ranges)])
            elif offset:
                ranges = tuple([(low - offset, high - offset) for low, high in ranges])
            if ranges != self._domains[root].ranges:
                self._domains[root] = self._domains[root] & IntSet(ranges)
            self.has_holes[root] = True
        if link.sign < 0:
            self.narrow(root, offset - self.high[member], offset - self.low[member])
        else:
            self.narrow(root, self.low[member] - offset, self.high[member] - offset)

    @cython.ccall
    def narrow(self, root: i32, low: i64, high: i64) -> None:
        low, high = max(low, self.low[root]), min(high, self.high[root])
        if self.has_holes[root] and low <= high:
            ranges = self._domains[root].ranges
            first: i64 = bisect_right(ranges, (low,))
            first -= first > 0 and ranges[first - 1][1] >= low
            last: i64 = bisect_right(ranges, (high, float("inf"))) - 1
            if first > last:
                self.failed = True
                return
            low, high = max(low, ranges[first][0]), min(high, ranges[last][1])
        if low > high:
            self.failed = True
        elif low != self.low[root] or high != self.high[root]:
            self.low[root], self.high[root] = low, high
            self._narrowed[root] = True
            self.changes += 1

    @cython.ccall
    def contains(self, root: i32, value: i64) -> bool:
        if value < self.low[root] or value > self.high[root]:
            return False
        return not self.has_holes[root] or value in self._domains[root]

    @cython.ccall
    def domain(self, root: i32) -> Any:
        if self._narrowed[root]:
            self._narrowed[root] = False
            span = IntSet.span(self.low[root], self.high[root])
            self._domains[root] = self._domains[root] & span if self.has_holes[root] else span
        return self._domains[root]
