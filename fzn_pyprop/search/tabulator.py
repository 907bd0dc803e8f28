"""When to tabulate. Under `auto`, only after a burst of search, since the search must then start anew."""

from collections.abc import Callable

from fzn_pyprop.model.problem import Model
from fzn_pyprop.search.options import Options
from fzn_pyprop.search.restarts import UNLIMITED

_FIRST_BURST = 1_000_000
_WORK_PER_CONSTRAINT = 1500
_MOST_CONSTRAINTS = 200_000
_MOST_CONSTRAINTS_AT_ONCE = 10_000
_SAMPLE = 200
_MOST_VALUES_IN_SAMPLE = 5


class Tabulator:
    def __init__(self, model: Model, options: Options, log: Callable[[str], None]) -> None:
        self.tables = 0
        self._model = model
        self._log = log
        self._is_asked = options.trees != "auto"
        self._tabulated: Model | None = None
        self._due = UNLIMITED
        if options.preprocess and options.trees != "off" and len(model.constraints) <= _MOST_CONSTRAINTS:
            self._due = 0 if self._is_asked else max(_FIRST_BURST, _WORK_PER_CONSTRAINT * len(model.constraints))

    def look(self, work: int) -> bool:
        """Whether `apply` has just begun to change models."""
        if work < self._due:
            return False
        self._due = UNLIMITED
        if not (self._is_asked or self._looks_promising()):
            return False
        self._tabulated = self._tabulate(self._model)
        if self._tabulated:
            added = {*self._tabulated.constraints} - {*self._model.constraints}
            self.tables = sum(rule.kind == "pyprop_table_int" for rule in added)
            self._log(f"made tables of {self.tables} clusters of constraints")
        return self._tabulated is not None

    def look_before_listing(self) -> None:
        """A listing cannot start anew, so it is now or never."""
        if self._due != UNLIMITED and (self._is_asked or len(self._model.constraints) <= _MOST_CONSTRAINTS_AT_ONCE):
            self.look(self._due)

    def apply(self, model: Model) -> Model:
        """To the model, or to that with more constraints."""
        if self._tabulated is None:
            return model
        return self._tabulated if model is self._model else self._tabulate(model) or model

    def _tabulate(self, model: Model) -> Model | None:
        from fzn_pyprop.preprocess.tabulate import tabulate

        return tabulate(model, self._is_asked)

    def _looks_promising(self) -> bool:
        """Whether, in a sample, most of the propagation is by short constraints on small domains."""
        from fzn_pyprop.model.checker import occurrences
        from fzn_pyprop.preprocess.weights import weight_of

        model, balance = self._model, 0
        for rule in model.constraints[:: len(model.constraints) // _SAMPLE + 1]:
            if weight := weight_of(rule):
                is_small = weight <= 12 and not any(type(arg) is tuple and len(arg) > 12 for arg in rule.args)
                domains = [model.domains[var.index] for var in occurrences(rule.args)] if is_small else []
                is_small &= sum(domain is None or domain.size > _MOST_VALUES_IN_SAMPLE for domain in domains) <= 1
                balance += weight if is_small else -weight
        return balance > 0
