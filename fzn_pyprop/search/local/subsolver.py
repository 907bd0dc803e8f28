"""Local search as a subsolver: which round comes next, from where, and how much of the work the results deserve."""

from __future__ import annotations

from fzn_pyprop.model.problem import Model, Var
from fzn_pyprop.parameters import Role
from fzn_pyprop.preprocess.variant import Variant
from fzn_pyprop.search.branching.random import Random
from fzn_pyprop.search.local.reading.problem import Problem, can_read
from fzn_pyprop.search.local.walks import Annealing, Jumps, Record
from fzn_pyprop.search.near_solution import NearSolution
from fzn_pyprop.search.shared import Shared
from fzn_pyprop.search.subsolver import Subsolver


def _size(model: Model) -> int:
    """In terms of a sum. A constraint costs as much as several."""
    terms = 0
    for constraint in model.constraints:
        for argument in constraint.args:
            if type(argument) is tuple and argument and Var in (type(argument[0]), type(argument[-1])):
                terms += len(argument)
    return terms + 8 * len(model.constraints) + len(model.variables)


class LocalSearch(Subsolver):
    """Annealing improves a solution only late in a round, so its claim on the work follows rounds, not slices."""

    name = "local"

    def __init__(self, shared: Shared, variant: Variant) -> None:
        super().__init__(shared)
        parameters = self.parameters
        self.role: Role = {}
        self._variant, self._size = variant, _size(variant.model)
        self.due = round(
            parameters.search_before_local_reading * parameters.work_of_reading_for_local_search * self._size
        )
        """The work of the whole search by which it may start."""
        self._seed = shared.options.seed
        self._random = Random(self._seed)
        self._rounds: _Rounds | None = None
        self._may_guess = True
        self._claim = parameters.local_share[0]
        self.is_done = self._size > parameters.largest_local_search or not can_read(variant.model)

    @property
    def weight(self) -> float:
        return self._claim * self.role.get(self.name, 1)

    def run(self) -> int:
        if self._rounds is None:
            return self._build()
        if self._seed != self.shared.options.seed:  # This is now a worker.
            self._seed = self.shared.options.seed
            self._random.reseed(self._seed)
        rounds, parameters = self._rounds, self.parameters
        before = rounds.work
        if rounds.walk.is_over and not rounds.begin() and self._may_guess and rounds.problem.has_guesses:
            self.shared.log("local search cannot compute a known solution, and starts again with more inputs")
            self._rounds, self._may_guess = None, False
            return rounds.work - before
        rounds.go_on()
        first, least, most = parameters.local_share
        if rounds.has_gained:
            self._claim = max(self._claim, first)
        if rounds.walk.is_over:
            self._claim = max(least, min(self._claim * rounds.verdict(), most))
        return rounds.work - before

    def _build(self) -> int:
        work = self.parameters.work_of_reading_for_local_search * self._size
        try:
            problem = Problem(self._variant.model, self._random, self._may_guess, self.shared.on_pause)
        except (OverflowError, RecursionError) as error:
            self.is_done = not (self._may_guess and isinstance(error, RecursionError))
            self._may_guess = False
            return work
        self.is_done = not problem.moves
        self.shared.log(f"local search: {len(problem.moves)} inputs, {problem.network.rule_count} rules")
        self._rounds = _Rounds(self.shared, self._variant, problem, self._size)
        return work + problem.work + problem.network.graph.work


