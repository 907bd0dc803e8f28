"""From a posted model to an integer programme that relaxes it; see docs/linearisation.md."""

from collections.abc import Callable
from functools import cache
from importlib import import_module

from fzn_pyprop.lp.formulation import Formulation
from fzn_pyprop.lp.linearisation.builder import Builder
from fzn_pyprop.lp.linearisation.families import FOLLOW_UPS, STAGES
from fzn_pyprop.lp.linearisation.reduction import finish
from fzn_pyprop.lp.linearisation.sums import relax_pairs, relax_sums
from fzn_pyprop.model.problem import Constraint, Model, Term, Var
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.propagators.posting.context import Context

_WORK_PER_CONSTRAINT = 600
"""Of the families, which are plain Python."""


def linearise(model: Model, context: Context, parameters: Parameters) -> tuple[Formulation, int]:
    """Also returns the work done. The context's engine stands at its root, after propagation, and has not failed."""
    builder = Builder(model, context, parameters)
    work = 0
    if len(model.constraints) > parameters.most_linearised_constraints or not _relax(builder, context, None):
        from fzn_pyprop.lp.linearisation.nearness import nearest_first

        ordered, work = nearest_first(model, context)
        work += builder.draft.work
        builder = Builder(model, context, parameters)
        _relax(builder, context, ordered[: parameters.most_linearised_constraints])
    formulation = finish(builder, _integer_objective(model), -1 if model.maximize else 1)
    return formulation, work + builder.draft.work


def _integer_objective(model: Model) -> Term:
    objective = model.objective or 0
    return 0 if isinstance(objective, Var) and objective.is_float else objective


def _relax(builder: Builder, context: Context, ordered: list[Constraint] | None) -> bool:
    """Without an order, gives up when the budget runs out while an order could still spend it better."""
    model = builder.model
    others = relax_sums(builder, model.constraints if ordered is None else ordered)
    builder.objective = builder.terms.form(_integer_objective(model))[0]
    builder.sum_count = builder.draft.row_count
    if context.cache.floats is not None:
        from fzn_pyprop.lp.floats.formulation import discrete_parts

        open_variables = set(context.cache.float_writer.open_variables)
        for part, sides in discrete_parts(context.store, context.cache.floats, open_variables).items():
            builder.keep(part, sides)
    for stage, follow_ups in zip(STAGES, FOLLOW_UPS, strict=True):
        for constraint in others:
            if path := stage.get(constraint.kind):
                builder.begin(constraint.control, constraint.half)
                _function(path)(builder, constraint)
                builder.draft.work += _WORK_PER_CONSTRAINT
                if builder.is_over_budget and ordered is None and model.objective is not None:
                    return False
        builder.begin(1, False)
        for key, path in follow_ups.items():
            if key in builder.shared:
                _function(path)(builder)
    relax_pairs(builder)
    return True


@cache
def _function(path: str) -> Callable[..., None]:
    module, name = path.split(".")
    return getattr(import_module(f"{__name__}.families.{module}"), name)
