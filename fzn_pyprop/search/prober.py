"""Tries both values of each Boolean in an engine, and notes what holds on both sides, or tightens a row on one."""

from collections.abc import Sequence

import cython

from fzn_pyprop.kernel.atoms import BY_DECISION, BY_FACT, Reason, View
from fzn_pyprop.kernel.domains.store import FIXING, Store
from fzn_pyprop.kernel.engine import Engine
from fzn_pyprop.native import Ptr, Struct, Vec, f64, i32, i64, i128, u8
from fzn_pyprop.propagators.posting.context import Context


class Addend(Struct):
    weight: i64
    var: i32
    """The index of one of the model's variables."""


class Inequality(Struct):
    bound: i64
    first: i32
    end: i32
    has_changed: u8


class Use(Struct):
    """Of a literal in an inequality. `next` is the one before it of the same literal, counting from 1."""

    inequality: i32
    place: i32
    next: i32


class Implied(Struct):
    bound: i64
    var: i32


@cython.final
@cython.cclass
class Prober:
    """The sums that it is given must stay within 2^60 in size, over the domains."""

    findings: i64
    equivalences: list[tuple[int, int, bool]]
    """Of two-valued variables of the model, by index: whether they take their higher values together."""
    _engine: Engine
    _store: Store
    _context: Context
    _least_gain: f64
    _addends: Vec[Addend]
    _inequalities: Vec[Inequality]
    _uses: Vec[Use]
    _last_use: Vec[i32]
    _owners: Vec[i32]
    _is_done: Vec[u8]
    """These three go by half a literal. Its owner is a variable of the model that it decides, counting from 1."""
    _literals: Vec[i32]
    """By variable of the model: the literal of its higher value if it has two, or else 0."""
    _root_low: Vec[i64]
    _root_high: Vec[i64]
    _first_side: Vec[Implied]
    _first_literals: Vec[i32]
    _common: Vec[Implied]

    def __init__(self, context: Context, variable_count: i32, least_gain: f64) -> None:
        """The engine stands at its root fixpoint."""
        self._context, self._engine, self._store, self._least_gain = context, context.engine, context.store, least_gain
        self.equivalences = []
        pairs: i32 = self._store.literals.truth.size // 2 + 1
        self._last_use.resize(pairs)
        self._owners.resize(pairs)
        self._is_done.resize(pairs)
        for var in range(variable_count):
            literal: i32 = context.literals[var]
            if literal < 0:
                literal = self._store.sides[context.views[var].var].literal
            self._literals.push(literal if self._store.is_open(literal) else 0)
            self._root_low.push(self.low(var))
            self._root_high.push(self.high(var))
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

    def is_boolean(self, var: i32) -> bool:
        return self._literals[var] != 0

    def add(self, weights: Sequence[int], variables: Sequence[int], bound: int) -> None:
        first = self._addends.size
        for place in range(len(weights)):
            var: i32 = variables[place]
            if self._literals[var]:
                pair: i32 = self._literals[var] >> 1
                self._uses.push(Use(self._inequalities.size, self._addends.size, self._last_use[pair]))
                self._last_use[pair] = self._uses.size
            self._addends.push(Addend(weights[place], var))
        self._inequalities.push(Inequality(bound, first, self._addends.size, False))

    def tightened(self, number: i32) -> tuple[list[int], int] | None:
        """The weights and the bound of an inequality, if they have changed."""
        row = self._inequalities[number]
        if not row.has_changed:
            return None
        return [self._addends[place].weight for place in range(row.first, row.end)], row.bound

    def run(self, last_work: i64) -> None:
        """Those with a weight to tighten go first. Afterward the store may have failed."""
        s = self._store
        for with_uses in range(1, -1, -1):
            for var in range(self._literals.size):
                literal: i32 = self._literals[var]
                if s.failed or s.work > last_work:
                    return
                is_due: bool = s.is_open(literal) and not self._is_done[literal >> 1]
                if is_due and (self._last_use[literal >> 1] != 0) == with_uses:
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
        if not (s.set_literal(literal, Reason(BY_DECISION, 0)) and self._engine.propagate()):
            return False
        use: i32 = self._last_use[literal >> 1]
        while use:
            self._tighten(self._inequalities.at(self._uses[use - 1].inequality), self._uses[use - 1].place)
            use = self._uses[use - 1].next
        return True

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

    @cython.cfunc
    def _tighten(self, row: Ptr[Inequality], own: i32) -> None:
        """If the row has room to spare at the present value of one addend, take that room away at this value only."""
        self._store.work += 2 + (row.end - row.first) // 2
        most: i128 = 0
        narrowed: i128 = 0
        span: i128 = 0
        for place in range(row.first, row.end):
            weight: i128 = self._addends[place].weight
            var: i32 = self._addends[place].var
            now: i64 = self.high(var) if weight > 0 else self.low(var)
            most += weight * now
            if place != own:
                narrowed += weight * ((self._root_high[var] if weight > 0 else self._root_low[var]) - now)
                span += (weight if weight > 0 else -weight) * (self._root_high[var] - self._root_low[var])
        room: i128 = row.bound - most
        # What the root's bounds show is left to the rule for single rows.
        gain: f64 = cython.cast(f64, min(room, narrowed))
        if gain <= 0 or gain < self._least_gain * cython.cast(f64, span):
            return
        switch: i32 = self._addends[own].var
        low: i128 = self._root_low[switch]
        is_high: bool = self.low(switch) > low
        step: i128 = room if is_high else -room
        bound: i128 = row.bound + step * (low + (not is_high))
        limit: i128 = cython.cast(i64, 1) << 60
        if -limit < bound < limit and -limit < self._addends[own].weight + step < limit:
            self._addends[own].weight += cython.cast(i64, step)
            row.bound = cython.cast(i64, bound)
            row.has_changed = True
            self.findings += 1
