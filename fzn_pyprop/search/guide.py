"""What the branching heuristics remember: failures, the best solution, and their random numbers."""

# ruff: noqa: F821 (declaring a local Vec makes it; mypy still finds undefined names)

from __future__ import annotations

import cython

from fzn_pyprop.kernel.atoms import AT_LEAST, BY_CLAUSE, BY_LITERAL, EQUAL, Atom, View, as_view, unsigned_value
from fzn_pyprop.kernel.clauses import HEADER, SIZE
from fzn_pyprop.kernel.engine import Engine
from fzn_pyprop.kernel.native import Ptr, Vec, f64, i32, i64, u8, u64
from fzn_pyprop.kernel.propagator import Propagator


@cython.final
@cython.cclass
class Guide:
    engine: Engine
    weighing: bool
    """Whether any heuristic reads `failures`."""
    failures: Vec[f64]
    """For each variable, how often the constraints on it have failed."""
    best: Vec[i64]
    """The last solution, for the variables that existed then."""
    _random: u64

    def __init__(self, engine: Engine, seed: int) -> None:
        self.engine = engine
        self.reseed(seed)

    @cython.cfunc
    def below(self, limit: i64) -> i64:
        """A random number in 0..limit-1, by SplitMix64."""
        self._random += cython.cast(u64, 0x9E3779B97F4A7C15)
        mixed: u64 = self._random
        mixed = (mixed ^ (mixed >> 30)) * cython.cast(u64, 0xBF58476D1CE4E5B9)
        mixed = (mixed ^ (mixed >> 27)) * cython.cast(u64, 0x94D049BB133111EB)
        return (mixed ^ (mixed >> 31)) % cython.cast(u64, limit)

    @cython.cfunc
    def blame(self) -> None:
        """Count the store's conflict against the variables of the constraint that found it."""
        s = self.engine.store
        reason = s.conflict_reason
        self.failures.resize(s.variables.size)
        if reason.source >= 0:
            for var in cython.cast(Propagator, self.engine.propagators[reason.source]).scope.each():
                self.failures[var] += 1
        elif reason.source == BY_CLAUSE:
            clause = self.engine.clauses.arena.at(reason.payload)
            for index in range(HEADER, HEADER + clause[SIZE]):
                self.failures[s.literals.atoms[clause[index]].var >> 1] += 1
        elif reason.source == BY_LITERAL:
            self.failures[s.literals.atoms[reason.payload].var >> 1] += 1
            self.failures[s.conflict_atom.var >> 1] += 1

    @cython.inline
    def failures_of(self, x: View) -> f64:
        var: i32 = x.var >> 1
        return self.failures[var] if var < self.failures.size else 0

    @cython.ccall
    def remember_solution(self) -> None:
        s = self.engine.store
        self.best.resize(s.variables.size)
        for var in range(s.variables.size):
            self.best[var] = s.bounds[2 * var]

    def adopt_solution(self, other: Guide, shared_variables: i32) -> None:
        """From an engine in which the same model was posted in the same way."""
        self.best.clear()
        for var in range(min(other.best.size, shared_variables)):
            self.best.push(other.best[var])

    def solution_as_bytes(self, variables: i32) -> bytes:
        """The solution at which the store stands, for a copy of this engine."""
        values: Vec[i64]
        for var in range(variables):
            values.push(self.engine.store.bounds[2 * var])
        count: i64 = 8 * variables
        return cython.cast(Ptr[u8], values.data)[:count]

    def adopt_bytes(self, solution: bytes) -> None:
        values = cython.cast(Ptr[i64], cython.cast(Ptr[u8], solution))
        self.best.clear()
        for var in range(len(solution) // 8):
            self.best.push(values[var])

    @property
    def has_solution(self) -> bool:
        return self.best.size > 0

    def reseed(self, seed: int) -> None:
        self._random = seed % 2**64

    def best_value_of(self, x: tuple[int, int]) -> int:
        view = as_view(x)
        return self.best_value(view) if self.knows(view.var) else self.engine.store.root_lb(view)

    def random_below(self, limit: i64) -> int:
        return self.below(limit)

    @cython.inline
    def knows(self, var: i32) -> bool:
        return var >> 1 < self.best.size

    @cython.inline
    def best_value(self, x: View) -> i64:
        return x.offset + unsigned_value(x.var, self.best[x.var >> 1])

    @cython.inline
    def best_satisfies(self, atom: Atom) -> bool:
        value = self.best_value(View(0, atom.var))
        return value >= atom.value if atom.kind == AT_LEAST else (value == atom.value) == (atom.kind == EQUAL)
