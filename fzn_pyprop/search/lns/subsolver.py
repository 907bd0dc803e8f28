"""Neighbourhoods of a good solution, chosen by their results, in an engine of their own.

That engine is not bound by the cutoff, so the search can cross a plateau or leave a local optimum.
"""

from fzn_pyprop.search.instance import Instance
from fzn_pyprop.search.lns.bandit import Bandit, Size, fraction_of
from fzn_pyprop.search.lns.current import CurrentSolution
from fzn_pyprop.search.lns.methods import Choice, methods
from fzn_pyprop.search.lns.neighbourhoods.items import Items
from fzn_pyprop.search.lns.tries import Tries
from fzn_pyprop.search.share import Share
from fzn_pyprop.search.subsolver import TreeSubsolver


class Lns(TreeSubsolver):
    name = "lns"

    def __init__(self, instance: Instance) -> None:
        super().__init__(instance)
        parameters = self.parameters
        self.share = Share(*parameters.lns_share, parameters.lns_patience, parameters.lns_long_run)
        instance.is_heuristic = instance.loop.tracks_vsids = True
        instance.plan.hints = []
        self._current = CurrentSolution(instance)
        self.tries = Tries(instance, self._current)
        self._last_cutoff, self._spent_at_last_gain = self.shared.cutoff, 0
        self._current.catch_up()
        known = instance.engine.variable_count
        found, descent = methods(instance) if instance.loop.settle() else [], self._current.descent_work
        # The dearer ways wait a little, since on a large model the first few tries decide about the share.
        self._methods = Bandit(found, parameters, lambda method: descent * method.is_soft / 2)
        budgets = [(failures, Size(pace=0.3)) for failures in parameters.lns_failures]
        self._budgets = Bandit(
            budgets, parameters, lambda budget: descent * budget[0] / 100, parameters.lns_patience_with_gains
        )
        self._current.catch_up(anew=instance.engine.variable_count > known)
        self.is_done = not (self._methods.arms and instance.loop.settle())

    def run(self) -> int:
        """At least a slice, since each other engine propagates a new solution."""
        loop, store, current = self.instance.loop, self.instance.store, self._current
        before = store.work
        current.catch_up()
        last_work = store.work + max(self.parameters.lns_slice, 2 * current.descent_work)
        while not loop.exhausted and store.work < last_work:
            self._choose_and_search()
            if current.is_round_over:
                current.end_round()
        current.report()
        self.is_done = loop.exhausted
        if self.shared.cutoff != self._last_cutoff:
            self._last_cutoff, self._spent_at_last_gain = self.shared.cutoff, self.spent
        self.shared.distances_from_proof[self.name] = self._distance_from_proof()
        self.share.set_least(self._least_share())
        return store.work - before

    def _choose_and_search(self) -> None:
        store, random, acceptance = self.instance.store, self.instance.state.random, self._current.acceptance
        before = store.work
        method, budget = self._methods.pick(random), self._budgets.pick(random)
        ranking = method.option.rankings.pick(random)
        failures = budget.option[0]
        if budget is self._budgets.arms[-1]:
            failures += acceptance.fruitless // self.parameters.lns_tries_per_further_failure
        sizes = method.option.size, ranking.option[1], budget.option[1]
        gain = self.tries.search(Choice(method.option, ranking.option[0], sizes, failures))
        work = store.work - before
        self._methods.note(method, work, gain)
        method.option.rankings.note(ranking, work, gain)
        self._budgets.note(budget, work, gain)

    def _distance_from_proof(self) -> float:
        """The less of the model a long try can settle, the greater, unless only a few costs are left to rule out."""
        longest = self._budgets.arms[-1].option[1]
        plain = [arm.option for arm in self._methods.arms if type(arm.option.items) is Items]
        sizes = [method.size for method in plain if method.size.is_measured and not method.is_soft]
        near, far = self.parameters.lns_fractions_near_and_far_from_proof
        fraction = min([fraction_of(size, longest) for size in sizes], default=near)
        cutoff, bound, wide = self.shared.cutoff, self.shared.bound, self.parameters.lns_wide_gap
        gap = wide if cutoff is None or bound is None else min(cutoff - bound, wide)
        return min(max((near - fraction) / (near - far), 0), 1) * gap / wide

    def _least_share(self) -> float:
        """Near a proof the others need the work, and so they do when nobody has gained for long."""
        parameters = self.parameters
        least, most = parameters.lns_share[1], parameters.lns_share_far_from_proof
        hope = min((2 * self._spent_at_last_gain + parameters.lns_work_in_hope) / (self.spent + 1), 1)
        return max(least, float(hope * hope * least * (most / least) ** self.shared.distance_from_proof))
