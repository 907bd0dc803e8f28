"""Atoms on a model's variables, which mean the same in the engines of all its variants."""

from collections.abc import Iterable
from typing import Final

import cython

from fzn_pyprop.kernel.atoms import AT_LEAST, EQUAL, Atom, View, at_least, different, equal, minus
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.native import Ptr, Vec, i32, i64
from fzn_pyprop.propagators.posting.context import Context

_MOST_BITS: Final[i32] = 60
"""Of the bounds and offsets of a variable that is translated, so that nothing overflows."""


@cython.inline
def _is_modest(s: Store, x: View) -> bool:
    widest: i64 = max(abs(s.root_lb(x)), abs(s.root_ub(x)), abs(x.offset))
    return widest >> _MOST_BITS == 0


@cython.inline
def _rewrite(atom: Ptr[Atom], views: Ptr[Vec[View]]) -> bool:
    """A view of variable 0 stands for none."""
    if atom.var >> 1 >= views.size or not views.data[atom.var >> 1].var:
        return False
    x: View = views.data[atom.var >> 1]
    if atom.var & 1:
        x = minus(x)
    if atom.kind == AT_LEAST:
        atom[0] = at_least(x, atom.value)
    elif atom.kind == EQUAL:
        atom[0] = equal(x, atom.value)
    else:
        atom[0] = different(x, atom.value)
    return True


@cython.final
@cython.cclass
class ModelAtoms:
    """Translates to and from one engine. In a model's atom, the variable with index i has the number i + 1."""

    indices: list[int]
    """Those, of the variables that were asked for, that it translates."""
    _in_model: Vec[View]
    _in_engine: Vec[View]

    def __init__(self, context: Context, indices: Iterable[int]) -> None:
        self.indices = []
        self._in_model.resize(context.store.variables.size)
        index: i32
        for index in indices:
            x: View = context.views[index]
            if context.literals[index] < 0 and x.var >= 2 and _is_modest(context.store, x):
                self._pair(x, index + 1)
                self.indices.append(index)

    @cython.cfunc
    def _pair(self, x: View, number: i32) -> None:
        if number >= self._in_engine.size:
            self._in_engine.resize(number + 1)
        self._in_engine[number] = x
        if x.var & 1:
            self._in_model[x.var >> 1] = View(x.offset, 2 * number + 1)
        else:
            self._in_model[x.var >> 1] = View(-x.offset, 2 * number)

    def number_the_others(self, first: i32) -> None:
        """From that number on, for an engine of which there are exact copies."""
        for var in range(1, self._in_model.size):
            if not self._in_model[var].var:
                self._pair(View(0, 2 * var), first + var)

    @cython.inline
    def to_model(self, atom: Ptr[Atom]) -> bool:
        return _rewrite(atom, cython.address(self._in_model))

    @cython.inline
    def to_engine(self, atom: Ptr[Atom]) -> bool:
        return _rewrite(atom, cython.address(self._in_engine))
