"""From constraints to rows, and from a presolve context back to a model."""

from typing import Any, Final

import cython

from fzn_pyprop.model.linear import CONNECTIVE_KINDS, ROW_KINDS, LinearRow, row_of
from fzn_pyprop.model.problem import Constraint, Model, SetVar, Var
from fzn_pyprop.native import Ptr, check_signals, i32, i64
from fzn_pyprop.preprocess.simplify.context import DISJUNCTION, NONE, PresolveContext, PresolveRow, RowEntry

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
        if kind == "set_in" and type(constraint.args[0]) is int and type(constraint.args[1]) is SetVar:
            member = constraint.args[1].members.get(constraint.args[0], 0)
            kind = "bool_clause"
            constraint = constraint.rewritten(kind, ((member,), ()), constraint.control, constraint.half)
            context.constraints[place] = constraint
        if kind not in ROW_KINDS:
            return False
        start = context.addends.size
        half: bool = constraint.half
        self._row = PresolveRow(0, start, 0, NONE, place, NONE, NONE, False, False, half, half, True, False, False)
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
            elif row.was_half and not row.half:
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
    control = 1 if row.control == NONE else variables[row.control]
    is_half: bool = row.control != NONE and row.half
    clause = _as_clause(context, row) if row.is_logical else None
    if clause is not None:
        return source.rewritten("bool_clause", clause, control, is_half)
    addends = context.addends_of(row)
    sign: i64 = -1 if row.negated and not row.is_equation else 1
    weights, terms = [], []
    for place in range(row.size):
        weights.append(sign * addends[place].weight)
        terms.append(variables[addends[place].var])
    kind = "int_lin_le" if not row.is_equation else "int_lin_ne" if row.negated else "int_lin_eq"
    return source.rewritten(kind, (tuple(weights), tuple(terms), sign * row.bound - (sign < 0)), control, is_half)


@cython.cfunc
def _as_clause(context: PresolveContext, row: Ptr[PresolveRow]) -> Any:
    """Its positive and its negative Booleans, or None."""
    if not context.connective(row) & DISJUNCTION:
        return None
    variables: list[Var] = context.model.variables
    positive: list[Any] = []
    negative: list[Any] = []
    for place in range(row.size):
        literal: i32 = context.body_literal(row, place)
        var = variables[literal >> 1]
        if not var.is_bool:
            return None
        (negative if literal & 1 else positive).append(var)
    return tuple(positive), tuple(negative)
