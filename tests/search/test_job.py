import sys

from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.problem import Model
from fzn_pyprop.search.job import Job
from fzn_pyprop.search.options import Options


def test_a_brancher_outlives_its_use_since_the_trail_may_point_into_it():
    model = Model()
    first, model.objective = (model.add_var(name, IntSet.span(0, 3)) for name in "xy")
    model.plan.warm_start = [(first, 1), (model.objective, 2)]
    job = Job(model, Options(learning="off"), [], False)
    [hints] = job.plan.hints
    job.run(job.plan.completion)
    job.demand_below(job.present_cost())
    job.run(job.plan.completion)
    assert not job.plan.hints
    assert sys.getrefcount(hints) > 2
