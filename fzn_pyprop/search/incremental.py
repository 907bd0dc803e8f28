"""Solve one model under one set of assumptions after another, keeping what was learned."""

from collections.abc import Collection, Sequence
from copy import copy
from typing import NamedTuple

from fzn_pyprop.model.problem import Model, Var
from fzn_pyprop.options import Options
from fzn_pyprop.search.cdcl.assumptions import Assumptions
from fzn_pyprop.search.cdcl.loop import FOUND, PAUSED
from fzn_pyprop.search.cdcl.restarts import luby
from fzn_pyprop.search.instance import Instance
from fzn_pyprop.search.shared import Shared
from fzn_pyprop.search.subsolvers.free import vsids_branchers

Assumption = tuple[Var, bool]


class Answer(NamedTuple):
    values: list[int] | None
    """Of all the model's variables, if there is a solution."""
    core: list[Assumption]
    """Otherwise, some of the assumptions that no solution satisfies together. It need not be minimal."""


class IncrementalSolver:
    """Only the Booleans named as `frozen` may be assumed. The objective is ignored, and every domain must be finite."""

    def __init__(self, model: Model, options: Options, frozen: Collection[Var]) -> None:
        model, options = model.copy(), copy(options)
        model.objective, model.frozen = None, model.frozen | {var.index for var in frozen}
        options.learning = "on"  # A core is read from explanations.
        shared = Shared(model, options)
        self._instance = Instance(shared.pipeline.variant(model), shared)
        self._literals = {var: self._instance.context.literal(var) for var in frozen}
        self._branchers = vsids_branchers(self._instance)
        self._read = self._instance.reader(model.variables)

    def solve(self, assumed: Sequence[Assumption]) -> Answer:
        instance, assumptions, core = self._instance, Assumptions(), list[int]()
        for var, truth in assumed:
            assumptions.require_literal(instance.store, self._literals[var] ^ (not truth))
        for factor in luby():
            outcome = instance.solve_under(assumptions, self._branchers, instance.parameters.luby_unit * factor, core)
            if outcome != PAUSED:
                break
        return Answer(self._read() if outcome == FOUND else None, [assumed[index] for index in core])
