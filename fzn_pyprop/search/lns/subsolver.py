"""Neighbourhoods of a good solution, chosen by their results, in an engine of their own.

That engine is not bound by the cutoff, so the search can cross a plateau or leave a local optimum.
"""

from __future__ import annotations

from math import sqrt
from typing import NamedTuple

from fzn_pyprop.model.objective import cost_terms
from fzn_pyprop.search.branching.brancher import Brancher
from fzn_pyprop.search.branching.integers import IntBrancher
from fzn_pyprop.search.cdcl.assumptions import Assumptions
from fzn_pyprop.search.cdcl.loop import EXHAUSTED, FOUND, PAUSED
from fzn_pyprop.search.cdcl.vsids import VsidsBrancher
from fzn_pyprop.search.instance import Instance
from fzn_pyprop.search.lns.acceptance import Acceptance
from fzn_pyprop.search.lns.bandit import Bandit, Size, fraction_of
from fzn_pyprop.search.lns.neighbourhoods.families import Family, families
from fzn_pyprop.search.lns.neighbourhoods.items import Items, Ranking
from fzn_pyprop.search.lns.subproblem import Subproblems
from fzn_pyprop.search.pool import Solution
from fzn_pyprop.search.share import Share
from fzn_pyprop.search.subsolver import TreeSubsolver


class Method:
    """A family of neighbourhoods, whose kept part is either required or only preferred."""

    def __init__(
        self,
        items: Items,
        is_soft: bool,
        rankings: Bandit[tuple[Ranking, Size]],
        searches: Bandit[list[Brancher]],
        size: Size,
    ) -> None:
        self.items, self.is_soft, self.rankings, self.searches, self.size = items, is_soft, rankings, searches, size
        self.search_work = 0.0
        """A running mean, for one neighbourhood."""
        self.patience = 1.0
        """A factor of the work that one may take."""


class Choice(NamedTuple):
    method: Method
    ranking: Ranking
    sizes: tuple[Size, ...]
    failures: int


