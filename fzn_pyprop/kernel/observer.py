"""What may be put in `Store.observer`, to be shown every inference of an engine."""

import cython

from fzn_pyprop.kernel.atoms import Atom, Reason
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.native import Ptr, i32


@cython.cclass
class Observer:
    """It narrows nothing. To stop the search it puts an exception in `Store.interruption`."""

    @cython.cfunc
    def on_propagated(self, s: Store) -> None:
        """At a fixpoint or a conflict, while the root's events are still on the trail."""

    @cython.cfunc
    def on_explained(self, s: Store, reason: Reason, atom: Atom, first: i32) -> None:
        """The store's `needs`, from index `first` on, are said to imply the atom."""

    @cython.cfunc
    def on_clause(self, s: Store, literals: Ptr[i32], size: i32, origin: str) -> None:
        """`origin` says where the clause comes from: "learned", for example."""


@cython.inline
def show_clause(s: Store, literals: Ptr[i32], size: i32, origin: str) -> None:
    if s.observer is not None:
        cython.cast(Observer, s.observer).on_clause(s, literals, size, origin)
