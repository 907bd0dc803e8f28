"""From constraints to rows, and from a presolve context back to a model."""

from typing import Any, Final

import cython

from fzn_pyprop.model.problem import Constraint, Model, Var
from fzn_pyprop.native import Ptr, check_signals, i32, i64
from fzn_pyprop.preprocess.simplify.context import NONE, PresolveContext, PresolveRow, RowEntry

_AT_MOST: Final[i32] = 0
_EQUAL: Final[i32] = 1
_DIFFERENT: Final[i32] = 2

_WEIGHTED: Final[i32] = 0
_SCALARS: Final[i32] = 1
_CONNECTIVE: Final[i32] = 2
_ANY: Final[i32] = 3
_ALL: Final[i32] = 4

_FORMS: dict[str, tuple[Any, ...]] = {
    "int_lin_le": (_WEIGHTED, _AT_MOST),
    "int_lin_eq": (_WEIGHTED, _EQUAL),
    "int_lin_ne": (_WEIGHTED, _DIFFERENT),
    "bool_lin_le": (_WEIGHTED, _AT_MOST),
    "bool_lin_eq": (_WEIGHTED, _EQUAL),
    "int_le": (_SCALARS, _AT_MOST, (1, -1), 0),
    "int_lt": (_SCALARS, _AT_MOST, (1, -1), -1),
    "int_eq": (_SCALARS, _EQUAL, (1, -1), 0),
    "int_ne": (_SCALARS, _DIFFERENT, (1, -1), 0),
    "int_plus": (_SCALARS, _EQUAL, (1, 1, -1), 0),
    "bool2int": (_SCALARS, _EQUAL, (1, -1), 0),
    "bool_eq": (_CONNECTIVE, _EQUAL, (1, -1), 0),
    "bool_not": (_CONNECTIVE, _EQUAL, (1, 1), 1),
    "bool_xor": (_CONNECTIVE, _EQUAL, (1, 1), 1),
    "bool_le": (_CONNECTIVE, _AT_MOST, (1, -1), 0),
    "bool_lt": (_CONNECTIVE, _AT_MOST, (1, -1), -1),
    "bool_or": (_CONNECTIVE, _AT_MOST, (-1, -1), -1),
    "bool_and": (_CONNECTIVE, _AT_MOST, (-1, -1), -2),
    "bool_clause": (_ANY, _AT_MOST),
    "array_bool_or": (_ANY, _AT_MOST),
    "array_bool_and": (_ALL, _AT_MOST),
}
"""The layout of the arguments, the relation and, where the kind fixes them, the weights and the bound."""

_SMALL_BITS: Final[i32] = 40
_SUM_BITS: Final[i32] = 56


def read_rows(context: PresolveContext) -> list[int]:
    """Returns the places of the constraints that are neither affine relations nor rows."""
    unmerged = [
        place
        for place in range(len(context.constraints))
        if not context.classes.merge_affine(context.constraints[place])
    ]
    reader = _Reader(context)
    return [place for place in unmerged if not reader.read(place)]


