"""The search for one solution or for the best, which the model with its symmetries broken joins once they are known.

Breaking shortens proofs, but it can take away the very solutions that a heuristic is heading for. So the search of the
model as written goes on taking turns, unless it meets solutions in the order by which they are broken. Dominances that
are cheap to break count as symmetries do. The others get a third search: in a pursuit where its pace can be
measured, and otherwise on probation.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from fzn_pyprop.model.problem import Model, SearchPlan
from fzn_pyprop.search.contender import Contender, is_free
from fzn_pyprop.search.job import Job
from fzn_pyprop.search.lookout import Lookout
from fzn_pyprop.search.probation import Probation
from fzn_pyprop.search.workshop import Workshop

if TYPE_CHECKING:
    from fzn_pyprop.search.breaking import Breaking
    from fzn_pyprop.search.pursuit import Pursuit

_DYNAMIC = ("ldsb", "sbds", "lresbds")
_LEAST_SHARE = 0.25
_LEAST_SHARE_WHEN_FREE = 0.5
"""Free search and neighbourhoods suffer most from the solutions that breaking takes away."""
_MOST_SHARE = 4.0
_LEAST_GAIN = 4
"""A new search loses what the old one learned, so its group must be so many times larger."""
_FADING = 0.2
"""A share halves while its owner spends this fraction of all the work so far in vain."""


class Contest:
    def __init__(self, workshop: Workshop) -> None:
        self.best: int | None = None
        """The cost to beat."""
        self.contenders: list[Contender] = []
        self.work = 0
        model = self._model = workshop.model
        lookout = self._lookout = workshop.lookout
        self._scout = workshop.scout
        self._tabulator = workshop.tabulator
        self._probation: Probation | None = None
        self._pursuit: Pursuit | None = None
        self._pursuers_model = model
        self._start = workshop.start
        self._order_broken = 1
        roams = is_free(model, lookout.options) or model.plan.relax
        self._least_share = _LEAST_SHARE_WHEN_FREE if roams else _LEAST_SHARE
        self._share = self._least_share if model.objective is None else 1.0
        """The unbroken model's work for each unit of the broken one's."""
        self._credit = 0.0
        """It is the unbroken model's turn while this is positive."""

    @property
    def _everyone(self) -> list[Contender]:
        if self._pursuit:
            return [*self.contenders, self._pursuit.pursuer]
        return [*self.contenders, self._probation.contender] if self._probation else self.contenders

    @property
    def is_over(self) -> bool:
        return any(contender.job.tree.exhausted for contender in self._everyone)

    def cost_bound(self) -> int:
        """No solution costs less."""
        bound = max(contender.job.cost_bound() for contender in self._everyone)
        return bound if self.best is None else min(bound, self.best)

    def steps(self) -> Iterator[Job | None]:
        """Yields the job that stands at a solution, each better than the last, and None at frequent pauses.

        A pause comes first, and straight after each solution.
        """
        self._tabulator.look(0)
        self._scout.look(0)
        self._lookout.look(0)
        self.contenders = [self._contender(self._scout.model)]
        yield None
        while not self.is_over:
            contender = self.contenders[0 if self._credit > 0 else -1]
            if self._probation and self._probation.has_turn:
                contender = self._probation.contender
            elif self._pursuit:
                contender = self._pursuit.behind
            before = contender.work
            job = next(contender.steps, None)
            self._account(contender, contender.work - before + 1, job is not None)
            if job:
                cost = self.best = job.present_cost()
                self._remember(contender, job)
                yield job
                contender.job.demand_below(cost)
                for other in self._everyone:
                    if other is not contender:
                        self._bound(other.job, cost)
            yield None
            if self.is_over:
                return
            if self._pursuit:
                self._settle(self._pursuit, contender)
            else:
                self._look_around()

    def accept(self, cost: int, finder: Contender | None, solution: bytes) -> None:
        """At a pause: a better solution from another worker, which found it in its copy of `finder`."""
        self.best = cost
        for contender in self._everyone:
            if contender is finder and (contender.is_free or contender.job.model.plan.relax):
                contender.job.guide.adopt_bytes(solution)
                contender.job.demand_below(cost)
            else:
                self._bound(contender.job, cost)

    def recast(self) -> None:
        """At a pause: the options now ask for free search, which no pursuit can follow."""
        self._pursuit = None
        for contender in self._everyone:
            contender.recast()

    def _look_around(self) -> None:
        scout = self._scout
        if self._tabulator.look(self.work):
            self._start_anew()
        has_dominances = scout.look(self.work)
        # A search that starts anyway can break even a few symmetries, so a look that is near comes before it.
        has_symmetries = self._lookout.look(self.work * (2 if scout.doubtful else 1)) and self._is_worth_breaking()
        if has_dominances or has_symmetries:
            self._admit_broken()
        if model := scout.doubtful:
            scout.doubtful = self._probation = None
            newcomer = self._contender(model)
            if scout.allows_pursuit and len(self.contenders) == 1:
                from fzn_pyprop.preprocess.order import Order
                from fzn_pyprop.search.pursuit import Pursuit

                self._pursuit, self._pursuers_model = Pursuit(newcomer, self.contenders[0], Order(self._model)), model
            else:
                self._probation = Probation(newcomer, self.work)

    def _start_anew(self) -> None:
        """Each search gives way to one of the same model with its tables."""
        plain = [self._contender(self._model, False)] if len(self.contenders) > 1 else []
        self.contenders = [*plain, self._contender(self._scout.model, self._order_broken > 1)]

    def _settle(self, pursuit: Pursuit, moved: Contender) -> None:
        if winner := pursuit.winner(moved):
            self.contenders, self._pursuit = [winner], None
            if winner is pursuit.pursuer:
                self._scout.trust(self._pursuers_model)
            else:
                self._scout.note_retirement()

    def _remember(self, contender: Contender, job: Job) -> None:
        leader = contender.job
        if job.optimising and (contender.is_free or leader.model.plan.relax):
            job.guide.remember_solution()
        elif job.optimising and job.options.workers > 1:
            contender.solution = job.guide.solution_as_bytes(job.posted_variables)
        if job is not leader:
            leader.guide.adopt_solution(job.guide, leader.posted_variables)

    def _bound(self, job: Job, cost: int) -> None:
        """A job that has a `best` is taken to remember a solution, around which to search."""
        if job.best is None:
            job.tree.demand_below(job.cost, cost)
        else:
            job.demand_below(cost)

    def _account(self, contender: Contender, work: int, improved: bool) -> None:
        self.work += work
        if self._probation:
            self._judge(self._probation, contender, work, improved)
        if len(self.contenders) == 1:
            return
        if contender is self.contenders[1]:
            self._credit += work * self._share
        elif contender is self.contenders[0]:
            self._credit -= work
            faded = self._share * 0.5 ** (work / (_FADING * self.work))
            self._share = min(2 * self._share, _MOST_SHARE) if improved else max(faded, self._least_share)

    def _judge(self, probation: Probation, contender: Contender, work: int, improved: bool) -> None:
        probation.account(contender, work)
        if contender is not probation.contender or not (improved or probation.has_run_out):
            return
        if improved or contender.job.cost_bound() > max(other.job.cost_bound() for other in self.contenders):
            probation.reward(self.work)
        elif not contender.job.tree.exhausted:
            self._probation = None
            self._scout.note_retirement()

    def _is_worth_breaking(self) -> bool:
        group = self._lookout.group
        # Only a proof gains, and a satisfaction problem may well need none.
        least_gain = _LEAST_GAIN**2 if self._model.objective is None else _LEAST_GAIN
        if group and group.order < least_gain * self._order_broken:
            self._lookout.log("they are too few to be worth a new search")
            return False
        return True

    def _admit_broken(self) -> None:
        from fzn_pyprop.preprocess.order import search_follows_order

        options = self._lookout.options
        broken = self._contender(self._scout.model)
        keeps_group = options.symmetry not in _DYNAMIC or not self._lookout.group
        is_superseded = keeps_group and not options.free and search_follows_order(self._model)
        self.contenders = [broken] if is_superseded else [self.contenders[0], broken]

    def _contender(self, model: Model, may_break: bool = True) -> Contender:
        """`model` is the contest's own, or that with dominance constraints."""
        breaking = self._breaking(model) if may_break and self._lookout.group else None
        if self.contenders and model.plan.relax and (breaking or model is not self._model):
            # Neighbourhoods are the unbroken model's business; this one is there for the proof.
            model = model.copy()
            model.plan = SearchPlan()
            model.plan.branchings = self._model.plan.branchings
        contender = Contender(model, self._lookout.options, self._start, False, breaking, self._tabulator.apply)
        if self.best is not None:
            self._bound(contender.job, self.best)
        return contender

    def _breaking(self, model: Model) -> Breaking | None:
        from fzn_pyprop.preprocess.order import Order
        from fzn_pyprop.search.breaking import Breaking

        lookout = finder = self._lookout
        if model is not self._model and lookout.options.symmetry in _DYNAMIC:
            # Only static constraints share the order by which dominances are broken.
            finder = Lookout(model, lookout.options, lookout.log)
            with lookout.timed():
                finder.look(0)
        if finder.group is None:
            return None
        self._order_broken = finder.group.order
        return Breaking(lookout, finder.group, Order(model))
