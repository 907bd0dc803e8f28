"""From the finished draft to a formulation: parallel rows are joined, and the columns in use are numbered."""

import cython

from fzn_pyprop.kernel.atoms import FALSE, TRUE, View, at_least, equal
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.lp.formulation import Formulation, RouteArc, RouteGraph
from fzn_pyprop.lp.linearisation.builder import Builder
from fzn_pyprop.lp.linearisation.draft import AUXILIARY, BOUND, NONE, VARIABLE, Draft, DraftColumn, DraftRow, fits
from fzn_pyprop.lp.linearisation.terms import Affine
from fzn_pyprop.lp.rows import Row
from fzn_pyprop.native import I64_MAX, Keyed, Vec, i32, i64


@cython.final
@cython.cclass
class Output:
    _builder: Builder
    _draft: Draft
    _store: Store
    _formulation: Formulation
    _numbers: Vec[i32]
    _ranges: Vec[Row]
    """The draft's rows, with both limits."""
    _slots: Vec[i32]
    """A hash table of the rows that stay."""
    _keys: Vec[Keyed]
    """For each row, the greater of its hash and its negation's, and the sign that gives that."""

    def __init__(self, builder: Builder) -> None:
        self._builder = builder
        self._draft = builder.draft
        self._store = builder.terms.store
        self._formulation = Formulation()

    def formulation(self) -> Formulation:
        draft, formulation = self._draft, self._formulation
        self._join_parallel_rows()
        if draft.is_infeasible:
            formulation.rows.add([(formulation.add_column(0, 0, 0, 0, 0), 1)], 1, None)
            return formulation
        formulation.constant_cost = draft.constant_cost
        self._number_columns()
        for index in range(draft.rows.size):
            if draft.rows[index].is_live:
                row: Row = self._ranges[index]
                for place in range(row.first, row.end):
                    formulation.rows.push(self._numbers[draft.entries[place].column], draft.entries[place].weight)
                formulation.rows.close(row.low, row.high)
        for node_count, arcs in self._builder.routes:
            self._add_route(node_count, arcs)
        for part in self._builder.kept:
            self._add_alias(part)
        draft.work += 4 * draft.entries.size
        return formulation

    @cython.cfunc
    def _join_parallel_rows(self) -> None:
        draft = self._draft
        self._slots.fill(2 * draft.rows.size + 1, NONE)
        for index in range(draft.rows.size):
            row: DraftRow = draft.rows[index]
            self._ranges.push(Row(row.limit if row.is_equation else -I64_MAX, row.limit, row.first, row.end))
            hashed: i64 = draft.row_hash(index)
            self._keys.push(Keyed(max(hashed, -hashed) & I64_MAX, 1 if hashed >= 0 else -1))
            if not row.is_live:
                continue
            slot: i32 = self._keys[index].key % self._slots.size
            while self._slots[slot] != NONE and not self._absorb(self._slots[slot], index):
                slot = (slot + 1) % self._slots.size
            if self._slots[slot] == NONE:
                self._slots[slot] = index

    @cython.cfunc
    def _absorb(self, kept: i32, index: i32) -> bool:
        draft = self._draft
        if self._keys[kept].key != self._keys[index].key:
            return False
        sign: i32 = self._keys[kept].item * self._keys[index].item
        draft.load(kept, 1)
        draft.load(index, -sign)
        draft.row.drop_zeros()
        is_parallel: bool = draft.row.terms.size == 0 and not draft.row.is_spoiled
        draft.row.clear()
        if is_parallel:
            row = self._ranges.at(kept)
            other: Row = self._ranges[index]
            row.low = max(row.low, other.low if sign > 0 else -other.high)
            row.high = min(row.high, other.high if sign > 0 else -other.low)
            draft.is_infeasible = draft.is_infeasible or row.low > row.high
            draft.rows[index].is_live = False
        return is_parallel

    @cython.ccall
    def _number_columns(self) -> None:
        draft = self._draft
        self._numbers.fill(draft.columns.size, NONE)
        for row in draft.rows.each():
            for place in range(row.first, row.end if row.is_live else row.first):
                self._numbers[draft.entries[place].column] = 0
        for index in range(1, draft.columns.size):
            column: DraftColumn = draft.columns[index]
            if self._numbers[index] != NONE or column.cost or (column.is_kept and column.same_as == 2 * index):
                self._numbers[index] = self._add_column(column)

    @cython.ccall
    def _add_column(self, column: DraftColumn) -> i32:
        formulation, store, x = self._formulation, self._store, View(0, column.var)
        if column.kind == AUXILIARY:
            return formulation.add_column(column.low, column.high, column.cost, 0, 0)
        if column.kind != VARIABLE:
            atom = at_least(x, column.value) if column.kind == BOUND else equal(x, column.value)
            return formulation.add_column(0, 1, column.cost, 0, store.pinned_literal(atom))
        number: i32 = formulation.add_column(store.lb(x), store.ub(x), column.cost, column.var, 0)
        # The bounds of a column are the engine's, so what is known beyond them takes a row.
        low: i64 = column.low if column.low > store.lb(x) and fits(column.low) else -I64_MAX
        high: i64 = column.high if column.high < store.ub(x) and fits(column.high) else I64_MAX
        if low > -I64_MAX or high < I64_MAX:
            formulation.rows.push(number, 1)
            formulation.rows.close(low, high)
        return number

    def _add_alias(self, part: i32) -> None:
        form: Affine = self._builder.terms.of_kernel(part)
        literal: i32 = self._draft.find(2 * form.column)
        scale, offset = form.scale, form.offset
        if literal & 1:
            scale, offset = -scale, offset + scale
        if self._numbers[literal >> 1] == NONE:
            self._numbers[0] = self._formulation.add_column(1, 1, 0, 0, 0)
        self._formulation.aliases[part] = self._numbers[literal >> 1], scale, offset

    def _add_route(self, node_count: int, arcs: list[tuple[int, int, int]]) -> None:
        draft = self._draft
        found = [(tail, head, draft.find(each)) for tail, head, each in arcs]
        open_ones = [each for _, _, each in found if each > FALSE]
        if not open_ones or not draft.columns[open_ones[0] >> 1].is_kept:
            return
        route = []
        literal: i32
        for tail, head, literal in found:
            if literal == TRUE and self._numbers[0] == NONE:
                self._numbers[0] = self._formulation.add_column(1, 1, 0, 0, 0)
            if literal != FALSE:
                route.append(RouteArc(tail, head, self._numbers[literal >> 1], literal & 1 == 1))
        self._formulation.routes.append(RouteGraph(node_count, route))
        draft.work += 40 * len(route)
