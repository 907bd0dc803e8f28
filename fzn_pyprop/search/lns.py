"""Large-neighbourhood search, in an engine of its own.

There the best cost may be matched as well as beaten, so the search can walk across a plateau, and the nogoods of
its small problems do not crowd out those of the proof.
"""

from math import sqrt

from fzn_pyprop.model.problem import Var
from fzn_pyprop.search import neighbourhood
from fzn_pyprop.search.activity import ByActivity
from fzn_pyprop.search.brancher import Brancher
from fzn_pyprop.search.int_branching import IntBrancher
from fzn_pyprop.search.job import Job
from fzn_pyprop.search.tree import FOUND, PAUSED

_FIRST_FAILURES = 50


class Move:
    """One kind of neighbourhood, with the size at which about half of them can be searched to the end."""

    def __init__(self, choice: int, keep: int, branchers: list[Brancher]) -> None:
        self.choice, self.keep, self.branchers = choice, keep, branchers
        self.fraction = 0.15
        self.uses = 0
        self.gain = 0.0
        self.work = 0.0
        """These two fade, so that what worked lately counts most."""

    def adapt(self, too_hard: bool) -> None:
        factor = 1 + max(0.04, 0.5 / sqrt(self.uses))
        odds = self.fraction / (1 - self.fraction) * (1 / factor if too_hard else factor)
        self.fraction = min(max(odds / (1 + odds), 0.001), 0.95)


class Lns:
    def __init__(self, job: Job, leader: Job, cost_weights: dict[Var, int]) -> None:
        """`job` is a second posting of the model that `leader` is searching."""
        self.job = job
        self._leader = leader
        context, plan = job.context, job.plan
        precedences = [(literal, context.view(a), context.view(b)) for literal, a, b in context.precedences]
        terms = [context.affine(var, 1 if weight > 0 else -1, 0) for var, weight in cost_weights.items()]
        self._cost_terms = context.views_of(terms) if len(terms) > 1 else []
        self._neighbourhood = neighbourhood.Neighbourhood(job.tree, plan.decision_views(), precedences)
        keeps = [neighbourhood.VALUES, neighbourhood.ORDER if precedences else neighbourhood.UPPER_BOUNDS]
        job.tree.tracks_activity = True
        by_activity = [ByActivity(job.tree.activity), *plan.completion]
        searches = [by_activity]
        if plan.annotated:
            searches.append(plan.annotated + plan.completion)
        if self._cost_terms:
            weights = [abs(weight) for weight in cost_weights.values()]
            heaviest_first = [term for _, term in sorted(zip(weights, self._cost_terms, strict=True), reverse=True)]
            searches.append([IntBrancher(job.guide, heaviest_first, "input_order", "indomain_split", []), *by_activity])
        self._moves = [
            Move(choice, keep, branchers)
            for choice in range(neighbourhood.RELATED + 1)
            for keep in keeps
            for branchers in searches
        ]
        self._cost: int | None = None
        self._fruitless = 0

    @property
    def usable(self) -> bool:
        return self._neighbourhood.size > 1 and not self.job.tree.exhausted

    def attempt(self) -> bool:
        """Search one neighbourhood. True when `job` stands at a better solution."""
        job, tree = self.job, self.job.tree
        self._catch_up()
        if not tree.settle() or self._cost is None or not job.guide.has_solution:
            return False
        move = self._pick()
        sideways = self._fruitless > 10 and job.guide.random_below(3) == 0
        before = job.store.work
        tree.assume_at_most([] if sideways else [(job.cost, self._cost - 1)])
        count = min(max(round(move.fraction * self._neighbourhood.size), 2), self._neighbourhood.size)
        self._neighbourhood.assume(move.choice, move.keep, count, sideways, self._costly_term())
        outcome = job.run(move.branchers, _FIRST_FAILURES + self._fruitless // 10)
        improved = outcome == FOUND and job.present_cost() < self._cost
        self._fruitless = 0 if improved else self._fruitless + 1
        move.uses += 1
        move.work = 0.97 * move.work + job.store.work - before
        move.gain = 0.97 * move.gain + (1 if improved else 0.02 if outcome == FOUND else 0)
        if outcome != FOUND and not sideways:
            move.adapt(outcome == PAUSED)
        if outcome == FOUND:
            job.guide.remember_solution()
        if improved:
            self._cost = job.present_cost()
        else:
            tree.return_to_root()
        tree.drop_assumptions()
        return improved

    def _catch_up(self) -> None:
        job, best = self.job, self._leader.best
        if best is not None and (self._cost is None or best < self._cost or not job.guide.has_solution):
            self._cost = best
            job.guide.adopt_solution(self._leader.guide, job.posted_variables)
        if best is not None and job.best != best + 1:
            job.demand_below(best + 1)

    def _costly_term(self) -> tuple[int, int] | None:
        """A term of the cost that could be less, if a few tries find one."""
        guide = self.job.guide
        for _ in range(10 if self._cost_terms else 0):
            term = self._cost_terms[guide.random_below(len(self._cost_terms))]
            if guide.best_value_of(term) > self.job.tree.root_lb(term):
                return term
        return None

    def _pick(self) -> Move:
        """At random, in proportion to recent gain for the work."""
        if untried := [move for move in self._moves if not move.uses]:
            return untried[self.job.guide.random_below(len(untried))]
        typical = sum(move.work for move in self._moves) / len(self._moves)
        floor = 0.02 + 0.1 * sum(move.gain for move in self._moves) / len(self._moves)
        scores = [(move.gain + floor) / (move.work + 0.1 * typical + 1) for move in self._moves]
        point = sum(scores) * self.job.guide.random_below(2**30) / 2**30
        for move, score in zip(self._moves, scores, strict=True):
            point -= score
            if point < 0:
                return move
        return self._moves[-1]
