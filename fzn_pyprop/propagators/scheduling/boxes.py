"""Rectangles that do not overlap, where there are too many for a clause on each pair.

A rectangle's core is what it covers wherever it lies. Cores are kept in a hashed grid. A rectangle that has one is
checked against the others at once; any other is moved only when the search is about to decide where it lies.
"""

from typing import Any, Final

import cython

from fzn_pyprop.kernel.atoms import Atom, Reason, View, as_view, minus, value_in
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.kernel.propagator import COSTLY, DONE, RUN, Propagator
from fzn_pyprop.native import Ptr, Struct, Vec, i32, i64, u8
from fzn_pyprop.propagators.posting.context import Context
from fzn_pyprop.propagators.scheduling.skips import Shape, Skips, mixed, record, resume

MOST_CELLS: Final[i32] = 64
"""A core in more cells is kept in bucket 0, which every search reads; a search in more cells reads every core."""


class Extent(Struct):
    """Of a rectangle along one axis."""

    start: View
    size: View


class Cover(Struct):
    """A core along one axis. It may be a point, which is in the way of what would have it strictly inside."""

    begin: i64
    end: i64
    size: i64


class Core(Struct):
    box: i32
    previous: i32
    """The box's smaller core before it, or -1."""
    first_link: i32


class Link(Struct):
    core: i32
    bucket: i32
    next: i32


class Probe(Struct):
    """A box at one position: `along` the axis of the sweep, and `across` it. A direction is 2 * axis + backwards."""

    shape: Shape
    along: i64
    across: i64
    box: i32
    cores: i32
    """Only the first so many count."""


class Blocker(Struct):
    core: i32
    across: i64


