"""Reify any child: make its guard false once it has no satisfying set. And a child for any constraint."""

from typing import Any

import cython

from fzn_pyprop.kernel.atoms import FALSE, Atom, as_view, different
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.kernel.propagator import DONE, LAST, LINEAR, MOVED, RUN, Propagator, Summand
from fzn_pyprop.model.checker import satisfies, variables_of
from fzn_pyprop.model.problem import Constraint
from fzn_pyprop.native import Ptr, Struct, Vec, i32, i64
from fzn_pyprop.propagators.connectives.child import REFUTED, Child, install
from fzn_pyprop.propagators.linear.rows import need_awake
from fzn_pyprop.propagators.posting.context import Context


class WatchedLiteral(Struct):
    """A literal that has been watched for some satisfying set."""

    generation: i64
    """Of the last satisfying set that it was watched for."""
    literal: i32
    trigger: i32
    is_placed: bool


@cython.cclass
class StaticReifier(Propagator):
    """Asks for a satisfying set after every change, while the guard is open. A true guard wakes the child itself."""

    child: Child
    to_watch: Vec[Atom]

    def __init__(self, child: Child) -> None:
        self.child = child
        self.guard = child.guard
        self.priority = max(LINEAR, child.priority)

    @cython.cfunc
    def attach(self, s: Store) -> None:
        for x in self.child.xs.each():
            if self.child.only_fixing_matters:
                self.on_fix(s, x, 0)
            else:
                self.on_change(s, x, 0)

    @cython.cfunc
    def notify(self, s: Store, payload: i32, old: i64, new: i64) -> i32:
        return RUN if s.is_open(self.guard) else DONE

    @cython.cfunc
    def propagate(self, s: Store) -> bool:
        if not s.is_open(self.guard):
            # The literal TRUE never wakes a child.
            return s.is_false(self.guard) or self.child.wake(s)
        self.to_watch.clear()
        if not self.child.support(s, cython.address(self.to_watch)):
            return self.child.refute(s)
        self.watch_support(s)
        return True

    @cython.cfunc
    def watch_support(self, s: Store) -> None:
        """Static triggers cover them all."""


@cython.final
@cython.cclass
class WatchedReifier(StaticReifier):
    """Asks only when the last satisfying set is lost. If there is no other, backtracking will bring that one back."""

    watched: Vec[WatchedLiteral]
    """Ascending by literal, which is also the payload of the trigger."""
    generation: i64

    @cython.cfunc
    def attach(self, s: Store) -> None:
        """The first run places the watches."""

    @cython.inline
    def _place_of(self, literal: i32) -> i32:
        low: i32 = 0
        high: i32 = self.watched.size
        while low < high:
            middle = (low + high) >> 1
            if self.watched[middle].literal < literal:
                low = middle + 1
            else:
                high = middle
        return low

    @cython.cfunc
    def notify(self, s: Store, payload: i32, old: i64, new: i64) -> i32:
        if not s.is_open(self.guard):
            return DONE
        entry = self.watched.at(self._place_of(payload))
        if entry.generation == self.generation:
            return RUN
        entry.is_placed = False
        return MOVED

    @cython.cfunc
    def watch_support(self, s: Store) -> None:
        self.generation += 1
        s.work += self.to_watch.size
        for atom in self.to_watch.each():
            literal = s.pinned_literal(atom)
            if literal == FALSE:
                continue
            place = self._place_of(literal)
            if place == self.watched.size or self.watched[place].literal != literal:
                self.watched.insert(place, WatchedLiteral(0, literal, self.movable_trigger(literal), False))
            entry = self.watched.at(place)
            entry.generation = self.generation
            if not entry.is_placed:
                entry.is_placed = True
                self.watch(s, literal, entry.trigger)


def reify(context: Context, child: Child) -> None:
    """Post `child.guard -> child`."""
    watched = True
    for x in child.xs.each():
        high: Any = context.store.ub(x)
        watched = watched and high - context.store.lb(x) < context.parameters.widest_watched_domain
    install(context, child)
    context.add(WatchedReifier(child) if watched else StaticReifier(child))


@cython.final
@cython.cclass
class Checked(Child):
    """Works out the constraint's meaning once its variables are fixed. Until then, two values of one will do."""

    _constraint: Any
    _indices: list[int]

    def __init__(self, context: Context, constraint: Constraint, truth: bool, guard: i32) -> None:
        self._constraint = Constraint(constraint.kind, constraint.args, 1 if truth else 0)
        variables = variables_of(self._constraint)
        self._indices = [var.index for var in variables]
        for var in variables:
            self.xs.push(as_view(context.view(var)))
        self.guard = guard
        self.priority = LAST
        self.only_fixing_matters = True

    @cython.cfunc
    def _last_unfixed(self, s: Store) -> i32:
        place: i32 = self.xs.size - 1
        while place >= 0 and s.is_fixed(self.xs[place]):
            place -= 1
        return place

    @cython.cfunc
    def _is_satisfied(self, s: Store) -> bool:
        values: Any = {self._indices[index]: s.lb(self.xs[index]) for index in range(self.xs.size)}
        s.work += 500
        try:
            satisfied: bool = satisfies(self._constraint, values)
        except BaseException as raised:  # Signal handlers run inside Python code.
            s.interruption = raised
            return False
        return satisfied

    @cython.cfunc
    def support(self, s: Store, to_watch: Ptr[Vec[Atom]]) -> bool:
        place = self._last_unfixed(s)
        if place >= 0:
            to_watch.push(different(self.xs[place], s.lb(self.xs[place])))
            to_watch.push(different(self.xs[place], s.ub(self.xs[place])))
            return True
        for x in self.xs.each():
            to_watch.push(different(x, s.lb(x)))
        return self._is_satisfied(s)

    @cython.cfunc
    def refute(self, s: Store) -> bool:
        return s.interruption is None and Child.refute(self, s)

    @cython.cfunc
    def enforce(self, s: Store) -> bool:
        return self._last_unfixed(s) >= 0 or self._is_satisfied(s) or self.refute(s)

    @cython.cfunc
    def explain(self, s: Store, payload: i32, atom: Atom, when: i32) -> None:
        for x in self.xs.each():
            s.need_value(x, s.lb(x))


@cython.cclass
class Borrower(Child):
    """Enforces through the plain constraint's propagator, which is never attached and reasons under this one's id."""

    lent: Propagator

    @cython.cfunc
    def enforce(self, s: Store) -> bool:
        self.lent.id = self.id
        return self.lent.propagate(s)

    @cython.cfunc
    def explain_lent(self, s: Store, payload: i32, atom: Atom, when: i32) -> None:
        s.need_literal(self.guard)
        self.lent.explain(s, payload, atom, when)

    @cython.cfunc
    def linearise(self, s: Store, payload: i32, var: i32, row: Ptr[Vec[Summand]]) -> None:
        if payload > REFUTED:
            need_awake(s, row, self.guard)
            self.lent.linearise(s, payload, var, row)
