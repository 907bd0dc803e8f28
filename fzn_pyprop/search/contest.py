"""The search for one solution or for the best, which the model with its symmetries broken joins once they are known.

Breaking shortens proofs, but it can take away the very solutions that a heuristic is heading for. So the search of the
model as written goes on taking turns, unless it meets solutions in the order by which they are broken.
"""

from collections.abc import Callable, Iterator

from fzn_pyprop.model.problem import Model, SearchPlan
from fzn_pyprop.search.contender import Contender, is_free
from fzn_pyprop.search.job import Job
from fzn_pyprop.search.lookout import Lookout

_LEAST_SHARE = 0.25
_LEAST_SHARE_WHEN_FREE = 0.5
"""Free search and neighbourhoods suffer most from the solutions that breaking takes away."""
_MOST_SHARE = 4.0
_LEAST_GAIN = 4
"""A new search loses what the old one learned, so its group must be so many times larger."""
_FADING = 0.2
"""A share halves while its owner spends this fraction of all the work so far in vain."""


class Contest:
    def __init__(self, model: Model, lookout: Lookout, start: Callable[[Model, bool], Job]) -> None:
        self.best: int | None = None
        """The cost to beat."""
        self.contenders: list[Contender] = []
        self.on_tighter_bound: Callable[[], None] = lambda: None
        self._model = model
        self._lookout = lookout
        self._start = start
        self._work = 0
        self._order_broken = 1
        roams = is_free(model, lookout.options) or model.plan.relax
        self._least_share = _LEAST_SHARE_WHEN_FREE if roams else _LEAST_SHARE
        self._share = self._least_share if model.objective is None else 1.0
        """The unbroken model's work for each unit of the broken one's."""
        self._credit = 0.0
        """It is the unbroken model's turn while this is positive."""

    @property
    def is_over(self) -> bool:
        return any(contender.job.tree.exhausted for contender in self.contenders)

    def cost_bound(self) -> int:
        """No solution costs less."""
        bound = max(contender.job.cost_bound() for contender in self.contenders)
        return bound if self.best is None else min(bound, self.best)

    def solutions(self) -> Iterator[Job]:
        """Yields the job that stands at a solution, each better than the last."""
        if self._lookout.look(0):
            self._admit_broken()
        else:
            self.contenders = [Contender(self._model, self._lookout.options, self._start, False)]
        while not self.is_over:
            contender = self.contenders[0 if self._credit > 0 else -1]
            before = contender.work
            job = next(contender.steps, None)
            self._account(contender, contender.work - before + 1, job is not None)
            if job:
                cost = self.best = job.present_cost()
                self._remember(contender, job)
                yield job
                contender.job.demand_below(cost)
                for other in self.contenders:
                    if other is not contender:
                        self._bound(other.job, cost)
                if not self.is_over:
                    self.on_tighter_bound()
            if not self.is_over and self._lookout.look(self._work) and self._is_worth_breaking():
                self._admit_broken()

    def _remember(self, contender: Contender, job: Job) -> None:
        leader = contender.job
        if job.optimising and (contender.is_free or leader.model.plan.relax):
            job.guide.remember_solution()
        if job is not leader:
            leader.guide.adopt_solution(job.guide, leader.posted_variables)

    def _bound(self, job: Job, cost: int) -> None:
        """A job that has a `best` is taken to remember a solution, around which to search."""
        if job.best is None:
            job.tree.demand_below(job.cost, cost)
        else:
            job.demand_below(cost)

    def _account(self, contender: Contender, work: int, improved: bool) -> None:
        self._work += work
        if contender.is_broken:
            self._credit += work * self._share
        elif len(self.contenders) > 1:
            self._credit -= work
            faded = self._share * 0.5 ** (work / (_FADING * self._work))
            self._share = min(2 * self._share, _MOST_SHARE) if improved else max(faded, self._least_share)

    def _is_worth_breaking(self) -> bool:
        group = self._lookout.group
        # Only a proof gains, and a satisfaction problem may well need none.
        least_gain = _LEAST_GAIN**2 if self._model.objective is None else _LEAST_GAIN
        if group and group.order < least_gain * self._order_broken:
            self._lookout.log("they are too few to be worth a new search")
            return False
        return True

    def _admit_broken(self) -> None:
        from fzn_pyprop.preprocess.order import Order, search_follows_order
        from fzn_pyprop.search.breaking import Breaking

        model, lookout = self._model, self._lookout
        assert lookout.group
        self._order_broken = lookout.group.order
        breaking = Breaking(lookout, lookout.group, Order(model))
        if self.contenders and model.plan.relax:
            # Neighbourhoods are the unbroken model's business; this one is there for the proof.
            model = model.copy()
            model.plan = SearchPlan()
            model.plan.branchings = self._model.plan.branchings
        broken = Contender(model, lookout.options, self._start, False, breaking)
        if self.best is not None:
            self._bound(broken.job, self.best)
        is_superseded = not lookout.options.free and search_follows_order(self._model)
        self.contenders = [broken] if is_superseded else [*self.contenders[:1], broken]
