"""`set_search`. A set's domain, for the selection and choice rules, is the list of its undecided elements."""

import cython

from fzn_pyprop.kernel.atoms import Atom, View, as_view, at_least, at_most, true_atom
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.native import Keyed, Struct, Vec, f64, i32, i64, rank_of, wide
from fzn_pyprop.search.branching.brancher import Brancher
from fzn_pyprop.search.branching.integers import (
    ACTION,
    AFC,
    ALL_SELECTIONS,
    ANTI_FIRST_FAIL,
    CHOICES,
    DOM_W_DEG,
    FIRST_FAIL,
    INPUT_ORDER,
    LARGEST,
    LARGEST_SMALLEST,
    MAX,
    MAX_REGRET,
    MEDIAN,
    MIDDLE,
    MOST_CONSTRAINED,
    OCCURRENCE,
    RANDOM,
    RANDOM_ORDER,
    SMALLEST,
    SMALLEST_LARGEST,
    SPLIT_RANDOM,
)
from fzn_pyprop.search.branching.ranking import LONGEST_SCAN, NOBODY, Actions, Rank, Ranking, is_better, last_rank
from fzn_pyprop.search.branching.state import BranchingState


class Member(Struct):
    element: i64
    present: View
    owner: i32


class Span(Struct):
    """A set's members outside it are decided."""

    start: i64
    end: i64