@cython.final
@cython.cclass
class Boxes(Propagator):
    """No size is negative. A trigger's payload is a box; that of a deferred bound comes after those, four to a box."""

    _extents: Vec[Extent]
    """At 2 * box + axis."""
    _presences: Vec[i32]
    _cores: Vec[Core]
    """In the order in which they came about, so that an explanation can read those of its time."""
    _covers: Vec[Cover]
    """At 2 * core + axis."""
    _kept: i64
    """How many of the cores backtracking has left."""
    _latest: Vec[i32]
    """By box, its core or -1."""
    _cell_bits: Vec[i32]
    _buckets: Vec[i32]
    _links: Vec[Link]
    _moved: Vec[i32]
    _has_moved: Vec[u8]
    _skips: Skips
    _blockers: Vec[Blocker]

    def __init__(self, context: Context, rectangles: list[Any]) -> None:
        """Each is four terms and a literal: (x, y, width, height, present)."""
        count: i32 = len(rectangles)
        for box, rectangle in enumerate(rectangles):
            self._presences.push(rectangle[4])
            self._moved.push(box)
            for axis in (0, 1):
                start = context.view(rectangle[axis])
                self._extents.push(Extent(as_view(start), as_view(context.view(rectangle[2 + axis]))))
                for side in () if context.is_fixed(rectangle[axis]) else (0, 1):
                    context.cache.deferred_bounds.append((start[0] ^ side, self, count + 4 * box + 2 * axis + side))
        for axis in (0, 1):
            sizes = sorted([context.ub(rectangle[2 + axis]) for rectangle in rectangles])
            self._cell_bits.push(max(0, sizes[count // 2] - 1).bit_length())
        self._buckets.fill(1 + (4 << len(rectangles).bit_length()), -1)
        self._latest.fill(count, -1)
        self._has_moved.fill(count, True)
        self._skips = Skips(count)
        self.priority = COSTLY

    @cython.cfunc
    def attach(self, s: Store) -> None:
        for index in range(self._extents.size):
            self.on_bounds(s, self._extents[index].start, index >> 1)
            self.on_lower(s, self._extents[index].size, index >> 1)
        for box in range(self._presences.size):
            self.on_true(s, self._presences[box], box)

    @cython.cfunc
    def notify(self, s: Store, payload: i32, old: i64, new: i64) -> i32:
        if payload >= self._presences.size:
            payload -= self._presences.size
            self._undo()
            return self._push(s, payload >> 2, payload & 3) if s.is_true(self._presences[payload >> 2]) else True
        if not self._has_core(s, payload):
            return DONE
        if not self._has_moved[payload]:
            self._has_moved[payload] = True
            self._moved.push(payload)
        return RUN

    @cython.cfunc
    def _cover(self, s: Store, index: i32) -> Cover:
        extent = self._extents.at(index)
        return Cover(s.ub(extent.start), s.lb(extent.start) + s.lb(extent.size), s.lb(extent.size))

    @cython.cfunc
    def _has_core(self, s: Store, box: i32) -> bool:
        x, y = self._cover(s, 2 * box), self._cover(s, 2 * box + 1)
        return x.begin <= x.end and y.begin <= y.end and s.is_true(self._presences[box])

    @cython.cfunc
    def propagate(self, s: Store) -> bool:
        self._undo()
        while self._moved.size:
            box: i32 = self._moved.pop()
            self._has_moved[box] = False
            if not self._has_core(s, box):
                continue
            self._add_core(s, box)
            for direction in range(4):
                is_open: bool = not s.is_fixed(self._extents[2 * box + (direction >> 1)].start)
                if (is_open or direction == 0) and not self._push(s, box, direction):
                    return False
        return True

    @cython.cfunc
    def _undo(self) -> None:
        while self._cores.size > self._kept:
            core = self._cores.pop()
            self._covers.size -= 2
            self._latest[core.box] = core.previous
            while self._links.size > core.first_link:
                link = self._links.pop()
                self._buckets[link.bucket] = link.next
            self._skips.forget()

    @cython.cfunc
    def _add_core(self, s: Store, box: i32) -> None:
        x, y = self._cover(s, 2 * box), self._cover(s, 2 * box + 1)
        previous: i32 = self._latest[box]
        if previous >= 0:
            old_x, old_y = self._covers[2 * previous], self._covers[2 * previous + 1]
            if x.begin == old_x.begin and x.end == old_x.end and y.begin == old_y.begin and y.end == old_y.end:
                return
        self._latest[box] = self._cores.size
        self._cores.push(Core(box, previous, self._links.size))
        self._covers.push(x)
        self._covers.push(y)
        s.save(cython.address(self._kept))
        self._kept = self._cores.size
        s.work += 8
        columns, rows = self._cells(0, x.begin, x.end), self._cells(1, y.begin, y.end)
        if _are_many(columns, rows):
            self._link(0)
            return
        for column in range(columns.begin, columns.end):
            for row in range(rows.begin, rows.end):
                self._link(self._bucket(column, row))

    @cython.cfunc
    def _link(self, bucket: i32) -> None:
        self._links.push(Link(self._cores.size - 1, bucket, self._buckets[bucket]))
        self._buckets[bucket] = self._links.size - 1

    @cython.cfunc
    def _cells(self, axis: i32, begin: i64, end: i64) -> Cover:
        first, last = begin >> self._cell_bits[axis], max(begin, end - 1) >> self._cell_bits[axis]
        return Cover(first, last + 1, last + 1 - first)

    @cython.cfunc
    def _bucket(self, column: i64, row: i64) -> i32:
        return 1 + (mixed(mixed(0, column), row) & (self._buckets.size - 2))

    @cython.cfunc
    def _swept(self, box: i32, direction: i32) -> View:
        """What a sweep in this direction raises."""
        start = self._extents[2 * box + (direction >> 1)].start
        return minus(start) if direction & 1 else start

    @cython.cfunc
    def _probe(self, s: Store, box: i32, direction: i32, cores: i32, when: i32) -> Probe:
        along, across = self._extents[2 * box + (direction >> 1)], self._extents[2 * box + 1 - (direction >> 1)]
        low, high = s.lb_at(across.start, when), s.ub_at(across.start, when)
        shape = Shape(s.lb_at(along.size, when), s.lb_at(across.size, when), low, high, direction)
        return Probe(shape, 0, 0, box, cores)

    @cython.cfunc
    def _push(self, s: Store, box: i32, direction: i32) -> bool:
        """To the first position at which the box has room anywhere across."""
        x = self._swept(box, direction)
        probe = self._probe(s, box, direction, self._cores.size, s.trail.size)
        if self._latest[box] >= 0:
            found = self._sweep(s, probe, s.lb(x), s.ub(x) + 1, False)
        else:
            skip = self._skips.of(probe.shape)
            found = self._sweep(s, probe, resume(skip, s.lb(x)), s.ub(x) + 1, False)
            record(skip, s.lb(x), found)
        if found == s.lb(x):
            return True
        reason = Reason(self.id, s.note(4 * box + direction))
        s.note(probe.cores)
        return s.set_lb(x, found, reason)

    @cython.cfunc
    def _sweep(self, s: Store, probe: Probe, position: i64, past: i64, explaining: bool) -> i64:
        axis, backwards = probe.shape.direction >> 1, probe.shape.direction & 1
        while position < past:
            probe.along = -position if backwards else position
            probe.across = probe.shape.low
            reach = past
            self._blockers.clear()
            while probe.across <= probe.shape.high:
                core = self._blocker(s, cython.address(probe))
                if core < 0:
                    return position
                self._blockers.push(Blocker(core, probe.across))
                cover = self._covers[2 * core + axis]
                cleared: i64 = probe.shape.length - cover.begin if backwards else cover.end
                reach = min(reach, cleared)
                probe.across = self._covers[2 * core + 1 - axis].end
            if explaining:
                self._need_blockers(s, probe.shape, 1 - reach if backwards else position, reach - position)
            position = reach
        return position

    @cython.cfunc
    def _blocker(self, s: Store, probe: Ptr[Probe]) -> i32:
        """Of the cores in the way, the one that reaches farthest across; or -1."""
        axis: i32 = probe.shape.direction >> 1
        along = self._cells(axis, probe.along, probe.along + probe.shape.length)
        across = self._cells(1 - axis, probe.across, probe.across + probe.shape.breadth)
        best: i32 = -1
        if _are_many(along, across):
            s.work += probe.cores >> 2
            for core in range(probe.cores):
                best = self._better(probe, best, core)
            return best
        s.work += along.size * across.size
        best = self._best_in(s, probe, best, 0)
        for first in range(along.begin, along.end):
            for second in range(across.begin, across.end):
                best = self._best_in(
                    s, probe, best, self._bucket(second, first) if axis else self._bucket(first, second)
                )
        return best

    @cython.cfunc
    def _best_in(self, s: Store, probe: Ptr[Probe], best: i32, bucket: i32) -> i32:
        link: i32 = self._buckets[bucket]
        seen: i32 = 0
        while link >= 0:
            if self._links[link].core < probe.cores:
                best = self._better(probe, best, self._links[link].core)
            link, seen = self._links[link].next, seen + 1
        s.work += seen >> 2
        return best

    @cython.cfunc
    def _better(self, probe: Ptr[Probe], best: i32, core: i32) -> i32:
        axis: i32 = probe.shape.direction >> 1
        along, across = self._covers.at(2 * core + axis), self._covers.at(2 * core + 1 - axis)
        if not along.begin - probe.shape.length < probe.along < along.end or self._cores[core].box == probe.box:
            return best
        if not across.begin - probe.shape.breadth < probe.across < across.end:
            return best
        return core if best < 0 or across.end > self._covers[2 * best + 1 - axis].end else best

    @cython.cfunc
    def explain(self, s: Store, payload: i32, atom: Atom, when: i32) -> None:
        box: i32 = s.notes[payload] >> 2
        direction: i32 = s.notes[payload] & 3
        x, probe = self._swept(box, direction), self._probe(s, box, direction, s.notes[payload + 1], when)
        across = self._extents[2 * box + 1 - (direction >> 1)]
        s.need_literal(self._presences[box])
        s.need_lb(self._extents[2 * box + (direction >> 1)].size, probe.shape.length)
        s.need_lb(across.size, probe.shape.breadth)
        s.need_lb(across.start, probe.shape.low)
        s.need_ub(across.start, probe.shape.high)
        s.need_lb(x, s.lb_at(x, when))
        self._sweep(s, probe, s.lb_at(x, when), value_in(x, atom), True)

    @cython.cfunc
    def _need_blockers(self, s: Store, shape: Shape, first: i64, count: i64) -> None:
        """Needs them to leave the shape no room at `count` positions from `first` on."""
        axis: i32 = shape.direction >> 1
        for blocker in self._blockers.each():
            box = self._cores[blocker.core].box
            along, across = self._covers[2 * blocker.core + axis], self._covers[2 * blocker.core + 1 - axis]
            s.need_literal(self._presences[box])
            _need_cover(s, self._extents[2 * box + axis], along.size, first + shape.length - 1, first + count)
            end = min(across.end, shape.high + 1)
            _need_cover(s, self._extents[2 * box + 1 - axis], across.size, blocker.across + shape.breadth - 1, end)


@cython.cfunc
def _are_many(columns: Cover, rows: Cover) -> bool:
    return columns.size > MOST_CELLS or rows.size > MOST_CELLS or columns.size * rows.size > MOST_CELLS


@cython.cfunc
def _need_cover(s: Store, extent: Extent, size: i64, begin: i64, end: i64) -> None:
    s.need_lb(extent.size, size)
    s.need_ub(extent.start, begin)
    s.need_lb(extent.start, end - size)
