"""The engine in which the LP runs, and its claim on the work."""

from fzn_pyprop.preprocess.variant import Variant
from fzn_pyprop.search.instance import Instance
from fzn_pyprop.search.lp.heuristics import RelaxedHeuristics
from fzn_pyprop.search.lp.root import RelaxedSubsolver, RootCuts
from fzn_pyprop.search.lp.trees import BranchAndCut, RelaxedVsids
from fzn_pyprop.search.shared import Shared


class RelaxedEngine:
    def __init__(self, variant: Variant, shared: Shared) -> None:
        instance = self.instance = Instance(variant.without_forest(), shared)
        instance.follows_solutions = instance.optimising
        instance.offers_solutions = instance.optimising or shared.is_free
        self.lead = 0.0
        self.subsolvers: list[RelaxedSubsolver] = []
        instance.catch_up()
        if instance.loop.settle():
            root = RootCuts(instance)
            self.subsolvers += [root, BranchAndCut(root)]
            if instance.store.learning:
                self.subsolvers += [RelaxedHeuristics(root), RelaxedVsids(root)]
        instance.publish()

    def review(self, others: list[Instance]) -> None:
        """Set the least shares by the LP's lead: how many times smaller the gap is by its bound than by the others'."""
        instance, parameters = self.instance, self.instance.parameters
        cutoff = instance.shared.cutoff
        worth = 0.0
        if instance.options.relaxation == "on":
            worth = parameters.most_worth_of_lp
        elif cutoff is not None:
            self.lead = (cutoff - max([each.cost_bound() for each in others])) / max(cutoff - instance.cost_bound(), 1)
            spent = instance.store.work
            most = max(
                parameters.most_worth_of_lp * min(1, parameters.short_proof_by_lp / (spent + 1)),
                parameters.long_worth_of_lp,
            )
            worth = min(parameters.worth_per_lead * (self.lead - 1), most)
        for subsolver in self.subsolvers:
            subsolver.share.set_least(subsolver.part * max(worth, parameters.least_worth_of_lp))
