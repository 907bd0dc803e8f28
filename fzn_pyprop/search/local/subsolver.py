"""Local search as a subsolver: when it is built, and how much of the work its results deserve."""

from __future__ import annotations

from fzn_pyprop.model.problem import Model, Var
from fzn_pyprop.parameters import Role
from fzn_pyprop.preprocess.variant import Variant
from fzn_pyprop.search.branching.random import Random
from fzn_pyprop.search.local.reading.problem import Problem, can_read
from fzn_pyprop.search.local.rounds import Rounds
from fzn_pyprop.search.share import Share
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


class _RoundShare(Share):
    """Annealing improves a solution only late in a round, so this follows rounds, not slices."""

    def __init__(self, shared: Shared) -> None:
        super().__init__(shared.parameters.local_share[0])
        self._shared, self._so_far = shared, 0

    def update(self, spent: int, so_far: int, has_gained: bool, closed: float) -> None:
        self._so_far = so_far

    def judge(self, rounds: Rounds) -> None:
        """After each slice."""
        shared, parameters = self._shared, self._shared.parameters
        (first, least, most), (gained, promising, in_vain) = parameters.local_share, parameters.local_verdicts
        if rounds.outpaces_others(self.value):
            self.value = min(max(self.value, first) * (gained if rounds.walk.is_over else 1), most)
        elif rounds.walk.is_over:
            if shared.cutoff is None:
                least = parameters.least_local_shares_without_solution[shared.model.objective is not None]
            elif rounds.is_close:
                maturity = min(self._so_far / parameters.local_long_run, 1) * (0.2 + shared.distance_from_proof)
                least = max(least, maturity * parameters.least_local_share_when_close / (1 + rounds.ties) ** 2)
            self.value = max(least, self.value * (promising if rounds.is_promising or rounds.is_close else in_vain))


class LocalSearch(Subsolver):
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
        self._rounds: Rounds | None = None
        self._may_guess = True
        self.share = self._share = _RoundShare(shared)
        self.is_done = self._size > parameters.largest_local_search or not can_read(variant.model)

    @property
    def weight(self) -> float:
        return self.role.get(self.name, 1)

    def run(self) -> int:
        work = self._search(self._rounds) if self._rounds else self._build()
        self.shared.statistics.add({"work": work})
        return work

    def _search(self, rounds: Rounds) -> int:
        if self._seed != self.shared.options.seed:  # This is now a worker.
            self._seed = self.shared.options.seed
            self._random.reseed(self._seed)
        before = rounds.work
        if rounds.walk.is_over and not rounds.begin() and self._may_guess and rounds.problem.has_guesses:
            self.shared.log("local search cannot compute a known solution, and starts again with more inputs")
            self._rounds, self._may_guess = None, False
            return rounds.work - before
        rounds.go_on()
        self._share.judge(rounds)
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
        self._rounds = Rounds(self.shared, self._variant, problem, self._size)
        return work + problem.work + problem.network.graph.work
