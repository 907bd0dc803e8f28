"""One model, posted in an engine of its own, with what every way of searching it needs."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from fzn_pyprop.kernel.engine import Engine
from fzn_pyprop.model.problem import Model, Var
from fzn_pyprop.propagators.posting import post_model
from fzn_pyprop.search.brancher import Brancher
from fzn_pyprop.search.connectives import find_forest
from fzn_pyprop.search.enumeration import Readout
from fzn_pyprop.search.guide import Guide
from fzn_pyprop.search.options import Options
from fzn_pyprop.search.plan import Plan
from fzn_pyprop.search.readout import readout
from fzn_pyprop.search.restarts import UNLIMITED
from fzn_pyprop.search.tree import FOUND, PAUSED, SAMPLED, Tree
from fzn_pyprop.search.trial import Trials

if TYPE_CHECKING:
    from fzn_pyprop.propagators.trees.grove import Grove
    from fzn_pyprop.propagators.trees.nursery import Nursery

_WORK_BETWEEN_HEARTBEATS = 2_000_000
_WORK_BEFORE_TREES = 400_000


class Job:
    """The cost is the objective, negated if that is maximised."""

    def __init__(self, model: Model, options: Options, report: list[Var], enumerating: bool) -> None:
        self.model = model
        self.options = options
        self.enumerating = enumerating
        self.engine = Engine(options.learning != "off")
        self.store = self.engine.store
        forest = find_forest(model, options)
        self.context = post_model(forest.rest if forest else model, self.engine)
        self.connective_trees = len(forest.trees) if forest else 0
        optional = range(0)
        if forest and not self.store.failed:
            from fzn_pyprop.propagators.logic.forest import post_forest

            optional = post_forest(self.context, forest)
        self.guide = Guide(self.engine, options.seed)
        self.tree = Tree(self.engine, self.guide)
        self.plan = Plan(model, self.context, self.guide, enumerating, optional)
        self.reported = report
        self.report = readout(self.tree, self.context, model, forest, report)
        self.optimising = model.objective is not None and not enumerating
        self.cost_term = self.context.affine(model.objective or 0, -1 if model.maximize else 1, 0)
        self.cost = self.context.view(self.cost_term)
        self._cost_readout = Readout(self.tree, [self.cost])
        self.posted_variables = self.engine.variable_count
        self.best: int | None = None
        """The cost to beat."""
        self.trials = Trials(self.tree) if options.learning == "auto" else None
        self.heartbeat: Callable[[], None] = lambda: None
        self._branchers: list[Brancher] | None = None
        self._ever_used: set[Brancher] = set()
        """Backtracking writes to a brancher's cursor, also after it has gone out of use, so none may be freed."""
        self._grove: Grove | None = None
        self._nursery: Nursery | None = None
        self._trees_due = UNLIMITED

    def plant_trees(self, grove: Grove) -> None:
        """Let propagator trees take over from the tables: now if they were asked for, and else as they pay."""
        if grove.mode == "off" or not self.context.table_uses:
            return
        self._grove, self._trees_due = grove, _WORK_BEFORE_TREES
        if grove.mode != "auto" and self.tree.settle():
            self._tend_trees()

    def _tend_trees(self) -> None:
        from fzn_pyprop.propagators.trees.nursery import Nursery

        assert self._grove
        self._nursery = self._nursery or Nursery(self.engine, self.context.table_uses, self._grove)
        self._nursery.tend()
        self._trees_due = UNLIMITED if self._nursery.is_empty else self.store.work * 5 // 4

    def run(
        self, branchers: list[Brancher], failures: int = UNLIMITED, work: int = UNLIMITED, judged: bool = False
    ) -> int:
        """`Tree.run`, with heartbeats. When `judged`, it holds trials of learning, and pauses if that loses them."""
        tree, store, trials = self.tree, self.store, self.trials
        if branchers is not self._branchers:
            self._branchers = branchers
            self._ever_used.update(self.plan.hints + branchers)
            tree.use(self.plan.hints + branchers)
        if trials and judged and self.enumerating and tree.floor:
            trials.settle_for_less()
        last_failure, last_work = tree.failures + failures, store.work + work
        while True:
            tree.sample_work = trials.sample_work if trials and judged else UNLIMITED
            outcome = tree.run(last_failure - tree.failures, min(last_work - store.work, _WORK_BETWEEN_HEARTBEATS))
            if store.work >= self._trees_due and outcome in (PAUSED, FOUND):
                self._tend_trees()
            if outcome == SAMPLED and trials:
                trials.conduct(self.heartbeat, _WORK_BETWEEN_HEARTBEATS)
                if trials.favour_plain_search:
                    return PAUSED
            elif outcome != PAUSED:
                return outcome
            self.heartbeat()
            if tree.failures >= last_failure or store.work >= last_work:
                return PAUSED

    def present_cost(self) -> int:
        return self._cost_readout.values()[0]

    def cost_bound(self) -> int:
        """No solution costs less."""
        bound = self.tree.root_lb(self.cost)
        return bound if self.best is None else min(bound, self.best)

    def demand_below(self, cost: int) -> None:
        self.best = cost
        if self.plan.hints:
            self.plan.hints, self._branchers = [], None
        self.tree.demand_below(self.cost, cost)
