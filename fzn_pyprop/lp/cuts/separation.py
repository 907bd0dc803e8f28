"""Runs the families of cuts on a point, each within its share of work."""

from collections.abc import Collection, Sequence
from typing import Final

import cython

from fzn_pyprop.lp.cuts.aggregation import Aggregation
from fzn_pyprop.lp.cuts.cliques import Cliques
from fzn_pyprop.lp.cuts.combination import Combination
from fzn_pyprop.lp.cuts.gomory import Gomory
from fzn_pyprop.lp.cuts.implied_bounds import ImpliedBounds
from fzn_pyprop.lp.cuts.knapsack import Knapsack
from fzn_pyprop.lp.cuts.objective import round_objective
from fzn_pyprop.lp.cuts.paths import Paths
from fzn_pyprop.lp.cuts.point import Point
from fzn_pyprop.lp.cuts.root_rows import RootRows
from fzn_pyprop.lp.cuts.rounding import Rounding
from fzn_pyprop.lp.cuts.subtours import Subtours
from fzn_pyprop.lp.cuts.writer import CutWriter
from fzn_pyprop.lp.formulation import Formulation
from fzn_pyprop.lp.rows import Rows
from fzn_pyprop.lp.simplex.dual import Simplex
from fzn_pyprop.native import Ptr, Vec, f64, i32, i64, sqrt
from fzn_pyprop.parameters import Parameters

FAMILIES = ("subtours", "blossoms", "cliques", "implied bounds", "covers", "rounding", "paths", "gomory", "objective")
SUBTOURS: Final[i32] = 1
BLOSSOMS: Final[i32] = 2
CLIQUES: Final[i32] = 4
IMPLIED_BOUNDS: Final[i32] = 8
COVERS: Final[i32] = 16
ROUNDING: Final[i32] = 32
PATHS: Final[i32] = 64
GOMORY: Final[i32] = 128
OBJECTIVE: Final[i32] = 256

STEPS_PER_WORK: Final[i32] = 6


def _as_bits(families: Collection[str]) -> int:
    return sum(2 ** FAMILIES.index(name) for name in set(families))


