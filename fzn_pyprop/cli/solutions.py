"""Which solutions the flags ask for."""

from __future__ import annotations

from collections.abc import Callable

from fzn_pyprop.cli.flags import Settings
from fzn_pyprop.options import Options
from fzn_pyprop.supervision.task import Task


def task_of(file: str, settings: Settings, log: Callable[[str], None]) -> Task:
    many = settings.all_solutions or settings.count or settings.solution_limit not in (None, 1)
    options = Options(
        enumerate_all=many or (settings.up_to_symmetry and settings.solution_limit != 1),
        all_optimal=settings.all_optimal or settings.count,
        free=settings.free,
        search=settings.search,
        seed=settings.seed or 0,
        learning=settings.learning,
        preprocess=settings.preprocess == "on",
        gap=settings.gap or 0.0,
        symmetry=settings.symmetry,
        nogoods=settings.nogoods,
        up_to_symmetry=settings.up_to_symmetry,
        dominance=settings.dominance,
        connectives=settings.connectives,
        workers=settings.workers or 1,
        cluster=settings.cluster or "",
        trees=settings.trees,
        relaxation=settings.relaxation,
        tree_heuristic=settings.tree_heuristic,
        parameters=settings.parameters,
        known_solution=settings.known_solution or None,
    )
    return Task(
        file,
        options,
        limit=settings.solution_limit or 0,
        each_improvement=settings.all_solutions or settings.intermediate,
        count=settings.count,
        verify=settings.verify,
        explain=settings.explain,
        statistics=settings.statistics,
        log=log if settings.verbose else None,
    )
