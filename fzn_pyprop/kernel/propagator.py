"""What a propagator is, and the queue in which it waits."""

from typing import Final

import cython

from fzn_pyprop.kernel.atoms import TRUE, Atom, Reason, View
from fzn_pyprop.kernel.domains.literals import Watch
from fzn_pyprop.kernel.domains.store import HAS_CHANGE_TRIGGERS, HAS_FIX_TRIGGERS, Store, Trigger
from fzn_pyprop.native import I64_MAX, Ptr, Struct, Vec, i32, i64, i128

# Priorities, by the cost of one run: constant, linear, n log n, worse.
CHEAP: Final[i32] = 0
LINEAR: Final[i32] = 1
COSTLY: Final[i32] = 2
LAST: Final[i32] = 3

QUEUE: Final[i32] = -1
"""The payload of a trigger that queues its propagator without calling `notify`."""

# What `notify` answers.
FAILED: Final[i32] = 0
DONE: Final[i32] = 1
"""FAILED and DONE equal False and True, so `notify` can return what a narrowing method did."""
RUN: Final[i32] = 2
MOVED: Final[i32] = 3
"""Only from a trigger on a literal: remove this trigger, as the propagator now watches another."""


class Summand(Struct):
    weight: i128
    x: View


class Push(Struct):
    """A lower bound for a signed variable, and the reason to give for it."""

    value: i64
    reason: Reason
    var: i32


@cython.cclass
class Propagator:
    """Narrows domains for one constraint, and must fail when its variables are fixed to values that violate it.

    The constructor only stores data. `attach` runs once, as a rule at the root, and then the propagator is queued.
    """

    id: i32
    priority: i32
    idempotent: bool
    """One run reaches the propagator's own fixpoint, so its own events need not queue it."""
    guard: i32
    """The triggers that `attach` adds sleep while this literal is false; false at the root, it retires them."""
    queued: bool
    next_in_queue: Ptr[None]
    scope: Vec[i32]
    """The variables that it watches, for the heuristics that weigh failures."""
    literal_triggers: Ptr[Vec[Trigger]]

    @cython.cfunc
    def attach(self, s: Store) -> None:
        """Add triggers and set up state from the present domains, without narrowing any."""

    @cython.cfunc
    def propagate(self, s: Store) -> bool:
        """Runs after every trigger has been notified. False on a conflict."""
        return True

    @cython.cfunc
    def notify(self, s: Store, payload: i32, old: i64, new: i64) -> i32:
        """A trigger fired. For `on_lower` and `on_upper`, the signed variable's bound rose from `old` to `new`.

        Other events may still be waiting to be told. Narrowing from here is allowed, and saves a trip to the queue.
        """
        return RUN

    @cython.cfunc
    def explain(self, s: Store, payload: i32, atom: Atom, when: i32) -> None:
        """Call `s.need_*` with atoms that were true before position `when` and that imply `atom`.

        `atom` is what the propagator set with this payload, or a weaker bound, or the false atom after `s.fail`.
        Read the past (`lb_at`, `contained_at`, `was_true`, `notes`), not the present.
        """

    @cython.cfunc
    def linearise(self, s: Store, payload: i32, var: i32, row: Ptr[Vec[Summand]]) -> None:
        """Optional: append the linear inequality by which this payload raises the bound of the signed `var`.

        It must hold wherever the atoms that this call needs do, which are true now. See `linear/rows.py`.
        """

    @cython.cfunc
    def list_pushes(self, s: Store, payload: i32, var: i32, pushes: Ptr[Vec[Push]]) -> None:
        """Optional: append the bounds that follow now from that of `var`, on which it has a trigger with this payload.

        Whoever asks may set them, in an order of its own.
        """

    @cython.cfunc
    def _enter_scope(self, var: i32) -> None:
        if self.scope.size == 0 or self.scope.last() != var >> 1:
            self.scope.push(var >> 1)

    @cython.cfunc
    def on_lower(self, s: Store, x: View, payload: i32) -> None:
        if not s.is_fixed(x):
            self._enter_scope(x.var)
            s.give_place(x.var)
            s.subscribers_of(x.var).triggers.push(Trigger(cython.cast(Ptr[None], self), payload, self.guard))

    @cython.cfunc
    def on_upper(self, s: Store, x: View, payload: i32) -> None:
        self.on_lower(s, View(0, x.var ^ 1), payload)

    @cython.cfunc
    def on_bounds(self, s: Store, x: View, payload: i32) -> None:
        self.on_lower(s, x, payload)
        self.on_upper(s, x, payload)

    @cython.cfunc
    def on_fix(self, s: Store, x: View, payload: i32) -> None:
        """Fires exactly once when x becomes fixed; never for a variable that is fixed already."""
        if not s.is_fixed(x):
            self._enter_scope(x.var)
            s.flag(x.var, HAS_FIX_TRIGGERS)
            s.details_of(x.var).on_fix.push(Trigger(cython.cast(Ptr[None], self), payload, self.guard))

    @cython.cfunc
    def on_change(self, s: Store, x: View, payload: i32) -> None:
        """Fires at least once after x loses values."""
        if not s.is_fixed(x):
            self._enter_scope(x.var)
            s.flag(x.var, HAS_CHANGE_TRIGGERS)
            s.details_of(x.var).on_change.push(Trigger(cython.cast(Ptr[None], self), payload, self.guard))

    @cython.cfunc
    def on_true(self, s: Store, literal: i32, payload: i32) -> None:
        """Fires exactly once when the literal comes true; never for one that is settled already."""
        if s.is_open(literal):
            self._enter_scope(s.literals.atoms[literal].var)
            self.watch(s, literal, self.movable_trigger(payload))

    @cython.cfunc
    def movable_trigger(self, payload: i32) -> i32:
        """A trigger for `watch`. Backtracking leaves it where it is."""
        self.literal_triggers.push(Trigger(cython.cast(Ptr[None], self), payload, TRUE))
        trigger: i32 = self.literal_triggers.size - 1
        return trigger

    @cython.cfunc
    def watch(self, s: Store, literal: i32, trigger: i32) -> None:
        """Put a movable trigger on a literal, at any level. It stays until `notify` answers MOVED."""
        s.literals.watches.push(literal, Watch(self.guard ^ 1, -2 - trigger))


