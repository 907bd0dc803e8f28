"""When to look for dominances, and which to trust. Under `auto`, only for a small part of what the search has cost."""

from __future__ import annotations

from collections.abc import Callable
from time import perf_counter
from typing import TYPE_CHECKING

from fzn_pyprop.model.problem import Model
from fzn_pyprop.search.options import Options
from fzn_pyprop.search.restarts import UNLIMITED

if TYPE_CHECKING:
    from fzn_pyprop.preprocess.dominance.detection import Dominances

BUDGET_WHEN_ASKED = 30_000_000
_FIRST_BURST = 500_000
_LEAST_BUDGET = 200_000
"""Importing the pass costs about as much."""
_WORK_PER_ITEM = 6000
"""Of the search, for each variable and constraint, before the budget can pay for reading the model."""
_BEFORE_THOROUGH = 100_000_000
_BEFORE_PURSUIT, _WORK_PER_ITEM_BEFORE_PURSUIT = 4_000_000, 25_000
"""A pursuit soon shows whether dear constraints pay, so where one is possible a small model gets them sooner."""
_SEARCH_PER_DETECTION = 10
_SEARCH_PER_FIRST_PURSUIT = 2
_GROWTH = 4
_LARGEST_BUDGET = 200_000_000
_FEWEST = 3
_DECISIONS_PER_CONSTRAINT = 20
_WORK_PER_CONSTRAINT = 5_000_000
_LEAST_GAIN = 1.25
"""Fewer constraints than these ask for are not worth a new search, which loses what the old one has done."""
_MOST_PER_DECISION, _MOST_CLAUSES_PER_DECISION = 10, 2
"""More constraints are dear, however short each is."""


class Scout:
    def __init__(self, model: Model, options: Options, log: Callable[[str], None] | None) -> None:
        self.model = model
        """With the constraints that are trusted to pay."""
        self.doubtful: Model | None = None
        """With those that have yet to show it, until the caller takes it."""
        self.tried = 0
        self.posted = 0
        self.retired = 0
        self.seconds = 0.0
        self._original = model
        self._options = options
        self._log = log
        self._trusted = 0
        self._trusted_strength = 0.0
        self._is_thorough = options.dominance == "on"
        self.due = UNLIMITED
        self._size = len(model.variables) + len(model.constraints)
        if options.preprocess and options.dominance != "off":
            self.due = 0 if self._is_thorough else max(_FIRST_BURST, _WORK_PER_ITEM * self._size)

    @property
    def allows_pursuit(self) -> bool:
        from fzn_pyprop.preprocess.order import search_follows_order

        return not self._options.free and search_follows_order(self._original)

    def trust(self, model: Model) -> None:
        """The doubtful constraints, which this model has, were seen to pay."""
        self.model, self._trusted = model, self.posted
        self._say("the dominance constraints on probation were seen to pay")

    def look(self, work: int) -> bool:
        """Whether `model` has changed."""
        if work < self.due:
            return False
        started, self.due = perf_counter(), UNLIMITED
        try:
            return self._look_when_asked() if self._options.dominance == "on" else self._look_in_stages(work)
        finally:
            self.seconds += perf_counter() - started

    def note_retirement(self) -> None:
        self.retired = self.posted - self._trusted
        self._say(f"retired {self.retired} dominance constraints, which were not seen to pay")

    def _look_when_asked(self) -> bool:
        found = self._detect(BUDGET_WHEN_ASKED, UNLIMITED)
        if found.nogoods:
            self._accept(found, True)
        return bool(found.nogoods)

    def _look_in_stages(self, work: int) -> bool:
        budget = max(work // _SEARCH_PER_DETECTION // (2 if self._is_thorough else 1), _LEAST_BUDGET)
        before_thorough = _BEFORE_THOROUGH
        if self.allows_pursuit:
            before_thorough = min(before_thorough, max(_BEFORE_PURSUIT, _WORK_PER_ITEM_BEFORE_PURSUIT * self._size))
            if self._is_thorough:
                budget = max(budget, _BEFORE_PURSUIT // _SEARCH_PER_FIRST_PURSUIT)
        searched = sum([len(branching.variables) for branching in self._original.plan.branchings])
        decisions = max(len(self._original.output_variables()), searched)
        too_many = _MOST_PER_DECISION * decisions
        found = self._detect(budget, 2 * too_many if self._is_thorough else too_many)
        clauses = sum([len(nogood) > 1 for nogood in found.nogoods])
        is_flood = len(found.nogoods) >= too_many or clauses > _MOST_CLAUSES_PER_DECISION * decisions
        is_cheap = found.is_cheap and not is_flood
        # Each further inequality in a nogood is taken to halve what it prunes.
        strength = sum([0.5 ** (len(nogood) - 1) for nogood in found.nogoods])
        least = max(_FEWEST, decisions / _DECISIONS_PER_CONSTRAINT, work / _WORK_PER_CONSTRAINT)
        is_worthwhile = strength >= _LEAST_GAIN * self._trusted_strength + least and (is_cheap or self._is_thorough)
        if is_worthwhile and is_cheap:
            self._trusted_strength = strength
        if not (found.is_complete or is_worthwhile or is_flood) and budget < _LARGEST_BUDGET:
            self.due = _GROWTH * max(work, _SEARCH_PER_DETECTION * _LEAST_BUDGET)
        elif not (self._is_thorough or is_flood):
            self.due = max(_GROWTH * work, before_thorough)
        if before_thorough <= 2 * self.due < UNLIMITED and not self._is_thorough:
            # A thorough look finds the cheap ones too, so none of those is made just before it.
            self.due, self._is_thorough = max(_GROWTH * work, before_thorough), True
        if is_worthwhile:
            self._accept(found, is_cheap)
        elif found.nogoods:
            self._say("the dominances found are not worth a new search")
        return is_worthwhile and is_cheap

    def _detect(self, budget: int, most: int) -> Dominances:
        from fzn_pyprop.preprocess.dominance.detection import Dominances

        # A dynamic method is left the symmetries of the whole problem.
        exact_too = self._options.symmetry in ("auto", "static")
        found = Dominances(self._original, budget, self._is_thorough, exact_too, most)
        self.tried += found.tried
        if not found.nogoods:
            self._say("found no dominance" + " within the budget" * (not found.is_complete))
        return found

    def _accept(self, found: Dominances, is_trusted: bool) -> None:
        self.posted = len(found.nogoods)
        if is_trusted:
            self.model, self._trusted = found.model, self.posted
        else:
            self.doubtful = found.model
        if self._log:
            from fzn_pyprop.preprocess.dominance.words import describe

            for line in describe(found):
                self._say(f"dominance{'' if is_trusted else ', on probation'}: {line}")

    def _say(self, line: str) -> None:
        if self._log:
            self._log(line)
