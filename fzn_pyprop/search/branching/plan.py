"""Turn a model's search annotations into branchers, and add those that search what the annotations leave out."""

from collections import Counter
from collections.abc import Sequence
from functools import cached_property

from fzn_pyprop.model.checker import occurrences, variables_of
from fzn_pyprop.model.objective import has_float_objective
from fzn_pyprop.model.problem import Branching, Model, Var
from fzn_pyprop.propagators.posting.context import Context
from fzn_pyprop.search.branching.brancher import Brancher, Hints, Remainder
from fzn_pyprop.search.branching.integers import IntBrancher
from fzn_pyprop.search.branching.state import BranchingState

_NEEDS_DEGREES = ("occurrence", "most_constrained", "dom_w_deg", "impact")
_MOST_TO_RANK = 2000
"""Ranking costs a pass over the variables for each decision."""


class Plan:
    """Making it can add kernel variables, so it is made at the root."""

    def __init__(
        self, model: Model, context: Context, state: BranchingState, outputs_first: bool, optional: Sequence[int]
    ) -> None:
        self._model = model
        self._context = context
        self._state = state
        hints = [(context.view(var), value) for var, value in model.plan.warm_start]
        self.hints: list[Brancher] = [Hints(hints)] if hints else []
        self.annotated = [self._follow(branching) for branching in model.plan.branchings]
        self.relaxable = context.views_of(model.plan.lns[0]) if model.plan.lns else []
        self.completion: list[Brancher] = []
        if outputs_first:
            self.completion.append(self._own_order([var for var in model.output_variables() if not var.is_float]))
        decisions = [var for var in model.variables if not var.introduced and var is not model.objective]
        self._decisions = [var for var in decisions if context.has_own_view(var) and not var.is_float]
        self.completion.append(self._own_order(self._decisions))
        if model.objective is not None and not has_float_objective(model):
            toward = "indomain_max" if model.maximize else "indomain_min"
            self.completion.append(IntBrancher(state, [context.view(model.objective)], "input_order", toward, []))
        self.completion.append(Remainder(state, optional))

    def decision_views(self) -> list[tuple[int, int]]:
        """The variables that a solution is made of: those named for relaxing, or for search, or by the modeller."""
        model = self._model
        named = occurrences(tuple(rule.variables for rule in model.plan.branchings))
        variables = [var for var in dict.fromkeys(named) if var is not model.objective] or self._decisions
        return self.relaxable or self._context.views_of(variables)

    def cost_views(self, weights: dict[Var, int]) -> list[tuple[int, int]]:
        """The terms of a cost with several, the heaviest first, each signed so that less is better."""
        ranked = sorted(weights, key=lambda var: -abs(weights[var])) if len(weights) > 1 else []
        return self._context.views_of([self._context.affine(var, 1 if weights[var] > 0 else -1, 0) for var in ranked])

    @cached_property
    def _degrees(self) -> Counter[Var]:
        return Counter(var for constraint in self._model.constraints for var in variables_of(constraint))

    def _follow(self, branching: Branching) -> Brancher:
        counts: Counter[Var] = self._degrees if branching.select in _NEEDS_DEGREES else Counter()
        if not branching.over_sets:
            views = self._context.views_of(branching.variables)
            degrees = [counts.get(var, 0) for var in branching.variables]
            return IntBrancher(self._state, views, branching.select, branching.choose, degrees)
        from fzn_pyprop.search.branching.sets import SetBrancher

        sets = [term.members for term in branching.variables]
        members = [[(element, self._context.view(member)) for element, member in term.items()] for term in sets]
        degrees = [max((counts[member] for member in term.values()), default=0) for term in sets]
        return SetBrancher(self._state, members, branching.select, branching.choose, degrees)

    def _own_order(self, variables: list[Var]) -> Brancher:
        select = "dom_w_deg" if len(variables) <= _MOST_TO_RANK else "input_order"
        return IntBrancher(self._state, self._context.views_of(variables), select, "natural", [1] * len(variables))
