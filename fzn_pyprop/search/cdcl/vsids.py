"""Branch on the literal that has been in the most conflicts lately."""

import cython

from fzn_pyprop.kernel.atoms import Atom, true_atom
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.native import Struct, Vec, f64, i32
from fzn_pyprop.search.branching.brancher import Brancher
from fzn_pyprop.search.branching.state import BranchingState


class Entry(Struct):
    activity: f64
    pair: i32
    """Half a literal: it stands for the literal and its negation."""


class Removal(Struct):
    pair: i32
    level: i32


@cython.final
@cython.cclass
class Vsids:
    """Only literals that have met a conflict are in the heap; until then the next brancher decides."""

    state: BranchingState
    decay: f64
    _increment: f64
    _activities: Vec[f64]
    _heap: Vec[Entry]
    _places: Vec[i32]
    """Counting from 1; 0 when out of the heap."""
    _removed: Vec[Removal]

    def __init__(self, state: BranchingState) -> None:
        self.state = state
        self.decay = 0.95
        self._increment = 1
        self._heap.push(Entry(1e300, 0))

    @cython.ccall
    def suggest(self, literal: i32, weight: f64) -> None:
        self.bump(literal, weight)

    @cython.inline
    def activity(self, literal: i32) -> f64:
        if literal >> 1 >= self._activities.size:
            return 0
        return self._activities[literal >> 1]

    @cython.cfunc
    def bump(self, literal: i32, weight: f64) -> None:
        pair = literal >> 1
        if pair >= self._places.size:
            self._places.resize(pair + 1)
            self._activities.resize(pair + 1)
        self._activities[pair] += weight * self._increment
        self._raise(pair)

    @cython.cfunc
    def age(self) -> None:
        self._increment /= self.decay + 1e-6 * self.state.random.below(1000)  # The noise lets the seed matter.
        if self._increment > 1e100:
            self._increment *= 1e-100
            for pair in range(self._activities.size):
                self._activities[pair] *= 1e-100
            for place in range(1, self._heap.size):
                self._heap[place].activity *= 1e-100

    @cython.inline
    def _raise(self, pair: i32) -> None:
        place = self._places[pair]
        if place == 0:
            place = self._heap.size
            self._heap.extend()
        entry = Entry(self._activities[pair], pair)
        while self._heap[place >> 1].activity < entry.activity:
            self._put(place, self._heap[place >> 1])
            place >>= 1
        self._put(place, entry)

    @cython.inline
    def _put(self, place: i32, entry: Entry) -> None:
        self._heap[place] = entry
        self._places[entry.pair] = place

    @cython.inline
    def _pop(self) -> None:
        self._places[self._heap[1].pair] = 0
        entry = self._heap.pop()
        if self._heap.size == 1:
            return
        place: i32 = 1
        while 2 * place < self._heap.size:
            child = 2 * place
            if child + 1 < self._heap.size and self._heap[child + 1].activity > self._heap[child].activity:
                child += 1
            if self._heap[child].activity <= entry.activity:
                break
            self._put(place, self._heap[child])
            place = child
        self._put(place, entry)

    @cython.cfunc
    def after_backtrack(self, s: Store) -> None:
        first = self._removed.size
        while first > 0 and self._removed[first - 1].level > s.level:
            first -= 1
        kept = first
        for index in range(first, self._removed.size):
            pair = self._removed[index].pair
            if s.is_open(2 * pair):
                self._raise(pair)
            elif s.level > 0:
                self._removed[kept] = Removal(pair, s.level)
                kept += 1
        self._removed.size = kept

    @cython.cfunc
    def decide(self, s: Store) -> Atom:
        while self._heap.size > 1:
            pair = self._heap[1].pair
            if s.is_open(2 * pair):
                atom = s.literals.atoms[2 * pair]
                if self.state.phase.knows(atom.var):
                    return s.literals.atoms[2 * pair + (not self.state.phase.satisfies(atom))]
                return s.literals.atoms[2 * pair + s.literals.phases[pair]]
            self._pop()
            s.work += 3
            if s.level > 0:
                self._removed.push(Removal(pair, s.level))
        return true_atom()


@cython.final
@cython.cclass
class VsidsBrancher(Brancher):
    vsids: Vsids

    def __init__(self, vsids: Vsids) -> None:
        self.vsids = vsids

    @cython.cfunc
    def decide(self, s: Store) -> Atom:
        return self.vsids.decide(s)
