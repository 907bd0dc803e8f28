"""Every solution once, from disjoint subproblems.

A slice gives its solutions and what it leaves of its subproblem in one reply. So a slice that is lost has left no
trace, and can be run again.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from fzn_pyprop.model.problem import Model, Restart, Var
from fzn_pyprop.search.activity import ByActivity
from fzn_pyprop.search.brancher import Brancher
from fzn_pyprop.search.contender import Contender, distinct, is_free
from fzn_pyprop.search.descent import SLICE, Descent
from fzn_pyprop.search.enumeration import Enumeration
from fzn_pyprop.search.job import Job
from fzn_pyprop.search.options import Options
from fzn_pyprop.search.parallel.guiding import Path, abandon, follow, next_decision, path_of, split
from fzn_pyprop.search.parallel.hiring import hired
from fzn_pyprop.search.workshop import Figures, Workshop

_FIRST_BURST = 1_000_000
"""Most listings end before starting a process would pay."""
_SLICES_AT_ONCE = 6
"""While subproblems are waiting, nobody is in a hurry for a split."""
_WORK_PER_REPLAY = 4
_MOST_SOLUTIONS, _MOST_VALUES = 5000, 500_000
"""In one reply."""


class Reply(NamedTuple):
    solutions: list[list[int]]
    may_come_again: bool
    """Hidden variables were decided before the outputs, so another subproblem may have the same outputs."""
    rest: Path | None
    news: Figures


class Explorer:
    """A worker. What it learns holds in every subproblem, so it keeps its engine."""

    def __init__(self, workshop: Workshop, job: Job) -> None:
        self._workshop, self._job = workshop, job
        tree, plan = job.tree, job.plan
        abandon(tree)
        self._anchor = job.context.view(job.context.term_of(job.context.new_literal()))
        self._outputs = job.context.views_of(job.model.output_variables())
        self._output_variables = {var >> 1 for var, _ in self._outputs}
        self._is_free = is_free(job.model, job.options)
        self._roams = tree.tracks_activity = self._is_free and job.store.learning
        own: list[Brancher] = [ByActivity(tree.activity)] if self._roams else [] if self._is_free else plan.annotated
        restart = Restart("luby", 100) if self._roams else None
        self._descent = Descent(job, own + plan.completion, restart, None, not self._is_free)
        self._least_work = 0
        """Grows when a slice is too short to get anywhere."""
        self._most = max(1, min(_MOST_SOLUTIONS, _MOST_VALUES // (len(job.reported) + 1)))

    def __call__(self, request: tuple[Path, int]) -> Reply:
        job, tree, (path, work) = self._job, self._job.tree, request
        before, failures = job.store.work, tree.failures
        follow(tree, self._anchor[0], path)
        work = max(work, self._least_work, _WORK_PER_REPLAY * (job.store.work - before))
        enumeration = Enumeration(tree, [*self._outputs, self._anchor], self._is_free)
        solutions, last_work = [], job.store.work + work
        for values in distinct(job, enumeration, self._steps()):
            if values is not None:
                solutions.append(values)
            if job.store.work >= last_work or len(solutions) >= self._most:
                break
        if not (solutions or tree.failures > failures or tree.exhausted):
            self._least_work = 2 * work
        is_narrowed_by_hidden = any(closed and var >> 1 not in self._output_variables for _, var, _, closed in path)
        return Reply(solutions, is_narrowed_by_hidden or bool(enumeration.seen), self._rest(), self._workshop.news())

    def _steps(self) -> Iterator[Job | None]:
        job, trials = self._job, self._job.trials
        while not job.tree.exhausted:
            found = self._descent.attempt(SLICE)
            if not found and trials and trials.favour_plain_search:
                trials.wins = 0
                job.tree.stop_learning(0)
            yield job if found else None

    def _rest(self) -> Path | None:
        """Free search decides on hidden variables, and a split on those would repeat work without end."""
        tree = self._job.tree
        if tree.exhausted:
            return None
        rest = path_of(tree, not self._roams)
        return rest + next_decision(tree, self._job.plan.completion[0]) if self._roams else rest


def _forked_explorer(workshop: Workshop, job: Job, seat: int) -> Explorer:
    workshop.become_worker(False)
    return Explorer(workshop, job)


def _sent_explorer(model: Model, options: Options, report: list[Var], seat: int) -> Explorer:
    workshop = Workshop(model, options, report, None)
    return Explorer(workshop, workshop.start(model, True))


def distinct_solutions(workshop: Workshop, contender: Contender) -> Iterator[list[int] | None]:
    """As `Contender.distinct_solutions`. Workers rest while nobody asks for the next one."""
    job, tree = contender.job, contender.job.tree
    seen: set[tuple[int, ...]] = set()
    if workshop.client is None:
        enumeration = contender.enumeration()
        for count, values in enumerate(distinct(job, enumeration, contender.steps)):
            yield values
            if job.store.work + 100 * count > _FIRST_BURST:
                break
        seen = enumeration.seen
    if tree.exhausted:
        return
    place_of = {var: place for place, var in enumerate(job.reported)}
    places = [place_of[var] for var in job.model.output_variables()]
    waiting = [path_of(tree, not (contender.is_free and job.store.learning))]
    forked, sent = (
        partial(_forked_explorer, workshop, job),
        partial(_sent_explorer, job.model, job.options, job.reported),
    )
    with hired(workshop, forked, sent) as pool:
        busy: set[int] = set()

        def hand_out(first: int) -> None:
            """The last subproblem is the one that the first seat has just left, and knows best."""
            for seat in [first, *range(pool.size)]:
                if waiting and seat not in busy:
                    slices = _SLICES_AT_ONCE if len(waiting) > 1 and len(busy) + 1 == pool.size else 1
                    pool.submit(seat, (waiting.pop(), slices * pool.slice_work))
                    busy.add(seat)

        hand_out(0)
        while busy:
            seat, reply = pool.next_reply()
            busy.remove(seat)
            if reply.rest is not None:
                waiting.append(reply.rest)
                while len(waiting) < 2 * pool.size and len(parts := split(waiting[-1])) > 1:
                    waiting[-1:] = parts
            hand_out(seat)
            workshop.hear(reply.news)
            contender.work_of_workers += reply.news["work"]
            yield from _new_among(reply, places, seen) if seen or reply.may_come_again else reply.solutions
            workshop.heartbeat()
            yield None
    tree.exhausted = True


def _new_among(reply: Reply, places: list[int], seen: set[tuple[int, ...]]) -> Iterator[list[int]]:
    for values in reply.solutions:
        if (outputs := tuple([values[place] for place in places])) not in seen:
            if reply.may_come_again:
                seen.add(outputs)
            yield values
