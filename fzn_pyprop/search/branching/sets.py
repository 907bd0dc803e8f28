"""`set_search`. A set's domain, for the selection and choice rules, is the list of its undecided elements."""

import cython

from fzn_pyprop.kernel.atoms import Atom, View, as_view, at_least, at_most, true_atom
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.native import Struct, Vec, f64, i32, i64, wide
from fzn_pyprop.search.branching.brancher import Brancher
from fzn_pyprop.search.branching.integers import (
    ANTI_FIRST_FAIL,
    CHOICES,
    DOM_W_DEG,
    FIRST_FAIL,
    INPUT_ORDER,
    LARGEST,
    MAX,
    MAX_REGRET,
    MEDIAN,
    MIDDLE,
    MOST_CONSTRAINED,
    OCCURRENCE,
    RANDOM,
    SELECTIONS,
    SMALLEST,
    SPLIT_RANDOM,
)
from fzn_pyprop.search.branching.state import BranchingState


class Member(Struct):
    element: i64
    present: View


@cython.final
@cython.cclass
class SetBrancher(Brancher):
    members: Vec[Member]
    starts: Vec[i32]
    degrees: Vec[i32]
    selection: i32
    choice: i32
    exclude: bool
    _undecided: Vec[Member]

    def __init__(
        self,
        state: BranchingState,
        sets: list[list[tuple[int, tuple[int, int]]]],
        select: str,
        choose: str,
        degrees: list[int],
    ) -> None:
        self.state = state
        self.starts.push(0)
        for members, degree in zip(sets, degrees, strict=True):
            for element, present in members:
                self.members.push(Member(element, as_view(present)))
            self.starts.push(self.members.size)
            self.degrees.push(degree)
        self.selection = SELECTIONS[select]
        self.choice, self.exclude = (MAX, False) if choose == "indomain_reverse_split" else CHOICES[choose]
        state.weights.are_read = state.weights.are_read or self.selection >= DOM_W_DEG

    @cython.cfunc
    def _gather(self, s: Store, index: i32) -> i32:
        self._undecided.clear()
        s.work += 1 + ((self.starts[index + 1] - self.starts[index]) >> 3)
        for place in range(self.starts[index], self.starts[index + 1]):
            if not s.is_fixed(self.members[place].present):
                self._undecided.push(self.members[place])
        return self._undecided.size

    @cython.cfunc
    def decide(self, s: Store) -> Atom:
        chosen: i32 = self.cursor
        while chosen < self.degrees.size and not self._gather(s, chosen):
            chosen += 1
        self.advance(s, chosen)
        if chosen == self.degrees.size:
            return true_atom()
        if self.selection != INPUT_ORDER:
            lowest = self._cost(chosen)
            for index in range(chosen + 1, self.degrees.size):
                if self._gather(s, index) and self._cost(index) < lowest:
                    chosen, lowest = index, self._cost(index)
            self._gather(s, chosen)
        present = self._undecided[self._rank()].present
        return at_most(present, 0) if self.exclude else at_least(present, 1)

    @cython.cfunc
    def _cost(self, index: i32) -> f64:
        count = self._undecided.size
        if self.selection == FIRST_FAIL:
            return count
        if self.selection == ANTI_FIRST_FAIL:
            return -count
        if self.selection == SMALLEST:
            return self._undecided[0].element
        if self.selection == LARGEST:
            return -self._undecided.last().element
        if self.selection == OCCURRENCE:
            return -self.degrees[index]
        if self.selection == MOST_CONSTRAINED:
            return count + 1.0 / (2 + self.degrees[index])
        if self.selection == MAX_REGRET:
            return self._undecided[0].element - self._undecided[min(1, count - 1)].element
        weight: f64 = self.degrees[index]
        for member in self._undecided.each():
            weight += self.state.weights.of(member.present)
        return -weight / count

    @cython.cfunc
    def _rank(self) -> i32:
        count = self._undecided.size
        if self.choice == MAX or (self.choice == SPLIT_RANDOM and self.state.random.below(2)):
            return count - 1
        if self.choice == MEDIAN:
            return (count - 1) >> 1
        if self.choice == RANDOM:
            return self.state.random.below(count)
        rank: i32 = 0
        if self.choice == MIDDLE:
            ends = wide(self._undecided[0].element) + self._undecided.last().element
            while rank + 1 < count and wide(self._undecided[rank].element) + self._undecided[rank + 1].element < ends:
                rank += 1
        return rank
