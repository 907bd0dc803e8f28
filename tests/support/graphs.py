"""Random arguments for the constraints on subgraphs."""

from functools import partial


def _marks(draw, count):
    """Mostly one fixed node, or a choice of two."""
    marks = [0] * count
    for node in draw.sample(range(count), min(count, draw.choice([1, 1, 1, 1, 1, 2, 2, 2, 3, 0]))):
        marks[node] = 1
    return tuple(marks) if sum(marks) < 2 else tuple(draw.bool() if mark else 0 for mark in marks)


def _arguments(kind, draw):
    """With loops, parallel edges, ends that are no nodes, and graphs without nodes or edges."""
    count = draw.choice([0, 1, 2, 3, 3, 3, 4, 4, 4, 4, 5, 5])
    pairs = [(draw.randint(1, node - 1), node) for node in range(2, count + 1) if draw.random() < 0.9]
    pairs = [pair[::-1] if draw.random() < 0.2 else pair for pair in pairs]
    for _ in range(draw.randint(0, 3)):
        is_odd = count < 2 or draw.random() < 0.15
        pairs.append([draw.randint(0, count + 1) for _ in "ab"] if is_odd else draw.sample(range(1, count + 1), 2))
    nodes = tuple(1 if draw.random() < 0.35 else draw.bool() for _ in range(count))
    args = tuple(pair[0] for pair in pairs), tuple(pair[1] for pair in pairs), nodes, draw.bools(len(pairs))
    if kind == "pyprop_dag":
        return args
    args += (draw.randint(0, 1),)
    if kind == "pyprop_path":
        return *args, _marks(draw, count), _marks(draw, count)
    return *args, () if draw.random() < 0.4 else _marks(draw, count)


GRAPH_ARGUMENTS = {
    kind: partial(_arguments, kind) for kind in ("pyprop_reachable", "pyprop_tree", "pyprop_path", "pyprop_dag")
}
