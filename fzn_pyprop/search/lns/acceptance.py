"""Which solutions the search moves to: better ones while they come, and then worse ones under a falling ceiling.

That is record-to-record travel, in rounds. A round starts with the ceiling some way above the best cost, and lowers it
to that. If the search came back to the best cost, the next round starts higher, and otherwise lower.
"""

from fzn_pyprop.parameters import Parameters
from fzn_pyprop.search.branching.random import Random


class Acceptance:
    def __init__(self, parameters: Parameters, may_worsen: bool) -> None:
        self.best = self.current = 0
        """Costs: of the best solution, and of the one around which neighbourhoods lie."""
        self.fruitless = 0
        """Tries since the last best solution."""
        self.usual_step = 1.0
        """By how much the best cost has fallen of late."""
        self._parameters, self._may_worsen = parameters, may_worsen
        self._tries = self._steps = 0
        self._height = 0.0
        self._least_step = 1
        self._tries_on_plateau = 0
        """Since the last round."""
        self._round_length = float(parameters.lns_first_round)
        self._tries_left = 0
        """Of the round, if one is on."""
        self._best_before_round = 0

    def start_from(self, cost: int, best: int) -> None:
        if best < self.best or not self._tries:
            self.fruitless = self._tries_left = 0
        self.current, self.best = cost, best

    @property
    def ceiling(self) -> int:
        """No solution that costs more is accepted."""
        return max(self.current, self.best + int(self._height * self._part_of_descent))

    @property
    def is_ending_round(self) -> bool:
        return self._tries_left > 0 and not self._part_of_descent

    @property
    def _part_of_descent(self) -> float:
        """The last quarter of a round is spent at the bottom."""
        return max(0, (4 * self._tries_left / self._round_length - 1) / 3)

    def wants_move(self, random: Random) -> bool:
        """Whether the next try is to find another solution under the ceiling, and not a better one."""
        if self._tries_left:
            return random.draw(100) < self._parameters.lns_percentage_of_moves_in_a_round
        return self.fruitless > self._parameters.lns_tries_before_plateau and random.draw(3) == 0

    def note(self, cost: int | None) -> float:
        """After a try that moved to a solution of that cost, or to none. Returns its gain: 1 for a usual new best."""
        self._tries += 1
        self.fruitless += 1
        if cost is None:
            return 0
        self.current = cost
        if cost >= self.best:
            return 0
        step, self.best, self.fruitless = self.best - cost, cost, 0
        self._steps += 1
        self._least_step = min(step, 2 * self._least_step) if self._steps > 1 else step
        self.usual_step += (step - self.usual_step) / min(self._steps, 8)
        return max(0.1, min(step / self.usual_step, 3))

    def advance(self) -> bool:
        """After each try. True when a round has just ended."""
        parameters = self._parameters
        if self._tries_left:
            self._tries_left -= 1
            if not self._tries_left:
                self._end_round()
            return not self._tries_left
        self._tries_on_plateau += 1
        is_stalled = self.fruitless > max(parameters.lns_tries_before_rounds, self._steps)
        if self._may_worsen and is_stalled and self._tries_on_plateau > self._round_length:
            self._height = self._height or self._least_step
            self._tries_on_plateau = 0
            self._tries_left, self._best_before_round = int(self._round_length), self.best
        return False

    def _end_round(self) -> None:
        if self.best == self._best_before_round:
            self._height *= 1.6 if self.current == self.best else 0.5
            self._height = min(max(self._height, 0.7), 2.0**62)
            self._round_length = min(self._round_length * self._parameters.lns_growth_of_rounds, 2.0**40)
