"""At least k of n children, of which k + 1 are watched. OR is k = 1 and AND is k = n."""

from typing import Any, Final

import cython

from fzn_pyprop.kernel.atoms import FALSE, TRUE, Atom, Reason
from fzn_pyprop.kernel.domains.literals import Watch
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.kernel.propagator import CHEAP, DONE, FAILED, LINEAR, MOVED, RUN
from fzn_pyprop.native import Ptr, Vec, i32, i64, prefetch, u8
from fzn_pyprop.propagators.connectives.child import REFUTED, Child, install
from fzn_pyprop.propagators.posting.context import Context

# Phases.
UNPREPARED: Final[i32] = 0
WATCHING: Final[i32] = 1
FORCING: Final[i32] = 2

# Marks on the literals of a new satisfying set.
WANTED: Final[i32] = 1
IN_PLACE: Final[i32] = 2


@cython.final
@cython.cclass
class Watcher:
    """Moves children's triggers. It takes old ones out at once, so none is ever stale or doubled."""

    to_watch: Vec[Atom]
    _literals: Vec[i32]
    _marks: Vec[u8]

    @cython.inline
    def withdraw(self, s: Store, child: Child, fired: i32) -> None:
        """The kernel is walking the list of `fired`, and itself removes the trigger from there."""
        for literal in child.watching.each():
            if literal != fired:
                self._remove(s, literal, child.trigger)
        child.watching.clear()
        if child.has_own_watch:
            child.end_own_watch()

    @cython.inline
    def _remove(self, s: Store, literal: i32, trigger: i32) -> None:
        watches = s.literals.watches.at(literal)
        index: i32 = watches.size - 1
        while watches.data[index].target != -2 - trigger:
            index -= 1
        s.work += (watches.size - index) >> 4
        watches.size -= 1
        watches.data[index] = watches.data[watches.size]

    @cython.cfunc
    def move(self, s: Store, child: Child, fired: i32) -> None:
        """To the atoms in `to_watch`."""
        if child.has_own_watch:
            child.start_own_watch()
        self._literals.clear()
        for atom in self.to_watch.each():
            literal = s.literal(atom)
            if literal >= self._marks.size:
                self._marks.resize(s.literals.truth.size)
            if literal != FALSE and not self._marks[literal]:
                self._marks[literal] = WANTED
                self._literals.push(literal)
        for literal in child.watching.each():
            if self._marks[literal]:
                self._marks[literal] = IN_PLACE
            elif literal != fired:
                self._remove(s, literal, child.trigger)
        child.watching.clear()
        for literal in self._literals.each():
            if self._marks[literal] == WANTED:
                s.literals.watches.push(literal, Watch(FALSE, -2 - child.trigger))
            self._marks[literal] = 0
            child.watching.push(literal)
        s.work += self._literals.size


@cython.inline
def _is_viable(s: Store, child: Child, to_watch: Ptr[Vec[Atom]]) -> bool:
    """Appends nothing if not. A nogood can make a guard false, so that is watched too."""
    if s.is_false(child.guard):
        return False
    size: i32 = to_watch.size
    s.work += 1
    if not child.support(s, to_watch):
        to_watch.size = size
        return False
    if child.guard != TRUE:
        to_watch.push(s.literals.atoms[child.guard ^ 1])
    return True


@cython.inline
def _is_watchable(s: Store, child: Child, to_watch: Ptr[Vec[Atom]]) -> bool:
    """Leaves only the atoms that the parent has to watch."""
    to_watch.clear()
    if not child.has_own_watch:
        return _is_viable(s, child, to_watch)
    s.work += 1
    if child.guard != TRUE:
        to_watch.push(s.literals.atoms[child.guard ^ 1])
    return not s.is_false(child.guard) and child.can_hold(s)


@cython.inline
def _is_threatened(s: Store, child: Child) -> bool:
    for literal in child.watching.each():  # noqa: SIM110 (a generator is not C)
        if s.is_true(literal):
            return True
    return False


@cython.inline
def _record_loss(s: Store, child: Child) -> bool:
    """Only an explanation needs the guard of a child that cannot hold to be false."""
    return not s.learning or s.is_false(child.guard) or child.refute(s)


