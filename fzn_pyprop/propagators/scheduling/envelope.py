"""The earliest time by which a set of tasks can be done, as tasks leave it: Vilím's Θ-Λ tree."""

import cython

from fzn_pyprop.native import I64_MAX, Ptr, Struct, Vec, i32, i64


class Load(Struct):
    """Of the tasks at some adjacent places, which are in the order of their releases. Each is a member or a guest."""

    work: i64
    end: i64
    """The greatest sum of a member's release and the work of the members from there on."""
    first: i32
    """The place of that member."""
    most_work: i64
    heaviest_guest: i32
    latest_end: i64
    latest_first: i32
    latest_guest: i32
    """These five are for the members and at most one guest. The guest is meaningful only where it adds something."""


@cython.final
@cython.cclass
class Envelope:
    _loads: Vec[Load]
    """A heap: the whole is at 1, and the places are its last half."""

    @cython.cfunc
    def reset(self, count: i32) -> None:
        size: i32 = 2
        while size < 2 * count:
            size *= 2
        self._loads.fill(size, _nothing())

    @cython.cfunc
    def put(self, place: i32, release: i64, work: i64, is_member: bool) -> None:
        """After `reset`, and before `build`."""
        leaf = self._loads.at((self._loads.size >> 1) + place)
        leaf[0] = Load(work, release + work, place, work, place, release + work, place, place)
        if not is_member:
            leaf.work, leaf.end = 0, _nothing().end

    @cython.cfunc
    def build(self) -> None:
        for node in range((self._loads.size >> 1) - 1, 0, -1):
            _join(self._loads.at(node), self._loads.at(2 * node), self._loads.at(2 * node + 1))

    @cython.inline
    def whole(self) -> Ptr[Load]:
        return self._loads.at(1)

    @cython.cfunc
    def remove(self, place: i32, stays_as_guest: bool) -> None:
        node: i32 = (self._loads.size >> 1) + place
        if stays_as_guest:
            self._loads[node].work, self._loads[node].end = 0, _nothing().end
        else:
            self._loads[node] = _nothing()
        while node > 1:
            node >>= 1
            _join(self._loads.at(node), self._loads.at(2 * node), self._loads.at(2 * node + 1))


@cython.cfunc
def _nothing() -> Load:
    never: i64 = -(I64_MAX >> 1)
    return Load(0, never, -1, 0, -1, never, -1, -1)


@cython.cfunc
def _join(both: Ptr[Load], early: Ptr[Load], late: Ptr[Load]) -> None:
    both[0] = late[0]
    both.work += early.work
    both.most_work += early.work
    if early.end + late.work > both.end:
        both.end, both.first = early.end + late.work, early.first
    if early.most_work + late.work > both.most_work:
        both.most_work, both.heaviest_guest = early.most_work + late.work, early.heaviest_guest
    if early.end + late.most_work > both.latest_end:
        both.latest_end = early.end + late.most_work
        both.latest_first, both.latest_guest = early.first, late.heaviest_guest
    if early.latest_end + late.work > both.latest_end:
        both.latest_end = early.latest_end + late.work
        both.latest_first, both.latest_guest = early.latest_first, early.latest_guest
