"""Neighbourhoods that grow outward from one variable, along the constraints."""

from typing import Final

import cython

from fzn_pyprop.kernel.atoms import View, as_view
from fzn_pyprop.kernel.domains.literals import BINARY
from fzn_pyprop.kernel.engine import Engine
from fzn_pyprop.kernel.propagator import Propagator
from fzn_pyprop.kernel.sat.clauses import HEADER, LBD, PERMANENT, SIZE
from fzn_pyprop.native import Vec, i32, u8
from fzn_pyprop.search.branching.random import Random
from fzn_pyprop.search.lns.neighbourhoods.items import Items, Ranking, Views

UNREACHED: Final[i32] = 1000000000
LONGEST_WALK: Final[i32] = 10


@cython.final
@cython.cclass
class ConstraintGraph:
    """A graph whose nodes are the variables, followed by the constraints."""

    neighbours: Vec[Vec[i32]]
    ranks: Vec[i32]
    """From the last `spread`: in what order each node was reached."""
    _variable_count: i32
    _frontier: Vec[i32]
    _is_wanted: Vec[u8]

    def __init__(self, engine: Engine) -> None:
        s = engine.store
        self._variable_count = s.variables.size
        self.neighbours.resize(s.variables.size)
        for address in engine.propagators.each():
            self.neighbours.resize(self.neighbours.size + 1)
            for var in cython.cast(Propagator, address).scope.each():
                self._join(var, self.neighbours.size - 1)
        place: i32 = 0
        while place < engine.clauses.arena.size:
            clause = engine.clauses.arena.at(place)
            if clause[LBD] == PERMANENT:
                self.neighbours.resize(self.neighbours.size + 1)
                for index in range(HEADER, HEADER + clause[SIZE]):
                    self._join(s.literals.atoms[clause[index]].var >> 1, self.neighbours.size - 1)
            place += HEADER + clause[SIZE]
        for literal in range(s.literals.watches.size):
            for watch in s.literals.watches[literal].each():
                if watch.target == BINARY and literal < watch.blocker:
                    self._join(s.literals.atoms[literal].var >> 1, s.literals.atoms[watch.blocker].var >> 1)
        self.ranks.fill(self.neighbours.size, UNREACHED)
        self._is_wanted.resize(self.neighbours.size)
        s.work += 3 * (self.neighbours.size + engine.clauses.arena.size + s.literals.watches.size)

    def __dealloc__(self) -> None:
        for node in range(self.neighbours.size):
            self.neighbours[node].release()

    @cython.inline
    def _join(self, a: i32, b: i32) -> None:
        if a != b and (self.neighbours[a].size == 0 or self.neighbours[a].last() != b):
            self.neighbours[a].push(b)
            self.neighbours[b].push(a)

    def related_pairs(self, random: Random, places: dict[int, int], count: i32) -> list[tuple[int, int]]:
        """The places of the variables at both ends of short random walks, which avoid the largest constraints."""
        starts = [var for var in places if var < self._variable_count]
        widest: i32 = len(set(places.values())) // 2
        pairs = []
        for _ in range(count if starts else 0):
            node: i32 = starts[random.below(len(starts))]
            place, previous = places[node], node
            for _ in range(LONGEST_WALK):
                degree: i32 = self.neighbours[node].size
                if degree == 0 or (degree > widest and node != previous):
                    break
                following: i32 = self.neighbours[node][random.below(degree)]
                if following != previous:
                    previous, node = node, following
                    if places.get(node, place) != place:
                        pairs.append((place, places[node]))
                        break
        return pairs

    @cython.cfunc
    def spread(self, items: Items, start: i32, count: i32) -> None:
        """Visit at random outward from `start`, through open variables, until `count` candidates are reached.

        A large constraint relates its variables only weakly, so it passes the visit on to just a few of them.
        """
        s, random = items.store, items.state.random
        for node in self._frontier.each():
            self.ranks[node] = UNREACHED
        for candidate in items.candidates.each():
            self._is_wanted[items.first(candidate.item).var >> 1] = True
        self._frontier.clear()
        self._frontier.push(start)
        self.ranks[start] = 0
        head: i32 = 0
        while head < self._frontier.size and count > 0:
            pick = head + random.below(min(self._frontier.size - head, 1 + head))
            node = self._frontier[pick]
            self._frontier[pick] = self._frontier[head]
            self._frontier[head] = node
            self.ranks[node] = head
            head += 1
            count -= self._is_wanted[node]
            degree = self.neighbours[node].size
            sampled = node >= self._variable_count and degree > 8
            for index in range(4 if sampled else degree):
                other = self.neighbours[node][random.below(degree) if sampled else index]
                is_open: bool = other >= self._variable_count or not s.is_fixed(View(0, 2 * other))
                if self.ranks[other] == UNREACHED and is_open:
                    self.ranks[other] = UNREACHED - 1
                    self._frontier.push(other)
        for candidate in items.candidates.each():
            self._is_wanted[items.first(candidate.item).var >> 1] = False
        s.work += 2 * self._frontier.size + items.candidates.size


@cython.final
@cython.cclass
class Related(Ranking):
    """From a term of the cost that could be less, if a few tries find one, and otherwise from any candidate."""

    _graph: ConstraintGraph
    _cost_terms: Vec[View]

    def __init__(self, graph: ConstraintGraph, cost_terms: Views) -> None:
        self._graph = graph
        for term in cost_terms:
            self._cost_terms.push(as_view(term))

    @cython.cfunc
    def give_keys(self, items: Items, count: i32) -> None:
        s, state = items.store, items.state
        start = items.first(items.any_candidate())
        for _ in range(30 if self._cost_terms.size else 0):
            term = self._cost_terms[state.random.below(self._cost_terms.size)]
            if state.phase.knows(term.var) and state.phase.value(term) > s.lb(term):
                start = term
                break
        self._graph.spread(items, start.var >> 1, count + (count >> 1))
        for index in range(items.candidates.size):
            items.candidates[index].key = self._graph.ranks[items.first(items.candidates[index].item).var >> 1]
