"""A search of the whole tree with one list of branchers, a run at a time."""

from fzn_pyprop.model.problem import Restart
from fzn_pyprop.search.brancher import Brancher
from fzn_pyprop.search.job import Job
from fzn_pyprop.search.restarts import UNLIMITED, cutoffs
from fzn_pyprop.search.tree import FOUND, PAUSED, REFUTED

SLICE = 250_000
"""The work after which a strategy lets its caller do something else."""


class Stride:
    """How far below the best cost to aim. It grows while solutions come in small steps, so that they do not creep."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._step = 1
        self._streak = 0
        self._failures_at_last_solution = 0
        self.budget = 0

    def target(self) -> int | None:
        best = self._job.best
        if best is None or self._step == 1:
            return None
        step = min(self._step, (best - self._job.cost_bound() + 1) // 2)
        return best - step if step > 1 else None

    def note_solution(self, cost: int) -> None:
        job = self._job
        effort = job.tree.failures - self._failures_at_last_solution
        self._failures_at_last_solution = job.tree.failures
        self.budget = max(100, 2 * effort, self.budget // 2)
        self._streak += 1
        if job.best is not None and self._streak > 4:
            self._step = 2 * max(self._step, job.best - cost)

    def note_miss(self) -> None:
        self._step = max(1, self._step // 4)
        self._streak = 0


class Descent:
    def __init__(
        self, job: Job, branchers: list[Brancher], restart: Restart | None, stride: Stride | None, judged: bool
    ) -> None:
        self.branchers = branchers
        self._job = job
        self._cutoffs = cutoffs(restart)
        self._failures_left = next(self._cutoffs)
        self._stride = stride
        self._judged = judged

    def stop_restarting(self) -> None:
        self._failures_left = UNLIMITED

    def attempt(self, work: int = UNLIMITED) -> bool:
        """Search until the next restart, or for that much work. True when the tree stands at a solution."""
        job, tree = self._job, self._job.tree
        if self._stride and (target := self._stride.target()) is not None:
            return self._aim_at(target, self._stride)
        before = tree.failures
        outcome = job.run(self.branchers, self._failures_left, work, self._judged)
        self._failures_left -= tree.failures - before
        if outcome == PAUSED and self._failures_left <= 0:
            self._failures_left = next(self._cutoffs)
            tree.restart()
        return outcome == FOUND

    def _aim_at(self, target: int, stride: Stride) -> bool:
        job, tree = self._job, self._job.tree
        tree.return_to_root()
        tree.assume_at_most([(job.cost, target)])
        outcome = job.run(self.branchers, stride.budget)
        if outcome in (PAUSED, REFUTED):
            stride.note_miss()
            tree.return_to_root()
        tree.drop_assumptions()
        return outcome == FOUND
