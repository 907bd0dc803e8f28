"""A circuit is a permutation of the nodes with one cycle."""

from fzn_pyprop.model.problem import Constraint
from fzn_pyprop.propagators.all_different.post import all_different, index_set
from fzn_pyprop.propagators.circuit.connectivity import Connectivity
from fzn_pyprop.propagators.circuit.subtours import NoSubtour
from fzn_pyprop.propagators.posting.context import Context


def post_circuit(context: Context, constraint: Constraint) -> None:
    successors, first = constraint.args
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
    if constraint.strength != "value":
        context.add(Connectivity(from_zero, constraint.strength == "domain"))
