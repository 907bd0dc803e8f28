"""Free search: several ways of searching take turns in one engine, and share its nogoods and bounds.

Each gets a share of the counted work, so that a run repeats exactly. A share grows while its owner brings results.
"""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import TYPE_CHECKING

from fzn_pyprop.model.problem import Restart, Var
from fzn_pyprop.search.activity import ByActivity
from fzn_pyprop.search.brancher import Brancher
from fzn_pyprop.search.descent import SLICE, Descent, Stride
from fzn_pyprop.search.job import Job
from fzn_pyprop.search.options import Mix

if TYPE_CHECKING:
    from fzn_pyprop.search.cores import Cores
    from fzn_pyprop.search.lns import Lns
    from fzn_pyprop.search.probing import Prober

_RESTARTS = Restart("luby", 100)
_FIRST_BURST = 1_000_000
_WINNING_SHARE = 1.1
"""Here plain search only wins turns, so it may count on its work taking less time than that of learning."""
_LONG_SEARCH = 400_000_000
"""After this much work a proof is far off, and neighbourhoods keep a full share even while they find nothing."""
_LONG_PROOF = 60_000_000
"""Likewise for cores, in a worker that leaves the neighbourhoods to others: their bound may stall long, then leap."""


class Turn:
    """`act` searches for a while, and returns the job that then stands at a solution, if any."""

    def __init__(self, act: Callable[["Turn"], Job | None], share: float, weight: float, due: float = 0) -> None:
        self.act = act
        self.share = share
        self.weight = weight
        """A fixed factor of the share."""
        self.due = due
        """On a clock that advances by each turn's work divided by its share."""
        self.spent = 0


