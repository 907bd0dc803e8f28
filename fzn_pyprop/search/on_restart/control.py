"""What the outputs of a run imply by themselves: the next values of counters, and whether the search is complete.

The searching engine cannot say. Its nogoods may refute a run before a counter has moved on, which would repeat that
run for ever; and its bound on the objective may make a marker true that no solution does. So a second engine, which
learns nothing, has the constraints that steer the search without those on the problem's own variables.
"""

from itertools import accumulate, pairwise

from fzn_pyprop.kernel.engine import Engine
from fzn_pyprop.model.checker import occurrences, variables_of
from fzn_pyprop.model.on_restart import OnRestart
from fzn_pyprop.model.problem import Model
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.propagators.posting.post import post_model
from fzn_pyprop.search.on_restart.terms import Terms, fixed_value
from fzn_pyprop.search.on_restart.views import Assignable


class Control:
    def __init__(self, terms: Terms, parameters: Parameters) -> None:
        rules: OnRestart = terms.model.on_restart
        self._markers, self._remembered = rules.markers, terms.remembered
        engine = Engine(False)
        self._context = post_model(_steering_part(terms.model), engine, parameters)
        # A neighbourhood may fail at once, so what chooses it is fixed, and read, before the rest.
        sizes = 0, len(rules.statuses) + len(rules.last_values), len(rules.draws), len(rules.solution_values)
        parts = [slice(start, end) for start, end in pairwise(accumulate(sizes))]
        self._steps = [(part, Assignable(engine, self._context.views_of(terms.outs[part]))) for part in parts]
        self._root = Assignable(engine, [])
        self._is_consistent = self._root.propagate()

    def consequences(self, values: list[int | None]) -> tuple[list[int | None], bool]:
        """The value of each input of `last_val` that these outputs fix, and whether they make a marker true."""
        context, is_marked = self._context, False
        fixed: list[int | None] = [None] * len(self._remembered)
        for part, outs in self._steps if self._is_consistent else ():
            holds = outs.impose(values[part])
            if None in fixed:
                pairs = zip(self._remembered, fixed, strict=True)
                fixed = [fixed_value(context, term) if value is None else value for term, value in pairs]
            if not holds:
                break
            is_marked = any(map(context.lb, self._markers))
        if self._is_consistent:
            self._root.withdraw()
        return fixed, is_marked


def _steering_part(model: Model) -> Model:
    rules: OnRestart = model.on_restart
    searched = tuple([branching.variables for branching in model.plan.branchings + model.plan.float_branchings])
    problem = {*occurrences(searched), model.objective, *[rule.input for rule in rules.solution_values]}
    problem -= {*rules.outs, *rules.markers, *[rule.input for rule in rules.last_values]}
    part = model.without_objective()
    part.constraints = [each for each in model.constraints if problem.isdisjoint(variables_of(each))]
    return part
