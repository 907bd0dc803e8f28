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
    """These may cost more than they prune. They are here until they have been judged."""
    tried = posted = retired = 0
    _trusted_strength = 0.0

    def first_due(self) -> int:
        due = max(self.parameters.work_before_dominance, self.parameters.work_per_item_before_dominance * self.size)
        return {"off": NEVER, "on": 0}.get(self.options.dominance, due)

    def run(self, work: int) -> bool:
        """Whether `trusted` has changed."""
        if self.options.dominance == "auto":
            return self._run_in_stages(work)
        found = self._detect(self.parameters.dominance_budget_when_asked, True, NEVER)
        if found.nogoods:
            self._accept(found, True)
        return bool(found.nogoods)

    def judge(self, has_paid: bool) -> None:
        """The doubtful constraints."""
        self.trusted, self.doubtful = self.doubtful if has_paid else self.trusted, None
        self.retired = self.posted - (len(self.trusted.nogoods) if self.trusted else 0)
        retired = f"retired {self.retired} dominance constraints, which were not seen to pay"
        self.log("the dominance constraints on probation were seen to pay" if has_paid else retired)

    def _thorough_due(self) -> int:
        """Only a search that meets solutions in a fixed order can tell whether dear nogoods pay."""
        from fzn_pyprop.preprocess.order import search_follows_order

        parameters = self.parameters
        if self.options.free or not search_follows_order(self.model):
            return NEVER
        due = max(parameters.work_before_pursuit, parameters.work_per_item_before_pursuit * self.size)
        return min(due, parameters.most_work_before_pursuit)

    def _run_in_stages(self, work: int) -> bool:
        parameters, thorough_due = self.parameters, self._thorough_due()
        thorough = work >= thorough_due
        least_budget = max(parameters.least_dominance_budget, thorough * parameters.work_before_pursuit // 2)
        budget = max(work // parameters.search_per_dominance_detection, least_budget)
        searched = sum([len(branching.variables) for branching in self.model.plan.branchings])
        decisions = max(len(self.model.output_variables()), searched)
        too_many = parameters.most_dominances_per_decision * decisions
        found = self._detect(budget, thorough, (1 + thorough) * too_many)
        clauses = sum([len(nogood) > 1 for nogood in found.nogoods])
        is_flood = len(found.nogoods) >= too_many or clauses > parameters.most_clauses_per_decision * decisions
        is_cheap = found.is_cheap and not is_flood
        # Each further inequality in a nogood is taken to halve what it prunes.
        strength = sum([0.5 ** (len(nogood) - 1) for nogood in found.nogoods])
        least = max(decisions / parameters.decisions_per_dominance, work / parameters.work_per_dominance)
        least = max(least, parameters.fewest_dominances) + parameters.least_dominance_gain * self._trusted_strength
        is_worthwhile = strength >= least and (is_cheap or thorough)
        if (
            not (found.is_complete or is_flood or (thorough and is_worthwhile))
            and budget < parameters.largest_dominance_budget
        ):
            self.due = parameters.dominance_back_off * parameters.search_per_dominance_detection * budget
        if not (thorough or is_flood):
            self.due = min(self.due, thorough_due)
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
