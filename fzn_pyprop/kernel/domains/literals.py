"""Short names for the atoms that clauses and triggers mention.

No variable stands behind a literal: it is an atom's number, with its truth cached so that the clause loop reads
one byte. The store keeps that cache exact by visiting the literals in the interval that each event crosses.
"""

from typing import Final

import cython

from fzn_pyprop.kernel.atoms import FALSE, TRUE, Atom, negation, true_atom
from fzn_pyprop.kernel.domains.interiors import AT_ROOT
from fzn_pyprop.native import Lists, Struct, Vec, i8, i32, prefetch, u8

BINARY: Final[i32] = -1


class Watch(Struct):
    """Waits for a literal to come true, and is skipped while `blocker` is true."""

    blocker: i32
    target: i32
    """A clause's place in the arena; BINARY when the blocker is the rest of the clause; else -2 - a trigger."""


@cython.final
@cython.cclass
class Literals:
    truth: Vec[i8]
    """1, -1 or, while open, 0."""
    atoms: Vec[Atom]
    watches: Lists[Watch]
    # The next three have one entry for a literal and its negation.
    positions: Vec[i32]
    phases: Vec[u8]
    """The sign that was last true."""
    pinned: Vec[u8]
    """Known to the model, so never recycled."""
    recycled: Vec[i32]
    trail: Vec[i32]
    head: i32

    def __init__(self) -> None:
        self.create(true_atom())
        self.pinned[0] = True
        self.truth[TRUE] = 1
        self.truth[FALSE] = -1

    @cython.cfunc
    def create(self, atom: Atom) -> i32:
        literal: i32 = self.truth.size
        if self.recycled.size:
            literal = self.recycled.pop()
        else:
            for _ in range(2):
                self.truth.extend()
                self.atoms.extend()
                self.watches.add_list()
            self.positions.push(AT_ROOT)
            self.phases.push(1)
            self.pinned.push(False)
        self.truth[literal] = 0
        self.truth[literal ^ 1] = 0
        self.atoms[literal] = atom
        self.atoms[literal ^ 1] = negation(atom)
        return literal

    @cython.cfunc
    def recycle(self, literal: i32) -> None:
        """Until it is used again the literal reads as true, which keeps heuristics away from it."""
        self.truth[literal] = 1
        self.truth[literal ^ 1] = -1
        self.recycled.push(literal)

    @cython.inline
    def make_true(self, literal: i32, position: i32) -> None:
        self.truth[literal] = 1
        self.truth[literal ^ 1] = -1
        self.positions[literal >> 1] = position
        self.trail.push(literal)
        prefetch(self.watches.at(literal))

    @cython.inline
    def undo(self, first: i32, position: i32) -> None:
        """Reopen the literals, from index `first` of the trail on, that came true at `position` or later.

        One that was named after it came true sits later on the trail than its event, and so may have to stay.
        """
        kept = first
        for index in range(first, self.trail.size):
            literal = self.trail[index]
            if self.positions[literal >> 1] < position:
                self.trail[kept] = literal
                kept += 1
            else:
                self.truth[literal] = 0
                self.truth[literal ^ 1] = 0
                self.phases[literal >> 1] = literal & 1
        self.trail.size = kept
        self.head = kept
