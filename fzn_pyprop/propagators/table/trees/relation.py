"""A small relation, and the propagation from which its tree is generated.

Its literals are numbered column by column, so that a row, a column and a list of subdomains are each one word.
"""

from typing import Final

import cython

from fzn_pyprop.native import Keyed, Struct, Vec, bit, i32, i64, lowest_bit, popcount, sort_keyed, u64
from fzn_pyprop.propagators.table.rows import Rows
from fzn_pyprop.propagators.table.trees.program import bytes_of

MOST_LITERALS: Final[i32] = 64


class Block(Struct):
    """Those of 64 consecutive rows that are left."""

    rows: u64
    number: i32


@cython.final
@cython.cclass
class Relation:
    sizes: list[int]
    """Of the columns."""
    literal_count: i32
    everything: u64
    columns: Vec[u64]
    rows: Vec[Keyed]
    """Distinct and ascending; each is its key."""
    work: i64
    _having: Vec[u64]
    """For each block and literal, the block's rows that have the literal."""
    _blocks: Vec[Block]
    _starts: Vec[i32]
    """A stack of ever smaller sets of rows. Set `depth` is the blocks from `_starts[depth]` to the next start."""

    def __init__(self, table: Rows, symbols: list[list[int]]) -> None:
        """Of the table's rows that have only these symbols in each column."""
        self.sizes = [len(kept) for kept in symbols]
        self.rows.resize(table.count)
        literals = Vec[u64]()
        for column in range(table.arity):
            literals.fill(len(table.values[column]), 0)
            self.columns.push(0)
            for symbol in symbols[column]:
                literals[symbol] = bit(self.literal_count)
                self.columns[column] |= bit(self.literal_count)
                self.literal_count += 1
            self.everything |= self.columns[column]
            for row in range(table.count):
                self.rows[row].key |= literals[table.symbols[column * table.count + row]]
        self._keep_distinct_rows()
        self._index_rows()

    @cython.cfunc
    def _keep_distinct_rows(self) -> None:
        sort_keyed(self.rows.data, self.rows.size)
        kept: i32 = 0
        for row in self.rows.each():
            if popcount(row.key) == self.columns.size and (kept == 0 or row.key != self.rows[kept - 1].key):
                self.rows[kept] = row
                kept += 1
        self.rows.size = kept

    @cython.cfunc
    def _index_rows(self) -> None:
        count: i32 = (self.rows.size + 63) >> 6
        self._having.resize(count * self.literal_count)
        self._blocks.resize(count * (MOST_LITERALS + 3))
        self._starts.resize(MOST_LITERALS + 4)
        self._starts[1] = count
        for row in range(self.rows.size):
            self._blocks[row >> 6].number = row >> 6
            self._blocks[row >> 6].rows |= bit(row)
            literals: u64 = self.rows[row].key
            while literals:
                self._having[(row >> 6) * self.literal_count + lowest_bit(literals)] |= bit(row)
                literals &= literals - 1

    @property
    def row_count(self) -> int:
        return self.rows.size

    def content(self) -> bytes:
        """Equal exactly for equal relations."""
        return bytes([len(self.sizes), *self.sizes]) + bytes_of(self.rows.data, 16 * self.rows.size)

    @cython.cfunc
    def narrow(self, depth: i32, removed: u64) -> i64:
        """Make set `depth + 1` of the rows of set `depth` that have no removed literal. Returns how many those are."""
        end = self._starts[depth + 1]
        count: i64 = 0
        self.work += 1 + ((end - self._starts[depth]) * popcount(removed) >> 3)
        for index in range(self._starts[depth], self._starts[depth + 1]):
            block = self._blocks[index]
            literals = removed
            while literals:
                block.rows &= ~self._having[block.number * self.literal_count + lowest_bit(literals)]
                literals &= literals - 1
            self._blocks[end] = block
            end += block.rows != 0
            count += popcount(block.rows)
        self._starts[depth + 2] = end
        return count

    @cython.cfunc
    def unsupported(self, depth: i32, candidates: u64) -> u64:
        index = self._starts[depth]
        while candidates and index < self._starts[depth + 1]:
            block = self._blocks[index]
            literals = candidates
            while literals:
                literal = lowest_bit(literals)
                literals &= literals - 1
                is_had: u64 = block.rows & self._having[block.number * self.literal_count + literal] != 0
                candidates ^= is_had << literal
            index += 1
        self.work += 2 + ((index - self._starts[depth]) >> 2)
        return candidates

    @cython.cfunc
    def count_having(self, depth: i32, literal: i32) -> i64:
        count: i64 = 0
        for index in range(self._starts[depth], self._starts[depth + 1]):
            block = self._blocks[index]
            count += popcount(block.rows & self._having[block.number * self.literal_count + literal])
        self.work += 1 + ((self._starts[depth + 1] - self._starts[depth]) >> 3)
        return count

    @cython.inline
    def assignment_count(self, subdomains: u64) -> i64:
        count: i64 = 1
        for column in self.columns.each():
            count *= popcount(subdomains & column)
        return count

    @cython.inline
    def sole_values(self, subdomains: u64) -> u64:
        """A propagator never sees an empty domain, so these are present without a test."""
        sole: u64 = 0
        for column in self.columns.each():
            if popcount(subdomains & column) == 1:
                sole |= subdomains & column
        return sole

    def is_symmetry(self, images: list[int]) -> bool:
        """Whether this permutation of the literals maps the rows onto themselves."""
        targets = Vec[u64]()
        moved: u64 = 0
        for literal in range(self.literal_count):
            targets.push(bit(images[literal]))
            moved |= bit(literal) & ~targets[literal]
        for row in self.rows.each():
            image: u64 = row.key & ~moved
            literals: u64 = row.key & moved
            while literals:
                image |= targets[lowest_bit(literals)]
                literals &= literals - 1
            if image != cython.cast(u64, row.key) and not self._has(image):
                return False
        return True

    @cython.cfunc
    def _has(self, row: i64) -> bool:
        low: i32 = 0
        high: i32 = self.rows.size - 1
        while low < high:
            middle = (low + high) >> 1
            if self.rows[middle].key < row:
                low = middle + 1
            else:
                high = middle
        return self.rows[low].key == row

    def sorted_rows(self, classes: list[list[int]]) -> set[int]:
        """One row for each orbit under the classes of interchangeable columns, given by their first literals."""
        firsts = Vec[i32]()
        masks = Vec[u64]()
        for members in classes:
            for index in range(len(members) - 1):
                firsts.push(members[index])
                firsts.push(members[index + 1])
                masks.push(self._column_at(members[index]) >> firsts[firsts.size - 2])
        found = set()
        for row in self.rows.each():
            word: u64 = row.key
            pair: i32 = 0
            while pair < masks.size and (
                word >> firsts[2 * pair] & masks[pair] <= word >> firsts[2 * pair + 1] & masks[pair]
            ):
                pair += 1
            if pair == masks.size:
                found.add(word)
        return found

    @cython.cfunc
    def _column_at(self, literal: i32) -> u64:
        index: i32 = 0
        while not self.columns[index] & bit(literal):
            index += 1
        return self.columns[index]
