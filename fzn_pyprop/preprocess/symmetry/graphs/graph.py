"""A graph with coloured vertices and labelled edges."""

from collections.abc import Hashable, Sequence

from fzn_pyprop.preprocess.symmetry.budget import Budget

Link = tuple[int, int]
"""A vertex, and the label of the edge that leads to it."""

OPPOSITE, CONFLICT, EQUIVALENT = 1, 2, 4
"""The labels of undirected edges. They are bits, since one edge may have several."""


class Numbering(dict[Hashable, int]):
    """Gives each new key the next number."""

    def __init__(self, first: int = 0) -> None:
        self.first = first

    def __missing__(self, key: Hashable) -> int:
        number = self[key] = self.first + len(self)
        return number


class Graph:
    """What a vertex says must follow from its colour and its edges alone: then every automorphism keeps the meaning."""

    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self.colours: list[int] = []
        self.edges: list[dict[int, int]] = []
        """For each vertex, the label of the edge to each neighbour. Against its direction, a label is negated."""
        self.labels = Numbering(8)
        self._colour_numbers = Numbering()
        self._nodes: dict[Hashable, int] = {}

    def vertex(self, colour: Hashable) -> int:
        self.colours.append(self._colour_numbers[colour])
        self.edges.append({})
        return len(self.edges) - 1

    def node(self, colour: Hashable, links: Sequence[Link]) -> int:
        """A vertex with these edges. Asking twice gives the same one, so a repeated constraint counts once."""
        self.budget.spend(3 + len(links) / 2)
        row = dict(links)
        if len(row) < len(links):
            several: dict[int, list[int]] = {}
            for target, label in links:
                several.setdefault(target, []).append(label)
            row = {target: self.labels[(None, *sorted(labels))] for target, labels in several.items()}
        edges, number = self.edges, self._colour_numbers[colour]
        vertex = self._nodes.setdefault((number, frozenset(row.items())), len(edges))
        if vertex == len(edges):
            self.colours.append(number)
            edges.append(row)
            for target, label in row.items():
                edges[target][vertex] = -label
        return vertex

    def point(self, source: int, target: int, label: int) -> None:
        """A directed edge between vertices that have none yet."""
        self.edges[source][target] = label
        self.edges[target][source] = -label

    def join(self, first: int, second: int, label: int) -> None:
        """An undirected edge between vertices that have no directed one."""
        edges = self.edges
        edges[first][second] = edges[second][first] = edges[first].get(second, 0) | label

    def is_automorphism(self, mapping: dict[int, int]) -> bool:
        """`mapping` holds the vertices that move."""
        if mapping.keys() != set(mapping.values()):
            return False
        colours, edges, image_of = self.colours, self.edges, mapping.get
        self.budget.spend(len(mapping) + sum([len(edges[vertex]) for vertex in mapping]) / 8)
        for vertex, image in mapping.items():
            row = edges[vertex]
            if colours[vertex] != colours[image] or edges[image] != {image_of(w, w): row[w] for w in row}:
                return False
        return True
