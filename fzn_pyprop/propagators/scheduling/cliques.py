"""Find the machines among tasks that are kept apart in pairs."""

from collections.abc import Iterator

SMALLEST_MACHINE = 4


def cliques(neighbours: list[int]) -> Iterator[list[int]]:
    """Greedy cliques that share no edge, in a graph given as bit sets."""
    for seed in range(len(neighbours)):
        untried = neighbours[seed]
        while untried:
            clique, candidates = [seed], neighbours[seed]
            choices = untried
            while choices:
                clique.append(choices.bit_length() - 1)
                choices = candidates = candidates & neighbours[clique[-1]]
            members = sum(1 << member for member in clique)
            untried &= ~members
            if len(clique) >= SMALLEST_MACHINE:
                for member in clique:
                    neighbours[member] &= ~members
                yield clique
