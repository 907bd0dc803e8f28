"""The choices that make one try: what is kept and how firmly, which items are freed, how many, and the search."""

from typing import NamedTuple

from fzn_pyprop.model.objective import cost_terms
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.search.branching.brancher import Brancher
from fzn_pyprop.search.branching.integers import IntBrancher
from fzn_pyprop.search.cdcl.vsids import VsidsBrancher
from fzn_pyprop.search.instance import Instance
from fzn_pyprop.search.lns.bandit import Bandit, Size, fraction_of
from fzn_pyprop.search.lns.neighbourhoods.families import Family, families
from fzn_pyprop.search.lns.neighbourhoods.items import Items, Ranking


class Method:
    """A family of neighbourhoods whose kept part is required or, if it `is_soft`, dropped where it fails."""

    def __init__(
        self,
        items: Items,
        is_soft: bool,
        rankings: Bandit[tuple[Ranking, Size]],
        searches: Bandit[list[Brancher]],
        size: Size,
    ) -> None:
        self.items, self.is_soft, self.rankings, self.searches, self.size = items, is_soft, rankings, searches, size
        self.search_work = 0.0
        """A running mean, for one neighbourhood."""
        self.patience = 1.0
        """A factor of the work that one may take."""


class Choice(NamedTuple):
    method: Method
    ranking: Ranking
    sizes: tuple[Size, ...]
    """Those of the method, the ranking and the budget. Each learns from every try that it is part of."""
    failures: int

    @property
    def fraction(self) -> float:
        return fraction_of(*self.sizes)

    def adapt(self, is_too_large: bool) -> None:
        if is_too_large or self.fraction < 0.98:
            for size in self.sizes:
                size.adapt(is_too_large)


def methods(instance: Instance) -> list[Method]:
    """At the root, with a solution as the phase."""
    plan = instance.plan
    terms = plan.cost_views(cost_terms(instance.model)[0])
    by_vsids = [VsidsBrancher(instance.loop.vsids), *plan.completion]
    searches = [by_vsids] + [plan.annotated + plan.completion] * bool(plan.annotated)
    if terms:
        searches.append([IntBrancher(instance.state, terms, "input_order", "indomain_split", []), *by_vsids])
    found = families(instance, terms)
    return [method for family in found for method in _methods_of(family, searches, instance.parameters)]


def _methods_of(family: Family, searches: list[list[Brancher]], parameters: Parameters) -> list[Method]:
    rankings = Bandit([(ranking, Size(pace=0.4)) for ranking in family.rankings], parameters)
    searching = Bandit(searches + ([[family.greedy, *searches[0]]] if family.greedy else []), parameters)
    fraction = min(parameters.lns_first_fraction, parameters.lns_first_count / max(family.items.gather(), 1))
    softness = (False, True) if family.items.may_be_preferred else (False,)
    return [Method(family.items, is_soft, rankings, searching, Size(fraction, 0.7)) for is_soft in softness]
