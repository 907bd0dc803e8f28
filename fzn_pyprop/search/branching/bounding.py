"""Has the LP prune before each decision."""

import cython

from fzn_pyprop.kernel.atoms import Atom, true_atom
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.lp.relaxation import Relaxation
from fzn_pyprop.search.branching.brancher import Brancher


@cython.final
@cython.cclass
class Bounding(Brancher):
    """It comes first among the branchers, and leaves the decision to them."""

    _relaxation: Relaxation

    def __init__(self, relaxation: Relaxation) -> None:
        self._relaxation = relaxation

    @cython.cfunc
    def decide(self, s: Store) -> Atom:
        self._relaxation.tighten()
        return true_atom()