class Lns(TreeSubsolver):
    name = "lns"

    def __init__(self, instance: Instance) -> None:
        super().__init__(instance)
        parameters = self.parameters
        self.share = Share(*parameters.lns_share, parameters.lns_patience, parameters.lns_long_run)
        instance.is_heuristic = instance.loop.tracks_vsids = True
        instance.plan.hints = []
        self.subproblems = Subproblems(instance.loop)
        self._acceptance = Acceptance(parameters, not instance.floats and parameters.lns_first_round > 0)
        self._followed: Solution | None = None
        """The shared best solution, when this last looked."""
        self._unreported: Solution | None = None
        self._last_of_round: Solution | None = None
        self._is_round_over = False
        self._reported_at = self._descent_work = 0
        self._catch_up()
        self._methods = Bandit(self._make_methods() if instance.loop.settle() else [], parameters)
        self._efforts = Bandit([(failures, Size(pace=0.3)) for failures in parameters.lns_failures], parameters)
        self._highest_cost = instance.context.ub(instance.cost_term)
        self.is_done = not (self._methods.arms and instance.loop.settle())
        self._followed = None  # There may be new variables.

    def _make_methods(self) -> list[Method]:
        instance, context, plan = self.instance, self.instance.context, self.instance.plan
        weights = sorted(cost_terms(instance.model)[0].items(), key=lambda term: -abs(term[1]))
        signed = [context.affine(var, 1 if weight > 0 else -1, 0) for var, weight in weights]
        terms = context.views_of(signed) if len(signed) > 1 else []
        by_vsids = [VsidsBrancher(instance.loop.vsids), *plan.completion]
        searches = [by_vsids] + [plan.annotated + plan.completion] * bool(plan.annotated)
        if terms:
            searches.append([IntBrancher(instance.state, terms, "input_order", "indomain_split", []), *by_vsids])
        return [method for family in families(instance, terms) for method in self._methods_of(family, searches)]

    def _methods_of(self, family: Family, searches: list[list[Brancher]]) -> list[Method]:
        parameters = self.parameters
        rankings = Bandit([(ranking, Size(pace=0.4)) for ranking in family.rankings], parameters)
        searching = Bandit(searches + ([[family.greedy, *searches[0]]] if family.greedy else []), parameters)
        count = max(family.items.gather(), 1)
        fraction = min(parameters.lns_first_fraction, parameters.lns_first_count / count)
        return [
            Method(family.items, is_soft, rankings, searching, Size(fraction, 0.7))
            for is_soft in parameters.lns_softness
            if family.items.may_be_preferred or not is_soft
        ]

    def run(self) -> int:
        """At least a slice, since reporting a solution reads the whole model."""
        store = self.instance.store
        before = store.work
        self._catch_up()
        while not self.instance.loop.exhausted:
            self._search_some()
            if self._is_round_over:
                self._start_again()
            if store.work - before >= self.parameters.lns_slice:
                break
        self._report()
        self.is_done = self.instance.loop.exhausted
        self.share.set_least(self._least_share())
        return store.work - before

    def _least_share(self) -> float:
        """The less of the model a long try can settle, the further off is a proof, for which the others need the work."""
        longest = self._efforts.arms[-1].option[1]
        methods = [arm.option for arm in self._methods.arms if type(arm.option.items) is Items]
        sizes = [each.size for each in methods if each.size.is_measured and not each.is_soft]
        near, far = self.parameters.lns_fractions_near_and_far_from_proof
        fraction = min([fraction_of(size, longest) for size in sizes], default=near)
        least, most = self.parameters.lns_share[1], self.parameters.lns_share_far_from_proof
        return float(least * (most / least) ** min(max((near - fraction) / (near - far), 0), 1))

    def _catch_up(self) -> None:
        instance, best, cutoff = self.instance, self.shared.best, self.shared.cutoff
        assert best
        if best is not self._followed:
            self._followed, before = best, instance.store.work
            instance.follow(best)
            self._descent_work = instance.store.work - before
            self._acceptance.start_from(best.cost, best.cost)
        if instance.floats and cutoff is not None:  # The search for a point relies on a bound at the root.
            instance.loop.demand_below(instance.cost, self._with_ties(cutoff) + 1)
            instance.loop.settle()

    def _with_ties(self, cost: int) -> int:
        floats = self.instance.floats
        return floats.admitting_ties(cost) - 1 if floats and floats.has_objective else cost

    def _report(self) -> None:
        self._reported_at = self.instance.store.work
        if self._unreported:
            solution, self._unreported = self._unreported, None
            if self.shared.add(solution):
                self._followed = solution

    def _start_again(self) -> None:
        """From the pool, unless the round has ended as well as can be."""
        acceptance, pool, random = self._acceptance, self.shared.pool, self.instance.state.random
        self._report()
        if self._last_of_round:
            self.shared.add(self._last_of_round)
        self._is_round_over, self._last_of_round = False, None
        if acceptance.current > acceptance.best:
            start = pool.draw(random) if random.draw(2) else pool.solutions[0]
            self.instance.follow(start)
            acceptance.start_from(start.cost, acceptance.best)

    def _search_some(self) -> None:
        """One neighbourhood or, if keeping the rest would take longer than searching it, several in one region."""
        store, random, parameters = self.instance.store, self.instance.state.random, self.parameters
        before = store.work
        method, effort = self._methods.pick(random), self._efforts.pick(random)
        ranking = method.option.rankings.pick(random)
        sizes = method.option.size, ranking.option[1], effort.option[1]
        failures = effort.option[0]
        if effort is self._efforts.arms[-1]:
            failures += self._acceptance.fruitless // parameters.lns_tries_per_further_failure
        choice = Choice(method.option, ranking.option[0], sizes, failures)
        size, fraction, best = choice.method.items.gather(), fraction_of(*sizes), self._acceptance.best
        is_small = (
            fraction < parameters.lns_most_fraction_in_a_region and size >= parameters.lns_fewest_items_for_regions
        )
        if size < 2:
            gain, store.work = 0.0, store.work + parameters.lns_slice
        elif is_small and choice.method.items.may_nest and self._descent_work > choice.method.search_work:
            gain = self._search_region(choice, size)
        else:
            gain = self._search_one(choice, size)
        work = store.work - before
        self._methods.note(method, work, gain)
        choice.method.rankings.note(ranking, work, gain)
        self._efforts.note(effort, work, gain * (self._acceptance.best < best))

    def _search_region(self, choice: Choice, size: int) -> float:
        items, store, subproblems = choice.method.items, self.instance.store, self.subproblems
        before, kept, gain = store.work, Assumptions(), 0.0
        count = max(size * fraction_of(*choice.sizes), 2)
        region = min(round(sqrt(size * count)), size)
        kept.require_at_most(self.instance.cost, self._ceiling())
        items.rank(choice.ranking, region)
        items.keep(kept, region)
        subproblems.enter(kept)
        subproblems.settle()
        last_work = store.work + self.parameters.lns_work_in_a_region * (store.work - before)
        for _ in range(round(self.parameters.lns_tries_in_a_region * region / count)):
            if self.instance.loop.exhausted or items.gather() < 2:
                self._adapt(choice, False)
                break
            gain += self._search_one(choice, size)
            if store.work > last_work or self._is_round_over:
                break
        subproblems.leave()
        return gain

    def _ceiling(self) -> int:
        return min(self._with_ties(self._acceptance.ceiling), self._highest_cost)

    def _search_one(self, choice: Choice, size: int) -> float:
        """From gathered candidates, of which the root has `size`. Returns the gain."""
        instance, acceptance, method = self.instance, self._acceptance, choice.method
        store, items, random = instance.store, method.items, instance.state.random
        wanted = max(int(size * fraction_of(*choice.sizes) + random.draw(100) / 100), 2)
        count = min(wanted, items.candidate_count)
        must_move = acceptance.wants_move(random)
        limit = self._ceiling() if must_move else acceptance.current - 1
        work = int(method.patience * (choice.failures * self.parameters.lns_work_per_failure + 3 * self._descent_work))
        search, before, failures = method.searches.pick(random), store.work, instance.loop.failures
        items.rank(choice.ranking, count)
        depth = self.subproblems.depth
        outcome, cost = self._restrict(choice, count, limit, must_move, work), None
        if outcome == FOUND:
            started = store.work
            outcome, cost = self._optimise(search.option, failures + choice.failures, choice.failures, work)
            method.search_work += (store.work - started - method.search_work) / 8
        items.withdraw()
        if self.subproblems.depth > depth:
            self.subproblems.leave()
        else:
            self.subproblems.withdraw()
        store.work += self.parameters.work_of_a_neighbourhood
        if outcome == PAUSED and cost is None and instance.loop.failures - failures < 3:
            method.patience *= 1.5  # It takes that much just to fix the freed variables.
        is_best = cost is not None and cost < acceptance.best
        if outcome == PAUSED and not is_best and wanted > 2:
            self._adapt(choice, True)
        elif outcome != PAUSED and count < size:
            self._adapt(choice, False)
        gain = acceptance.note(cost)
        self._is_round_over |= acceptance.advance()
        method.searches.note(search, store.work - before, gain)
        return gain

    def _adapt(self, choice: Choice, is_too_large: bool) -> None:
        if is_too_large or fraction_of(*choice.sizes) < 0.98:
            for size in choice.sizes:
                size.adapt(is_too_large)

    def _restrict(self, choice: Choice, count: int, limit: int, must_move: bool, work: int) -> int:
        """FOUND when it stands at the root of a subproblem in which there may be a solution."""
        instance, subproblems, items = self.instance, self.subproblems, choice.method.items
        if limit < instance.cost_bound():
            return EXHAUSTED
        kept = Assumptions()
        kept.require_at_most(instance.cost, min(limit, self._highest_cost))
        if choice.method.is_soft:
            if must_move and not items.require_change(kept, count):
                return EXHAUSTED
            items.keep(kept, count)
            outcome: int = instance.loop.decide_assumptions(kept, choice.failures, 3 * work)
            if outcome != FOUND:
                return outcome
            subproblems.enter(Assumptions())
            return FOUND if subproblems.settle() else EXHAUSTED
        items.keep(kept, count)
        subproblems.enter(kept)
        items.impose(2 * work)
        is_open = subproblems.settle()
        if is_open and must_move:
            is_open = items.require_change(change := Assumptions(), count) and subproblems.demand(change)
        return FOUND if is_open else EXHAUSTED

    def _optimise(self, branchers: list[Brancher], last_failure: int, budget: int, work: int) -> tuple[int, int | None]:
        """The subproblem, until it is exhausted or a budget is spent. Also returns the cost of the last solution."""
        instance, loop, store = self.instance, self.instance.loop, self.instance.store
        last_work, between_restarts = store.work + work, self.parameters.luby_unit
        cost, count, step = None, 0, 1
        while loop.failures < last_failure and store.work < last_work:
            failures = min(last_failure - loop.failures, between_restarts)
            outcome = instance.run(branchers, failures, last_work - store.work)
            if outcome == PAUSED:
                loop.restart()
                continue
            if outcome != FOUND:
                return outcome, cost
            earlier, cost, count = cost, instance.present_cost(), count + 1
            self._take_solution(cost)
            if cost < self._acceptance.best:
                last_failure = max(last_failure, loop.failures + budget // 2)
            if earlier is not None and count > 2:
                step = 2 * (earlier - cost)  # So that it does not creep.
            if cost - step < instance.cost_bound() or not self.subproblems.demand_at_most(instance.cost, cost - step):
                return EXHAUSTED, cost
        return PAUSED, cost

    def _take_solution(self, cost: int) -> None:
        instance, store = self.instance, self.instance.store
        instance.state.phase.copy_fixed(store)
        size = len(instance.model.variables)
        store.work += instance.engine.variable_count >> 2
        if cost < self._acceptance.best:
            self._unreported = instance.read_solution()
            store.work += size
            if store.work > self._reported_at + self.parameters.lns_work_per_variable_between_reports * size:
                self._report()
        elif self._acceptance.is_ending_round and self.shared.pool.has_room_for(cost):
            self._last_of_round = instance.read_solution()
            store.work += size
