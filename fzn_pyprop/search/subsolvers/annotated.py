"""Search as the model's annotations say."""

from fzn_pyprop.search.cdcl.restarts import UNLIMITED
from fzn_pyprop.search.instance import Instance
from fzn_pyprop.search.subsolver import TreeSubsolver
from fzn_pyprop.search.subsolvers.objective_probing import ObjectiveProbing
from fzn_pyprop.search.subsolvers.tree_search import TreeSearch


class AnnotatedSearch(TreeSubsolver):
    name = "annotated"

    def __init__(self, instance: Instance) -> None:
        super().__init__(instance)
        plan = instance.plan
        self._tree = TreeSearch(instance, plan.annotated + plan.completion, instance.model.plan.restart, True)
        self._probing = ObjectiveProbing(instance) if instance.options.preprocess else None
        self._resume_learning_at = UNLIMITED

    def search(self) -> bool:
        instance, switch = self.instance, self.instance.learning_switch
        if switch and switch.favour_plain_search:
            switch.wins = 0
            instance.loop.stop_learning(0)
            self._resume_learning_at = self.parameters.plain_spell * instance.store.work
        elif instance.store.work >= self._resume_learning_at:
            instance.loop.resume_learning()
            self._resume_learning_at = UNLIMITED
        return self._probing.attempt(self._tree.branchers, self._attempt) if self._probing else self._attempt()

    def _attempt(self) -> bool:
        # Neighbourhoods send it back to the root after each slice, so beside them the slices grow.
        least = self.spent // 10 if self.instance.model.plan.lns else 0
        return self._tree.attempt(max(self.parameters.slice, least))
