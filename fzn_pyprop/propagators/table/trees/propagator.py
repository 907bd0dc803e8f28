"""One use of a propagator tree. It keeps no state, so it can take over from another propagator at any level."""

import cython

from fzn_pyprop.kernel.atoms import Atom, Reason
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.kernel.propagator import LINEAR, QUEUE, Propagator
from fzn_pyprop.native import Keyed, Vec, bit, i32, lowest_bit, popcount, sort_keyed, u64
from fzn_pyprop.propagators.table.trees.program import Program
from fzn_pyprop.propagators.table.trees.relation import Relation


@cython.final
@cython.cclass
class TreeUse(Propagator):
    """Domain consistent on distinct variables. A payload is the place of two notes: what was absent, and pruned."""

    program: Program
    columns: Vec[u64]
    literals: Vec[i32]
    _blamed: u64
    _by_age: Vec[Keyed]

    def __init__(self, program: Program, relation: Relation, literals: list[int]) -> None:
        """`literals` has the store's literal for each of the relation's."""
        self.program = program
        self.priority = LINEAR
        for column in relation.columns.each():
            self.columns.push(column)
        for literal in literals:
            self.literals.push(literal)

    @cython.cfunc
    def attach(self, s: Store) -> None:
        trigger = self.movable_trigger(QUEUE)
        for literal in self.literals.each():
            if s.is_open(literal) or s.literals.positions[literal >> 1] >= 0:
                self._enter_scope(s.literals.atoms[literal].var)
                self.watch(s, literal ^ 1, trigger)

    @cython.cfunc
    def propagate(self, s: Store) -> bool:
        truth, literals = s.literals.truth.data, self.literals.data
        absent: u64 = 0
        for index in range(self.literals.size - 1, -1, -1):
            is_false: u64 = truth[literals[index]] < 0
            absent = 2 * absent + is_false
        s.work += 1 + (self.literals.size >> 2)
        pruned = self.program.run(absent)
        if not pruned:
            return True
        if self._emptied_column(absent | pruned):
            return s.fail(self._reason(s, absent, 0))
        while pruned:
            literal = lowest_bit(pruned)
            pruned &= pruned - 1
            if not s.set_literal(literals[literal] ^ 1, self._reason(s, absent, bit(literal))):
                return False
        return True

    @cython.inline
    def _emptied_column(self, gone: u64) -> u64:
        for column in self.columns.each():
            if not column & ~gone:
                return column
        return 0

    @cython.inline
    def _reason(self, s: Store, absent: u64, pruned: u64) -> Reason:
        if not s.learning:
            return Reason(self.id, 0)
        s.note(absent)
        return Reason(self.id, s.note(pruned) - 1)

    @cython.cfunc
    def explain(self, s: Store, payload: i32, atom: Atom, when: i32) -> None:
        """Takes the absences tested on the path, and drops each, the latest first, if the tree prunes without it."""
        absent: u64 = s.notes[payload]
        pruned: u64 = s.notes[payload + 1]
        given: u64 = 0
        self._by_age.clear()
        rest = absent
        while rest:
            literal = lowest_bit(rest)
            rest &= rest - 1
            position = s.literals.positions[self.literals[literal] >> 1]
            if position < 0:
                given |= bit(literal)
            else:
                self._by_age.push(Keyed(-position, literal))
        sort_keyed(self._by_age.data, self._by_age.size)
        self._blamed = absent
        self._try_blaming(s, absent, pruned)
        for entry in self._by_age.each():
            if self._blamed & bit(entry.item):
                self._try_blaming(s, (self._blamed | given) & ~bit(entry.item), pruned)
        for column in self.columns.each():
            self._need_absent(s, column, self._blamed & column & ~given, absent, when)

    @cython.cfunc
    def _try_blaming(self, s: Store, absent: u64, pruned: u64) -> None:
        s.work += 2 + (self.literals.size >> 2)
        result = self.program.trace(absent)
        if result & pruned:
            self._blamed = self.program.tested
        else:
            emptied = self._emptied_column(absent | result)
            if emptied:
                self._blamed = self.program.tested | (absent & emptied)

    @cython.inline
    def _need_absent(self, s: Store, column: u64, blamed: u64, absent: u64, when: i32) -> None:
        """Or the column's value, if that is shorter."""
        if popcount(blamed) > 1 and popcount(column & ~absent) == 1:
            value = self.literals[lowest_bit(column & ~absent)]
            if s.was_true(value, when):
                s.need_literal(value)
                return
        while blamed:
            s.need_literal(self.literals[lowest_bit(blamed)] ^ 1)
            blamed &= blamed - 1
