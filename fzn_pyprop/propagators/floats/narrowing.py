"""Add the propagators of a float system to its engine."""

from typing import Any

from fzn_pyprop.propagators.floats.inequalities import RowPoster
from fzn_pyprop.propagators.floats.sums import Cycles
from fzn_pyprop.propagators.floats.system import FloatSystem
from fzn_pyprop.propagators.posting.context import Context


def post_propagators(context: Context, system: FloatSystem) -> None:
    """At the root, in an engine that has its `CreepMonitor` and the clauses of the choices."""
    engine: Any = context.engine
    pace = Cycles(engine.store, system, context.parameters)
    engine.accelerator.take_note_of(pace)
    poster = RowPoster(engine, system, pace)
    poster.post_all()
    if poster.precedences and not context.failed:
        from fzn_pyprop.propagators.floats.disjunctions import post_disjunctions

        post_disjunctions(context, poster, pace)
    if system.has_choices:
        from fzn_pyprop.propagators.floats.hull import post_hulls

        post_hulls(engine, system, pace)
    if not system.is_linear:
        from fzn_pyprop.propagators.floats.equations import post_functions

        post_functions(engine, system, pace)
