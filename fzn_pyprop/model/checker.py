"""Checks an assignment against the meanings of the constraints, sharing no logic with the propagators."""

from collections.abc import Mapping, Sequence
from typing import Any

import cython

from fzn_pyprop.flatzinc.limits import shorten
from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.kinds import KINDS
from fzn_pyprop.model.problem import Constraint, Model, SetVar, Var

Values = Sequence[int] | Mapping[int, int]
"""Each variable's value, by its index."""


@cython.cfunc
def _value(argument: Any, values: Any) -> Any:
    if type(argument) is Var:
        return values[argument.index]
    if isinstance(argument, tuple):
        return tuple([_value(element, values) for element in argument])
    if type(argument) is SetVar:
        return IntSet.of([element for element, member in argument.members.items() if _value(member, values)])
    return argument


@cython.cfunc
def _argument_values(kind: Any, args: Any, values: Any) -> list[Any]:
    """Constants are passed as they are: a table may have millions."""
    params = kind.params
    assert len(args) == len(params)
    return [_value(argument, values) if params[at].is_var else argument for at, argument in enumerate(args)]


def value_of(argument: Any, values: Values) -> Any:
    """An int, an IntSet, or a tuple of either."""
    return _value(argument, values)


def argument_values(constraint: Constraint, values: Values) -> list[Any]:
    return _argument_values(KINDS[constraint.kind], constraint.args, values)


def body_holds(constraint: Constraint, values: Values) -> bool:
    """Whatever the control is."""
    kind = KINDS[constraint.kind]
    return bool(kind.holds(*_argument_values(kind, constraint.args, values)))


def satisfies(constraint: Constraint, values: Values) -> bool:
    wanted: bool = bool(_value(constraint.control, values))
    if constraint.half and not wanted:
        return True
    kind = KINDS[constraint.kind]
    arguments = _argument_values(kind, constraint.args, values)
    if wanted:
        return bool(kind.holds(*arguments))
    return bool(kind.fails(*arguments)) if kind.fails else not kind.holds(*arguments)


def occurrences(argument: Any) -> list[Var]:
    """The variables in an argument or a tuple of them, with repeats."""
    found: list[Var] = []
    elements: tuple[Any, ...] = argument if isinstance(argument, tuple) else (argument,)
    for element in elements:
        if type(element) is int:  # Many constraints may share a large array of these.
            continue
        if isinstance(element, Var):
            found.append(element)
        elif isinstance(element, tuple):
            found += occurrences(element)
        elif isinstance(element, SetVar):
            found += [member for member in element.members.values() if isinstance(member, Var)]
    return found


def variable_arguments(constraint: Constraint) -> tuple[Any, ...]:
    """Those that may hold variables. The others are passed over, as a table may have millions of constants."""
    places: tuple[Any, ...] = KINDS[constraint.kind].variable_places
    args: tuple[Any, ...] = constraint.args
    return args if len(places) == len(args) else tuple([args[place] for place in places])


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
