"""The LP at the root: its first solve and the rounds of cuts, a slice at a time."""

from fzn_pyprop.lp.relaxation import Relaxation
from fzn_pyprop.search.branching.brancher import Brancher
from fzn_pyprop.search.instance import Instance
from fzn_pyprop.search.lp.neighbourhood import PointNeighbourhood
from fzn_pyprop.search.lp.pseudo_costs import PseudoCosts
from fzn_pyprop.search.share import Share
from fzn_pyprop.search.subsolver import TreeSubsolver


class RelaxedSubsolver(TreeSubsolver):
    """Its share follows its own results, but is at least a `part` of what the LP is worth."""

    name = "lp"

    def __init__(self, instance: Instance, part: float, first: float, most: float) -> None:
        super().__init__(instance)
        self.part = part
        self.share = Share(first, 0, most, self.parameters.patience_with_lp)


class RootCuts(RelaxedSubsolver):
    """The other searches of its engine wait for it, and share what it holds."""

    name = "root"

    def __init__(self, instance: Instance, relaxation: Relaxation) -> None:
        super().__init__(instance, *instance.parameters.root_cuts_share)
        self.relaxation = relaxation
        self.pseudo_costs = PseudoCosts(self.relaxation.formulation.column_count)
        self.neighbourhood = PointNeighbourhood(instance.store, instance.state, self.relaxation)
        self.guards: list[Brancher] = []
        """The brancher for the conditions of float rows, if there are any."""
        if relaxation.has_guards:
            from fzn_pyprop.search.lp.guards import GuardBrancher

            self.guards.append(GuardBrancher(instance.store, relaxation))  # type: ignore[arg-type]

    def search(self) -> bool:
        instance, relaxation = self.instance, self.relaxation
        last_work = instance.store.work + self.parameters.slice + self.spent // 4
        instance.loop.return_to_root()
        while not self.is_done and instance.store.work < last_work and instance.loop.settle():
            pivots = relaxation.simplex.pivots
            relaxation.tighten()
            if not instance.loop.settle():
                break
            if relaxation.has_point:
                self.neighbourhood.take_point()
                self.is_done = not relaxation.add_cuts()
            else:
                # Without a pivot it is stuck, by a numerical error.
                self.is_done = relaxation.simplex.pivots == pivots
        return False
