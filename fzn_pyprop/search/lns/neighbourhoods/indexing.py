"""Where the variables stand in the model's printed arrays, and so which rows and blocks there are to free."""

from collections import defaultdict
from itertools import product

from fzn_pyprop.model.problem import Output, SetVar, Term, Var
from fzn_pyprop.search.instance import Instance
from fzn_pyprop.search.lns.neighbourhoods.arrays import ADJACENT, ALIKE, SCATTERED, Axis, Blocks, Slices
from fzn_pyprop.search.lns.neighbourhoods.items import Items, Ranking

_MOST_AXES = 4


class Indexing:
    def __init__(self, instance: Instance) -> None:
        self._axes: dict[tuple[int, int, int], dict[int, tuple[int, int]]] = defaultdict(dict)
        """For an index set, and how often the array has had it before: each kernel variable's index and line."""
        context, hidden = instance.context, instance.variant.hidden
        lines: dict[tuple[int, ...], int] = {}
        for number, output in enumerate(instance.model.outputs):
            ranges, entries = _entries(output)
            axes = [self._axes[(*each, ranges[:place].count(each))] for place, each in enumerate(ranges)]
            for term, point in entries:
                if isinstance(term, Var) and term.index not in hidden and context.has_free_view(term):
                    var = context.view(term)[0] >> 1
                    for place, axis in enumerate(axes):
                        line = lines.setdefault((number, place, *point[:place], *point[place + 1 :]), len(lines))
                        axis.setdefault(var, (point[place], line))
            instance.store.work += 50 * len(entries) * len(axes)

    def rankings(self, items: Items) -> list[Ranking]:
        """An axis must hold a good part of the items."""
        variables = [var >> 1 for var, _ in items.first_views()]
        size, useful = len(variables), []
        for (first, last, _), places in self._axes.items():
            if 2 <= last - first < 4 * size <= 12 * len(places):
                by_item = {item: places[var] for item, var in enumerate(variables) if var in places}
                if 3 * len(by_item) >= size:
                    useful.append((by_item, Axis(last - first + 1, size, by_item)))
        useful = sorted(useful, key=lambda each: -len(each[0]))[:_MOST_AXES]
        rankings: list[Ranking] = []
        for number, (by_item, axis) in enumerate(useful):
            if len({index for index, _ in by_item.values()}) < len(by_item):  # Or the plain rankings do the same.
                rankings += [Slices(axis, how) for how in (SCATTERED, ADJACENT, ALIKE)]
            for others, rows in useful[:number]:
                if 2 * len(by_item.keys() & others.keys()) >= size:
                    rankings += [Blocks(rows, axis, how) for how in (SCATTERED, ADJACENT)]
        return rankings


def _entries(output: Output) -> tuple[list[tuple[int, int]], list[tuple[Term, tuple[int, ...]]]]:
    """The index sets, and each term with its indices from 0. The elements of sets are one more index."""
    if output.is_float or not output.index_sets:
        return [], []
    points = zip(output.terms, product(*[range(last - first + 1) for first, last in output.index_sets]), strict=False)
    elements = [element for term in output.terms if isinstance(term, SetVar) for element in term.members]
    if not elements:
        return output.index_sets, [(term, point) for term, point in points if isinstance(term, Var)]
    least = min(elements)
    sets = [(term, point) for term, point in points if isinstance(term, SetVar)]
    entries = [(var, (*point, element - least)) for term, point in sets for element, var in term.members.items()]
    return [*output.index_sets, (least, max(elements))], entries
