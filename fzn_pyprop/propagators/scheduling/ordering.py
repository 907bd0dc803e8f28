"""The literals that put one task before another, which all the constraints on a pair of tasks share."""

from typing import Any

import cython

from fzn_pyprop.kernel.atoms import FALSE, TRUE, as_view
from fzn_pyprop.native import check_signals, i32
from fzn_pyprop.propagators.difference.precedences import Precedences
from fzn_pyprop.propagators.linear.post import post_linear, weighted_sum
from fzn_pyprop.propagators.posting.context import Context
from fzn_pyprop.propagators.scheduling.tasks import are_narrow


@cython.final
@cython.cclass
class Ordering:
    """For the tasks of one constraint. A literal implies its precedence; false, it need not imply anything."""

    context: Context
    starts: Any
    durations: Any
    _numbers: list[int]
    """Of each task, among those of all constraints."""
    _literals: dict[int, int]
    _is_narrow: bool
    _propagator: Precedences

    def __init__(self, context: Context, starts: Any, durations: Any) -> None:
        self.context, self.starts, self.durations = context, starts, durations
        self._literals = context.cache.precedence_literals
        self._is_narrow = are_narrow(context, starts, durations)
        self._propagator = Precedences()
        self._numbers = []
        known = context.cache.task_numbers
        for views in zip(context.views_of(starts), context.views_of(durations), strict=True):
            self._numbers.append(known.setdefault(views, len(known)))
            self._propagator.add_task(as_view(views[0]), as_view(views[1]))

    @cython.cfunc
    def _key(self, a: i32, b: i32) -> Any:
        return (self._numbers[a] << 30) + self._numbers[b]

    @cython.ccall
    def known(self, a: i32, b: i32) -> i32:
        """The literal for `a` before `b` if it takes no new variable, and otherwise -1."""
        s = self.context.store
        earlier, later = self._propagator.nodes.at(a), self._propagator.nodes[b].start
        if self._is_narrow:
            if s.ub(earlier.start) + s.ub(earlier.duration) <= s.lb(later):
                return TRUE
            if s.lb(earlier.start) + s.lb(earlier.duration) > s.ub(later):
                return FALSE
            if earlier.start.var == later.var:
                return self.context.at_most(self.durations[a], later.offset - earlier.start.offset)
        return self._literals.get(self._key(a, b), -1)

    def among(self, tasks: list[int]) -> list[int]:
        """For each task and each other, the literal that puts it first, or FALSE where there is none."""
        before = [FALSE if a == b else self.known(a, b) for a in tasks for b in tasks]
        return [FALSE if known < 0 else known for known in before]

    @cython.ccall
    def _define(self, literal: i32, a: i32, b: i32) -> None:
        self._literals[self._key(a, b)] = literal
        self.context.precedences.append((literal, self.starts[a], self.starts[b]))
        if self._is_narrow:
            self._propagator.add_arc(literal, a, b)
        else:
            overlap = weighted_sum(self.context, (1, 1, -1), (self.starts[a], self.durations[a], self.starts[b]))
            post_linear(self.context, overlap, "le", 0, literal)

    @cython.ccall
    def separate(self, a: i32, b: i32, excuses: list[int]) -> list[int]:
        """Literals for the two orders. The caller will require one of them, or of the excuses."""
        check_signals()
        context = self.context
        forwards, backwards = self.known(a, b), self.known(b, a)
        if forwards == TRUE or backwards == TRUE:
            return [FALSE if forwards < 0 else forwards, FALSE if backwards < 0 else backwards]
        if forwards >= 0 and backwards >= 0:
            return [forwards, backwards]
        is_choice: bool = forwards < 0 and backwards < 0 and excuses.count(FALSE) == len(excuses)
        if forwards < 0:
            forwards = context.new_literal()
            self._define(forwards, a, b)
        if backwards < 0:
            backwards = forwards ^ 1 if is_choice else context.new_literal()
            self._define(backwards, b, a)
        if not is_choice:
            # Bounds alone would refute both orders at once only step by step.
            lasting, other = context.at_least(self.durations[a], 1), context.at_least(self.durations[b], 0)
            context.clause([forwards ^ 1, backwards ^ 1, lasting ^ 1, other ^ 1])
        return [forwards, backwards]

    @cython.ccall
    def adopt(self, a: i32, b: i32, forwards: i32, backwards: i32) -> bool:
        """Use the model's literals, of which one must hold, for two tasks that last; unless the pair has some."""
        if self.known(a, b) >= 0 or self.known(b, a) >= 0:
            return False
        self._define(forwards, a, b)
        self._define(backwards, b, a)
        self.context.equate(forwards, backwards ^ 1)
        return True

    @cython.ccall
    def finish(self) -> None:
        if self._propagator.arcs.size:
            self.context.add(self._propagator)
