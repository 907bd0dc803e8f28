"""One model, posted in an engine of its own, with the search that runs on it."""

from collections.abc import Iterator

from fzn_pyprop.kernel.engine import Engine
from fzn_pyprop.model.problem import Model, Restart, Var
from fzn_pyprop.propagators.posting import post_model
from fzn_pyprop.search.activity import ByActivity
from fzn_pyprop.search.brancher import Brancher
from fzn_pyprop.search.enumeration import Enumeration, Readout
from fzn_pyprop.search.guide import Guide
from fzn_pyprop.search.options import Options
from fzn_pyprop.search.plan import Plan
from fzn_pyprop.search.restarts import UNLIMITED, cutoffs
from fzn_pyprop.search.tree import EXHAUSTED, FOUND, Tree


class Job:
    def __init__(self, model: Model, options: Options, report: list[Var], enumerating: bool) -> None:
        self.engine = Engine(options.learning != "off")
        self.context = post_model(model, self.engine)
        self.guide = Guide(self.engine, options.seed)
        self.tree = Tree(self.engine, self.guide)
        self.plan = Plan(model, self.context, self.guide, enumerating)
        self.report = Readout(self.tree, self.context.views_of(report))
        self.free = options.free or not model.plan.branchings
        self._model = model
        self._by_activity = self.free and self.engine.store.learning
        self.tree.tracks_activity = self._by_activity
        self._cutoffs = cutoffs(model.plan.restart or (Restart("luby", 100) if self.free else None))
        self._deadline = next(self._cutoffs)
        self._branchers: list[Brancher] = [ByActivity(self.tree.activity)] if self._by_activity else []
        self._branchers += ([] if self.free else self.plan.annotated) + self.plan.completion
        self.tree.use(self.plan.hints + self._branchers)

    def first_solution(self) -> Iterator[list[int]]:
        if self._find():
            yield self.report.values()

    def all_solutions(self) -> Iterator[list[int]]:
        outputs = self.context.views_of(self._model.output_variables())
        # Without learning, closed levels on hidden variables may lie under the floor, where retracing cannot go.
        enumeration = Enumeration(self.tree, outputs, self._by_activity)
        while self._find():
            if not self.engine.store.learning:
                self._deadline = UNLIMITED
            values = self.report.values()
            if enumeration.move_on():
                yield values

    def improving_solutions(self) -> Iterator[tuple[list[int], int]]:
        assert self._model.objective is not None
        sign = -1 if self._model.maximize else 1
        cost = self.context.view(self.context.affine(self._model.objective, sign, 0))
        readout = Readout(self.tree, [cost])
        while self._find():
            [value] = readout.values()
            if self.free:
                self.guide.remember_solution()
            yield self.report.values(), sign * value
            self.tree.use(self._branchers)
            self.tree.demand_below(cost, value)

    def _find(self) -> bool:
        tree = self.tree
        while (outcome := tree.run(self._deadline - tree.failures)) not in (FOUND, EXHAUSTED):
            tree.restart()
            self._deadline = min(tree.failures + next(self._cutoffs), UNLIMITED)
        return outcome == FOUND
