"""Solve a model: what was found, how the search ended, and what it cost."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property, partial
from time import perf_counter
from typing import TYPE_CHECKING

from fzn_pyprop.errors import InputError
from fzn_pyprop.known_solution import with_check
from fzn_pyprop.log import Log
from fzn_pyprop.model.problem import Constraint, Model, Var
from fzn_pyprop.options import Options, Status
from fzn_pyprop.preprocess.bounds import Box
from fzn_pyprop.preprocess.width import head_start, is_small_and_wide
from fzn_pyprop.search.portfolio import Portfolio
from fzn_pyprop.search.shared import Shared, Solution
from fzn_pyprop.search.statistics import Statistics

if TYPE_CHECKING:
    from fzn_pyprop.search.enumeration.listing import Listing
    from fzn_pyprop.search.exact import ExactListing, ExactSearch
    from fzn_pyprop.search.parallel.workers import Workers
    from fzn_pyprop.search.rays import UnboundednessTest


_AT_THE_END = "{} ran to the end of the 64-bit range, so nothing is proved; declare a bound"


class _Stop(Exception):
    """The search ends, with the status that it has."""


class Solver:
    """Its attributes and reports are valid at any moment, also after an exception.

    Given a `known_objective`, it looks only for better solutions, and is complete if there is none.
    """

    def __init__(self, model: Model, options: Options, report: list[Var], known_objective: int | None = None) -> None:
        self.status = Status.UNFINISHED
        self.solution_count = 0
        self.incumbent: list[int] | None = None
        self.objective = known_objective
        self.on_progress: Callable[[str], None] | None = None
        """Gets a line about every second, and one for each step in dealing with symmetry and dominance."""
        self.on_pause: Callable[[], None] | None = None
        """Called often. It may raise, to end the search."""
        self.on_incumbent: Callable[[], None] = lambda: None  # As soon as there is a new one, even inside a slice.
        options = with_check(model, options, Solver)
        self._model, self._options, self._report = model, options, report
        self._log = Log()
        self._statistics = Statistics()
        self._shared = Shared(model, options, self._log, self._statistics)
        self._workers: Workers | None = None
        self._portfolio: Portfolio | None = None
        """Kept here, as freeing it would only delay the answer."""
        self._bounds_hold = False
        """What the search proves does not rest on assumed bounds."""
        self._best: Solution | None = None
        self._exact: ExactSearch | None = None
        self._exact_listing: ExactListing | None = None
        self._postponed: tuple[Model, Box] | None = None
        """What the exact search will start from, if the engines do not end soon."""
        self._unboundedness: UnboundednessTest | None = None
        self._last_progress = perf_counter()
        self._last_pause = 0.0

    @property
    def search_started(self) -> float | None:
        return self._statistics.search_started

    def solutions(self) -> Iterator[list[int]]:
        """The values of `report` in each solution."""
        with suppress(_Stop):
            for values in self._search():
                self.incumbent = values
                self.solution_count += 1
                yield values
            self._conclude()

    def count(self) -> None:
        """Like running through the solutions, but it may count a whole class of them at once."""
        with suppress(_Stop):
            for _ in self._improvements() if self._is_listing else self.solutions():
                pass
            if self._is_listing:
                for known in self._counts():
                    self.solution_count = known
                self._conclude()

    @property
    def _is_listing(self) -> bool:
        return self._options.enumerate_all if self._model.objective is None else self._options.all_optimal

    def _conclude(self) -> None:
        if not self._bounds_hold:
            return
        if not self.solution_count and self.objective is None:
            self.status = Status.UNSATISFIABLE
        elif self._model.objective is not None or self._options.enumerate_all:
            self.status = Status.COMPLETE
        if check := self._options.solution_check:
            check.conclude(self.status, self.objective)

    def _search(self) -> Iterator[list[int]]:
        for values in self._improvements():
            if not self._is_listing:
                yield values
        if self._is_listing and (model := self._listed_model()):
            yield from self._listed(model)

    def _begin(self, model: Model) -> Shared:
        """Of the model within other bounds. The best solution stays."""
        earlier = self._shared
        self._log.listener, self._portfolio = self.on_progress, None
        for source in list(self._statistics.sources):
            if source not in (self._exact, self._exact_listing, self._unboundedness):
                self._statistics.release(source)
        shared = self._shared = Shared(model, self._options, self._log, self._statistics)
        shared.on_pause, shared.solutions = self._pause, earlier.solutions
        shared.cutoff = None if self.objective is None else self._signed(self.objective)
        if self._workers is None and (self._options.workers > 1 or self._options.cluster):
            from fzn_pyprop.search.parallel.workers import Workers

            self._workers = Workers(self._options.cluster)
        return shared

    def _improvements(self) -> Iterator[list[int]]:
        """Within the first box and then, while what was proved rests on it, within a wider one."""
        if self._is_listing and self._model.objective is None:
            return
        box = Box(self._model, self._options.parameters)
        if self._suits_exact_search(box):
            self._postponed = self._model, box
        if (bounded := self._with_linear_bounds(self._model, box)) is not self._model:
            self._model, box = bounded, Box(bounded, self._options.parameters)
        yield from self._improvements_in(box)
        while (self._model.objective is not None or self.incumbent is None) and not self._is_decided:
            earlier, best = self.objective, self._best
            if box.is_widest or box.holds_all_as_good_as(earlier):
                return self._judge(box, earlier, best.values if best and box.assumed else None)
            self._log("the answer so far rests on assumed bounds, which are now widened")
            box = box.widened()
            try:
                yield from self._improvements_in(box)
            except InputError as error:
                return self._leave_open(f"the bounds assumed for {box.names} cannot be widened: {error.cause}")
            if box.is_widest and self.objective == earlier is not None and self._shared.best:
                self._bounds_hold = True
                return

    def _judge(self, box: Box, objective: int | None, best: list[int] | None) -> None:
        self._bounds_hold = True
        if at_the_end := box.at_the_end(objective, best):
            self._leave_open(_AT_THE_END.format(at_the_end))

    def _leave_open(self, warning: str) -> None:
        self._bounds_hold = False
        self._log.warn(warning)

    def _improvements_in(self, box: Box) -> Iterator[list[int]]:
        """The report of each solution that is better than the last. Without an objective, that is just one."""
        if self._options.solution_check and not box.assumed:
            self._options.solution_check.check_bounds(box.model)
        shared = self._begin(box.model)
        shared.on_solution = partial(self._note, box)
        self._bounds_hold, known, count = not box.assumed, self.incumbent, 0
        for _ in self._turns(box, shared):
            if self.incumbent is not None and self.incumbent is not known:
                known, count = self.incumbent, count + 1
                yield known
                self._look_for_ray(box, only_if_due=True)
                # Finding out takes a pass over the model, so it is tried ever more rarely.
                if not self._bounds_hold and self.objective is not None and count.bit_count() == 1:
                    self._bounds_hold = box.holds_all_as_good_as(self.objective)
            if not shared.is_over:
                self._pause()
        self._look_for_ray(box)

    def _note(self, box: Box, best: Solution) -> None:
        if box.objective_rows and self._best and (names := box.outgrown(self._best.values, best.values)):
            self._look_for_ray(box)
            self._best = best
            self._look_for_ray(box)
            self._leave_open(_AT_THE_END.format(names))
            raise _Stop
        self._best = best
        self.incumbent = best.values_of([var.index for var in self._report])
        self.objective = None if self._model.objective is None else self._signed(best.cost)
        self.on_incumbent()

    def _look_for_ray(self, box: Box, only_if_due: bool = False) -> None:
        """From the best solution. With one, the search ends."""
        if not (box.may_be_unbounded and self._best) or self._is_decided or self._options.relaxation == "off":
            return
        if self._unboundedness is None:
            from fzn_pyprop.search.rays import UnboundednessTest

            self._unboundedness = UnboundednessTest(self._model, box.assumed, self._options.parameters)
            self._statistics.sources.append(self._unboundedness)
        test, work, guess = self._unboundedness, self._work, self._exact.take_ray() if self._exact else None
        if (not only_if_due or test.is_due(work) or guess) and test.has_ray(self._best, work, guess):
            self._log("the objective improves without end along a ray from this solution")
            self.status, self._bounds_hold = Status.UNBOUNDED, False
            raise _Stop

    @property
    def _work(self) -> int:
        return self._statistics.figures()["work"]

    @property
    def _is_decided(self) -> bool:
        return self._exact is not None and self._exact.is_complete

    @property
    def _may_reason_exactly(self) -> bool:
        return self._options.relaxation != "off" and self._options.preprocess and not self._options.essential_only

    def _suits_exact_search(self, box: Box) -> bool:
        return self._may_reason_exactly and is_small_and_wide(box, self._options.parameters)

    def _with_linear_bounds(self, model: Model, box: Box) -> Model:
        if not (box.assumed and self._may_reason_exactly):
            return model
        from fzn_pyprop.lp.unbounded.bounds import with_linear_bounds
        from fzn_pyprop.lp.unbounded.system import Effort

        effort = Effort()
        model = with_linear_bounds(model, box.proved_domains, self._options.parameters.most_bounded_at_once, effort)
        self._statistics.add({"work": effort.work})
        return model

    def _turns(self, box: Box, shared: Shared) -> Iterator[None]:
        """The slices of the engines, and those of the exact search."""
        if self._postponed and (work := head_start(self._postponed[1], shared.parameters)):
            self._start_exact_search(work)
        yield from self._exact_turn(box, shared)
        for _ in () if shared.is_over else self._slices(shared):
            yield
            if self._postponed and not shared.is_over and self._work > shared.parameters.work_before_exact_search:
                self._start_exact_search(0)
            yield from self._exact_turn(box, shared)

    def _start_exact_search(self, first_work: int) -> None:
        from fzn_pyprop.search.exact import ExactSearch

        assert self._postponed
        (model, box), self._postponed = self._postponed, None
        self._exact = ExactSearch(model, box.proved_domains, self._options, first_work)
        self._statistics.sources.append(self._exact)
        self._statistics.search_started = self._statistics.search_started or perf_counter()

    def _exact_turn(self, box: Box, shared: Shared) -> Iterator[None]:
        if self._exact is None or self._exact.has_ended or shared.is_over:
            return
        for solution in self._exact.turn(shared.cutoff, self._work, self._pause):
            if not shared.offer(solution.values):  # It lies outside the box, where no engine can start from it.
                shared.cutoff = solution.cost
                self._note(box, solution)
            shared.is_exhausted = self._model.objective is None
            yield
        if self._is_decided:
            self._log("the exact search is complete")
            shared.is_exhausted = self._bounds_hold = True

    def _slices(self, shared: Shared) -> Iterator[None]:
        """Yields after each, until the search is over."""
        if not self._options.cluster:
            portfolio = self._portfolio = Portfolio(shared)
            while not (self._workers and portfolio.scheduler.work > shared.parameters.work_before_workers):
                portfolio.scheduler.step()
                yield
                if shared.is_over:
                    return
                portfolio.review()
        from fzn_pyprop.search.parallel.portfolio import slices_of_workers

        assert self._workers
        yield from slices_of_workers(self._workers, shared, self._portfolio)

    def _listed_model(self) -> Model | None:
        """Its solutions are all that there are, or all that are as good as the best."""
        model = self._model
        if model.objective is not None:
            if self.objective is None or not self._bounds_hold:
                return None
            # What the engines learned rests on being better than the optimum, so a new one enumerates.
            model = model.copy()
            model.constraints.append(Constraint("int_eq", (model.objective, self.objective)))
        return model

    def _counts(self) -> Iterator[int]:
        if not (model := self._listed_model()):
            return iter(())
        if self._box_to_list_exactly(model):
            return (count for count, _ in enumerate(self._listed(model), 1))
        return self._listing(model).counts()

    def _box_to_list_exactly(self, model: Model) -> Box | None:
        options = self._options
        if options.up_to_symmetry or len(model.variables) > options.parameters.most_exact_variables:
            return None
        box = Box(model, None)
        return box if self._suits_exact_search(box) and set(self._report) >= set(model.output_variables()) else None

    def _listed(self, model: Model) -> Iterator[list[int]]:
        if not (box := self._box_to_list_exactly(model)):
            return self._listing(model).solutions()
        return self._listed_in_turns(model, box)

    def _listed_in_turns(self, model: Model, box: Box) -> Iterator[list[int]]:
        from fzn_pyprop.search.exact import ExactListing

        # Where linear bounds leave nothing very wide, the engines cannot creep for long.
        plain, bounded = model.copy(), Box(self._with_linear_bounds(model, box), None)
        first_work = head_start(bounded, self._options.parameters)
        plain.objective = None
        exact = self._exact_listing = ExactListing(plain, box.proved_domains, self._options, first_work)
        exact.earlier_work = self._work
        self._statistics.sources.append(exact)
        self._statistics.search_started = self._statistics.search_started or perf_counter()
        self._shared.is_exhausted = True
        yield from exact.solutions(self._report, lambda: self._listing(model).solutions(), self._report_progress)
        self._bounds_hold |= exact.is_complete

    def _listing(self, model: Model) -> Listing:
        from fzn_pyprop.search.enumeration.distinct import distinct_solutions
        from fzn_pyprop.search.enumeration.listing import Listing

        if self._portfolio and self._shared.model is self._model:
            self._portfolio.close()  # The passes keep what they have found.
            self._portfolio = None
        else:
            box = Box(model, None)
            if (bounded := self._with_linear_bounds(model, box)) is not model:
                box = Box(bounded, None)
            model = self._begin(box.model).model
            self._shared.is_exhausted = True
            self._judge(box, None, None)
        if self._workers is None:
            return Listing(model, self._shared, self._report, distinct_solutions)
        from fzn_pyprop.search.parallel.splitting import split_solutions

        return Listing(model, self._shared, self._report, partial(split_solutions, self._workers))

    def _signed(self, value: int) -> int:
        """Turns a cost into an objective value, and back."""
        return -value if self._model.maximize else value

    @property
    def objective_bound(self) -> int | None:
        """No solution is better."""
        shared = self._shared
        if self._model.objective is None or not self._bounds_hold:
            return None
        return self.objective if shared.is_over else None if shared.bound is None else self._signed(shared.bound)

    @property
    def gap(self) -> float | None:
        """The distance from the objective to its bound, relative to the objective."""
        bound = self.objective_bound
        if self.objective is None or bound is None:
            return None
        distance = abs(self.objective - bound)
        return distance / abs(self.objective) if self.objective else float("inf") if distance else 0.0

    def _pause(self) -> None:
        self._report_progress()
        if self._options.gap and not self._options.all_optimal and 0 < (self.gap or 0) <= self._options.gap:
            raise _Stop
        if self._exact_listing and self._exact_listing.is_racing:
            self._exact_listing.race(self._work, self._report_progress)

    def _report_progress(self) -> None:
        if self.on_progress and perf_counter() >= self._last_progress + 1:
            self._last_progress = perf_counter()
            gap = None if self.gap is None else f"{self.gap:.2%}"
            figures = {"best": self.objective, "bound": self.objective_bound, "gap": gap}
            shown = [f"{name} {value}" for name, value in figures.items() if value is not None]
            self.on_progress(", ".join([*shown, f"failures {self._statistics.figures()['failures']}"]))
        if self.on_pause and perf_counter() >= self._last_pause + 0.02:
            self._last_pause = perf_counter()
            self.on_pause()

    def dismiss_workers(self) -> None:
        if self._workers:
            self._workers.close()

    def statistics(self) -> dict[str, int | float | str]:
        model = self._model
        figures: dict[str, int | float | str] = {
            "solveTime": perf_counter() - self.search_started if self.search_started else 0.0,
            "solutions": self.solution_count,
            "variables": len(model.variables),
            "intVariables": len(model.variables) - self._booleans,
            "boolVariables": self._booleans,
            "setVariables": len(model.sets),
        }
        if self.objective is not None:
            figures["objective"] = self.objective
        if (bound := self.objective_bound) is not None:
            figures["objectiveBound"] = bound
        return figures | self._statistics.figures()

    @cached_property
    def _booleans(self) -> int:
        return sum([var.is_bool for var in self._model.variables])

    def warnings(self) -> list[str]:
        warnings = self._log.warnings + self._shared.trees.warnings
        if self._options.up_to_symmetry and self._is_listing and self._shared.pipeline.symmetry.too_large:
            warnings.append("the model is too large for symmetry detection, so some solutions may be symmetric")
        return warnings
