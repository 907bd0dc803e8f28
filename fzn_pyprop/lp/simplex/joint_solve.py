"""The three forward solves of a pivot, in one pass over the factors.

Their nonzeros mostly coincide, and finding those takes longer than the arithmetic does.
"""

import cython

from fzn_pyprop.lp.simplex.sparse import Lines, Nonzero, negligible
from fzn_pyprop.native import Struct, Vec, bit, bits_upto, f64, highest_bit, i32, i64, lowest_bit, u64


class Triple(Struct):
    entering: f64
    """From the entering column."""
    product: f64
    """From the leaving row of the inverse, which gives its product with each other row."""
    flips: f64
    """From the flipped columns, each times its move."""


class Solved(Struct):
    triple: Triple
    slot: i32


@cython.final
@cython.cclass
class JointSolve:
    spike: Vec[Nonzero]
    """The entering column after the solve with L."""
    results: Vec[Solved]
    """The latest slots come first. Those that have only a product are left out."""
    _triples: Vec[Triple]
    _marks: Vec[u64]

    @cython.cfunc
    def make_room(self, size: i32) -> None:
        if size > self._triples.size:
            self._triples.resize(size)
            self._marks.resize((size >> 6) + 1)
            self.spike.reserve(size + 1)
            self.results.reserve(size + 1)

    @cython.inline
    def add(self, rank: i32, entering: f64, product: f64, flips: f64) -> None:
        triple = self._triples.at(rank)
        triple.entering += entering
        triple.product += product
        triple.flips += flips
        self._marks[rank >> 6] |= bit(rank)

    @cython.cfunc
    def solve_lower(self, lower: Lines) -> i64:
        """Leaves the marks for `solve_upper`. Both return their ticks."""
        lines, nonzeros, triples, marks = lower.lines.data, lower.nonzeros.data, self._triples.data, self._marks.data
        spike = self.spike.data
        words: i32 = (lower.lines.size + 63) >> 6
        count: i32 = 0
        visited: i64 = 0
        touched: i64 = 0
        for word in range(words):
            pending: u64 = marks[word]
            while pending:
                index: i32 = word * 64 + lowest_bit(pending)
                entering, product, flips = triples[index].entering, triples[index].product, triples[index].flips
                spike[count].value, spike[count].index = entering, index
                count += cython.cast(i32, abs(entering) > negligible())
                visited += 1
                pending &= pending - 1
                if lines[index].first < lines[index].end and abs(entering) + abs(product) + abs(flips) > negligible():
                    touched += lines[index].end - lines[index].first
                    for place in range(lines[index].first, lines[index].end):
                        target, value = nonzeros[place].index, nonzeros[place].value
                        triples[target].entering -= entering * value
                        triples[target].product -= product * value
                        triples[target].flips -= flips * value
                        marks[target >> 6] |= bit(target)
                    pending = marks[word] & ~bits_upto(index)
        self.spike.size = count
        return 20 + words + 12 * visited + 3 * touched

    @cython.cfunc
    def solve_upper(self, upper: Lines, slack_count: i32) -> i64:
        """The first `slack_count` columns have only their diagonal."""
        lines, nonzeros, triples, marks = upper.lines.data, upper.nonzeros.data, self._triples.data, self._marks.data
        results = self.results.data
        slack_words: i32 = slack_count >> 6
        count: i32 = 0
        visited: i64 = 0
        touched: i64 = 0
        index: i32
        for word in range((upper.lines.size - 1) >> 6, slack_words - 1, -1):
            while marks[word]:
                index = word * 64 + highest_bit(marks[word])
                marks[word] ^= bit(index)
                reciprocal = lines[index].reciprocal
                entering = triples[index].entering * reciprocal
                product = triples[index].product * reciprocal
                flips = triples[index].flips * reciprocal
                triples[index] = Triple(0, 0, 0)
                results[count] = Solved(Triple(entering, product, flips), index)
                count += cython.cast(i32, abs(entering) + abs(flips) > negligible())
                visited += 2
                if abs(entering) + abs(flips) + abs(product) > negligible():
                    touched += lines[index].end - lines[index].first
                    for place in range(lines[index].first, lines[index].end):
                        target, value = nonzeros[place].index, nonzeros[place].value
                        triples[target].entering -= entering * value
                        triples[target].product -= product * value
                        triples[target].flips -= flips * value
                        marks[target >> 6] |= bit(target)
        for word in range(slack_words - 1, -1, -1):
            pending: u64 = marks[word]
            marks[word] = 0
            while pending:
                index = word * 64 + lowest_bit(pending)
                pending &= pending - 1
                results[count] = Solved(triples[index], index)
                size = (abs(triples[index].entering) + abs(triples[index].flips)) * lines[index].reciprocal
                count += cython.cast(i32, size > negligible())
                triples[index] = Triple(0, 0, 0)
                visited += 1
        self.results.size = count
        return 20 + (upper.lines.size >> 6) + 8 * visited + 3 * touched

    @cython.cfunc
    def at(self, slot: i32) -> Triple:
        for place in range(self.results.size):
            if self.results[place].slot == slot:
                return self.results[place].triple
        return Triple(0, 0, 0)