@cython.final
@cython.cclass
class _Reader:
    _context: PresolveContext
    _largest: i64
    """Bounds the small variables' roots and offsets, and the constants that stand for variables."""
    _row: PresolveRow
    _weight: i64

    def __init__(self, context: PresolveContext) -> None:
        self._context = context
        classes = context.classes
        self._largest = 1 << 20
        for var in range(context.is_pinned.size):
            link = classes.find(var)
            size: i64 = max(abs(link.offset), -classes.low[link.root], classes.high[link.root])
            context.is_small.push(size >> _SMALL_BITS == 0)
            if context.is_small[var]:
                self._largest = max(self._largest, size)
        context.heaviest = (cython.cast(i64, 1) << _SUM_BITS) // self._largest

    @cython.ccall
    def read(self, place: i32) -> bool:
        check_signals()
        context = self._context
        constraint = context.constraints[place]
        form = _FORMS.get(constraint.kind)
        if form is None:
            return False
        start = context.addends.size
        self._row = PresolveRow(0, start, 0, NONE, place, NONE, NONE, False, False, constraint.half, True, False, False)
        self._weight = 0
        try:
            fits: bool = self._read_body(form, constraint.args) and self._read_control(constraint.control)
        except OverflowError:
            fits = False
        if not fits:
            context.addends.size = start
            return False
        self._row.size = context.addends.size - start
        context.rows.push(self._row)
        if not self._row.live:
            context.constraints[place] = None
        return True

    @cython.ccall
    def _read_control(self, control: Any) -> bool:
        if type(control) is Var:
            self._row.control = control.index
            return self._context.is_small[self._row.control] != 0
        if not control:
            self._row.live = not self._row.half
            self._row.negated = not self._row.negated
        return True

    @cython.ccall
    def _read_body(self, form: tuple[Any, ...], args: tuple[Any, ...]) -> bool:
        layout: i32 = form[0]
        relation: i32 = form[1]
        self._row.is_equation = relation != _AT_MOST
        self._row.negated = relation == _DIFFERENT
        self._row.is_logical = layout >= _CONNECTIVE
        if layout == _WEIGHTED and type(args[2]) is Var:
            return self._add_all(args[0], args[1]) and self._add(-1, args[2])
        if layout == _WEIGHTED:
            self._row.bound = args[2]
            return -1 <= self._row.bound >> _SUM_BITS <= 0 and self._add_all(args[0], args[1])
        if layout <= _CONNECTIVE:
            self._row.bound = form[3]
            return self._add_all(form[2], args)
        self._row.bound = -len(args[0]) if layout == _ALL else -1
        if len(args) == 2:
            self._row.bound += len(args[1])
            return self._add_each(-1, args[0]) and self._add_each(1, args[1])
        return self._add_each(-1, args[0])

    @cython.ccall
    def _add_all(self, weights: tuple[Any, ...], terms: tuple[Any, ...]) -> bool:
        place: i32 = 0
        while place < len(terms) and self._add(weights[place], terms[place]):
            place += 1
        return place == len(terms)

    @cython.ccall
    def _add_each(self, weight: i64, terms: tuple[Any, ...]) -> bool:
        place: i32 = 0
        while place < len(terms) and self._add(weight, terms[place]):
            place += 1
        return place == len(terms)

    @cython.ccall
    def _add(self, weight: i64, term: Any) -> bool:
        room = self._context.heaviest - self._weight
        if not -room <= weight <= room:
            return False
        self._weight += abs(weight)
        if type(term) is Var:
            var: i32 = term.index
            self._context.addends.push(RowEntry(weight, var))
            return self._context.is_small[var] != 0
        value: i64 = term
        if not -self._largest <= value <= self._largest:
            return False
        self._row.bound -= weight * value
        return True


def write_model(context: PresolveContext) -> Model:
    model = context.model
    if context.classes.failed:
        model.constraints = [Constraint("bool_clause", ((), ()))]
        return model
    domains: list[Any] = model.domains
    for var in range(context.is_pinned.size):
        if context.classes.is_root(var):
            domains[var] = context.classes.domain(var)
    for index in range(context.rows.size):
        row = context.rows.at(index)
        if row.live:
            source = context.constraints[row.source]
            if row.rewritten:
                context.constraints[row.source] = _written(context, row, source)
            elif not row.half and source.half:
                whole = Constraint(source.kind, source.args, source.control, False, source.strength, source.line)
                context.constraints[row.source] = whole
    model.constraints = [constraint for constraint in context.constraints if constraint is not None]
    return model


@cython.cfunc
def _written(context: PresolveContext, row: Ptr[PresolveRow], source: Constraint) -> Any:
    variables: list[Var] = context.model.variables
    addends = context.addends_of(row)
    sign: i64 = -1 if row.negated and not row.is_equation else 1
    weights, terms = [], []
    for place in range(row.size):
        weights.append(sign * addends[place].weight)
        terms.append(variables[addends[place].var])
    kind = "int_lin_le" if not row.is_equation else "int_lin_ne" if row.negated else "int_lin_eq"
    args = (tuple(weights), tuple(terms), sign * row.bound - (sign < 0))
    if row.control == NONE:
        return Constraint(kind, args, 1, False, source.strength, source.line)
    return Constraint(kind, args, variables[row.control], row.half != 0, source.strength, source.line)
