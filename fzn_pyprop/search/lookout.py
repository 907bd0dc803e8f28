"""When to look for symmetries, and how hard. Under `auto`, only in proportion to what the search has cost so far."""

from __future__ import annotations

from collections.abc import Callable
from math import log10
from time import perf_counter
from typing import TYPE_CHECKING

from fzn_pyprop.model.problem import Model
from fzn_pyprop.search.options import Options
from fzn_pyprop.search.restarts import UNLIMITED
from fzn_pyprop.search.tuning import T

if TYPE_CHECKING:
    from fzn_pyprop.preprocess.symmetry.group import Group

_FIRST_BURST = T("burst", 2_000_000)
"""Even importing the detector costs something."""
_SEARCH_PER_DETECTION = T("ratio", 2)
_GROWTH = T("growth", 4)
_BUDGET_WHEN_ASKED = 100_000_000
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

    def look(self, work: int) -> bool:
        """Whether there is a larger group than before."""
        if work < self.due:
            return False
        if self.options.symmetry != "auto":
            self.due = UNLIMITED
            return self._detect(_BUDGET_WHEN_ASKED)
        from fzn_pyprop.preprocess.symmetry.detection import estimate

        budget = work // _SEARCH_PER_DETECTION
        if budget < (least := estimate(self._model)):
            self.due = least * _SEARCH_PER_DETECTION if least <= _LARGEST_BUDGET else UNLIMITED
            self.log("the model is too large for the budget of symmetry detection so far")
            return False
        self.due = work * _GROWTH if budget * _GROWTH <= _LARGEST_BUDGET else UNLIMITED
        return self._detect(budget)

    def look_hard(self) -> None:
        self.due = UNLIMITED
        self._detect(_LARGEST_BUDGET)

    def _detect(self, budget: int) -> bool:
        started = perf_counter()
        try:
            from fzn_pyprop.preprocess.symmetry.detection import detect

            group = detect(self._model, budget, True) if all(self._model.domains) else None
        finally:
            self.seconds += perf_counter() - started
        self.too_large = group is None and all(self._model.domains)
        if self.too_large:
            self.log("the model is too large for the budget of symmetry detection")
        elif group is None or group.order == 1:
            self.log("found no symmetry")
        elif self.group is None or group.order > self.group.order:
            self.group = group
            size = group.order if group.order < 10**15 else f"about 10^{log10(group.order):.0f}"
            self.log(f"found {size} symmetries, with {len(group.generators)} generators")
            return True
        return False
