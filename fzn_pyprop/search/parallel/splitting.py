"""Every solution once, from disjoint subproblems.

A slice gives its solutions and what it leaves of its subproblem in one reply. So a slice that is lost has left no
trace, and can be run again.
"""

from __future__ import annotations

import pickle
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from fzn_pyprop.model.problem import Model, Var
from fzn_pyprop.options import Options
from fzn_pyprop.preprocess.variant import Variant
from fzn_pyprop.search.enumeration.distinct import Rows, cursor_for, distinct_solutions, rows, steps_of, tree_search
from fzn_pyprop.search.instance import Instance
from fzn_pyprop.search.parallel.guiding import Path, abandon, follow, next_decision, path_of, split
from fzn_pyprop.search.parallel.workers import Workers
from fzn_pyprop.search.shared import Shared
from fzn_pyprop.search.statistics import Figures


class Reply(NamedTuple):
    solutions: list[list[int]]
    may_come_again: bool
    """Hidden variables were decided before the outputs, so another subproblem may have the same outputs."""
    rest: Path | None
    figures: Figures


class EnumerationWorker:
    """What it learns holds in every subproblem, so it keeps its engine."""

    def __init__(self, instance: Instance, report: list[Var]) -> None:
        self._instance, context, parameters = instance, instance.context, instance.parameters
        abandon(instance.loop)
        self._anchor = context.view(context.term_of(context.new_literal()))
        self._output_variables = {var >> 1 for var, _ in context.views_of(instance.model.output_variables())}
        self._roams = instance.roams and instance.store.learning
        self._search = tree_search(instance, None)
        self._read = instance.reader(report)
        self._least_work = 0
        """Grows when a slice is too short to get anywhere."""
        self._most = max(
            1, min(parameters.most_rows_in_a_reply, parameters.most_values_in_a_reply // (len(report) + 1))
        )

    def __call__(self, request: tuple[Path, int]) -> Reply:
        instance, loop, store, (path, work) = self._instance, self._instance.loop, self._instance.store, request
        before, failures = store.work, loop.failures
        follow(loop, self._anchor[0], path)
        work = max(work, self._least_work, instance.parameters.work_per_replay * (store.work - before))
        cursor = cursor_for(instance, self._anchor)
        solutions, last_work = [], store.work + work
        for values in rows(instance, self._read, cursor, steps_of(instance, self._search)):
            if values is not None:
                solutions.append(values)
            if store.work >= last_work or len(solutions) >= self._most:
                break
        if not (solutions or loop.failures > failures or loop.exhausted):
            self._least_work = 2 * work
        is_narrowed_by_hidden = any(closed and var >> 1 not in self._output_variables for _, var, _, closed in path)
        may_come_again = is_narrowed_by_hidden or bool(cursor.seen)
        return Reply(solutions, may_come_again, self._rest(), instance.shared.statistics.increment())

    def _rest(self) -> Path | None:
        """Free search decides on hidden variables, and a split on those would repeat work without end."""
        loop = self._instance.loop
        if loop.exhausted:
            return None
        rest = path_of(loop, not self._roams)
        return rest + next_decision(loop, self._instance.plan.completion[0]) if self._roams else rest


def _forked(instance: Instance, report: list[Var], worker_id: int) -> EnumerationWorker:
    instance.shared.become_worker(False)
    return EnumerationWorker(instance, report)


def _sent(model: Model, variant: Variant, options: Options, report: list[Var], worker_id: int) -> EnumerationWorker:
    return EnumerationWorker(Instance(variant, Shared(model, options)), report)


def split_solutions(workers: Workers, instance: Instance, report: list[Var]) -> Rows:
    """As `distinct_solutions`. Workers rest while nobody asks for the next one."""
    shared, loop, parameters = instance.shared, instance.loop, instance.parameters
    if instance.variant.dynamic_symmetries:
        # Dynamic symmetry breaking reads the path of one search, which therefore cannot be split.
        yield from distinct_solutions(instance, report)
        return
    cursor = cursor_for(instance)
    for count, values in enumerate(distinct_solutions(instance, report, cursor) if workers.are_forked else ()):
        yield values
        if instance.store.work + parameters.work_of_printing * count > workers.due(parameters):
            break
    if loop.exhausted:
        return
    seen, place_of = cursor.seen, {var: place for place, var in enumerate(report)}
    places = [place_of[var] for var in instance.model.output_variables()]
    waiting = [path_of(loop, not (instance.roams and instance.store.learning))]
    sent = partial(_sent, shared.model, instance.variant, shared.options, report)

    def take(reply: Reply) -> Rows:
        shared.statistics.add(reply.figures)
        instance.work_of_workers += reply.figures["work"]
        yield from _new_among(reply, places, seen) if seen or reply.may_come_again else reply.solutions
        shared.on_pause()
        yield None

    if workers.are_local and not workers.are_forked and (due := workers.due(parameters) - instance.store.work) > 0:
        # A fresh worker would lack the clauses by which this engine rules out what it has listed. So the first
        # stretch is searched here just as one of them would, and leaves nothing but a path.
        stand_in = pickle.loads(pickle.dumps(sent, pickle.HIGHEST_PROTOCOL))(0)
        while waiting and due > 0:
            reply = stand_in((waiting.pop(), parameters.slice_of_a_process))
            waiting += [] if reply.rest is None else [reply.rest]
            due -= int(reply.figures["work"]) + parameters.work_of_printing * len(reply.solutions)
            yield from take(reply)
        del stand_in
        if not waiting:
            loop.exhausted = True
            return
    with workers.pool(shared, partial(_forked, instance, report), sent) as (pool, slice_work):
        busy: set[int] = set()

        def hand_out(first: int) -> None:
            """The last subproblem is the one that the first worker has just left, and knows best."""
            for worker_id in [first, *range(pool.size)]:
                if waiting and worker_id not in busy:
                    slices = parameters.slices_at_once if len(waiting) > 1 and len(busy) + 1 == pool.size else 1
                    pool.submit(worker_id, (waiting.pop(), slices * slice_work))
                    busy.add(worker_id)

        hand_out(0)
        while busy:
            worker_id, reply = pool.next_reply()
            busy.remove(worker_id)
            if reply.rest is not None:
                waiting.append(reply.rest)
                while len(waiting) < 2 * pool.size and len(parts := split(waiting[-1])) > 1:
                    waiting[-1:] = parts
            hand_out(worker_id)
            yield from take(reply)
    loop.exhausted = True


def _new_among(reply: Reply, places: list[int], seen: set[tuple[int, ...]]) -> Iterator[list[int]]:
    for values in reply.solutions:
        if (outputs := tuple([values[place] for place in places])) not in seen:
            if reply.may_come_again:
                seen.add(outputs)
            yield values