class FreeSearch:
    def __init__(self, job: Job, second_job: Callable[[], Job], mix: Mix) -> None:
        self._job = job
        self._second_job = second_job
        plan = job.plan
        self._stride = Stride(job) if job.optimising else None
        own: list[Brancher] = [ByActivity(job.tree.activity)] if job.store.learning else []
        restart = job.model.plan.restart if not job.options.free and job.model.plan.restart else _RESTARTS
        self._by_activity = Descent(job, own + plan.completion, restart, self._stride, False)
        self._by_annotation = Descent(job, plan.annotated + plan.completion, restart, self._stride, True)
        self._plain = Descent(job, self._by_annotation.branchers, None, None, False)
        job.tree.tracks_activity = job.store.learning
        for literal, _, _ in job.context.precedences if job.store.learning else ():
            job.tree.activity.suggest(literal, 1e-6)
        if job.trials:
            job.trials.winning_share = _WINNING_SHARE
        self._learners = [Turn(self._annotation_turn, 0.5 if plan.annotated else 0.1, 1)]
        self._learners.append(Turn(self._activity_turn, 1, 1))
        self._turns = list(self._learners)
        self.remix(mix)
        self._helpers_start = _FIRST_BURST + 30 * len(job.model.constraints)
        self._cores: Cores | None = None
        self._lns: Lns | None = None
        self._prober: Prober | None = None

    def solutions(self) -> Iterator[Job | None]:
        """Yields whichever job stands at a solution, which the caller moves on, and None after other turns."""
        job = self._job
        while not job.tree.exhausted:
            turn = min(self._turns, key=lambda turn: turn.due)
            before = self._work()
            found = turn.act(turn)
            work = self._work() - before + 200
            turn.spent += work
            turn.due += work / (turn.share * turn.weight)
            if found:
                if self._stride and found is job:
                    self._stride.note_solution(job.present_cost())
                yield found
                if job.enumerating:
                    yield from self._enumerate_the_rest()
                elif not job.store.learning and job.options.learning != "off":
                    job.tree.resume_learning()
            elif (
                self._helpers_start
                and job.store.work > self._helpers_start
                and (job.best is not None or not job.optimising)
            ):
                self._helpers_start = 0
                self._add_helpers()
            else:
                yield None

    def remix(self, mix: Mix) -> None:
        """From the usual mix to another. The shares that the turns have earned so far are kept."""
        self._mix = mix
        weights: dict[Callable[[Turn], Job | None], float] = {
            self._annotation_turn: mix.annotations,
            self._plain_turn: mix.annotations,
            self._activity_turn: mix.activity,
            self._cores_turn: mix.cores,
            self._lns_turn: mix.neighbourhoods,
        }
        for turn in self._turns:
            turn.weight = weights.get(turn.act, turn.weight)
        self._turns = [turn for turn in self._turns if turn.weight]
        if self._job.options.learning != "off":
            self._add(self._plain_turn, 1, mix.plain)

    def _work(self) -> int:
        return self._job.store.work + (self._lns.job.store.work if self._lns else 0)

    def _add(self, act: Callable[[Turn], Job | None], share: float, weight: float = 1) -> None:
        if weight:
            self._turns.append(Turn(act, share, weight, min(turn.due for turn in self._turns) - 1))

    def _add_helpers(self) -> None:
        """Most problems are easy, so these join only after a first burst of search."""
        job = self._job
        if job.options.preprocess:
            self._add(self._probing_turn, 0.05)
        if job.optimising and job.store.learning:
            self._add(self._lns_turn, 0.5, self._mix.neighbourhoods)
            if len(self._cost_terms[0]) > 2:
                self._add(self._cores_turn, 0.3, self._mix.cores)

    @cached_property
    def _cost_terms(self) -> tuple[dict[Var, int], int]:
        from fzn_pyprop.search.cost_terms import cost_terms

        return cost_terms(self._job.model)

    def _enumerate_the_rest(self) -> Iterator[Job | None]:
        """From the first solution on the tree has a floor, which only a single descent can work above."""
        job = self._job
        descent = self._by_activity
        if not job.store.learning:
            descent.stop_restarting()
        while not job.tree.exhausted:
            yield job if descent.attempt(SLICE) else None

    def _activity_turn(self, turn: Turn) -> Job | None:
        return self._job if self._by_activity.attempt() else None

    def _annotation_turn(self, turn: Turn) -> Job | None:
        job = self._job
        found = self._by_annotation.attempt()
        if job.trials and job.trials.favour_plain_search and not found and not job.enumerating:
            job.trials = None
            job.tree.restart()
            for learner in self._learners:
                learner.share /= 3
            self._add(self._plain_turn, 1.3, self._mix.annotations)
        return job if found else None

    def _plain_turn(self, turn: Turn) -> Job | None:
        """Clauses from each turn keep the next from searching the same part again."""
        job, tree = self._job, self._job.tree
        tree.return_to_root()
        tree.stop_learning(1000)
        found = self._plain.attempt(max(turn.spent // 2, job.store.work // 2))
        if not found:
            tree.resume_learning()
        return job if found else None

    def _probing_turn(self, turn: Turn) -> None:
        from fzn_pyprop.search.probing import Prober

        job = self._job
        self._prober = self._prober or Prober(job.tree)
        job.tree.return_to_root()
        narrowed = self._prober.probe(job.store.work // 10)
        turn.share = min(2 * turn.share, 0.2) if narrowed else max(turn.share / 2, 0.005)

    def _cores_turn(self, turn: Turn) -> Job | None:
        from fzn_pyprop.search.cores import Cores

        job = self._job
        job.tree.return_to_root()
        self._cores = self._cores or Cores(job, *self._cost_terms, self._by_activity.branchers)
        if self._cores.done or job.best is None:
            self._turns.remove(turn)
            return None
        self._cores.post_bound()
        bound, before = job.cost_bound(), job.store.work
        found = self._cores.attempt(200_000 + turn.spent // 8)
        if not found:
            # At this rate, how much of the gap would close in as much work again as the whole search has taken?
            closed = (job.cost_bound() - bound) / max(1, job.best - bound)
            promise = closed * job.store.work / (job.store.work - before + 1)
            least = 0 if self._mix.neighbourhoods else min(job.store.work / _LONG_PROOF, 1)
            turn.share = max(0.03, least, min(0.5 * turn.share + 0.5 * promise, 2))
        return job if found else None

    def _lns_turn(self, turn: Turn) -> Job | None:
        from fzn_pyprop.search.lns import Lns

        self._lns = self._lns or Lns(self._second_job(), self._job, self._cost_terms[0])
        if not self._lns.usable:
            self._turns.remove(turn)
            return None
        before = self._lns.job.store.work
        found = self._lns.attempt()
        work = self._lns.job.store.work - before
        if found:
            turn.share = min(turn.share * 1.5 + 0.2, 5)
        else:
            least = min(max(0.15, self._work() / _LONG_SEARCH), 1)
            turn.share = max(turn.share * 0.5 ** (work / (0.15 * self._work())), least)
        return self._lns.job if found else None
