"""From constraints to rows, and from a presolve context back to a model."""

from typing import Any, Final

import cython

from fzn_pyprop.model.linear import CONNECTIVE_KINDS, ROW_KINDS, LinearRow, row_of
from fzn_pyprop.model.problem import Constraint, Model, Var
from fzn_pyprop.native import Ptr, check_signals, i32, i64
from fzn_pyprop.preprocess.simplify.context import NONE, PresolveContext, PresolveRow, RowEntry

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
        has_floats: bool = context.model.has_floats
        for var in range(context.is_pinned.size):
            link = classes.find(var)
            size: i64 = max(abs(link.offset), -classes.low[link.root], classes.high[link.root])
            context.is_small.push(
                size >> _SMALL_BITS == 0 and not (has_floats and context.model.variables[var].is_float)
            )
            if context.is_small[var]:
                self._largest = max(self._largest, size)
        context.heaviest = (cython.cast(i64, 1) << _SUM_BITS) // self._largest

    @cython.ccall
    def read(self, place: i32) -> bool:
        check_signals()
        context = self._context
        constraint = context.constraints[place]
        kind = constraint.kind
        if kind not in ROW_KINDS:
            return False
        start = context.addends.size
        self._row = PresolveRow(0, start, 0, NONE, place, NONE, NONE, False, False, constraint.half, True, False, False)
        self._row.is_logical = kind in CONNECTIVE_KINDS
        self._weight = 0
        try:
            fits: bool = self._read_body(row_of(kind, constraint.args)) and self._read_control(constraint.control)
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
    def _read_body(self, body: LinearRow) -> bool:
        self._row.is_equation = body.relation != "<="
        self._row.negated = body.relation == "!="
        self._row.bound = body.bound
        if not -1 <= self._row.bound >> _SUM_BITS <= 0:
            return False
        weights, terms = body.weights, body.terms
        place: i32 = 0
        while place < len(terms) and self._add(weights[place], terms[place]):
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
                context.constraints[row.source] = constraint_of(context, row)
            elif not row.half and source.half:
                context.constraints[row.source] = source.rewritten(source.kind, source.args, source.control, False)
    for place, sources in context.inherited.items():
        heir = context.constraints[place]
        if heir is not None and len(sources) > len(heir.sources):
            heir = context.constraints[place] = heir.rewritten(heir.kind, heir.args, heir.control, heir.half)
            heir.sources = tuple(sources)
    model.constraints = [constraint for constraint in context.constraints if constraint is not None]
    return model


@cython.cfunc
def constraint_of(context: PresolveContext, row: Ptr[PresolveRow]) -> Any:
    """A live row as it now stands."""
    source = context.constraints[row.source]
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
        return source.rewritten(kind, args, 1, False)
    return source.rewritten(kind, args, variables[row.control], row.half != 0)
