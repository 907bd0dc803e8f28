"""Checks an assignment against the meanings of the constraints, sharing no logic with the propagators."""

from collections.abc import Mapping, Sequence
from typing import Any

from fzn_pyprop.flatzinc.limits import shorten
from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.kinds import KINDS
from fzn_pyprop.model.problem import Constraint, Model, SetVar, Var

Values = Sequence[int] | Mapping[int, int]
"""Each variable's value, by its index."""


def value_of(argument: Any, values: Values) -> Any:
    """An int, an IntSet, or a tuple of either."""
    if isinstance(argument, Var):
        return values[argument.index]
    if isinstance(argument, tuple):
        return tuple([value_of(element, values) for element in argument])
    if isinstance(argument, SetVar):
        return IntSet.of(element for element, member in argument.members.items() if value_of(member, values))
    return argument


def argument_values(constraint: Constraint, values: Values) -> list[Any]:
    """Constants are passed as they are: a table may have millions."""
    pairs = zip(constraint.args, KINDS[constraint.kind].params, strict=True)
    return [value_of(argument, values) if param.is_var else argument for argument, param in pairs]


def body_holds(constraint: Constraint, values: Values) -> bool:
    """Whatever the control is."""
    return bool(KINDS[constraint.kind].holds(*argument_values(constraint, values)))


def satisfies(constraint: Constraint, values: Values) -> bool:
    wanted = bool(value_of(constraint.control, values))
    if not wanted and not constraint.half and (fails := KINDS[constraint.kind].fails):
        return bool(fails(*argument_values(constraint, values)))
    return (constraint.half and not wanted) or body_holds(constraint, values) == wanted


def occurrences(argument: Any) -> list[Var]:
    """The variables in an argument or a tuple of them, with repeats."""
    if isinstance(argument, Var):
        return [argument]
    if isinstance(argument, SetVar):
        return [member for member in argument.members.values() if isinstance(member, Var)]
    if isinstance(argument, tuple):
        return [var for element in argument for var in occurrences(element)]
    return []


def variable_arguments(constraint: Constraint) -> tuple[Any, ...]:
    """Those that may hold variables. The others are passed over, as a table may have millions of constants."""
    params = KINDS[constraint.kind].params
    return tuple([argument for argument, param in zip(constraint.args, params, strict=True) if param.is_var])


def variables_of(constraint: Constraint) -> list[Var]:
    """Each once, in the order written, with the members of sets and, last, the control."""
    return list(dict.fromkeys(occurrences((variable_arguments(constraint), constraint.control))))


def _assignment(var: Var, values: Values) -> str:
    if not var.is_float:
        return f"{var.name} = {values[var.index]}"
    from fzn_pyprop.model.ranks import to_float

    return f"{var.name} = {to_float(values[var.index])}"


def _text(constraint: Constraint) -> str:
    if not KINDS[constraint.kind].has_floats:
        return repr(constraint)
    from fzn_pyprop.model.float_text import constraint_text

    return constraint_text(constraint)


def violation(model: Model, values: Values) -> str | None:
    """What is wrong with the first broken domain or constraint, or None for a solution."""
    for var, domain in zip(model.variables, model.domains, strict=True):
        if domain is not None and values[var.index] not in domain:
            if not var.is_float:
                return f"{var.name} = {values[var.index]} lies outside its domain {shorten(repr(domain))}"
            from fzn_pyprop.model.float_text import domain_text

            ends = tuple([end for span in domain.ranges for end in span])
            if not KINDS["float_dom"].holds(values[var.index], ends):
                return f"{_assignment(var, values)} lies outside its domain {domain_text(domain)}"
    for constraint in model.constraints:
        if not satisfies(constraint, values):
            place = f"line {constraint.line}: " if constraint.line else ""
            assignment = ", ".join(_assignment(var, values) for var in variables_of(constraint))
            return f"{place}{shorten(_text(constraint))} does not hold" + (assignment and f" for {shorten(assignment)}")
    return None