@cython.cclass
class AtLeast(Child):
    """Domain consistent if the children are, and share no variable.

    A trigger's payload is one more than its child's index, and a reason's is the index of the child that was forced.
    """

    k: i32
    phase: i64
    children: Vec[Ptr[None]]
    order: Vec[i32]
    """The children's indices, the watched ones first. Backtracking leaves it as it is."""
    places: Vec[i32]
    resume: i32
    watcher: Watcher
    _owned: list[Any]

    def __init__(self, k: i32, children: list[Child], guard: i32, watcher: Watcher) -> None:
        self.k, self.guard, self.watcher, self._owned = k, guard, watcher, children
        self.priority = LINEAR  # Preparing moves triggers, which is safe only from the queue.
        self.resume = k + 1
        child: Child
        for child in children:
            child.owner, child.rank = cython.cast(Ptr[None], self), self.children.size
            self.order.push(self.children.size)
            self.places.push(self.children.size)
            self.children.push(cython.cast(Ptr[None], child))

    @cython.cfunc
    def attach(self, s: Store) -> None:
        self.on_true(s, self.guard, 0)
        for index in range(self.children.size):
            cython.cast(Child, self.children[index]).trigger = self.movable_trigger(index + 1)

    @cython.inline
    def _swap(self, first: i32, second: i32) -> None:
        self.order[first], self.order[second] = self.order[second], self.order[first]
        self.places[self.order[first]] = first
        self.places[self.order[second]] = second

    @cython.inline
    def _enter(self, s: Store, phase: i32) -> None:
        s.save(cython.address(self.phase))
        self.phase = phase

    @cython.cfunc
    def support(self, s: Store, to_watch: Ptr[Vec[Atom]]) -> bool:
        spare: i32 = self.children.size - self.k
        wanted: i32 = self.k
        for address in self.children.each():
            if wanted <= 0 or spare < 0:
                break
            if _is_viable(s, cython.cast(Child, address), to_watch):
                wanted -= 1
            else:
                spare -= 1
        return wanted <= 0

    @cython.cfunc
    def refute(self, s: Store) -> bool:
        to_watch = cython.address(self.watcher.to_watch)
        spare: i32 = self.children.size - self.k
        for address in self.children.each():
            if spare < 0 or not s.learning:
                break
            to_watch.clear()
            if not _is_viable(s, cython.cast(Child, address), to_watch):
                spare -= 1
                if not _record_loss(s, cython.cast(Child, address)):
                    return False
        return s.set_literal(self.guard ^ 1, Reason(self.id, REFUTED))

    @cython.cfunc
    def enforce(self, s: Store) -> bool:
        """Chooses the watches anew on each waking, as those of the last may have been lost meanwhile."""
        if self.phase == WATCHING:
            for place in range(self.k + 1):
                address = self.children[self.order[place]]
                if _is_threatened(s, cython.cast(Child, address)):
                    if self._repair(s, self.order[place], TRUE) == FAILED:
                        return False
                    if self.phase == FORCING:
                        break
        if self.phase != UNPREPARED:
            return True
        if self.k == self.children.size:
            return self._force(s, self.k)
        to_watch = cython.address(self.watcher.to_watch)
        viable: i32 = 0
        for place in range(self.order.size):
            address = self.children[self.order[place]]
            if viable <= self.k and _is_watchable(s, cython.cast(Child, address), to_watch):
                self.watcher.move(s, cython.cast(Child, address), TRUE)
                self._swap(viable, place)
                viable += 1
                continue
            self.watcher.withdraw(s, cython.cast(Child, address), TRUE)
            if viable <= self.k and not _record_loss(s, cython.cast(Child, address)):
                return False
        if viable < self.k:
            return s.set_literal(self.guard ^ 1, Reason(self.id, REFUTED))
        if viable == self.k:
            return self._force(s, self.k)
        self._enter(s, WATCHING)
        return True

    @cython.cfunc
    def _force(self, s: Store, lost: i32) -> bool:
        """Wake the first k + 1 children, but for the one in place `lost`."""
        self._enter(s, FORCING)
        for place in range(self.k + 1):
            if place == lost:
                continue
            index = self.order[place]
            guard: i32 = cython.cast(Child, self.children[index]).guard
            if guard == TRUE:
                if not cython.cast(Child, self.children[index]).wake(s):
                    return False
            elif not s.set_literal(guard, Reason(self.id, index)):
                return False
        return True

    @cython.cfunc
    def notify(self, s: Store, payload: i32, old: i64, new: i64) -> i32:
        if payload == 0:
            return self.wake(s)
        return self.answer_threat(s, payload - 1, s.literals.trail[s.literals.head - 1])

    @cython.inline
    def expect_loss(self) -> None:
        prefetch(self.children.data)
        prefetch(self.order.data)
        prefetch(self.places.data)

    @cython.cfunc
    def answer_threat(self, s: Store, index: i32, fired: i32) -> i32:
        """`fired` is the literal that came true, or TRUE if the child has its own watch."""
        if self.phase == FORCING:
            return DONE  # The watches stay, to be valid again after backtracking.
        address = self.children[index]
        if self.phase == UNPREPARED:
            self.watcher.withdraw(s, cython.cast(Child, address), fired)
            return MOVED
        # An expensive child waits in the queue, so that it is looked at once for many events.
        return self._repair(s, index, fired) if cython.cast(Child, address).priority == CHEAP else RUN

    @cython.cfunc
    def _repair(self, s: Store, index: i32, fired: i32) -> i32:
        """One other child is tried first: watches then drift to variables that the search leaves alone."""
        address = self.children[index]
        others: i32 = self.order.size - self.k - 1
        answer: i32 = self._replace(s, index, fired) if others else DONE
        if answer != DONE:
            return answer
        to_watch = cython.address(self.watcher.to_watch)
        if _is_watchable(s, cython.cast(Child, address), to_watch):
            self.watcher.move(s, cython.cast(Child, address), fired)
            return MOVED
        if not _record_loss(s, cython.cast(Child, address)):
            return FAILED
        for _ in range(others - 1):
            answer = self._replace(s, index, fired)
            if answer != DONE:
                return answer
        return self._force(s, self.places[index])

    @cython.inline
    def _replace(self, s: Store, index: i32, fired: i32) -> i32:
        """Watch the next unwatched child instead of this one. DONE if that cannot hold."""
        place: i32 = self.resume
        self.resume = place + 1 if place + 1 < self.order.size else self.k + 1
        other = self.children[self.order[place]]
        to_watch = cython.address(self.watcher.to_watch)
        if not _is_watchable(s, cython.cast(Child, other), to_watch):
            return DONE if _record_loss(s, cython.cast(Child, other)) else FAILED
        self.watcher.withdraw(s, cython.cast(Child, self.children[index]), fired)
        self.watcher.move(s, cython.cast(Child, other), fired)
        self._swap(self.places[index], place)
        return MOVED

    @cython.cfunc
    def explain(self, s: Store, payload: i32, atom: Atom, when: i32) -> None:
        wanted: i32 = self.children.size - self.k
        if payload == REFUTED:
            wanted += 1
        else:
            s.need_literal(self.guard)
        s.work += self.children.size >> 2
        for index in range(self.children.size):
            lost: i32 = cython.cast(Child, self.children[index]).guard ^ 1
            if wanted > 0 and index != payload and s.was_true(lost, when):
                s.need_literal(lost)
                wanted -= 1


@cython.ccall
def literal_child(literal: i32) -> Child:
    """Its guard is all that there is to it."""
    child = Child()
    child.guard = literal
    return child


@cython.ccall
def connective(context: Context, k: i32, children: list[Child], guard: i32) -> Child:
    """At least k of the children, which this installs. With learning, each must have a guard."""
    watcher = context.cache.watcher
    if watcher is None:
        watcher = context.cache.watcher = Watcher()
    for child in children:
        if type(child) is not Child:
            install(context, child)
    return AtLeast(max(k, 0), children, guard, watcher)


@cython.ccall
def post_root(context: Context, root: Child) -> None:
    """The child, whose guard is TRUE, must hold."""
    install(context, root)
    if not context.store.failed:
        root.wake(context.store)
