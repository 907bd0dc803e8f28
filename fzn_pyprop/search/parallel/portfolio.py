"""The search for one solution or the best, by workers that weigh the subsolvers differently and share what they find.

Each worker's search is complete, so the first to finish ends them all, as does the last cube that is refuted.
A reply carries a solution together with the nogoods that rest on its cost, so no worker is ever bounded by a solution
that has been lost.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from fzn_pyprop.model.problem import Model
from fzn_pyprop.options import Options
from fzn_pyprop.preprocess.deferred.protocol import NEVER
from fzn_pyprop.search.cdcl.model_atoms import ModelAtoms
from fzn_pyprop.search.joining import may_relax
from fzn_pyprop.search.parallel.cube_atoms import Cube
from fzn_pyprop.search.parallel.cubes import CubeReport, CubeSearch, Partition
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
    cube: Cube | None
    is_half_wanted: bool


class Reply(NamedTuple):
    solution: Solution | None
    bound: int | None
    is_over: bool
    nogoods: bytes
    cubes: CubeReport
    figures: Figures


class PortfolioWorker:
    """Its leading engine shares nogoods, and may take cubes. If `is_copy`, the others started with that very engine."""

    def __init__(self, portfolio: Portfolio, worker_id: int, is_copy: bool) -> None:
        self._portfolio, self._shared, self._id = portfolio, portfolio.shared, worker_id
        self._first_additions = len(portfolio.breaking.additions)
        self._leader = portfolio.leader
        self._exchange: Exchange | None = None
        self._cubes: CubeSearch | None = None
        self._cubes_due = NEVER
        self._has_role = False
        self._connect(is_copy)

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
        if self._cubes:
            self._cubes.take(request.cube)
        last_work, cutoff = portfolio.scheduler.work + request.work, shared.cutoff
        while not shared.is_over and portfolio.scheduler.work < last_work and shared.cutoff == cutoff:
            portfolio.review()
            self._review(request.cube)
            portfolio.scheduler.step()
            if self._cubes and self._cubes.core is not None:
                break
        cubes = self._cubes.report(request.is_half_wanted) if self._cubes and not shared.is_over else CubeReport()
        nogoods = self._exchange.exports(self._leader.store) if self._exchange else b""
        solution = shared.best if shared.cutoff != request.cutoff else None
        return Reply(solution, shared.bound, shared.is_over, nogoods, cubes, shared.statistics.increment())

    def _connect(self, is_copy: bool) -> None:
        leader = self._leader
        # Under dynamic symmetry breaking a nogood holds only for the path that the search has taken.
        if leader.variant.dynamic_symmetries is None:
            atoms = ModelAtoms(leader.context, self._unaltered())
            if is_copy:
                atoms.number_the_others(len(self._shared.model.variables))
            self._exchange = Exchange(leader.loop, atoms)

    def _unaltered(self) -> list[int]:
        """A float's nogoods hold only to tolerances, which differ from variant to variant."""
        model, altered = self._shared.model, self._leader.variant.altered
        return [] if model.has_floats else [index for index in range(len(model.variables)) if index not in altered]

    def _review(self, cube: Cube | None) -> None:
        portfolio = self._portfolio
        has_changed = portfolio.leader is not self._leader
        # That check follows one solution through this worker's breaking, and another's may exclude that one.
        is_checked = self._shared.options.solution_check is not None
        if has_changed or (is_checked and len(portfolio.breaking.additions) != self._first_additions):
            if self._exchange:
                self._exchange.close(self._leader.loop)
            if self._cubes:
                self._cubes.take(None)
            self._leader, self._exchange, self._cubes = portfolio.leader, None, None
            if not is_checked:
                self._connect(False)
        if self._exchange is None:
            return
        leader = self._leader
        leader.catch_up()  # The nogoods rule out the best solution, from which it takes its phase.
        if imported := self._exchange.adopt(leader.loop):
            self._shared.statistics.add({"sharedNogoods": imported})
        if self._cubes is None and portfolio.scheduler.work >= self._cubes_due:
            self._cubes = CubeSearch(leader, ModelAtoms(leader.context, self._unaltered()))
            self._cubes.take(cube)
            portfolio.scheduler.add([self._cubes])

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
        role = first[self._id] if self._id < 2 else further[(self._id - 2) % len(further)]
        if role.get("lp", 1) > 1 and may_relax(shared.options):
            shared.options.relaxation = "on"
        if role.get("cubes") and shared.options.learning != "off" and not shared.model.has_floats:
            self._cubes_due = parameters.work_before_cubes
        self._portfolio.take_role(role, is_only_prover=self._id < 2)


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
    partition = Partition()
    sent = partial(_sent, shared.model, shared.options)
    with workers.pool(shared, partial(_forked, portfolio) if portfolio else sent, sent) as (pool, work):

        def submit(worker_id: int) -> None:
            solution = None if told.get(worker_id) is shared.best else shared.best
            nogoods = waiting.get(worker_id, [])
            told[worker_id], waiting[worker_id] = shared.best, []
            cubes = partition.cube_for(worker_id), partition.needs_half
            pool.submit(
                worker_id, Request(solution, shared.cutoff, shared.bound, nogoods, work, pool.size == 1, *cubes)
            )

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
            partition.note(worker_id, reply.cubes)
            shared.is_exhausted = reply.is_over or partition.is_refuted
            if not shared.is_over:
                submit(worker_id)
            yield
