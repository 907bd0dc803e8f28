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
from fzn_pyprop.search.shared import Solution
from fzn_pyprop.search.statistics import Figures

Rows = Iterator[list[int]]


class _Exact:
    """`domains` are as `Branching` takes them. The `head_start` is the work of its turn before any engine's."""

    def __init__(self, model: Model, domains: list[IntSet | None], options: Options, head_start: int) -> None:
        self.is_complete = False
        self.has_ended = False
        self._model, self._parameters = model, options.parameters
        self._effort = Effort()
        self._branching = Branching(model, domains, self._effort)
        self._head_start = head_start // (1 + self._branching.choices // self._parameters.choices_per_head_start)
        self._is_annotated = bool(model.plan.warm_start or (model.plan.branchings and not options.free))

    def figures(self) -> Figures:
        return {"work": self._effort.work}

    def _turn(self, points: Iterator[list[int] | None], all_work: int, pause: Callable[[], None]) -> Rows:
        """Until it has had its share, given the work of the whole run."""
        others = max(0, all_work - self._effort.work)
        last_work = self._head_start + min(others, isqrt(others * self._parameters.exact_equal_share_until))
        while not self.has_ended and self._effort.work < last_work:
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
                # Where annotations choose the one solution that is wanted, it can only prove that there is none.
                self.has_ended = True
                if not self._is_annotated:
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
    """Every solution once. The engines list faster where they get on at all, so it works only while they are slow."""

    def __init__(self, model: Model, domains: list[IntSet | None], options: Options, head_start: int) -> None:
        super().__init__(model, domains, options, head_start)
        self._shown = [var.index for var in model.output_variables()]
        self._points = self._branching.all_solutions(self._shown)
        self._given: set[tuple[int, ...]] = set()
        self._waiting: list[list[int]] = []
        self._own_count = self._engines_count = 0
        self.is_racing = False
        self.earlier_work = 0
        """Of the run, before the listing began."""

    def solutions(self, report: list[Var], by_engines: Callable[[], Rows], pause: Callable[[], None]) -> Rows:
        """`report` has all the outputs. Unless it `is_complete` in the end, the status is that of the engines."""
        places = {var.index: place for place, var in enumerate(report)}
        key_places = [places[index] for index in self._shown]
        if not self._is_annotated:
            first = islice(self._turn(self._points, 0, pause), self._parameters.most_rows_in_a_head_start)
            yield from self._new(first, report)
        else:
            self._waiting += islice(self._turn(self._points, 0, pause), 2)
            if self.is_complete:  # With at most one solution there is no order to choose.
                yield from self._new(iter(self._waiting), report)
        self._head_start = self._effort.work
        while not self._is_done:
            self.is_racing = not self.has_ended
            try:
                for row in by_engines():
                    self._engines_count += 1
                    if self._is_new(tuple([row[place] for place in key_places])):
                        yield row
                return
            except _Outrun:
                self.is_racing = False
            yield from self._new(iter(self._waiting), report)
            self._head_start = INT_MAX
            yield from self._new(self._turn(self._points, 0, pause), report)

    def race(self, all_work: int, pause: Callable[[], None]) -> None:
        """For the pauses of the engines. It raises, to end their listing, when it does better."""
        parameters, all_work = self._parameters, all_work - self.earlier_work
        others = all_work - self._effort.work
        if others < parameters.work_before_exact_search + parameters.slow_listing_work * self._engines_count:
            return
        for point in self._turn(self._points, all_work, pause):
            self._own_count += 1
            self._waiting.append(point)
        self._waiting = [point for point in self._waiting if self._key(point) not in self._given]
        is_faster = self._own_count * others > self._effort.work * self._engines_count
        if self._is_annotated and self._waiting:  # The order is the annotations' to choose.
            self.is_racing = len(self._waiting) < parameters.most_rows_before_cases
        elif self._is_done or (self._waiting and is_faster and not self.has_ended):
            raise _Outrun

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

    def _new(self, points: Rows, report: list[Var]) -> Rows:
        for point in points:
            assert violation(self._model, point) is None
            self._own_count += 1
            if (key := self._key(point)) not in self._given:
                # Only a constraint that is not linear can make it give up, and leave the rest to the engines.
                if self._head_start < INT_MAX or self._branching.may_give_up:
                    self._given.add(key)
                yield [point[var.index] for var in report]
