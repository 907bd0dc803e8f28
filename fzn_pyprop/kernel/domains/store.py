"""Domains and the trail of events that narrowed them.

A method that narrows a domain returns False on a conflict, which it records. An event's index on the trail is its
position; the events on one bound are chained, so that the past can be read without undoing anything.
"""

from typing import Final

import cython

from fzn_pyprop.kernel.atoms import (
    AT_LEAST,
    BY_ASSIGNMENT,
    BY_HOLES,
    DIFFERENT,
    EQUAL,
    FALSE,
    LITERAL,
    TRUE,
    Atom,
    Reason,
    View,
    at_least,
    different,
    equal,
    false_atom,
    minus,
    negation,
    true_atom,
    unsigned_value,
)
from fzn_pyprop.kernel.domains.interiors import AT_ROOT, DENSE, PRESENT, UNTOUCHED, Interiors, first_mark
from fzn_pyprop.kernel.domains.literals import Literals
from fzn_pyprop.native import Ptr, Struct, Vec, i32, i64, prefetch

# Flags of a Side, which spare an event from looking at what its variable does not have.
HAS_HOLES: Final[i32] = 1
HAS_THRESHOLDS: Final[i32] = 2
HAS_VALUE_LITERALS: Final[i32] = 4
HAS_FIX_TRIGGERS: Final[i32] = 8
HAS_CHANGE_TRIGGERS: Final[i32] = 16

FIXING: Final[i32] = 1
"""The kind of the bound event that leaves one value; the others are AT_LEAST, EQUAL and DIFFERENT."""


class Event(Struct):
    value: i64
    old: i64
    reason: Reason
    var: i32
    previous: i32
    """The event before on the same bound. For a removal, whether a bound event follows from it."""
    kind: i32
    level: i32


class Trigger(Struct):
    propagator: Ptr[None]
    payload: i32
    """Passed to `notify`; when negative, the propagator is queued without being asked."""
    guard: i32
    """The trigger sleeps while this literal is false."""


class Side(Struct):
    """The lower bound of a signed variable."""

    last_event: i32
    flags: i32
    literal: i32
    """For a Boolean, the literal that comes true when this bound rises; otherwise 0."""
    place: i32
    """Of its Subscribers, and halved, of its Variable. Most Booleans need neither, and have the unused place 0."""


class Subscribers(Struct):
    """What waits for a bound to rise."""

    told: i64
    """The bound that the triggers last heard of."""
    triggers: Vec[Trigger]
    cursor: i32
    """Where the last walk over the thresholds ended."""


class Threshold(Struct):
    value: i64
    literal: i32


class Variable(Struct):
    thresholds: Vec[Threshold]
    """The literals `x >= value`, ascending."""
    on_fix: Vec[Trigger]
    on_change: Vec[Trigger]


class Count(Struct):
    size: i32


class Saved(Struct):
    cell: Ptr[i64]
    value: i64


class Level(Struct):
    """The sizes of the stacks when a decision level began."""

    events: i32
    literals: i32
    saved: i32
    notes: i32


