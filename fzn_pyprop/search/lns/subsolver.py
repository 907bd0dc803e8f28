"""Neighbourhoods of the best solution, chosen by their results, in an engine of their own.

There the best cost may be matched as well as beaten, so the search can walk across a plateau, and the nogoods of
its small problems do not crowd out those of the proof.
"""

from math import sqrt

from fzn_pyprop.model.objective import cost_terms
from fzn_pyprop.search.branching.brancher import Brancher
from fzn_pyprop.search.branching.integers import IntBrancher
from fzn_pyprop.search.cdcl.assumptions import Assumptions
from fzn_pyprop.search.cdcl.loop import FOUND, PAUSED
from fzn_pyprop.search.cdcl.vsids import VsidsBrancher
from fzn_pyprop.search.instance import Instance
from fzn_pyprop.search.lns import neighbourhood
from fzn_pyprop.search.share import Share
from fzn_pyprop.search.subsolver import TreeSubsolver


class Generator:
    """One kind of neighbourhood, with the size at which about half of them can be searched to the end."""

    def __init__(self, choice: int, keep: int, branchers: list[Brancher], fraction: float) -> None:
        self.choice, self.keep, self.branchers, self.fraction = choice, keep, branchers, fraction
        self.uses = 0
        self.gain = 0.0
        self.work = 0.0
        """These two fade, so that what worked lately counts most."""

    def adapt(self, too_hard: bool) -> None:
        factor = 1 + max(0.04, 0.5 / sqrt(self.uses))
        odds = self.fraction / (1 - self.fraction) * (1 / factor if too_hard else factor)
        self.fraction = min(max(odds / (1 + odds), 0.001), 0.95)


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
            Generator(choice, keep, branchers, parameters.lns_first_fraction)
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
        generator = self._pick()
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
        generator.uses += 1
        generator.work = parameters.lns_memory * generator.work + instance.store.work - before
        generator.gain = parameters.lns_memory * generator.gain + (1 if improved else 0.02 * (outcome == FOUND))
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

    def _pick(self) -> Generator:
        """At random, in proportion to recent gain for the work."""
        generators, random = self._generators, self.instance.state.random
        if untried := [each for each in generators if not each.uses]:
            return untried[random.draw(len(untried))]
        typical = sum([each.work for each in generators]) / len(generators)
        floor = 0.02 + 0.1 * sum([each.gain for each in generators]) / len(generators)
        scores = [(each.gain + floor) / (each.work + 0.1 * typical + 1) for each in generators]
        point = sum(scores) * random.draw(2**30) / 2**30
        for generator, score in zip(generators, scores, strict=True):
            point -= score
            if point < 0:
                return generator
        return generators[-1]