@cython.final
@cython.cclass
class SetBrancher(Brancher):
    members: Vec[Member]
    spans: Vec[Span]
    degrees: Vec[i32]
    selection: i32
    choice: i32
    exclude: bool
    longest_scan: i32
    _actions: Actions
    _is_by_size: bool
    _sign: f64
    _ranking: Ranking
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
        self.longest_scan, self._ranking = LONGEST_SCAN >> 3, Ranking()
        for members, degree in zip(sets, degrees, strict=True):
            for element, present in members:
                self.members.push(Member(element, as_view(present), self.spans.size))
            self.spans.push(Span(self.members.size - len(members), self.members.size))
            self.degrees.push(degree)
        self.selection = ALL_SELECTIONS[select]
        self._is_by_size = "_size_" in select or self.selection not in (AFC, ACTION)
        self._sign = -1 if select.endswith("_min") else 1
        if self.selection == ACTION:
            self._actions = Actions()
        self.choice, self.exclude = (MAX, False) if choose == "indomain_reverse_split" else CHOICES[choose]
        state.weights.are_read = state.weights.are_read or self.selection >= DOM_W_DEG

    @cython.cfunc
    def _is_open(self, s: Store, index: i32) -> bool:
        """Also draws the set's span in to its first and last undecided element."""
        span = self.spans.at(index)
        start: i64 = span.start
        end: i64 = span.end
        while start < end and s.is_fixed(self.members[start].present):
            start += 1
        while start < end and s.is_fixed(self.members[end - 1].present):
            end -= 1
        s.work += 1 + ((start - span.start + span.end - end) >> 3)
        if start != span.start or end != span.end:
            s.save(cython.address(span.start))
            s.save(cython.address(span.end))
            span[0] = Span(start, end)
        return start < end

    @cython.cfunc
    def _gather(self, s: Store, index: i32) -> i32:
        self._undecided.clear()
        s.work += (self.spans[index].end - self.spans[index].start) >> 3
        for place in range(self.spans[index].start, self.spans[index].end):
            if not s.is_fixed(self.members[place].present):
                self._undecided.push(self.members[place])
        return self._undecided.size

    @cython.cfunc
    def decide(self, s: Store) -> Atom:
        chosen: i32 = self.cursor
        while chosen < self.spans.size and not self._is_open(s, chosen):
            chosen += 1
        self.advance(s, chosen)
        if chosen == self.spans.size:
            return true_atom()
        if self.selection == ACTION:
            self._actions.update(s)
        if self.selection == RANDOM_ORDER:
            chosen = self._draw(s, chosen)
        elif self.selection != INPUT_ORDER and chosen + 1 < self.spans.size:
            is_long: bool = s.level > 0 and self.spans.size > self.longest_scan
            chosen = self._select_by_ranking(s, chosen) if is_long else self._scan(s, chosen)
        present = self._member(s, chosen).present
        return at_most(present, 0) if self.exclude else at_least(present, 1)

    @cython.cfunc
    def _draw(self, s: Store, first: i32) -> i32:
        while True:
            index: i32 = first + self.state.random.below(self.spans.size - first)
            if self._is_open(s, index):
                return index

    @cython.cfunc
    def _scan(self, s: Store, first: i32) -> i32:
        best = self._rank_of_set(s, first)
        for index in range(first + 1, self.spans.size):
            rank = self._rank_of_set(s, index)
            if is_better(rank, best):
                best = rank
        return best.index

    @cython.cfunc
    def _select_by_ranking(self, s: Store, first: i32) -> i32:
        ranking = self._ranking
        if not ranking.is_prepared():
            uses = Vec[Keyed]()
            for member in self.members.each():
                uses.push(Keyed(member.present.var, member.owner))
            ranking.prepare(self.spans.size, cython.address(uses))
        ranking.find_stale(s, self.state.weights, self.selection >= DOM_W_DEG)
        while ranking.stale.size:
            index = ranking.stale.pop()
            ranking.put(index, self._rank_of_set(s, index))
        best = ranking.best()
        # Squashing a level can hide events from the ranking.
        return best if best != NOBODY and self._is_open(s, best) else first

    @cython.cfunc
    def _rank_of_set(self, s: Store, index: i32) -> Rank:
        return Rank(rank_of(self._cost(s, index)), 0, index) if self._is_open(s, index) else last_rank()

    @cython.cfunc
    def _cost(self, s: Store, index: i32) -> f64:
        if self.selection == SMALLEST:
            return self.members[self.spans[index].start].element
        if self.selection == LARGEST:
            return -self.members[self.spans[index].end - 1].element
        if self.selection == SMALLEST_LARGEST:
            return self.members[self.spans[index].end - 1].element
        if self.selection == LARGEST_SMALLEST:
            return -self.members[self.spans[index].start].element
        if self.selection == OCCURRENCE:
            return -self.degrees[index]
        count = self._gather(s, index)
        if self.selection == FIRST_FAIL:
            return count
        if self.selection == ANTI_FIRST_FAIL:
            return -count
        if self.selection == MOST_CONSTRAINED:
            return count + 1.0 / (2 + self.degrees[index])
        if self.selection == MAX_REGRET:
            return self._undecided[0].element - self._undecided[min(1, count - 1)].element
        weight: f64 = 1
        if self.selection != ACTION:
            weight = self.degrees[index]
        for member in self._undecided.each():
            weight += self.state.weights.of(member.present)
        if self.selection == ACTION:
            for member in self._undecided.each():
                weight += self._actions.of(member.present)
        return -self._sign * (weight / count if self._is_by_size else weight)

    @cython.cfunc
    def _member(self, s: Store, index: i32) -> Member:
        if self.choice == MAX or (self.choice == SPLIT_RANDOM and self.state.random.below(2)):
            return self.members[self.spans[index].end - 1]
        if self.choice not in (MEDIAN, RANDOM, MIDDLE):
            return self.members[self.spans[index].start]
        count = self._gather(s, index)
        if self.choice == RANDOM:
            return self._undecided[self.state.random.below(count)]
        if self.choice == MEDIAN:
            return self._undecided[(count - 1) >> 1]
        place: i32 = 0
        ends = wide(self._undecided[0].element) + self._undecided.last().element
        while place + 1 < count and wide(self._undecided[place].element) + self._undecided[place + 1].element < ends:
            place += 1
        return self._undecided[place]
