"""Tries both values of each Boolean in an engine, and notes what holds on both sides."""

import cython

from fzn_pyprop.kernel.atoms import BY_DECISION, BY_FACT, Reason, View
from fzn_pyprop.kernel.domains.store import FIXING, Store
from fzn_pyprop.kernel.engine import Engine
from fzn_pyprop.native import Struct, Vec, i32, i64, u8
from fzn_pyprop.propagators.posting.context import Context


class Implied(Struct):
    bound: i64
    var: i32


@cython.final
@cython.cclass
class Prober:
    findings: i64
    equivalences: list[tuple[int, int, bool]]
    """Of two-valued variables of the model, by index: whether they take their higher values together."""
    _visited: i64
    _engine: Engine
    _store: Store
    _context: Context
    _owners: Vec[i32]
    _is_done: Vec[u8]
    """These two go by half a literal. Its owner is a variable of the model that it decides, counting from 1."""
    _literals: Vec[i32]
    """By variable of the model: the literal of its higher value if it has two, or else 0."""
    _first_side: Vec[Implied]
    _first_literals: Vec[i32]
    _common: Vec[Implied]

    def __init__(self, context: Context, variable_count: i32) -> None:
        """The engine stands at its root fixpoint."""
        self._context, self._engine, self._store = context, context.engine, context.store
        self.equivalences = []
        pairs: i32 = self._store.literals.truth.size // 2 + 1
        self._owners.resize(pairs)
        self._is_done.resize(pairs)
        for var in range(variable_count):
            literal: i32 = context.literals[var]
            if literal < 0:
                literal = self._store.sides[context.views[var].var].literal
            self._literals.push(literal if self._store.is_open(literal) else 0)
            if self._literals[var] and not self._owners[literal >> 1]:
                self._owners[literal >> 1] = var + 1

    @cython.ccall
    def low(self, var: i32) -> i64:
        x, literal = self._context.views[var], self._context.literals[var]
        return x.offset + self._store.is_true(literal) if literal >= 0 else self._store.lb(x)

    @cython.ccall
    def high(self, var: i32) -> i64:
        x, literal = self._context.views[var], self._context.literals[var]
        return x.offset + (not self._store.is_false(literal)) if literal >= 0 else self._store.ub(x)

    def run(self, last_work: i64) -> None:
        """Goes on where it stopped. Afterward the store may have failed.

        It takes the variables in steps of a large prime, so that any stretch of them is a fair sample.
        """
        s = self._store
        while self._visited < self._literals.size and not s.failed and s.work <= last_work:
            var: i32 = self._visited * 2_147_483_647 % self._literals.size
            literal: i32 = self._literals[var]
            self._visited += 1
            if s.is_open(literal) and not self._is_done[literal >> 1]:
                self._is_done[literal >> 1] = True
                self._probe(literal, var)
                self._engine.raise_interruption()

    @cython.ccall
    def _probe(self, literal: i32, var: i32) -> None:
        s = self._store
        self._common.clear()
        if not self._assume(literal):
            self._refute(literal)
            return
        self._note_first_side()
        s.backtrack(0)
        if not self._assume(literal ^ 1):
            self._refute(literal ^ 1)
            return
        self._compare_sides(var)
        s.backtrack(0)
        for implied in self._common.each():
            s.set_lb(View(0, implied.var), implied.bound, Reason(BY_FACT, 0))
        if self._common.size:
            self.findings += 1
            self._engine.propagate()

    @cython.cfunc
    def _assume(self, literal: i32) -> bool:
        s = self._store
        s.push_level()
        s.work += 10
        return s.set_literal(literal, Reason(BY_DECISION, 0)) and self._engine.propagate()

    @cython.cfunc
    def _refute(self, literal: i32) -> None:
        s = self._store
        s.backtrack(0)
        if s.interruption is None:
            self.findings += 1
            if s.set_literal(literal ^ 1, Reason(BY_FACT, 0)):
                self._engine.propagate()

    @cython.cfunc
    def _note_first_side(self) -> None:
        s = self._store
        self._first_side.clear()
        self._first_literals.clear()
        for position in range(s.levels[0].events, s.trail.size):
            event = s.trail.at(position)
            if event.kind <= FIXING and event.value == s.bounds[event.var]:
                self._first_side.push(Implied(event.value, event.var))
        for position in range(s.levels[0].literals, s.literals.trail.size):
            literal: i32 = s.literals.trail[position]
            if literal >> 1 < self._owners.size and self._owners[literal >> 1] and not self._is_done[literal >> 1]:
                self._first_literals.push(literal)
        s.work += self._first_side.size + self._first_literals.size

    @cython.ccall
    def _compare_sides(self, var: i32) -> None:
        s = self._store
        for implied in self._first_side.each():
            bound: i64 = min(implied.bound, s.bounds[implied.var])
            if bound > s.root_bounds[implied.var]:
                self._common.push(Implied(bound, implied.var))
        for literal in self._first_literals.each():
            if s.is_false(literal):
                other: i32 = self._owners[literal >> 1] - 1
                self.equivalences.append((var, other, self._literals[other] == literal))
                self._is_done[literal >> 1] = True
                self.findings += 1