@cython.cclass
class Accelerator:
    """Watches an engine for bounds that move in many small steps, and may narrow domains. This one never does."""

    fixpoint_start: i32
    """The first event of the present call of `Engine.propagate`."""
    steps_between_polls: i32
    poll_due: i64
    conflict_due: i64
    """The store's work from which on `on_poll` and `on_conflict` are called."""
    has_lemmas: bool
    """Whether `on_fixpoint` is called."""

    def __init__(self) -> None:
        self.steps_between_polls = 64
        self.poll_due = self.conflict_due = I64_MAX

    @cython.cfunc
    def on_fixpoint(self, s: Store) -> None:
        """When the propagators have nothing left to do."""

    @cython.cfunc
    def on_poll(self, s: Store) -> None:
        """Between two events."""

    @cython.cfunc
    def on_conflict(self, s: Store) -> None:
        """Before the conflict is analysed."""


@cython.final
@cython.cclass
class Queue:
    """First in, first out, within each priority."""

    fronts: Vec[Ptr[None]]
    backs: Vec[Ptr[None]]

    def __init__(self) -> None:
        self.fronts.resize(LAST + 1)
        self.backs.resize(LAST + 1)

    @cython.inline
    def push(self, propagator: Propagator) -> None:
        if propagator.queued:
            return
        propagator.queued = True
        propagator.next_in_queue = cython.NULL
        address = cython.cast(Ptr[None], propagator)
        if self.fronts[propagator.priority] == cython.NULL:
            self.fronts[propagator.priority] = address
        else:
            cython.cast(Propagator, self.backs[propagator.priority]).next_in_queue = address
        self.backs[propagator.priority] = address

    @cython.inline
    def pop(self) -> Ptr[None]:
        """NULL when empty."""
        front: Ptr[None] = cython.NULL
        for priority in range(LAST + 1):
            front = self.fronts[priority]
            if front != cython.NULL:
                self.fronts[priority] = cython.cast(Propagator, front).next_in_queue
                cython.cast(Propagator, front).queued = False
                break
        return front

    @cython.inline
    def clear(self) -> None:
        while self.pop() != cython.NULL:
            pass
