"""A cube is a conjunction of a model's atoms, each as its value, variable and kind."""

import cython

from fzn_pyprop.kernel.atoms import Atom, negation, true_atom
from fzn_pyprop.native import f64, i32
from fzn_pyprop.search.cdcl.assumptions import Assumptions
from fzn_pyprop.search.cdcl.loop import SearchLoop
from fzn_pyprop.search.cdcl.model_atoms import ModelAtoms

Cube = tuple[tuple[int, int, int], ...]


def as_assumptions(cube: Cube, atoms: ModelAtoms) -> Assumptions:
    """An atom that this engine lacks is taken as true, which only makes the part larger."""
    assumptions = Assumptions()
    for value, var, kind in cube:
        atom = Atom(value, var, kind)
        if not atoms.to_engine(cython.address(atom)):
            atom = true_atom()
        assumptions.require(atom)
    return assumptions


def most_active(loop: SearchLoop, atoms: ModelAtoms) -> Cube:
    """Of the atoms that are open where the loop stands, that one and its negation; or nothing."""
    s, best = loop.store, true_atom()
    highest: f64 = 0
    literal: i32
    for literal in range(2, s.literals.truth.size, 2):
        if loop.vsids.activity(literal) > highest and s.is_open(literal):
            atom: Atom = s.literals.atoms[literal]
            if atoms.to_model(cython.address(atom)):
                best, highest = atom, loop.vsids.activity(literal)
    s.work += s.literals.truth.size >> 2
    other = negation(best)
    return ((best.value, best.var, best.kind), (other.value, other.var, other.kind)) if highest else ()
