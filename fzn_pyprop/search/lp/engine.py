"""The engine in which the LP runs, and its claim on the work."""

from fzn_pyprop.preprocess.variant import Variant
from fzn_pyprop.search.instance import Instance
from fzn_pyprop.search.lp.heuristics import RelaxedHeuristics
from fzn_pyprop.search.lp.root import RootCuts
from fzn_pyprop.search.lp.trees import BranchAndCut, RelaxedVsids
from fzn_pyprop.search.share import Share
from fzn_pyprop.search.shared import Shared
from fzn_pyprop.search.subsolver import Subsolver


class RelaxedEngine:
    def __init__(self, variant: Variant, shared: Shared) -> None:
        instance = self.instance = Instance(variant.without_forest(), shared)
        instance.follows_solutions = instance.optimising
        instance.offers_solutions = instance.optimising or shared.is_free
        instance.share = Share(*shared.parameters.relaxation_share)
        self.subsolvers: list[Subsolver] = []
        instance.catch_up()
        if instance.loop.settle():
            root = RootCuts(instance)
            self.subsolvers += [root, BranchAndCut(root)]
            if instance.store.learning:
                self.subsolvers += [RelaxedHeuristics(root), RelaxedVsids(root)]
        instance.publish()

    def review(self, others: list[Instance]) -> None:
        pass
