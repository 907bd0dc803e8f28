"""When to look for dominances, and which to trust. Under `auto`, only for a small part of what the search has cost."""

from __future__ import annotations

from typing import TYPE_CHECKING

from fzn_pyprop.preprocess.deferred.protocol import NEVER, DeferredPass

if TYPE_CHECKING:
    from fzn_pyprop.preprocess.dominance.detection import Dominances


class DominanceDetection(DeferredPass):
    name = "dominance detection"
    trusted: Dominances | None = None
    doubtful: Dominances | None = None
    """These may cost more than they prune. They are here until the caller takes them."""
    tried = posted = retired = 0
    _trusted_strength = 0.0
    _is_thorough = False

    def first_due(self) -> int:
        size = len(self.model.variables) + len(self.model.constraints)
        due = max(self.parameters.work_before_dominance, self.parameters.work_per_item_before_dominance * size)
        return {"off": NEVER, "on": 0}.get(self.options.dominance, due)

    def run(self, work: int) -> bool:
        """Whether `trusted` has changed."""
        if self.options.dominance == "auto":
            return self._run_in_stages(work)
        found = self._detect(self.parameters.dominance_budget_when_asked, True, NEVER)
        if found.nogoods:
            self._accept(found, True)
        return bool(found.nogoods)

    def note_retirement(self) -> None:
        self.retired = self.posted - (len(self.trusted.nogoods) if self.trusted else 0)
        self.log(f"retired {self.retired} dominance constraints, which were not seen to pay")

    def _run_in_stages(self, work: int) -> bool:
        parameters, thorough = self.parameters, self._is_thorough
        budget = max(
            work // parameters.search_per_dominance_detection // (1 + thorough), parameters.least_dominance_budget
        )
        before_thorough = parameters.work_before_thorough_dominance
        searched = sum([len(branching.variables) for branching in self.model.plan.branchings])
        decisions = max(len(self.model.output_variables()), searched)
        too_many = parameters.most_dominances_per_decision * decisions
        found = self._detect(budget, thorough, (1 + thorough) * too_many)
        clauses = sum([len(nogood) > 1 for nogood in found.nogoods])
        is_flood = (
            len(found.nogoods) >= too_many or clauses > parameters.most_dominance_clauses_per_decision * decisions
        )
        is_cheap = found.is_cheap and not is_flood
        # Each further inequality in a nogood is taken to halve what it prunes.
        strength = sum([0.5 ** (len(nogood) - 1) for nogood in found.nogoods])
        least = max(
            parameters.fewest_dominances,
            decisions / parameters.decisions_per_dominance,
            work / parameters.work_per_dominance,
        )
        is_worthwhile = strength >= parameters.least_dominance_gain * self._trusted_strength + least
        is_worthwhile &= is_cheap or thorough
        if not (found.is_complete or is_worthwhile or is_flood) and budget < parameters.largest_dominance_budget:
            paid_for = parameters.search_per_dominance_detection * parameters.least_dominance_budget
            self.due = parameters.dominance_back_off * max(work, paid_for)
        elif not (thorough or is_flood):
            self.due = max(parameters.dominance_back_off * work, before_thorough)
        if before_thorough <= 2 * self.due < NEVER and not thorough:
            # A thorough look finds the cheap ones too, so none of those is made just before it.
            self.due, self._is_thorough = max(parameters.dominance_back_off * work, before_thorough), True
        if is_worthwhile:
            self._trusted_strength = strength if is_cheap else self._trusted_strength
            self._accept(found, is_cheap)
        elif found.nogoods:
            self.log("the dominances found are not worth a new search")
        return is_worthwhile and is_cheap

    def _detect(self, budget: int, thorough: bool, most: int) -> Dominances:
        from fzn_pyprop.preprocess.dominance.detection import Dominances

        # A dynamic method is left the symmetries of the whole problem.
        found = Dominances(self.model, budget, thorough, self.options.symmetry in ("auto", "static"), most)
        self.tried += found.tried
        self.work += found.work
        if not found.nogoods:
            self.log("found no dominance" + " within the budget" * (not found.is_complete))
        return found

    def _accept(self, found: Dominances, is_trusted: bool) -> None:
        self.posted = len(found.nogoods)
        if is_trusted:
            self.trusted = found
        else:
            self.doubtful = found
        if self.log:
            from fzn_pyprop.preprocess.dominance.words import describe

            for line in describe(found):
                self.log(f"dominance{'' if is_trusted else ', on probation'}: {line}")
