"""Move variables in directions in which no constraint can object.

Each row that a move could violate puts a lock on that direction. All the moves of one round go together: each variable
moves one way only, and none breaks a row, so making them for as long as one is possible leads from any solution to one
that is left.

A gate is a row `b <-> sum <= bound`. If nothing minds b becoming true, then b can follow the sum, so the gate locks
only the moves that would make its body false; and the other way round. Locks thus pass down through nested connectives.
"""

from typing import Final

import cython

from fzn_pyprop.native import Keyed, Ptr, Vec, i32, i64, u8
from fzn_pyprop.preprocess.equalities import Equalities
from fzn_pyprop.preprocess.simplify.context import CONJUNCTION, NONE, PresolveContext, PresolveRow

_MANY: Final[i32] = 2
_MOST_PASSES: Final[i32] = 3
_FARTHEST: Final[i32] = 1_000_000
"""A value from the far end of a huge domain would be right, but could overflow in the model's output item."""


@cython.final
@cython.cclass
class DualFixing:
    _context: PresolveContext
    _classes: Equalities
    _untouchable: Vec[i32]
    _objective: i32
    _locks: Vec[u8]
    """At twice a root, on raising it, and at the next place, on lowering it. Counted up to _MANY."""
    _may_complete: Vec[u8]
    """By row: its control may be made true whenever its body holds."""
    _gates: Vec[i32]
    """By root: the gate that it controls."""
    _pending: Vec[i32]
    """New locks on the controls of gates."""
    _reached: Vec[i32]
    """The gates, mostly parents first."""
    _ways: Vec[u8]
    """By row: bit 0 if a gate's control is wanted false, and bit 1 if true."""
    _tight: Vec[i32]
    """Clauses of two, of which one literal may be made false whenever the other holds."""
    _needless: Vec[Keyed]
    """Conjunctions, each with a literal that may be made false whenever the control is."""
    _moves: Vec[u8]
    """By root, in this round."""
    _has_moves: bool
    _moved: Vec[u8]
    """By variable."""

    def __init__(self, context: PresolveContext) -> None:
        self._context = context
        self._classes = context.classes
        self._objective = context.objective
        self._moved.resize(context.is_pinned.size)
        for var in range(context.is_pinned.size):
            if context.is_pinned[var] or not context.is_small[var]:
                self._untouchable.push(var)
        for var in context.kept.each():
            self._untouchable.push(var)

    def apply(self) -> None:
        if self._classes.failed:
            return
        self._moves.fill(self._moved.size, False)
        self._has_moves = False
        self._count_locks()
        self._fix_unlocked()
        self._claim_implications()
        self._claim_literals()
        if self._has_moves:
            self._note_moves()
            self._relate()

    def moved_indices(self) -> list[int]:
        """Of the variables that were moved, and of those that were merged with them at the time."""
        return [] if self._classes.failed else [var for var in range(self._moved.size) if self._moved[var]]

    @cython.inline
    def _add_locks(self, place: i32, count: i32) -> None:
        if not self._locks[place] and self._gates[place >> 1] != NONE:
            self._pending.push(place)
        self._locks[place] = min(self._locks[place] + count, _MANY)

    @cython.cfunc
    def _lock(self, var: i32, direction: i64) -> None:
        link = self._classes.find(var)
        self._add_locks(2 * link.root + (direction * link.sign < 0), 1)

    @cython.cfunc
    def _lock_both_ways(self, var: i32) -> None:
        root = self._classes.find(var).root
        self._add_locks(2 * root, _MANY)
        self._add_locks(2 * root + 1, _MANY)

    @cython.inline
    def _move(self, root: i32) -> None:
        """No other rule may move it in this round."""
        self._moves[root] = self._has_moves = True
        self._locks[2 * root] = self._locks[2 * root + 1] = _MANY

    @cython.cfunc
    def _count_locks(self) -> None:
        context = self._context
        self._locks.fill(2 * context.is_pinned.size, 0)
        cost: i32 = NONE if self._objective == NONE else self._classes.find(self._objective).root
        self._find_gates(cost)
        for var in self._untouchable.each():
            self._lock_both_ways(var)
        definition: Ptr[PresolveRow] = cython.NULL
        for index in range(context.rows.size):
            row = context.rows.at(index)
            if (
                cost != NONE
                and definition == cython.NULL
                and context.is_plain_equation(row)
                and self._weight(row, cost)
            ):
                definition = row
            elif row.live and not self._is_gate(index):
                self._lock_row(row)
        if cost != NONE:
            better: i64 = self._classes.find(self._objective).sign * (1 if context.model.maximize else -1)
            if definition != cython.NULL:
                self._lock_definition(definition, cost, better)
            self._lock(cost, -better)
        self._lock_gates()

    @cython.cfunc
    def _find_gates(self, cost: i32) -> None:
        context, classes = self._context, self._classes
        self._gates.fill(context.is_pinned.size, NONE)
        for index in range(context.rows.size):
            row = context.rows.at(index)
            if not row.live or row.control == NONE or row.half or row.is_equation:
                continue
            root: i32 = classes.find(row.control).root
            is_gate: bool = root != cost and self._gates[root] == NONE and classes.is_binary(root)
            for place in range(row.start, row.start + row.size):
                is_gate = is_gate and classes.find(context.addends[place].var).root != cost
            if is_gate:
                self._gates[root] = index

    @cython.inline
    def _is_gate(self, index: i32) -> bool:
        control: i32 = self._context.rows[index].control
        return control != NONE and self._gates[self._classes.find(control).root] == index

    @cython.cfunc
    def _lock_gates(self) -> None:
        """A control that nothing locks is given a direction, or gates in a circle might follow each other for ever."""
        context = self._context
        self._ways.fill(context.rows.size, 0)
        self._reached.clear()
        self._pass_locks_down()
        for root in range(self._gates.size - 1, -1, -1):
            if self._gates[root] != NONE and not self._ways[self._gates[root]]:
                self._lock(context.rows[self._gates[root]].control, -1)
                self._pass_locks_down()
        for index in self._reached.each():
            self._lock_both_ways(context.rows[index].control)
        self._pending.clear()

    @cython.cfunc
    def _pass_locks_down(self) -> None:
        context = self._context
        while self._pending.size:
            lock: i32 = self._pending.pop()
            index: i32 = self._gates[lock >> 1]
            row = context.rows.at(index)
            is_wanted: bool = lock != context.literal(row.control)
            if not self._ways[index]:
                self._reached.push(index)
            self._ways[index] |= 2 if is_wanted else 1
            sign: i64 = 1 if is_wanted != (row.negated != 0) else -1
            for place in range(row.start, row.start + row.size):
                self._lock(context.addends[place].var, sign * context.addends[place].weight)

    @cython.cfunc
    def _lock_row(self, row: Ptr[PresolveRow]) -> None:
        addends = self._context.addends_of(row)
        is_equivalence: bool = row.control != NONE and not row.half
        for place in range(row.size):
            if row.is_equation or is_equivalence:
                self._lock_both_ways(addends[place].var)
            else:
                self._lock(addends[place].var, -addends[place].weight if row.negated else addends[place].weight)
        if is_equivalence:
            self._lock_both_ways(row.control)
        elif row.control != NONE:
            self._lock(row.control, 1)

    @cython.cfunc
    def _weight(self, row: Ptr[PresolveRow], var: i32) -> i64:
        addends = self._context.addends_of(row)
        weight: i64 = 0
        for place in range(row.size):
            weight += addends[place].weight if addends[place].var == var else 0
        return weight

    @cython.cfunc
    def _lock_definition(self, row: Ptr[PresolveRow], cost: i32, better: i64) -> None:
        """Where the objective is free to follow its sum, only moves that worsen it are locked."""
        context, addends = self._context, self._context.addends_of(row)
        sign: i64 = better * self._weight(row, cost)
        follows: bool = (
            abs(sign) == 1 and not self._classes.has_holes[cost] and not self._locks[2 * cost + (better < 0)]
        )
        # `better * cost` is `sign * (bound - the other addends)`, and must fit the domain at its best.
        best: i64 = sign * row.bound if follows else 0
        for place in range(row.size):
            if follows and addends[place].var != cost:
                follows = self._classes.is_root(addends[place].var)
                best -= context.least(sign * addends[place].weight, addends[place].var)
        if not follows or best > -context.least(-better, cost):
            self._lock_row(row)
            return
        for place in range(row.size):
            self._lock(addends[place].var, sign * addends[place].weight)
        self._lock_both_ways(cost)

    @cython.cfunc
    def _fix_unlocked(self) -> None:
        classes = self._classes
        for var in range(classes.low.size):
            if not classes.is_root(var) or classes.is_fixed(var):
                continue
            if not self._locks[2 * var + 1] and abs(classes.low[var]) <= _FARTHEST:
                classes.narrow(var, classes.low[var], classes.low[var])
            elif not self._locks[2 * var] and abs(classes.high[var]) <= _FARTHEST:
                classes.narrow(var, classes.high[var], classes.high[var])
            if classes.is_fixed(var):
                self._move(var)

    @cython.cfunc
    def _claim_implications(self) -> None:
        """`b -> C` may become `b <-> C` if nothing else minds b being true. That is done where it saves a variable."""
        context = self._context
        self._may_complete.fill(context.rows.size, False)
        for index in range(context.rows.size):
            row = context.rows.at(index)
            if row.live and row.half and row.control != NONE and (row.size == 1 or row.twin != NONE):
                self._claim_control(index)
                if row.twin != NONE and context.rows[row.twin].half:
                    self._claim_control(row.twin)

    @cython.cfunc
    def _claim_control(self, index: i32) -> None:
        row = self._context.rows.at(index)
        literal = self._context.literal(row.control)
        if self._locks[literal] == 1 and self._classes.is_binary(literal >> 1):
            self._may_complete[index] = True
            self._move(literal >> 1)

    @cython.cfunc
    def _claim_literals(self) -> None:
        """A literal that only one connective wants need hold only where that connective depends on it."""
        context = self._context
        self._tight.clear()
        self._needless.clear()
        for index in range(context.rows.size):
            row = context.rows.at(index)
            if row.control == NONE:
                if context.clause_literal(row, 0) != NONE and (self._claim(row, 1) or self._claim(row, 0)):
                    self._tight.push(index)
            elif (row.half or self._ways[index] == 2) and not self._may_complete[index]:
                is_open: bool = self._classes.is_binary(context.literal(row.control) >> 1)
                for place in range(row.size if is_open and context.connective(row) & CONJUNCTION else 0):
                    if self._claim(row, place):
                        self._needless.push(Keyed(index, context.body_literal(row, place)))

    @cython.cfunc
    def _claim(self, row: Ptr[PresolveRow], place: i32) -> bool:
        literal: i32 = self._context.body_literal(row, place)
        if self._locks[literal ^ 1] != 1:
            return False
        self._move(literal >> 1)
        return True

    @cython.cfunc
    def _note_moves(self) -> None:
        """The controls of gates move with their addends. After a few passes all that could are taken to."""
        context, classes = self._context, self._classes
        for passes_left in range(_MOST_PASSES, -1, -1):
            is_settled: bool = True
            for position in range(self._reached.size - 1, -1, -1):
                row = context.rows.at(self._reached[position])
                root: i32 = classes.find(row.control).root
                if self._moves[root] or self._ways[self._reached[position]] == 3:
                    continue
                follows: bool = not passes_left
                for place in range(row.start, row.start + row.size):
                    follows = follows or self._moves[classes.find(context.addends[place].var).root] != 0
                if follows:
                    self._moves[root], is_settled = True, False
            if is_settled:
                break
        for var in range(self._moved.size):
            self._moved[var] |= self._moves[classes.find(var).root]

    @cython.cfunc
    def _relate(self) -> None:
        """Demands that no move be possible any more."""
        context, classes = self._context, self._classes
        for index in self._tight.each():
            context.make_tight(context.rows.at(index))
        for entry in self._needless.each():
            row = context.rows.at(entry.key)
            var: i32 = entry.item >> 1
            sign: i32 = -1 if entry.item & 1 else 1
            # Its bounds are those of the claim, even if it has been merged since.
            if context.relate(var, row.control, sign, classes.low[var] + (entry.item & 1), row.source, row.source):
                row.half = row.rewritten = True
        for index in range(context.rows.size):
            if self._may_complete[index]:
                self._complete(context.rows.at(index))

    @cython.cfunc
    def _complete(self, row: Ptr[PresolveRow]) -> None:
        context = self._context
        if row.twin != NONE and (self._may_complete[row.twin] or not context.rows[row.twin].half):
            leader = context.rows.at(row.twin)
            if context.relate_controls(row, leader):
                leader.half = leader.half and row.negated == leader.negated
                context.drop(row)
        elif row.size == 1:
            row.half = False
            context.rewrites += 1
