"""The search of one neighbourhood, or of several that lie in one region."""

from math import sqrt

from fzn_pyprop.search.branching.brancher import Brancher
from fzn_pyprop.search.cdcl.assumptions import Assumptions
from fzn_pyprop.search.cdcl.loop import EXHAUSTED, FOUND, PAUSED
from fzn_pyprop.search.instance import Instance
from fzn_pyprop.search.lns.current import CurrentSolution
from fzn_pyprop.search.lns.methods import Choice
from fzn_pyprop.search.lns.subproblem import Subproblems


class Tries:
    def __init__(self, instance: Instance, current: CurrentSolution) -> None:
        self._instance, self._current, self._parameters = instance, current, instance.parameters
        self.subproblems = Subproblems(instance.loop)

    def search(self, choice: Choice) -> float:
        """From the root and back, in a region if keeping the rest takes longer than searching. Returns the gain."""
        method, parameters = choice.method, self._parameters
        size = method.items.gather()
        if size < 2:
            self._instance.store.work += parameters.lns_slice
            return 0
        is_small = choice.fraction < parameters.lns_most_fraction_in_a_region
        may_nest = method.items.may_nest and size >= parameters.lns_fewest_items_for_regions
        if is_small and may_nest and self._current.descent_work > method.search_work:
            return self._search_region(choice, size)
        return self._search_one(choice, size)

    def _search_region(self, choice: Choice, size: int) -> float:
        """It is as many times larger than a neighbourhood as it is smaller than the model."""
        instance, items, parameters = self._instance, choice.method.items, self._parameters
        store, kept, gain = instance.store, Assumptions(), 0.0
        before, count = store.work, max(size * choice.fraction, 2)
        region = round(sqrt(size * count))
        kept.require_at_most(instance.cost, self._current.limit(True))
        items.rank(choice.ranking, region)
        items.keep(kept, region)
        self.subproblems.enter(kept)
        self.subproblems.settle()
        last_work = store.work + parameters.lns_work_in_a_region * (store.work - before)
        for _ in range(round(parameters.lns_tries_in_a_region * region / count)):
            if instance.loop.exhausted or items.gather() < 2:
                choice.adapt(False)
                break
            gain += self._search_one(choice, size)
            if store.work > last_work or self._current.is_round_over:
                break
        self.subproblems.leave()
        return gain

    def _search_one(self, choice: Choice, size: int) -> float:
        """Among gathered candidates, of which the root has `size`."""
        instance, current, method, parameters = self._instance, self._current, choice.method, self._parameters
        store, items, random = instance.store, method.items, instance.state.random
        wanted = max(int(size * choice.fraction + random.draw(100) / 100), 2)
        count = min(wanted, items.candidate_count)
        work = min(choice.failures * parameters.lns_work_per_failure, parameters.lns_slice + store.work // 10)
        work = int(method.patience * (work + 3 * current.descent_work))
        search, before, failures = method.searches.pick(random), store.work, instance.loop.failures
        items.rank(choice.ranking, count)
        depth = self.subproblems.depth
        outcome, cost = self._restrict(choice, count, current.acceptance.wants_move(random), work), None
        if outcome == FOUND:
            started = store.work
            outcome, cost = self._optimise(search.option, failures + choice.failures, choice.failures, work)
            method.search_work += (store.work - started - method.search_work) / 8
        items.withdraw()
        if self.subproblems.depth > depth:
            self.subproblems.leave()
        else:
            self.subproblems.withdraw()
        store.work += parameters.work_of_a_neighbourhood
        if outcome == PAUSED and cost is None and instance.loop.failures - failures < 3:
            method.patience = min(1.5 * method.patience, 1000)  # It takes that much just to fix the freed variables.
        if outcome == PAUSED and wanted > 2 and (cost is None or cost >= current.acceptance.best):
            choice.adapt(True)
        elif outcome != PAUSED and count < size:
            choice.adapt(False)
        gain = current.end_try(cost)
        method.searches.note(search, store.work - before, gain)
        return gain

    def _restrict(self, choice: Choice, count: int, must_move: bool, work: int) -> int:
        """FOUND when it stands at the root of a subproblem in which there may be a solution."""
        instance, subproblems, items = self._instance, self.subproblems, choice.method.items
        if (limit := self._current.limit(must_move)) < instance.cost_bound():
            return EXHAUSTED
        kept = Assumptions()
        kept.require_at_most(instance.cost, limit)
        if choice.method.is_soft:
            if must_move and not items.require_change(kept, count):
                return EXHAUSTED
            items.keep(kept, count)
            outcome: int = instance.loop.decide_assumptions(kept, choice.failures, 2 * work)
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
        instance, loop, store = self._instance, self._instance.loop, self._instance.store
        last_work = store.work + work
        cost, count, step = None, 0, 1
        while loop.failures < last_failure and store.work < last_work:
            failures = min(last_failure - loop.failures, self._parameters.luby_unit)
            outcome = instance.run(branchers, failures, last_work - store.work)
            if outcome == PAUSED:
                loop.restart()
                continue
            if outcome != FOUND:
                return outcome, cost
            earlier, cost, count = cost, instance.present_cost(), count + 1
            self._current.move(cost)
            if cost < self._current.acceptance.best:
                last_failure = max(last_failure, loop.failures + budget // 2)
            if earlier is not None and count > 2:
                step = max(2 * (earlier - cost), 1)  # So that it does not creep.
            if cost - step < instance.cost_bound() or not self.subproblems.demand_at_most(instance.cost, cost - step):
                return EXHAUSTED, cost
        return PAUSED, cost
