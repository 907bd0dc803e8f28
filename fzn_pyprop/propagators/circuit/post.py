"""A circuit is a permutation of the nodes with one cycle."""

from fzn_pyprop.model.problem import Constraint
from fzn_pyprop.propagators.all_different.post import all_different, index_set
from fzn_pyprop.propagators.circuit.connectivity import Connectivity
from fzn_pyprop.propagators.circuit.subtours import NoSubtour
from fzn_pyprop.propagators.posting.context import Context
from fzn_pyprop.propagators.posting.value_literals import keep_sparse


def post_circuit(context: Context, constraint: Constraint) -> None:
    successors, first = constraint.args
    if len(successors) > context.parameters.most_eager_variables:
        keep_sparse(context, successors)
    for node, x in enumerate(successors, first):
        context.clause([context.equals(x, node) ^ 1])
    post_subcircuit(context, constraint)


def post_subcircuit(context: Context, constraint: Constraint) -> None:
    successors, first = constraint.args
    for x in successors:
        context.restrict(x, index_set(first, len(successors)))
    if context.store.failed or not successors:
        return
    all_different(context, successors, constraint.strength)
    from_zero = context.views_of([context.affine(x, 1, -first) for x in successors])
    context.add(NoSubtour(from_zero))
    most_arcs = context.parameters.most_eager_variables**2
    if constraint.strength != "value" and sum([context.size(x) for x in successors]) <= most_arcs:
        context.add(Connectivity(from_zero, constraint.strength == "domain"))
