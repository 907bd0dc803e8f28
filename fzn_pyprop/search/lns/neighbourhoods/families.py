"""Which kinds of neighbourhood fit a model. A new kind is named here, and nowhere else."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from fzn_pyprop.model import structure
from fzn_pyprop.model.problem import Var
from fzn_pyprop.search.branching.brancher import Brancher
from fzn_pyprop.search.branching.integers import IntBrancher
from fzn_pyprop.search.instance import Instance
from fzn_pyprop.search.lns.neighbourhoods.bins import Bins
from fzn_pyprop.search.lns.neighbourhoods.decisions import Views, decision_sets, open_views, width
from fzn_pyprop.search.lns.neighbourhoods.indexing import Indexing
from fzn_pyprop.search.lns.neighbourhoods.items import Items, Ranking
from fzn_pyprop.search.lns.neighbourhoods.related import ConstraintGraph, Related
from fzn_pyprop.search.lns.neighbourhoods.variables import Selected, Stretches, UpperBounds, Windows

_FEWEST_ITEMS = 6
_ONE = (0, 1)

_Table = tuple[tuple[int, ...], int]


class Family(NamedTuple):
    """The neighbourhoods that keep the same things."""

    items: Items
    rankings: list[Ranking]
    greedy: Brancher | None = None
    """A way to put the freed items back that suits them."""


def families(instance: Instance, cost_terms: Views) -> list[Family]:
    """At the root, with a solution as the phase. There are none if the model leaves nothing to choose."""
    if not (sets := decision_sets(instance, cost_terms)):
        return []
    finder = _Finder(instance, sets, cost_terms)
    if not instance.parameters.lns_reads_structure:
        return [Family(next(finder.of_variables()).items, [Ranking(), Stretches(), Windows(), Bins(), *finder.related])]
    return [*finder.of_variables(), *finder.of_schedules(), *finder.of_routes(), *finder.of_packings()]


def _main_ones(lengths: Sequence[int]) -> list[int]:
    """The places of the two longest circuits, permutations or packings. One of many says little about a solution."""
    places = sorted(range(len(lengths)), key=lambda place: -lengths[place])
    if len(places) > 4 and 2 * lengths[places[4]] > lengths[places[0]]:
        return []
    return [place for place in places[:2] if lengths[place] >= _FEWEST_ITEMS]


class _Finder:
    def __init__(self, instance: Instance, sets: list[Views], cost_terms: Views) -> None:
        self._instance, self._store, self._state, self._sets = instance, instance.store, instance.state, sets
        model, context = instance.variant.posted, instance.context
        view, views_of = context.view, context.views_of
        self._resources = [
            (
                [(view(x), view(length), view(use)) for (x, length), use in zip(tasks, demands, strict=True)],
                view(capacity),
            )
            for tasks, demands, capacity, _ in structure.resources(model)
            if len(tasks) > 2
        ]
        self._precedences = [(literal, view(a), view(b)) for literal, a, b in context.precedences]
        routes, arrays = structure.routes(model), structure.all_differents(model)
        self._routes = [
            [view(context.affine(term, 1, -routes[place].first)) for term in routes[place].successors]
            for place in _main_ones([len(route.successors) for route in routes])
        ]
        self._permutations = [] if routes else [views_of(arrays[place]) for place in _main_ones([*map(len, arrays)])]
        packings = structure.packings(model)
        self._packings = [[*map(views_of, packings[place])] for place in _main_ones([*map(len, packings)])]
        graph = ConstraintGraph(instance.engine)  # After the views, some of which are new variables.
        self.related = [Related(graph, [])] + [Related(graph, cost_terms)] * bool(cost_terms)
        self._indexing = Indexing(instance, graph)
        self._store.work += 40 * len(model.constraints)

    def _general(self, items: Items, *more: Ranking) -> list[Ranking]:
        return [Ranking(), Stretches(), *more, *self.related, *self._indexing.rankings(items)]

    def of_variables(self) -> Iterator[Family]:
        for views in self._sets:
            singles = [[x] for x in views]
            has_values = any(width(self._instance, x) > 1 for x in views)
            items = Items(self._store, self._state, singles)
            rankings = self._general(items, Windows(), Bins()) if has_values else self._general(items)
            yield Family(items, rankings)
            usual, count = Counter(map(self._state.phase.value_of, views)).most_common(1)[0]
            if usual is not None and 0.6 * len(views) < count < len(views) - 2:
                yield Family(Selected(self._store, self._state, singles, usual), rankings)
            if views is self._sets[0] and has_values and not (self._precedences or self._resources):
                yield Family(UpperBounds(self._store, self._state, singles), rankings)

    def of_schedules(self) -> Iterator[Family]:
        if not (self._resources or self._precedences or self._permutations):
            return
        from fzn_pyprop.search.lns.neighbourhoods.schedules import ResourceWindows, Tasks

        engine, state = self._instance.engine, self._state
        if self._resources or self._precedences:
            tasks = Tasks(engine, state, self._resources, self._precedences, [])
            starts = tasks.first_views()
            earliest = IntBrancher(state, starts, "smallest", "indomain_min", [])
            by_resource = [ResourceWindows()] if len(self._resources) > 1 else []
            yield Family(tasks, self._general(tasks, Windows(), *by_resource), earliest)
            if len(open_views(self._instance, starts + self._sets[0])) > 1.2 * len(starts):
                tasks = Tasks(engine, state, self._resources, self._precedences, self._sets[0])
                yield Family(tasks, self._general(tasks, Windows(), Bins()), earliest)
        # A permutation is a schedule too, of one machine and tasks of length 1.
        for views in self._permutations:
            tasks = Tasks(engine, state, [([(x, _ONE, _ONE) for x in views], _ONE)], [], [])
            yield Family(tasks, self._general(tasks, Windows()))

    def of_routes(self) -> Iterator[Family]:
        for successors in self._routes:
            from fzn_pyprop.search.lns.neighbourhoods import routes

            rankings = [Ranking(), routes.TourStretches(None)]
            tables = self._cost_tables(successors)
            if 2 * tables.count(None) < len(tables):
                distances = routes.Distances(tables)
                rankings += [routes.TourStretches(distances), routes.NearArcs(distances)]
            if [width(self._instance, x) for x in successors].count(0) > 1:
                rankings.append(routes.WholeRoutes())
            yield Family(routes.Arcs(self._store, self._state, successors), rankings)
            if len(successors) <= self._instance.parameters.most_nodes_to_reinsert:
                yield Family(routes.Visits(self._store, self._state, successors), rankings)

    def _cost_tables(self, successors: Views) -> list[_Table | None]:
        """For each node, a table of constants that its successor indexes, and the place there of node 0."""
        context, offsets = self._instance.context, dict(successors)
        found: list[tuple[int, _Table, tuple[int, ...]]] = []
        for each in self._instance.variant.posted.constraints:
            if each.kind in ("array_int_element", "pyprop_offset_element_int") and isinstance(each.args[0], Var):
                first, table = (1, each.args[1]) if each.kind == "array_int_element" else each.args[1:3]
                if context.has_own_view(each.args[0]) and (index := context.view(each.args[0]))[0] in offsets:
                    place = index[1] - offsets[index[0]] - first
                    row = table[max(place, 0) : place + len(successors)]
                    if Var not in map(type, row):
                        found.append((index[0], (table, place), row))
        # A row that many nodes share holds a property of the successor, not of the arc.
        uses = Counter(row for _, _, row in found)
        tables = {var: table for var, table, row in sorted(found, key=lambda each: -uses[each[2]])}
        return [tables.get(var) if var > 1 else None for var, _ in successors]

    def of_packings(self) -> Iterator[Family]:
        for rectangles in self._packings:
            from fzn_pyprop.search.lns.neighbourhoods.rectangles import Arrangement, NearRectangles

            rankings = [Ranking(), Stretches(), *self.related]
            rankings += [NearRectangles(1, 1), NearRectangles(1, 0), NearRectangles(0, 1)]
            yield Family(Items(self._store, self._state, rectangles), rankings)
            if len(rectangles) <= self._instance.parameters.most_rectangles_to_slide:
                yield Family(Arrangement(self._instance.engine, self._state, rectangles), rankings)
