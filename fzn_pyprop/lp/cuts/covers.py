"""Lifted cover inequalities of a knapsack.

Binary terms become items of positive weight. If nothing else can make room for them, a cover is lifted exactly, one
item after the other. Otherwise the terms that can are one continuous variable, and the lifting is superadditive: after
variable bounds were substituted, that is a lifted flow cover.
"""

from typing import Final

import cython

from fzn_pyprop.lp.cuts.inequality import magnitude
from fzn_pyprop.lp.cuts.knapsack import Knapsack
from fzn_pyprop.lp.cuts.point import Point
from fzn_pyprop.native import I64_MAX, Keyed, Struct, Vec, f64, i32, i64, i128, sort_keyed

MOST_PROFIT: Final[i32] = 1000
"""The size of the table for exact lifting."""


class Item(Struct):
    weight: i64
    profit: i64
    """Its weight in the cut, or -1 until it is lifted."""
    value: f64
    term: i32
    is_complemented: bool


@cython.final
@cython.cclass
class Covers:
    _point: Point
    _knapsack: Knapsack
    _items: Vec[Item]
    """By falling value."""
    _order: Vec[Keyed]
    _lightest: Vec[i64]
    """The least weight of lifted items that have at least each profit."""
    _partial_sums: Vec[i64]

    def __init__(self, point: Point, knapsack: Knapsack) -> None:
        self._point = point
        self._knapsack = knapsack

    @cython.cfunc
    def separate(self, sign: i32) -> bool:
        """From the equation times `sign`, as an upper limit."""
        knapsack = self._knapsack
        capacity: i128 = sign * knapsack.total
        all_weights: i128 = 0
        heaviest: i64 = 0
        is_mixed: bool = False
        self._order.clear()
        for place in range(knapsack.terms.size):
            term = knapsack.terms.at(place)
            weight: i64 = sign * term.weight
            term.in_cut = 0
            all_weights += magnitude(weight)
            if term.span == 1:
                capacity -= min(weight, 0)
                heaviest = max(heaviest, magnitude(weight))
                value: f64 = term.value if weight > 0 else 1 - term.value
                rank: i64 = cython.cast(i64, min(1.0, max(0.0, value)) * 1e6 + 0.5)
                self._order.push(Keyed(-(rank << 40) - min(magnitude(weight), I64_MAX >> 24), place))
            elif weight < 0:
                is_mixed = True
        self._point.steps += 3 * knapsack.terms.size
        if heaviest < 2 or all_weights > (I64_MAX >> 3) or capacity > all_weights or capacity < -all_weights:
            return False
        sort_keyed(self._order.data, self._order.size)
        self._point.steps += 20 * self._order.size
        self._items.clear()
        for keyed in self._order.each():
            term = knapsack.terms.at(keyed.item)
            weight = sign * term.weight
            value = term.value if weight > 0 else 1 - term.value
            self._items.push(Item(magnitude(weight), -1, value, cython.cast(i32, keyed.item), weight < 0))
        if is_mixed:
            return self._lift_superadditively(cython.cast(i64, capacity), sign)
        return self._lift_in_sequence(cython.cast(i64, capacity))

    @cython.cfunc
    def _offer(self, limit: i128) -> bool:
        for item in self._items.each():
            self._knapsack.terms[item.term].in_cut = -item.profit if item.is_complemented else item.profit
            if item.is_complemented:
                limit -= item.profit
        return self._knapsack.offer(limit)

    @cython.cfunc
    def _lift_in_sequence(self, capacity: i64) -> bool:
        """The items at 1 are held there while the fractional ones are lifted, and those at 0 come last."""
        count: i32 = self._items.size
        ones: i32 = 0
        while ones < count and self._items[ones].value > 1 - 1e-6:
            capacity -= self._items[ones].weight
            ones += 1
        if capacity < 0 or not self._start_with_cover(ones, capacity):
            return False
        limit: i64 = self._most_profit(capacity)
        violation: f64 = -limit
        for place in range(ones, count):
            item = self._items.at(place)
            if item.value < 1e-6:
                break
            if item.profit < 0 and item.weight <= capacity and self._lightest.size < MOST_PROFIT:
                self._lift(place, limit - self._most_profit(capacity - item.weight))
            violation += max(item.profit, 0) * item.value
        if violation < 1e-3:
            return False
        for place in range(ones - 1, -1, -1):
            capacity += self._items[place].weight
            self._lift(place, self._most_profit(capacity) - limit)
            limit += self._items[place].profit
            if self._lightest.size > MOST_PROFIT:
                return False
        for place in range(ones, count):
            item = self._items.at(place)
            if item.profit < 0:
                self._lift(place, limit - self._most_profit(capacity - item.weight) if self._point.has_time() else 0)
                # The capacity grows no more, so greater profits stay out of reach.
                self._lightest.size = cython.cast(i32, min(self._lightest.size, limit + 1))
        return self._offer(limit)

    @cython.cfunc
    def _start_with_cover(self, first: i32, capacity: i64) -> bool:
        """A minimal one, of the fractional items with the greatest values."""
        end: i32 = first
        excess: i64 = -capacity
        while excess <= 0:
            if end == self._items.size or self._items[end].value < 1e-6 or end - first > MOST_PROFIT:
                return False
            excess += self._items[end].weight
            end += 1
        self._lightest.fill(1, 0)
        for place in range(end - 1, first - 1, -1):
            if self._items[place].weight < excess:
                excess -= self._items[place].weight
            else:
                self._lift(place, 1)
        return True

    @cython.cfunc
    def _most_profit(self, capacity: i64) -> i64:
        """-1 if the capacity is negative."""
        low: i32 = -1
        high: i32 = self._lightest.size
        while high - low > 1:
            middle: i32 = (low + high) >> 1
            if self._lightest[middle] <= capacity:
                low = middle
            else:
                high = middle
        self._point.steps += 4
        return low

    @cython.cfunc
    def _lift(self, place: i32, profit: i64) -> None:
        self._items[place].profit = profit
        if profit == 0:
            return
        weight: i64 = self._items[place].weight
        for _ in range(profit):
            self._lightest.push(I64_MAX)
        for total in range(self._lightest.size - 1, 0, -1):
            self._lightest[total] = min(self._lightest[total], self._lightest[max(0, total - profit)] + weight)
        self._point.steps += self._lightest.size

    @cython.cfunc
    def _lift_superadditively(self, capacity: i64, sign: i32) -> bool:
        knapsack = self._knapsack
        excess: i64 = -capacity
        size: i32 = 0
        while size < self._items.size and (excess <= 0 or self._items[size].value > 1 - 1e-6):
            excess += self._items[size].weight
            size += 1
        if excess <= 0:
            return False
        self._order.clear()
        limit: i128 = -excess
        violation: f64 = excess
        for place in range(size):
            item = self._items.at(place)
            item.profit = min(item.weight, excess)
            limit += item.profit
            violation -= item.profit * (1 - item.value)
            if item.weight > excess:
                self._order.push(Keyed(-item.weight, 0))
        if self._order.size == 0:
            return False
        sort_keyed(self._order.data, self._order.size)
        self._partial_sums.fill(1, 0)
        for keyed in self._order.each():
            self._partial_sums.push(self._partial_sums.last() - keyed.key)
        for place in range(size, self._items.size):
            item = self._items.at(place)
            item.profit = self._lifted(item.weight, excess)
            violation += item.profit * item.value
        for place in range(knapsack.terms.size):
            term = knapsack.terms.at(place)
            if term.span != 1:
                weight: i64 = sign * term.weight
                term.in_cut = weight if weight < 0 else self._lifted(weight, excess)
                violation += term.in_cut * term.value
        self._point.steps += 6 * knapsack.terms.size
        return violation > 1e-3 * excess and self._offer(limit)

    @cython.cfunc
    def _lifted(self, weight: i64, excess: i64) -> i64:
        """It gains `excess` just before each sum of the heaviest items of the cover, and without end at the last."""
        low: i32 = 0
        high: i32 = self._partial_sums.size - 1
        while high - low > 1:
            middle: i32 = (low + high) >> 1
            if self._partial_sums[middle] <= weight:
                low = middle
            else:
                high = middle
        return low * excess + max(0, weight - self._partial_sums[high] + excess)
