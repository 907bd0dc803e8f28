"""The hull of a choice: a column that all of its rows bound gets the weakest bound of those that can still hold."""

import cython

from fzn_pyprop.kernel.atoms import Atom, Reason
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.kernel.engine import Engine
from fzn_pyprop.kernel.propagator import CHEAP, LINEAR, QUEUE, Propagator
from fzn_pyprop.native import INFINITY, Ptr, Struct, Vec, f64, i32, i64
from fzn_pyprop.propagators.floats.sums import FloatSum, first_excluded
from fzn_pyprop.propagators.floats.system import INTEGER, Choice, FloatSystem
from fzn_pyprop.propagators.floats.terms import Pace, Term, floor_value, highest, watch_lowest


class Option(Struct):
    side: Ptr[None]
    index: i32
    """Of the target among the side's terms."""


@cython.final
@cython.cclass
class Hull(Propagator):
    """Lowers the upper bound of one signed column."""

    target: Term
    options: Vec[Option]
    support: i32
    """The option that last allowed the most. It is tried first, and mostly settles the matter."""
    pace: Pace
    sides: list[FloatSum]
    """Only keeps the options' sides alive."""

    @cython.cfunc
    def attach(self, s: Store) -> None:
        for option in self.options.each():
            side = cython.cast(FloatSum, option.side)
            for index in range(side.terms.size):
                if index != option.index:
                    watch_lowest(s, self, side.terms[index], QUEUE)
            self.on_true(s, side.guard ^ 1, QUEUE)
        self.on_true(s, self.guard, QUEUE)

    @cython.inline
    def _allowed_by(self, s: Store, option: Option) -> f64:
        if s.is_false(cython.cast(FloatSum, option.side).guard):
            return -INFINITY
        term = cython.cast(FloatSum, option.side).terms[option.index]
        room: f64 = cython.cast(FloatSum, option.side).room_for(s, option.index)
        return cython.cast(FloatSum, option.side).most(term, room)

    @cython.cfunc
    def propagate(self, s: Store) -> bool:
        if not s.is_true(self.guard):
            return True
        high: f64 = -floor_value(self.target, -highest(s, self.target))
        enough: f64 = high - self.pace.least_step(high, high, True)
        most: f64 = -INFINITY
        place: i32 = self.support
        for _ in range(self.options.size):
            s.work += 1
            allowed: f64 = self._allowed_by(s, self.options[place])
            if allowed > most:
                most, self.support = allowed, place
                if most >= enough:
                    return True
            place = place + 1 if place + 1 < self.options.size else 0
        # With no option left, the choice's clause fails.
        return most == -INFINITY or self.pace.narrow(s, self.target, most, self.pace.fine_moves, Reason(self.id, 0))

    @cython.cfunc
    def explain(self, s: Store, payload: i32, atom: Atom, when: i32) -> None:
        """Bounds that rule out an option are more general than its selector, which they often caused."""
        s.need_literal(self.guard)
        level: i64 = first_excluded(self.target, atom)
        for option in self.options.each():
            side = cython.cast(FloatSum, option.side)
            if s.was_true(side.guard ^ 1, 0):
                continue
            excess: f64 = side.excess(s, option.index, level, when)
            if excess <= 0 and s.was_true(side.guard ^ 1, when):
                s.need_literal(side.guard ^ 1)
            else:
                side.need_others(s, option.index, excess, when)


@cython.ccall
def post_hulls(engine: Engine, system: FloatSystem, pace: Pace) -> None:
    for index in range(system.choices.size):
        if not (engine.store.failed or engine.store.is_false(system.choices[index].guard)):
            _post_choice(engine, system, pace, system.choices[index])


@cython.ccall
def _post_choice(engine: Engine, system: FloatSystem, pace: Pace, choice: Choice) -> None:
    s = engine.store
    hulls: dict[int, Hull] = {}
    hull: Hull
    count: i32 = 0
    for index in range(choice.first, choice.end):
        row = system.rows.rows[index]
        if s.is_false(row.guard):
            continue
        for sign in range(-1, 2, 2):
            if (row.high if sign > 0 else -row.low) == INFINITY:
                continue
            side: FloatSum = FloatSum.__new__(FloatSum)
            side.load(s, system, index, sign)
            for place in range(side.terms.size):
                term = side.terms[place]
                if count == 0 and term.kind <= INTEGER:
                    hull = hulls[term.var] = Hull.__new__(Hull)
                    hull.target, hull.guard, hull.pace, hull.sides = term, choice.guard, pace, []
                if term.kind <= INTEGER and term.var in hulls:
                    hull = hulls[term.var]
                    hull.options.push(Option(cython.cast(Ptr[None], side), place))
                    hull.sides.append(side)
        count += 1
    for hull in hulls.values():
        if hull.options.size == count and count > 1 and not s.failed:
            hull.priority = CHEAP if count <= 2 else LINEAR
            engine.add(hull)
            if not s.failed:
                pace.enrol(hull.id, False)
