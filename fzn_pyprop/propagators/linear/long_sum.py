"""An inequality with so many terms that neither a run nor an explanation may read them all."""

import cython

from fzn_pyprop.kernel.atoms import Atom, Reason, View
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.kernel.propagator import DONE
from fzn_pyprop.native import Vec, bit, bits_from, i32, i64, lowest_bit, u64
from fzn_pyprop.propagators.linear.inequality import VIOLATED, Inequality


@cython.final
@cython.cclass
class TermSet:
    """A bitset that backtracking restores, with a bit of summary for each word so that empty words cost nothing."""

    words: Vec[i64]
    _summary: Vec[i64]

    def __init__(self, size: i32, is_full: bool) -> None:
        self.words.resize((size + 63) >> 6)
        self._summary.resize((self.words.size >> 6) + 1)
        for index in range(size if is_full else 0):
            self.put_for_good(index >> 6, self.words[index >> 6] | bit(index))

    @cython.cfunc
    def put_for_good(self, place: i32, word: u64) -> None:
        self.words[place] = word
        if word:
            self._summary[place >> 6] |= bit(place)
        else:
            self._summary[place >> 6] &= ~bit(place)

    @cython.cfunc
    def put(self, s: Store, place: i32, word: u64) -> None:
        old: u64 = self.words[place]
        if word != old:
            s.save(self.words.at(place))
            if not (word and old):
                s.save(self._summary.at(place >> 6))
            self.put_for_good(place, word)

    @cython.cfunc
    def next_word(self, place: i32) -> i32:
        """The first from `place` on that is not empty, or -1."""
        group: i32 = place >> 6
        summary: u64 = self._summary[group] & bits_from(place)
        while not summary:
            group += 1
            if group == self._summary.size:
                return -1
            summary = self._summary[group]
        return 64 * group + lowest_bit(summary)


