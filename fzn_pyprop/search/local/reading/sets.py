"""Constraints on sets as constraints on the Booleans of their elements."""

from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.problem import Constraint, SetTerm, SetVar, Term

_MOST_ELEMENTS = 100_000
_OPERATIONS = ("set_union", "set_intersect", "set_diff", "set_symdiff")
_ELEMENTS = {"array_set_element": "array_bool_element", "array_var_set_element": "array_var_bool_element"}

DECOMPOSED_KINDS = frozenset({"set_card", "set_eq", "set_subset", "set_superset", *_OPERATIONS, *_ELEMENTS})


def member(term: SetTerm, element: int) -> Term:
    return term.members.get(element, 0) if isinstance(term, SetVar) else int(element in term)


def columns(*terms: SetTerm) -> list[tuple[Term, ...]]:
    """For each element that any of them can have, ascending, whether each has it."""
    if any(isinstance(term, IntSet) and term.size > _MOST_ELEMENTS for term in terms):
        raise OverflowError
    elements = {element for term in terms for element in (term.members if isinstance(term, SetVar) else term)}
    return [tuple([member(term, element) for term in terms]) for element in sorted(elements)]


def decomposed(kind: str, args: tuple[SetTerm, ...]) -> list[Constraint]:
    """Together they say what the body of a constraint of one of the DECOMPOSED_KINDS says."""
    if kind == "set_card":
        members = [each for (each,) in columns(args[0])]
        return [Constraint("int_lin_eq", ((1,) * len(members) + (-1,), (*members, args[1]), 0))]
    if kind in _ELEMENTS:
        index, array, result = args
        assert isinstance(array, tuple)
        entries = [Constraint(_ELEMENTS[kind], (index, each[1:], each[0])) for each in columns(result, *array)]
        return [Constraint("set_in", (index, IntSet.span(1, len(array)))), *entries]
    if kind not in _OPERATIONS:
        pairs = columns(*args[:: -1 if kind == "set_superset" else 1])
        return [Constraint("bool_eq" if kind == "set_eq" else "bool_le", pair) for pair in pairs]
    if kind == "set_diff":
        return [Constraint("bool_lt", (b, a), c) for a, b, c in columns(*args)]
    connective = {"set_union": "bool_or", "set_intersect": "bool_and", "set_symdiff": "bool_xor"}[kind]
    return [Constraint(connective, (a, b), c) for a, b, c in columns(*args)]
