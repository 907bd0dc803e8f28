"""The neighbourhoods that `relax_and_reconstruct` asks for."""

from fzn_pyprop.model.problem import Restart
from fzn_pyprop.search.cdcl.assumptions import Assumptions
from fzn_pyprop.search.cdcl.loop import FOUND
from fzn_pyprop.search.cdcl.restarts import cutoffs
from fzn_pyprop.search.instance import Instance
from fzn_pyprop.search.lns.neighbourhoods.items import Items
from fzn_pyprop.search.share import Share
from fzn_pyprop.search.subsolver import TreeSubsolver


class RelaxAndReconstruct(TreeSubsolver):
    """Each run keeps each variable's best value with the given chance."""

    name = "lns"

    def __init__(self, instance: Instance) -> None:
        super().__init__(instance)
        plan = instance.model.plan
        assert plan.lns
        self.share = Share(self.parameters.relax_and_reconstruct_share)
        self._percentage = plan.lns[1]
        self._items = Items(instance.store, instance.state, [[x] for x in instance.plan.relaxable])
        self._branchers = instance.plan.annotated + instance.plan.completion
        self._budgets = cutoffs(plan.restart or Restart("constant", self.parameters.relax_and_reconstruct_failures))

    @property
    def weight(self) -> float:
        return bool(self.shared.best)

    def search(self) -> bool:
        kept = Assumptions()
        self.instance.loop.return_to_root()
        self._items.gather()
        self._items.keep_by_chance(kept, self._percentage)
        failures = min(next(self._budgets), self.parameters.most_failures_of_a_neighbourhood)
        return self.instance.solve_under(kept, self._branchers, failures) == FOUND
