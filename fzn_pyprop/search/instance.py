"""One variant of the model, posted in an engine of its own, with what every way of searching it needs."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from time import perf_counter
from typing import TYPE_CHECKING

from fzn_pyprop.kernel.engine import Engine
from fzn_pyprop.known_solution import engine_check
from fzn_pyprop.model.intset import INT_MAX
from fzn_pyprop.model.problem import Var
from fzn_pyprop.preprocess.variant import Variant
from fzn_pyprop.propagators.posting.post import post_model
from fzn_pyprop.search.branching.brancher import Brancher, Remainder
from fzn_pyprop.search.branching.plan import Plan
from fzn_pyprop.search.branching.state import BranchingState
from fzn_pyprop.search.cdcl.assumptions import Assumptions
from fzn_pyprop.search.cdcl.learning_switch import LearningSwitch
from fzn_pyprop.search.cdcl.loop import FOUND, PAUSED, REFUTED, SAMPLED, SearchLoop
from fzn_pyprop.search.cdcl.restarts import UNLIMITED
from fzn_pyprop.search.pool import Solution
from fzn_pyprop.search.readout import Readout
from fzn_pyprop.search.share import Share
from fzn_pyprop.search.shared import Shared
from fzn_pyprop.search.statistics import Figures

if TYPE_CHECKING:
    from fzn_pyprop.kernel.propagator import Propagator
    from fzn_pyprop.lp.relaxation import Relaxation
    from fzn_pyprop.preprocess.addition import Addition
    from fzn_pyprop.propagators.table.trees.builder import TreeBuilder
    from fzn_pyprop.search.floats.engine import FloatEngine
    from fzn_pyprop.search.late_posting import LatePoster


class Instance:
    def __init__(self, variant: Variant, shared: Shared) -> None:
        self.variant, self.shared = variant, shared
        model = self.model = variant.model
        forest = variant.forest
        options, parameters = self.options, self.parameters = shared.options, shared.parameters
        self.enumerating = variant.enumerating
        self.optimising = model.objective is not None and not variant.enumerating
        self.engine = Engine(options.learning != "off")
        self.store = self.engine.store
        self.context = post_model(forest.rest if forest else model, self.engine, parameters)
        optional: list[int] = []
        if forest and not self.store.failed:
            from fzn_pyprop.propagators.connectives.forest import post_forest

            optional += post_forest(self.context, forest)
        self.check = engine_check(variant, self.context, shared)
        self.state = BranchingState(options.seed)
        self.loop = SearchLoop(self.engine, self.state)
        self.loop.configure(parameters)
        self.loop.ask_for(self.context.cache.deferred_bounds)
        if self.context.cache.floats:
            optional += self.context.cache.float_writer.open_variables
        self.plan = Plan(model, self.context, self.state, variant.enumerating, optional)
        self.cost_term = self.context.affine(model.objective or 0, -1 if model.maximize else 1, 0)
        self.cost = self.context.view(self.cost_term)
        self.floats: FloatEngine | None = None
        if self.context.cache.floats:
            from fzn_pyprop.search.floats import engine

            self.floats = engine.FloatEngine(model, self.context, self.loop, self.cost, not options.free)
        self.is_continuous = bool(self.floats) and self._has_fixed_all_but(optional)
        """There is nothing to search but floats."""
        self.learning_switch = LearningSwitch(self.loop, parameters) if options.learning == "auto" else None
        self.share = Share(1)
        """A factor of the shares of its subsolvers."""
        self.role: Mapping[str, float] = {}
        self.is_heuristic = False
        """It searches only parts of the problem, and so tells the others of no bound."""
        self.follows_solutions = self.optimising and (shared.is_free or shared.model.plan.lns is not None)
        """The best solution is its phase."""
        self.offers_solutions = True
        """Otherwise annotations elsewhere choose the one solution that is wanted, and one here only ends its use."""
        self.is_useless = False
        self.relaxation: Relaxation | None = None
        self._bounding: list[Brancher] = []
        self.caching: Propagator | None = None
        self.stands_at_solution = False
        self.work_of_workers = 0
        self._all_variables = Readout(self.loop, self.context, model.variables)
        read = self._all_variables.values
        self._read_solution = self.floats.reader(model.variables, read) if self.floats else read
        self._cutoff: int | None = None
        self._phase_cost: int | None = None
        self._branchers: list[Brancher] | None = None
        self._ever_used: set[Brancher] = set()
        """Backtracking writes to a brancher's cursor, also after it has gone out of use, so none may be freed."""
        self._tree_builder: TreeBuilder | None = None
        self._late_poster: LatePoster | None = None
        self._trees_due = UNLIMITED
        if options.trees != "off" and not options.essential_only and self.context.table_uses:
            self._trees_due = parameters.work_before_trees
            if options.trees != "auto" and self.loop.settle():
                self._build_trees()
        if options.relaxation == "on" and variant.enumerating and not options.essential_only and self.loop.settle():
            from fzn_pyprop.search.branching.bounding import Bounding

            self._bounding.append(Bounding(self.relax()))
        if self.floats and variant.enumerating:
            self.floats.last_branchers()  # A worker starts below the root.
        self.size = max(len(model.constraints), len(model.variables) // 2)
        """In constraints, though a few globals over many variables count as many."""
        items = len(model.variables) + len(model.constraints) + 6 * self.engine.variable_count
        self.work_of_posting = parameters.work_of_posting * items
        shared.statistics.add({"work": self.work_of_posting})
        shared.statistics.sources.append(self)
        shared.statistics.search_started = shared.statistics.search_started or perf_counter()

    def can_take(self, additions: Sequence[Addition]) -> bool:
        """Whether they still mean, in this engine, what they do in the model as written."""
        variant = self.variant
        is_plain = not (variant.dynamic_symmetries or self.model.has_floats)
        return is_plain and all(variant.altered.isdisjoint(each.reads) for each in additions)

    def take(self, additions: Sequence[Addition]) -> None:
        """The search goes on from the root, with all that it has learned."""
        from fzn_pyprop.search.late_posting import LatePoster

        self.loop.return_to_root()
        if not self.loop.settle():
            return
        self._late_poster = self._late_poster or LatePoster(self.context)
        for addition in additions:
            if self.check:
                self.check.follow_addition(addition)
            self._late_poster.post(addition)
            self.store.work += self.parameters.work_of_posting_late * len(addition.constraints)
        self.loop.settle()

    def inherit(self, old: Instance) -> int:
        """What an engine has learned, all of whose breaking this one has too. Returns the number of nogoods."""
        from fzn_pyprop.search.cdcl.transfer import Transfer

        self.catch_up()  # The nogoods rule out the best solution, from which it takes its phase.
        if self.model.has_floats or old.variant.dynamic_symmetries or not self.loop.settle():
            return 0
        altered, parameters = old.variant.altered | self.variant.altered, self.parameters
        common = [index for index in range(len(self.shared.model.variables)) if index not in altered]
        transfer = Transfer(old.loop, self.loop, old.context, self.context, common)
        return transfer.carry_over(parameters.most_lbd_to_inherit, parameters.most_literals_to_inherit)

    def _has_fixed_all_but(self, optional: list[int]) -> bool:
        return self.loop.settle() and Remainder(self.state, optional).is_finished(self.store)

    @property
    def is_linear_programme(self) -> bool:
        """There is nothing to branch on."""
        system = self.context.cache.floats
        return self.is_continuous and system.is_linear and not system.has_choices

    @property
    def roams(self) -> bool:
        """Its search is free to branch on anything. A listing with floats is not: it could not retrace a solution."""
        return self.shared.is_free and not self.is_continuous and not (self.floats and self.enumerating)

    def relax(self) -> Relaxation:
        """At the root, after propagation. The LP runs only under branchers that ask it."""
        from fzn_pyprop.lp.integer_relaxation import IntegerRelaxation
        from fzn_pyprop.lp.linearisation import linearise

        started = perf_counter()
        formulation, work = linearise(self.variant.posted, self.context, self.parameters)
        self.store.work += work
        if self.floats:
            self.relaxation = self.floats.relax(formulation)
        else:
            self.relaxation = IntegerRelaxation(self.engine, formulation, self.cost, self.parameters)
            if self.check:
                self.relaxation.show_cuts(self.check.follow_rows(formulation))
        self.relaxation.seconds = perf_counter() - started
        return self.relaxation

    def _build_trees(self) -> None:
        """Let propagator trees take over from the tables that have earned them."""
        from fzn_pyprop.propagators.table.trees.builder import TreeBuilder

        if self._tree_builder is None:
            self._tree_builder = TreeBuilder(self.engine, self.context.table_uses, self.shared.trees, self.parameters)
        self._tree_builder.build_due()
        self._trees_due = UNLIMITED if self._tree_builder.is_empty else self.store.work * 5 // 4

    def run(
        self, branchers: list[Brancher], failures: int = UNLIMITED, work: int = UNLIMITED, with_trials: bool = False
    ) -> int:
        """`SearchLoop.run`, with pauses. It also returns when learning has lost its trials, if it holds any."""
        loop, store, stretch = self.loop, self.store, self.parameters.work_between_pauses
        switch = self.learning_switch if with_trials else None
        if branchers is not self._branchers:
            self._branchers = branchers
            self._ever_used.update(self.plan.hints + branchers)
            last = self.floats.last_branchers() if self.floats else []
            loop.use(self._bounding + self.plan.hints + branchers + last)
        if switch and self.enumerating and loop.floor:
            switch.settle_for_less()
        last_failure, last_work = loop.failures + failures, store.work + work
        while True:
            loop.sample_work = switch.sample_work if switch else UNLIMITED
            outcome = loop.run(last_failure - loop.failures, min(last_work - store.work, stretch))
            if store.work >= self._trees_due and (outcome == PAUSED or (outcome == FOUND and self.enumerating)):
                self._build_trees()
            if outcome == SAMPLED and switch:
                switch.conduct(self.shared.on_pause, stretch)
                if switch.favour_plain_search:
                    return PAUSED
            elif outcome != PAUSED:
                return outcome
            if loop.failures >= last_failure or store.work >= last_work:
                return PAUSED
            self.publish()
            self.shared.on_pause()

    def solve_under(
        self,
        assumptions: Assumptions,
        branchers: list[Brancher],
        failures: int,
        core: list[int] | None = None,
        work: int = UNLIMITED,
    ) -> int:
        """Ends at a solution or at the root. If REFUTED, `core` gets the indices of assumptions that conflict."""
        loop = self.loop
        loop.return_to_root()
        loop.assume(assumptions)
        outcome = self.run(branchers, failures, work)
        if outcome == REFUTED and core is not None:
            core += sorted(loop.core())
        if outcome != FOUND:
            loop.return_to_root()
        loop.assume(Assumptions())
        return outcome

    def reader(self, variables: list[Var]) -> Callable[[], list[int]]:
        """A function that gives their values at a solution."""
        read = self._discrete_reader(variables)
        return self.floats.reader(variables, read) if self.floats else read

    def _discrete_reader(self, variables: list[Var]) -> Callable[[], list[int]]:
        indices = [var.index for var in variables]
        if self.variant.hidden.isdisjoint(indices):
            return Readout(self.loop, self.context, variables).values
        return lambda: self.variant.postsolve(self._all_variables.values(), indices)

    def present_cost(self) -> int:
        if self.floats and self.floats.has_objective:
            return self.floats.present_cost(self.shared.cutoff)
        return self.context.lb(self.cost_term)

    def cost_bound(self) -> int:
        """No solution that this engine still looks for costs less."""
        return self.loop.root_lb(self.cost)

    @property
    def tries_value_by_value(self) -> bool:
        """The model is small, and its search keeps failing on single values of wide variables."""
        parameters, failed = self.parameters, self.engine.accelerator.failed_values  # type: ignore[attr-defined]
        is_small = len(self.model.constraints) <= parameters.most_cases
        return is_small and failed >= max(parameters.failed_values_before_cases, self.loop.failures // 4)

    def take_solution(self) -> None:
        """Put the one at which the engine stands in the pool, and move on. An enumeration does both by itself."""
        self.stands_at_solution = self.enumerating
        self.is_useless = not self.offers_solutions
        if self.enumerating or self.is_useless:
            return
        self.shared.add(solution := self.read_solution())
        if self.follows_solutions:
            self.state.phase.copy_fixed(self.store)
            self._phase_cost = solution.cost
        self.catch_up()

    def read_solution(self) -> Solution:
        """The one at which the engine stands."""
        return Solution(self.present_cost(), self._read_solution(), len(self.shared.model.variables), self.variant)

    def follow(self, solution: Solution) -> None:
        """Go to the root, and make it the phase."""
        self.loop.return_to_root()
        if self.loop.settle():
            self._all_variables.set_phase(solution.values_for(self.variant))

    def catch_up(self) -> None:
        """With the pool. The best solution is read first, since the new cutoff rules it out."""
        loop, best, cutoff = self.loop, self.shared.best, self.shared.cutoff
        if best and best.cost != self._phase_cost and self.follows_solutions:
            self._phase_cost = best.cost
            self.follow(best)
        if cutoff is not None and cutoff != self._cutoff and not self.enumerating:
            self._cutoff = cutoff
            if self.plan.hints:
                self.plan.hints, self._branchers = [], None
            loop.demand_below(self.cost, min(cutoff, INT_MAX))

    def publish(self) -> None:
        """Tell the others what has been proved here."""
        if self.enumerating or self.is_heuristic:
            return
        if self.loop.exhausted:
            self.shared.is_exhausted = True
        else:
            self.shared.raise_bound(self.cost_bound())

    def figures(self) -> Figures:
        return {
            **{name: getattr(self.loop, name) for name in ("nodes", "failures", "restarts", "backjumps", "nogoods")},
            "propagators": self.engine.propagator_count,
            "propagations": self.engine.propagations,
            "peakDepth": self.loop.peak_depth,
            "work": self.store.work,
            "connectiveTrees": len(self.variant.forest.trees) if self.variant.forest else 0,
            **(self.relaxation.figures() if self.relaxation else {}),
            **(self.floats.figures() if self.floats else {}),
        }
