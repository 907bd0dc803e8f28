"""What the two stages of a run, improving and listing, have in common."""

from __future__ import annotations

from collections.abc import Callable
from time import perf_counter
from typing import TYPE_CHECKING

from fzn_pyprop.log import Log
from fzn_pyprop.model.problem import Model, Var
from fzn_pyprop.options import Options, Status
from fzn_pyprop.preprocess.bounds import Box
from fzn_pyprop.preprocess.width import is_small_and_wide
from fzn_pyprop.search.portfolio import Portfolio
from fzn_pyprop.search.shared import Shared
from fzn_pyprop.search.statistics import Source, Statistics

if TYPE_CHECKING:
    from fzn_pyprop.search.parallel.workers import Workers

AT_THE_END = "{} ran to the end of the 64-bit range, so nothing is proved; declare a bound"


class Stop(Exception):
    """The search ends, with the status that it has."""


class Run:
    """It outlasts the shared state, which is made anew for each set of assumed bounds. `pause` may raise."""

    def __init__(self, model: Model, options: Options, report: list[Var], pause: Callable[[], None]) -> None:
        self.model, self.options, self.report, self.pause = model, options, report, pause
        self.status = Status.UNFINISHED
        self.incumbent: list[int] | None = None
        self.objective: int | None = None
        self.bounds_hold = False
        """What the search proves does not rest on assumed bounds."""
        self.log = Log()
        self.statistics = Statistics()
        self.shared = Shared(model, options, self.log, self.statistics)
        self.workers: Workers | None = None
        self.portfolio: Portfolio | None = None
        """Kept here, as freeing it would only delay the answer."""
        self._lasting: list[Source] = []

    @property
    def work(self) -> int:
        work: int = self.statistics.figures()["work"]
        return work

    def begin(self, model: Model) -> Shared:
        """Of the model within other bounds. The best solution stays."""
        earlier, self.portfolio = self.shared, None
        for source in list(self.statistics.sources):
            if source not in self._lasting:
                self.statistics.release(source)
        shared = self.shared = Shared(model, self.options, self.log, self.statistics)
        shared.on_pause, shared.best, shared.pool = self.pause, earlier.best, earlier.pool
        shared.cutoff = None if self.objective is None else self.signed(self.objective)
        if self.workers is None and (self.options.workers > 1 or self.options.cluster):
            from fzn_pyprop.search.parallel.workers import Workers

            self.workers = Workers(self.options.cluster)
        return shared

    def add_lasting(self, source: Source) -> None:
        """A search that goes on when the bounds change."""
        self._lasting.append(source)
        self.statistics.sources.append(source)
        self.statistics.search_started = self.statistics.search_started or perf_counter()

    def signed(self, value: int) -> int:
        """Turns a cost into an objective value, and back."""
        return -value if self.model.maximize else value

    def judge(self, box: Box, objective: int | None, best: list[int] | None) -> None:
        """Whether a search to the end of this box proves anything."""
        self.bounds_hold = True
        if at_the_end := box.at_the_end(objective, best):
            self.leave_open(AT_THE_END.format(at_the_end))

    def leave_open(self, warning: str) -> None:
        self.bounds_hold = False
        self.log.warn(warning)

    def suits_exact_search(self, box: Box) -> bool:
        return self._may_reason_exactly and is_small_and_wide(box, self.options.parameters)

    def with_linear_bounds(self, model: Model, box: Box) -> Model:
        if not (box.assumed and self._may_reason_exactly):
            return model
        from fzn_pyprop.lp.unbounded.bounds import with_linear_bounds
        from fzn_pyprop.lp.unbounded.system import Effort

        effort = Effort()
        model = with_linear_bounds(model, box.proved_domains, self.options.parameters.most_bounded_at_once, effort)
        self.statistics.add({"work": effort.work})
        return model

    @property
    def _may_reason_exactly(self) -> bool:
        options = self.options
        is_allowed = options.relaxation != "off" and options.preprocess and not options.essential_only
        return is_allowed and not self.model.has_floats
