"""When to look for symmetries, and how hard. Under `auto`, only in proportion to what the search has cost so far."""

from __future__ import annotations

from math import isqrt, log, log10
from typing import TYPE_CHECKING

from fzn_pyprop.preprocess.deferred.protocol import NEVER, DeferredPass

if TYPE_CHECKING:
    from fzn_pyprop.preprocess.symmetry.group import Group


class SymmetryDetection(DeferredPass):
    name = "symmetry detection"
    group: Group | None = None
    """The largest found so far, unless that is trivial."""
    too_large = False
    method = "off"
    """The one that was put to use."""
    _variables_due: int | None = None
    _assignments_due = NEVER
    _values_due = NEVER
    """Of an early look at the assignments graph, if values then seem to be interchangeable."""
    _has_twins = True
    _first_budget = 0

    @property
    def may_break(self) -> bool:
        return self.options.preprocess and self.options.symmetry != "off"

    @property
    def _orders_floats(self) -> bool:
        """Only static constraints can, and a listing has one solution for all values of the floats."""
        options = self.options
        is_listing = options.enumerate_all if self.model.objective is None else options.all_optimal
        return options.symmetry in ("auto", "static") and not is_listing

    def first_due(self) -> int:
        return {"off": NEVER, "auto": self.parameters.work_before_symmetry}.get(self.options.symmetry, 0)

    def run(self, work: int) -> bool:
        if not all(self.model.domains):
            return False
        if self.options.symmetry == "auto":
            return self._run_in_stages(work)
        parameters = self.parameters
        budget, for_values = parameters.variable_graph_budget_when_asked, parameters.assignments_graph_budget_when_asked
        if self._attempt(budget, False) is not None:
            # Where it is unlikely to be in vain, the larger graph may cost a few times what the smaller did.
            enough = min(parameters.first_budget_per_estimate * self.work, budget)
            self._attempt(enough if enough > for_values and self._values_look_alike(enough) else for_values, True)
        return self.group is not None

    def run_thoroughly(self) -> None:
        from fzn_pyprop.preprocess.symmetry.budget import Budget
        from fzn_pyprop.preprocess.symmetry.detection import detect_within

        self.due, budget = NEVER, Budget.of_work(self.parameters.largest_symmetry_budget)
        with self.timed():
            self._note(detect_within(self.model, budget, True, True))
        self.work += budget.work_spent

    def _run_in_stages(self, work: int) -> bool:
        if self._variables_due is None:
            self._variables_due = self._plan(work)
        is_larger: bool | None = False
        if work >= self._values_due and self._values_look_alike(work):
            is_larger = self._look_at_values(work)
        elif work >= self._variables_due:
            budget = max(work, self._first_budget, self.parameters.least_symmetry_budget)
            is_larger = self._attempt(budget, False)
            self._variables_due = self._next_try(max(work, self._first_budget), budget, is_larger)
            if is_larger is not None and self._has_twins:
                self._assignments_due = 2 * work
        elif work >= self._assignments_due:
            budget = max(isqrt(work * self.parameters.assignments_graph_scale), self.parameters.least_symmetry_budget)
            if self.group and self.group.order > 4:
                budget *= self.parameters.assignments_graph_bonus
            is_larger = self._attempt(budget, True)
            self._assignments_due = self._next_try(work, budget, is_larger)
        else:
            self.log("the model is too large for the budget of symmetry detection so far")
        self.due = min(self._values_due, self._variables_due, self._assignments_due)
        return bool(is_larger)

    def _look_at_values(self, work: int) -> bool | None:
        """That graph has all the symmetries of the other, so a group from it ends detection."""
        parameters = self.parameters
        budget = max(work, self._first_budget, parameters.least_symmetry_budget)
        is_larger = self._attempt(min(budget, parameters.largest_symmetry_budget), True)
        if is_larger:
            self._variables_due = self._assignments_due = NEVER
        return is_larger

    def _values_look_alike(self, work: int) -> bool:
        """Enough of them to be worth a new search. It is asked only once."""
        from fzn_pyprop.preprocess.symmetry.detection import own_variables
        from fzn_pyprop.preprocess.symmetry.value_pretest import ValuePretest

        pretest, parameters = ValuePretest(self.model), self.parameters
        allowed = max(work, parameters.least_symmetry_budget) // parameters.search_per_value_pretest
        log_order = pretest.log_order(own_variables(self.model), allowed // parameters.work_of_value_pretest)
        self._values_due = NEVER
        self.work += parameters.work_of_finding_nominal_variables * self.size
        self.work += parameters.work_of_value_pretest * pretest.steps
        return log_order > log(parameters.least_symmetry_gain) * (2 if self.model.objective is None else 1)

    def _plan(self, work: int) -> int:
        """When the variable graph is due. Where few variables look alike, only values are likely to be symmetric."""
        from fzn_pyprop.preprocess.symmetry.detection import estimate, own_variables
        from fzn_pyprop.preprocess.symmetry.pretest import ColourRefinement

        model, parameters = self.model, self.parameters
        self._first_budget = parameters.first_budget_per_estimate * estimate(model)
        due = max(work, parameters.search_per_symmetry_detection * estimate(model))
        own = own_variables(model, self._orders_floats)
        unfixed = [var for var in own if (domain := model.domains[var.index]) and domain.size > 1]
        self._has_twins = ColourRefinement(model).share_with_a_twin(unfixed) >= parameters.least_share_of_twins
        self.work += parameters.work_of_pretest * self.size
        self._values_due = parameters.search_per_promising_detection * estimate(model)
        if self._has_twins:
            return due
        self._assignments_due = parameters.symmetry_back_off * due
        return parameters.symmetry_back_off_without_twins * due

    def _next_try(self, work: int, budget: int, outcome: bool | None) -> int:
        parameters = self.parameters
        if outcome is not None or budget >= parameters.largest_symmetry_budget:
            return NEVER
        return work * (parameters.symmetry_back_off if self._has_twins else parameters.symmetry_back_off_without_twins)

    def _attempt(self, budget: int, assignments: bool) -> bool | None:
        """Whether the group is larger than before. None if the budget was too small."""
        from fzn_pyprop.preprocess.symmetry.budget import Budget, OverBudget
        from fzn_pyprop.preprocess.symmetry.detection import detect_in_one_graph

        left = Budget.of_work(budget)
        try:
            group = detect_in_one_graph(self.model, left, assignments, self._orders_floats)
        except OverBudget:
            so_far = " so far" * (self.options.symmetry == "auto" and budget < self.parameters.largest_symmetry_budget)
            self.log(f"the model is too large for the budget of {'value ' * assignments}symmetry detection{so_far}")
            return None
        finally:
            self.work += left.work_spent
        return group is not None and self._note(group)

    def _note(self, group: Group | None) -> bool:
        self.too_large = group is None
        if group is None:
            self.log("the model is too large for the budget of symmetry detection")
        elif group.order <= (self.group.order if self.group else 1):
            self.log("found no further symmetry" if self.group else "found no symmetry")
        else:
            self.group = group
            size = group.order if group.order < 10**15 else f"about 10^{log10(group.order):.0f}"
            self.log(f"found {size} symmetries, with {len(group.generators)} generators")
            return True
        return False
