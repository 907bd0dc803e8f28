"""Neighbourhoods of a schedule that keep the order of the other tasks, and not their times."""

from collections.abc import Sequence

import cython

from fzn_pyprop.kernel.atoms import Atom, View, as_view, at_least, at_most, equal, true_atom
from fzn_pyprop.kernel.engine import Engine
from fzn_pyprop.native import Keyed, Struct, Vec, clamp, i32, i64, sort_keyed, u8, wide
from fzn_pyprop.search.branching.state import BranchingState
from fzn_pyprop.search.cdcl.assumptions import Assumptions
from fzn_pyprop.search.lns.neighbourhoods.items import Items, Ranking, Views
from fzn_pyprop.search.lns.neighbourhoods.orders import KeptOrders

Pair = tuple[int, int]


class Use(Struct):
    """Of a resource, by the task that starts `shift` after the item's value."""

    duration: View
    demand: View
    shift: i64
    item: i32


class Precedence(Struct):
    atom: Atom
    first: i32
    second: i32


class Lane(Struct):
    """A part of a resource's capacity, and the use that had it last, or -1."""

    amount: i64
    use: i32


@cython.final
@cython.cclass
class Tasks(Items):
    """The first items are starts, each with all the tasks that it starts. The others are kept by value.

    A resource's order comes from passing each unit of its capacity on from task to task. Whatever times obey that
    order also obey the capacity.
    """

    start_count: i32
    uses: Vec[Use]
    resources: Vec[i32]
    """Where each one's uses begin."""
    _capacities: Vec[View]
    _precedences: Vec[Precedence]
    _orders: KeptOrders
    _is_kept: Vec[u8]
    _in_time: Vec[Keyed]
    _lanes: Vec[Lane]

    def __init__(
        self,
        engine: Engine,
        state: BranchingState,
        resources: Sequence[tuple[Sequence[tuple[Pair, Pair, Pair]], Pair]],
        precedences: Sequence[tuple[int, Pair, Pair]],
        others: Views,
    ) -> None:
        """A resource is each task's start, duration and demand, and a capacity. A precedence has its literal first."""
        starts = [start for tasks, _ in resources for start, _, _ in tasks]
        starts += [start for _, first, second in precedences for start in (first, second)]
        offsets = dict(starts)
        number = {var: item for item, var in enumerate(offsets)}
        rest = [x for x in others if x[0] not in number and x[0] ^ 1 not in number]
        Items.__init__(self, engine.store, state, [[x] for x in [*offsets.items(), *rest]])
        self.start_count, self.may_nest, self.may_be_preferred = len(number), False, not resources
        for tasks, capacity in resources:
            self.resources.push(self.uses.size)
            self._capacities.push(as_view(capacity))
            for (var, offset), duration, demand in tasks:
                self.uses.push(Use(as_view(duration), as_view(demand), offset - offsets[var], number[var]))
        self.resources.push(self.uses.size)
        for literal, first, second in precedences:
            self._precedences.push(
                Precedence(engine.store.literals.atoms[literal], number[first[0]], number[second[0]])
            )
        self._orders = KeptOrders(list(offsets.items()) if resources else [])
        engine.add(self._orders)

    @cython.inline
    def takes_place(self, use: Use) -> bool:
        phase = self.state.phase
        is_known: bool = phase.knows(use.duration.var) and phase.knows(use.demand.var)
        return is_known and phase.value(use.duration) > 0 and phase.value(use.demand) > 0

    @cython.cfunc
    def find_candidates(self) -> None:
        """An absent task is neither freed nor kept, so that a freed one can choose it instead."""
        self._is_kept.fill(self.size(), True)
        for use in self.uses.each():
            self._is_kept[use.item] = False
        for use in self.uses.each():
            if self.takes_place(use):
                self._is_kept[use.item] = True
        for item in range(self.size()):
            if not self.state.phase.knows(self.first(item).var):
                self._is_kept[item] = False
            if self._is_kept[item] and self.is_open(item):
                self.candidates.push(Keyed(0, item))
        self.store.work += 2 * self.uses.size

    @cython.cfunc
    def keep_rest(self, kept: Assumptions, count: i32) -> None:
        s, phase = self.store, self.state.phase
        for rank in range(count):
            self._is_kept[self.candidates[rank].item] = False
        for precedence in self._precedences.each():
            is_kept: bool = self._is_kept[precedence.first] & self._is_kept[precedence.second] != 0
            if is_kept and phase.knows(precedence.atom.var) and phase.satisfies(precedence.atom):
                kept.prefer(precedence.atom)
        for use in self.uses.each():
            if self._is_kept[use.item] and self.takes_place(use):
                if not s.is_fixed(use.duration):
                    kept.prefer(equal(use.duration, phase.value(use.duration)))
                if not s.is_fixed(use.demand):
                    kept.prefer(equal(use.demand, phase.value(use.demand)))
        for rank in range(self.candidates.size - 1, count - 1, -1):
            if self.candidates[rank].item >= self.start_count:
                self.keep_values(kept, self.candidates[rank].item)
        s.work += self._precedences.size + self.uses.size

    @cython.cfunc
    def impose_orders(self, work: i64) -> None:
        for resource in range(self._capacities.size):
            if self.state.phase.knows(self._capacities[resource].var):
                self._order(resource)
        self._orders.impose(self.store, work)

    @cython.cfunc
    def withdraw_orders(self) -> None:
        self._orders.withdraw()

    @cython.cfunc
    def _order(self, resource: i32) -> None:
        phase = self.state.phase
        self._in_time.clear()
        for index in range(self.resources[resource], self.resources[resource + 1]):
            use = self.uses[index]
            if self._is_kept[use.item] and self.takes_place(use):
                self._in_time.push(Keyed(self.value(use.item) + use.shift, index))
        sort_keyed(self._in_time.data, self._in_time.size)
        self._lanes.clear()
        self._lanes.push(Lane(phase.value(self._capacities[resource]), -1))
        for task in self._in_time.each():
            demand = phase.value(self.uses[task.item].demand)
            wanted = demand
            while wanted > 0:
                lane = self._earliest_lane(task.key)
                if lane < 0:
                    break
                wanted -= self._take(lane, wanted, self.uses[task.item])
            self._lanes.push(Lane(demand, task.item))
            self.store.work += 8 + self._lanes.size

    @cython.cfunc
    def _earliest_lane(self, start: i64) -> i32:
        """The one that came free first, which leaves the task the most room; -1 if none is free at that time."""
        chosen: i32 = -1
        for lane in range(self._lanes.size):
            if self._lanes[lane].use < 0:
                return lane
            use = self.uses[self._lanes[lane].use]
            end = clamp(wide(self.value(use.item)) + use.shift + self.state.phase.value(use.duration))
            if end <= start:
                chosen, start = lane, end
        return chosen

    @cython.cfunc
    def _take(self, lane: i32, wanted: i64, use: Use) -> i64:
        held = self._lanes[lane]
        if held.use >= 0 and self.uses[held.use].item != use.item:
            earlier = self.uses[held.use]
            gap = clamp(wide(earlier.shift) + self.state.phase.value(earlier.duration) - use.shift)
            self._orders.add(earlier.item, gap, use.item)
        if held.amount > wanted:
            self._lanes[lane].amount -= wanted
            return wanted
        last = self._lanes.pop()
        if lane < self._lanes.size:
            self._lanes[lane] = last
        return max(held.amount, 0)

    @cython.cfunc
    def change(self, count: i32) -> Atom:
        """Another order of two freed tasks, or else another time for one, beyond that of a second."""
        s, state = self.store, self.state
        for _ in range(self._precedences.size):
            atom = self._precedences[state.random.below(self._precedences.size)].atom
            if state.phase.knows(atom.var) and not state.phase.satisfies(atom) and not s.is_fixed(View(0, atom.var)):
                return atom
        for _ in range(4 * count):
            item: i32 = self.candidates[state.random.below(count)].item
            time = self.value(self.candidates[state.random.below(count)].item)
            x = self.first(item)
            if s.lb(x) <= time <= s.ub(x) and time != self.value(item):
                return at_most(x, time) if time < self.value(item) else at_least(x, time)
        return true_atom()


@cython.final
@cython.cclass
class ResourceWindows(Ranking):
    """The tasks of a few resources, as far as they are near to one time. Its items are `Tasks`."""

    _keys: Vec[i64]

    @cython.cfunc
    def give_keys(self, items: Items, count: i32) -> None:
        tasks, random = cython.cast(Tasks, items), items.state.random
        seed = items.any_candidate()
        far: i64 = cython.cast(i64, 1) << 41
        self._keys.fill(items.size(), far)
        chosen: i32 = 0
        for _ in range(tasks.resources.size):
            resource: i32 = random.below(tasks.resources.size - 1)
            for index in range(tasks.resources[resource], tasks.resources[resource + 1]):
                use = tasks.uses[index]
                if self._keys[use.item] == far and tasks.takes_place(use) and items.is_open(use.item):
                    self._keys[use.item] = items.distance(use.item, seed)
                    chosen += 1
            if chosen >= 2 * count:
                break
        for index in range(items.candidates.size):
            items.candidates[index].key = self._keys[items.candidates[index].item]
