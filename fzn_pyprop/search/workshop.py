"""What the searches of one model share: the passes that look at it, the engines, and the account of their effort."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from time import perf_counter
from typing import TYPE_CHECKING, Any

from fzn_pyprop.model.problem import Model, Var
from fzn_pyprop.propagators.trees.grove import Grove
from fzn_pyprop.search.job import Job
from fzn_pyprop.search.lookout import Lookout
from fzn_pyprop.search.options import Options
from fzn_pyprop.search.restarts import UNLIMITED
from fzn_pyprop.search.scout import Scout
from fzn_pyprop.search.tabulator import Tabulator

if TYPE_CHECKING:
    from fzn_pyprop.search.contender import Contender
    from fzn_pyprop.search.parallel.pool import Pool

Figures = dict[str, Any]

_OF_TREES = ("nodes", "failures", "restarts", "backjumps", "nogoods")
_EFFORTS = (*_OF_TREES, "propagations", "work", "sharedNogoods")
"""These add up over workers. Of any other figure, the greatest counts."""


class Workshop:
    def __init__(self, model: Model, options: Options, report: list[Var], log: Callable[[str], None] | None) -> None:
        self.model = model
        self.options = options
        self.report = report
        self.on_progress = log
        self.heartbeat: Callable[[], None] = lambda: None
        self.client: Any = None
        """The connection to a cluster, if the search is to run there."""
        self.lookout = Lookout(model, options, self.log)
        self.scout = Scout(model, options, self.log if log else None)
        self.tabulator = Tabulator(model, options, self.log)
        self.grove = Grove(options.trees, options.tree_heuristic, self.log)
        self.jobs: list[Job] = []
        self.search_started: float | None = None
        self.warnings: list[str] = []
        self.pools: list[Pool] = []
        self.workers = 1
        self.shared_nogoods = 0
        self._of_workers: Figures = {}
        self._told: Figures = {}

    def log(self, line: str) -> None:
        if self.on_progress:
            self.on_progress(line)

    def start(self, model: Model, enumerating: bool, report: list[Var] | None = None) -> Job:
        job = Job(model, self.options, self.report if report is None else report, enumerating)
        job.heartbeat = lambda: self.heartbeat()
        self.jobs.append(job)
        job.plant_trees(self.grove)
        self.note_start()
        return job

    def note_start(self) -> None:
        self.search_started = self.search_started or perf_counter()

    @property
    def is_parallel(self) -> bool:
        return self.options.workers > 1 or self.client is not None

    def distinct_solutions(self, contender: Contender) -> Iterator[list[int] | None]:
        """Dynamic symmetry breaking reads the path of one search, which therefore cannot be split."""
        if not self.is_parallel or contender.breaks_dynamically:
            return contender.distinct_solutions()
        from fzn_pyprop.search.parallel.splitting import distinct_solutions

        return distinct_solutions(self, contender)

    def become_worker(self, is_speaker: bool) -> None:
        """In a copy of the process. What was done so far is the original's to report."""
        self.heartbeat = lambda: None
        self.on_progress = self.on_progress if is_speaker else None
        self._told = self._own_figures()

    def stop_looking(self) -> None:
        """For symmetries and dominances, which another worker does."""
        self.lookout.due = self.scout.due = UNLIMITED

    def news(self) -> Figures:
        """A worker's figures, with the efforts counted from the last call."""
        earlier, self._told = self._told, self._own_figures()
        return self._told | {name: self._told[name] - earlier.get(name, 0) for name in _EFFORTS}

    def hear(self, news: Figures) -> None:
        self._of_workers = _combined(self._of_workers, news)

    def figures(self) -> Figures:
        return _combined(self._own_figures(), self._of_workers)

    def _own_figures(self) -> Figures:
        jobs, lookout, scout, grove = self.jobs, self.lookout, self.scout, self.grove
        return {
            "propagators": jobs[0].engine.propagator_count if jobs else 0,
            "propagations": sum(job.engine.propagations for job in jobs),
            "peakDepth": max((job.tree.peak_depth for job in jobs), default=0),
            **{name: sum(getattr(job.tree, name) for job in jobs) for name in _OF_TREES},
            "work": sum(job.store.work for job in jobs),
            "workers": self.workers,
            "sharedNogoods": self.shared_nogoods,
            "symmetryGenerators": len(lookout.group.generators) if lookout.group else 0,
            "symmetryMethod": lookout.method,
            "symmetryTime": lookout.seconds,
            "connectiveTrees": max((job.connective_trees for job in jobs), default=0),
            "tabulatedClusters": self.tabulator.tables,
            "trees": len(grove.programs),
            "treeNodes": sum(program.nodes for program in grove.programs),
            "treeUses": grove.uses,
            "treeTime": grove.seconds,
            "dominanceMappings": scout.tried,
            "dominanceConstraints": scout.posted,
            "dominanceRetired": scout.retired,
            "dominanceTime": scout.seconds,
        }


def _combined(figures: Figures, more: Figures) -> Figures:
    combined = figures.copy()
    for name, value in more.items():
        if name not in figures or figures[name] == "off":
            combined[name] = value
        elif not isinstance(value, str):
            combined[name] = figures[name] + value if name in _EFFORTS else max(figures[name], value)
    return combined
