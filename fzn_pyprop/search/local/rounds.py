"""Which kind of round comes next and where it starts, and what becomes of its best assignment."""

from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.preprocess.variant import Variant
from fzn_pyprop.search.local.reading.problem import Problem
from fzn_pyprop.search.local.walks import Annealing, Jumps, Record
from fzn_pyprop.search.near_solution import NearSolution
from fzn_pyprop.search.shared import Shared


class _Plan:
    """Plans take turns in proportion to their scores."""

    def __init__(self, heat: float, tolerance: float) -> None:
        self.heat, self.tolerance = heat, tolerance
        self.score, self.clock = 1.0, 0.0

    def note(self, has_gained: bool) -> None:
        self.score = min(self.score * 1.5, 4) if has_gained else max(self.score / 2, 0.25)
        self.clock += 1 / self.score


class Rounds:
    def __init__(self, shared: Shared, variant: Variant, problem: Problem, size: int) -> None:
        parameters = shared.parameters
        self.problem = problem
        problem.network.fixed_part = parameters.fixed_part_of_a_violation
        self._shared, self._parameters, self._variant = shared, parameters, variant
        self._record = Record(problem.moves)
        self._annealing = Annealing(problem.moves, self._record, parameters)
        self._jumps = Jumps(problem.moves, self._record, parameters)
        self.walk: Annealing | Jumps = self._jumps
        self._plans = [_Plan(*each) for each in parameters.annealing_plans]
        self._plan: _Plan | None = None
        self._count = 0
        self._length = parameters.first_local_round + parameters.local_round_per_input * len(problem.moves)
        self._work_of_offer, self._last_offer = parameters.work_of_checking * size, 0
        self._start_cost: int | None = None
        """The cutoff when this round began, or else the first one."""
        self._gain = 0
        """By how much this round has lowered the cutoff."""
        self._level: int | None = None
        """The least cost that it has reached by itself."""
        self._ties = 0
        self._fewest: int | None = None
        """Of the rules that an assignment has violated."""
        self.is_promising = False
        """The round that has ended began without a solution, and came nearer to one than any before."""

    @property
    def work(self) -> int:
        return self.problem.network.graph.work

    @property
    def is_close(self) -> bool:
        """Beside the best cost, and beside the gap, so that it gives way to a proof that is near."""
        cutoff, bound = self._shared.cutoff, self._shared.bound
        if self._level is None or cutoff is None or bound is None:
            return False
        return self._level - cutoff <= self._parameters.gap_of_close_local_search * min(cutoff - bound, abs(cutoff))

    @property
    def ties(self) -> int:
        """How often annealing has come back to the best cost from its greatest heat."""
        return self._ties if self._level == self._shared.cutoff else 0

    def _note_level(self, cost: int, is_from_afar: bool) -> None:
        if self._level is None or cost < self._level:
            self._level, self._ties = cost, 0
        self._ties += is_from_afar and cost == self._level

    def outpaces_others(self, share: float) -> bool:
        """In this round so far, for the work that each has had."""
        if not self._gain or self._start_cost is None or self._shared.cutoff is None:
            return False
        of_others = self._start_cost - self._shared.cutoff - self._gain
        return self._gain * self._parameters.share_beside_local_search >= of_others * share

    def begin(self) -> bool:
        """False if the network does not see a known solution as one."""
        shared, network, parameters = self._shared, self.problem.network, self._parameters
        if self._plan:
            self._plan.note(self._gain > 0)
        self._record.forget()
        self._count, self._start_cost, is_faithful = self._count + 1, shared.cutoff, True
        # The first round starts afresh in any case: the solutions of a tree search may all lie in one poor region.
        if not shared.best or self._count == 1:
            if self._count % 2:
                self._start_jumps(self._length, False)
            else:
                self._start_annealing(1, 0, self._count % 4 == 0)
        else:
            # After a round in vain, the best solution may be a dead end.
            start = shared.pool.draw(self.problem.moves.random) if self._plan and not self._gain else shared.best
            network.graph.work += self._work_of_offer // 4
            is_loaded = self.problem.load(start.values)
            is_faithful = is_loaded and not network.violated_count and network.cost_value <= start.cost
            self._record.demand(shared.best.cost)
            plan = self._plan = min(self._plans, key=lambda each: each.clock)
            if plan.heat:
                self._start_annealing(plan.heat, plan.tolerance, True)
            else:
                self._start_jumps(self._length // 2, True)
        self._record.restart()
        self._gain, self.is_promising = 0, False
        self._length = min(round(self._length * parameters.growth_of_local_rounds), parameters.longest_local_round)
        return is_faithful

    def _start_jumps(self, work: int, optimises: bool) -> None:
        growths = self._parameters.growths_of_jump_weights
        self.walk = self._jumps
        self._jumps.begin(work, optimises, growths[self._count // 2 % len(growths)])

    def _start_annealing(self, heat: float, tolerance: float, optimises: bool) -> None:
        self.walk = self._annealing
        self._annealing.begin(self._length, heat, tolerance, optimises)

    def go_on(self) -> None:
        """For one slice."""
        shared, record, walk = self._shared, self._record, self.walk
        if shared.cutoff is not None:
            record.demand(shared.cutoff)
            self._start_cost = shared.cutoff if self._start_cost is None else self._start_cost
        walk.run(self._parameters.slice)
        heat = self._plan.heat if self._plan and walk.is_over else 0
        # A cooler round that ends near its start may never have left it.
        if heat == 1:
            self._note_level(walk.reached, walk.reached == self._start_cost)
        if walk.is_over and walk is self._annealing and self.problem.network.violated_count:
            could_gain = shared.cutoff is not None and self.problem.network.cost_value < shared.cutoff
            self._start_jumps(self._length // (2 if could_gain else 10), False)
        is_due = self.work - self._last_offer > self._parameters.search_per_local_offer * self._work_of_offer
        if record.is_new and not record.violated and (self.walk.is_over or is_due or shared.cutoff is None):
            self._offer()
        elif record.is_new and record.violated and self.walk.is_over:
            self._lend()
        if shared.best and not self._plan and (self._count > 1 or self.walk.is_over):  # It sought a first solution.
            self.walk.is_over = self.is_promising = True

    def _offer(self) -> None:
        problem, record, shared = self.problem, self._record, self._shared
        record.is_new, values, before = False, None, shared.cutoff
        if record.exchange():
            values = None if problem.network.violated_count else problem.solution()
            record.exchange()
        problem.network.graph.work += self._work_of_offer
        self._last_offer = self.work
        if values and shared.offer(self._variant.postsolve(values, range(len(shared.model.variables)))):
            assert shared.cutoff is not None
            self._note_level(shared.cutoff, False)
            if before is None:
                before = self._start_cost = shared.cutoff + 1
            self._gain += before - shared.cutoff
        else:
            record.forget()
            self.walk.is_over = True

    def _lend(self) -> None:
        problem, record = self.problem, self._record
        record.is_new, self.is_promising = False, self._fewest is None or record.violated < self._fewest
        self._fewest = min(record.violated, self._fewest or record.violated)
        if record.exchange():
            values = list(map(_nearest, problem.values(), self._variant.model.domains))
            self._shared.near_solution = NearSolution(self._variant, values, problem.conflicting(), record.violated)
            record.exchange()
        problem.network.graph.work += self._work_of_offer // 4


def _nearest(value: int, domain: IntSet | None) -> int:
    if not domain or value in domain:
        return value
    return min([end for span in domain.ranges for end in span], key=lambda end: abs(end - value))
