"""However rows and cuts enter and leave the simplex, the optimum stays."""

import pytest

from fzn_pyprop.lp.cuts.separation import FAMILIES
from fzn_pyprop.options import Options, Status
from fzn_pyprop.parameters import Parameters
from fzn_pyprop.search.solver import Solver
from tests.support.cost_models import CostModel
from tests.support.drawing import assert_covered, describe, seeds
from tests.support.parameters import EAGER_RELAXATION

IN_THE_TREE = {"cuts_at_root": (), "cuts_in_tree": FAMILIES, "node_cuts_share": 1e9, "cut_rounds_at_a_node": 3}
FORGETFUL = {"most_waiting_cuts": 1, "cuts_in_a_round": 1, "idle_solves_of_a_row": 1, "idle_rounds_of_a_row": 1}


def solved(model, **options):
    solver = Solver(model, Options(**options), model.variables)
    solver.count()
    return solver


@pytest.mark.parametrize("changes", [IN_THE_TREE, FORGETFUL], ids=["in the tree", "forgetful"])
def test_the_optimum_is_that_without_the_lp(changes):
    cuts = 0
    for seed in seeds(30):
        model = CostModel(seed, 20).model
        plain = solved(model, relaxation="off")
        parameters = Parameters(**{**EAGER_RELAXATION, **changes})
        solver = solved(model, relaxation="on", parameters=parameters, known_solution=plain.incumbent)
        assert plain.status != Status.UNFINISHED
        assert (solver.status, solver.objective) == (plain.status, plain.objective), describe(model)
        cuts += solver.statistics()["lpCuts"]
    assert_covered(cuts >= 20)
