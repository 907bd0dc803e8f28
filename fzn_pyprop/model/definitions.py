"""Tells when a constraint only defines a variable, and so restricts no other, and works out its value."""

from collections.abc import Callable
from typing import Any

from fzn_pyprop.model.checker import argument_values, body_holds, occurrences, variable_arguments
from fzn_pyprop.model.intset import BOOLEAN, INT_MAX, IntSet
from fzn_pyprop.model.kinds import KINDS
from fzn_pyprop.model.problem import Constraint, Model, Term, Var

_ANY_INTEGER = IntSet.span(-INT_MAX, INT_MAX)


def possible_results(constraint: Constraint, var: Var, domain_of: Callable[[Term], IntSet]) -> IntSet | None:
    """A set in which `var` can satisfy the constraint whatever the others are. It must occur once."""
    if constraint.control is var:
        return BOOLEAN
    defines = KINDS[constraint.kind].defines
    return defines.image(constraint.args, var, domain_of) if defines and constraint.control == 1 else None


def defined_value(constraint: Constraint, var: Var, values: dict[int, int]) -> int:
    """Of a variable that has `possible_results`. A half reification's Boolean is true wherever it can be.

    It overwrites the variable's entry in `values`.
    """
    if constraint.control is var:
        return int(body_holds(constraint, values))
    defines = KINDS[constraint.kind].defines
    assert defines
    values[var.index] = 0
    return defines.value(constraint.args, var, argument_values(constraint, values))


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
    image = None if constraint.half and constraint.control is var else possible_results(constraint, var, domain_of)
    return image is not None and image & domain_of(var) == image