@cython.final
@cython.cclass
class LongInequality(Inequality):
    """A run reads only the terms that may be open, and an explanation only those that have risen.

    Each term has a second trigger, which drops it on the level where it is settled. Were it dropped only when a run
    meets it, each step back would bring it back.
    """

    _open_integers: TermSet
    _open_literals: TermSet
    _risen: TermSet
    _floors: Vec[i64]
    """A bound at the root for each integer. Unless it is among the risen, no higher one has been told."""
    _sum_of_floors: i64
    _has_risen_at_root: bool

    @cython.cfunc
    def attach(self, s: Store) -> None:
        Inequality.attach(self, s)
        watched = self.scope.size
        count: i32 = self.integers.size + self.literals.size
        for index in range(self.integers.size):
            self.on_fix(s, View(0, self.integers[index].var), count + index)
        for index in range(self.literals.size):
            self.on_true(s, self.literals[index].literal ^ 1, count + self.integers.size + index)
        self.scope.size = watched  # No variable is new.
        self._open_integers = TermSet(self.integers.size, True)
        self._open_literals = TermSet(self.literals.size, True)
        self._risen = TermSet(self.integers.size, True)
        self._floors.resize(self.integers.size)
        self._raise_floors(s)
        self._has_risen_at_root = True

    @cython.cfunc
    def _raise_floors(self, s: Store) -> None:
        """While all that has been told is the root's."""
        place = self._risen.next_word(0)
        while place >= 0:
            word: u64 = self._risen.words[place]
            rest = word
            while rest:
                index: i32 = 64 * place + lowest_bit(rest)
                rest &= rest - 1
                term = self.integers[index]
                self._sum_of_floors += term.weight * (s.root_bounds[term.var] - self._floors[index])
                self._floors[index] = s.root_bounds[term.var]
                if s.bounds[term.var] == self._floors[index]:
                    word &= ~bit(index)
            self._risen.put_for_good(place, word)
            place = self._risen.next_word(place + 1)

    @cython.cfunc
    def notify(self, s: Store, payload: i32, old: i64, new: i64) -> i32:
        """The second triggers' payloads follow those of the first."""
        count: i32 = self.integers.size + self.literals.size
        if payload >= count:
            self._close(s, payload - count)
            return DONE
        if payload < self.integers.size:
            if s.level and self._has_risen_at_root:
                self._raise_floors(s)
            self._has_risen_at_root = s.level == 0
            self._risen.put(s, payload >> 6, self._risen.words[payload >> 6] | bit(payload))
        else:
            self._close(s, payload)
        return Inequality.notify(self, s, payload, old, new)

    @cython.cfunc
    def _close(self, s: Store, index: i32) -> None:
        terms = self._open_integers
        if index >= self.integers.size:
            terms, index = self._open_literals, index - self.integers.size
        terms.put(s, index >> 6, terms.words[index >> 6] & ~bit(index))

    @cython.cfunc
    def propagate(self, s: Store) -> bool:
        if self.slack < 0:
            return s.set_literal(self.guard ^ 1, Reason(self.id, VIOLATED))
        if not s.is_true(self.guard):
            return True
        widest = self._narrow_integers(s)
        heaviest = self._narrow_literals(s)
        if max(widest, heaviest) < self.widest:
            s.save(cython.address(self.widest))
            self.widest = max(widest, heaviest)
        return True

    @cython.cfunc
    def _narrow_integers(self, s: Store) -> i64:
        """Returns a bound on what any of them can still add."""
        slack, terms = self.slack, self._open_integers
        widest: i64 = 0
        read: i32 = 0
        place = terms.next_word(0)
        while place >= 0:
            word: u64 = terms.words[place]
            rest = word
            while rest:
                index: i32 = 64 * place + lowest_bit(rest)
                term = self.integers[index]
                if term.span <= slack:
                    widest = max(widest, term.span)
                    break
                rest &= rest - 1
                read += 1
                low = s.bounds[term.var]
                width: i64 = -s.bounds[term.var ^ 1] - low
                if term.weight * width > slack:
                    width = slack // term.weight
                    s.raise_bound(term.var ^ 1, -(low + width), Reason(self.id, index))
                if width == 0:
                    word &= ~bit(index)
                widest = max(widest, term.weight * width)
            terms.put(s, place, word)
            place = -1 if rest else terms.next_word(place + 1)
        s.work += read >> 2
        return widest

    @cython.cfunc
    def _narrow_literals(self, s: Store) -> i64:
        slack, terms = self.slack, self._open_literals
        heaviest: i64 = 0
        read: i32 = 0
        place = terms.next_word(0)
        while place >= 0:
            rest: u64 = terms.words[place]
            while rest:
                index: i32 = 64 * place + lowest_bit(rest)
                term = self.literals[index]
                if term.weight <= slack:
                    heaviest = term.weight
                    break
                rest &= rest - 1
                read += 1
                if s.is_open(term.literal):
                    s.set_literal(term.literal ^ 1, Reason(self.id, self.integers.size + index))
            terms.put(s, place, rest)
            place = -1 if rest else terms.next_word(place + 1)
        s.work += read >> 2
        return heaviest

    @cython.cfunc
    def list_risen(self, s: Store, skipped: i32, when: i32) -> i64:
        total = self._sum_of_floors
        if 0 <= skipped < self.integers.size:
            total -= self.integers[skipped].weight * self._floors[skipped]
        self.integers_read = 0
        place = self._risen.next_word(0)
        while place >= 0:
            rest: u64 = self._risen.words[place]
            while rest:
                index: i32 = 64 * place + lowest_bit(rest)
                rest &= rest - 1
                self.integers_read += 1
                term = self.integers[index]
                if index != skipped:
                    bound = s.lb_at(View(0, term.var), when)
                    total += term.weight * (bound - self._floors[index])
                    if bound > s.root_bounds[term.var]:
                        s.needs.push(Atom(bound, term.var, index))
            place = self._risen.next_word(place + 1)
        return total
