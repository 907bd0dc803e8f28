"""What a search may be asked to assume: the one way in for cores, objective probing, neighbourhoods and callers."""

import cython

from fzn_pyprop.kernel.atoms import Atom, as_view, at_most
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.native import Vec, i32, i64


@cython.final
@cython.cclass
class Assumptions:
    """Atoms that are decided first, in order. A core names them by their indices."""

    atoms: Vec[Atom]
    required: i32
    """Until the first ordinary decision, an atom from this index on is dropped when it turns out false."""

    @cython.inline
    def require(self, atom: Atom) -> None:
        """Before any call of `prefer`."""
        self.atoms.push(atom)
        self.required = self.atoms.size

    @cython.inline
    def prefer(self, atom: Atom) -> None:
        self.atoms.push(atom)

    def require_at_most(self, x: tuple[int, int], limit: i64) -> None:
        self.require(at_most(as_view(x), limit))

    def require_literal(self, s: Store, literal: i32) -> None:
        self.require(s.literals.atoms[literal])
