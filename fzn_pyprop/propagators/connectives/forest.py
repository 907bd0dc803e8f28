"""Post the trees that `preprocess/connectives` has recovered."""

from __future__ import annotations

from typing import TYPE_CHECKING

from fzn_pyprop.model.problem import Constraint
from fzn_pyprop.preprocess.connectives.trees import BoundLiteral, Connective, Forest, Leaf
from fzn_pyprop.propagators.connectives.at_least import connective, literal_child, post_root
from fzn_pyprop.propagators.connectives.table_of_children import CHILDREN, maker
from fzn_pyprop.propagators.posting.post import post_constraint

if TYPE_CHECKING:
    from fzn_pyprop.propagators.connectives.child import Child
    from fzn_pyprop.propagators.posting.context import Context

_TRUE, _FALSE = 0, 1


def post_forest(context: Context, forest: Forest) -> range:
    """Returns the kernel variables of the guards, which a solution may leave open: the trees hold without them."""
    first = context.engine.variable_count
    guards = {hidden.root: context.new_literal() for hidden in forest.hidden} if context.learning else {}
    optional = range(first, context.engine.variable_count)
    for condition, tree in forest.trees:
        guard = _TRUE if condition is None else _literal(context, condition)
        if context.failed or guard == _FALSE:
            continue
        children = [_child(context, child, guards) for child in tree.children]
        if guard != _TRUE and tree.k != 1:
            children = [connective(context, tree.k, children, guard)]
        if guard != _TRUE:
            children.append(literal_child(guard ^ 1))
        post_root(context, connective(context, tree.k if guard == _TRUE else 1, children, _TRUE))
    return optional


def _child(context: Context, node: Connective | Leaf | BoundLiteral, guards: dict[int, int]) -> Child:
    """Not a closure: one that calls itself is a reference cycle, and would keep the engine alive."""
    if isinstance(node, BoundLiteral):
        return literal_child(_literal(context, node))
    guard = guards.get(node.name, _TRUE)
    if isinstance(node, Leaf):
        return _leaf(context, node, guard)
    return connective(context, node.k, [_child(context, child, guards) for child in node.children], guard)


def _literal(context: Context, threshold: BoundLiteral) -> int:
    return context.at_least(threshold.term, threshold.value) ^ (not threshold.truth)


def _leaf(context: Context, leaf: Leaf, guard: int) -> Child:
    constraint = leaf.constraint
    child: Child | None = maker(CHILDREN[constraint.kind])(context, constraint, leaf.truth, guard)
    if child is not None:
        return child
    # There is no child for these arguments, so the constraint is reified as usual, on a literal that is searched.
    literal = context.new_literal()
    post_constraint(context, Constraint(constraint.kind, constraint.args, context.term_of(literal), leaf.truth))
    return literal_child(literal ^ (not leaf.truth))
