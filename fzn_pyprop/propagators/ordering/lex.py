"""Lexicographic order of two arrays."""

from collections.abc import Sequence
from typing import Any, Final

import cython

from fzn_pyprop.kernel.atoms import Atom, Reason, View, as_view, value_in
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.kernel.propagator import CHEAP, DONE, RUN, Propagator, Summand
from fzn_pyprop.model.problem import Constraint, Term
from fzn_pyprop.native import Ptr, Vec, i32, i64
from fzn_pyprop.propagators.linear.rows import add, end_row
from fzn_pyprop.propagators.posting.context import Context

# A reason's payload is four times a place, plus these flags.
STRICTLY: Final[i32] = 1
RAISES_Y: Final[i32] = 2


@cython.final
@cython.cclass
class Lex(Propagator):
    """Domain consistent when no variable is repeated."""

    xs: Vec[View]
    ys: Vec[View]
    strict: bool
    front: i64
    """The pairs before this place are equal."""
    horizon: i64
    """No change beyond this place matters yet."""

    def __init__(self, pairs: list[tuple[tuple[int, int], tuple[int, int]]], strict: bool) -> None:
        for x, y in pairs:
            self.xs.push(as_view(x))
            self.ys.push(as_view(y))
        self.strict = strict
        self.horizon = self.xs.size
        self.priority = CHEAP

    @cython.cfunc
    def attach(self, s: Store) -> None:
        for place in range(self.xs.size):
            self.on_lower(s, self.xs[place], place)
            self.on_upper(s, self.ys[place], place)

    @cython.cfunc
    def notify(self, s: Store, payload: i32, old: i64, new: i64) -> i32:
        return RUN if self.front <= payload <= self.horizon else DONE

    @cython.cfunc
    def propagate(self, s: Store) -> bool:
        place: i32 = self.front
        count = self.xs.size
        while place < count and s.lb(self.xs[place]) >= s.ub(self.ys[place]):
            if not self._order(s, place, 0):
                return False
            place += 1
        if place == count and self.strict:
            return s.fail(Reason(self.id, 4 * count))
        horizon: i32 = -1
        if place < count and s.ub(self.xs[place]) >= s.lb(self.ys[place]):
            horizon = place + 1
            while horizon < count and s.lb(self.xs[horizon]) == s.ub(self.ys[horizon]):
                horizon += 1
            s.work += (horizon - self.front) >> 1
            rest_fails = self.strict if horizon == count else s.lb(self.xs[horizon]) > s.ub(self.ys[horizon])
            if not self._order(s, place, rest_fails):
                return False
        if place != self.front:
            s.save(cython.address(self.front))
            self.front = place
        if horizon != self.horizon:
            s.save(cython.address(self.horizon))
            self.horizon = horizon
        return True

    @cython.cfunc
    def _order(self, s: Store, place: i32, gap: i32) -> bool:
        x, y = self.xs[place], self.ys[place]
        low, high = s.lb(x), s.ub(y)
        return s.set_ub(x, high - gap, Reason(self.id, 4 * place + gap)) and s.set_lb(
            y, low + gap, Reason(self.id, 4 * place + gap + RAISES_Y)
        )

    @cython.cfunc
    def explain(self, s: Store, payload: i32, atom: Atom, when: i32) -> None:
        place, gap = payload >> 2, payload & STRICTLY
        self._need_other_places(s, place, gap, when)
        if place == self.xs.size:
            return
        if payload & RAISES_Y:
            s.need_lb(self.xs[place], value_in(self.ys[place], atom) - gap)
        else:
            s.need_ub(self.ys[place], value_in(self.xs[place], atom) + gap)

    @cython.cfunc
    def linearise(self, s: Store, payload: i32, var: i32, row: Ptr[Vec[Summand]]) -> None:
        place, gap = payload >> 2, payload & STRICTLY
        if place < self.xs.size:
            self._need_other_places(s, place, gap, s.trail.size)
            add(row, 1, self.xs[place])
            add(row, -1, self.ys[place])
            end_row(row, -gap)

    @cython.cfunc
    def _need_other_places(self, s: Store, place: i32, gap: i32, when: i32) -> None:
        """Why the pair at this place had to be in order, or with a gap in strict order."""
        s.work += place
        for earlier in range(place):
            self._need_not_below(s, earlier, 0, when)
        if gap:
            for later in range(place + 1, self.xs.size):
                above: bool = s.lb_at(self.xs[later], when) > s.ub_at(self.ys[later], when)
                self._need_not_below(s, later, above, when)
                s.work += 1
                if above:
                    return

    @cython.cfunc
    def _need_not_below(self, s: Store, place: i32, gap: i32, when: i32) -> None:
        x, y = self.xs[place], self.ys[place]
        split = s.ub_at(y, when)
        if s.root_lb(x) > split:
            split = s.root_lb(x) - gap
        s.need_lb(x, split + gap)
        s.need_ub(y, split)


def deciding_pairs(context: Context, xs: Sequence[Term], ys: Sequence[Term], strict: bool) -> tuple[list[Any], bool]:
    """The pairs of views that matter, and whether they may not all be equal. A proper prefix comes first."""
    if len(xs) != len(ys):
        strict = len(xs) > len(ys)
    pairs = []
    for x, y in zip(context.views_of(xs), context.views_of(ys), strict=False):
        if x[0] != y[0]:
            pairs.append((x, y))
        elif x[1] != y[1]:
            # Two views of one variable always differ by their offsets, so nothing after them counts.
            strict = x[1] > y[1]
            break
    return pairs, strict


def lex(context: Context, xs: Sequence[Term], ys: Sequence[Term], strict: bool) -> None:
    context.add(Lex(*deciding_pairs(context, xs, ys, strict)))


def post_less(context: Context, constraint: Constraint) -> None:
    lex(context, constraint.args[0], constraint.args[1], True)


def post_lesseq(context: Context, constraint: Constraint) -> None:
    lex(context, constraint.args[0], constraint.args[1], False)
