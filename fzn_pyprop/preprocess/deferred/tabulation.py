"""When to tabulate. Under `auto`, only after a burst of search, since the search must then start anew."""

from fzn_pyprop.model.problem import Model
from fzn_pyprop.preprocess.deferred.protocol import NEVER, DeferredPass

_SAMPLE = 200
_MOST_VALUES_IN_SAMPLE = 5
_LONGEST_IN_SAMPLE = 12


class Tabulation(DeferredPass):
    name = "tabulation"
    tables = 0
    _tabulated: Model | None = None

    def first_due(self) -> int:
        size, parameters = len(self.model.constraints), self.parameters
        if self.options.trees == "off" or size > parameters.most_constraints_to_tabulate:
            return NEVER
        due = max(parameters.work_before_tabulation, parameters.work_per_constraint_before_tabulation * size)
        return due if self.options.trees == "auto" else 0

    def run(self, work: int) -> bool:
        """Whether `apply` has just begun to change models."""
        if self.options.trees == "auto" and not self._looks_promising():
            return False
        self._tabulated = self._tabulate(self.model)
        if self._tabulated:
            added = {*self._tabulated.constraints} - {*self.model.constraints}
            self.tables = sum(rule.kind == "pyprop_table_int" for rule in added)
            self.log(f"made tables of {self.tables} clusters of constraints")
        return self._tabulated is not None

    def run_before_enumeration(self) -> None:
        """An enumeration cannot start anew, so it is now or never."""
        is_small = len(self.model.constraints) <= self.parameters.most_constraints_to_tabulate_at_once
        self.run_if_due(self.due if is_small and self.due != NEVER else 0)

    def apply(self, model: Model) -> Model:
        """To the model, or to that with more constraints."""
        if self._tabulated is None:
            return model
        return self._tabulated if model is self.model else self._tabulate(model) or model

    def _tabulate(self, model: Model) -> Model | None:
        from fzn_pyprop.preprocess.tabulate import tabulate

        self.work += self.parameters.work_of_tabulating * len(model.constraints)
        return tabulate(model, self.options.trees != "auto")

    def _looks_promising(self) -> bool:
        """Whether, in a sample, most of the propagation is by short constraints on small domains."""
        from fzn_pyprop.model.checker import occurrences
        from fzn_pyprop.preprocess.weights import weight_of

        model, balance = self.model, 0
        for rule in model.constraints[:: len(model.constraints) // _SAMPLE + 1]:
            if weight := weight_of(rule):
                is_small = max([weight, *[len(arg) for arg in rule.args if type(arg) is tuple]]) <= _LONGEST_IN_SAMPLE
                domains = [model.domains[var.index] for var in occurrences(rule.args)] if is_small else []
                is_small &= sum(domain is None or domain.size > _MOST_VALUES_IN_SAMPLE for domain in domains) <= 1
                balance += weight if is_small else -weight
        return balance > 0
