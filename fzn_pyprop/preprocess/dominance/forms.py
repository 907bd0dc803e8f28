"""Linear forms, in which a term and its image cancel."""

from math import gcd

from fzn_pyprop.model.linear import ROW_KINDS, row_of
from fzn_pyprop.model.problem import Constraint, Term

Form = dict[int, int]
"""Each variable's weight, by its index, and the constant at ONE. No entry is 0."""
Key = tuple[tuple[int, int], ...]
"""The sorted entries of a form."""
Atom = tuple[Key, int, int]
"""`(terms, sign, bound)` says `sign * terms <= bound`. The first weight is positive, and they have no common factor."""

ONE = -1


def form_of(term: Term) -> Form:
    if isinstance(term, int):
        return {ONE: term} if term else {}
    return {term.index: 1}


def accumulate(total: Form, form: Form, factor: int = 1) -> Form:
    for index, weight in form.items():
        if summed := total.get(index, 0) + factor * weight:
            total[index] = summed
        else:
            total.pop(index, None)
    return total


def plus(form: Form, other: Form, factor: int = 1) -> Form:
    return accumulate(dict(form), other, factor)


def times(form: Form, factor: int) -> Form:
    return {index: factor * weight for index, weight in form.items()}


def key_of(form: Form) -> Key:
    return tuple(sorted(form.items()))


def atom_of(form: Form) -> Atom:
    """Says that the form is at most 0."""
    terms = sorted(form.items())
    constant = terms.pop(0)[1] if ONE in form else 0
    divisor = gcd(*[weight for _, weight in terms]) or 1
    sign = -1 if terms and terms[0][1] < 0 else 1
    return tuple([(index, sign * weight // divisor) for index, weight in terms]), sign, -constant // divisor


def linear(constraint: Constraint) -> tuple[str, Form] | None:
    """The constraint's body as a relation, "=", "!=" or "<=", between a form and 0, if it is one."""
    if constraint.kind not in ROW_KINDS:
        return None
    row = row_of(constraint.kind, constraint.args)
    weights, bound = row.collected()
    return row.relation, accumulate({var.index: weight for var, weight in weights.items()}, {ONE: -bound})
