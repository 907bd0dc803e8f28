"""Where the variables stand in the model's printed arrays, and so which rows and blocks there are to free."""

from collections import defaultdict
from itertools import product

from fzn_pyprop.model.problem import Output, SetVar, Term, Var
from fzn_pyprop.search.instance import Instance
from fzn_pyprop.search.lns.neighbourhoods.arrays import ADJACENT, ALIKE, SCATTERED, Axis, Blocks, Slices
from fzn_pyprop.search.lns.neighbourhoods.items import Items, Ranking
from fzn_pyprop.search.lns.neighbourhoods.related import ConstraintGraph
from fzn_pyprop.search.lns.neighbourhoods.shapes import infer_shape

Ranges = list[tuple[int, int]]

_MOST_AXES = 4
_MOST_SHAPES = 6
_WALKS = 500


class Indexing:
    def __init__(self, instance: Instance, graph: ConstraintGraph) -> None:
        self._axes: dict[tuple[int, int], dict[int, tuple[int, int]]] = defaultdict(dict)
        """By an index set's length, and how often the array has had that before: each variable's index and line."""
        index_sets = _inferred_index_sets(instance, graph)
        lines: dict[tuple[int, ...], int] = {}
        for number, output in enumerate(instance.model.outputs):
            ranges, entries = _entries(output, index_sets.get(len(output.terms)) if _is_flattened(output) else None)
            lengths = [last - first + 1 for first, last in ranges]
            axes = [self._axes[length, lengths[:place].count(length)] for place, length in enumerate(lengths)]
            for term, point in entries:
                if var := _kernel_variable(instance, term):
                    for place, axis in enumerate(axes):
                        line = lines.setdefault((number, place, *point[:place], *point[place + 1 :]), len(lines))
                        axis.setdefault(var, (point[place], line))
            instance.store.work += 50 * len(entries) * len(axes)

    def rankings(self, items: Items) -> list[Ranking]:
        """An axis must hold a good part of the items."""
        variables = [var >> 1 for var, _ in items.first_views()]
        size, useful = len(variables), []
        for (length, _), places in self._axes.items():
            if 3 <= length <= 4 * size <= 12 * len(places):
                by_item = {item: places[var] for item, var in enumerate(variables) if var in places}
                if 3 * len(by_item) >= size:
                    useful.append((by_item, Axis(length, size, by_item)))
        useful = sorted(useful, key=lambda each: -len(each[0]))[:_MOST_AXES]
        rankings: list[Ranking] = []
        for number, (by_item, axis) in enumerate(useful):
            if len({index for index, _ in by_item.values()}) < len(by_item):  # Or the plain rankings do the same.
                rankings += [Slices(axis, how) for how in (SCATTERED, ADJACENT, ALIKE)]
            for others, rows in useful[:number]:
                if 2 * len(by_item.keys() & others.keys()) >= size:
                    rankings += [Blocks(rows, axis, how) for how in (SCATTERED, ADJACENT)]
        return rankings


def _kernel_variable(instance: Instance, term: object) -> int:
    """0 if it has none."""
    if isinstance(term, Var) and term.index not in instance.variant.hidden and instance.context.has_free_view(term):
        return instance.context.view(term)[0] >> 1
    return 0


def _is_flattened(output: Output) -> bool:
    """Such an array loses its name too."""
    return output.name.startswith("X_INTRODUCED_") and len(output.index_sets or ()) == 1 and not output.is_float


def _inferred_index_sets(instance: Instance, graph: ConstraintGraph) -> dict[int, Ranges]:
    """By length, since flattened arrays that are equally long mostly have one shape."""
    places: dict[int, dict[int, int]] = defaultdict(dict)
    for output in filter(_is_flattened, instance.model.outputs):
        for place, term in enumerate(output.terms):
            if var := _kernel_variable(instance, term):
                places[len(output.terms)][var] = place
    found = {}
    for length in sorted(places, reverse=True)[:_MOST_SHAPES]:
        pairs = graph.related_pairs(instance.state.random, places[length], _WALKS)
        found[length] = [(1, size) for size in infer_shape(length, pairs)]
        instance.store.work += 200 * _WALKS
    return found


def _entries(output: Output, inferred: Ranges | None) -> tuple[Ranges, list[tuple[Term, tuple[int, ...]]]]:
    """The index sets, and each term with its indices from 0. The elements of sets are one more index."""
    if output.is_float or not output.index_sets:
        return [], []
    ranges = inferred or output.index_sets
    points = zip(output.terms, product(*[range(last - first + 1) for first, last in ranges]), strict=False)
    elements = [element for term in output.terms if isinstance(term, SetVar) for element in term.members]
    if not elements:
        return ranges, [(term, point) for term, point in points if isinstance(term, Var)]
    least = min(elements)
    sets = [(term, point) for term, point in points if isinstance(term, SetVar)]
    entries = [(var, (*point, element - least)) for term, point in sets for element, var in term.members.items()]
    return [*ranges, (least, max(elements))], entries
