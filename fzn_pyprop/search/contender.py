"""One form of a model, with or without its symmetries broken, and a search of it that can be paused."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from fzn_pyprop.model.problem import Model, Output, Var
from fzn_pyprop.search.annotated import follow_annotations
from fzn_pyprop.search.enumeration import Enumeration
from fzn_pyprop.search.job import Job
from fzn_pyprop.search.options import Mix, Options
from fzn_pyprop.search.restarts import UNLIMITED
from fzn_pyprop.search.tree import FOUND

if TYPE_CHECKING:
    from fzn_pyprop.search.breaking import Breaking
    from fzn_pyprop.search.free import FreeSearch

Tabulate = Callable[[Model], Model]

_LONGEST_STREAK = 100
_WORK_IN_A_STREAK = 5000
"""A solution that follows another without a failure costs less than a step of the strategy, and so bypasses it."""


def is_free(model: Model, options: Options) -> bool:
    return options.free or not (model.plan.branchings or model.plan.relax)


class Contender:
    """`start` posts a model. With `enumerating`, every assignment of the outputs that breaking leaves is kept."""

    def __init__(
        self,
        model: Model,
        options: Options,
        start: Callable[[Model, bool], Job],
        enumerating: bool,
        breaking: Breaking | None = None,
        tabulate: Tabulate = lambda model: model,
    ) -> None:
        if breaking:
            model = breaking.prepare(model, enumerating, tabulate)
        elif options.preprocess:
            from fzn_pyprop.preprocess.simplify import simplify

            model = simplify(tabulate(model), enumerating)
        self.job = start(model, enumerating)
        if breaking:
            breaking.attach(self.job)
        self.is_free = is_free(model, options)
        self._start = start
        self.breaks_dynamically = breaking is not None and breaking.method != "static"
        self.jobs = [self.job]
        self.work_of_workers = 0
        self.solution = b""
        """Its last, if that is to guide only a later free search."""
        self._free_search: FreeSearch | None = None
        # Other workers may lack this form of the model, so here a worker cannot keep to its own role.
        self.steps = self._strategy(Mix() if breaking else options.mix)
        """Yields the job that stands at a solution, which the caller moves on, and None at frequent pauses."""

    @property
    def work(self) -> int:
        return sum([job.store.work for job in self.jobs], self.work_of_workers)

    def distinct_solutions(self) -> Iterator[list[int] | None]:
        """The report of a solution for each assignment of the outputs, and None at frequent pauses."""
        return distinct(self.job, self.enumeration(), self.steps)

    def enumeration(self) -> Enumeration:
        return Enumeration(self.job.tree, self.job.context.views_of(self.job.model.output_variables()), self.is_free)

    def recast(self) -> None:
        """Go on by what the options now say."""
        job = self.job
        job.guide.reseed(job.options.seed)
        if self._free_search:
            self._free_search.remix(job.options.mix)
            return
        if job.options.learning != "off":
            job.tree.resume_learning()
        else:
            job.tree.return_to_root()
        if self.solution:
            job.guide.adopt_bytes(self.solution)
        self.is_free = is_free(job.model, job.options)
        self.steps = self._strategy(job.options.mix)

    def _strategy(self, mix: Mix) -> Iterator[Job | None]:
        if not self.is_free:
            return follow_annotations(self.job)
        from fzn_pyprop.search.free import FreeSearch

        self._free_search = FreeSearch(self.job, self._second_job, mix)
        return self._free_search.solutions()

    def _second_job(self) -> Job:
        self.jobs.append(self._start(self.job.model, False))
        return self.jobs[-1]


def distinct(job: Job, enumeration: Enumeration, steps: Iterator[Job | None]) -> Iterator[list[int] | None]:
    """At each yield the tree has moved on from the solution."""
    tree = job.tree
    for found in steps:
        if not found:
            yield None
            continue
        tree.sample_work = UNLIMITED
        for left in reversed(range(_LONGEST_STREAK)):
            values = job.report.values()
            yield values if enumeration.move_on() else None
            if not left or tree.run(1, _WORK_IN_A_STREAK) != FOUND:
                break


def showing(model: Model, variables: list[Var]) -> Model:
    """The same model, in which these count as printed too."""
    widened = model.copy()
    widened.outputs.append(Output("", tuple(variables), False, [(1, len(variables))]))
    return widened
