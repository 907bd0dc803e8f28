"""The rows that are in the simplex, with their integer twins, and how rows and cuts enter and leave."""

from math import gcd
from typing import Any

import cython

from fzn_pyprop.lp.cuts.separation import Separation
from fzn_pyprop.lp.formulation import Formulation
from fzn_pyprop.lp.pool import Pool
from fzn_pyprop.lp.relaxation import has_stalled
from fzn_pyprop.lp.rows import Rows
from fzn_pyprop.lp.simplex.dual import OPTIMAL, UNFINISHED, Simplex
from fzn_pyprop.native import I64_MAX, Struct, Vec, f64, i32, i64, u8
from fzn_pyprop.parameters import Parameters


class RowSize(Struct):
    largest: f64
    """Of its weights."""
    magnitude: f64
    """No limit is greater, nor any sum of its terms."""


@cython.final
@cython.cclass
class Program:
    """Its objective is the formulation's, less the constant and divided by `cost_step`."""

    formulation: Formulation
    simplex: Simplex
    rows: Rows
    sizes: Vec[RowSize]
    """Both are in the order of the simplex."""
    costs: Vec[i64]
    cost_step: i64
    largest_cost: f64
    cost_magnitude: f64
    point: Vec[f64]
    """Of the last optimal solve."""
    least_objective: i64
    """What a safe sum has proved at the root."""
    cut_count: i64
    on_cuts: Any
    """None, or for debugging a function that is shown all new cuts."""
    _pool: Pool
    _separation: Separation
    _cuts: Rows
    _in_pool: Vec[i32]
    _last_tight: Vec[i64]
    _solves: i64
    _next_cleaning: i64
    _work: i64
    _recent_bounds: Vec[f64]
    _is_removed: Vec[u8]
    _columns: Vec[i32]
    _weights: Vec[f64]
    _parameters: Parameters
    _idle_solves: i32
    _idle_rounds: i32
    _cuts_in_a_round: i32
    _cuts_at_a_node: i32
    _most_waiting_cuts: i32
    _least_efficacy_at_root: f64
    _least_efficacy_in_tree: f64
    _node_cuts_share: f64
    _work_of_node_cuts: i64

    def __init__(self, formulation: Formulation, parameters: Parameters) -> None:
        self.formulation, self._parameters = formulation, parameters
        self._idle_solves, self._cuts_in_a_round = parameters.idle_solves_of_a_row, parameters.cuts_in_a_round
        self._idle_rounds, self._cuts_at_a_node = parameters.idle_rounds_of_a_row, parameters.cuts_at_a_node
        self._least_efficacy_at_root, self._least_efficacy_in_tree = parameters.least_efficacy_to_enter
        self._most_waiting_cuts, self._node_cuts_share = parameters.most_waiting_cuts, parameters.node_cuts_share
        self.least_objective = -I64_MAX
        self.simplex, self.rows, self._cuts = Simplex(), Rows(), Rows()
        self._pool = Pool(formulation.rows, formulation.columns.size, parameters)
        self._separation = Separation(formulation, parameters)
        self.cost_step = gcd(*[formulation.columns[index].cost for index in range(formulation.columns.size)]) or 1
        for column in formulation.columns.each():
            cost = column.cost // self.cost_step
            self.costs.push(cost)
            self.largest_cost = max(self.largest_cost, abs(cython.cast(f64, cost)))
            self.cost_magnitude += abs(cython.cast(f64, cost)) * max(abs(column.low), abs(column.high))
            self.simplex.add_column(cost, column.low, column.high)
        self.point.resize(formulation.columns.size)
        for index in range(formulation.rows.rows.size):
            if formulation.rows.rows[index].low == formulation.rows.rows[index].high:
                self._activate(index)

    @cython.ccall
    def work(self) -> i64:
        return self._work + self.simplex.work + self._pool.work + self._separation.work

    @cython.cfunc
    def optimise(self, most_work: i64, cutoff: f64) -> i32:
        """Until no row of the model is violated. Returns a status of the simplex."""
        last_work = self.work() + most_work
        self._solves += 1
        if self._solves >= self._next_cleaning:
            self._remove_idle_rows(self._idle_solves)
        while True:
            status = self.simplex.solve(100, cutoff)
            if status == OPTIMAL:
                self._read_point()
                self._pool.choose_model_rows(self.point.data, 200 + self.rows.rows.size)
                if self._pool.chosen.size == 0:
                    return OPTIMAL
                self._activate_chosen()
            elif status != UNFINISHED:
                return status
            self._work += 1
            if self.work() >= last_work:
                return UNFINISHED

    @cython.cfunc
    def _read_point(self) -> None:
        for column in range(self.point.size):
            self.point[column] = self.simplex.value(column)
        for row in range(self._last_tight.size):
            if not self.simplex.slack_is_basic(row):
                self._last_tight[row] = self._solves
        self._work += (self.point.size + self._last_tight.size) >> 3

    @cython.cfunc
    def add_root_cuts(self) -> bool:
        """After an optimal solve. False when there are none, or the bound has stalled."""
        bounds = cython.address(self._recent_bounds)
        bounds.push(self.simplex.objective())
        most_rounds: i32 = self._parameters.most_cut_rounds
        self._cuts.clear()
        if bounds.size <= most_rounds and has_stalled(bounds, self._parameters):
            # Subtours often leave the bound as it is for a few rounds.
            self._separation.separate_routes(self.simplex, self.rows, self.point.data, self._cuts)
        elif bounds.size <= most_rounds:
            self._separation.separate(self.simplex, self.rows, self.point.data, True, self._cuts)
        if bounds.size <= most_rounds and self.least_objective > -I64_MAX:
            self._separation.separate_objective(
                self.rows, self.point.data, self.costs.data, self.least_objective, self._cuts
            )
        # Only now, since the tableau needs the factors that a removal spoils.
        if self._cuts.rows.size:
            self._remove_idle_rows(self._idle_rounds)
            if self._add_cuts(self._cuts_in_a_round, self._least_efficacy_at_root):
                return True
        self._remove_idle_rows(1)
        return False

    @cython.cfunc
    def add_node_cuts(self) -> bool:
        """After an optimal solve below the root. Cuts from rows are sought within a share of the simplex's work."""
        self._cuts.clear()
        if self._work_of_node_cuts >= self._node_cuts_share * self.simplex.work:
            self._separation.separate_routes(self.simplex, self.rows, self.point.data, self._cuts)
            return self._cuts.rows.size > 0 and self._add_cuts(self._cuts_at_a_node, self._least_efficacy_at_root)
        before: i64 = self.work()
        self._separation.separate(self.simplex, self.rows, self.point.data, False, self._cuts)
        has_added = self._add_cuts(self._cuts_at_a_node, self._least_efficacy_in_tree)
        self._work_of_node_cuts += self.work() - before
        return has_added

    @cython.cfunc
    def _add_cuts(self, most: i32, least_efficacy: f64) -> bool:
        """The best of the new ones and of those that wait."""
        if self.on_cuts is not None:
            self.on_cuts(self._cuts)
        self._pool.add_cuts(self._cuts)
        self._pool.choose_cuts(self.point.data, most, least_efficacy)
        count = self._pool.chosen.size
        self.cut_count += count
        self._activate_chosen()
        self._pool.forget_cuts(self._most_waiting_cuts, cython.address(self._in_pool))
        return count > 0

    @cython.cfunc
    def _activate_chosen(self) -> None:
        for index in self._pool.chosen.each():
            self._activate(index)

    @cython.cfunc
    def _activate(self, index: i32) -> None:
        row = self._pool.rows.rows[index]
        low: f64 = -1e300 if row.low == -I64_MAX else row.low
        high: f64 = 1e300 if row.high == I64_MAX else row.high
        size = RowSize(1, max(abs(low) if low > -1e300 else 0, abs(high) if high < 1e300 else 0))
        self._columns.clear()
        self._weights.clear()
        for place in range(row.first, row.end):
            entry = self._pool.rows.entries[place]
            column = self.formulation.columns[entry.column]
            self._columns.push(entry.column)
            self._weights.push(entry.weight)
            size.largest = max(size.largest, abs(self._weights.last()))
            size.magnitude += abs(self._weights.last()) * max(abs(column.low), abs(column.high))
        self.simplex.add_row(self._columns.data, self._weights.data, self._columns.size, low, high)
        self.rows.copy_from(self._pool.rows, index)
        self.sizes.push(size)
        self._in_pool.push(index)
        self._last_tight.push(self._solves)
        self._pool.set_active(index, True)
        self._work += 4 + (self._columns.size >> 1)

    @cython.cfunc
    def _remove_idle_rows(self, solves: i32) -> None:
        """Those that were loose in so many of the last solves go back to the pool."""
        self._next_cleaning = self._solves + self._idle_solves
        self._is_removed.fill(self._in_pool.size, False)
        kept = Rows()
        for row in range(self._in_pool.size):
            is_idle = self._last_tight[row] + solves <= self._solves and self.simplex.slack_is_basic(row)
            if is_idle and self.rows.rows[row].low != self.rows.rows[row].high:
                self._is_removed[row] = True
                self._pool.set_active(self._in_pool[row], False)
            else:
                place = kept.rows.size
                self._in_pool[place], self._last_tight[place] = self._in_pool[row], self._last_tight[row]
                self.sizes[place] = self.sizes[row]
                kept.copy_from(self.rows, row)
        self._work += kept.entries.size >> 3
        if kept.rows.size < self.rows.rows.size:
            self.simplex.remove_rows(self._is_removed.data)
            self.rows = kept
            self._in_pool.size = self._last_tight.size = self.sizes.size = kept.rows.size
