"""Turns a constraint item into a Constraint, as its kind's declaration directs."""

from typing import Any

import cython

from fzn_pyprop.errors import InputError
from fzn_pyprop.flatzinc.items import Call, ConstraintItem, Text
from fzn_pyprop.flatzinc.limits import shorten
from fzn_pyprop.model.kinds import KINDS
from fzn_pyprop.model.problem import Constraint
from fzn_pyprop.model.scope import ARRAY, BASES, BOOL, FLOAT_SET, VAR, Scope
from fzn_pyprop.native import Vec, i32, i64

_STRENGTHS = {
    "domain": "domain",
    "domain_propagation": "domain",
    "bounds": "bounds",
    "bounds_propagation": "bounds",
    "value_propagation": "value",
}
_SYNONYMS = {
    **{f"array_var_{base}_element_nonshifted": f"array_var_{base}_element" for base in ("int", "bool", "set", "float")},
    "float_set_in": "float_dom",
    "pyprop_float_dom": "float_dom",
}


@cython.final
@cython.cclass
class Signature:
    """What one FlatZinc name takes and means, worked out once for all its uses."""

    has_floats: bool
    _is_float_domain: bool
    _kind: str
    _shape: Any
    _half: bool
    _types: Vec[i32]
    """Of the kind's parameters, then of the control if there can be one."""
    _params: i64
    _fewest: i64

    def __init__(self, name: str) -> None:
        self._half = name.endswith("_imp")
        plain = name.removesuffix("_imp" if self._half else "_reif")
        kind = KINDS.get(_SYNONYMS.get(plain, plain))
        if kind is None:
            raise InputError(f"unknown constraint '{shorten(name)}'")
        if plain != name and kind.has_floats and kind.fails is None:
            raise InputError(f"{name}: a float function cannot be reified: post {plain}, and reify a comparison")
        self.has_floats = kind.has_floats
        self._is_float_domain = kind.name in ("float_in", "float_dom")
        self._kind = kind.name
        self._shape = kind.shape
        for param in kind.params:
            self._types.push(BASES[param.base] | (VAR if param.is_var else 0) | (ARRAY if param.is_array else 0))
        if plain == "float_set_in":
            self._types[1] = FLOAT_SET
        self._params = self._types.size
        if plain != name or kind.result:
            self._types.push(VAR | BOOL)
        self._fewest = self._params if plain == name and kind.result == "optional" else self._types.size

    @cython.ccall
    def apply(self, item: ConstraintItem, scope: Scope) -> Any:
        count: i64 = len(item.args)
        if not self._fewest <= count <= self._types.size:
            counts = f"{self._fewest} or " * (self._fewest < self._types.size) + str(self._types.size)
            raise InputError(f"{item.name} takes {counts} argument{'s' * (counts != '1')}, not {count}")
        values: list[Any] = []
        position: i64
        for position in range(count):
            value = scope.convert(item.args[position], self._types[position])
            if value is None:
                scope.require(item.args[position], self._types[position], f"argument {position + 1} of {item.name}")
            values.append(value)
        control = values.pop() if count > self._params else 1
        args = tuple(values)
        if self._shape is not None and (fault := self._shape(*args)):
            raise InputError(f"{item.name}: {fault}")
        constraint = Constraint(self._kind, args, control, self._half, "", item.line)
        for note in item.annotations:
            if type(note) is str:
                constraint.strength = _STRENGTHS.get(note, constraint.strength)
            elif type(note) is Call:
                _note_source(constraint, note)
        if self._is_float_domain or (self.has_floats and scope.has_infinity):
            from fzn_pyprop.model.float_domains import finite_form

            return finite_form(constraint, item.name)
        return constraint


@cython.cfunc
def _note_source(constraint: Any, note: Call) -> object:
    """A name goes before a path, of which the first step is the item: `file|line|column|...;`."""
    if len(note.args) == 1 and type(note.args[0]) is Text:
        text: Text = note.args[0]
        if note.name == "mzn_constraint_name":
            constraint.sources = (f'"{text.content}"',)
        elif note.name == "mzn_path" and not constraint.sources:
            constraint.sources = (":".join(text.content.split("|", 2)[:2]).rpartition("/")[2],)
    return None
