"""Find the variables that need no kernel variable of their own.

`bool2int`, negations, equalities and offsets make one variable a view of another, and `b <-> x <= 3` makes a
Boolean a name for an atom.
"""

from typing import Any

import cython

from fzn_pyprop.model.problem import Constraint, Model, Var
from fzn_pyprop.native import Struct, Vec, check_signals, i32, i64, u8
from fzn_pyprop.preprocess.equalities import Equalities
from fzn_pyprop.propagators.posting.context import Context

_COMPARISONS = {"int_eq": "=", "int_ne": "!=", "int_le": "<=", "int_lt": "<"}
_LINEAR = {"int_lin_eq": "=", "int_lin_ne": "!=", "int_lin_le": "<="}
_NAMING = frozenset({*_COMPARISONS, *_LINEAR})
_LIMIT = 2**63 - 2


class Name(Struct):
    """The root takes the higher of its two values iff `x = value` or `x <= value` is `truth`."""

    value: i64
    root: i32
    x: i32
    is_equality: u8
    truth: u8


@cython.final
@cython.cclass
class Aliases:
    remaining: list[Constraint]
    """The constraints that still have to be posted."""
    _variables: list[Var]
    _classes: Equalities
    _names: Vec[Name]
    _is_name: Vec[u8]

    def __init__(self, model: Model) -> None:
        self._variables = model.variables
        self._classes = Equalities(model.domains)
        self._is_name.resize(len(model.variables))
        remaining: list[Any] = []
        reified = Vec[i32]()
        for constraint in model.constraints:
            if type(constraint.control) is Var:
                if constraint.kind in _NAMING and not constraint.half:
                    reified.push(len(remaining))
            elif self._classes.merge_affine(constraint):
                continue
            remaining.append(constraint)
        self.remaining = []
        start: i32 = 0
        for place in reified.each():
            if self._name_atom(remaining[place]):
                self.remaining += remaining[start:place]
                start = place + 1
        self.remaining += remaining[start:]

    def bind(self, context: Context) -> None:
        """Give every variable of the model its meaning in the context."""
        classes = self._classes
        if classes.failed:
            context.clause([])
            return
        index: i32
        for index in range(self._is_name.size):
            check_signals()
            if classes.is_root(index) and not self._is_name[index]:
                context.bind_new(index, classes.domain(index))
        self._bind_members(context, False)
        for name in self._names.each():
            x = self._variables[name.x]
            literal = context.equals(x, name.value) if name.is_equality else context.at_most(x, name.value)
            context.bind_literal(name.root, literal ^ (not name.truth), classes.low[name.root])
        self._bind_members(context, True)

    @cython.ccall
    def _bind_members(self, context: Context, of_names: bool) -> None:
        index: i32
        for index in range(self._is_name.size):
            link = self._classes.find(index)
            if link.root != index and self._is_name[link.root] == of_names:
                context.bind_view(index, link.root, link.sign, link.offset)

    @cython.ccall
    def _name_atom(self, constraint: Constraint) -> bool:
        control: Any = constraint.control
        kind, args = constraint.kind, constraint.args
        if (relation := _COMPARISONS.get(kind)) is not None:
            if type(args[0]) is Var:
                return self._name(control.index, 1, args[0], relation, args[1])
            return self._name(control.index, -1, args[1], relation, -args[0])
        if len(args[0]) == 1 and abs(args[0][0]) == 1:
            return self._name(control.index, args[0][0], args[1][0], _LINEAR[kind], args[2])
        return False

    @cython.ccall
    def _name(self, control: i32, sign: i32, x: Any, relation: str, constant: Any) -> bool:
        """Make the control a name for `sign * x  relation  constant`, if that can be done."""
        if type(x) is not Var or type(constant) is Var or abs(constant) > _LIMIT:
            return False
        classes = self._classes
        link = classes.find(control)
        index: i32 = x.index
        subject = classes.find(index).root
        if self._is_name[link.root] or not classes.is_binary(link.root):
            return False
        # A variable with two values may itself be a name, so naming its atoms could go round in a circle.
        if classes.is_fixed(subject) or classes.is_binary(subject):
            return False
        value: i64 = constant
        is_equality: bool = relation in ("=", "!=")
        if is_equality:
            value *= sign
            truth: bool = relation == "="
        else:
            value -= relation == "<"
            truth = sign > 0
            value = value if truth else -value - 1
        self._names.push(Name(value, link.root, index, is_equality, truth == (link.sign > 0)))
        self._is_name[link.root] = True
        return True
