"""Turns a constraint item into a Constraint, as its kind's declaration directs."""

from typing import Any

import cython

from fzn_pyprop.errors import InputError
from fzn_pyprop.flatzinc.items import Call, ConstraintItem, Text
from fzn_pyprop.flatzinc.limits import shorten
from fzn_pyprop.model.kinds import KINDS
from fzn_pyprop.model.kinds.declaration import SameLength
from fzn_pyprop.model.problem import Constraint, Var
from fzn_pyprop.model.scope import ARRAY, BASE_BITS, BASES, BOOL, FLOAT_SET, INT, VAR, Scope
from fzn_pyprop.native import Vec, i32, i64

_allocate = object.__new__

STRENGTHS = {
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
    _is_paired: bool
    """Its shape is only that the first two arguments have one length."""
    _half: bool
    types: Vec[i32]
    """Of the kind's parameters, then of the control if there can be one."""
    params: i64
    fewest: i64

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
        self._is_paired = type(kind.shape) is SameLength and kind.shape.positions == (0, 1)
        for param in kind.params:
            self.types.push(BASES[param.base] | (VAR if param.is_var else 0) | (ARRAY if param.is_array else 0))
        if plain == "float_set_in":
            self.types[1] = FLOAT_SET
        self.params = self.types.size
        if plain != name or kind.result:
            self.types.push(VAR | BOOL)
        self.fewest = self.params if plain == name and kind.result == "optional" else self.types.size

    @cython.ccall
    def has_shape(self, args: tuple[Any, ...]) -> bool:
        if self._is_paired:
            return len(args[0]) == len(args[1])
        return self._shape is None or not self._shape(*args)

    @cython.cfunc
    def constraint(self, args: Any, control: Any, line: i64) -> Any:
        """Spelled out, as the interpreted constructor would take as long as all the rest of reading."""
        made = _allocate(Constraint)
        made.kind, made.args, made.control, made.half = self._kind, args, control, self._half
        made.strength, made.line, made.sources = "", line, ()
        return made

    @cython.ccall
    def apply(self, item: ConstraintItem, scope: Scope) -> Any:
        count: i64 = len(item.args)
        if not self.fewest <= count <= self.types.size:
            counts = f"{self.fewest} or " * (self.fewest < self.types.size) + str(self.types.size)
            raise InputError(f"{item.name} takes {counts} argument{'s' * (counts != '1')}, not {count}")
        values: list[Any] = []
        position: i64
        for position in range(count):
            value = scope.convert(item.args[position], self.types[position])
            # MiniZinc 2.10 hands a global over any enumerated type its Booleans as they are.
            if value is None and item.name.startswith(("fzn_", "pyprop_")) and self.types[position] & BASE_BITS == INT:
                value = scope.convert(item.args[position], self.types[position] | BOOL)
            if value is None:
                scope.require(item.args[position], self.types[position], f"argument {position + 1} of {item.name}")
            values.append(value)
        control = values.pop() if count > self.params else 1
        args = tuple(values)
        if not self.has_shape(args):
            raise InputError(f"{item.name}: {self._shape(*args)}")
        constraint = self.constraint(args, control, item.line)
        for note in item.annotations:
            if type(note) is str:
                constraint.strength = STRENGTHS.get(note, constraint.strength)
            elif type(note) is Call and note.name == "defines_var":
                _complete_definition(constraint, note)
            elif type(note) is Call:
                _note_source(constraint, note)
        if self._is_float_domain or (self.has_floats and scope.has_infinity):
            from fzn_pyprop.model.float_domains import finite_form

            return finite_form(constraint, item.name)
        return constraint


@cython.cfunc
def _complete_definition(constraint: Any, note: Call) -> object:
    """MiniZinc writes half of a reified clause as a plain one that defines its last literal.

    Version 2.10 does so also where that literal's falsehood matters, as in `b -> table([p -> q, r], t)`. The whole
    reification is what the literal means, and so is right everywhere.
    """
    if constraint.kind == "bool_clause" and constraint.control == 1 and constraint.args[1]:
        positive, (*negative, last) = constraint.args
        if isinstance(last, Var) and last.name.startswith("X_INTRODUCED_") and note.args == [last.name]:
            constraint.args, constraint.control, constraint.half = (positive, tuple(negative)), last, False
    return None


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
