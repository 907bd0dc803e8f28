"""When to look for symmetries, and how hard. Under `auto`, only in proportion to what the search has cost so far."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import isqrt, log10
from time import perf_counter
from typing import TYPE_CHECKING

from fzn_pyprop.model.problem import Model
from fzn_pyprop.search.options import Options
from fzn_pyprop.search.restarts import UNLIMITED

if TYPE_CHECKING:
    from fzn_pyprop.preprocess.symmetry.group import Group

_FIRST_BURST = 2_000_000
"""Even importing the detector costs something."""
_SEARCH_PER_DETECTION = 3
_GROWTH = 3
"""Of the search's work, from one attempt to the next."""
_LEAST_SHARE_OF_TWINS = 0.1
_GROWTH_WITHOUT_TWINS = 12
_ASSIGNMENTS_SCALE = 500_000
"""The assignments graph may be of any size, so its budget is only the geometric mean of this and the search's work."""
_VARIABLES_WHEN_ASKED, _ASSIGNMENTS_WHEN_ASKED = 200_000_000, 20_000_000
"""The budgets of the two graphs under a method that was named."""
_LARGEST_BUDGET = 1_000_000_000


class Lookout:
    def __init__(self, model: Model, options: Options, log: Callable[[str], None]) -> None:
        self.options = options
        self.log = log
        self.group: Group | None = None
        """The largest found so far, unless that is trivial."""
        self.too_large = False
        self.method = "off"
        """The one that was put to use."""
        self.seconds = 0.0
        self.may_break = options.preprocess and options.symmetry != "off"
        self.due = UNLIMITED
        """The search's work at which to look next."""
        if self.may_break:
            self.due = _FIRST_BURST if options.symmetry == "auto" else 0
        self._model = model
        self._variables_due = self._assignments_due = UNLIMITED
        self._growth = _GROWTH
        self._has_plan = False

    def look(self, work: int) -> bool:
        """Whether there is a larger group than before."""
        if work < self.due:
            return False
        self.due = UNLIMITED
        if not all(self._model.domains):
            return False
        with self.timed():
            if self.options.symmetry != "auto":
                if self._attempt(_VARIABLES_WHEN_ASKED, False) is not None:
                    self._attempt(_ASSIGNMENTS_WHEN_ASKED, True)
                return self.group is not None
            return self._look_in_stages(work)

    def look_hard(self) -> None:
        self.due = UNLIMITED
        with self.timed():
            from fzn_pyprop.preprocess.symmetry.detection import detect

            self._note(detect(self._model, _LARGEST_BUDGET, True, True))

    @contextmanager
    def timed(self) -> Iterator[None]:
        started = perf_counter()
        try:
            yield
        finally:
            self.seconds += perf_counter() - started

    def _look_in_stages(self, work: int) -> bool:
        if not self._has_plan:
            self._plan(work)
        is_larger: bool | None = False
        if work >= self._variables_due:
            is_larger = self._attempt(work, False)
            self._variables_due = self._next_try(work, work, is_larger)
            if is_larger is not None and self._growth == _GROWTH:
                self._assignments_due = 2 * work
        elif work >= self._assignments_due:
            # A model with many symmetries is likely to have more.
            budget = isqrt(work * _ASSIGNMENTS_SCALE) * (2 if self.group and self.group.order > 4 else 1)
            is_larger = self._attempt(budget, True)
            self._assignments_due = self._next_try(work, budget, is_larger)
        else:
            self.log("the model is too large for the budget of symmetry detection so far")
        self.due = min(self._variables_due, self._assignments_due)
        return bool(is_larger)

    def _plan(self, work: int) -> None:
        """Where few variables look alike, only values are likely to be symmetric, and all looks come later."""
        from fzn_pyprop.preprocess.symmetry.detection import estimate, own_variables
        from fzn_pyprop.preprocess.symmetry.hunch import Hunch

        model, self._has_plan = self._model, True
        self._variables_due = max(work, _SEARCH_PER_DETECTION * estimate(model))
        unfixed = [var for var in own_variables(model) if (domain := model.domains[var.index]) and domain.size > 1]
        if Hunch(model).share_with_a_twin(unfixed) < _LEAST_SHARE_OF_TWINS:
            self._growth = _GROWTH_WITHOUT_TWINS
            self._assignments_due = 3 * self._variables_due
            self._variables_due *= _GROWTH_WITHOUT_TWINS

    def _next_try(self, work: int, budget: int, outcome: bool | None) -> int:
        return work * self._growth if outcome is None and budget < _LARGEST_BUDGET else UNLIMITED

    def _attempt(self, budget: int, assignments: bool) -> bool | None:
        """Whether the group is larger than before. None if the budget was too small."""
        from fzn_pyprop.preprocess.symmetry.budget import OverBudget
        from fzn_pyprop.preprocess.symmetry.detection import detect_in_one_graph

        try:
            group = detect_in_one_graph(self._model, budget, assignments)
        except OverBudget:
            so_far = " so far" * (self.options.symmetry == "auto" and budget < _LARGEST_BUDGET)
            self.log(f"the model is too large for the budget of {'value ' * assignments}symmetry detection{so_far}")
            return None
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
