"""Fresh searches for a solution far below the best one, which raise the bound where there is none.

A tight cost can make a problem easier: a short plan has few steps to choose. Coming down from above, a search may never
get there. Each target is set at the root of a new engine, so no nogood names it and no earlier solution misleads.
"""

from functools import partial
from itertools import cycle

from fzn_pyprop.model.problem import Restart
from fzn_pyprop.preprocess.variant import Variant
from fzn_pyprop.search.cdcl.assumptions import Assumptions
from fzn_pyprop.search.cdcl.loop import FOUND, REFUTED
from fzn_pyprop.search.cdcl.restarts import UNLIMITED, RestartSearch
from fzn_pyprop.search.instance import Instance
from fzn_pyprop.search.share import Share
from fzn_pyprop.search.shared import Shared
from fzn_pyprop.search.subsolver import Subsolver
from fzn_pyprop.search.subsolvers.free import vsids_branchers
from fzn_pyprop.search.subsolvers.tree_search import TreeSearch


class _Attempt:
    """An engine in which VSIDS and the annotation take turns, under one target."""

    def __init__(self, variant: Variant, shared: Shared, seed: int) -> None:
        instance = self.instance = Instance(variant, shared)
        instance.is_heuristic = True
        instance.store.observer = instance.check = None  # A known solution need not meet the target.
        instance.plan.hints = []
        instance.state.random.reseed(seed)
        self._shared, self._parameters, plan = shared, shared.parameters, instance.plan
        self._by_vsids = vsids_branchers(instance)
        self._restarts = RestartSearch(instance.loop, shared.parameters)
        luby = Restart("luby", shared.parameters.luby_unit)
        self._annotated = TreeSearch(instance, plan.annotated + plan.completion, luby, False)
        self._work_of_annotation = 0 if plan.annotated else UNLIMITED
        self.target = 0

    def cost_at(self, part: float) -> int:
        """That part of the way from the least to the greatest cost that a better solution can have."""
        instance, shared = self.instance, self._shared
        shared.raise_bound(instance.cost_bound())
        assert shared.bound is not None
        high = instance.context.ub(instance.cost_term) if shared.cutoff is None else shared.cutoff - 1
        return min(shared.bound + int(part * (high - shared.bound)), high)

    def shave(self, work: int) -> None:
        """Raise the bound past the costs that are quickly refuted, so that the target is not wasted on them."""
        instance, shared = self.instance, self._shared
        for part in self._parameters.shaved_parts:
            outcome = REFUTED
            while outcome == REFUTED and instance.store.work < work and instance.loop.settle() and not shared.is_over:
                at_most = Assumptions()
                at_most.require_at_most(instance.cost, cost := self.cost_at(part))
                outcome = instance.solve_under(at_most, self._by_vsids, UNLIMITED, work=work // 4 + 1)
                if outcome == REFUTED:
                    shared.raise_bound(cost + 1)
                elif outcome == FOUND:
                    shared.add(instance.read_solution())
                    instance.loop.return_to_root()

    def aim(self, part: float) -> None:
        self.target = self.cost_at(part)
        self.instance.loop.demand_below(self.instance.cost, self.target + 1)

    def search(self) -> bool:
        """For one slice. True when the engine stands at a solution."""
        instance, parameters, before = self.instance, self._parameters, self.instance.store.work
        longest = parameters.longest_early_slice + before // 4
        if self._work_of_annotation < parameters.annotated_part_of_a_target * before:
            found = self._annotated.attempt(longest)
            self._work_of_annotation += instance.store.work - before
        else:
            found = self._restarts.run(partial(instance.run, self._by_vsids), parameters.vsids_slice, longest) == FOUND
        if not found:
            instance.loop.return_to_root()
        return found


class Targets(Subsolver):
    """Each lies a part of the gap above the bound. A part that is decided within its budget is taken again."""

    name = "targets"

    def __init__(self, shared: Shared, variant: Variant) -> None:
        super().__init__(shared)
        self.share = Share(*self.parameters.targets_share)
        self._variant = variant
        self._parts = cycle(self.parameters.targets)
        self._part = next(self._parts)
        self._attempt: _Attempt | None = None
        self._last_work = self._count = 0

    @property
    def weight(self) -> float:
        """In a narrow gap, the other searches already have such a target."""
        cutoff, bound = self.shared.cutoff, self.shared.bound
        if cutoff is None or bound is None:
            return 1
        absolute, relative = self.parameters.least_gap_for_targets
        return cutoff - bound > max(absolute, relative * abs(cutoff))

    def run(self) -> int:
        if (attempt := self._attempt) is None:
            return self._begin()
        instance, shared = attempt.instance, self.shared
        before = instance.store.work
        is_overtaken = shared.cutoff is not None and shared.cutoff <= attempt.target
        if not is_overtaken and attempt.search():
            shared.add(instance.read_solution())
            self.end_attempt()
        elif instance.loop.exhausted:
            shared.raise_bound(attempt.target + 1)
            self.end_attempt()
        elif is_overtaken or instance.store.work > self._last_work:
            self._part = next(self._parts)
            self.end_attempt()
        return instance.store.work - before

    def end_attempt(self) -> None:
        if self._attempt:
            self.shared.statistics.release(self._attempt.instance)
            self._attempt = None

    def _begin(self) -> int:
        parameters, self._count = self.parameters, self._count + 1
        attempt = self._attempt = _Attempt(self._variant, self.shared, self.shared.options.seed + self._count)
        instance = attempt.instance
        budget = (
            parameters.first_work_of_a_target + parameters.search_per_posting_of_a_target * instance.work_of_posting
        )
        budget += self.spent // parameters.targets_in_their_work
        attempt.shave(budget // 3)
        if instance.loop.settle():
            attempt.aim(self._part)
        else:
            self.shared.is_exhausted = True
        self._last_work = instance.store.work + budget
        return instance.store.work + instance.work_of_posting
