"""The kinds of neighbourhood, and which of them fit a model."""

from fzn_pyprop.model.objective import cost_terms
from fzn_pyprop.search.cdcl.assumptions import Assumptions
from fzn_pyprop.search.instance import Instance
from fzn_pyprop.search.lns import neighbourhood
from fzn_pyprop.search.lns.neighbourhoods.base import Neighbourhood

__all__ = ["Neighbourhood", "neighbourhoods"]


class _Ranked(Neighbourhood):
    def __init__(
        self,
        instance: Instance,
        ranked: neighbourhood.Neighbourhood,
        terms: list[tuple[int, int]],
        choice: int,
        keep: int,
    ) -> None:
        self.name = ("random", "stretch", "window", "bins", "related")[choice] + ("", "/bounds", "/order")[keep]
        self.size = ranked.size
        self._instance, self._ranked, self._terms, self._choice, self._keep = instance, ranked, terms, choice, keep

    def assume(self, assumptions: Assumptions, fraction: float, must_move: bool) -> None:
        count = min(max(round(fraction * self.size), 2), self.size)
        self._ranked.assume(assumptions, self._choice, self._keep, count, must_move, self._costly_term())

    def _costly_term(self) -> tuple[int, int] | None:
        """A term of the cost that could be less, if a few tries find one."""
        state = self._instance.state
        for _ in range(10 if self._terms else 0):
            term = self._terms[state.random.draw(len(self._terms))]
            if (value := state.phase.value_of(term)) is not None and value > self._instance.loop.root_lb(term):
                return term
        return None


def neighbourhoods(instance: Instance) -> list[Neighbourhood]:
    """Those that fit the model; none if it leaves nothing to choose."""
    context = instance.context
    precedences = [(literal, context.view(a), context.view(b)) for literal, a, b in context.precedences]
    terms = [context.affine(var, 1 if weight > 0 else -1, 0) for var, weight in cost_terms(instance.model)[0].items()]
    views = context.views_of(terms) if len(terms) > 1 else []
    ranked = neighbourhood.Neighbourhood(instance.loop, instance.plan.decision_views(), precedences)
    return [
        _Ranked(instance, ranked, views, choice, keep)
        for choice in range(neighbourhood.RELATED + 1 if ranked.size > 1 else 0)
        for keep in (neighbourhood.VALUES, neighbourhood.ORDER if precedences else neighbourhood.UPPER_BOUNDS)
    ]
