"""What a constraint must offer to be a child of a connective, and how it is woken."""

from __future__ import annotations

from typing import Any, Final

import cython

from fzn_pyprop.kernel.atoms import TRUE, Atom, Reason, View
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.kernel.propagator import CHEAP, DONE, FAILED, Propagator, Queue
from fzn_pyprop.native import Ptr, Vec, i32, i64
from fzn_pyprop.propagators.posting.context import Context

REFUTED: Final[i32] = -1
"""The payload with which `refute` makes the guard false."""


@cython.cclass
class Child(Propagator):
    """A constraint that has no triggers until it is woken, and loses them again on backtracking.

    A subclass fills `xs`, `guard` and `priority`, and implements `support`, `enforce` and `explain`.

    The guard implies the constraint, and wakes the child by coming true. It is TRUE where nothing will ever be
    explained: then only the parent wakes the child. For the payload REFUTED, `explain` says why `support` failed;
    for the payloads of `enforce`, it must also need the guard.
    """

    xs: Vec[View]
    """While awake, `enforce` runs after any of these changes: at once if the priority is CHEAP, else from the queue."""
    only_fixing_matters: bool
    awake: i64
    queue: Queue
    dynamic_triggers: Vec[Ptr[None]]
    has_own_watch: bool
    """Its parent then uses `can_hold` and `start_own_watch` instead of a satisfying set. It must be CHEAP."""
    # These are the parent's.
    owner: Ptr[None]
    rank: i32
    """The parent itself, and this child's index there."""
    trigger: i32
    watching: Vec[i32]

    @cython.cfunc
    def support(self, s: Store, to_watch: Ptr[Vec[Atom]]) -> bool:
        """Find a satisfying set, and append the atoms that would destroy it: `x != v` for a value that it uses.

        None of them may be true now, and while none is, the variables cannot all be fixed so as to violate the
        constraint, also after backtracking. False, whatever was appended, if the constraint cannot hold.
        Narrows nothing.
        """
        return True

    @cython.cfunc
    def can_hold(self, s: Store) -> bool:
        """What `support` would return."""
        return True

    @cython.cfunc
    def start_own_watch(self) -> None:
        """From now on, also after backtracking, call the parent's `answer_threat` when `can_hold` turns false."""

    @cython.cfunc
    def end_own_watch(self) -> None:
        """Like `start_own_watch`, it may be called twice in a row."""

    @cython.cfunc
    def refute(self, s: Store) -> bool:
        """`support` has just failed, or `enforce` finds that it would. Override it to leave notes for `explain`."""
        return s.set_literal(self.guard ^ 1, Reason(self.id, REFUTED))

    @cython.cfunc
    def enforce(self, s: Store) -> bool:
        """Propagate the constraint, from the present domains alone. It must fail on fixed values that violate it."""
        return True

    @cython.cfunc
    def wake(self, s: Store) -> bool:
        if self.awake:
            return True
        s.save(cython.address(self.awake))
        self.awake = 1
        for address in self.dynamic_triggers.each():
            cython.cast(DynamicTrigger, address).enrol(s, cython.cast(Ptr[None], self))
        return self.run(s)

    @cython.inline
    def run(self, s: Store) -> bool:
        s.work += 1
        if self.priority == CHEAP:
            return self.enforce(s)
        self.queue.push(self)
        return True

    @cython.cfunc
    def attach(self, s: Store) -> None:
        self.on_true(s, self.guard, 0)
        for x in self.xs.each():
            if not s.is_fixed(x):
                self._enter_scope(x.var)

    @cython.cfunc
    def notify(self, s: Store, payload: i32, old: i64, new: i64) -> i32:
        return self.wake(s)

    @cython.cfunc
    def propagate(self, s: Store) -> bool:
        if self.awake:
            return self.enforce(s)
        return self.guard == TRUE or not s.is_true(self.guard) or self.wake(s)


@cython.cclass
class DynamicTrigger(Propagator):
    """Holds one static trigger on a variable, and passes it on to the children that are awake."""

    x: View
    only_fixing_matters: bool
    children: Vec[Ptr[None]]
    """Has room for all the variable's children."""
    count: i64

    @cython.cfunc
    def attach(self, s: Store) -> None:
        if self.only_fixing_matters:
            self.on_fix(s, self.x, 0)
        else:
            self.on_change(s, self.x, 0)

    @cython.inline
    def enrol(self, s: Store, child: Ptr[None]) -> None:
        if not s.is_fixed(self.x):
            s.save(cython.address(self.count))
            self.children[self.count] = child
            self.count += 1

    @cython.cfunc
    def notify(self, s: Store, payload: i32, old: i64, new: i64) -> i32:
        for index in range(self.count):
            if not cython.cast(Child, self.children[index]).run(s):
                return FAILED
        return DONE


@cython.ccall
def install(context: Context, child: Child) -> None:
    """Add a child to the engine, asleep. A connective does this for its own children."""
    dynamic_triggers: dict[int, Any] = context.cache.dynamic_triggers
    dynamic: DynamicTrigger
    for x in child.xs.each():
        if context.store.is_fixed(x):
            continue
        key: i32 = (x.var & ~1) + child.only_fixing_matters
        if key not in dynamic_triggers:
            dynamic = dynamic_triggers[key] = DynamicTrigger()
            dynamic.x, dynamic.only_fixing_matters = x, child.only_fixing_matters
            context.add(dynamic)
        dynamic = dynamic_triggers[key]
        dynamic.children.push(cython.NULL)
        child.dynamic_triggers.push(cython.cast(Ptr[None], dynamic))
    child.queue = context.engine.queue
    context.add(child)
