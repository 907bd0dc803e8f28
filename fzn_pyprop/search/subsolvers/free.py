"""The complete searches of free search, which take turns in one engine."""

from functools import partial

from fzn_pyprop.model.problem import Restart
from fzn_pyprop.search.branching.brancher import Brancher
from fzn_pyprop.search.cdcl.loop import FOUND
from fzn_pyprop.search.cdcl.restarts import UNLIMITED, RestartSearch
from fzn_pyprop.search.cdcl.vsids import VsidsBrancher
from fzn_pyprop.search.instance import Instance
from fzn_pyprop.search.share import Share
from fzn_pyprop.search.subsolver import Subsolver, TreeSubsolver
from fzn_pyprop.search.subsolvers.objective_probing import ObjectiveProbing
from fzn_pyprop.search.subsolvers.tree_search import TreeSearch
from fzn_pyprop.search.subsolvers.tries import FirstTries


def free_searches(instance: Instance) -> list[Subsolver]:
    probing = ObjectiveProbing(instance)
    plain = PlainSearch(instance)
    annotated, vsids = RestartingAnnotatedSearch(instance, probing, plain), VsidsSearch(instance, probing, plain)
    return [plain, annotated, vsids, FirstTries(instance, vsids_branchers(instance), lambda: plain.weight_of_learners)]


def vsids_branchers(instance: Instance) -> list[Brancher]:
    """Also has the engine keep the scores, if it learns."""
    loop = instance.loop
    if not instance.store.learning:
        return instance.plan.completion
    if not loop.tracks_vsids:
        loop.tracks_vsids = True
        for literal, _, _ in instance.context.precedences:
            loop.vsids.suggest(literal, 1e-6)
    return [VsidsBrancher(loop.vsids), *instance.plan.completion]


def stated_restarts(instance: Instance) -> Restart | None:
    """A model may ask for restarts and leave the branching to us."""
    return None if instance.options.free else instance.model.plan.restart


class PlainSearch(TreeSubsolver):
    """The annotation without learning. It rests until learning has lost its trials."""

    name = "plain"

    def __init__(self, instance: Instance) -> None:
        super().__init__(instance)
        self.share = Share(self.parameters.plain_share)
        has_held_trials = instance.options.learning == "auto" and instance.learning_switch is None
        self.has_won = has_held_trials and not instance.enumerating
        self._branchers = instance.plan.annotated + instance.plan.completion

    @property
    def weight(self) -> float:
        role = self.instance.role
        return role.get(self.name, role.get("annotated", 1) * self.has_won) * (self.instance.options.learning != "off")

    @property
    def weight_of_learners(self) -> float:
        return self.parameters.weight_of_learners_beside_plain if self.has_won else 1

    def search(self) -> bool:
        """Clauses from each slice keep the next from searching the same part again."""
        instance, loop = self.instance, self.instance.loop
        loop.return_to_root()
        loop.stop_learning(self.parameters.nogoods_kept_in_plain_search)
        if instance.run(self._branchers, work=instance.store.work // 2) == FOUND:
            instance.take_solution()
        elif self.shared.cutoff is not None and self.has_won:
            self._note_depth(loop.open_depth)
        loop.resume_learning()
        return False

    def _note_depth(self, depth: int) -> None:
        """Of the subtree that a slice did not finish. Learning does no better here, so it measures the proof too."""
        parameters = self.parameters
        near, far = parameters.plain_depths_near_and_far_from_proof
        distance = self.shared.distances_from_proof[self.name] = min(max((depth - near) / (far - near), 0), 1)
        self.share = Share(parameters.plain_share * (parameters.plain_part_far_from_proof**distance))


class RestartingAnnotatedSearch(TreeSubsolver):
    """The model's own search or, if it has none, domain size over weighted degree. It holds the trials of learning."""

    name = "annotated"

    def __init__(self, instance: Instance, probing: ObjectiveProbing, plain: PlainSearch) -> None:
        super().__init__(instance)
        plan, parameters = instance.plan, self.parameters
        stated = instance.shared.model.plan
        share = parameters.annotated_share if stated.is_advice or instance.role else parameters.asked_annotated_share
        self.share = Share(*share) if plan.annotated else Share(parameters.dom_w_deg_share)
        restart = (None if stated.is_advice else stated.restart) or Restart("luby", parameters.luby_unit)
        self._tree = TreeSearch(instance, plan.annotated + plan.completion, restart, True)
        self._probing, self._plain = probing, plain
        if instance.learning_switch:
            instance.learning_switch.winning_share = parameters.trial_winning_share_when_free

    @property
    def weight(self) -> float:
        return super().weight * self._plain.weight_of_learners

    def search(self) -> bool:
        instance, switch = self.instance, self.instance.learning_switch
        found = self._probing.attempt(self._tree.branchers, self._tree.attempt)
        if switch and switch.favour_plain_search and not found:
            instance.learning_switch, self._plain.has_won = None, not instance.enumerating
            instance.loop.restart()
        return found


class VsidsSearch(TreeSubsolver):
    name = "vsids"

    def __init__(self, instance: Instance, probing: ObjectiveProbing, plain: PlainSearch) -> None:
        super().__init__(instance)
        self._branchers = vsids_branchers(instance)
        self._probing, self._plain = probing, plain
        restart = stated_restarts(instance)
        self._stated = TreeSearch(instance, self._branchers, restart, False) if restart else None
        self._restarts = RestartSearch(instance.loop, self.parameters)

    @property
    def weight(self) -> float:
        return super().weight * self._plain.weight_of_learners

    def search(self) -> bool:
        return self._probing.attempt(self._branchers, self._stated.attempt if self._stated else self._attempt)

    def _attempt(self) -> bool:
        # Once there is a solution others are waiting to join, and a run of slow failures must not hold them up.
        most = UNLIMITED if self.shared.cutoff is None else self.parameters.longest_early_slice + self.spent // 2
        step = partial(self.instance.run, self._branchers)
        found = self._restarts.run(step, self.parameters.vsids_slice, most) == FOUND
        if not found:
            self.instance.loop.return_to_root()
        return found
