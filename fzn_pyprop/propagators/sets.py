"""Set constraints, as clauses over the Booleans that say which elements are members."""

from collections.abc import Callable, Iterable

from fzn_pyprop.kernel.atoms import FALSE, TRUE
from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.problem import Constraint, SetTerm, SetVar, Term
from fzn_pyprop.propagators.linear.post import post_linear, weighted_sum
from fzn_pyprop.propagators.posting.context import Context

_MOST_RANKED_ELEMENTS = 10
CLAUSES_PER_ELEMENT: dict[str, Callable[..., list[list[int]]]] = {
    "set_eq": lambda a, b: [[a ^ 1, b], [a, b ^ 1]],
    "set_subset": lambda a, b: [[a ^ 1, b]],
    "set_superset": lambda a, b: [[a, b ^ 1]],
    "set_union": lambda a, b, r: [[a ^ 1, r], [b ^ 1, r], [a, b, r ^ 1]],
    "set_intersect": lambda a, b, r: [[a, r ^ 1], [b, r ^ 1], [a ^ 1, b ^ 1, r]],
    "set_diff": lambda a, b, r: [[a, r ^ 1], [b ^ 1, r ^ 1], [a ^ 1, b, r]],
    "set_symdiff": lambda a, b, r: [[a, b, r ^ 1], [a ^ 1, b ^ 1, r ^ 1], [a ^ 1, b, r], [a, b ^ 1, r]],
}


def _member(context: Context, term: SetTerm, element: int) -> int:
    if isinstance(term, SetVar):
        return context.literal(term.members.get(element, 0))
    return TRUE if element in term else FALSE


def _telling_elements(terms: Iterable[SetTerm]) -> list[int]:
    """The first element of each run in which no set's membership changes, so that wide constants stay cheap."""
    starts: set[int] = set()
    for term in terms:
        if isinstance(term, SetVar):
            starts.update(term.members, [element + 1 for element in term.members])
        else:
            starts.update(edge for low, high in term.ranges for edge in (low, high + 1))
    return sorted(starts)


def _elementwise(context: Context, kind: str, terms: tuple[SetTerm, ...], holds: int, fails: int) -> None:
    clauses = [
        clause
        for element in _telling_elements(terms)
        for clause in CLAUSES_PER_ELEMENT[kind](*[_member(context, term, element) for term in terms])
    ]
    for clause in clauses:
        context.clause([holds ^ 1, *clause])
    if fails != FALSE:
        context.clause([fails ^ 1, *[context.any_of(clause) ^ 1 for clause in clauses]])


def post_elementwise(context: Context, constraint: Constraint, holds: int, fails: int) -> None:
    if constraint.kind == "set_ne":
        _elementwise(context, "set_eq", constraint.args, fails, holds)
    else:
        _elementwise(context, constraint.kind, constraint.args, holds, fails)


def post_in(context: Context, constraint: Constraint, holds: int, fails: int) -> None:
    x, term = constraint.args
    if isinstance(term, IntSet):
        context.restrict(x, term, holds)
        context.restrict(x, term.complement(), fails)
        if holds != TRUE and fails != FALSE and term.size <= 100:
            context.clause([holds ^ 1, *[context.equals(x, value) for value in term]])
        return
    if context.is_fixed(x):
        elements: Iterable[int] = (context.lb(x),)
    else:
        elements = term.members
        context.restrict(x, IntSet.of(elements), holds)
    for element in elements:
        elsewhere, member = context.equals(x, element) ^ 1, _member(context, term, element)
        context.clause([holds ^ 1, elsewhere, member])
        context.clause([fails ^ 1, elsewhere, member ^ 1])


def post_card(context: Context, constraint: Constraint, holds: int, fails: int) -> None:
    term, count = constraint.args
    members = list(term.members.values()) if isinstance(term, SetVar) else [term.size]
    post_linear(context, weighted_sum(context, [1] * len(members) + [-1], [*members, count]), "eq", 0, holds, fails)
    if holds == TRUE and isinstance(term, SetVar) and context.is_fixed(count):
        context.cache.set_sizes[term] = context.lb(count)


def _as_number(context: Context, term: SetVar, size: int) -> Term:
    """The members as binary digits, the least element first. Its domain has only the numbers with `size` ones."""
    if term not in context.cache.sets_as_numbers:
        digits = list(term.members.values())[::-1]
        number = context.new_var(IntSet.of(value for value in range(1 << len(digits)) if value.bit_count() == size))
        weights = [1 << place for place in range(len(digits))]
        post_linear(context, weighted_sum(context, [*weights, -1], [*digits, number]), "eq", 0)
        context.cache.sets_as_numbers[term] = number
    return context.cache.sets_as_numbers[term]


def _order_as_numbers(context: Context, constraint: Constraint) -> None:
    """Redundant, for small sets of one known size: along a chain, each then leaves room for those that follow."""
    a, b = constraint.args
    size = context.cache.set_sizes.get(a)
    if size is None or size != context.cache.set_sizes.get(b) or context.failed:
        return
    if a.members.keys() == b.members.keys() and len(a.members) <= _MOST_RANKED_ELEMENTS:
        numbers = [_as_number(context, term, size) for term in (b, a)]
        post_linear(context, weighted_sum(context, (1, -1), numbers), "le", -(constraint.kind == "set_lt"))


def post_order(context: Context, constraint: Constraint, holds: int, fails: int) -> None:
    """Sets compare as their sorted lists. Working down from the top, `ordered` compares what lies above."""
    if holds == TRUE:
        _order_as_numbers(context, constraint)
    ordered = TRUE if constraint.kind == "set_le" else FALSE
    a_goes_on = b_goes_on = FALSE
    for element in reversed(_telling_elements(constraint.args)):
        a, b = (_member(context, term, element) for term in constraint.args)
        if a == FALSE and b == FALSE:
            continue
        here = context.new_literal()
        cases = ((a, b, ordered), (a ^ 1, b ^ 1, ordered), (a, b ^ 1, b_goes_on), (a ^ 1, b, a_goes_on ^ 1))
        for in_a, in_b, outcome in cases:
            context.clause([in_a ^ 1, in_b ^ 1, here ^ 1, outcome])
            context.clause([in_a ^ 1, in_b ^ 1, here, outcome ^ 1])
        ordered, a_goes_on, b_goes_on = here, context.any_of([a, a_goes_on]), context.any_of([b, b_goes_on])
    context.clause([holds ^ 1, ordered])
    context.clause([fails ^ 1, ordered ^ 1])


def post_element(context: Context, constraint: Constraint) -> None:
    index, terms, result = constraint.args
    context.restrict(index, IntSet.span(1, len(terms)))
    chosen = [context.equals(index, place + 1) for place in range(len(terms))]
    for literal, term in zip(chosen, terms, strict=True):
        _elementwise(context, "set_eq", (term, result), literal, FALSE)
    for element in result.members if isinstance(result, SetVar) else ():
        members = [_member(context, term, element) for term in terms]
        for truth in (TRUE, FALSE):
            supports = [literal for literal, member in zip(chosen, members, strict=True) if member != truth ^ 1]
            context.clause([_member(context, result, element) ^ truth ^ 1, *supports])
