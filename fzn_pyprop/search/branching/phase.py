"""Solution phase: the values of one solution, toward which branching goes and around which neighbourhoods lie."""

import cython

from fzn_pyprop.kernel.atoms import AT_LEAST, EQUAL, Atom, View, as_view, unsigned_value
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.native import Vec, i32, i64, u8


@cython.final
@cython.cclass
class SolutionPhase:
    """By kernel variable. A solution from elsewhere may leave some of them unknown."""

    _values: Vec[i64]
    _is_known: Vec[u8]

    @cython.ccall
    def copy_fixed(self, s: Store) -> None:
        """Take the values of the variables that are fixed in the store, and forget the others."""
        self._values.resize(s.variables.size)
        self._is_known.resize(s.variables.size)
        for var in range(s.variables.size):
            self._values[var] = s.bounds[2 * var]
            self._is_known[var] = s.is_fixed(View(0, 2 * var))

    @cython.inline
    def set(self, var: i32, value: i64) -> None:
        """After `copy_fixed`, for a signed variable."""
        self._values[var >> 1] = unsigned_value(var, value)
        self._is_known[var >> 1] = True

    @cython.inline
    def knows(self, var: i32) -> bool:
        return var >> 1 < self._is_known.size and self._is_known[var >> 1] != 0

    @cython.inline
    def value(self, x: View) -> i64:
        return x.offset + unsigned_value(x.var, self._values[x.var >> 1])

    @cython.inline
    def satisfies(self, atom: Atom) -> bool:
        value = self.value(View(0, atom.var))
        return value >= atom.value if atom.kind == AT_LEAST else (value == atom.value) == (atom.kind == EQUAL)

    def value_of(self, x: tuple[int, int]) -> int | None:
        view = as_view(x)
        return self.value(view) if self.knows(view.var) else None
