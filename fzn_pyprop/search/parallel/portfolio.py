"""The search for one solution or the best, by workers that search in different ways and tell each other what they find.

Each worker's search is complete, so the first to finish ends them all. A reply carries a solution together with the
nogoods that rest on its cost, so no worker is ever bounded by a solution that has been lost.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from fzn_pyprop.model.problem import Model, Var
from fzn_pyprop.search.contender import is_free
from fzn_pyprop.search.contest import Contest
from fzn_pyprop.search.job import Job
from fzn_pyprop.search.options import Options
from fzn_pyprop.search.parallel.exchange import Exchange
from fzn_pyprop.search.parallel.hiring import hired
from fzn_pyprop.search.parallel.roles import mix_for
from fzn_pyprop.search.workshop import Figures, Workshop

_MOST_WAITING = 200
"""Batches of nogoods, for a worker that is long in replying."""


class Solution(NamedTuple):
    cost: int
    values: list[int]
    guide: bytes
    """The kernel's own values, if it was found in the engine that every worker has."""


class Request(NamedTuple):
    best: int | None
    guide: bytes
    nogoods: list[bytes]
    work: int
    is_alone: bool


class Reply(NamedTuple):
    solution: Solution | None
    cost_bound: int
    is_over: bool
    nogoods: bytes
    news: Figures


class Member:
    """A worker. Of its engines only the first is the same in all workers, as each breaks symmetries for itself."""

    def __init__(self, workshop: Workshop, contest: Contest, steps: Iterator[Job | None], seat: int) -> None:
        self._workshop, self._contest, self._steps, self._seat = workshop, contest, steps, seat
        self._common = contest.contenders[0]
        self._exchange: Exchange | None = None
        self._best: Solution | None = None
        self._has_role = False

    def share_nogoods(self) -> None:
        """Under dynamic symmetry breaking a nogood holds only for the path that the search has taken."""
        if not self._common.breaks_dynamically:
            self._exchange = Exchange(self._common.job.tree)

    def __call__(self, request: Request) -> Reply:
        contest, exchange, tree = self._contest, self._exchange, self._common.job.tree
        if not self._has_role:
            self._take_role(request.is_alone)
        if request.best is not None and (contest.best is None or request.best < contest.best):
            contest.accept(request.best, self._common if request.guide else None, request.guide)
        if exchange and self._common in contest.contenders:
            for nogoods in request.nogoods:
                exchange.receive(nogoods)
        last_work = contest.work + request.work
        while not contest.is_over and contest.work < last_work:
            if exchange:
                exchange.adopt(tree)
            if job := next(self._steps, None):
                self._note_solution(job)
                next(self._steps, None)
                break
        self._workshop.shared_nogoods = exchange.imported if exchange else 0
        is_news = self._best is not None and (request.best is None or self._best.cost < request.best)
        nogoods = exchange.exports(tree.store) if exchange else b""
        return Reply(
            self._best if is_news else None, contest.cost_bound(), contest.is_over, nogoods, self._workshop.news()
        )

    def _take_role(self, is_alone: bool) -> None:
        self._has_role, options = True, self._workshop.options
        mix = mix_for(self._seat, not is_free(self._workshop.model, options), is_alone)
        if mix is None:
            return
        if self._seat == 0:
            self._workshop.stop_looking()
        options.free, options.mix, options.seed = True, mix, options.seed + self._seat
        self._contest.recast()

    def _note_solution(self, job: Job) -> None:
        guide = job.guide.solution_as_bytes(job.posted_variables) if job in self._common.jobs else b""
        self._best = Solution(job.present_cost(), job.report.values(), guide)


def _forked_member(workshop: Workshop, contest: Contest, steps: Iterator[Job | None], seat: int) -> Member:
    # One worker logs its looks for symmetry and dominance, and under free search the first makes none.
    workshop.become_worker(is_speaker=seat == int(is_free(workshop.model, workshop.options)))
    member = Member(workshop, contest, steps, seat)
    member.share_nogoods()
    return member


def _sent_member(model: Model, options: Options, report: list[Var], seat: int) -> Member:
    workshop = Workshop(model, options, report, None)
    contest = Contest(workshop)
    steps = contest.steps()
    next(steps)
    return Member(workshop, contest, steps, seat)


class Portfolio:
    def __init__(self, workshop: Workshop, contest: Contest, steps: Iterator[Job | None]) -> None:
        """Goes on from where the contest's `steps` have paused, or on a cluster from the start."""
        self.best = contest.best
        self.cost_bound = contest.cost_bound() if contest.contenders else None
        self.is_over = False
        self._workshop = workshop
        self._forked = partial(_forked_member, workshop, contest, steps)
        self._guide = b""
        self._told: dict[int, int | None] = {}
        self._nogoods: dict[int, list[bytes]] = {}

    def solutions(self) -> Iterator[tuple[int, list[int]]]:
        """The cost and the report of each, better than the last."""
        workshop = self._workshop
        sent = partial(_sent_member, workshop.model, workshop.options, workshop.report)
        with hired(workshop, self._forked, sent) as pool:
            while not self.is_over:
                for seat in range(len(self._told), pool.size):
                    pool.submit(seat, self._request(seat, pool.slice_work, pool.size))
                seat, reply = pool.next_reply()
                solution = self._hear(seat, reply)
                is_last = reply.is_over or (self.best is not None and self.best <= reply.cost_bound)
                if not is_last:
                    pool.submit(seat, self._request(seat, pool.slice_work, pool.size))
                if solution:
                    yield solution.cost, solution.values
                self.is_over = is_last or (self.best is not None and self.best == self.cost_bound)
                if not self.is_over:
                    workshop.heartbeat()

    def _request(self, seat: int, work: int, size: int) -> Request:
        guide = self._guide if self._told.get(seat) != self.best else b""
        self._told[seat], nogoods, self._nogoods[seat] = self.best, self._nogoods.get(seat, []), []
        return Request(self.best, guide, nogoods, work, size == 1)

    def _hear(self, seat: int, reply: Reply) -> Solution | None:
        """The reply's solution, if it is the best so far."""
        self._workshop.hear(reply.news)
        for other, waiting in self._nogoods.items():
            if other != seat and reply.nogoods and len(waiting) < _MOST_WAITING:
                waiting.append(reply.nogoods)
        if not reply.is_over:
            self.cost_bound = reply.cost_bound if self.cost_bound is None else max(self.cost_bound, reply.cost_bound)
        if reply.solution is None or (self.best is not None and reply.solution.cost >= self.best):
            return None
        self.best = self._told[seat] = reply.solution.cost
        self._guide = reply.solution.guide
        return reply.solution
