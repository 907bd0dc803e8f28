"""Global constraints as statements about literals, in sizes that grow with the domains and not with their product."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from itertools import combinations, product, repeat
from typing import Any

from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.problem import Constraint, SetVar, Term
from fzn_pyprop.preprocess.symmetry.graphs.assignments_graph import AssignmentsGraph, Lookup
from fzn_pyprop.preprocess.symmetry.graphs.graph import Link
from fzn_pyprop.preprocess.symmetry.graphs.variable_graph import MOST_LISTED

Form = tuple[Callable[[AssignmentsGraph, Constraint], None], Sequence[Term], Sequence[Term]]
"""How to write a constraint, the terms of which that reads the literals, and those that it reads as numbers."""

_MOST_PAIRED = 30


def has_form(kind: str) -> bool:
    """Whether `compact_form` or `lookup` may know constraints of this kind."""
    return kind == "set_in" or kind.startswith(("fzn_", "pyprop_")) or "element" in kind


def compact_form(constraint: Constraint) -> Form | None:
    """Element constraints have theirs in `lookup`."""
    kind, args = constraint.kind, constraint.args
    if kind == "set_in" and isinstance(args[1], SetVar):
        return _set_in, args[:1], ()
    if kind == "fzn_member_int":
        return _member, (*args[0], args[1]), ()
    if kind.startswith("fzn_count_") and (constraint.control == 1 or isinstance(args[1], int)):
        return _count, (*args[0], args[1]), args[2:]
    if kind in ("fzn_among", "fzn_nvalue"):
        return _among if kind == "fzn_among" else _nvalue, args[1], args[:1]
    if constraint.control != 1:
        is_short = kind in ("fzn_all_different_int", "fzn_alldifferent_except") and len(args[0]) <= _MOST_PAIRED
        return (_no_equal_pair, args[0], ()) if is_short else None
    if kind in ("fzn_all_different_int", "fzn_alldifferent_except"):
        return _all_different, args[0], ()
    if kind in ("array_set_element", "array_var_set_element"):
        is_small = all(isinstance(each, SetVar) or each.size <= MOST_LISTED for each in (*args[1], args[2]))
        return (_set_element, args[:1], ()) if is_small else None
    if kind.startswith("fzn_global_cardinality") and len(set(args[1])) == len(args[1]):
        return _cardinality, args[0], args[2]
    if "bin_packing" in kind:
        return _bin_packing, args[1], args[0] if kind.endswith("load") else ()
    if kind == "pyprop_inverse":
        return _inverse, args[0] + args[2], ()
    if kind in ("pyprop_circuit", "pyprop_subcircuit"):
        return _circuit, args[0], ()
    if kind in ("pyprop_regular", "pyprop_regular_nfa", "pyprop_cost_regular"):
        return _regular, args[0], args[7:]
    if kind.startswith("fzn_diffn"):
        return _rectangles_form(args)
    return None


def _rectangles_form(args: tuple[tuple[Term, ...], ...]) -> Form | None:
    from fzn_pyprop.preprocess.symmetry.graphs.rectangles import are_units, write_rectangles

    listed: tuple[Term, ...] = ()
    numbers = args[2] + args[3]
    for corners, sizes in zip(args[:2], args[2:], strict=True):
        if are_units(sizes):
            listed += corners
        else:
            numbers += corners
    return (lambda built, each: write_rectangles(built, each, built.literals_of), listed, numbers) if listed else None


def lookup(constraint: Constraint) -> Lookup | None:
    """Of a plain element constraint on anything but sets."""
    kind, args = constraint.kind, constraint.args
    if "element" not in kind or "set_element" in kind or constraint.control != 1:
        return None
    if "element2d" in kind:
        return args[:2], [range(each.min, each.max + 1) if each else range(0) for each in args[2:4]], args[4], args[5]
    first = args[1] if "offset" in kind else 1
    return args[:1], [range(first, first + len(args[-2]))], args[-2], args[-1]


def _tally(built: AssignmentsGraph, relation: Hashable, links: list[Link], total: Term) -> None:
    built.graph.node(("tally", relation), [*links, built.link(total, "total")])


def _set_in(built: AssignmentsGraph, constraint: Constraint) -> None:
    literals, members = built.literals_of(constraint.args[0]), constraint.args[1].members
    ways = [(literal, built.truth(members[value])) for value, literal in literals.items() if value in members]
    built.add_any(map(built.conjunction, ways), constraint)


def _set_element(built: AssignmentsGraph, constraint: Constraint) -> None:
    """Under each index, the two sets agree on every element, which is not named."""
    index, array, entry = constraint.args
    graph, labels = built.graph, built.graph.labels
    wanted, *sets = (each.members if isinstance(each, SetVar) else dict.fromkeys(each, 1) for each in (entry, *array))
    graph.budget.spend(len(sets) + sum(map(len, sets)) / 20)
    for value, literal in built.literals_of(index).items():
        if not 1 <= value <= len(sets):
            built.forbid(literal)
            continue
        for element in sorted({*wanted, *sets[value - 1]}):
            source, target = built.truth(sets[value - 1].get(element, 0)), built.truth(wanted.get(element, 0))
            graph.node("picks member", [(literal, labels["index"]), (source, labels["from"]), (target, labels["to"])])


def _member(built: AssignmentsGraph, constraint: Constraint) -> None:
    links, wanted = built.by_value(constraint.args[0]), built.literals_of(constraint.args[1])
    ways = [(literal, other) for value, literal in wanted.items() for other, _ in links.get(value, ())]
    built.add_any(map(built.conjunction, ways), constraint)


def _all_different(built: AssignmentsGraph, constraint: Constraint) -> None:
    excepted = constraint.args[1] if len(constraint.args) > 1 else IntSet()
    for value, links in built.by_value(constraint.args[0]).items():
        if value not in excepted and len(links) > 1:
            built.at_most_one([literal for literal, _ in links])


def _no_equal_pair(built: AssignmentsGraph, constraint: Constraint) -> None:
    """A reified `all_different`."""
    excepted = constraint.args[1] if len(constraint.args) > 1 else IntSet()
    takers = [links for value, links in built.by_value(constraint.args[0]).items() if value not in excepted]
    pairs = (pair for links in takers for pair in combinations([literal for literal, _ in links], 2))
    built.add_any(map(built.conjunction, pairs), constraint, False)


def _count(built: AssignmentsGraph, constraint: Constraint) -> None:
    terms, counted, total = constraint.args
    links = built.by_value(terms)
    for value, literal in built.literals_of(counted).items():
        provided = literal, built.graph.labels["provided"]
        _tally(built, constraint.kind, [*links.get(value, ()), provided, *built.control(constraint)], total)


def _among(built: AssignmentsGraph, constraint: Constraint) -> None:
    total, terms, values = constraint.args
    links = [link for value, links in built.by_value(terms).items() if value in values for link in links]
    _tally(built, "=", [*links, *built.control(constraint)], total)


def _nvalue(built: AssignmentsGraph, constraint: Constraint) -> None:
    label = built.graph.labels["weight", 1]
    used = [built.graph.node("disjunction", links) for links in built.by_value(constraint.args[1]).values()]
    _tally(built, "=", [*[(vertex, label) for vertex in used], *built.control(constraint)], constraint.args[0])


def _cardinality(built: AssignmentsGraph, constraint: Constraint) -> None:
    terms, cover, *limits = constraint.args
    links = built.by_value(terms)
    for value, *own in zip(cover, *limits, strict=True):
        relation = "=" if len(own) == 1 else ("at least this, at most the total", own[0])
        _tally(built, relation, links.pop(value, []), own[-1])
    if constraint.kind.endswith("closed"):
        _forbid_all(built, links)


def _bin_packing(built: AssignmentsGraph, constraint: Constraint) -> None:
    limits, bins, weights, *first = constraint.args
    links = built.by_value(bins, weights)
    relation = "=" if constraint.kind.endswith("load") else "<="
    for number, limit in enumerate(limits, first[0]) if first else zip(list(links), repeat(limits)):
        _tally(built, relation, links.pop(number, []), limit)
    _forbid_all(built, links)


def _forbid_all(built: AssignmentsGraph, links_by_value: dict[int, list[Link]]) -> None:
    for links in links_by_value.values():
        for literal, _ in links:
            built.forbid(literal)


def _inverse(built: AssignmentsGraph, constraint: Constraint) -> None:
    forward, backward = (
        {
            (index, value): literal
            for index, term in enumerate(terms, first)
            for value, literal in built.literals_of(term).items()
        }
        for terms, first in (constraint.args[:2], constraint.args[2:])
    )
    for (index, value), literal in forward.items():
        if (value, index) in backward:
            built.about("equal", (literal, backward.pop((value, index))))
        else:
            built.forbid(literal)
    for literal in backward.values():
        built.forbid(literal)


def _circuit(built: AssignmentsGraph, constraint: Constraint) -> None:
    from fzn_pyprop.preprocess.symmetry.graphs.routes import joining_arcs

    graph, labels = built.graph, built.graph.labels
    successors, first = constraint.args
    joins = joining_arcs(built.views, constraint, graph.budget) if constraint.kind == "pyprop_circuit" else {}
    starts = set(joins.values())
    places = {node: graph.vertex(("place", node in starts, node in joins)) for node, _ in enumerate(successors, first)}
    built.about("routes" if joins else constraint.kind, places.values())
    for number, term in enumerate(successors, first):
        if number in joins:
            continue
        for value, literal in built.literals_of(term).items():
            if value in places:
                ends = [(places[number], labels["from"]), (places[value], labels["to"])]
                graph.node("arc", [*ends, (literal, labels["provided"])])
            else:
                built.forbid(literal)


def _regular(built: AssignmentsGraph, constraint: Constraint) -> None:
    graph, labels = built.graph, built.graph.labels
    terms, state_count, alphabet, transitions, start, accepting, *priced = constraint.args
    graph.budget.spend(len(transitions))
    if built.is_repeated((constraint.kind, tuple(map(built.views.resolve, terms)), *constraint.args[1:])):
        return
    states = [graph.vertex(("state", state == start, state in accepting)) for state in range(1, state_count + 1)]
    symbols: dict[Any, int] = {value: graph.vertex("symbol") for value in alphabet}
    parts = [(vertex, labels["part"]) for vertex in (*states, *symbols.values())]
    graph.node(("automaton", len(terms)), parts + [built.link(total, "total") for total in priced[1:]])
    costs = priced[0] if priced else [0] * len(transitions)
    for (source, symbol), targets, cost in zip(product(states, symbols.values()), transitions, costs, strict=True):
        for target in targets if isinstance(targets, IntSet) else [targets] if targets else []:
            links = [(source, labels["from"]), (symbol, labels["on"]), (states[target - 1], labels["to"])]
            graph.node(("step", cost), links)
    for position, term in enumerate(terms):
        for value, literal in built.literals_of(term).items():
            if value in symbols:
                graph.node(("reads", position), [(symbols[value], labels["on"]), (literal, labels["provided"])])
            else:
                built.forbid(literal)
