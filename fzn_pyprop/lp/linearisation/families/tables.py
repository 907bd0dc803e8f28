"""Tables, by a literal for each tuple, and automata and decision diagrams, by a flow of one along their arcs."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Sequence
from itertools import permutations

from fzn_pyprop.lp.linearisation.builder import Builder
from fzn_pyprop.model.layers import Arc, Layers, layers_of
from fzn_pyprop.model.problem import Constraint, Term

Tuple = tuple[int, ...]
Step = tuple[int, int, int, int]
"""A node, a value, the node to which that leads, and the cost."""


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


def relax_paths(builder: Builder, constraint: Constraint) -> None:
    """The cost, if there is one, is that of the flow."""
    if not builder.afford(0, len(constraint.args[3]) // 10):  # For reading the arcs.
        return
    layers = layers_of(constraint)
    found = _steps_from_start(builder, layers)
    if found is None:
        return
    nodes = set(layers.accepting) & ({step[2] for step in found[-1]} if found else {layers.start})
    for steps in reversed(found):
        steps[:] = [step for step in steps if step[2] in nodes]
        nodes = {step[0] for step in steps}
    if not nodes:
        builder.clause([])
    elif builder.afford(sum(map(len, found)), 0):
        flows = _add_flow(builder, layers.xs, found)
        if layers.cost is not None:
            builder.add_literals(flows, [step[3] for steps in found for step in steps])
            builder.add(-1, layers.cost)
            builder.close(0, 0)


def _steps_from_start(builder: Builder, layers: Layers) -> list[list[Step]] | None:
    """None if they are too many."""
    terms, most = builder.terms, builder.parameters.most_tuples
    found: list[list[Step]] = []
    nodes, count = {layers.start}, 0
    leaving: dict[int, list[Arc]] = {}
    for level, (x, arcs) in enumerate(zip(layers.xs, layers.arcs, strict=True)):
        if level == 0 or arcs is not layers.arcs[level - 1]:
            leaving = defaultdict(list)
            for arc in arcs:
                leaving[arc[2]].append(arc)
        values = sorted(terms.values(x)) if terms.size(x) <= builder.parameters.most_encoded_values else None
        steps: list[Step] = []
        for low, high, source, target, cost in [arc for node in sorted(nodes) for arc in leaving[node]]:
            if values is not None:
                read = values[bisect_left(values, low) : bisect_right(values, high)]
            elif high - low < most:
                read = [value for value in range(low, high + 1) if terms.contains(x, value)]
            else:
                return None
            steps += [(source, value, target, cost) for value in read]
            if count + len(steps) > most:
                return None
        found.append(steps)
        nodes = {step[2] for step in steps}
        count += len(steps)
        if not builder.afford(0, 4 * len(steps)):
            return None
    return found


def _add_flow(builder: Builder, xs: Sequence[Term], layers: list[list[Step]]) -> list[int]:
    """Returns the columns of all the steps, in their order."""
    entering: dict[int, list[int]] = {}
    flows: list[int] = []
    for level, (x, steps) in enumerate(zip(xs, layers, strict=True)):
        literals = [builder.new_column(0, 1) for _ in steps] if level else builder.new_choice(len(steps))
        builder.define(x, [step[1] for step in steps], literals)
        outgoing, following = defaultdict(list), defaultdict(list)
        for (source, _, target, _), literal in zip(steps, literals, strict=True):
            outgoing[source].append(literal)
            following[target].append(literal)
        for node, incoming in entering.items():
            builder.add_literals(incoming)
            builder.add_literals(outgoing[node], [-1] * len(outgoing[node]))
            builder.close(0, 0)
        entering = following
        flows += literals
    return flows
