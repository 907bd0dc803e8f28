"""Chooses, for a table, an automaton or a diagram, between clauses and the propagators."""

from bisect import bisect_left
from operator import itemgetter
from typing import Any

import cython

from fzn_pyprop.kernel.atoms import FALSE, TRUE
from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.layers import Arc, Layers, layers_of
from fzn_pyprop.model.problem import Constraint
from fzn_pyprop.native import i32
from fzn_pyprop.propagators.posting.context import Context
from fzn_pyprop.propagators.posting.value_literals import confine, confine_to_set
from fzn_pyprop.propagators.table.automata import Automaton, WordCounts, value_classes
from fzn_pyprop.propagators.table.compact_table import CompactTable
from fzn_pyprop.propagators.table.diagram import DEAD, Diagram, DiagramBuilder, diagram_of_automaton, diagram_of_rows
from fzn_pyprop.propagators.table.diagram_paths import DiagramPaths
from fzn_pyprop.propagators.table.rows import Rows

FEWEST_ROWS_TO_COMPRESS = 1024


def post_table(context: Context, constraint: Constraint) -> None:
    table(context, *constraint.args)


def table(context: Context, xs: Any, cells: tuple[int, ...]) -> None:
    """`cells` holds the rows one after another."""
    if not cells:
        context.clause([])
        return
    rows = _shared_rows(context, len(xs), cells)
    columns = [confine(context, x, values) for x, values in zip(xs, rows.values, strict=True)]
    if context.store.failed or rows.arity == 1:
        return
    if rows.arity == 2:
        _post_support_clauses(context, rows, columns)
        return
    diagrams = context.cache.table_diagrams
    if rows not in diagrams:
        diagrams[rows] = _diagram_if_cheaper(rows, context.parameters.most_support_words)
    diagram = diagrams[rows]
    window = context.parameters.edges_of_a_first_window
    propagator = CompactTable(rows.supports(), columns) if diagram is None else DiagramPaths(diagram, columns, window)
    context.add(propagator)
    context.table_uses.setdefault(rows, []).append((propagator, columns))


@cython.ccall
def _diagram_if_cheaper(rows: Rows, most_support_words: int) -> Any:
    """Scanning an edge costs about as much as filtering a word of rows."""
    if rows.slot_count * rows.words > most_support_words:
        return diagram_of_rows(rows)
    if rows.count < FEWEST_ROWS_TO_COMPRESS:
        return None
    diagram = diagram_of_rows(rows)
    return diagram if diagram.edges.size <= 2 * rows.words else None


@cython.ccall
def _shared_rows(context: Context, arity: i32, cells: tuple[int, ...]) -> Rows:
    """Looks for the very same tuple first, because hashing one reads all of it."""
    known = context.cache.table_rows_by_id.get((arity, id(cells)))
    if known is None:
        slot = context.cache.table_rows.setdefault((arity, cells), [])
        if not slot:
            slot.append(Rows(arity, cells))
        # Holding on to the cells keeps their id from being reused.
        known = context.cache.table_rows_by_id[arity, id(cells)] = (slot[0], cells)
    rows: Rows = known[0]
    return rows


@cython.ccall
def _post_support_clauses(context: Context, rows: Rows, columns: list[list[int]]) -> None:
    """Each value of either variable implies one of the values that it is paired with."""
    side: i32
    for side in range(2):
        others: list[int] = columns[1 - side]
        clauses: list[list[int]] = [[literal ^ 1] for literal in columns[side]]
        for row in range(rows.count):
            clauses[rows.symbols[side * rows.count + row]].append(others[rows.symbols[(1 - side) * rows.count + row]])
        for clause in clauses:
            context.clause(clause)


@cython.ccall
def _post_diagram(context: Context, diagram: Diagram, columns: list[list[int]]) -> None:
    if diagram.root == DEAD:
        context.clause([])
    else:
        context.add(DiagramPaths(diagram, columns, context.parameters.edges_of_a_first_window))


def post_regular(context: Context, constraint: Constraint) -> None:
    xs, state_count, alphabet, transitions, start, accepting = constraint.args
    if not xs:
        if start not in accepting:
            context.clause([])
        return
    values = list(alphabet)
    is_large = len(xs) * len(transitions) > context.parameters.most_arcs_of_a_small_automaton
    key = (is_large, len(values), transitions, start, accepting)
    slot = context.cache.automata.setdefault(key, [])
    if not slot:
        classes = value_classes(transitions, len(values)) if is_large else [[place] for place in range(len(values))]
        slot.append(Automaton(classes, transitions, start, accepting))
    automaton: Automaton = slot[0]
    if len(xs) * state_count * automaton.symbol_count > context.parameters.most_unrolled_arcs:
        _post_transition_tables(context, layers_of(constraint))
        return
    columns = [confine(context, x, values) for x in xs]
    if automaton.symbol_count < len(values):
        columns = [_class_literals(context, column, automaton.classes) for column in columns]
    supports = WordCounts(automaton, columns).table_if_smaller() if is_large else None
    if supports is not None:
        context.add(CompactTable(supports, columns))
        return
    if len(xs) not in automaton.diagrams:
        automaton.diagrams[len(xs)] = diagram_of_automaton(automaton, len(xs))
    _post_diagram(context, automaton.diagrams[len(xs)], columns)