@cython.final
@cython.cclass
class Store:
    bounds: Vec[i64]
    root_bounds: Vec[i64]
    sides: Vec[Side]
    variables: Count
    subscribers: Vec[Subscribers]
    details: Vec[Variable]
    interiors: Interiors
    literals: Literals
    trail: Vec[Event]
    head: i32
    """Events from here on have not woken their triggers."""
    level: i32
    levels: Vec[Level]
    saved: Vec[Saved]
    notes: Vec[i64]
    """Where a propagator leaves what a payload cannot hold. Cut back with the trail."""
    learning: bool
    """Whether events must be explicable. It may turn false at any level, but true only at the root."""
    failed: bool
    conflict_reason: Reason
    conflict_atom: Atom
    """What the reason implied."""
    conflict_counter: Atom
    """The true atom that contradicts it."""
    needs: Vec[Atom]
    """The explanation being written."""
    interruption: object
    """What a signal handler raised. Propagation then fails for good, and whoever called it raises this."""
    observer: object
    """None, or an Observer that is shown every inference. Typed as one, a change to that would rebuild everything."""
    work: i64
    """A repeatable measure of effort, very roughly in tens of nanoseconds."""

    def __init__(self, learning: bool) -> None:
        self.interiors = Interiors()
        self.literals = Literals()
        self.learning = learning
        self.subscribers.resize(2)
        self.details.resize(1)
        self.add_variable(0, 0)

    def __dealloc__(self) -> None:
        for place in range(self.subscribers.size):
            self.subscribers[place].triggers.release()
        for place in range(self.details.size):
            self.details[place].thresholds.release()
            self.details[place].on_fix.release()
            self.details[place].on_change.release()

    # Making variables, at the root.

    @cython.cfunc
    def add_variable(self, low: i64, high: i64) -> i32:
        var = self.bounds.size
        self.variables.size += 1
        self.interiors.places.push(0)
        for side in range(var, var + 2):
            bound = low if side == var else -high
            self.bounds.push(bound)
            self.root_bounds.push(bound)
            self.sides.push(Side(AT_ROOT, 0, 0, 0))
        if low == 0 and high == 1:
            literal = self.literals.create(Atom(1, var, AT_LEAST))
            self.literals.pinned[literal >> 1] = True
            self.sides[var].literal = literal
            self.sides[var ^ 1].literal = literal ^ 1
        else:
            self.give_place(var)
        return var

    @cython.cfunc
    def give_place(self, var: i32) -> None:
        """At any level, if it has none yet. Pointers to any Subscribers or Variable then go stale."""
        if not self.sides[var].place:
            self.details.resize(self.details.size + 1)
            for side in range(var & ~1, (var | 1) + 1):
                self.sides[side].place = self.subscribers.size
                self.subscribers.resize(self.subscribers.size + 1)
                self.subscribers_of(side).told = self.bounds[side]

    @cython.inline
    def subscribers_of(self, var: i32) -> Ptr[Subscribers]:
        return self.subscribers.at(self.sides[var].place)

    @cython.inline
    def details_of(self, var: i32) -> Ptr[Variable]:
        return self.details.at(self.sides[var].place >> 1)

    @cython.inline
    def told(self, var: i32) -> i64:
        """The bound that the triggers last heard of; the present one if there never were any."""
        if self.sides[var].place:
            return self.subscribers_of(var).told
        return self.bounds[var]

    @cython.inline
    def flag(self, var: i32, flag: i32) -> None:
        if not self.sides[var].place:
            self.give_place(var)
        self.sides[var].flags |= flag
        self.sides[var ^ 1].flags |= flag

    @cython.inline
    def open_interior(self, var: i32, flag: i32) -> None:
        if not self.sides[var].flags & flag:
            if self.interiors.layout(var).mode == UNTOUCHED:
                self.interiors.prepare(var, self.root_bounds[var], -self.root_bounds[var ^ 1])
            self.flag(var, flag)

    # Reading the present.

    @cython.inline
    def lb(self, x: View) -> i64:
        return x.offset + self.bounds[x.var]

    @cython.inline
    def ub(self, x: View) -> i64:
        return x.offset - self.bounds[x.var ^ 1]

    @cython.inline
    def is_fixed(self, x: View) -> bool:
        return self.bounds[x.var] == -self.bounds[x.var ^ 1]

    @cython.inline
    def may_have_holes(self, x: View) -> bool:
        return self.sides[x.var].flags & HAS_HOLES != 0

    @cython.inline
    def contains(self, x: View, value: i64) -> bool:
        if value < self.lb(x) or value > self.ub(x):
            return False
        return not self.interiors.is_hole(x.var, unsigned_value(x.var, value - x.offset))

    @cython.inline
    def size(self, x: View) -> i64:
        var = x.var & ~1
        return self.interiors.count(var, self.bounds[var], -self.bounds[var ^ 1])

    @cython.inline
    def next_value(self, x: View, value: i64) -> i64:
        """The least value of x that is at least `value`; `value` itself when that is above the upper bound."""
        if value <= self.lb(x):
            return self.lb(x)
        if value >= self.ub(x):
            return value
        return x.offset + self._skip_holes(x.var, value - x.offset)

    @cython.inline
    def previous_value(self, x: View, value: i64) -> i64:
        return -self.next_value(minus(x), -value)

    @cython.inline
    def _skip_holes(self, var: i32, value: i64) -> i64:
        if var & 1:
            return -self.interiors.previous_present(var, -value)
        return self.interiors.next_present(var, value)

    @cython.inline
    def is_true(self, literal: i32) -> bool:
        return self.literals.truth[literal] > 0

    @cython.inline
    def is_false(self, literal: i32) -> bool:
        return self.literals.truth[literal] < 0

    @cython.inline
    def is_open(self, literal: i32) -> bool:
        return self.literals.truth[literal] == 0

    @cython.inline
    def holds(self, atom: Atom) -> bool:
        if atom.kind == AT_LEAST:
            return self.bounds[atom.var] >= atom.value
        if atom.kind == EQUAL:
            return self.bounds[atom.var] == atom.value and self.bounds[atom.var ^ 1] == -atom.value
        return not self.contains(View(0, atom.var), atom.value)

    # Reading the past: `when` is a position, and the past is the state just before that event.

    @cython.inline
    def root_lb(self, x: View) -> i64:
        return x.offset + self.root_bounds[x.var]

    @cython.inline
    def root_ub(self, x: View) -> i64:
        return x.offset - self.root_bounds[x.var ^ 1]

    @cython.inline
    def lb_at(self, x: View, when: i32) -> i64:
        bound = self.bounds[x.var]
        position = self.sides[x.var].last_event
        while position >= when:
            bound = self.trail[position].old
            position = self.trail[position].previous
        return x.offset + bound

    @cython.inline
    def ub_at(self, x: View, when: i32) -> i64:
        return -self.lb_at(minus(x), when)

    @cython.inline
    def contained_at(self, x: View, value: i64, when: i32) -> bool:
        if value < self.lb_at(x, when) or value > self.ub_at(x, when):
            return False
        removed_at = self.interiors.removed_at(x.var, unsigned_value(x.var, value - x.offset))
        return removed_at == PRESENT or removed_at >= when

    @cython.inline
    def was_true(self, literal: i32, when: i32) -> bool:
        return self.literals.truth[literal] > 0 and self.literals.positions[literal >> 1] < when

    @cython.inline
    def bound_position(self, var: i32, value: i64) -> i32:
        position = self.sides[var].last_event
        while position >= 0 and self.trail[position].old >= value:
            position = self.trail[position].previous
        return position

    @cython.inline
    def position(self, atom: Atom) -> i32:
        """The event that made a true atom true, or AT_ROOT."""
        var = atom.var
        if atom.kind == AT_LEAST:
            return self.bound_position(var, atom.value)
        if atom.kind == EQUAL:
            position = max(self.sides[var].last_event, self.sides[var ^ 1].last_event)
            if position >= 0 and self.trail[position].reason.source == BY_ASSIGNMENT:
                return self.trail[position].reason.payload
            return position
        if atom.value < self.root_bounds[var] or -atom.value < self.root_bounds[var ^ 1]:
            return AT_ROOT
        position = self.interiors.removed_at(var, atom.value)
        if position != PRESENT:
            return position
        if atom.value < self.bounds[var]:
            return self.bound_position(var, atom.value + 1)
        return self.bound_position(var ^ 1, 1 - atom.value)

    # Writing an explanation. Each atom must have been true before the event that is being explained.

    @cython.inline
    def need_lb(self, x: View, value: i64) -> None:
        if value > self.root_lb(x):
            self.needs.push(at_least(x, value))

    @cython.inline
    def need_ub(self, x: View, value: i64) -> None:
        self.need_lb(minus(x), -value)

    @cython.inline
    def need_value(self, x: View, value: i64) -> None:
        self.needs.push(equal(x, value))

    @cython.inline
    def need_absent(self, x: View, value: i64) -> None:
        if self.root_lb(x) <= value <= self.root_ub(x):
            self.needs.push(different(x, value))

    @cython.inline
    def need_literal(self, literal: i32) -> None:
        if literal != TRUE:
            self.needs.push(Atom(0, literal, LITERAL))

    @cython.cfunc
    def need_holes(self, x: View, low: i64, high: i64) -> None:
        """Needs the absence of every value of low..high, all of which were removed one by one or at the root."""
        low, high = max(low, self.root_lb(x)), min(high, self.root_ub(x))
        if low > high:
            return
        first = equal(x, high if x.var & 1 else low).value
        last = equal(x, low if x.var & 1 else high).value
        while True:
            first = self.interiors.next_dated_hole(x.var, first, last)
            if first > last or self.interiors.removed_at(x.var, first) < 0:
                return
            self.needs.push(Atom(first, x.var & ~1, DIFFERENT))
            if first == last:
                return
            first += 1

    # Narrowing.

    @cython.inline
    def set_lb(self, x: View, value: i64, reason: Reason) -> bool:
        if value <= self.lb(x):
            return True
        if value > self.ub(x):
            return self.raise_bound(x.var, 1 - self.bounds[x.var ^ 1], reason)
        return self.raise_bound(x.var, value - x.offset, reason)

    @cython.inline
    def set_ub(self, x: View, value: i64, reason: Reason) -> bool:
        return self.set_lb(minus(x), -value, reason)

    @cython.inline
    def remove(self, x: View, value: i64, reason: Reason) -> bool:
        if not self.contains(x, value):
            return True
        return self._remove(x.var & ~1, unsigned_value(x.var, value - x.offset), reason)

    @cython.inline
    def assign(self, x: View, value: i64, reason: Reason) -> bool:
        if self.contains(x, value):
            return self.is_fixed(x) or self._assign(x.var & ~1, unsigned_value(x.var, value - x.offset), reason)
        if self.root_lb(x) <= value <= self.root_ub(x):
            return self.conflict(equal(x, value), different(x, value), reason)
        return self.conflict(equal(x, value), true_atom(), reason)

    @cython.inline
    def set_literal(self, literal: i32, reason: Reason) -> bool:
        if self.is_true(literal):
            return True
        atom = self.literals.atoms[literal]
        if self.is_false(literal):
            return self.conflict(atom, Atom(0, literal ^ 1, LITERAL), reason)
        if atom.kind == AT_LEAST:
            return self.raise_bound(atom.var, atom.value, reason)
        if atom.kind == EQUAL:
            return self._assign(atom.var, atom.value, reason)
        return self._remove(atom.var, atom.value, reason)

    @cython.cfunc
    def set_atom(self, atom: Atom, reason: Reason) -> bool:
        if atom.kind == AT_LEAST:
            return self.set_lb(View(0, atom.var), atom.value, reason)
        if atom.kind == EQUAL:
            return self.assign(View(0, atom.var), atom.value, reason)
        return self.remove(View(0, atom.var), atom.value, reason)

    @cython.inline
    def fail(self, reason: Reason) -> bool:
        """The reason will be asked to explain the false atom."""
        return self.conflict(false_atom(), true_atom(), reason)

    @cython.cfunc
    def conflict(self, atom: Atom, counter: Atom, reason: Reason) -> bool:
        if not self.failed:
            self.failed = True
            self.conflict_atom = atom
            self.conflict_counter = counter
            self.conflict_reason = reason
        return False

    @cython.cfunc
    def raise_bound(self, var: i32, value: i64, reason: Reason) -> bool:
        """`value` is above the present bound, or has wrapped from one past I64_MAX."""
        opposite = self.bounds[var ^ 1]
        if value - 1 >= -opposite:
            return self.conflict(Atom(1 - opposite, var, AT_LEAST), Atom(opposite, var ^ 1, AT_LEAST), reason)
        if self.sides[var].flags & HAS_HOLES:
            landing = self._skip_holes(var, value)
            if landing != value:
                if self.learning:
                    self._move(var, value, reason)
                value = landing
                reason = Reason(BY_HOLES, 0)
        self._move(var, value, reason)
        return True

    @cython.cfunc
    def _assign(self, var: i32, value: i64, reason: Reason) -> bool:
        """An event of its own stands for `x = v`, so that conflict analysis can treat the two bounds as one."""
        if self.learning and not self.sides[var].literal:
            position = self.trail.size
            self.trail.push(Event(value, value, reason, var, AT_ROOT, EQUAL, self.level))
            if self.sides[var].flags & HAS_VALUE_LITERALS:
                self._settle_values(var, value, value, 0, position)
            reason = Reason(BY_ASSIGNMENT, position)
        if self.bounds[var] < value:
            self._move(var, value, reason)
        if self.bounds[var ^ 1] < -value:
            self._move(var ^ 1, -value, reason)
        return True

    @cython.cfunc
    def _remove(self, var: i32, value: i64, reason: Reason) -> bool:
        at_lb = value == self.bounds[var]
        at_ub = value == -self.bounds[var ^ 1]
        if at_lb and at_ub:
            return self.conflict(Atom(value, var, DIFFERENT), Atom(value, var, EQUAL), reason)
        if not (at_lb or at_ub) or (self.learning and self.level > 0):
            position = self.trail.size
            self.trail.push(Event(value, value, reason, var, at_lb or at_ub, DIFFERENT, self.level))
            self.open_interior(var, HAS_HOLES)
            literal = self.interiors.remove(var, value, position)
            if literal:
                self.literals.make_true(literal ^ 1, position)
            reason = Reason(BY_HOLES, 0)
        if at_lb:
            self._move(var, self._skip_holes(var, value + 1), reason)
        elif at_ub:
            self._move(var ^ 1, self._skip_holes(var ^ 1, 1 - value), reason)
        return True

    @cython.cfunc
    def _move(self, var: i32, value: i64, reason: Reason) -> None:
        side = self.sides.at(var)
        position = self.trail.size
        old = self.bounds[var]
        fixing = value == -self.bounds[var ^ 1]
        self.trail.push(Event(value, old, reason, var, side.last_event, fixing, self.level))
        side.last_event = position
        self.bounds[var] = value
        prefetch(self.subscribers.at(side.place))
        if side.literal:
            self.literals.make_true(side.literal, position)
        elif side.flags & (HAS_THRESHOLDS | HAS_VALUE_LITERALS):
            self._cross(var, old, value, position)

    @cython.cfunc
    def _cross(self, var: i32, old: i64, value: i64, position: i32) -> None:
        """Bring the literals between a bound's old and new value up to date."""
        side = self.sides.at(var)
        if side.flags & HAS_THRESHOLDS:
            thresholds = self.details[side.place >> 1].thresholds.data
            count = self.details[side.place >> 1].thresholds.size
            subscribers = self.subscribers.at(side.place)
            cursor: i32 = min(subscribers.cursor, count)
            edge = unsigned_value(var, old)
            while cursor > 0 and thresholds[cursor - 1].value > edge:
                cursor -= 1
            while cursor < count and thresholds[cursor].value <= edge:
                cursor += 1
            if var & 1:
                while cursor > 0 and thresholds[cursor - 1].value > -value:
                    cursor -= 1
                    self.literals.make_true(thresholds[cursor].literal ^ 1, position)
            else:
                while cursor < count and thresholds[cursor].value <= value:
                    self.literals.make_true(thresholds[cursor].literal, position)
                    cursor += 1
            self.work += abs(cursor - subscribers.cursor) >> 2
            subscribers.cursor = cursor
        if side.flags & HAS_VALUE_LITERALS:
            plain = unsigned_value(var, value)
            if value == -self.bounds[var ^ 1]:
                self._settle_values(var, plain, plain, 0, position)
            if side.flags & HAS_HOLES and value - 16 > old and self.interiors.layout(var).mode == DENSE:
                # The literal of a hole is false already, and a cost looked up in a table is nearly all holes.
                while old < value:
                    self._settle_values(var, unsigned_value(var, old), unsigned_value(var, old), 1, position)
                    old = self._skip_holes(var, old + 1)
                    self.work += 1
                return
            settled = self.literals.trail.size
            if var & 1:
                self._settle_values(var, plain + 1, -old, 1, position)
            else:
                self._settle_values(var, old, plain - 1, 1, position)
            is_dense: bool = self.interiors.layout(var).mode == DENSE
            self.work += (value - old) >> 3 if is_dense else (self.literals.trail.size - settled) >> 2

    @cython.inline
    def _settle_values(self, var: i32, low: i64, high: i64, sign: i32, position: i32) -> None:
        """Make the open literals `x = v` of low..high true, or false if `sign` is 1."""
        layout = self.interiors.layout(var)
        if layout.mode == DENSE:
            for index in range(low - layout.base, high - layout.base + 1):
                literal: i32 = self.interiors.cells[layout.first_cell + index].literal
                if self.is_open(literal):
                    self.literals.make_true(literal ^ sign, position)
            return
        lists = self.interiors.sparse.at(layout.first_cell)
        mark = first_mark(lists, low)
        while mark < lists.marks.size and lists.marks[mark].value <= high:
            literal = lists.marks[mark].cell.literal
            if self.is_open(literal):
                self.literals.make_true(literal ^ sign, position)
            mark += 1

    # Naming atoms.

    @cython.cfunc
    def literal(self, atom: Atom) -> i32:
        """The atom's literal, made on first use. Unless pinned, it lasts only while some watch or clause has it."""
        if atom.kind == DIFFERENT:
            return self.literal(negation(atom)) ^ 1
        var, value = atom.var, atom.value
        low, high = self.root_bounds[var], -self.root_bounds[var ^ 1]
        if atom.kind == AT_LEAST:
            if value <= low or value > high:
                return TRUE if value <= low else FALSE
            if self.sides[var].literal:
                return self.sides[var].literal
            return self._threshold(var ^ 1, 1 - value) ^ 1 if var & 1 else self._threshold(var, value)
        if value < low or value > high or self.interiors.removed_at(var, value) == AT_ROOT:
            return FALSE
        if value == low or value == high:  # noqa: SIM109 (a tuple would be a Python object)
            return self.literal(Atom(value, var, AT_LEAST) if value == high else Atom(-value, var ^ 1, AT_LEAST))
        self.open_interior(var, HAS_VALUE_LITERALS)
        literal: i32 = self.interiors.cell(var, value).literal
        if not literal:
            literal = self._name(atom)
            self.interiors.cell(var, value).literal = literal
        return literal

    @cython.cfunc
    def pinned_literal(self, atom: Atom) -> i32:
        """A literal that a propagator or the search may keep."""
        literal = self.literal(atom)
        self.literals.pinned[literal >> 1] = True
        return literal

    @cython.cfunc
    def _threshold(self, var: i32, value: i64) -> i32:
        variable = self.details_of(var)
        low: i32 = 0
        high: i32 = variable.thresholds.size
        while low < high:
            middle = (low + high) >> 1
            if variable.thresholds[middle].value < value:
                low = middle + 1
            else:
                high = middle
        if low == variable.thresholds.size or variable.thresholds[low].value != value:
            variable.thresholds.insert(low, Threshold(value, self._name(Atom(value, var, AT_LEAST))))
            self.flag(var, HAS_THRESHOLDS)
        literal: i32 = variable.thresholds[low].literal
        return literal

    @cython.cfunc
    def _name(self, atom: Atom) -> i32:
        literal = self.literals.create(atom)
        if self.holds(atom):
            self.literals.make_true(literal, self.position(atom))
        elif self.holds(negation(atom)):
            self.literals.make_true(literal ^ 1, self.position(negation(atom)))
        return literal

    # Levels.

    @cython.inline
    def save(self, cell: Ptr[i64]) -> None:
        """Backtracking will restore the cell's present value. The cell must not move."""
        if self.level:
            self.saved.push(Saved(cell, cell[0]))

    @cython.inline
    def note(self, value: i64) -> i32:
        """Keep a number for an explanation; returns its index in `notes`. Successive notes are adjacent."""
        self.notes.push(value)
        return self.notes.size - 1

    @cython.inline
    def push_level(self) -> None:
        self.levels.push(Level(self.trail.size, self.literals.trail.size, self.saved.size, self.notes.size))
        self.level += 1

    @cython.cfunc
    def backtrack(self, level: i32) -> None:
        if level >= self.level:
            return
        mark = self.levels[level]
        for position in range(self.trail.size - 1, mark.events - 1, -1):
            event = self.trail.at(position)
            if event.kind <= FIXING:
                side, old = self.sides.at(event.var), event.old
                self.bounds[event.var] = old
                self.subscribers[side.place].told = old
                side.last_event = event.previous
            elif event.kind == DIFFERENT:
                self.interiors.restore(event.var, event.value)
        for index in range(self.saved.size - 1, mark.saved - 1, -1):
            self.saved[index].cell[0] = self.saved[index].value
        self.literals.undo(mark.literals, mark.events)
        self.trail.size = mark.events
        self.head = mark.events
        self.saved.size = mark.saved
        self.notes.size = mark.notes
        self.levels.size = level
        self.level = level
        self.failed = False
