"""Constraints that look as if they only break symmetry. The search ignores them, and its solutions are put in order.

Renaming values or exchanging variables may well break something else, so what comes out must be evaluated again.
"""

from collections.abc import Callable
from functools import partial

from fzn_pyprop.model.problem import Constraint
from fzn_pyprop.search.local.reading.expressions import Expressions
from fzn_pyprop.search.local.reading.violations import chain_of_sequence

Values = dict[int, int]
"""By node."""
Sorter = Callable[[Values], bool]
"""Says whether it changed anything."""

_MOST_PASSES = 200


def _rename(chain: tuple[int, ...], nodes: list[int], values: Values) -> bool:
    members = set(chain)
    met = [value for value in dict.fromkeys([values[node] for node in nodes]) if value in members]
    if tuple(met) == chain[: len(met)]:
        return False
    names = dict(zip(met, chain, strict=False))
    values |= {node: names.get(values[node], values[node]) for node in nodes}
    return True


def _exchange(xs: list[int], ys: list[int], values: Values) -> bool:
    """Either two rows change places, or the variables take the values of their image."""
    former, latter = [values[node] for node in xs], [values[node] for node in ys]
    if former <= latter:
        return False
    values |= dict(zip(ys, former, strict=True)) | dict(zip(xs, latter, strict=True))
    return True


def sorter_of(e: Expressions, constraint: Constraint, constants: Values) -> Sorter | None:
    """If it is an order on inputs. The values of its constant nodes are added to `constants`."""
    kind, args = constraint.kind, constraint.args
    if constraint.control != 1 or not ("precede" in kind or ("_lex_" in kind and len(args[0]) == len(args[1]))):
        return None
    nodes, graph = e.nodes_of(args[-1] if "precede" in kind else args[0] + args[1]), e.graph
    fixed = {node: graph.low(node) for node in nodes if not graph.is_input(node)}
    if any(graph.high(node) > value for node, value in fixed.items()):
        return None
    constants |= fixed
    if "precede" not in kind:
        return partial(_exchange, nodes[: len(args[0])], nodes[len(args[0]) :])
    return partial(_rename, args[0] if len(args) == 2 else chain_of_sequence(e, args[0]), nodes)


def put_in_order(sorters: list[Sorter], constants: Values, values: Values) -> int:
    """Returns the number of times that a sorter was applied."""
    passes, has_changed = 0, True
    while has_changed and passes < _MOST_PASSES:
        passes, has_changed = passes + 1, False
        for sorter in sorters:
            values |= constants
            has_changed |= sorter(values)
    return passes * len(sorters)
