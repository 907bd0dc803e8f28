"""The exact search of a small model with wide variables, which takes turns with the engines; see docs/unbounded.md."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import islice
from math import isqrt

from fzn_pyprop.lp.unbounded.branching import Branching, Undecided
from fzn_pyprop.lp.unbounded.system import Effort
from fzn_pyprop.model.checker import violation
from fzn_pyprop.model.intset import INT_MAX, IntSet
from fzn_pyprop.model.objective import cost_sign
from fzn_pyprop.model.problem import Model, Var
from fzn_pyprop.options import Options
from fzn_pyprop.search.pool import Solution
from fzn_pyprop.search.statistics import Figures

Rows = Iterator[list[int]]
_ENDLESS = INT_MAX


class _Exact:
    """`domains` are as `Branching` takes them. The `head_start` is the work of its turn before any engine's."""

    def __init__(self, model: Model, domains: list[IntSet | None], options: Options, head_start: int) -> None:
        self.is_complete = False
        self.has_ended = False
        self._model, self._parameters = model, options.parameters
        self._effort = Effort()
        self._branching = Branching(model, domains, self._effort)
        self._handicap = 1 + self._branching.choices // self._parameters.choices_per_head_start
        self._head_start = head_start // self._handicap
        self._is_annotated = bool(model.plan.warm_start or (model.plan.branchings and not options.free))

    def figures(self) -> Figures:
        return {"work": self._effort.work}

    def _turn(self, points: Iterator[list[int] | None], all_work: int, pause: Callable[[], None]) -> Rows:
        """Until it has had its share, given the work of the whole run."""
        others = max(0, all_work - self._effort.work)
        share = min(others, isqrt(others * self._parameters.exact_equal_share_until))
        while not self.has_ended and self._effort.work < self._head_start + share:
            try:
                point = next(points)
            except (StopIteration, Undecided) as end:
                self.has_ended, self.is_complete = True, isinstance(end, StopIteration)
                return
            if point is None:
                pause()
            else:
                yield point


class ExactSearch(_Exact):
    """For one solution or the best. Once it `is_complete`, none is better than the last that anybody has found."""

    def __init__(self, model: Model, domains: list[IntSet | None], options: Options, head_start: int) -> None:
        super().__init__(model, domains, options, head_start)
        self._points = self._branching.solutions()
        self._held: Solution | None = None
        """So far out that MiniZinc's own sums might overflow, and so given only if it turns out the best."""
        self.unchosen: Solution | None = None
        """Of a satisfaction problem whose annotations choose the solution, for as long as they do."""

    def take_ray(self) -> dict[int, int] | None:
        """For the last solution given. It has not been checked."""
        ray, self._branching.ray = self._branching.ray, None
        self.has_ended |= bool(ray)
        return {index: step for index, step in enumerate(ray) if step} if ray else None

    def turn(self, cutoff: int | None, all_work: int, pause: Callable[[], None]) -> Iterator[Solution]:
        """Solutions that beat the cutoff."""
        branching, objective = self._branching, self._model.objective
        if cutoff is not None and (branching.cutoff is None or cutoff <= branching.cutoff):
            branching.cutoff, self._held = cutoff, None
        for point in self._turn(self._points, all_work, pause):
            if not isinstance(objective, Var):
                self.has_ended = True
                if self._is_annotated:
                    self.unchosen = self._checked(0, point)
                else:
                    yield self._checked(0, point)
                return
            self._held = self._checked(cost_sign(self._model) * point[objective.index], point)
            if max(map(abs, point)) <= self._parameters.first_box:
                solution, self._held = self._held, None
                yield solution
        last = self._held if self.has_ended and self._held and max(map(abs, self._held.values)) <= INT_MAX else None
        is_whole = self.is_complete
        self.is_complete &= self._held is last and not (branching.ray or branching.has_left_out)
        if last and is_whole:
            yield last

    def _checked(self, cost: int, point: list[int]) -> Solution:
        assert violation(self._model, point) is None
        return Solution(cost, point, len(point))


class _Outrun(Exception):
    """The engines' listing is given up."""


