"""Tells when a constraint only defines a variable, and so restricts no other."""

from typing import Any

from fzn_pyprop.model.checker import occurrences, variable_arguments
from fzn_pyprop.model.intset import BOOLEAN, INT_MAX, IntSet
from fzn_pyprop.model.kinds import KINDS
from fzn_pyprop.model.problem import Constraint, Model, Var

_ANY_INTEGER = IntSet.span(-INT_MAX, INT_MAX)


def defines_totally(model: Model, constraint: Constraint, var: Var) -> bool:
    """Whether each assignment of the other variables, within their domains, leaves `var` exactly one value in its own.

    False may also mean that this could not be shown cheaply.
    """

    def domain_of(term: Any) -> IntSet:
        if isinstance(term, int):
            return IntSet.span(term, term)
        domain = model.domains[term.index]
        return _ANY_INTEGER if domain is None else domain

    involved = occurrences((variable_arguments(constraint), constraint.control))
    if involved.count(var) != 1 or not all(map(domain_of, involved)):
        return False
    image: IntSet | None = None
    if constraint.control is var:
        image = None if constraint.half else BOOLEAN
    elif constraint.control == 1 and (defines := KINDS[constraint.kind].defines):
        image = defines(constraint.args, var, domain_of)
    return image is not None and image & domain_of(var) == image
