"""The solution around which neighbourhoods lie: where it comes from, and when the others hear of it."""

from fzn_pyprop.model.intset import INT_MAX
from fzn_pyprop.search.instance import Instance
from fzn_pyprop.search.lns.acceptance import Acceptance
from fzn_pyprop.search.pool import Solution


class CurrentSolution:
    """It is the engine's phase."""

    def __init__(self, instance: Instance) -> None:
        self._instance, self._shared, self._parameters = instance, instance.shared, instance.parameters
        self.acceptance = Acceptance(instance.parameters, not instance.floats)
        self.descent_work = 0
        """What it takes to fix all variables to it."""
        self.is_round_over = False
        self._highest_cost: int = instance.context.ub(instance.cost_term)
        self._followed: Solution | None = None
        """The shared best solution, when this last looked."""
        self._unreported: Solution | None = None
        self._last_of_round: Solution | None = None
        self._reported_at = 0

    def catch_up(self, anew: bool = False) -> None:
        """At the root: move to the best solution, if another has found it."""
        instance, best, cutoff = self._instance, self._shared.best, self._shared.cutoff
        assert best
        if anew or best is not self._followed:
            self._followed, before = best, instance.store.work
            instance.follow(best)
            self.descent_work = instance.store.work - before
            self.acceptance.start_from(best.cost, best.cost)
        if instance.floats and cutoff is not None:  # The search for a point relies on a bound at the root.
            instance.loop.demand_below(instance.cost, min(self._with_ties(cutoff) + 1, INT_MAX))
            instance.loop.settle()

    def limit(self, must_move: bool) -> int:
        """The greatest cost of a solution to move to: of any other one, or else of a better one."""
        limit = self._with_ties(self.acceptance.ceiling) if must_move else self.acceptance.current - 1
        return min(limit, self._highest_cost)

    def _with_ties(self, cost: int) -> int:
        floats = self._instance.floats
        return floats.admitting_ties(cost) - 1 if floats and floats.has_objective else cost

    def move(self, cost: int) -> None:
        """To the solution at which the engine stands."""
        instance, store = self._instance, self._instance.store
        instance.state.phase.copy_fixed(store)
        size = len(instance.model.variables)
        store.work += instance.engine.variable_count >> 2
        if cost < self.acceptance.best:
            self._unreported = instance.read_solution()
            store.work += size
            if store.work > self._reported_at + self._parameters.lns_work_per_variable_between_reports * size:
                self.report()
        elif self.acceptance.is_ending_round and self._shared.pool.has_room_for(cost):
            self._last_of_round = instance.read_solution()
            store.work += size

    def end_try(self, cost: int | None) -> float:
        """After one that last moved to that cost, if at all. Returns its gain."""
        gain = self.acceptance.note(cost)
        self.is_round_over |= self.acceptance.advance()
        return gain

    def report(self) -> None:
        self._reported_at = self._instance.store.work
        solution, self._unreported = self._unreported, None
        if solution and self._shared.add(solution):
            self._followed = solution

    def end_round(self) -> None:
        """At the root. The next starts from the pool, unless this one has ended as well as can be."""
        acceptance, pool, random = self.acceptance, self._shared.pool, self._instance.state.random
        self.report()
        if self._last_of_round:
            self._shared.add(self._last_of_round)
        self.is_round_over, self._last_of_round = False, None
        if acceptance.current > acceptance.best:
            start = pool.draw(random) if random.draw(2) else pool.solutions[0]
            self._instance.follow(start)
            acceptance.start_from(start.cost, acceptance.best)
