"""Raise the bound of a sum by its unsatisfiable cores.

Assume that every term takes its least value. A set of terms that cannot is replaced by a new variable for their sum,
whose least value is one more. The rewritten sum is posted too, and so strengthens every other way of searching.
"""

from fzn_pyprop.kernel.propagator import Propagator
from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.problem import Term, Var
from fzn_pyprop.propagators.linear.post import post_linear, weighted_sum
from fzn_pyprop.search.brancher import Brancher
from fzn_pyprop.search.job import Job
from fzn_pyprop.search.tree import FOUND, REFUTED

_LARGEST_SUM = 2**60


class Cores:
    """The cost always equals `constant` plus the weighted terms, counting those that wait."""

    def __init__(self, job: Job, weights: dict[Var, int], constant: int, branchers: list[Brancher]) -> None:
        self._job = job
        self._branchers = branchers
        self._constant = constant
        self._weights: dict[Term, int] = {}
        for var, weight in weights.items():
            term = var if weight > 0 else job.context.affine(var, -1, 0)
            self._weights[term] = abs(weight)
        self._waiting: dict[Term, int] = {}
        """New sums stay out of the assumptions until the others can hold, which keeps cores small and disjoint."""
        self._stratum = max(self._weights.values())
        self._failures = 200
        self._bound_posted: int | None = None
        self._assumed: dict[Term, int] = {}
        self._posted: list[Propagator] = []
        self.found = 0
        span = sum(weight * (job.context.ub(term) - job.context.lb(term)) for term, weight in self._weights.items())
        self.done = span > _LARGEST_SUM

    def attempt(self, work: int) -> bool:
        """Look for cores for about that much work. True when the tree stands at a solution."""
        job, tree, context = self._job, self._job.tree, self._job.context
        last_work = job.store.work + work
        tree.return_to_root()
        while job.store.work < last_work and tree.settle():
            terms = [
                term for term, weight in self._weights.items() if weight >= self._stratum and not context.is_fixed(term)
            ]
            terms.sort(key=self._weights.__getitem__, reverse=True)
            job.store.work += 40 * len(self._weights)
            outcome, core = self._solve(terms, self._failures)
            if outcome == FOUND:
                self._widen()
                return True
            if outcome != REFUTED:
                self._failures += self._failures // 4
                break
            self._replace(self._shrink(core))
        self.post_bound()
        return False

    def _solve(self, terms: list[Term], failures: int) -> tuple[int, list[Term]]:
        job, tree = self._job, self._job.tree
        tree.assume_at_most([(job.context.view(term), job.context.lb(term)) for term in terms])
        self._assumed = {term: job.context.lb(term) for term in terms}
        outcome = job.run(self._branchers, failures)
        core = [terms[index] for index in sorted(tree.core())] if outcome == REFUTED else []
        if outcome != FOUND:
            tree.return_to_root()
        tree.drop_assumptions()
        return outcome, core

    def _shrink(self, core: list[Term]) -> list[Term]:
        """Drop each term in turn, while a few failures show that the rest is still a core."""
        job = self._job
        least = {term: self._assumed[term] for term in core}
        needed: list[Term] = []
        untried = core if len(core) <= 60 else []
        while len(core) > 1 and untried and job.tree.settle():
            if any(job.context.lb(term) > least[term] for term in core):
                break
            candidate = untried[-1]
            outcome, smaller = self._solve([term for term in reversed(core) if term is not candidate], 10)
            if outcome == REFUTED:
                core = [term for term in core if term in smaller]
            else:
                job.tree.return_to_root()
                needed.append(candidate)
            untried = [term for term in core if term not in needed]
        self._assumed = least
        return core

    def _replace(self, core: list[Term]) -> None:
        context = self._job.context
        self.found += 1
        least = sum(self._assumed[term] for term in core) + 1
        if len(core) == 1 or not self._job.tree.settle() or sum(map(context.lb, core)) >= least:
            return
        weight = min(self._weights[term] for term in core)
        total = context.new_var(IntSet.span(least, sum(map(context.ub, core))))
        post_linear(context, weighted_sum(context, [1] * len(core) + [-1], [*core, total]), "eq", 0)
        self._waiting[total] = weight
        for term in core:
            self._weights[term] -= weight
            if not self._weights[term]:
                del self._weights[term]

    def _widen(self) -> None:
        if self._waiting:
            self._weights |= self._waiting
            self._waiting = {}
        else:
            lighter = [weight for weight in self._weights.values() if weight < self._stratum]
            self._stratum = max(1, min(max(lighter, default=1), self._stratum // 2))

    def post_bound(self) -> None:
        """At the root: tie the cost to the sum as now rewritten, and retire the previous such constraint."""
        job, context = self._job, self._job.context
        if self._bound_posted == self.found or not self.found or not job.tree.settle():
            return
        self._bound_posted = self.found
        terms = self._weights | self._waiting
        total = weighted_sum(context, [*terms.values(), -1], [*terms, job.cost_term])
        job.engine.retire(self._posted)
        first = job.engine.propagator_count
        post_linear(context, total, "le", -self._constant)
        self._posted = job.engine.propagators_from(first)
        job.tree.settle()
