"""The search for one solution or the best, by workers that weigh the subsolvers differently and share what they find.

Each worker's search is complete, so the first to finish ends them all. A reply carries a solution together with the
nogoods that rest on its cost, so no worker is ever bounded by a solution that has been lost.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from fzn_pyprop.model.problem import Model
from fzn_pyprop.options import Options
from fzn_pyprop.preprocess.deferred.protocol import NEVER
from fzn_pyprop.search.parallel.exchange import Exchange
from fzn_pyprop.search.parallel.workers import Workers
from fzn_pyprop.search.pool import Solution
from fzn_pyprop.search.portfolio import Portfolio
from fzn_pyprop.search.shared import Shared
from fzn_pyprop.search.statistics import Figures


class Request(NamedTuple):
    solution: Solution | None
    cutoff: int | None
    bound: int | None
    nogoods: list[bytes]
    work: int
    is_alone: bool


class Reply(NamedTuple):
    solution: Solution | None
    bound: int | None
    is_over: bool
    nogoods: bytes
    figures: Figures


class PortfolioWorker:
    """Of its engines only the first is the same in all workers, until it breaks what this worker has found."""

    def __init__(self, portfolio: Portfolio, worker_id: int, shares_nogoods: bool) -> None:
        self._portfolio, self._shared, self._id = portfolio, portfolio.shared, worker_id
        self._common, self._common_additions = portfolio.leader.variant, len(portfolio.breaking.additions)
        # Under dynamic symmetry breaking a nogood holds only for the path that the search has taken.
        shares_nogoods &= self._common.dynamic_symmetries is None
        self._exchange = Exchange(portfolio.leader.loop) if shares_nogoods else None
        self._has_role = False

    def __call__(self, request: Request) -> Reply:
        portfolio, shared = self._portfolio, self._shared
        if not self._has_role:
            self._take_role(request.is_alone)
        if request.solution:
            shared.add(request.solution)
        if request.cutoff is not None and (shared.cutoff is None or request.cutoff < shared.cutoff):
            shared.cutoff = request.cutoff
        shared.raise_bound(request.bound)
        if self._exchange:
            for nogoods in request.nogoods:
                self._exchange.receive(nogoods)
        last_work, cutoff = portfolio.scheduler.work + request.work, shared.cutoff
        while not shared.is_over and portfolio.scheduler.work < last_work and shared.cutoff == cutoff:
            portfolio.review()
            self._import_nogoods()
            portfolio.scheduler.step()
        is_new = shared.cutoff != request.cutoff
        nogoods = self._exchange.exports(portfolio.leader.store) if self._exchange else b""
        return Reply(
            shared.best if is_new else None, shared.bound, shared.is_over, nogoods, shared.statistics.increment()
        )

    def _import_nogoods(self) -> None:
        leader = self._portfolio.leader
        if leader.variant is not self._common or len(self._portfolio.breaking.additions) != self._common_additions:
            self._exchange = None
        if self._exchange:
            leader.catch_up()  # The nogoods rule out the best solution, from which it takes its phase.
            if imported := self._exchange.adopt(leader.loop):
                self._shared.statistics.add({"sharedNogoods": imported})

    def _take_role(self, is_alone: bool) -> None:
        """Alone, or as the first where there are annotations to follow, it starts as a run on one core would."""
        self._has_role, shared, parameters = True, self._shared, self._shared.parameters
        if is_alone:
            return
        if not (self._id or shared.is_free):
            self._portfolio.role_beside_annotations = parameters.roles_of_a_free_pair[1]
            return
        first = parameters.roles_of_a_free_pair if shared.is_free else ({}, parameters.role_beside_annotations)
        further = parameters.further_roles
        if self._id == 0:  # The others look for these.
            for each in (shared.pipeline.symmetry, shared.pipeline.dominance, *shared.pipeline.rules):
                each.due = NEVER
        shared.options.free, shared.options.seed = True, shared.options.seed + self._id
        self._portfolio.take_role(first[self._id] if self._id < 2 else further[(self._id - 2) % len(further)])


def _forked(portfolio: Portfolio, worker_id: int) -> PortfolioWorker:
    # One worker logs its looks for symmetry and dominance, and under free search the first makes none.
    portfolio.shared.become_worker(is_logging=worker_id == int(portfolio.shared.is_free))
    return PortfolioWorker(portfolio, worker_id, True)


def _sent(model: Model, options: Options, worker_id: int) -> PortfolioWorker:
    return PortfolioWorker(Portfolio(Shared(model, options)), worker_id, False)


def slices_of_workers(workers: Workers, shared: Shared, portfolio: Portfolio | None) -> Iterator[None]:
    """Forked workers go on from where the portfolio stands. It yields when a reply has been put in the shared state."""
    told: dict[int, Solution | None] = {}
    waiting: dict[int, list[bytes]] = {}
    sent = partial(_sent, shared.model, shared.options)
    with workers.pool(shared, partial(_forked, portfolio) if portfolio else sent, sent) as (pool, work):

        def submit(worker_id: int) -> None:
            solution = None if told.get(worker_id) is shared.best else shared.best
            nogoods = waiting.get(worker_id, [])
            told[worker_id], waiting[worker_id] = shared.best, []
            pool.submit(worker_id, Request(solution, shared.cutoff, shared.bound, nogoods, work, pool.size == 1))

        while not shared.is_over:
            for worker_id in range(len(told), pool.size):
                submit(worker_id)
            worker_id, reply = pool.next_reply()
            shared.statistics.add(reply.figures)
            for other, batches in waiting.items():
                if other != worker_id and reply.nogoods and len(batches) < shared.parameters.most_batches_waiting:
                    batches.append(reply.nogoods)
            if reply.solution and shared.add(reply.solution):
                told[worker_id] = shared.best
            shared.raise_bound(reply.bound)
            shared.is_exhausted = reply.is_over
            if not shared.is_over:
                submit(worker_id)
            yield
