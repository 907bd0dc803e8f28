"""Reify a table, an automaton or a diagram as a larger diagram, whose last variable says if the rest are accepted.

Every value that has no arc leads to a chain of rejecting nodes. So the plain propagator filters for the constraint
and for its negation alike, and settles the control as soon as either has no path left.
"""

from collections.abc import Hashable

from fzn_pyprop.kernel.atoms import FALSE, TRUE
from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.layers import NONDETERMINISTIC, Arc, Layers, layers_of
from fzn_pyprop.model.problem import Constraint, Term
from fzn_pyprop.propagators.posting.context import Context
from fzn_pyprop.propagators.reified.lookup_children import distinct_rows
from fzn_pyprop.propagators.reified.parts import same
from fzn_pyprop.propagators.reified.post import post_children
from fzn_pyprop.propagators.table.post import post_layers, within


def post_paths(context: Context, constraint: Constraint, holds: int, fails: int) -> None:
    layers = layers_of(constraint)
    if constraint.kind not in NONDETERMINISTIC:
        _post_deterministic(context, layers, holds, fails)
        return
    if holds != FALSE:
        _post_with_verdict(context, layers, holds, None, True)
    if fails != FALSE:
        _forbid_every_path(context, layers, fails)


def _post_deterministic(context: Context, layers: Layers, holds: int, fails: int) -> None:
    """With a cost, a variable of its own takes that of the path, accepted or not."""
    accepted = holds if fails == holds ^ 1 and layers.cost is None else context.new_literal()
    total, is_right = None, TRUE
    if layers.cost is not None:
        costs = [[0, *[arc[4] for arc in arcs]] for arcs in layers.arcs]
        total = context.new_var(IntSet.span(sum(map(min, costs)), sum(map(max, costs))))
        is_right = same(context, total, layers.cost)
    context.clause([holds ^ 1, accepted])
    context.clause([holds ^ 1, is_right])
    context.clause([fails ^ 1, accepted ^ 1, is_right ^ 1])
    _post_with_verdict(context, layers, accepted, total, False)


def _post_with_verdict(context: Context, layers: Layers, accepted: int, total: Term | None, is_optional: bool) -> None:
    """Each layer gets a rejecting node, as its last. If the verdict `is_optional`, any word may be rejected."""
    completed: list[list[Arc]] = []
    known: dict[Hashable, list[Arc]] = {}
    for place, (x, arcs) in enumerate(zip(layers.xs, layers.arcs, strict=True)):
        domain = context.domain(x)
        key = id(arcs), domain
        if key not in known:
            read: list[list[tuple[int, int]]] = [[] for _ in range(layers.widths[place] + 1)]
            for low, high, source, _, _ in () if is_optional else arcs:
                read[source].append((low, high))
            known[key] = arcs + [
                (low, high, source, layers.widths[place + 1], 0)
                for source, spans in enumerate(read)
                for low, high in (domain - IntSet.of_ranges(spans)).ranges
            ]
        completed.append(known[key])
    accepting = set(layers.accepting)
    verdicts = [int(node in accepting) for node in range(layers.widths[-1] + 1)]
    completed.append([(0 if is_optional else value, value, node, 0, 0) for node, value in enumerate(verdicts)])
    xs, widths = (*layers.xs, context.term_of(accepted)), [width + 1 for width in layers.widths]
    post_layers(context, Layers(xs, completed, [*widths, 1], layers.start, [0], total))


def _forbid_every_path(context: Context, layers: Layers, guard: int) -> None:
    """With a literal for each node that says whether the word so far reaches it."""
    reached = {layers.start: TRUE}
    for x, arcs in zip(layers.xs, layers.arcs, strict=True):
        reads = {span: within(context, x, *span) for span in dict.fromkeys([arc[:2] for arc in arcs])}
        ways: dict[int, list[int]] = {}
        for low, high, source, target, _ in arcs:
            if source in reached:
                ways.setdefault(target, []).append(context.all_of([reached[source], reads[low, high]]))
        reached = {node: context.any_of(literals) for node, literals in ways.items()}
    for node in layers.accepting:
        context.clause([guard ^ 1, reached.get(node, FALSE) ^ 1])


def post_table(context: Context, constraint: Constraint, holds: int, fails: int) -> None:
    """Only a table too large for its children becomes a diagram. A node is the set of the ends of rows still open."""
    xs, cells = constraint.args
    if distinct_rows(context, len(xs), cells) is not None:
        post_children(context, constraint, holds, fails)
        return
    nodes = {frozenset(zip(*[iter(cells)] * len(xs), strict=True)): 0}
    arcs: list[list[Arc]] = []
    widths = [1]
    for _ in xs:
        following: dict[frozenset[tuple[int, ...]], int] = {}
        arcs.append([])
        for ends, node in nodes.items():
            rests: dict[int, list[tuple[int, ...]]] = {}
            for end in ends:
                rests.setdefault(end[0], []).append(end[1:])
            for value in sorted(rests):
                arcs[-1].append((value, value, node, following.setdefault(frozenset(rests[value]), len(following)), 0))
        nodes = following
        widths.append(len(nodes))
    _post_deterministic(context, Layers(xs, arcs, widths, 0, list(nodes.values())), holds, fails)
