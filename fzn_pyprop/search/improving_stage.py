"""The search for one solution or the best, by the engines within ever wider bounds and by the exact methods."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING

from fzn_pyprop.errors import InputError
from fzn_pyprop.model.problem import Model
from fzn_pyprop.options import Status
from fzn_pyprop.preprocess.bounds import Box
from fzn_pyprop.preprocess.width import head_start
from fzn_pyprop.search.pool import Solution
from fzn_pyprop.search.portfolio import Portfolio
from fzn_pyprop.search.run import AT_THE_END, Run, Stop
from fzn_pyprop.search.shared import Shared

if TYPE_CHECKING:
    from fzn_pyprop.search.exact import ExactSearch
    from fzn_pyprop.search.rays import UnboundednessTest


class ImprovingStage:
    def __init__(self, run: Run, on_incumbent: Callable[[], None]) -> None:
        self._run, self._on_incumbent = run, on_incumbent
        self.first: Solution | None = None
        """One to give before any search."""
        self._best: Solution | None = None
        self._exact: ExactSearch | None = None
        self._postponed: tuple[Model, Box] | None = None
        """What the exact search will start from, if the engines do not end soon."""
        self._unboundedness: UnboundednessTest | None = None

    def improvements(self) -> Iterator[list[int]]:
        """Within the first box and then, while what was proved rests on it, within a wider one."""
        run = self._run
        box = Box(run.model, run.options.parameters)
        if run.suits_exact_search(box):
            self._postponed = run.model, box
        if (bounded := run.with_linear_bounds(run.model, box)) is not run.model:
            run.model, box = bounded, Box(bounded, run.options.parameters)
        yield from self._improvements_in(box)
        while (run.model.objective is not None or run.incumbent is None) and not self._is_decided:
            earlier, best = run.objective, self._best
            if box.is_widest or box.holds_all_as_good_as(earlier):
                return run.judge(box, earlier, best.values if best and box.assumed else None)
            run.log("the answer so far rests on assumed bounds, which are now widened")
            box = box.widened()
            try:
                yield from self._improvements_in(box)
            except InputError as error:
                return run.leave_open(f"the bounds assumed for {box.names} cannot be widened: {error.cause}")
            if box.is_widest and run.objective == earlier is not None and run.shared.best:
                run.bounds_hold = True
                return

    def _improvements_in(self, box: Box) -> Iterator[list[int]]:
        """The report of each solution that is better than the last. Without an objective, that is just one."""
        run = self._run
        if run.options.solution_check and not box.assumed:
            run.options.solution_check.check_bounds(box.model)
        shared = run.begin(box.model)
        shared.on_solution = partial(self._note, box)
        run.bounds_hold, known, count = not box.assumed, run.incumbent, 0
        for _ in self._turns(box, shared):
            if run.incumbent is not None and run.incumbent is not known:
                known, count = run.incumbent, count + 1
                yield known
                self._look_for_ray(box, only_if_due=True)
                # Finding out takes a pass over the model, so it is tried ever more rarely.
                if not run.bounds_hold and run.objective is not None and count.bit_count() == 1:
                    run.bounds_hold = box.holds_all_as_good_as(run.objective)
            if not shared.is_over:
                run.pause()
        self._look_for_ray(box)

    def _note(self, box: Box, best: Solution) -> None:
        run = self._run
        if box.objective_rows and self._best and (names := box.outgrown(self._best.values, best.values)):
            self._look_for_ray(box)
            self._best = best
            self._look_for_ray(box)
            run.leave_open(AT_THE_END.format(names))
            raise Stop
        self._best = best
        run.incumbent = best.values_of([var.index for var in run.report])
        run.objective = None if run.model.objective is None else run.signed(best.cost)
        self._on_incumbent()

    def _look_for_ray(self, box: Box, only_if_due: bool = False) -> None:
        """From the best solution. With one, the search ends."""
        run = self._run
        if not (box.may_be_unbounded and self._best) or self._is_decided or run.options.relaxation == "off":
            return
        if self._unboundedness is None:
            from fzn_pyprop.search.rays import UnboundednessTest

            self._unboundedness = UnboundednessTest(run.model, box.assumed, run.options.parameters)
            run.add_lasting(self._unboundedness)
        test, work, guess = self._unboundedness, run.work, self._exact.take_ray() if self._exact else None
        if (not only_if_due or test.is_due(work) or guess) and test.has_ray(self._best, work, guess):
            run.log("the objective improves without end along a ray from this solution")
            run.status, run.bounds_hold = Status.UNBOUNDED, False
            raise Stop

    @property
    def _is_decided(self) -> bool:
        return self._exact is not None and self._exact.is_complete

    def _turns(self, box: Box, shared: Shared) -> Iterator[None]:
        """The slices of the engines, and those of the exact search."""
        yield from self._first_turn(box, shared)
        if self._postponed and (work := head_start(self._postponed[1], shared.parameters)):
            self._start_exact_search(work)
        yield from self._exact_turn(box, shared)
        for _ in () if shared.is_over else self._slices(shared):
            yield
            if self._postponed and not shared.is_over and self._run.work > shared.parameters.work_before_exact_search:
                self._start_exact_search(0)
            yield from self._exact_turn(box, shared)

    def _first_turn(self, box: Box, shared: Shared) -> Iterator[None]:
        solution, self.first = self.first, None
        if solution is None or (shared.cutoff is not None and solution.cost >= shared.cutoff):
            return
        if all(solution.values[var.index] in (box.model.domains[var.index] or ()) for var in box.assumed):
            shared.add(solution)
        else:  # No engine can start from it.
            shared.cutoff = solution.cost
            self._note(box, solution)
        shared.is_exhausted = self._run.model.objective is None
        yield

    def _start_exact_search(self, first_work: int) -> None:
        from fzn_pyprop.search.exact import ExactSearch

        assert self._postponed
        (model, box), self._postponed = self._postponed, None
        self._exact = ExactSearch(model, box.proved_domains, self._run.options, first_work)
        self._run.add_lasting(self._exact)

    def _exact_turn(self, box: Box, shared: Shared) -> Iterator[None]:
        run = self._run
        if self._exact is None or shared.is_over:
            return
        for solution in self._exact_solutions(self._exact, shared):
            if not shared.offer(solution.values):  # It lies outside the box, where no engine can start from it.
                shared.cutoff = solution.cost
                self._note(box, solution)
            shared.is_exhausted = run.model.objective is None
            yield
        if self._is_decided:
            run.log("the exact search is complete")
            shared.is_exhausted = run.bounds_hold = True

    def _exact_solutions(self, exact: ExactSearch, shared: Shared) -> Iterator[Solution]:
        run, stretch = self._run, shared.parameters.work_of_annotations_alone
        if not exact.has_ended:
            yield from exact.turn(shared.cutoff, run.work, run.pause)
        elif exact.unchosen and run.options.may_leave_annotations and run.work >= stretch:
            yield exact.unchosen

    def _slices(self, shared: Shared) -> Iterator[None]:
        """Yields after each, until the search is over."""
        run = self._run
        if run.model.on_restart:
            from fzn_pyprop.search.on_restart.runs import Runs

            yield from Runs(run).slices()
            return
        if not run.options.cluster:
            portfolio = run.portfolio = Portfolio(shared)
            while not (run.workers and portfolio.scheduler.work > run.workers.due(shared.parameters)):
                portfolio.scheduler.step()
                yield
                if shared.is_over:
                    return
                portfolio.review()
        from fzn_pyprop.search.parallel.portfolio import slices_of_workers

        assert run.workers
        yield from slices_of_workers(run.workers, shared, run.portfolio)
