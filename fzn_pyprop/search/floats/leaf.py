"""The last brancher of a model with floats: it finds values for the reals, or splits what is left of the problem."""

import cython

from fzn_pyprop.kernel.atoms import AT_POSITION, BY_FACT, BY_NOTES, Atom, Reason, View, true_atom
from fzn_pyprop.kernel.domains.store import Store
from fzn_pyprop.lp.floats.relaxation import FloatRelaxation
from fzn_pyprop.native import I64_MAX, INFINITY, check_signals, f64, i32, i64
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.propagators.floats.system import FloatSystem
from fzn_pyprop.search.branching.brancher import Brancher
from fzn_pyprop.search.branching.state import BranchingState
from fzn_pyprop.search.floats.finder import ACCEPTED, SOLVE_AGAIN, PointFinder
from fzn_pyprop.search.floats.points import LeafProblem
from fzn_pyprop.search.floats.splitting import Annotations


@cython.final
@cython.cclass
class LeafBrancher(Brancher):
    """`decide` gives no atom, without narrowing or failing, only when `point()` is a checked solution."""

    is_unbounded: bool
    """From that solution a ray improves the cost without end."""
    undecided: i64
    """How many boxes have been discarded without proof."""
    undecided_cost: i64
    """No solution in them costs less."""
    _system: FloatSystem
    _relaxation: FloatRelaxation
    _problem: LeafProblem
    _finder: PointFinder
    _annotations: Annotations
    _cost: View
    _has_begun: bool

    def __init__(
        self,
        state: BranchingState,
        store: Store,
        relaxation: FloatRelaxation,
        system: FloatSystem,
        cost: tuple[int, int],
        parameters: Parameters,
        follows_annotations: bool,
    ) -> None:
        self.state, self._system, self._relaxation = state, system, relaxation
        self._cost, self.undecided_cost = View(cost[1], cost[0]), I64_MAX
        self._annotations = Annotations(system, state.random, follows_annotations, system.objective >= 0)
        for index in range(self._annotations.columns.size if self._annotations.splits_to_precision else 0):
            relaxation.follow_bounds(self._annotations.columns[index])
        if system.functions.size:
            from fzn_pyprop.search.floats.spatial import SpatialFinder

            self._finder = SpatialFinder(system, cost, relaxation, self._annotations, state.random, parameters)
        else:
            self._finder = PointFinder(LeafProblem(system, cost), relaxation)
        self._problem = self._finder.problem

    def make_assumable(self, column: i32) -> None:
        """Before the first solve."""
        self._relaxation.follow_bounds(column)
        self._problem.is_assumable[column] = True

    def point(self) -> list[float]:
        """By the system's columns."""
        return [self._problem.values[index] for index in range(self._problem.values.size)]

    @cython.cfunc
    def decide(self, s: Store) -> Atom:
        relaxation, problem, finder = self._relaxation, self._problem, self._finder
        outcome: i32 = SOLVE_AGAIN
        atom = true_atom()
        if not self._has_begun and not self._annotations.splits_to_precision:
            atom = problem.load(s, False)
            self._has_begun = atom.var < 2
            if atom.var >= 2 or finder.find_early(s):
                return atom
        while outcome == SOLVE_AGAIN:
            if not self._solve(s):
                return true_atom()
            # The ray keeps to the selected rows, so a point must too.
            self.is_unbounded = relaxation.has_point and relaxation.is_unbounded
            atom = problem.load(s, self.is_unbounded)
            if atom.var < 2 and self._annotations.splits_to_precision:
                atom = self._annotations.decide(s, cython.NULL, 0)
            if atom.var >= 2:
                return atom
            if relaxation.has_point:
                problem.take(relaxation.values.data)
            atom = self._select(s, self.is_unbounded or not relaxation.has_point)
            if self.is_unbounded:
                if atom.var >= 2:
                    return atom
                problem.cost_limit = INFINITY
            outcome = finder.find(s, atom.var >= 2)
        if outcome == ACCEPTED:
            return true_atom()
        if atom.var < 2:
            atom = finder.bisect(s)
        if atom.var < 2 and not (s.failed or s.head < s.trail.size or finder.find_at_last(s)):
            atom = self._select(s, True)
            if atom.var < 2:
                self._discard(s)
        return atom

    @cython.cfunc
    def _solve(self, s: Store) -> bool:
        """False if it has narrowed a domain, or failed."""
        while True:
            self._relaxation.tighten()
            if s.failed or s.head < s.trail.size:
                return False
            if not self._relaxation.is_unfinished:
                return True
            try:
                check_signals()
            except BaseException as raised:
                s.interruption = raised
                return s.fail(Reason(BY_FACT, 0))

    @cython.cfunc
    def _select(self, s: Store, takes_any: bool) -> Atom:
        """Of the most violated choice that has no row selected, the row that is least so."""
        problem, rows = self._problem, self._system.rows
        selector: i32 = 0
        worst: f64 = -1 if takes_any else 0.005
        for index in problem.choices.each():
            choice = self._system.choices[index]
            s.work += 2 * (choice.end - choice.first)
            best: i32 = 0
            least_open: f64 = INFINITY
            least: f64 = INFINITY
            for row in range(choice.first, choice.end):
                guard: i32 = rows.rows[row].guard
                if s.is_true(guard):
                    best = 0
                    break
                error: f64 = problem.row_error(row, problem.values.data).tolerances
                least = min(least, error)
                if s.is_open(guard) and (not best or error < least_open):
                    best, least_open = guard, error
            if best and least > worst:
                selector, worst = best, least
        return s.literals.atoms[selector] if selector else true_atom()

    @cython.cfunc
    def _discard(self, s: Store) -> None:
        """Fail with the decisions for a reason, so that no more than this box is lost."""
        self.undecided += 1
        self.undecided_cost = min(self.undecided_cost, s.lb(self._cost))
        first = s.note(s.level)
        for level in range(s.level):
            s.note(0)
            s.note(s.levels[level].events)
            s.note(AT_POSITION)
        s.fail(Reason(BY_NOTES, first))
