"""Twins are vertices of one colour with the same neighbours. A search would take cubic time to say that they swap."""

import math
from collections.abc import Sequence
from itertools import pairwise

from fzn_pyprop.preprocess.symmetry.budget import Budget
from fzn_pyprop.preprocess.symmetry.graphs import libraries
from fzn_pyprop.preprocess.symmetry.graphs.graph import Numbering


def automorphisms(colours: Sequence[int], edges: libraries.Edges, budget: Budget) -> tuple[list[dict[int, int]], float]:
    """As `libraries.automorphisms`, which is shown one vertex of each set of twins, if it is needed at all."""
    budget.spend(len(colours) + len(edges) / 4)
    neighbours: list[list[int]] = [[] for _ in colours]
    for first, second in edges:
        neighbours[first].append(second)
        neighbours[second].append(first)
    found: dict[tuple[int, frozenset[int]], list[int]] = {}
    for vertex, colour in enumerate(colours):
        found.setdefault((colour, frozenset(neighbours[vertex])), []).append(vertex)
    if len(found) == len(colours):
        return libraries.automorphisms(colours, edges, budget)
    sets = list(found.values())
    numbers = {twins[0]: number for number, twins in enumerate(sets)}
    palette = Numbering()
    merged_colours = [palette[colours[twins[0]], len(twins)] for twins in sets]
    generators = [{first: second, second: first} for twins in sets for first, second in pairwise(twins)]
    log_order = sum(math.lgamma(len(twins) + 1) for twins in sets)
    if len(palette) < len(sets):
        kept = [(numbers[first], numbers[second]) for first, second in edges if first in numbers and second in numbers]
        of_sets, log_order_of_sets = libraries.automorphisms(merged_colours, kept, budget)
        log_order += log_order_of_sets
        for each in of_sets:
            generators.append(
                {v: w for one, other in each.items() for v, w in zip(sets[one], sets[other], strict=True)}
            )
    return generators, log_order
