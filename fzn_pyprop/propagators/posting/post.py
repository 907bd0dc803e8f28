"""Put a model into an engine."""

from importlib import import_module
from typing import Any

import cython

from fzn_pyprop.kernel.atoms import FALSE, TRUE
from fzn_pyprop.kernel.engine import Engine
from fzn_pyprop.model.kinds import KINDS
from fzn_pyprop.model.precedences import disjunctive_pairs
from fzn_pyprop.model.problem import Constraint, Model
from fzn_pyprop.native import check_signals, i32
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.propagators.creep.monitor import CreepMonitor
from fzn_pyprop.propagators.posting.aliases import Aliases
from fzn_pyprop.propagators.posting.context import Context
from fzn_pyprop.propagators.posting.table_of_kinds import PLAIN, REIFIABLE

_loaded: dict[str, Any] = {}


def post_model(model: Model, engine: Engine, parameters: Parameters | None = None) -> Context:
    """Every domain must be finite. Posting stops early if the engine fails."""
    engine.accelerator = CreepMonitor(engine, parameters or Parameters())
    aliases = Aliases(model)
    context = Context(engine, len(model.variables), parameters)
    aliases.bind(context)
    discrete, continuous = aliases.remaining, []
    if model.has_floats:
        continuous = [each for each in discrete if KINDS[each.kind].has_floats]
        discrete = [each for each in discrete if not KINDS[each.kind].has_floats]
    for constraint in () if engine.store.failed else _post_disjunctive_pairs(context, discrete):
        if engine.store.failed:
            break
        check_signals()
        post_constraint(context, constraint)
    if context.cache.subgraphs and not engine.store.failed:
        _function("graphs.sums.bound_sums")(context, model, discrete)
    if model.has_floats and not engine.store.failed:
        _function("floats.post.post_floats")(model, context, continuous, post_constraint)
    return context


def _post_disjunctive_pairs(context: Context, constraints: list[Constraint]) -> list[Constraint]:
    """Posts them as the scheduling that they are, and returns the other constraints."""
    untyped: Any = context  # Cython cannot bind a C method.
    pairs = disjunctive_pairs(constraints, untyped.literal)
    if not pairs:
        return constraints
    posted = _function("scheduling.stated_pairs.post_pairs")(context, pairs)
    return [constraint for constraint in constraints if id(constraint) not in posted]


@cython.ccall
def post_constraint(context: Context, constraint: Constraint) -> None:
    """Also for decompositions, whose constraints may use the context's auxiliary variables."""
    holds: i32 = context.literal(constraint.control)
    fails: i32 = FALSE if constraint.half else holds ^ 1
    if holds == FALSE and fails == FALSE:
        return
    kind = constraint.kind
    if holds == TRUE and kind in PLAIN:
        _function(PLAIN[kind])(context, constraint)
    else:
        _function(REIFIABLE.get(kind, "reified.post.post_children"))(context, constraint, holds, fails)


@cython.cfunc
def _function(path: str) -> Any:
    function = _loaded.get(path)
    if function is None:
        module, name = path.rsplit(".", 1)
        function = _loaded[path] = getattr(import_module(f"fzn_pyprop.propagators.{module}"), name)
    return function
