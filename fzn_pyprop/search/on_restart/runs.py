"""One run after another in one engine, each with the outputs as its assumptions, so that nogoods stay true.

A refuted run proves nothing. The search is complete when a marker is true, or when the engine fails at its root: then
no values of the outputs leave a solution that is still wanted.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

from fzn_pyprop.model.on_restart import OnRestart
from fzn_pyprop.model.problem import Var
from fzn_pyprop.options import Status
from fzn_pyprop.preprocess.variant import Variant
from fzn_pyprop.search.branching.brancher import Brancher
from fzn_pyprop.search.cdcl.assumptions import Assumptions
from fzn_pyprop.search.cdcl.loop import FOUND, PAUSED
from fzn_pyprop.search.cdcl.restarts import UNLIMITED, cutoffs, luby
from fzn_pyprop.search.instance import Instance
from fzn_pyprop.search.on_restart.control import Control
from fzn_pyprop.search.on_restart.outputs import START, UNKNOWN, UNSAT, Outputs
from fzn_pyprop.search.on_restart.terms import Terms, fixed_value
from fzn_pyprop.search.on_restart.views import Assignable, Recorder
from fzn_pyprop.search.pool import Solution
from fzn_pyprop.search.run import Run, Stop
from fzn_pyprop.search.subsolvers.free import vsids_branchers

_REPEATING = "on_restart only repeats runs that find nothing new, so nothing is proved; end it with complete()"
_WITHIN_BOUNDS = (
    "complete() followed runs that were refuted within assumed bounds, so nothing is proved; declare bounds"
)


class Runs:
    """Of the model that the run has begun with."""

    def __init__(self, run: Run) -> None:
        self._run, shared = run, run.shared
        self._rules: OnRestart = shared.model.on_restart
        terms = Terms(shared.model)
        instance = self.instance = Instance(Variant(terms.model), shared)
        self._outputs = Outputs(shared.model, run.options.seed)
        self._has_solution = run.objective is not None
        self._has_refuted = False
        self._work_on_proof = 0
        self._may_prove = True
        """No wanted solution is known to exist for other values of the outputs."""
        self._lengths = luby()
        self._idle_runs = 0
        self._checkpoint: list[int | None] | None = None
        if not instance.loop.settle():
            return
        self._outs = Assignable(instance.engine, instance.context.views_of(terms.outs))
        if instance.floats:
            instance.floats.make_assumable([term for term in terms.outs if isinstance(term, Var) and term.is_float])
        self._recorder = Recorder(instance.context.views_of(terms.remembered))
        instance.context.add(self._recorder)
        self._control = Control(terms, shared.parameters) if terms.remembered or self._rules.markers else None
        self._free = vsids_branchers(instance)
        self._annotated = instance.plan.annotated + instance.plan.completion

    def slices(self) -> Iterator[None]:
        """For one solution, or the best."""
        instance = self.instance
        instance.catch_up()
        for solution in self.results():
            if solution:
                instance.shared.add(solution)
                instance.catch_up()
            instance.publish()
            yield
            if instance.shared.is_over:
                return
        instance.publish()

    def results(self) -> Iterator[Solution | None]:
        """Of each run, with the engine at its root. They end when that fails."""
        loop, outputs = self.instance.loop, self._outputs
        for failures in cutoffs(self.instance.model.plan.restart):
            if not loop.settle():
                return
            values = outputs.next_values()
            self._watch_for_repetition(values)
            if loop.exhausted:
                return
            fixed, is_marked = self._control.consequences(values) if self._control else ([], False)
            if is_marked and outputs.status == START:
                failures = UNLIMITED  # Every solution will do, but there has to be one.
            elif is_marked and not self._determines_solution(values):
                self._complete(by_outputs=True)
            solution = self._search(values, fixed, failures)
            is_reached = solution is not None and self._is_marked(solution)
            yield solution
            if is_marked or is_reached:
                self._complete(by_outputs=not is_reached)
            loop.restart()
            if (
                self._may_prove
                and self._work_on_proof < self.instance.parameters.share_of_proof_between_runs * loop.store.work
            ):
                self._try_proof(self.instance.parameters.luby_unit)

    def note_progress(self) -> None:
        """Something that the engine had allowed is now ruled out, or a new solution was printed."""
        self._may_prove, self._idle_runs, self._checkpoint = True, 0, None

    def _search(self, values: list[int | None], fixed: list[int | None], failures: int) -> Solution | None:
        instance, outputs = self.instance, self._outputs
        self._recorder.begin(instance.store)
        is_annotated = not instance.shared.is_free or (instance.plan.annotated and instance.loop.restarts % 2 == 0)
        branchers = self._annotated if is_annotated else self._free
        outcome = self._solve(self._outs.assumptions(values), branchers, failures, instance.shared.is_free)
        if outcome == FOUND:
            solution = self._read()
            if self._is_marked(solution):
                solution = self._unmarked(solution, values) or solution
            outputs.note_solution(solution.values)
            self._has_solution = True
            if instance.optimising:
                self.note_progress()
            return solution
        outputs.status = UNKNOWN if outcome == PAUSED else UNSAT
        outputs.note_last_values(self._recorder.values())
        if fixed:
            outputs.note_last_values(fixed)
        if outcome == PAUSED:
            self._idle_runs, self._checkpoint = 0, None
        else:
            self._has_refuted = True
        return None

    def _solve(self, assumed: Assumptions, branchers: list[Brancher], failures: int, with_restarts: bool) -> int:
        """Free search needs restarts of its own, of which the model hears nothing."""
        instance = self.instance
        last = instance.loop.failures + failures
        while True:
            length = instance.parameters.luby_unit * next(self._lengths) if with_restarts else UNLIMITED
            outcome = instance.solve_under(assumed, branchers, min(length, last - instance.loop.failures))
            if outcome != PAUSED or instance.loop.failures >= last:
                return outcome

    def _read(self) -> Solution:
        solution = self.instance.read_solution()
        self.instance.loop.return_to_root()
        return solution

    def _is_marked(self, solution: Solution) -> bool:
        return any(solution.values[term.index] if isinstance(term, Var) else term for term in self._rules.markers)

    def _unmarked(self, solution: Solution, values: list[int | None]) -> Solution | None:
        """The same with every marker false. `c -> complete()` lets a marker be true without c, which means nothing."""
        instance, markers = self.instance, self._rules.markers
        if not instance.loop.settle():
            return None
        terms = [*self._rules.outs, *markers, *self._observed]
        kept = [*values, *[0] * len(markers), *[solution.values[var.index] for var in self._observed]]
        assumed = Assignable(instance.engine, instance.context.views_of(terms)).assumptions(kept)
        return self._read() if self._solve(assumed, self._free, UNLIMITED, True) == FOUND else None

    @cached_property
    def _observed(self) -> list[Var]:
        model, rules = self.instance.shared.model, self._rules
        named = {*rules.printed, *rules.inputs, model.objective}
        unmarked = set(model.variables).difference(rules.markers)
        return [var for var in model.variables if (var in named or not var.introduced) and var in unmarked]

    def _determines_solution(self, values: list[int | None]) -> bool:
        """Then the last run is worth making: the marker may be true of that very solution."""
        instance = self.instance
        is_open = instance.loop.decide_assumptions(self._outs.assumptions(values), UNLIMITED, UNLIMITED) == FOUND
        is_fixed = is_open and all(fixed_value(instance.context, var) is not None for var in self._rules.printed)
        instance.loop.return_to_root()
        return is_fixed

    def _complete(self, by_outputs: bool) -> None:
        run = self._run
        if by_outputs and self._has_refuted and not run.bounds_hold:
            run.leave_open(_WITHIN_BOUNDS)
        else:
            run.log("the model has called complete()")
            run.status = Status.COMPLETE if self._has_solution else Status.UNSATISFIABLE
        raise Stop

    def _try_proof(self, failures: int) -> None:
        """With the outputs free. A solution found so is none of the model's own search, and is dropped."""
        instance = self.instance
        before = instance.store.work
        if instance.loop.settle() and self._solve(Assumptions(), self._free, failures, True) == FOUND:
            instance.loop.return_to_root()
            self._may_prove = False
        self._work_on_proof += instance.store.work - before

    def _watch_for_repetition(self, values: list[int | None]) -> None:
        """Without draws, outputs that come again after runs in vain will do so for ever. This is Brent's method."""
        if self._rules.draws:
            return
        if values == self._checkpoint:
            self._try_proof(UNLIMITED)
            if not self.instance.loop.exhausted:
                self._run.log.warn(_REPEATING)
                raise Stop
        self._idle_runs += 1
        if self._idle_runs.bit_count() == 1:
            self._checkpoint = values
