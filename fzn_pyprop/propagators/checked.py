"""The last resort for a reified constraint: work out its meaning once its variables are fixed."""

from typing import Any

import cython

from fzn_pyprop.kernel.atoms import Atom, Reason, View, as_view
from fzn_pyprop.kernel.native import Vec, i32
from fzn_pyprop.kernel.propagator import LAST, QUEUE, Propagator
from fzn_pyprop.kernel.store import Store
from fzn_pyprop.model.checker import satisfies, variables_of
from fzn_pyprop.model.problem import Constraint
from fzn_pyprop.propagators.context import Context


@cython.final
@cython.cclass
class Checked(Propagator):
    xs: Vec[View]
    holds: i32
    fails: i32
    _constraint: Any
    _indices: list[int]

    def __init__(self, context: Context, constraint: Constraint, holds: i32, fails: i32) -> None:
        self._constraint = Constraint(constraint.kind, constraint.args)
        variables = variables_of(self._constraint)
        self._indices = [var.index for var in variables]
        for var in variables:
            self.xs.push(as_view(context.view(var)))
        self.holds, self.fails = holds, fails
        self.priority = LAST

    @cython.cfunc
    def attach(self, s: Store) -> None:
        for x in self.xs.each():
            self.on_fix(s, x, QUEUE)

    @cython.cfunc
    def propagate(self, s: Store) -> bool:
        for x in self.xs.each():
            if not s.is_fixed(x):
                return True
        values: Any = {self._indices[index]: s.lb(self.xs[index]) for index in range(self.xs.size)}
        s.work += 500
        try:
            satisfied: bool = satisfies(self._constraint, values)
        except BaseException as raised:  # Signal handlers run inside Python code.
            s.interruption = raised
            return False
        return s.set_literal((self.fails if satisfied else self.holds) ^ 1, Reason(self.id, 0))

    @cython.cfunc
    def explain(self, s: Store, payload: i32, atom: Atom, when: i32) -> None:
        for x in self.xs.each():
            s.need_value(x, s.lb(x))


def post_checked(context: Context, constraint: Constraint, holds: i32, fails: i32) -> None:
    context.add(Checked(context, constraint, holds, fails))
