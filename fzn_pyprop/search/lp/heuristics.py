"""Dives and neighbourhoods that are searched with the LP, chosen by their results."""

from collections.abc import Callable
from functools import partial

from fzn_pyprop.search.branching.bounding import Bounding
from fzn_pyprop.search.branching.brancher import Brancher
from fzn_pyprop.search.cdcl.assumptions import Assumptions
from fzn_pyprop.search.cdcl.loop import FOUND, PAUSED
from fzn_pyprop.search.lns.neighbourhoods.bins import Bins
from fzn_pyprop.search.lns.neighbourhoods.decisions import open_views
from fzn_pyprop.search.lns.neighbourhoods.items import Items, Ranking
from fzn_pyprop.search.lns.neighbourhoods.related import ConstraintGraph, Related
from fzn_pyprop.search.lns.neighbourhoods.variables import Stretches, Windows
from fzn_pyprop.search.lp import branchers
from fzn_pyprop.search.lp import neighbourhood as of_point
from fzn_pyprop.search.lp.generator import Generator, pick
from fzn_pyprop.search.lp.pseudo_costs import PseudoCostBrancher
from fzn_pyprop.search.lp.root import RelaxedSubsolver, RootCuts
from fzn_pyprop.search.lp.trees import completion

Restriction = Callable[[Assumptions, float], None]
"""Assumes all but a fraction of the variables."""


class Heuristic(Generator):
    """Without a restriction it is a dive."""

    def __init__(
        self, searches: list[Brancher], fraction: float, restrict: Restriction | None, needs_solution: bool
    ) -> None:
        super().__init__(searches, fraction)
        self.restrict, self.needs_solution = restrict, needs_solution


def _around_point(neighbourhood: of_point.PointNeighbourhood, kind: int, into: Assumptions, fraction: float) -> None:
    neighbourhood.assume(into, kind, fraction)


def _around_solution(items: Items, ranking: Ranking, into: Assumptions, fraction: float) -> None:
    if (size := items.gather()) > 2:
        count = max(round(fraction * size), 2)
        items.rank(ranking, count)
        items.keep(into, count)


class RelaxedHeuristics(RelaxedSubsolver):
    name = "lns"

    def __init__(self, root: RootCuts) -> None:
        super().__init__(root.instance, *root.parameters.relaxed_heuristics_share)
        instance, parameters, relaxation = self.instance, self.parameters, root.relaxation
        self._root = root
        self._pseudo_costs = PseudoCostBrancher(instance.state, relaxation, root.pseudo_costs, parameters, False)
        rest, fraction = completion(root), parameters.first_fraction_with_lp
        tree = [self._pseudo_costs, *rest]
        self._heuristics = []
        for rule in (branchers.UPWARD, branchers.NEAREST, branchers.GUIDED):
            dive = [Bounding(relaxation), branchers.Dive(instance.state, relaxation, rule), *rest]
            self._heuristics.append(Heuristic(dive, fraction, None, rule == branchers.GUIDED))
        for kind in (of_point.RENS, of_point.RINS, of_point.REDUCED_COSTS):
            restrict = partial(_around_point, root.neighbourhood, kind)
            self._heuristics.append(Heuristic(tree, fraction, restrict, kind != of_point.RENS))
        if len(views := open_views(instance, instance.plan.decision_views())) > 2:
            items = Items(instance.store, instance.state, [[x] for x in views])
            for ranking in (Ranking(), Stretches(), Windows(), Bins(), Related(ConstraintGraph(instance.engine), [])):
                self._heuristics.append(Heuristic(tree, fraction, partial(_around_solution, items, ranking), True))

    @property
    def weight(self) -> float:
        return super().weight * self._root.neighbourhood.has_point

    def search(self) -> bool:
        instance, parameters = self.instance, self.parameters
        instance.loop.return_to_root()
        if not instance.loop.settle():
            return False
        usable = [each for each in self._heuristics if self.shared.best or not each.needs_solution]
        heuristic = next((each for each in usable if not each.uses), None) or pick(usable, instance.state.random)
        before, assumptions = instance.store.work, Assumptions()
        if heuristic.restrict:
            heuristic.restrict(assumptions, heuristic.fraction)
        self._pseudo_costs.forget_path()
        failures = parameters.failures_with_lp if heuristic.restrict else parameters.failures_of_a_dive
        work = parameters.work_of_a_heuristic + instance.store.work // 3
        outcome = instance.solve_under(assumptions, heuristic.branchers, failures, work=work)
        heuristic.note(instance.store.work - before, outcome == FOUND, parameters.lns_memory)
        if outcome != FOUND:
            heuristic.adapt(outcome == PAUSED)
        return outcome == FOUND
