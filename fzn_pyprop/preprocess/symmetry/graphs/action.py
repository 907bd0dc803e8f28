"""From a model's graph to the group that its automorphisms induce on the model's own variables."""

import math
from collections.abc import Hashable, Mapping

from fzn_pyprop.model.problem import Var
from fzn_pyprop.preprocess.symmetry.budget import Budget, OverBudget
from fzn_pyprop.preprocess.symmetry.graphs import libraries, twins
from fzn_pyprop.preprocess.symmetry.graphs.reduction import Reduced
from fzn_pyprop.preprocess.symmetry.graphs.refinement import refine
from fzn_pyprop.preprocess.symmetry.graphs.variable_graph import VariableGraph
from fzn_pyprop.preprocess.symmetry.group import Group
from fzn_pyprop.preprocess.symmetry.points import Permutation, Points

_MOST_IMAGES = 10_000_000
"""Of points under generators. The memory of a stabiliser chain grows with this."""

_Meanings = dict[int, tuple[Var, int, bool]]
"""For each vertex of an own variable: the variable; a value or a sign; and whether it is a value."""


def group_of(built: VariableGraph) -> Group:
    """Raises OverBudget also if a generator fails its check on the graph as built: nothing can then be trusted."""
    meanings: _Meanings = {}
    for var in built.own:
        if var in built.literals:
            meanings.update((vertex, (var, value, True)) for value, vertex in built.literals[var].items())
        elif var in built.wholes:
            vertex = built.wholes[var][0]
            meanings[vertex], meanings[vertex + 1] = (var, 1, False), (var, -1, False)
    cells = refine(built.graph, meanings)
    if cells is None:
        return Group(Points(list(built.own), {}), [])
    return _Action(built, meanings, Reduced(built.graph, cells)).group()


class _Action:
    def __init__(self, built: VariableGraph, meanings: _Meanings, reduced: Reduced) -> None:
        self._built = built
        self._meanings = meanings
        self._reduced = reduced
        self._log_order = 0.0
        self._points = Points([], {})
        self._places = {
            vertex: (number, place)
            for number, bundle in enumerate(reduced.bundles)
            for place, vertex in enumerate(bundle)
            if vertex in meanings
        }

    def group(self) -> Group:
        graph, reduced = self._built.graph, self._reduced
        found, self._log_order = twins.automorphisms(reduced.colours, reduced.edges, graph.budget)
        mappings = [reduced.lift(each) for each in found]
        mappings = [mapping for mapping in mappings if not mapping.keys().isdisjoint(self._meanings.keys())]
        if not all(map(graph.is_automorphism, mappings)):
            raise OverBudget
        domains = self._built.views.domains
        listed = self._with_changing_values(mappings)
        self._points = Points(
            list(self._built.own), {var: list(domains[var.index]) for var in self._built.own if var in listed}
        )
        graph.budget.spend(len(self._points))
        generators = [self._on_points(mapping) for mapping in mappings]
        if len(generators) * len({point for generator in generators for point in generator}) > _MOST_IMAGES:
            raise OverBudget
        group = Group(self._points, generators, self, graph.budget)
        graph.budget = Budget(math.inf)
        return group

    def log_order(self) -> float:
        return self._log_order

    def log_kernel_order(self) -> float:
        colours, _ = self._marked({vertex: vertex for vertex in self._places})
        return twins.automorphisms(colours, self._reduced.edges, self._built.graph.budget)[1]

    def certificate(self, values: Mapping[Var, int]) -> Hashable:
        marks = self._marks(values)
        colours, palette = self._marked(marks)
        fixed = tuple([mark for vertex, mark in marks.items() if vertex not in self._places])
        return fixed, palette, libraries.certificate(colours, self._reduced.edges)

    def stabiliser_order(self, values: Mapping[Var, int]) -> int:
        colours, _ = self._marked(self._marks(values))
        found, log_order = twins.automorphisms(colours, self._reduced.edges, self._built.graph.budget)
        stabiliser = _Action(self._built, self._meanings, self._reduced)
        stabiliser._log_order = log_order
        return Group(self._points, [self._on_points(self._reduced.lift(each)) for each in found], stabiliser).order

    def _marks(self, values: Mapping[Var, int]) -> dict[int, int]:
        """The value of each vertex of an own variable."""
        wholes = self._built.wholes
        return {
            vertex: int(values[var] == number) if is_value else number * (2 * values[var] - wholes[var][1])
            for vertex, (var, number, is_value) in self._meanings.items()
        }

    def _marked(self, marks: dict[int, int]) -> tuple[list[int], Hashable]:
        """The colours of the reduced graph when vertices of different marks are told apart, and what they stand for."""
        keys: list[tuple[int, ...]] = [(colour,) for colour in self._reduced.colours]
        for vertex, (bundle, _) in self._places.items():
            keys[bundle] += (marks[vertex],)
        palette = {key: number for number, key in enumerate(sorted(set(keys)))}
        return [palette[key] for key in keys], tuple(palette)

    def _with_changing_values(self, mappings: list[dict[int, int]]) -> set[Var]:
        """The variables that some element does not take as a whole, with their values unchanged, to another."""
        meanings, literals = self._meanings, self._built.literals
        changing: set[Var] = set()
        related: dict[Var, set[Var]] = {}
        for mapping in mappings:
            targets: dict[Var, list[Var]] = {}
            for vertex in mapping.keys() & meanings.keys():
                (var, number, _), (target, image, _) = meanings[vertex], meanings[mapping[vertex]]
                targets.setdefault(var, []).append(target)
                if number != image:
                    changing.add(var)
            for var, reached in targets.items():
                related.setdefault(var, set()).update(reached)
                if var in literals and reached.count(reached[0]) != len(literals[var]):
                    changing.add(var)
        for var, others in list(related.items()):
            for other in list(others):
                related[other].add(var)
        queue = list(changing)
        for var in queue:
            queue += related[var] - changing
            changing |= related[var]
        return changing

    def _on_points(self, mapping: dict[int, int]) -> Permutation:
        meanings, listed, numbers = self._meanings, self._points.listed, self._points.numbers
        permutation: Permutation = {}
        for vertex in sorted(mapping.keys() & meanings.keys()):
            (var, number, is_value), (target, image, _) = meanings[vertex], meanings[mapping[vertex]]
            if var not in listed:
                permutation[numbers[var, None]] = numbers[target, None]
            elif is_value:
                permutation[numbers[var, number]] = numbers[target, image]
            elif number > 0:
                self._built.graph.budget.spend(len(listed[var]) / 3)
                for value, target_value in zip(listed[var], listed[target][::image], strict=True):
                    permutation[numbers[var, value]] = numbers[target, target_value]
        return {point: image for point, image in permutation.items() if point != image}
