"""The complete searches with the LP."""

from functools import partial

from fzn_pyprop.search.branching.bounding import Bounding
from fzn_pyprop.search.branching.brancher import Brancher
from fzn_pyprop.search.cdcl.loop import FOUND
from fzn_pyprop.search.cdcl.restarts import RestartSearch
from fzn_pyprop.search.lp.branchers import GuidedVsids, PointBrancher
from fzn_pyprop.search.lp.pseudo_costs import PseudoCostBrancher
from fzn_pyprop.search.lp.root import RelaxedSubsolver, RootCuts
from fzn_pyprop.search.subsolvers.free import vsids_branchers
from fzn_pyprop.search.subsolvers.objective_probing import ObjectiveProbing


def completion(root: RootCuts) -> list[Brancher]:
    """For a point without a fractional column, and for what the LP leaves out."""
    return [*root.guards, PointBrancher(root.relaxation), *vsids_branchers(root.instance)]


class _AfterCuts(RelaxedSubsolver):
    def __init__(self, root: RootCuts, share: tuple[float, float, float]) -> None:
        super().__init__(root.instance, *share)
        self._root = root
        self._probing = ObjectiveProbing(root.instance)

    @property
    def weight(self) -> float:
        return super().weight * self._root.is_done


class BranchAndCut(_AfterCuts):
    """Depth first, by pseudo-costs. Each slice starts at the root with the nogoods so far, and so the slices grow."""

    def __init__(self, root: RootCuts) -> None:
        super().__init__(root, root.parameters.branch_and_cut_share)
        self._brancher = PseudoCostBrancher(
            self.instance.state, root.relaxation, root.pseudo_costs, self.parameters, True
        )
        self._branchers = [self._brancher, *completion(root)]

    def search(self) -> bool:
        return self._probing.attempt(self._branchers, self._attempt)

    def _attempt(self) -> bool:
        self._brancher.forget_path()
        found = self.instance.run(self._branchers, work=self.parameters.slice + self.spent // 3) == FOUND
        if not found:
            self.instance.loop.restart()
        return found


class RelaxedVsids(_AfterCuts):
    """Where the LP sees only part of the model, conflicts know better what to branch on."""

    def __init__(self, root: RootCuts) -> None:
        super().__init__(root, root.parameters.relaxed_vsids_share)
        instance = self.instance
        guided = GuidedVsids(instance.loop.vsids, root.relaxation)
        self._branchers = [Bounding(root.relaxation), guided, *completion(root)]
        self._restarts = RestartSearch(instance.loop, self.parameters)

    def search(self) -> bool:
        return self._probing.attempt(self._branchers, self._attempt)

    def _attempt(self) -> bool:
        step, least = partial(self.instance.run, self._branchers), self.parameters.vsids_slice
        return self._restarts.run(step, least, self.parameters.slice + self.spent // 2) == FOUND
