"""A debugging aid: given a solution, stop at the first rewrite or inference that wrongly excludes it.

The search calls these two functions, which import the rest only if there is such a solution.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from fzn_pyprop.known_solution.engines import EngineCheck, SharedState
    from fzn_pyprop.known_solution.tracking import MakeSolver
    from fzn_pyprop.model.problem import Model
    from fzn_pyprop.options import Options
    from fzn_pyprop.preprocess.variant import Variant
    from fzn_pyprop.propagators.posting.context import Context


def with_check(model: Model, options: Options, make_solver: MakeSolver) -> Options:
    """The options, with the `solution_check` for their known solution."""
    if options.known_solution is None:
        return options
    from copy import copy

    from fzn_pyprop.known_solution.tracking import KnownSolution

    options = copy(options)
    options.solution_check = KnownSolution(model, options, make_solver)
    return options


def engine_check(variant: Variant, context: Context, search: SharedState) -> EngineCheck | None:
    if variant.known_values is None:
        return None
    from fzn_pyprop.known_solution.engines import EngineCheck

    return EngineCheck(variant, variant.known_values, context, search)
