"""What an engine has for its floats: an LP, the brancher that finds their values at a leaf, and their reading."""

from collections.abc import Callable

from fzn_pyprop.lp.floats.relaxation import FloatRelaxation
from fzn_pyprop.lp.formulation import Formulation
from fzn_pyprop.model.objective import cost_sign
from fzn_pyprop.model.problem import Model, Var
from fzn_pyprop.propagators.posting.context import Context
from fzn_pyprop.search.branching.brancher import Brancher
from fzn_pyprop.search.cdcl.loop import SearchLoop
from fzn_pyprop.search.floats.costs import UNBOUNDED_COST, UNDECIDED_GAIN, lowered
from fzn_pyprop.search.floats.leaf import LeafBrancher


class FloatEngine:
    def __init__(
        self, model: Model, context: Context, loop: SearchLoop, cost: tuple[int, int], follows_annotations: bool
    ) -> None:
        self.system, self._writer = context.cache.floats, context.cache.float_writer
        self.has_objective: bool = self.system.objective >= 0
        self._model, self._loop, self._cost, self._parameters = model, loop, cost, context.parameters
        self._follows_annotations = follows_annotations
        self._leaf: LeafBrancher | None = None
        self._relaxation: FloatRelaxation | None = None

    def relax(self, formulation: Formulation) -> FloatRelaxation:
        """At the root, once. The formulation is what the LP is to know of the discrete constraints."""
        loop, system, cost, parameters = self._loop, self.system, self._cost, self._parameters
        relaxation = self._relaxation = FloatRelaxation(loop.engine, formulation, system, cost, parameters)
        self._leaf = LeafBrancher(
            loop.state, loop.store, relaxation, system, cost, parameters, self._follows_annotations
        )
        return relaxation

    def last_branchers(self) -> list[Brancher]:
        """The first call is at the root."""
        if self._leaf is None and self._loop.settle():
            self.relax(Formulation())
        return [self._leaf] if self._leaf else []

    def make_assumable(self, variables: list[Var]) -> None:
        """At the root, before any search: a solution keeps to the values that assumptions give these floats."""
        self.last_branchers()
        for column in map(self._writer.real_column_of, variables):
            if column is not None and self._leaf:
                self._leaf.make_assumable(column)

    def reader(self, variables: list[Var], read_discrete: Callable[[], list[int]]) -> Callable[[], list[int]]:
        """A function that gives their values at a solution."""
        floats = [(place, var.index) for place, var in enumerate(variables) if var.is_float]

        def read() -> list[int]:
            assert self._leaf
            values, point, rank_at = read_discrete(), self._leaf.point(), self._writer.rank_at
            for place, index in floats:
                values[place] = rank_at(index, point)
            return values

        return read if floats else read_discrete

    def present_cost(self, cutoff: int | None) -> int:
        """At a solution. One that is better than the best only by a rounding error ties with it."""
        assert self._leaf and isinstance(self._model.objective, Var)
        if self._leaf.is_unbounded:
            return UNBOUNDED_COST
        exact = cost_sign(self._model) * self._writer.rank_at(self._model.objective.index, self._leaf.point())
        cost = lowered(exact, 1, self.system.is_linear)
        return cutoff if cutoff is not None and cost > lowered(cutoff, 0.25, self.system.is_linear) else cost

    def admitting_ties(self, cutoff: int) -> int:
        return lowered(cutoff, -1.25, self.system.is_linear) if cutoff > UNBOUNDED_COST else cutoff

    def figures(self) -> dict[str, int | float]:
        figures = self._relaxation.figures() if self._relaxation else {}
        if self._leaf and self._leaf.undecided:
            figures |= {UNDECIDED_GAIN: -self._leaf.undecided_cost}
        return figures
