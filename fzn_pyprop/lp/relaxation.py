"""The LP of one engine, as a search sees it. It runs only when asked, at a fixpoint, and narrows only by safe sums."""

from time import perf_counter

import cython

from fzn_pyprop.kernel.atoms import BY_FACT, Atom, Reason, View, true_atom
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.lp.columns import BoundTracker, high_of, is_auxiliary, low_of, reaches, stays_below
from fzn_pyprop.lp.formulation import Formulation
from fzn_pyprop.lp.simplex.dual import Simplex
from fzn_pyprop.native import Ptr, Vec, f64, floor, i32, i64
from fzn_pyprop.parameters import Parameters


@cython.cfunc
def _impose_bounds(s: Store, formulation: Formulation) -> None:
    """Those of the formulation may be the narrower, and the simplex must never be given wider ones."""
    for index in range(formulation.columns.size):
        column = formulation.columns.at(index)
        if column.low > low_of(s, column):
            s.set_atom(reaches(s, column, column.low), Reason(BY_FACT, 0))
        if column.high < high_of(s, column):
            s.set_atom(stays_below(s, column, column.high + 1), Reason(BY_FACT, 0))


@cython.cfunc
def has_stalled(bounds: Ptr[Vec[f64]], parameters: Parameters) -> bool:
    """Given the bound after each round of cuts."""
    rounds: i32 = parameters.stalled_cut_rounds
    least_gain: f64 = parameters.least_gain_of_cut_rounds
    if bounds.size <= rounds:
        return False
    return bounds.last() - bounds.data[bounds.size - 1 - rounds] <= least_gain * (bounds.last() - bounds.data[0]) + 1e-6


@cython.cclass
class Relaxation:
    """A subclass sets `simplex`, `tracker` and `point`. The first columns of its simplex are the formulation's."""

    formulation: Formulation
    simplex: Simplex
    tracker: BoundTracker
    point: Ptr[f64]
    has_point: bool
    """After `tighten`: the point is optimal within the present bounds."""
    objective: f64
    """That of the simplex, after the last solve."""
    fractional: Vec[i32]
    """The columns that are so at the point, without the auxiliary ones."""
    work_of_a_solve: i64
    solves: i64
    conflicts: i64
    seconds: f64
    _store: Store
    _cost: View
    _charged: i64
    _cut_rounds_at_a_node: i32
    _level: i32
    _narrowings: i32
    """How many solves in a row have narrowed a domain on that level."""
    _most_narrowings: i32

    def __init__(self, store: Store, formulation: Formulation, cost: tuple[int, int], parameters: Parameters) -> None:
        self.formulation = formulation
        _impose_bounds(store, formulation)
        self.work_of_a_solve = parameters.work_of_a_solve
        self._cut_rounds_at_a_node = parameters.cut_rounds_at_a_node
        self._most_narrowings = parameters.most_solves_at_a_node
        self._store = store
        self._cost = View(cost[1], cost[0])

    @property
    def has_rows(self) -> bool:
        return len(self.formulation.rows) > 0

    @property
    def has_guards(self) -> bool:
        return False

    def figures(self) -> dict[str, int | float]:
        return {"lpPivots": self.simplex.pivots, "lpCuts": self._cut_count(), "lpTime": self.seconds}

    def add_cuts(self) -> bool:
        """At the root, with a point. False when the rounds should end."""
        started: f64 = perf_counter()
        has_added = self._add_root_cuts()
        self.has_point, self._narrowings = False, 0
        self.charge(self._store, started)
        return has_added

    # What a subclass supplies.

    @cython.ccall
    def tighten(self) -> None:
        """At a fixpoint. It may narrow domains, or fail."""
        raise NotImplementedError

    @cython.cfunc
    def cutoff(self, s: Store) -> f64:
        """Far enough past the most that the objective may be that the safe sum will be past it too."""
        return 1e290

    @cython.cfunc
    def _add_root_cuts(self) -> bool:
        return False

    @cython.cfunc
    def _cut_count(self) -> i64:
        return 0

    @cython.cfunc
    def _work(self) -> i64:
        return 0

    # The steps that they share.

    @cython.cfunc
    def _scan_point(self, s: Store, gap: f64) -> bool:
        """List the fractional columns. Returns whether the reduced costs promise a fixing."""
        may_narrow: bool = gap < 0
        self.fractional.clear()
        for index in range(self.formulation.columns.size):
            column = self.formulation.columns.at(index)
            width = cython.cast(f64, high_of(s, column)) - low_of(s, column)
            if width == 0 or is_auxiliary(column):
                continue
            value = self.point[index]
            if 1e-5 < value - floor(value) < 1 - 1e-5 and abs(value) < 1e12:
                self.fractional.push(index)
            elif not may_narrow:
                # Trimming a sliver off a wide domain costs more in events than it prunes.
                may_narrow = abs(self.simplex.reduced_cost(index)) * max(1, 0.8 * width) > gap + 1e-6
        s.work += self.formulation.columns.size >> 2
        return may_narrow

    @cython.cfunc
    def _wants_sum(self, s: Store, may_narrow: bool, is_optimal: bool) -> bool:
        if s.level != self._level:
            self._level, self._narrowings = s.level, 0
        # Bounds could creep between the LP and the propagators, where the accelerator does not see it.
        return (may_narrow or s.level == 0) and (self._narrowings < self._most_narrowings or not is_optimal)

    @cython.cfunc
    def _end_solve(self, s: Store, started: f64) -> None:
        if s.head < s.trail.size:
            self._narrowings += 1
        if s.failed:
            self.conflicts += 1
            self.has_point, self._narrowings = False, 0
        self.charge(s, started)

    @cython.cfunc
    def split(self, s: Store, index: i32, is_up: bool) -> Atom:
        """A side of a fractional column, or no decision if rounding errors have put the point out of its bounds."""
        column = self.formulation.columns.at(index)
        above = cython.cast(i64, floor(self.point[index])) + 1
        if not low_of(s, column) < above <= high_of(s, column):
            return true_atom()
        return reaches(s, column, above) if is_up else stays_below(s, column, above)

    @cython.cfunc
    def charge(self, s: Store, started: f64) -> None:
        """For what it has done since the last call."""
        work = self._work()
        s.work += 20 + work - self._charged
        self._charged = work
        self.seconds += perf_counter() - started
