"""The one order of solutions by which symmetries and dominances are broken; see docs/symmetry.md.

A better objective comes first. Among equals, the first variable that differs decides, and there the value that the
search would try first wins. Constraints that each keep the first solution in this order can be posted together.
"""

from __future__ import annotations

from collections.abc import Iterable

from fzn_pyprop.model.checker import occurrences
from fzn_pyprop.model.problem import Branching, Model, Var
from fzn_pyprop.preprocess.order_hints import OrderHints
from fzn_pyprop.preprocess.order_of_items import slack_gains

_LARGEST_FIRST = ("indomain_max", "indomain_reverse_split", "outdomain_min")
_ONE_WAY = (*_LARGEST_FIRST, "indomain", "indomain_min", "indomain_split", "indomain_interval", "outdomain_max")


class Order:
    """First the searched variables, then the modeller's and the printed ones, the introduced ones, and the floats.

    Where the search does not fix their order, some of the model's own variables move, to where breaking prunes more.
    All of them precede the introduced ones. As that depends on constraints and domains, all who break must take
    `Order.of` one model, the pipeline's, and never that of a model that has been added to.
    """

    def __init__(self, model: Model) -> None:
        self.descending: set[Var] = set()
        """The variables whose largest value comes first."""
        hints = OrderHints(model)
        placed: dict[Var, None] = {}
        for branching in model.plan.branchings:
            fresh: dict[Var, None] = {}
            for var, descending in _decisions(branching):
                if var not in placed and var not in fresh:
                    fresh[var] = None
                    if descending:
                        self.descending.add(var)
            is_fixed = branching.is_static and not model.plan.is_advice
            placed.update(fresh if is_fixed else dict.fromkeys(hints.arranged(list(fresh))))
        self.descending.update([var for var in model.variables if var.is_bool and var not in placed])
        outputs = dict.fromkeys(model.output_variables())
        declared = dict.fromkeys([var for var in model.variables if not var.introduced]) | outputs
        unplaced = [var for var in declared if var not in placed]
        own = [*placed, *hints.totals_last(hints.arranged(unplaced))]
        if not search_follows_order(model):
            own = hints.route_labels_first(own)
        if model.plan.is_advice or not placed:
            # The items that matter most to the inequalities come first, each with the value that leaves more room.
            gains = slack_gains(model, own)
            items = iter(sorted(gains, key=lambda var: -abs(gains[var])))
            own = [next(items) if var in gains else var for var in own]
            self.descending = self.descending.difference(gains).union([var for var in gains if gains[var] > 0])
        self.variables = list(dict.fromkeys(own + model.variables))
        if model.has_floats:
            self.variables.sort(key=lambda var: var.is_float)
        self.ranks = _ranks(self.variables)

    @staticmethod
    def of(model: Model) -> Order:
        """Made once, so the model must not change afterwards."""
        order: Order = model.order or Order(model)
        model.order = order
        return order

    def with_first(self, variables: Iterable[Var]) -> Order:
        """Another order, in which these are compared before the rest. Floats stay last."""
        chosen, other = set(variables), Order.__new__(Order)
        other.variables = sorted(self.variables, key=lambda var: (var.is_float, var not in chosen))
        other.ranks, other.descending = _ranks(other.variables), self.descending
        return other

    def preferred(self, var: Var, values: Iterable[int]) -> list[int]:
        return sorted(values, reverse=var in self.descending)


def search_follows_order(model: Model) -> bool:
    """Whether the annotations meet solutions in this order, so that breaking cannot take the first one away."""
    plan = model.plan
    if plan.is_advice or not plan.branchings or plan.lns or plan.warm_start:
        return False
    return all(branching.is_static and branching.choose in _ONE_WAY for branching in plan.branchings)


def _ranks(variables: list[Var]) -> dict[Var, int]:
    return dict(zip(variables, range(len(variables)), strict=True))


def _decisions(branching: Branching) -> list[tuple[Var, bool]]:
    if not branching.over_sets:
        return [(var, branching.choose in _LARGEST_FIRST) for var in branching.variables]
    from_the_top = branching.choose in ("indomain_max", "indomain_reverse_split", "outdomain_max")
    includes = not branching.choose.startswith("outdomain")
    return [
        (member, includes) for term in branching.variables for member in occurrences(term)[:: -1 if from_the_top else 1]
    ]
