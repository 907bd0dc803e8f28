"""Reify a constraint through a child for it and one for its negation, helped by literals where those learn better."""

from itertools import combinations

from fzn_pyprop.kernel.atoms import FALSE
from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.problem import Constraint
from fzn_pyprop.propagators.connectives.table_of_children import CHILDREN, maker
from fzn_pyprop.propagators.posting.context import Context
from fzn_pyprop.propagators.posting.post import post_constraint
from fzn_pyprop.propagators.reified.parts import Conjunction, is_in, same
from fzn_pyprop.propagators.reified.reifier import Checked, reify


def post_children(context: Context, constraint: Constraint, holds: int, fails: int) -> None:
    """Serves for any kind."""
    for truth, guard in ((True, holds), (False, fails)):
        if context.failed or context.ub(context.term_of(guard)) == 0:
            continue
        path = CHILDREN.get(constraint.kind)
        child = maker(path)(context, constraint, truth, guard) if path else None
        reify(context, Checked(context, constraint, truth, guard) if child is None else child)


def post_all_different(context: Context, constraint: Constraint, holds: int, fails: int) -> None:
    """Without a literal for each pair, every nogood about the negation would name nearly all the domains."""
    if context.learning and fails != FALSE and len(constraint.args[0]) <= context.parameters.most_paired_variables:
        post_pairs(context, constraint, holds, fails)
        fails = FALSE
    post_children(context, constraint, holds, fails)


def post_pairs(context: Context, constraint: Constraint, holds: int, fails: int) -> None:
    """For `all_different`, with or without excepted values."""
    xs, *excepted = constraint.args
    exempt = [is_in(context, x, excepted[0]) if excepted else FALSE for x in xs]
    parts = Conjunction(context, holds, fails)
    for i, j in combinations(range(len(xs)), 2):
        parts.clause(exempt[i], exempt[j], same(context, xs[i], xs[j]) ^ 1)
    parts.close()


def post_inverse(context: Context, constraint: Constraint, holds: int, fails: int) -> None:
    forward, first_forward, backward, first_backward = constraint.args
    parts = Conjunction(context, holds, fails)
    for xs, first, count in ((forward, first_backward, len(backward)), (backward, first_forward, len(forward))):
        for x in xs:
            parts.within(x, first, first + count - 1)
    for source, x in enumerate(forward, first_forward):
        for target, y in enumerate(backward, first_backward):
            there, back = context.equals(x, target), context.equals(y, source)
            parts.clause(there ^ 1, back)
            parts.clause(there, back ^ 1)
    parts.close()


def post_circuit(context: Context, constraint: Constraint, holds: int, fails: int) -> None:
    """The plain propagators work on copies, which equal the successors if `holds`, and else form one fixed circuit."""
    xs, first = constraint.args
    post_children(context, constraint, holds, fails)
    if len(xs) < 2 or holds == FALSE or context.failed:
        return
    nodes = IntSet.span(first, first + len(xs) - 1)
    parts = Conjunction(context, holds, FALSE)
    stand_ins = []
    for place, x in enumerate(xs):
        following = first + (place + 1) % len(xs)
        stand_ins.append(context.new_var((context.domain(x) & nodes) | IntSet.of([following])))
        parts.linear((1, -1), (x, stand_ins[-1]), "eq", 0)
        context.clause([holds, context.equals(stand_ins[-1], following)])
    post_children(context, Constraint("fzn_all_different_int", (xs,), strength="value"), holds, FALSE)
    if not context.failed:
        post_constraint(context, Constraint(constraint.kind, (tuple(stand_ins), first), strength=constraint.strength))
