"""Finite domains for the integers that were declared without any.

Bounds are inferred where the unconditional constraints imply them, and assumed elsewhere. An assumed bound may cut off
solutions, so nothing is ever inferred from one, and the caller is told which variables have one.
"""

from __future__ import annotations

from fzn_pyprop.model.intset import INT_MAX, IntSet
from fzn_pyprop.model.problem import Model, Var

_ASSUMED_BOUND = 2**60
_LARGE = 2**59


def bound_variables(model: Model) -> tuple[Model, list[Var]]:
    """A model in which every domain is finite, and the variables for which a bound had to be assumed."""
    if all(domain is not None for domain in model.domains):
        return model, []
    from fzn_pyprop.preprocess.intervals import Inference

    inference = Inference(model)
    bounded = model.copy()
    if not inference.run():
        for var in inference.unbounded:
            bounded.domains[var.index] = IntSet()
        return bounded, []
    assumed = inference.still_open()
    near_large = inference.near_numbers_beyond(_LARGE) if assumed else set()
    for var in inference.unbounded:
        low, high = inference.bounds(var)
        limit = INT_MAX if var in near_large else _ASSUMED_BOUND
        bounded.domains[var.index] = IntSet.span(
            -limit if low < -INT_MAX else int(low), limit if high > INT_MAX else int(high)
        )
    return bounded, assumed


def depends_on_assumed_bounds(model: Model, objective_value: int | None) -> list[Var]:
    """The variables that still need an assumed bound once the objective must be as good as `objective_value`.

    `model` is the one that was given to `bound_variables`.
    """
    if all(domain is not None for domain in model.domains):
        return []
    from fzn_pyprop.preprocess.intervals import Inference

    inference = Inference(model)
    if objective_value is not None and isinstance(model.objective, Var):
        inference.require_as_good_as(model.objective, objective_value, model.maximize)
    return inference.still_open() if inference.run() else []
