"""Put the float part of a model into an engine."""

from collections.abc import Callable
from math import ceil, floor

from fzn_pyprop.errors import InputError
from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.objective import cost_sign
from fzn_pyprop.model.poles import without_needless_margins
from fzn_pyprop.model.problem import Constraint, Model, Term, Var
from fzn_pyprop.model.ranks import to_float
from fzn_pyprop.propagators.floats.lowering import Lowering, tolerant_ranks
from fzn_pyprop.propagators.floats.narrowing import post_propagators
from fzn_pyprop.propagators.floats.writer import Writer
from fzn_pyprop.propagators.posting.context import Context


def post_floats(
    model: Model, context: Context, constraints: list[Constraint], post_integer: Callable[..., None]
) -> None:
    """The constraints are those of the float kinds. `post_integer` posts one of another kind."""
    writer = Writer(context, len(model.variables))
    integers, constraints = _conversions(model, without_needless_margins(model, constraints))
    for var, domain in zip(model.variables, model.domains, strict=True):
        if not (var.is_float and domain):
            continue
        writer.open_variables.append(context.view(var)[0] >> 1)
        if var in integers:
            low, high = map(to_float, tolerant_ranks(domain))
            context.restrict(integers[var], IntSet.span(ceil(low), floor(high)))
            writer.bind_integer(var, integers[var])
        else:
            writer.bind_real(var, domain.min, domain.max)
    lowering = Lowering(model, context, writer, post_integer)
    for constraint in constraints:
        if context.failed:
            return
        try:
            lowering.lower(constraint)
        except InputError as error:
            raise InputError(error.cause, constraint.line) from None
    _note_goal(model, writer)
    writer.finish()
    context.cache.floats, context.cache.float_writer = writer.system, writer
    if not context.failed:
        post_propagators(context, writer.system)


def _conversions(model: Model, constraints: list[Constraint]) -> tuple[dict[Var, Term], list[Constraint]]:
    """The floats that are just names for integers, and the constraints that are left."""
    integers: dict[Var, Term] = {}
    others = []
    for constraint in constraints:
        result = constraint.args[-1] if constraint.kind == "int2float" else None
        if isinstance(result, Var) and result is not model.objective and result not in integers:
            integers[result] = constraint.args[0]
        else:
            others.append(constraint)
    return integers, others


def _note_goal(model: Model, writer: Writer) -> None:
    system, objective, column_of = writer.system, model.objective, writer.real_column_of
    if isinstance(objective, Var) and objective.is_float and (column := column_of(objective)) is not None:
        system.set_objective(column, cost_sign(model))
    for branching in model.plan.float_branchings:
        columns = [column for column in map(column_of, branching.variables) if column is not None]
        system.branchings.append((columns, branching))
    for var, rank in model.plan.float_warm_start:
        if (column := column_of(var)) is not None:
            system.hints.append((column, to_float(rank)))
