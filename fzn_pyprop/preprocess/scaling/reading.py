"""Works out the floats that are gone from a solution of the scaled model."""

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction

from fzn_pyprop.model.problem import Var
from fzn_pyprop.model.ranks import MAX_RANK, to_rank
from fzn_pyprop.preprocess.scaling.grids import approximate
from fzn_pyprop.preprocess.scaling.integers import Affine
from fzn_pyprop.preprocess.scaling.nodes import Node


class Reading:
    """An exact node is read off its integer if the model has that. Any other is computed from its inputs."""

    def __init__(self, nodes: Sequence[Node], is_in_model: Callable[[Var], bool]) -> None:
        self._direct: dict[Node, Affine] = {}
        computed: dict[Node, None] = {}
        variables: dict[Var, None] = {}
        pending = list(reversed(nodes))
        while pending:
            node = pending.pop()
            if node in self._direct or node in computed:
                continue
            value = node.value if node.is_exact else None
            if value and (value.var is None or is_in_model(value.var)):
                self._direct[node] = value
                variables.update(dict.fromkeys([value.var] if value.var else []))
            else:
                computed[node] = None
                variables.update(dict.fromkeys(node.reads()))
                pending += reversed(node.inputs)
        self._computed = sorted(computed, key=lambda node: node.place)
        self._nodes = nodes
        self.variables = list(variables)

    def ranks(self, values: Mapping[Var, int]) -> list[int]:
        known: dict[Node, Fraction] = {}
        for node, value in self._direct.items():
            known[node] = value.offset if value.var is None else _at(value, values[value.var])
        for node in self._computed:
            known[node] = node.evaluate([known[each] for each in node.inputs], values)
        return [max(-MAX_RANK, min(to_rank(approximate(known[node])), MAX_RANK)) for node in self._nodes]


def _at(value: Affine, count: int) -> Fraction:
    product = value.unit * count
    return product + value.offset if value.offset else product
