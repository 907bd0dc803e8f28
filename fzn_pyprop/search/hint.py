"""Makes a first solution of a caller's hint, in short searches of their own.

The run proper only gets that solution. So its passes see the model as written, and none of them can take the hint away.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from copy import copy
from functools import partial

from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.problem import Model, Var
from fzn_pyprop.options import Options
from fzn_pyprop.search.improving_stage import ImprovingStage
from fzn_pyprop.search.pool import Solution
from fzn_pyprop.search.run import Run
from fzn_pyprop.search.statistics import SUMMED, Statistics

Hint = list[tuple[Var, int]]


class _Ended(Exception):
    """A search has a solution, or has used up its work."""


def hinted_solution(run: Run) -> Solution | None:
    """One that agrees with the hint, or else one near it. Failing both, the hint becomes the run's warm start."""
    model, hint = run.model, run.model.plan.hint
    options = copy(run.options)
    options.workers, options.cluster, options.subsolvers, options.solution_check = 1, "", (), None
    options.enumerate_all = options.all_optimal = options.up_to_symmetry = False
    options.symmetry = options.dominance = "off"
    # A float that was rounded for printing may be out by more than propagation allows.
    discrete = [pair for pair in hint if not pair[0].is_float]
    for kept in [hint, discrete] if 0 < len(discrete) < len(hint) else [hint]:
        if (fixed := _with_values(model, kept)) and (solution := _first_solution(run, fixed, options)):
            run.log("the hint gives a solution")
            return solution
    run.log("no solution was found that agrees with the hint, so it only guides the search")
    guided = model.copy()
    guided.plan = copy(model.plan)
    guided.plan.warm_start = discrete + model.plan.warm_start
    guided.plan.float_warm_start = [pair for pair in hint if pair[0].is_float] + model.plan.float_warm_start
    if not model.has_floats:
        options.relaxation = "off"  # Its roundings know nothing of a warm start.
    if (solution := _first_solution(run, guided, options)) is None:
        model.plan = guided.plan
    return solution


def hinted_first(run: Run, others: Iterator[list[int]]) -> Iterator[list[int]]:
    """A listing that starts with the hinted solution, and does not repeat it."""
    places = {var: place for place, var in enumerate(run.report)}
    printed = run.model.output_variables()
    # Which solution stands for its class is not known beforehand.
    if not run.options.up_to_symmetry and places.keys() >= set(printed) and (solution := hinted_solution(run)):
        yield solution.values_of([var.index for var in run.report])
        first = [(places[var], solution.values[var.index]) for var in printed]
        others = (values for values in others if any(values[place] != value for place, value in first))
    yield from others


def _with_values(model: Model, hint: Hint) -> Model | None:
    """None if one of them is not in its domain."""
    fixed = model.copy()
    for var, value in hint:
        if (domain := fixed.domains[var.index]) is not None and value not in domain:
            return None
        fixed.domains[var.index] = IntSet.span(value, value)
    return fixed


def _first_solution(run: Run, model: Model, options: Options) -> Solution | None:
    parameters, size = options.parameters, len(model.variables) + len(model.constraints)
    budget = parameters.work_for_a_hint + parameters.work_per_constraint_for_a_hint * size
    attempt = Run(model, options, model.variables, run.pause)
    attempt.pause = partial(_pause, run.pause, attempt.statistics, budget)
    with suppress(_Ended):
        next(ImprovingStage(attempt, _end).improvements(), None)
    attempt.begin(model)  # Lets go of its engines.
    figures = attempt.statistics.figures()
    run.statistics.add({name: figures[name] for name in SUMMED})
    run.statistics.search_started = run.statistics.search_started or attempt.statistics.search_started
    if attempt.incumbent is None:
        return None
    return Solution(attempt.signed(attempt.objective or 0), attempt.incumbent, len(model.variables))


def _pause(pause: Callable[[], None], statistics: Statistics, budget: int) -> None:
    pause()
    if statistics.figures()["work"] > budget:
        _end()


def _end() -> None:
    raise _Ended
