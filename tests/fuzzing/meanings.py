"""MiniZinc's globals as plain Python, written apart from the solver's own declarations."""

from itertools import combinations, pairwise


def distinct(values):
    return len(set(values)) == len(values)


def ascending(values):
    return all(a <= b for a, b in pairwise(values))


def quotient(a, b):
    return abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1)


def accepts(word, transitions, accepting):
    state = 1
    for symbol in word:
        state = state and 1 <= symbol <= len(transitions[0]) and transitions[state - 1][symbol - 1]
    return state in accepting


def precedes(chain, values):
    return all(b not in values or a in values[: values.index(b)] for a, b in pairwise(chain))


def is_permutation(values):
    return sorted(values) == list(range(1, len(values) + 1))


def inverse(f, g):
    return is_permutation(f) and all(g[image - 1] == place for place, image in enumerate(f, 1))


def subcircuit(successors):
    inside = [node for node, following in enumerate(successors, 1) if node != following]
    if not is_permutation(successors):
        return False
    tour = inside[:1]
    while tour and successors[tour[-1] - 1] != tour[0]:
        tour.append(successors[tour[-1] - 1])
    return len(tour) == len(inside)


def circuit(successors):
    return subcircuit(successors) and all(node != following for node, following in enumerate(successors, 1))


def cumulative(starts, lengths, demands, capacity):
    tasks = list(zip(starts, lengths, demands, strict=True))
    return all(
        sum(use for start, length, use in tasks if start <= time < start + length) <= capacity for time in starts
    )


def apart(*sides):
    """Each side is (origins, lengths)."""
    return all(
        any(at[i] + size[i] <= at[j] or at[j] + size[j] <= at[i] for at, size in sides)
        for i, j in combinations(range(len(sides[0][0])), 2)
    )


def packs(bins, weights, count, capacity):
    loads = [sum(weight for at, weight in zip(bins, weights, strict=True) if at == n + 1) for n in range(count)]
    return all(1 <= at <= count for at in bins) and max(loads) <= capacity
