"""Raise the bound of a sum by its unsatisfiable cores.

Assume that every term takes its least value. A set of terms that cannot is replaced by a new variable for their sum,
whose least value is one more. The rewritten sum is posted too, and so strengthens every other way of searching.
"""

from fzn_pyprop.kernel.propagator import Propagator
from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.objective import cost_terms
from fzn_pyprop.model.problem import Term
from fzn_pyprop.propagators.linear.post import post_linear, weighted_sum
from fzn_pyprop.search.cdcl.assumptions import Assumptions
from fzn_pyprop.search.cdcl.loop import FOUND, REFUTED
from fzn_pyprop.search.instance import Instance
from fzn_pyprop.search.share import Share
from fzn_pyprop.search.subsolver import TreeSubsolver
from fzn_pyprop.search.subsolvers.free import vsids_branchers

_LARGEST_SUM = 2**60


class CoreGuidedSearch(TreeSubsolver):
    """The cost always equals `constant` plus the weighted terms, counting those that wait."""

    name = "cores"

    def __init__(self, instance: Instance) -> None:
        super().__init__(instance)
        parameters, context = self.parameters, instance.context
        long_run = 0 if instance.role.get("lns", 1) else parameters.cores_long_run
        self.share = Share(*parameters.cores_share, long_run=long_run)
        self._branchers = vsids_branchers(instance)
        weights, self._constant = cost_terms(instance.model)
        self._weights: dict[Term, int] = {}
        for var, weight in weights.items():
            term = var if weight > 0 else context.affine(var, -1, 0)
            self._weights[term] = abs(weight)
        self._waiting: dict[Term, int] = {}
        """New sums stay out of the assumptions until the others can hold, which keeps cores small and disjoint."""
        self._stratum = max(self._weights.values(), default=1)
        self._failures = parameters.cores_failures
        self._bound_posted: int | None = None
        self._assumed: dict[Term, int] = {}
        self._posted: list[Propagator] = []
        self._cores = 0
        span = sum(weight * (context.ub(term) - context.lb(term)) for term, weight in self._weights.items())
        self.is_done = len(weights) <= 2 or span > _LARGEST_SUM

    def search(self) -> bool:
        instance, loop, context = self.instance, self.instance.loop, self.instance.context
        last_work = instance.store.work + self.parameters.cores_slice + self.spent // 8
        loop.return_to_root()
        self._post_bound()
        while instance.store.work < last_work and loop.settle():
            terms = [
                term for term, weight in self._weights.items() if weight >= self._stratum and not context.is_fixed(term)
            ]
            terms.sort(key=self._weights.__getitem__, reverse=True)
            instance.store.work += 40 * len(self._weights)
            outcome, core = self._solve(terms, self._failures)
            if outcome == FOUND:
                self._widen()
                return True
            if outcome != REFUTED:
                self._failures += self._failures // 4
                break
            self._replace(self._shrink(core))
        self._post_bound()
        return False

    def _solve(self, terms: list[Term], failures: int) -> tuple[int, list[Term]]:
        context = self.instance.context
        self._assumed = {term: context.lb(term) for term in terms}
        assumptions, core = Assumptions(), list[int]()
        for term, least in self._assumed.items():
            assumptions.require_at_most(context.view(term), least)
        outcome = self.instance.solve_under(assumptions, self._branchers, failures, core)
        return outcome, [terms[index] for index in core]

    def _shrink(self, core: list[Term]) -> list[Term]:
        """Drop each term in turn, while a few failures show that the rest is still a core."""
        instance = self.instance
        least = {term: self._assumed[term] for term in core}
        needed: list[Term] = []
        untried = core if len(core) <= self.parameters.largest_core_to_shrink else []
        while len(core) > 1 and untried and instance.loop.settle():
            if any(instance.context.lb(term) > least[term] for term in core):
                break
            candidate = untried[-1]
            outcome, smaller = self._solve(
                [term for term in reversed(core) if term is not candidate], self.parameters.failures_to_shrink_a_core
            )
            if outcome == REFUTED:
                core = [term for term in core if term in smaller]
            else:
                instance.loop.return_to_root()
                needed.append(candidate)
            untried = [term for term in core if term not in needed]
        self._assumed = least
        return core

    def _replace(self, core: list[Term]) -> None:
        context = self.instance.context
        self._cores += 1
        least = sum(self._assumed[term] for term in core) + 1
        if len(core) == 1 or not self.instance.loop.settle() or sum(map(context.lb, core)) >= least:
            return
        weight = min(self._weights[term] for term in core)
        total = context.new_var(IntSet.span(least, sum(map(context.ub, core))))
        if self.instance.check:
            self.instance.check.define_sum(total, core)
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

    def _post_bound(self) -> None:
        """At the root: tie the cost to the sum as now rewritten, and retire the previous such constraint."""
        instance, context = self.instance, self.instance.context
        if self._bound_posted == self._cores or not self._cores or not instance.loop.settle():
            return
        self._bound_posted = self._cores
        terms = self._weights | self._waiting
        total = weighted_sum(context, [*terms.values(), -1], [*terms, instance.cost_term])
        instance.engine.retire(self._posted)
        first = instance.engine.propagator_count
        post_linear(context, total, "le", -self._constant)
        self._posted = instance.engine.propagators_from(first)
        instance.loop.settle()
