"""Runs the solver in the child, and reports each result as soon as it is known."""

from __future__ import annotations

import os
from time import perf_counter
from typing import TYPE_CHECKING, Any

from fzn_pyprop.model.problem import Model
from fzn_pyprop.options import Status
from fzn_pyprop.search.solvers import solver_class
from fzn_pyprop.supervision import messages
from fzn_pyprop.supervision.rendering import renderer
from fzn_pyprop.supervision.sender import Sender
from fzn_pyprop.supervision.task import Task
from fzn_pyprop.system.memory import peak_megabytes

if TYPE_CHECKING:
    from fzn_pyprop.search.hierarchy import HierarchySolver
    from fzn_pyprop.search.solver import Solver

_SEARCH_PER_REPORT = 50
"""The search gets so many times the time that a report of progress took, before the next one."""
_LONGEST_SILENCE_SECONDS = 0.1
"""A report that merely lost the processor must not hold up the next ones."""
_UNTHROTTLED_REPORTS = 100
"""A caller in Python may read the statistics at each solution."""


class ReportingSearch:
    def __init__(self, model: Model, task: Task, sender: Sender) -> None:
        self._model = model
        self._task = task
        self._sender = sender
        self._pid = os.getpid()
        self._render = renderer(model, task)
        self._objective = task.known_objective
        self._counted = 0
        self._reports = 0
        self._next_report = 0.0
        self._warnings: list[str] = []
        self._wordings: dict[str, str] = {}

        options = task.options
        self._is_improving = model.objective is not None and not options.all_optimal
        self._is_listing = options.all_optimal or options.enumerate_all
        # To list the optimal solutions, the solver has to reach the optimum itself.
        known: Any = task.known_objective if self._is_improving else None
        report = model.variables if task.verify else model.output_variables()
        self.solver: Solver | HierarchySolver
        if model.later_goals:
            from fzn_pyprop.search import hierarchy

            self.solver = hierarchy.HierarchySolver(model, options, report, task.known_goal_values)
        else:
            self.solver = solver_class(model)(model, options, report, known)
        self.solver.on_progress = task.log
        if task.log:
            for remark in dict.fromkeys(model.plan.not_understood):
                task.log(f"search annotation not understood: {remark}")
        self.solver.on_pause = self._report_if_due
        self.solver.on_incumbent = self._send_incumbent

    def run(self) -> None:
        task, solver, sender = self._task, self.solver, self._sender
        self._report()
        sender.await_request()
        if self._is_listing:
            sender.start_ticking(self._send_count if task.count else sender.flush)
        if task.count and not task.limit and not task.verify:
            solver.count()
        else:
            # Kept in an attribute, so that leaving a loop does not free the whole search.
            self._solutions = solver.solutions()
            if self._is_improving:
                for _ in self._solutions:
                    pass  # Each was sent as it was found.
            elif task.count:
                self._count()
            else:
                self._list()
        if task.count:
            self._send_count()
        sender.flush()
        self._report()
        if solver.status is Status.UNSATISFIABLE and (task.explain or self._model.assumptions):
            self._explain()
        sender.send(messages.ENDED, solver.status.value)

    def _explain(self) -> None:
        from fzn_pyprop.supervision import explaining

        model, work = self._model, int(self.solver.statistics()["work"])
        if model.on_restart:  # Its `complete()` may have ended the search, which proves nothing of the constraints.
            return
        self.solver.dismiss_workers()
        if model.assumptions:
            explaining.send_core(model, self._task, self._sender, work)
        if self._task.explain:
            explaining.send_conflict(model, self._task, self._sender, work)

    def _count(self) -> None:
        for values in self._solutions:
            if self._task.verify:
                self._render(values)
            if self.solver.solution_count == self._task.limit:
                return

    def _list(self) -> None:
        earlier = {solution for encoded in self._task.listed for solution in messages.decode(encoded)[1]}
        limit = self._task.limit if self._is_listing else 1
        listed, render, add = len(earlier), self._render, self._sender.add_listed
        if limit and listed >= limit:
            return
        for values in self._solutions:
            solution = render(values)
            if earlier and solution in earlier:
                continue
            if self._task.for_python:
                self._report_if_due()
            add(solution)
            listed += 1
            if listed == limit and self._is_listing:
                return

    def _send_incumbent(self) -> None:
        values, objective, known = self.solver.incumbent, self.solver.objective, self._objective
        if values is None or objective is None or os.getpid() != self._pid:
            return
        goal_values = self.solver.goal_values  # A hierarchy gives only improvements, which the objective may not show.
        if known is None or goal_values or (objective > known if self._model.maximize else objective < known):
            self._sender.send(messages.IMPROVED, self._render(values), objective, goal_values)
            self._objective = objective
            self._report_if_due()
            if self._task.log:
                self._task.log(f"found a solution with objective {list(goal_values) or objective}")
            self._sender.await_request()

    def _send_count(self) -> None:
        if (count := self.solver.solution_count) != self._counted:
            self._counted = count
            self._sender.send(messages.COUNTED, count)

    def _report_if_due(self) -> None:
        # A forked worker has a copy of this object, and must not write to the pipe.
        if perf_counter() >= self._next_report and os.getpid() == self._pid:
            self._report()

    def _reworded(self, warning: str) -> str:
        if warning not in self._wordings:
            from fzn_pyprop.supervision.rewording import reworded_warning

            self._wordings[warning] = reworded_warning(warning, self._task)
        return self._wordings[warning]

    def _report(self) -> None:
        started, solver = perf_counter(), self.solver
        warnings = [self._reworded(warning) for warning in solver.warnings()]
        if self._task.statistics:
            progress = solver.statistics(), warnings, solver.search_started, peak_megabytes(self._pid)
            self._sender.send(messages.PROGRESS, *progress)
        elif warnings != self._warnings:
            self._sender.send(messages.PROGRESS, {}, warnings, None, 0.0)
        self._warnings = warnings
        self._reports += 1
        if not self._task.for_python or self._reports >= _UNTHROTTLED_REPORTS:
            now = perf_counter()
            self._next_report = now + min(_SEARCH_PER_REPORT * (now - started), _LONGEST_SILENCE_SECONDS)
