"""What the branching heuristics of one engine share."""

import cython

from fzn_pyprop.search.branching.phase import SolutionPhase
from fzn_pyprop.search.branching.random import Random
from fzn_pyprop.search.branching.weights import FailureWeights


@cython.final
@cython.cclass
class BranchingState:
    random: Random
    weights: FailureWeights
    phase: SolutionPhase

    def __init__(self, seed: int) -> None:
        self.random = Random(seed)
        self.weights = FailureWeights()
        self.phase = SolutionPhase()
