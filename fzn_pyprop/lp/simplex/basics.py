"""The basic variables, by slot: their values and steepest-edge weights, and which of them should leave."""

from typing import Final

import cython

from fzn_pyprop.lp.simplex.joint_solve import JointSolve
from fzn_pyprop.lp.simplex.sparse import SparseVector
from fzn_pyprop.native import Struct, Vec, f64, i32, i64

BLOCK_BITS: Final[i32] = 5


class Basic(Struct):
    value: f64
    low: f64
    high: f64
    tolerance: f64
    cost: f64
    weight: f64
    """The squared norm of its row of the basis's inverse."""
    variable: i32
    """-1 in a retired slot."""
    is_saved: i32


class SavedBasic(Struct):
    basic: Basic
    slot: i32


@cython.inline
def unknown_merit() -> f64:
    return 1e308


@cython.final
@cython.cclass
class Basics:
    slots: Vec[Basic]
    objective: f64
    """Of all variables, with the true costs."""
    longest_move: f64
    """Since the values were computed afresh. Their error is in proportion to it."""
    is_saving: bool
    ticks: i64
    _merits: Vec[f64]
    """The squared violation over the weight."""
    _block_merits: Vec[f64]
    """The greatest in each block of slots, so that choosing reads few of them."""
    _saved: Vec[SavedBasic]

    @cython.inline
    def violation(self, slot: i32) -> f64:
        return max(self.slots[slot].low - self.slots[slot].value, self.slots[slot].value - self.slots[slot].high)

    @cython.inline
    def rate(self, slot: i32) -> None:
        """Follows every change to a slot."""
        basic = self.slots.at(slot)
        violation: f64 = max(basic.low - basic.value, basic.value - basic.high)
        merit: f64 = 0
        if violation > basic.tolerance and violation > 1e-14 * abs(basic.value):
            merit = min(violation * violation / basic.weight, 1e300)
        old: f64 = self._merits[slot]
        if merit != old:
            self._merits[slot] = merit
            best = self._block_merits.at(slot >> BLOCK_BITS)
            if merit > best[0]:
                best[0] = merit
            elif old == best[0]:
                best[0] = unknown_merit()

    @cython.inline
    def save(self, slot: i32) -> None:
        """Precedes every change to a slot."""
        if self.is_saving and not self.slots[slot].is_saved:
            self._saved.push(SavedBasic(self.slots[slot], slot))
            self.slots[slot].is_saved = True

    @cython.cfunc
    def restore(self, slot_count: i32) -> None:
        for saved in self._saved.each():
            self.slots[saved.slot] = saved.basic
            self.rate(saved.slot)
        for slot in range(slot_count, self.slots.size):
            self._empty(slot)
        self.slots.size = slot_count
        self.ticks += 20 * self._saved.size
        self._saved.clear()
        self.is_saving = False

    @cython.cfunc
    def clear(self) -> None:
        self.slots.clear()
        self._merits.clear()
        self._block_merits.clear()

    @cython.inline
    def add(self, basic: Basic) -> None:
        if self.slots.size == self._merits.size:
            self._merits.resize(self._merits.size + (1 << BLOCK_BITS))
            self._block_merits.push(0)
        self.slots.push(basic)
        self.rate(self.slots.size - 1)

    @cython.cfunc
    def retire(self, slot: i32) -> None:
        self.save(slot)
        self._empty(slot)

    @cython.cfunc
    def _empty(self, slot: i32) -> None:
        self.slots[slot] = Basic(0, 0, 0, 1, 0, 1, -1, self.is_saving)
        self.rate(slot)

    @cython.cfunc
    def choose(self) -> i32:
        """The slot of the greatest merit, or -1 if all are within their bounds."""
        merits, block_merits = self._merits.data, self._block_merits.data
        best: f64 = 0
        chosen: i32 = -1
        for block in range(self._block_merits.size):
            if block_merits[block] > best:
                if block_merits[block] == unknown_merit():
                    greatest: f64 = 0
                    for slot in range(block << BLOCK_BITS, (block + 1) << BLOCK_BITS):
                        greatest = max(greatest, merits[slot])
                    block_merits[block] = greatest
                    self.ticks += 40
                if block_merits[block] > best:
                    best, chosen = block_merits[block], block << BLOCK_BITS
        self.ticks += 30 + self._block_merits.size
        while chosen >= 0 and merits[chosen] != best:
            chosen += 1
        return chosen

    @cython.cfunc
    def subtract(self, x: SparseVector) -> None:
        """Takes `x` from the values, and clears it."""
        if self.is_saving:
            for place in range(x.count):
                self.save(x.indices[place])
        slots, indices, values = self.slots.data, x.indices.data, x.values.data
        saving: f64 = 0
        longest: f64 = self.longest_move
        for place in range(x.count):
            slot = indices[place]
            move = values[slot]
            values[slot] = 0
            slots[slot].value -= move
            saving += move * slots[slot].cost
            longest = max(longest, abs(move))
            self.rate(slot)
        self.objective -= saving
        self.longest_move = longest
        self.ticks += 10 * x.count
        x.count = 0

    @cython.cfunc
    def pivot(self, joint: JointSolve, step: f64, pivot: f64, weight: f64) -> None:
        """Follows the flips and the entering variable's `step`, and updates the weights by that of the leaving row."""
        slots, results = self.slots.data, joint.results.data
        if self.is_saving:
            for place in range(joint.results.size):
                self.save(results[place].slot)
        reciprocal: f64 = 1 / pivot
        saving: f64 = 0
        longest: f64 = max(self.longest_move, abs(step))
        for place in range(joint.results.size):
            solved = results + place
            basic = slots + solved.slot
            move: f64 = step * solved.triple.entering + solved.triple.flips
            basic.value -= move
            saving += move * basic.cost
            longest = max(longest, abs(move))
            ratio: f64 = solved.triple.entering * reciprocal
            basic.weight = max(1e-4, basic.weight + ratio * (ratio * weight - 2 * solved.triple.product))
            self.rate(solved.slot)
        self.objective -= saving
        self.longest_move = longest
        self.ticks += 13 * joint.results.size
