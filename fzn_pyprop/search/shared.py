"""All that the subsolvers of one process share: the problem, a pool of its solutions, and the bounds on its cost.

The cost is the objective, negated if that is maximised. Without an objective, every solution costs 0.
"""

from __future__ import annotations

from collections.abc import Callable
from copy import copy
from typing import TYPE_CHECKING

from fzn_pyprop.log import Log
from fzn_pyprop.model.problem import Model, Var
from fzn_pyprop.options import Options
from fzn_pyprop.preprocess.pipeline import Pipeline
from fzn_pyprop.propagators.connectives.table_of_children import CHILDREN
from fzn_pyprop.propagators.table.trees.registry import TreeRegistry
from fzn_pyprop.search.pool import Pool, Solution
from fzn_pyprop.search.statistics import Statistics

if TYPE_CHECKING:
    from fzn_pyprop.search.near_solution import NearSolution


class Shared:
    def __init__(
        self, model: Model, options: Options, log: Log | None = None, statistics: Statistics | None = None
    ) -> None:
        self.model = model
        self.options = options = copy(options)
        """Its `free` is set when other searches join the annotations."""
        self.parameters = options.parameters
        self.log = Log() if log is None else log
        self.statistics = statistics or Statistics()
        self.pipeline = Pipeline(model, options, self.log, CHILDREN)
        self.trees = TreeRegistry(options.trees, options.tree_heuristic, self.log)
        self.statistics.sources += [self.pipeline, self.trees]
        self.on_pause: Callable[[], None] = lambda: None
        """Called often, also inside a long slice. It may raise, to end the search."""
        self.on_solution: Callable[[Solution], None] = lambda _: None  # At once: its finder may never pause.
        self.best: Solution | None = None
        self.pool = Pool(model, self.parameters)
        self.near_solution: NearSolution | None = None
        """Until there is a solution, the best that local search has come to of late."""
        self.cutoff: int | None = None
        """The cost to beat."""
        self.bound: int | None = None
        """No solution that beats the cutoff costs less."""
        self.distances_from_proof: dict[str, float] = {}
        """The guesses of some subsolvers, from 0 to 1."""
        self.is_exhausted = False
        """No solution beats the cutoff."""

    @property
    def is_free(self) -> bool:
        return self.options.free or not (self.model.plan.branchings or self.model.plan.lns)

    @property
    def distance_from_proof(self) -> float:
        """The greater, the more of the work the searches deserve that prove nothing."""
        return max(self.distances_from_proof.values(), default=0.5)

    @property
    def is_over(self) -> bool:
        return self.is_exhausted or (self.cutoff is not None and self.bound is not None and self.cutoff <= self.bound)

    def offer(self, values: list[int]) -> bool:
        """Values for all the model's variables, from any source. Whether they are a solution, and the best so far."""
        from fzn_pyprop.model.checker import violation

        objective = self.model.objective or 0
        value = values[objective.index] if isinstance(objective, Var) else objective
        solution = Solution(-value if self.model.maximize else value, values.copy(), len(values))
        is_wanted = self.pool.has_room_for(solution.cost)
        return is_wanted and violation(self.model, values) is None and self.add(solution)

    def add(self, solution: Solution) -> bool:
        """One that is known to be a solution. Whether it is the best so far; the pool may keep it anyway."""
        self.pool.add(solution)
        if self.cutoff is not None and solution.cost >= self.cutoff:
            return False
        self.best, self.cutoff = solution, solution.cost
        self.on_solution(solution)
        return True

    def raise_bound(self, bound: int | None) -> None:
        if bound is not None and (self.bound is None or bound > self.bound):
            self.bound = bound

    def become_worker(self, is_logging: bool) -> None:
        """In a copy of the process. What was done so far is the original's to report."""
        self.on_pause, self.on_solution = lambda: None, lambda _: None
        self.log.listener = self.log.listener if is_logging else None
        self.statistics.increment()
