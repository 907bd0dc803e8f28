"""Probing at the root, for as long as it narrows domains."""

from fzn_pyprop.search.cdcl.probing import Prober
from fzn_pyprop.search.instance import Instance
from fzn_pyprop.search.share import Share
from fzn_pyprop.search.subsolver import TreeSubsolver


class Probing(TreeSubsolver):
    name = "probing"

    def __init__(self, instance: Instance) -> None:
        super().__init__(instance)
        self.share = Share(*self.parameters.probing_share)
        self._prober = Prober(instance.loop)

    def search(self) -> bool:
        self.instance.loop.return_to_root()
        self.gains += self._prober.probe(self.instance.store.work // 10)
        return False
