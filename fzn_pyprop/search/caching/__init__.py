"""Prunes a node whose subproblem has been met before on better terms; see docs/caching.md."""

from __future__ import annotations

from itertools import takewhile
from time import perf_counter
from typing import TYPE_CHECKING

from fzn_pyprop.model.problem import Var
from fzn_pyprop.preprocess.deferred.protocol import NEVER
from fzn_pyprop.search.instance import Instance
from fzn_pyprop.search.shared import Shared

if TYPE_CHECKING:
    from fzn_pyprop.search.caching.cache import Cache


class CachePolicy:
    """When the keys are made, and when and by which engines the cache is used."""

    def __init__(self, shared: Shared) -> None:
        self._shared = shared
        self.cache: Cache | None = None
        self._variables: list[Var] = []
        self._is_in_use = True
        self._period_end = NEVER
        self._hits = self._failures = 0
        """At the start of that period."""
        model, options, parameters = shared.model, shared.options, shared.parameters
        size = len(model.variables) + len(model.constraints)
        if options.dominance == "on":
            self._failures_due = self._work_due = self._late = 0
        else:
            failures = parameters.failures_per_item_before_caching * size
            self._failures_due = max(parameters.failures_before_caching, failures)
            self._work_due = parameters.work_per_item_before_caching * size
            self._late = max(parameters.work_before_late_caching, parameters.work_per_item_before_late_caching * size)
        is_wanted = options.dominance != "off" and options.preprocess and not options.essential_only
        # A dynamic method may not meet nogoods that rest on the order of solutions.
        is_wanted = is_wanted and options.symmetry in ("auto", "static", "off")
        # A worker could not check the nogoods that rest on another's cache.
        is_wanted = is_wanted and not (options.solution_check and options.workers > 1)
        if not (is_wanted and model.plan.branchings) or model.has_floats or model.frozen or model.plan.lns:
            self._work_due = NEVER

    def review(self, instance: Instance, work: int) -> None:
        """Between slices, of an engine that may lose all but the first solution."""
        if instance.variant.dynamic_symmetries:
            return
        if work >= self._work_due and instance.loop.failures >= self._failures_due:
            self._start_if_worthwhile(instance, work)
        if work >= self._period_end:
            self._judge_period(work)
        if self._is_in_use:
            self.equip(instance)
        elif instance.caching:
            instance.loop.return_to_root()
            if instance.loop.settle():
                instance.engine.retire([instance.caching])
            instance.caching = None

    def equip(self, instance: Instance) -> None:
        """With the cache, if there is one yet and the engine may use it."""
        if self.cache is None or instance.caching or instance.variant.dynamic_symmetries:
            return
        from fzn_pyprop.search.caching.propagator import Caching

        variables = takewhile(lambda var: var.index not in instance.variant.altered, self._variables)
        instance.loop.return_to_root()
        if instance.loop.settle():
            if instance.check:
                instance.check.follow_cache()
            views = instance.context.views_of(list(variables))
            instance.caching = Caching(self.cache, views, instance.parameters.most_values_to_look_up)
            instance.engine.add(instance.caching)

    def _start_if_worthwhile(self, instance: Instance, work: int) -> None:
        is_plain, is_asked = _follows_annotation(instance), instance.options.dominance == "on"
        is_promising = not is_asked and self._is_promising(is_plain)
        if not (is_promising or (is_plain and work >= self._late)):
            self._work_due = max(self._late, 2 * work)
            return
        self._work_due = NEVER
        self._make_cache(work if is_promising else work // instance.parameters.search_per_late_keys)
        if self.cache and not is_asked:
            self._start_period(work, is_promising)

    def _judge_period(self, work: int) -> None:
        """Merely following the prefix can cost a tenth of a fast search, so a cache that seldom hits is set aside."""
        (hits, failures), was_in_use = self._counts(), self._is_in_use
        has_paid = (hits - self._hits) * self._shared.parameters.failures_per_cache_hit > failures - self._failures
        self._is_in_use = has_paid or not was_in_use
        self._start_period(work, is_long=has_paid or was_in_use)

    def _start_period(self, work: int, is_long: bool) -> None:
        self._hits, self._failures = self._counts()
        self._period_end = work + (work if is_long else work // self._shared.parameters.search_per_trial_of_cache)

    def _counts(self) -> tuple[int, int]:
        figures = self._shared.statistics.figures()
        return int(figures["cacheHits"]), int(figures["failures"])

    def _is_promising(self, is_plain: bool) -> bool:
        if not is_plain and not self._shared.model.plan.branchings[0].is_static:
            return False
        from fzn_pyprop.search.caching.pretest import builds_a_sequence

        return builds_a_sequence(self._shared.model)

    def _make_cache(self, budget: int) -> None:
        shared, parameters, started = self._shared, self._shared.parameters, perf_counter()
        if not all(shared.model.domains) or not any(each.variables for each in shared.model.plan.branchings):
            return
        from fzn_pyprop.search.caching.keys import Keys

        budget = parameters.dominance_budget_when_asked if shared.options.dominance == "on" else budget
        keys = Keys(shared.model, max(budget, parameters.least_budget_of_keys))
        check = shared.options.solution_check
        if keys.variables and (check is None or check.admits_cache(shared.model, shared.log)):
            from fzn_pyprop.search.caching.cache import Cache

            self.cache, self._variables = Cache(keys, parameters), keys.variables
            shared.statistics.sources.append(self.cache)
            shared.log(f"caching the subproblems that up to {len(keys.variables)} leading search variables leave")
        shared.pipeline.dominance.work += keys.work
        shared.pipeline.dominance.seconds += perf_counter() - started


def _follows_annotation(instance: Instance) -> bool:
    """Free search does so only part of the time, unless learning has lost its trials. `on` does not ask."""
    options = instance.options
    is_plain = options.learning == "off" or (options.learning == "auto" and instance.learning_switch is None)
    return is_plain or not options.free or options.dominance == "on"
