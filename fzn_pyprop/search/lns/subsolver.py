"""Neighbourhoods of the best solution, chosen by their results, in an engine of their own.

There the best cost may be matched as well as beaten, so the search can walk across a plateau, and the nogoods of
its small problems do not crowd out those of the proof.
"""

from fzn_pyprop.model.objective import cost_terms
from fzn_pyprop.search.branching.brancher import Brancher
from fzn_pyprop.search.branching.integers import IntBrancher
from fzn_pyprop.search.cdcl.assumptions import Assumptions
from fzn_pyprop.search.cdcl.loop import FOUND, PAUSED
from fzn_pyprop.search.cdcl.vsids import VsidsBrancher
from fzn_pyprop.search.instance import Instance
from fzn_pyprop.search.lns import neighbourhood
from fzn_pyprop.search.lns.generator import Generator, pick
from fzn_pyprop.search.share import Share
from fzn_pyprop.search.subsolver import TreeSubsolver


class _Kind(Generator):
    def __init__(self, choice: int, keep: int, branchers: list[Brancher], fraction: float) -> None:
        super().__init__(branchers, fraction)
        self.choice, self.keep = choice, keep


class Lns(TreeSubsolver):
    name = "lns"

    def __init__(self, instance: Instance) -> None:
        super().__init__(instance)
        context, plan, parameters = instance.context, instance.plan, self.parameters
        self.share = Share(*parameters.lns_share, parameters.lns_patience, parameters.lns_long_run)
        instance.admits_ties = instance.loop.tracks_vsids = True
        weights = cost_terms(instance.model)[0]
        precedences = [(literal, context.view(a), context.view(b)) for literal, a, b in context.precedences]
        terms = [context.affine(var, 1 if weight > 0 else -1, 0) for var, weight in weights.items()]
        self._cost_terms = context.views_of(terms) if len(terms) > 1 else []
        self._neighbourhood = neighbourhood.Neighbourhood(instance.loop, plan.decision_views(), precedences)
        self.is_done = self._neighbourhood.size < 2
        by_vsids = [VsidsBrancher(instance.loop.vsids), *plan.completion]
        searches = [by_vsids]
        if plan.annotated:
            searches.append(plan.annotated + plan.completion)
        if self._cost_terms:
            ranked = sorted(zip(map(abs, weights.values()), self._cost_terms, strict=True), reverse=True)
            heaviest_first = IntBrancher(instance.state, [x for _, x in ranked], "input_order", "indomain_split", [])
            searches.append([heaviest_first, *by_vsids])
        self._generators = [
            _Kind(choice, keep, branchers, parameters.lns_first_fraction)
            for choice in range(neighbourhood.RELATED + 1)
            for keep in (neighbourhood.VALUES, neighbourhood.ORDER if precedences else neighbourhood.UPPER_BOUNDS)
            for branchers in searches
        ]
        self._fruitless = 0

    def search(self) -> bool:
        instance, parameters, size = self.instance, self.parameters, self._neighbourhood.size
        cutoff = self.shared.cutoff
        if not instance.loop.settle() or cutoff is None:
            return False
        generator = pick(self._generators, instance.state.random)
        sideways = self._fruitless > parameters.lns_tries_before_plateau and instance.state.random.draw(3) == 0
        before, assumptions = instance.store.work, Assumptions()
        if not sideways:
            assumptions.require_at_most(instance.cost, cutoff - 1)
        count = min(max(round(generator.fraction * size), 2), size)
        self._neighbourhood.assume(assumptions, generator.choice, generator.keep, count, sideways, self._costly_term())
        failures = parameters.lns_failures + self._fruitless // parameters.lns_tries_per_further_failure
        outcome = instance.solve_under(assumptions, generator.branchers, failures)
        improved = outcome == FOUND and instance.present_cost() < cutoff
        self._fruitless = 0 if improved else self._fruitless + 1
        gain = 1 if improved else 0.02 * (outcome == FOUND)
        generator.note(instance.store.work - before, gain, parameters.lns_memory)
        if outcome != FOUND and not sideways:
            generator.adapt(outcome == PAUSED)
        if outcome == FOUND and not improved:
            instance.state.phase.copy_fixed(instance.store)
            instance.loop.return_to_root()
        return improved

    def _costly_term(self) -> tuple[int, int] | None:
        """A term of the cost that could be less, if a few tries find one."""
        state = self.instance.state
        for _ in range(10 if self._cost_terms else 0):
            term = self._cost_terms[state.random.draw(len(self._cost_terms))]
            if (value := state.phase.value_of(term)) is not None and value > self.instance.loop.root_lb(term):
                return term
        return None