class _Rounds:
    def __init__(self, shared: Shared, variant: Variant, problem: Problem, size: int) -> None:
        self.problem = problem
        self.has_gained = False
        """This round has found the best solution."""
        self._shared, self._parameters, self._variant = shared, shared.parameters, variant
        self._record = Record(problem.moves)
        self._annealing = Annealing(problem.moves, self._record, shared.parameters)
        self._jumps = Jumps(problem.moves, self._record, shared.parameters)
        self.walk: Annealing | Jumps = self._jumps
        self._count = self._plan = 0
        self._length = self._parameters.first_local_round + self._parameters.local_round_per_input * len(problem.moves)
        self._work_of_offer = self._parameters.work_of_checking * size
        self._last_offer = 0
        self._is_finishing = False
        self._start_cost: int | None = None
        self._nearest: int | None = None
        """Of the costs that rounds have reached, or without a solution, of their numbers of violations."""

    @property
    def work(self) -> int:
        return self.problem.network.graph.work

    def begin(self) -> bool:
        """False if the network does not see the best solution as one."""
        shared, network, parameters = self._shared, self.problem.network, self._parameters
        self._plan += not self.has_gained
        self._count += 1
        self.has_gained = self._is_finishing = False
        self._record.forget()
        best, is_faithful = shared.best, True
        if best is None:
            if self._count % 2:
                self._start_jumps(self._length, False)
            else:
                self._start_annealing(*parameters.annealing_plans[0])
        else:
            network.graph.work += self._work_of_offer // 4
            is_faithful = (
                self.problem.load(best.values) and not network.violated_count and network.cost_value <= best.cost
            )
            self._record.demand(best.cost)
            self._plan *= self._start_cost is not None
            self._start_cost = best.cost
            heat, tolerance = parameters.annealing_plans[self._plan % len(parameters.annealing_plans)]
            if heat:
                self._start_annealing(heat, tolerance)
            else:
                self._start_jumps(self._length // 2, True)
        self._record.restart()
        self._length = min(round(self._length * parameters.growth_of_local_rounds), parameters.longest_local_round)
        return is_faithful

    def _start_jumps(self, work: int, optimises: bool) -> None:
        growths = self._parameters.growths_of_jump_weights
        self.walk = self._jumps
        self._jumps.begin(work, optimises, growths[self._count // 2 % len(growths)])

    def _start_annealing(self, heat: float, tolerance: float) -> None:
        self.walk = self._annealing
        self._annealing.begin(self._length, heat, tolerance)

    def go_on(self) -> None:
        shared, record, walk = self._shared, self._record, self.walk
        if shared.cutoff is not None:
            record.demand(shared.cutoff)
        walk.run(self._parameters.slice)
        if walk.is_over and walk is self._annealing and self.problem.network.violated_count:
            self._is_finishing = True
            self._start_jumps(self._length // 10, False)
        is_due = self.work - self._last_offer > self._parameters.search_per_local_offer * self._work_of_offer
        if record.is_new and not record.violated and (self.walk.is_over or is_due or shared.cutoff is None):
            self._offer()
        elif record.is_new and self.walk.is_over:
            self._lend()

    def _offer(self) -> None:
        problem, record, shared = self.problem, self._record, self._shared
        record.is_new, values = False, None
        if record.exchange():
            values = None if problem.network.violated_count else problem.solution()
            record.exchange()
        problem.network.graph.work += self._work_of_offer
        self._last_offer = self.work
        if values and shared.offer(self._variant.postsolve(values, range(len(shared.model.variables)))):
            self.has_gained = True
        else:
            record.forget()
            self.walk.is_over = True

    def _lend(self) -> None:
        problem, record = self.problem, self._record
        record.is_new = False
        if record.exchange():
            domains = self._variant.model.domains
            pairs = zip(problem.values(), domains, strict=True)
            values = [
                value if not domain or value in domain else _nearest(domain.ranges, value) for value, domain in pairs
            ]
            self._shared.near_solution = NearSolution(self._variant, values, problem.conflicting(), record.violated)
            record.exchange()
        problem.network.graph.work += self._work_of_offer // 4

    def verdict(self) -> float:
        """After a round, the factor on the share."""
        gained, promising, in_vain = self._parameters.local_verdicts
        cutoff, nearest = self._shared.cutoff, self._nearest
        if self.has_gained:
            self._nearest = cutoff
            return gained
        if cutoff is None:
            self._nearest = min(self._record.violated, nearest or self._record.violated)
            return promising if self._nearest != nearest else in_vain
        reached = min(self.walk.reached, self._annealing.reached) if self._is_finishing else self.walk.reached
        return promising if self._start_cost is None or reached <= self._start_cost else in_vain


def _nearest(ranges: tuple[tuple[int, int], ...], value: int) -> int:
    return min([end for span in ranges for end in span], key=lambda end: abs(end - value))
