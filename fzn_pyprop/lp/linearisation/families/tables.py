"""Tables, by a literal for each tuple, and automata and decision diagrams, by a flow of one along their arcs."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import permutations

from fzn_pyprop.lp.linearisation.builder import Builder
from fzn_pyprop.model.problem import Constraint, Term

Tuple = tuple[int, ...]
Arc = tuple[int, int, int]
"""A node, a value, and the node to which that leads."""


def relax_table(builder: Builder, constraint: Constraint) -> None:
    xs, cells = constraint.args
    terms = builder.terms
    if not builder.afford(0, len(cells)):
        return
    tuples = list(dict.fromkeys(zip(*[iter(cells)] * len(xs), strict=True)))
    for place, x in enumerate(xs):
        allowed = {value for value in set(cells[place :: len(xs)]) if terms.contains(x, value)}
        tuples = [each for each in tuples if each[place] in allowed]
    if not tuples:
        builder.clause([])
        return
    columns = list(zip(*tuples, strict=True))
    keys = [place for place, values in enumerate(columns) if len(set(values)) == len(tuples) == terms.size(xs[place])]
    key = max(keys, key=lambda place: terms.is_encoded(xs[place]), default=None)
    if key is not None and builder.afford_values([xs[key]]):
        literals = [terms.equals(xs[key], value) for value in columns[key]]
    elif len(tuples) <= builder.parameters.most_tuples and builder.afford(len(tuples), len(tuples)):
        key, literals = None, builder.new_choice(len(tuples))
    else:
        _relax_by_supports(builder, xs, columns)
        return
    for place, x in enumerate(xs):
        if place != key:
            builder.define(x, columns[place], literals)


def _relax_by_supports(builder: Builder, xs: Sequence[Term], columns: list[Tuple]) -> None:
    """For each variable with few values, what each of them leaves to each other variable."""
    terms = builder.terms
    for (x, x_values), (y, y_values) in permutations(zip(xs, columns, strict=True), 2):
        is_small = terms.is_encoded(x) or terms.size(x) <= builder.parameters.most_values_to_share
        if not (is_small and builder.afford(0, len(x_values)) and builder.afford_values([x])):
            continue
        literals = terms.encode(x)
        supports: dict[int, set[int]] = {value: set() for value in literals}
        for value, support in zip(x_values, y_values, strict=True):
            supports[value].add(support)
        for sign, end in ((1, min), (-1, max)):
            builder.add(sign, y)
            builder.add_literals(literals.values(), [-sign * end(each, default=0) for each in supports.values()])
            builder.close(0, None)
        for value, literal in literals.items() if terms.is_encoded(y) else ():
            if len(supports[value]) < terms.size(y):
                builder.clause([literal ^ 1, *[terms.equals(y, support) for support in sorted(supports[value])]])


def relax_regular(builder: Builder, constraint: Constraint) -> None:
    xs, _, alphabet, transitions, start, accepting = constraint.args
    symbols = list(alphabet)

    def leaving(level: int, state: int) -> list[Arc]:
        targets = zip(symbols, transitions[(state - 1) * len(symbols) : state * len(symbols)], strict=True)
        return [(state, value, target) for value, target in targets if target]

    _relax_paths(builder, xs, start, leaving, accepting.__contains__)


def relax_mdd(builder: Builder, constraint: Constraint) -> None:
    xs, _, sources, labels, targets = constraint.args
    widest = max(map(builder.terms.size, xs))
    if widest > builder.parameters.most_encoded_values or not builder.afford(0, widest * len(labels)):
        return
    edges = defaultdict(list)
    for source, label, target in zip(sources, labels, targets, strict=True):
        edges[source].append((label, target))
    domains = [builder.terms.values(x) for x in xs]

    def leaving(level: int, node: int) -> list[Arc]:
        return [(node, value, target) for label, target in edges[node] for value in domains[level] if value in label]

    _relax_paths(builder, xs, 1, leaving, lambda node: node == 0)


def _relax_paths(
    builder: Builder,
    xs: Sequence[Term],
    start: int,
    leaving: Callable[[int, int], list[Arc]],
    is_final: Callable[[int], bool],
) -> None:
    layers: list[list[Arc]] = []
    nodes, count = {start}, 0
    for level, x in enumerate(xs):
        arcs = [arc for node in sorted(nodes) for arc in leaving(level, node) if builder.terms.contains(x, arc[1])]
        layers.append(arcs)
        nodes = {target for _, _, target in arcs}
        count += len(arcs)
        if not builder.afford(0, 4 * len(arcs)) or count > builder.parameters.most_tuples:
            return
    nodes = set(filter(is_final, nodes))
    for arcs in reversed(layers):
        arcs[:] = [arc for arc in arcs if arc[2] in nodes]
        nodes = {source for source, _, _ in arcs}
    count = sum(map(len, layers))
    if not nodes:
        builder.clause([])
    elif builder.afford(count, 0):
        entering: dict[int, list[int]] = {}
        for level, (x, arcs) in enumerate(zip(xs, layers, strict=True)):
            literals = [builder.new_column(0, 1) for _ in arcs] if level else builder.new_choice(len(arcs))
            builder.define(x, [value for _, value, _ in arcs], literals)
            outgoing, following = defaultdict(list), defaultdict(list)
            for (source, _, target), literal in zip(arcs, literals, strict=True):
                outgoing[source].append(literal)
                following[target].append(literal)
            for node, incoming in entering.items():
                builder.add_literals(incoming)
                builder.add_literals(outgoing[node], [-1] * len(outgoing[node]))
                builder.close(0, 0)
            entering = following
