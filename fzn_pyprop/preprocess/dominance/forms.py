"""Linear forms, in which a term and its image cancel."""

from math import gcd

from fzn_pyprop.model.problem import Constraint, Model, Term
from fzn_pyprop.preprocess.symmetry.graphs.views import LINEAR_KINDS, Views

Form = dict[int, int]
"""Each variable's weight, by its index, and the constant at ONE. No entry is 0."""
Key = tuple[tuple[int, int], ...]
"""The sorted entries of a form."""
Atom = tuple[Key, int, int]
"""`(terms, sign, bound)` says `sign * terms <= bound`. The first weight is positive, and they have no common factor."""

ONE = -1

_CONNECTIVES = {"bool_clause", "array_bool_or", "bool_or", "array_bool_and", "bool_and"}
_AS_WRITTEN = Views(Model(), ())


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
    kind, args = constraint.kind, constraint.args
    if kind in LINEAR_KINDS:
        relation, weights, constant = _AS_WRITTEN.linear(kind, args)
        return relation, accumulate({var.index: weight for var, weight in weights.items()}, {ONE: -constant})
    if kind not in _CONNECTIVES:
        return None
    positive = args if kind in ("bool_or", "bool_and") else args[0]
    negative = args[1] if kind == "bool_clause" else ()
    form = form_of(len(positive) if kind.endswith("and") else 1 - len(negative))
    for terms, factor in ((positive, -1), (negative, 1)):
        for term in terms:
            accumulate(form, form_of(term), factor)
    return "<=", form
