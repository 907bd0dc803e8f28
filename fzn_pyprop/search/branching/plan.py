"""Turn a model's search annotations into branchers, and add those that search what the annotations leave out."""

from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from itertools import groupby

from fzn_pyprop.model.checker import occurrences, variables_of
from fzn_pyprop.model.objective import has_float_objective
from fzn_pyprop.model.problem import Branching, Model, Priority, Term, Var
from fzn_pyprop.propagators.posting.context import Context
from fzn_pyprop.search.branching.brancher import Brancher, Hints, Remainder
from fzn_pyprop.search.branching.integers import IntBrancher
from fzn_pyprop.search.branching.state import BranchingState

_NEEDS_DEGREES = ("occurrence", "most_constrained", "dom_w_deg", "impact", "afc_min", "afc_max", "afc_size_min")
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
        self.annotated = self._follow_all(model.plan.branchings, 0)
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

    def _follow_all(self, branchings: list[Branching], depth: int) -> list[Brancher]:
        """They all lie within the same `depth` priority searches."""
        branchers: list[Brancher] = []
        for priority, run in groupby(branchings, lambda each: each.within[depth][0] if each.within[depth:] else None):
            group = list(run)
            branchers += [self._prioritise(priority, group, depth)] if priority else map(self._follow, group)
        return branchers

    def _prioritise(self, priority: Priority, branchings: list[Branching], depth: int) -> Brancher:
        from fzn_pyprop.search.branching.priority import PriorityBrancher

        parts = {delegate: list(run) for delegate, run in groupby(branchings, lambda each: each.within[depth][1])}
        delegates = self._over_integers([priority.delegates[place] for place in parts], priority.select, "indomain")
        searches = [self._follow_all(part, depth + 1) for part in parts.values()]
        variables = [occurrences(tuple([each.variables for each in part])) for part in parts.values()]
        return PriorityBrancher(delegates, searches, [self._context.views_of(each) for each in variables])

    def _degrees_for(self, select: str) -> Counter[Var]:
        return self._degrees if select in _NEEDS_DEGREES else Counter()

    def _over_integers(self, terms: Sequence[Term], select: str, choose: str) -> IntBrancher:
        counts = self._degrees_for(select)
        degrees = [counts.get(term, 0) if isinstance(term, Var) else 0 for term in terms]
        return IntBrancher(self._state, self._context.views_of(terms), select, choose, degrees)

    def _follow(self, branching: Branching) -> Brancher:
        if not branching.over_sets:
            return self._over_integers(branching.variables, branching.select, branching.choose)
        from fzn_pyprop.search.branching.sets import SetBrancher

        counts = self._degrees_for(branching.select)
        sets = [term.members for term in branching.variables]
        members = [[(element, self._context.view(member)) for element, member in term.items()] for term in sets]
        degrees = [max((counts[member] for member in term.values()), default=0) for term in sets]
        return SetBrancher(self._state, members, branching.select, branching.choose, degrees)

    def _own_order(self, variables: list[Var]) -> Brancher:
        select = "dom_w_deg" if len(variables) <= _MOST_TO_RANK else "input_order"
        return IntBrancher(self._state, self._context.views_of(variables), select, "natural", [1] * len(variables))
