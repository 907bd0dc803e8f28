"""Solve one model under one set of assumptions after another, keeping what was learned."""

from collections.abc import Callable, Collection, Sequence
from copy import copy
from typing import NamedTuple

from fzn_pyprop.model.problem import Model, Var
from fzn_pyprop.options import Options
from fzn_pyprop.preprocess.bounds import Box
from fzn_pyprop.search.cdcl.assumptions import Assumptions
from fzn_pyprop.search.cdcl.loop import FOUND, PAUSED
from fzn_pyprop.search.cdcl.restarts import UNLIMITED, luby
from fzn_pyprop.search.cdcl.suspects import Suspects
from fzn_pyprop.search.instance import Instance
from fzn_pyprop.search.shared import Shared
from fzn_pyprop.search.subsolvers.free import vsids_branchers

Assumption = tuple[Var, bool]


class Answer(NamedTuple):
    is_found: bool
    core: list[Assumption] | None
    """Some of the assumptions that no solution satisfies together, if that was shown. It need not be minimal."""


class IncrementalSolver:
    """Only the Booleans named as `frozen` may be assumed. The objective is ignored. `pause` may raise."""

    def __init__(
        self, model: Model, options: Options, frozen: Collection[Var], pause: Callable[[], None] = lambda: None
    ) -> None:
        model, options = model.copy(), copy(options)
        model.objective, model.frozen = None, model.frozen | {var.index for var in frozen}
        options.learning = "on"  # A core is read from explanations.
        box = Box(model, options.parameters)
        self.proves_cores = not (box.assumed or model.has_floats)
        """Otherwise a core may rest on assumed bounds, or on floats that were left undecided."""
        shared = Shared(box.model, options)
        shared.on_pause = pause
        self._instance = Instance(shared.pipeline.variant(box.model), shared)
        self._literals = {var: self._instance.context.literal(var) for var in frozen}
        self._branchers = vsids_branchers(self._instance)
        self.values = self._instance.reader(model.variables)
        """Gives those of all the model's variables, just after a solution was found."""

    @property
    def has_repaid_posting(self) -> bool:
        return self._instance.store.work >= self._instance.work_of_posting

    def solve(self, assumed: Sequence[Assumption], failures: int = UNLIMITED, work: int = UNLIMITED) -> Answer:
        instance, assumptions, core = self._instance, self._assumptions(assumed), list[int]()
        loop, store = instance.loop, instance.store
        last_failure, last_work = loop.failures + failures, store.work + work
        for factor in luby():
            run = instance.parameters.luby_unit * factor
            outcome = instance.solve_under(assumptions, self._branchers, run, core, last_work - store.work)
            if outcome != PAUSED or loop.failures >= last_failure or store.work >= last_work:
                break
        return Answer(outcome == FOUND, None if outcome in (FOUND, PAUSED) else [assumed[index] for index in core])

    def suspects(self, assumed: Sequence[Assumption], failures: int, work: int) -> list[Assumption]:
        """A guess at a core: the assumptions on which the nogoods of so much more search rest."""
        loop, suspects = self._instance.loop, Suspects()
        suspects.listen(loop)
        _, core = self.solve(assumed, failures, work)
        loop.return_to_root()
        if core is not None or loop.decide_assumptions(self._assumptions(assumed), UNLIMITED, UNLIMITED) != FOUND:
            return core or []
        return [assumed[index] for index in sorted(suspects.assumptions(loop))]

    def _assumptions(self, assumed: Sequence[Assumption]) -> Assumptions:
        assumptions = Assumptions()
        for var, truth in () if self._instance.loop.exhausted else assumed:
            assumptions.require_literal(self._instance.store, self._literals[var] ^ (not truth))
        return assumptions
