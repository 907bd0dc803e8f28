"""Colour refinement: splits the vertices into cells that no automorphism can mix."""

from collections import defaultdict
from collections.abc import Iterable
from random import Random

from fzn_pyprop.preprocess.symmetry.graphs.graph import Graph


def refine(graph: Graph, watched: Iterable[int]) -> list[list[int]] | None:
    """The cells of several vertices each, in which all have equally many edges of each label into each cell.

    None as soon as every watched vertex is alone in its cell.
    """
    edges, cell_of = graph.edges, list(graph.colours)
    cells: list[set[int]] = [set() for _ in range(max(cell_of, default=0) + 1)]
    for vertex, cell in enumerate(cell_of):
        cells[cell].add(vertex)
    # A sum of random weights stands for a multiset of labels. Negated labels index from the end.
    bits = Random(0).getrandbits
    weights = [bits(48) for _ in range(2 * (graph.labels.first + len(graph.labels)))]
    open_vertices = list(watched)
    queue = sorted(range(len(cells)), key=lambda cell: -len(cells[cell]))
    waiting = set(queue)
    while True:
        while open_vertices and len(cells[cell_of[open_vertices[-1]]]) == 1:
            open_vertices.pop()
        if not open_vertices:
            return None
        if not queue:
            return [sorted(cell) for cell in cells if len(cell) > 1]
        splitter = queue.pop()
        waiting.remove(splitter)
        graph.budget.spend(2 + sum([len(edges[vertex]) for vertex in cells[splitter]]) / 3)
        sums: defaultdict[int, int] = defaultdict(int)
        for vertex in cells[splitter]:
            for neighbour, label in edges[vertex].items():
                sums[neighbour] += weights[label]
        touched: dict[int, defaultdict[int, list[int]]] = {}
        for vertex, total in sums.items():
            cell = cell_of[vertex]
            if cell in touched:
                touched[cell][total].append(vertex)
            elif len(cells[cell]) > 1:
                touched[cell] = defaultdict(list, {total: [vertex]})
        for cell, by_sum in touched.items():
            new = _split(cells, cell_of, cell, list(by_sum.values()))
            if new and cell not in waiting:
                # The edges into the largest part follow from those into the whole and into the other parts.
                new = sorted([cell, *new], key=lambda part: len(cells[part]))[:-1]
            queue += new
            waiting.update(new)
        graph.budget.spend(2 * len(touched))


def _split(cells: list[set[int]], cell_of: list[int], cell: int, parts: list[list[int]]) -> list[int]:
    """Move the parts out of the cell, but for one if they are all of it. Gives the new cells."""
    if sum(map(len, parts)) == len(cells[cell]):
        parts.sort(key=len)
        parts.pop()
    for part in parts:
        cells[cell].difference_update(part)
        for vertex in part:
            cell_of[vertex] = len(cells)
        cells.append(set(part))
    return list(range(len(cells) - len(parts), len(cells)))