@cython.ccall
def _class_literals(context: Context, literals: list[int], classes: list[list[int]]) -> list[int]:
    """Exactly one of the literals is true, so a class that lacks only one needs no new literal."""
    left: list[int] = [literal for literal in literals if literal != FALSE]
    column = []
    for places in classes:
        members: list[int] = [literals[place] for place in places if literals[place] != FALSE]
        if len(members) == len(left):
            column.append(TRUE)
        elif 1 < len(members) == len(left) - 1:
            column.append(set(left).difference(members).pop() ^ 1)
        else:
            column.append(context.any_of(members))
    return column


def post_nfa(context: Context, constraint: Constraint) -> None:
    layers = layers_of(constraint)
    if sum(map(len, layers.arcs)) > context.parameters.most_unrolled_arcs:
        _post_transition_tables(context, layers)
    else:
        post_layers(context, layers)


def _post_transition_tables(context: Context, layers: Layers) -> None:
    """A state variable for each step of an automaton. The steps share one table, where a diagram would repeat it."""
    cells: list[int] = []
    for low, high, source, target, _ in layers.arcs[0]:
        for value in range(low, high + 1):
            cells += (source, value, target)
    shared_cells = tuple(cells)
    state: Any = layers.start
    for x in layers.xs:
        following = context.new_var(IntSet.span(0, layers.widths[0] - 1))
        table(context, (state, x, following), shared_cells)
        state = following
    context.restrict(state, IntSet.of(layers.accepting))


def post_paths(context: Context, constraint: Constraint) -> None:
    post_layers(context, layers_of(constraint))


def post_layers(context: Context, layers: Layers) -> None:
    """A layer's symbols are the runs of values that no arc tells apart, so a wide label costs nothing."""
    if not layers.xs:
        if layers.start not in layers.accepting:
            context.clause([])
        if layers.cost is not None:
            context.restrict(layers.cost, IntSet.span(0, 0))
        return
    columns, steps = [], []
    known: dict[int, Any] = {}
    for x, arcs in zip(layers.xs, layers.arcs, strict=True):
        if id(arcs) not in known:
            known[id(arcs)] = IntSet.of_ranges([arc[:2] for arc in arcs]), *_by_run(arcs)
        values, cuts, steps_by_run = known[id(arcs)]
        confine_to_set(context, x, values)
        if context.store.failed:
            return
        columns.append([within(context, x, cuts[run], cuts[run + 1] - 1) for run in range(len(cuts) - 1)])
        steps.append(steps_by_run)
    if layers.cost is None:
        _post_diagram(context, _diagram_of_layers(layers, steps), columns)
        return
    from fzn_pyprop.propagators.table.shortest_paths import ShortestPaths

    # The longest path is the shortest under negated costs.
    for sign in (1, -1):
        cost = context.view(context.affine(layers.cost, sign, 0))
        context.add(ShortestPaths(columns, steps, layers.widths, (layers.start, layers.accepting), cost, sign))


def _by_run(arcs: list[Arc]) -> tuple[list[int], list[list[tuple[int, int, int]]]]:
    """The values at which runs begin, and for each run the source, target and cost of its arcs."""
    cuts = sorted({cut for arc in arcs for cut in (arc[0], arc[1] + 1)})
    steps: list[list[tuple[int, int, int]]] = [[] for _ in cuts[1:]]
    for arc in sorted(arcs, key=itemgetter(2, 3)):
        for run in range(bisect_left(cuts, arc[0]), bisect_left(cuts, arc[1] + 1)):
            steps[run].append(arc[2:])
    return cuts, steps


@cython.ccall
def _diagram_of_layers(layers: Any, steps: list[list[list[tuple[int, int, int]]]]) -> Diagram:
    builder = DiagramBuilder()
    last: i32 = len(steps) - 1
    next_layer: i32 = 0
    accepting = set(layers.accepting)
    leaving: list[list[tuple[int, int]]] = []
    for layer in range(last + 1):
        if layer == 0 or steps[layer] is not steps[layer - 1]:
            leaving = [[] for _ in range(layers.widths[layer])]
            for run, steps_of_run in enumerate(steps[layer]):
                for source, following, _ in steps_of_run:
                    leaving[source].append((run, following))
        nodes = leaving if layer else [leaving[layers.start]]
        next_layer += len(nodes)
        builder.begin_layer()
        for arcs in nodes:
            builder.begin_node()
            for symbol, target in arcs:
                if layer < last or target in accepting:
                    builder.add_arc(symbol, next_layer + cython.cast(i32, target))
    return builder.reduced()


def within(context: Context, x: Any, low: int, high: int) -> int:
    if low == high:
        return context.equals(x, low)
    inside = context.all_of([context.at_least(x, low), context.at_most(x, high)])
    if high - low < 64:
        # Bounds alone would miss a run whose values were removed one by one.
        members = [context.equals(x, value) for value in range(low, high + 1)]
        context.clause([inside ^ 1, *members])
        for member in members:
            context.clause([inside, member ^ 1])
    return inside
