import sys

from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.problem import Model
from fzn_pyprop.options import Options
from fzn_pyprop.preprocess.variant import Variant
from fzn_pyprop.search.instance import Instance
from fzn_pyprop.search.shared import Shared


def test_a_brancher_outlives_its_use_since_the_trail_may_point_into_it():
    model = Model()
    first, model.objective = (model.add_var(name, IntSet.span(0, 3)) for name in "xy")
    model.plan.warm_start = [(first, 1), (model.objective, 2)]
    instance = Instance(Variant(model), Shared(model, Options(learning="off")))
    [hints] = instance.plan.hints
    instance.run(instance.plan.completion)
    instance.take_solution()
    instance.run(instance.plan.completion)
    assert not instance.plan.hints
    unshared = object()
    assert sys.getrefcount(hints) > sys.getrefcount(unshared)
