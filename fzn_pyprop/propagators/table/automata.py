"""Automata whose symbols are classes of values, and the table of their words when these are few.

States count from 1, and a transition to 0 fails.
"""

from typing import Any

import cython

from fzn_pyprop.kernel.atoms import FALSE
from fzn_pyprop.native import Ptr, Struct, Vec, bits_from, bits_upto, check_signals, i32, i64, u8, u64
from fzn_pyprop.propagators.table.rows import RowSets


class Prefix(Struct):
    """The words that begin alike, which are adjacent rows."""

    state: i32
    first_row: i32


@cython.ccall
def value_classes(transitions: tuple[int, ...], value_count: i32) -> list[list[int]]:
    """The places in the alphabet, grouped so that no state tells the members of a group apart."""
    classes: dict[tuple[int, ...], list[int]] = {}
    for place in range(value_count):
        classes.setdefault(transitions[place::value_count], []).append(place)
    return list(classes.values())


@cython.cfunc
def _add_rows(rows: Ptr[u64], first: i32, last: i32) -> None:
    if first >> 6 == last >> 6:
        rows[first >> 6] |= bits_from(first) & bits_upto(last)
        return
    rows[first >> 6] |= bits_from(first)
    for word in range((first >> 6) + 1, last >> 6):
        rows[word] = bits_from(0)
    rows[last >> 6] |= bits_upto(last)


@cython.final
@cython.cclass
class Automaton:
    classes: list[list[int]]
    """For each symbol, the places in the alphabet of the values that it stands for."""
    symbol_count: i32
    state_count: i32
    start: i32
    targets: Vec[i32]
    """At `state * symbol_count + symbol`."""
    accepts: Vec[u8]
    diagrams: dict[int, Any]
    """By length."""

    def __init__(self, classes: list[list[int]], transitions: tuple[int, ...], start: i32, accepting: Any) -> None:
        width: i32 = sum(map(len, classes))
        self.classes, self.symbol_count, self.start = classes, len(classes), start
        self.state_count = len(transitions) // width
        self.targets.resize((self.state_count + 1) * self.symbol_count)
        for symbol in range(self.symbol_count):
            place: i32 = classes[symbol][0]
            for state in range(self.state_count):
                self.targets[(state + 1) * self.symbol_count + symbol] = transitions[state * width + place]
        self.accepts.resize(self.state_count + 1)
        for state in accepting:
            self.accepts[state] = True
        self.diagrams = {}


@cython.final
@cython.cclass
class WordCounts:
    """Counts an automaton's words over the symbols whose literals are not false."""

    automaton: Automaton
    length: i32
    stride: i32
    limit: i32
    """More words than this are not told apart: their sets would be longer than a layer of the diagram."""
    is_open: Vec[u8]
    """By slot."""
    counts: Vec[i32]
    """At `layer * stride + state`: the ways to get there, and then the ways to go on from there."""
    arc_count: i64

    def __init__(self, automaton: Automaton, columns: list[list[int]]) -> None:
        self.automaton, self.length, self.stride = automaton, len(columns), automaton.state_count + 1
        self.limit = 64 * min(automaton.state_count, 1 << 20)
        for column in columns:
            for literal in column:
                self.is_open.push(literal != FALSE)

    @cython.ccall
    def table_if_smaller(self) -> Any:
        """The RowSets of the words, or None if they would take more machine words than the diagram has arcs."""
        if not self._count_prefixes():
            return None
        self._count_suffixes()
        count = self.counts[self.automaton.start]
        if count == 0 or cython.cast(i64, self.is_open.size) * ((count + 63) >> 6) > self.arc_count:
            return None
        supports = RowSets(count, self.is_open.size)
        self._list_words(supports)
        return supports

    @cython.ccall
    def _count_prefixes(self) -> bool:
        """Gives up at once on most automata, whose prefixes multiply with each step."""
        symbols, targets = self.automaton.symbol_count, self.automaton.targets.data
        self.counts.reserve((self.length + 1) * self.stride)
        self.counts.resize(self.stride)
        self.counts[self.automaton.start] = 1
        for layer in range(self.length):
            check_signals()
            self.counts.resize((layer + 2) * self.stride)
            counts, is_open = self.counts.at(layer * self.stride), self.is_open.at(layer * symbols)
            following = counts + self.stride
            total: i64 = 0
            for state in range(1, self.stride):
                if counts[state]:
                    for symbol in range(symbols):
                        target = targets[state * symbols + symbol]
                        if target and is_open[symbol]:
                            following[target] += counts[state]
                            total += counts[state]
                            if total > self.limit:
                                return False
        return True

    @cython.cfunc
    def _count_suffixes(self) -> None:
        """No count passes the limit, as no more words get to the last layer."""
        symbols, targets = self.automaton.symbol_count, self.automaton.targets.data
        counts = self.counts.at(self.length * self.stride)
        for state in range(1, self.stride):
            counts[state] = counts[state] != 0 and self.automaton.accepts[state] != 0
        for layer in range(self.length - 1, -1, -1):
            counts, is_open = self.counts.at(layer * self.stride), self.is_open.at(layer * symbols)
            following = counts + self.stride
            for state in range(1, self.stride):
                if counts[state]:
                    counts[state] = 0
                    for symbol in range(symbols):
                        count = following[targets[state * symbols + symbol]]
                        if count and is_open[symbol]:
                            counts[state] += count
                            self.arc_count += 1

    @cython.cfunc
    def _list_words(self, supports: RowSets) -> None:
        """A prefix keeps its place in the list as it grows, and its other continuations join at the end."""
        symbols, targets = self.automaton.symbol_count, self.automaton.targets.data
        prefixes = Vec[Prefix]()
        prefixes.push(Prefix(self.automaton.start, 0))
        for layer in range(self.length):
            following, is_open = self.counts.at((layer + 1) * self.stride), self.is_open.at(layer * symbols)
            known: i32 = prefixes.size
            for index in range(known):
                prefix = prefixes[index]
                row: i32 = prefix.first_row
                for symbol in range(symbols):
                    target = targets[prefix.state * symbols + symbol]
                    if following[target] and is_open[symbol]:
                        rows = supports.sets.at((layer * symbols + symbol) * supports.words)
                        _add_rows(rows, row, row + following[target] - 1)
                        if row == prefix.first_row:
                            prefixes[index].state = target
                        else:
                            prefixes.push(Prefix(target, row))
                        row += following[target]
