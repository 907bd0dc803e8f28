"""Gives a model the values from which its search is to start."""

from collections.abc import Iterator, Mapping
from math import isfinite
from reprlib import repr as shown
from typing import Any

from fzn_pyprop.arrays import Cells, Position
from fzn_pyprop.errors import InputError
from fzn_pyprop.flatzinc.items import Call, ConstraintItem
from fzn_pyprop.model.intset import INT_MAX, IntSet
from fzn_pyprop.model.problem import Model, Output, SearchPlan, SetTerm, SetVar, Term, Var
from fzn_pyprop.model.scope import Scope
from fzn_pyprop.model.search_annotations import extend_plan


def hint_by_items(model: Model, items: list[ConstraintItem], scope: Scope) -> None:
    """A `pyprop_hint_*` has the arguments of a `warm_start`. A second model file cannot annotate the solve item."""
    plan = SearchPlan()
    extend_plan(plan, [Call("warm_start", item.args) for item in items], scope)
    model.plan.hint = plan.warm_start + plan.float_warm_start


def hint_by_outputs(model: Model, solution: Mapping[str, Any]) -> None:
    """An array is flat, in its shape, or a mapping from indices. None is no hint. Raises InputError."""
    outputs = {output.name: output for output in model.outputs}
    for name, given in solution.items():
        try:
            if name not in outputs:
                raise ValueError("the model prints no such name")
            for term, value in () if given is None else _terms(outputs[name], given):
                model.plan.hint += [] if value is None else _pairs(term, value, outputs[name])
        except ValueError as error:
            raise InputError(f"{name}: {error}", file="<hint>") from None


def _terms(output: Output, given: Any) -> Iterator[tuple[Term | SetTerm, Any]]:
    if output.index_sets is None:
        yield output.terms[0], given
        return
    is_flat = isinstance(given, tuple) and not any(isinstance(row, tuple | dict) for row in given)
    spans = [range(len(output.terms))] if is_flat else [range(low, high + 1) for low, high in output.index_sets]
    cells = Cells(given, len(spans))
    for axis, length in cells.lengths.items():
        if length != len(spans[axis]):
            raise ValueError(f"a list of {length} is not of its length, {len(spans[axis])}")
    for keys, value in zip(cells.keys, cells.values, strict=True):
        place = 0
        for key, span in zip(keys, spans, strict=True):
            if not isinstance(key, Position) and key not in span:
                raise ValueError(f"{shown(key)} is not one of its indices")
            place = place * len(span) + (key if isinstance(key, Position) else span.index(key))
        yield output.terms[place], value


def _pairs(term: Term | SetTerm, value: Any, output: Output) -> list[tuple[Var, int]]:
    if isinstance(term, SetVar | IntSet):
        if not isinstance(value, frozenset | tuple):
            raise ValueError(f"{shown(value)} is not a set")
        members = term.members if isinstance(term, SetVar) else {}
        return [(var, int(element in value)) for element, var in members.items() if isinstance(var, Var)]
    if (
        not isinstance(value, int | float)
        or abs(value) > (1e308 if output.is_float else INT_MAX)
        or not isfinite(value)
    ):
        raise ValueError(f"{shown(value)} is not a number of 64 bits")
    if output.is_float:
        from fzn_pyprop.model.ranks import to_rank

        value = to_rank(value)
    elif value != int(value):
        raise ValueError(f"{value} is not an integer")
    return [(term, int(value))] if isinstance(term, Var) else []
