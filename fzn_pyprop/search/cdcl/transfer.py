"""Carry what one engine has learned over to an engine of another variant of the model."""

import cython

from fzn_pyprop.kernel.atoms import AT_LEAST, BY_FACT, Atom, Reason
from fzn_pyprop.kernel.observer import show_clause
from fzn_pyprop.kernel.sat.clauses import HEADER, LBD, PERMANENT, SIZE
from fzn_pyprop.native import Ptr, Vec, i32
from fzn_pyprop.propagators.posting.context import Context
from fzn_pyprop.search.cdcl.loop import SearchLoop
from fzn_pyprop.search.cdcl.model_atoms import ModelAtoms


@cython.cfunc
def add_nogood(loop: SearchLoop, atoms: Ptr[Atom], size: i32, lbd: i32, clause: Ptr[Vec[i32]]) -> bool:
    """At the root, with `clause` as scratch space. Whether it says anything there."""
    s = loop.store
    s.work += size
    clause.clear()
    for index in range(size):
        literal = s.literal(atoms[index])
        if s.is_true(literal):
            return False
        # Here a tighter root may have made one literal of two atoms.
        earlier: i32 = 0
        while earlier < clause.size and clause.data[earlier] >> 1 != literal >> 1:
            earlier += 1
        if earlier < clause.size and clause.data[earlier] != literal:
            return False
        if earlier == clause.size and s.is_open(literal):
            clause.push(literal)
    show_clause(s, clause.data, clause.size, "imported")
    if clause.size == 0:
        s.fail(Reason(BY_FACT, 0))
    elif clause.size == 1:
        s.set_literal(clause.data[0], Reason(BY_FACT, 0))
    else:
        loop.engine.clauses.add(s, clause.data, clause.size, max(lbd, 1) + 1)
    return True


@cython.final
@cython.cclass
class Transfer:
    """Only what speaks of the `common` variables alone is carried over. The new engine must be at its root."""

    _old: SearchLoop
    _new: SearchLoop
    _before: ModelAtoms
    _after: ModelAtoms
    _atoms: Vec[Atom]
    _clause: Vec[i32]

    def __init__(self, old: SearchLoop, new: SearchLoop, before: Context, after: Context, common: list[int]) -> None:
        self._old, self._new = old, new
        self._after = ModelAtoms(after, common)
        self._before = ModelAtoms(before, self._after.indices)

    def carry_over(self, most_lbd: i32, most_literals: i32) -> int:
        """The bounds at the root, and the nogoods within these limits. Returns how many of those were new."""
        old, new, count = self._old.store, self._new.store, 0
        for var in range(2, old.bounds.size):
            self._atoms.clear()
            if not new.failed and self._translate(Atom(old.root_bounds[var], var, AT_LEAST)):
                add_nogood(self._new, self._atoms.data, 1, 1, cython.address(self._clause))
        arena = cython.address(self._old.engine.clauses.arena)
        place: i32 = 0
        while place < arena.size and new.learning and not new.failed:
            clause = arena.at(place)
            size: i32 = clause[SIZE]
            place += HEADER + size
            new.work += 1
            if PERMANENT < clause[LBD] <= most_lbd and size <= most_literals:
                self._atoms.clear()
                at: i32 = 0
                while at < size and self._translate(old.literals.atoms[clause[HEADER + at]]):
                    at += 1
                if at == size and add_nogood(
                    self._new, self._atoms.data, size, clause[LBD], cython.address(self._clause)
                ):
                    count += 1
        return count

    @cython.cfunc
    def _translate(self, atom: Atom) -> bool:
        self._atoms.push(atom)
        added = self._atoms.at(self._atoms.size - 1)
        return self._before.to_model(added) and self._after.to_engine(added)
