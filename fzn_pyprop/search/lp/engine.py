"""The engine in which the LP runs, and its claim on the work, which follows what it proves and finds."""

from typing import Any

from fzn_pyprop.preprocess.variant import Variant
from fzn_pyprop.search.instance import Instance
from fzn_pyprop.search.lp.heuristics import RelaxedHeuristics
from fzn_pyprop.search.lp.root import RelaxedSubsolver, RootCuts
from fzn_pyprop.search.lp.trees import BranchAndCut, RelaxedVsids
from fzn_pyprop.search.share import Share
from fzn_pyprop.search.shared import Shared


def _pays_by_shape(instance: Instance, relaxation: Any) -> bool:
    """Whether the LP pays in such a model, however long its root takes."""
    parameters, formulation = instance.parameters, relaxation.formulation
    if instance.floats:
        # Propagation makes little of float rows, unless they are disjunctions and the cost is just their makespan.
        least = parameters.least_costed_part_beside_guards * instance.floats.system.column_count
        return not relaxation.has_guards or relaxation.count_costs() > max(least, 2)
    count = formulation.column_count
    columns = map(formulation.column, range(count))
    costed = sum([bool(cost and (var or literal)) for _, _, cost, var, literal in columns])
    if instance.shared.model.is_on_grid:
        return costed > 2
    # Most columns are decisions with a cost, and few rows tie them.
    return 2 * costed > count and len(formulation.rows) <= parameters.most_rows_per_column_of_a_cost_model * count


class RelaxedEngine:
    """Its `lead` says how many times smaller the gap is by its bound than by that of any other engine."""

    def __init__(self, variant: Variant, shared: Shared) -> None:
        instance = self.instance = Instance(variant.without_forest(), shared)
        instance.follows_solutions = instance.optimising
        instance.offers_solutions = instance.optimising or shared.is_free
        self.lead = 1.0
        self._worth_by_shape = 0.0
        self.subsolvers: list[RelaxedSubsolver] = []
        self._root: RootCuts | None = None
        instance.catch_up()
        if instance.loop.settle() and (relaxation := instance.relax()).has_rows:
            if _pays_by_shape(instance, relaxation):
                self._worth_by_shape = shared.parameters.long_worth_of_lp
            root = self._root = RootCuts(instance, relaxation)
            self.subsolvers += [root, BranchAndCut(root)]
            if instance.store.learning:
                self.subsolvers += [RelaxedHeuristics(root), RelaxedVsids(root)]
        instance.publish()
        instance.is_useless = not self.subsolvers
        self._allowance = self._first_allowance = instance.store.work + instance.parameters.first_allowance_of_lp
        self._reviewed_at: int | None = None
        self._cutoff, self._bound, self._spent = shared.cutoff, shared.bound, instance.store.work

    @property
    def is_on_trial(self) -> bool:
        """It has not yet spent its first allowance, which is enough to decide many a small model."""
        return bool(self.subsolvers) and self.instance.store.work < self._first_allowance

    def review(self, others: list[Instance], work: int) -> None:
        """After each slice, given all the `work` so far. It rests while it has spent more than its allowance.

        Shares alone would not bound what a useless LP costs, since one solve of a large one is a long slice.
        """
        instance, parameters, spent = self.instance, self.instance.parameters, self.instance.store.work
        worth = self._worth(others, work)
        for subsolver in self.subsolvers:
            subsolver.share.set_least(subsolver.part * max(worth, parameters.least_worth_of_lp))
        is_solved = self._root is None or self._root.neighbourhood.has_point
        rate = worth / (worth + 1) + (parameters.least_rate_of_lp if is_solved else parameters.rate_of_first_solve)
        self._allowance += round(rate * (work - (self._reviewed_at or work)))
        if spent > self._spent and (reward := self._reward()):
            # Early on a part of the work is next to nothing, and a poor solution hides how far the bound leads.
            lump = parameters.first_allowance_of_lp if self.lead > parameters.least_lead else 0
            self._allowance = max(self._allowance, spent + lump + round(reward * work))
        self._reviewed_at, self._spent = work, spent
        self._cutoff, self._bound = instance.shared.cutoff, instance.shared.bound
        instance.share = Share(parameters.most_worth_of_lp if self.is_on_trial else spent <= self._allowance)

    def _ratio(self, upper: tuple[int, int], lower: tuple[int, int]) -> float:
        """Of the lengths of two ranges of costs."""
        floats = self.instance.floats
        if not (floats and floats.has_objective):
            return (upper[1] - upper[0]) / max(lower[1] - lower[0], 1)
        from fzn_pyprop.model.ranks import to_floats

        low, high, lower_low, lower_high = [min(max(each, -1e100), 1e100) for each in to_floats(upper + lower)]
        return (high - low) / max(lower_high - lower_low, 1e-7)

    def _reward(self) -> float:
        """For its own last slice, as a part of all the work so far."""
        parameters, cutoff = self.instance.parameters, self.instance.shared.cutoff
        if cutoff is None:
            return 0
        bound = self._bound if self._bound is not None else cutoff
        own = self.instance.cost_bound()
        closed = min(1, self._ratio((bound, own), (bound, cutoff))) if own > bound else 0
        return max(parameters.reward_for_a_solution * (cutoff != self._cutoff), parameters.reward_for_the_gap * closed)

    def _worth(self, others: list[Instance], work: int) -> float:
        """The share that its proof deserves."""
        instance, parameters, cutoff = self.instance, self.instance.parameters, self.instance.shared.cutoff
        if instance.options.relaxation == "on" or instance.relaxation is None:
            return parameters.most_worth_of_lp
        conflicts, failures = instance.relaxation.conflicts, instance.loop.failures
        # A bound that leads at the root may prune nothing below it, and one that does not lead may prune much.
        usual = parameters.usual_conflicts_by_lp * failures
        trust = min(1, (conflicts + 5) / (usual + 1))
        if cutoff is None:
            by_pruning = parameters.worth_without_a_solution * (conflicts / (failures + 10)) ** 2
            return max(trust * self._worth_by_shape, by_pruning)
        self.lead = self._ratio((max([each.cost_bound() for each in others]), cutoff), (instance.cost_bound(), cutoff))
        fading = min(1, parameters.short_proof_by_lp / (instance.store.work + 1))
        most = max(fading * parameters.most_worth_of_lp, parameters.long_worth_of_lp)
        by_lead = min(parameters.worth_per_lead * max(self.lead - 1, 0) ** 1.5, most)
        by_pruning = (min(1, conflicts / (usual + 5)) * min(1, work / parameters.long_run_with_lp)) ** 2
        return max(trust * max(by_lead, self._worth_by_shape), by_pruning)