class ExactListing(_Exact):
    """Every solution once. The engines list faster where they get on at all, so it works only while they are slow.

    Unless it `is_complete` in the end, the status is that of the engines.
    """

    def __init__(self, model: Model, domains: list[IntSet | None], options: Options, head_start: int) -> None:
        super().__init__(model, domains, options, head_start)
        self._shown = [var.index for var in model.output_variables()]
        self._points = self._branching.all_solutions(self._shown)
        self._given: set[tuple[int, ...]] = set()
        self._waiting: list[list[int]] = []
        self._own_count = self._engines_count = 0
        self._patience = self._parameters.exact_patience // self._handicap
        """The work that it may spend alone without a solution. Then the engines start again."""
        self._is_counting = False
        self.is_racing = False
        self.earlier_work = 0
        """Of the run, before the listing began."""

    def solutions(self, report: list[Var], by_engines: Callable[[], Rows], pause: Callable[[], None]) -> Rows:
        """`report` has all the outputs."""
        places = {var.index: place for place, var in enumerate(report)}
        key_places = [places[index] for index in self._shown]
        if not self._is_annotated:
            yield from self._new(islice(self._own(0, pause), self._parameters.most_rows_in_a_head_start), report)
        else:
            self._waiting += islice(self._own(0, pause), 2)
            if self.is_complete:  # With at most one solution there is no order to choose.
                yield from self._new(iter(self._waiting), report)
        while self._engines_are_needed():
            try:
                for row in by_engines():
                    self._engines_count += 1
                    if self._is_new(tuple([row[place] for place in key_places])):
                        yield row
                return
            except _Outrun:
                self.is_racing = False
            yield from self._new(iter(self._waiting), report)
            yield from self._new(self._alone(pause), report, may_forget=not self._branching.may_give_up)

    def counts(self, by_engines: Callable[[], Iterator[int]], pause: Callable[[], None]) -> Iterator[int]:
        """Numbers of solutions that are known to exist. Each side counts for itself, the engines by whole classes."""
        self._is_counting = True
        for _ in islice(self._own(0, pause), self._parameters.most_rows_in_a_head_start):
            yield self._own_count
        while self._engines_are_needed():
            try:
                for known in by_engines():
                    self._engines_count = max(self._engines_count, known)
                    yield max(self._own_count, self._engines_count)
                return
            except _Outrun:
                self.is_racing = False
            yield max(self._own_count, self._engines_count)
            for _ in self._alone(pause):
                yield max(self._own_count, self._engines_count)

    def race(self, all_work: int, pause: Callable[[], None]) -> None:
        """For the pauses of the engines. It raises, to end their listing, when it does better."""
        parameters, all_work = self._parameters, all_work - self.earlier_work
        others = all_work - self._effort.work
        if others < parameters.work_before_exact_search + parameters.slow_listing_work * self._engines_count:
            return
        found = list(self._own(all_work, pause))
        if not self._is_counting:
            self._waiting = [point for point in self._waiting + found if self._key(point) not in self._given]
        has_news = bool(found if self._is_counting else self._waiting)
        is_faster = self._own_count * others > self._effort.work * self._engines_count
        if self._is_annotated and self._waiting:  # The order is the annotations' to choose.
            self.is_racing = len(self._waiting) < parameters.most_rows_before_cases
        elif self._is_done or (has_news and is_faster and not self.has_ended):
            raise _Outrun

    def _own(self, all_work: int, pause: Callable[[], None]) -> Rows:
        for point in self._turn(self._points, all_work, pause):
            assert violation(self._model, point) is None
            self._own_count += 1
            yield point

    def _alone(self, pause: Callable[[], None]) -> Rows:
        """It may be quick to find solutions, and yet never refute what the engines would at once."""
        self._head_start = self._effort.work + self._patience
        for point in self._own(0, pause):
            yield point
            self._head_start = self._effort.work + self._patience
        self._patience *= 2

    def _engines_are_needed(self) -> bool:
        """If so, the race begins."""
        self._head_start, self.is_racing = self._effort.work, not self.has_ended
        return not self._is_done

    @property
    def _is_done(self) -> bool:
        """If solutions need more bits and there is no other, the engines have the warning for that."""
        self.is_complete &= bool(self._own_count or not self._branching.has_left_out)
        return self.is_complete

    def _key(self, point: list[int]) -> tuple[int, ...]:
        return tuple([point[index] for index in self._shown])

    def _is_new(self, key: tuple[int, ...]) -> bool:
        if key in self._given:
            return False
        if self.is_racing and len(self._given) >= self._parameters.most_rows_remembered:
            self.is_racing, self.is_complete = False, False
        if self.is_racing:
            self._given.add(key)
        return True

    def _new(self, points: Rows, report: list[Var], may_forget: bool = False) -> Rows:
        for point in points:
            if (key := self._key(point)) not in self._given:
                if may_forget and len(self._given) >= self._parameters.most_rows_remembered:
                    self._patience = _ENDLESS  # The engines would repeat this one.
                else:
                    self._given.add(key)
                yield [point[var.index] for var in report]