@cython.final
@cython.cclass
class Separation:
    work: i64
    """A running total."""
    _formulation: Formulation
    _at_root: i32
    _in_tree: i32
    _effort: i64
    _least_steps: i64
    _most_terms: i32
    _least_objective_gain: f64
    _point: Point
    _writer: CutWriter
    _root: RootRows
    _combination: Combination
    _routes: list[Subtours]
    _cliques: Cliques
    _implied_bounds: ImpliedBounds
    _aggregation: Aggregation
    _paths: Paths
    _gomory: Gomory
    _given_values: Vec[f64]

    def __init__(self, formulation: Formulation, parameters: Parameters, has_tableau: bool = True) -> None:
        """Without a tableau, the rows that it is shown may be just some of those in the simplex."""
        count: i32 = formulation.columns.size
        self._formulation = formulation
        self._at_root = _as_bits(parameters.cuts_at_root) & ~(0 if has_tableau else GOMORY)
        self._in_tree = _as_bits(parameters.cuts_in_tree) & ~(0 if has_tableau else GOMORY)
        self._effort = parameters.separation_steps_per_entry
        self._least_steps = parameters.least_separation_steps
        self._most_terms = parameters.cut_terms + cython.cast(i32, sqrt(count))
        self._least_objective_gain = parameters.least_violation_of_an_objective_cut
        point = self._point = Point()
        writer = self._writer = CutWriter(point, count, parameters)
        root = self._root = RootRows(point)
        combination = self._combination = Combination(point, count)
        knapsack = Knapsack(point, writer, count)
        rounding = Rounding(point, knapsack, parameters)
        self._routes = []
        for graph in formulation.routes:
            self._routes.append(Subtours(point, writer, graph))
        self._cliques = Cliques(point, root, writer)
        self._implied_bounds = ImpliedBounds(point, root, writer, parameters)
        self._aggregation = Aggregation(point, combination, knapsack, rounding, parameters)
        self._paths = Paths(point, combination, writer, parameters)
        self._gomory = Gomory(point, combination, knapsack, rounding, parameters)

    @cython.cfunc
    def separate(self, simplex: Simplex, active: Rows, values: Ptr[f64], is_root: bool, cuts: Rows) -> None:
        """Appends cuts that the simplex's optimum `values` violates. They hold in the whole tree.

        `active` has the rows of the simplex, in its order.
        """
        self._separate(simplex, active, values, self._at_root if is_root else self._in_tree, cuts)

    @cython.cfunc
    def separate_routes(self, simplex: Simplex, active: Rows, values: Ptr[f64], cuts: Rows) -> None:
        """Their cuts are strong and cheap enough for every node."""
        self._separate(simplex, active, values, self._in_tree & (SUBTOURS | BLOSSOMS), cuts)

    @cython.cfunc
    def separate_objective(self, active: Rows, values: Ptr[f64], costs: Ptr[i64], least: i64, cuts: Rows) -> None:
        """At the root, where every solution has `costs . columns >= least`."""
        self._point.move_to(self._formulation, active, values)
        self._writer.cuts, self._writer.most_terms = cuts, self._point.column_count
        if self._at_root & OBJECTIVE:
            round_objective(self._point, self._writer, costs, least, self._least_objective_gain)

    @cython.cfunc
    def _separate(self, simplex: Simplex, active: Rows, values: Ptr[f64], families: i32, cuts: Rows) -> None:
        self._point.move_to(self._formulation, active, values)
        self._writer.cuts = cuts
        self._writer.most_terms = self._point.column_count
        known: i32 = cuts.rows.size
        if families & (SUBTOURS | BLOSSOMS):
            route: Subtours
            for route in self._routes:
                self._allow(route.arc_count())
                route.separate((families & SUBTOURS) != 0, (families & BLOSSOMS) != 0)
        # Weaker but shorter cuts would crowd out those of the routes.
        if families & ~(SUBTOURS | BLOSSOMS) and cuts.rows.size == known and self._is_fractional():
            self._separate_by_rows(simplex, families)
        self.work = self._point.steps // STEPS_PER_WORK

    def cuts_at(self, simplex: Simplex, active: Rows, values: Sequence[float], is_root: bool) -> Rows:
        """`separate`, for Python."""
        self._given_values.clear()
        for value in values:
            self._given_values.push(value)
        cuts = Rows()
        self.separate(simplex, active, self._given_values.data, is_root, cuts)
        return cuts

    @cython.cfunc
    def _allow(self, size: i64) -> None:
        self._point.deadline = self._point.steps + self._least_steps + self._effort * size

    @cython.cfunc
    def _is_fractional(self) -> bool:
        column: i32 = 0
        while column < self._point.column_count and not self._point.is_fractional(column):
            column += 1
        self._point.steps += 2 * column
        return column < self._point.column_count

    @cython.cfunc
    def _separate_by_rows(self, simplex: Simplex, families: i32) -> None:
        size: i64 = self._point.rows.entries.size + self._point.column_count
        self._root.refresh(self._formulation.rows)
        if families & CLIQUES:
            self._allow(size + self._root.uses.size)
            self._cliques.separate()
        if families & (IMPLIED_BOUNDS | COVERS | ROUNDING | PATHS):
            self._allow(size)
            self._implied_bounds.update()
        if families & IMPLIED_BOUNDS:
            self._implied_bounds.separate()
        self._writer.most_terms = self._most_terms
        if families & (COVERS | ROUNDING | PATHS | GOMORY):
            self._point.measure_slacks()
        if families & (COVERS | ROUNDING | PATHS):
            self._combination.list_pivots(self._most_terms)
        if families & PATHS:
            self._allow(size)
            self._paths.separate()
        if families & (COVERS | ROUNDING):
            self._allow(size)
            self._aggregation.separate((families & ROUNDING) != 0, (families & COVERS) != 0)
        if families & GOMORY:
            self._writer.most_terms = self._most_terms // 2
            self._allow(size)
            self._gomory.separate(simplex)
