"""Rounds of cuts for an LP with floats: the integer families on its integer rows, and the mixed ones on all."""

import cython

from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.lp.cuts.separation import Separation
from fzn_pyprop.lp.floats.cuts.separation import CutColumn, MixedSeparation
from fzn_pyprop.lp.floats.formulation import MixedFormulation, copy_exactly
from fzn_pyprop.lp.floats.program import INTEGER_CUT, MIXED_CUT, CutRounds, FloatProgram
from fzn_pyprop.lp.relaxation import has_stalled
from fzn_pyprop.lp.rows import Rows
from fzn_pyprop.native import I64_MAX, Vec, f64, i32, i64, is_finite
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.propagators.floats.rows import FloatRows


@cython.final
@cython.cclass
class Cutting(CutRounds):
    _store: Store
    _program: FloatProgram
    _formulation: MixedFormulation
    _parameters: Parameters
    _integer: Separation
    _mixed: MixedSeparation
    _integer_rows: Rows
    _integer_cuts: Rows
    _found: FloatRows
    _columns: Vec[CutColumn]
    _recent_bounds: Vec[f64]
    _own_work: i64
    _work_at_nodes: i64
    _share_at_nodes: f64
    _cuts_at_a_node: i32
    _least_efficacy_at_root: f64
    _least_efficacy_in_tree: f64

    def __init__(self, store: Store, program: FloatProgram, parameters: Parameters) -> None:
        self._store, self._program, self._formulation = store, program, program.formulation
        self._parameters = parameters
        self._integer = Separation(program.formulation.discrete, parameters, False)
        self._mixed = MixedSeparation(parameters)
        self._integer_rows, self._integer_cuts, self._found = Rows(), Rows(), FloatRows()
        self._share_at_nodes, self._cuts_at_a_node = parameters.node_cuts_share, parameters.cuts_at_a_node
        self._least_efficacy_at_root, self._least_efficacy_in_tree = parameters.least_efficacy_to_enter

    @cython.cfunc
    def at_root(self) -> bool:
        program, parameters = self._program, self._parameters
        # A dive between two rounds may have sent cuts back to the pool, which would look like a stall.
        has_fallen: bool = self._recent_bounds.size > 0 and program.simplex.objective() < self._recent_bounds.last()
        if has_fallen and self._add_best(parameters.cuts_in_a_round, self._least_efficacy_at_root):
            return True
        self._recent_bounds.push(program.simplex.objective())
        most_rounds: i32 = parameters.most_cut_rounds
        only_routes = has_stalled(cython.address(self._recent_bounds), parameters)
        self._read_bounds()
        if self._recent_bounds.size <= most_rounds and self._separate(True, only_routes):
            program.remove_idle_rows(parameters.idle_rounds_of_a_row)
            if self._add_best(parameters.cuts_in_a_round, self._least_efficacy_at_root):
                return True
        program.remove_idle_rows(1)
        return False

    @cython.cfunc
    def at_node(self) -> bool:
        """Cuts from rows are sought within a share of the simplex's work."""
        if self._work_at_nodes >= self._share_at_nodes * self._program.simplex.work:
            return self._separate(False, True) and self._add_best(self._cuts_at_a_node, self._least_efficacy_at_root)
        before: i64 = self.work + self._program.work()
        self._separate(False, False)
        has_added = self._add_best(self._cuts_at_a_node, self._least_efficacy_in_tree)
        self._work_at_nodes += self.work + self._program.work() - before
        return has_added

    @cython.cfunc
    def _read_bounds(self) -> None:
        formulation = self._formulation
        self._columns.clear()
        for index in range(formulation.columns.size):
            span = formulation.root_span(self._store, index)
            self._columns.push(CutColumn(span.low, span.high, index < formulation.discrete_count))
        self._own_work += formulation.columns.size

    @cython.cfunc
    def _separate(self, is_root: bool, only_routes: bool) -> bool:
        """Puts the cuts in the pool, and returns whether there are any."""
        program, found, formulation = self._program, self._found, self._formulation
        if only_routes and not formulation.discrete.routes:
            return False
        found.clear()
        if formulation.integer_row_count:
            self._separate_integer(is_root, only_routes)
        integer_count: i32 = found.rows.size
        if is_root and not only_routes and not (integer_count and formulation.discrete.routes):
            columns, point = self._columns.data, program.point.data
            self._mixed.separate(program.rows, formulation.rows, columns, self._columns.size, point, found)
        for index in range(found.rows.size):
            program.cuts.add(found, index, index < integer_count)
        self.work = self._own_work + self._integer.work + self._mixed.work
        return found.rows.size > 0

    @cython.cfunc
    def _separate_integer(self, is_root: bool, only_routes: bool) -> None:
        program, active, cuts = self._program, self._integer_rows, self._integer_cuts
        active.clear()
        cuts.clear()
        if only_routes:
            self._integer.separate_routes(program.simplex, active, program.point.data, cuts)
        else:
            for index in range(program.members.size):
                origin = program.members[index].origin
                if origin == INTEGER_CUT or 0 <= origin < self._formulation.integer_row_count:
                    self._copy_as_integers(index)
            self._own_work += (program.members.size + active.entries.size) >> 2
            self._integer.separate(program.simplex, active, program.point.data, is_root, cuts)
        for index in range(cuts.rows.size):
            copy_exactly(cuts, index, self._found)

    @cython.cfunc
    def _copy_as_integers(self, index: i32) -> None:
        rows, row = self._program.rows, self._program.rows.rows[index]
        for place in range(row.first, row.end):
            self._integer_rows.push(rows.entries[place].column, cython.cast(i64, rows.entries[place].weight))
        low: i64 = cython.cast(i64, row.low) if is_finite(row.low) else -I64_MAX
        high: i64 = cython.cast(i64, row.high) if is_finite(row.high) else I64_MAX
        self._integer_rows.close(low, high)

    @cython.cfunc
    def _add_best(self, most: i32, least_efficacy: f64) -> bool:
        """Of the new ones and of those that wait."""
        program, pool = self._program, self._program.cuts
        pool.choose(program.point.data, most, least_efficacy)
        for index in pool.chosen.each():
            program.add_row(pool.rows, index, INTEGER_CUT if pool.is_integer[index] else MIXED_CUT)
        self.count += pool.chosen.size
        pool.drop_chosen()
        return pool.chosen.size > 0
