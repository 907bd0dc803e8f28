"""For each kind of constraint, nodes that are all 0 just where it holds, and that grow with the distance from there."""

from collections.abc import Callable
from functools import partial
from itertools import combinations, pairwise

from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.linear import ROW_KINDS
from fzn_pyprop.model.problem import Constraint, SetTerm, SetVar, Term
from fzn_pyprop.search.local.network.graph import EXCESS, REMAINDER, SUM, ZERO
from fzn_pyprop.search.local.network.measures import Lex, Overlap, Overload, Precedence, Supports, Table, Tour
from fzn_pyprop.search.local.reading.expressions import WIDEST_BUCKETS, Expressions
from fzn_pyprop.search.local.reading.functions import FUNCTIONS, Array, count, result_of
from fzn_pyprop.search.local.reading.paths import path_violations
from fzn_pyprop.search.local.reading.rows import Row
from fzn_pyprop.search.local.reading.sets import DECOMPOSED_KINDS, columns, decomposed

Ints = tuple[int, ...]

_MOST_RECTANGLES = 3000
_MOST_PAIRS = 100_000
_LONGEST_PROFILE = 200_000


def violations_of_body(e: Expressions, item: Constraint | Row) -> list[int]:
    """Whatever the control is."""
    if isinstance(item, Row):
        return [e.violation(item)]
    if item.kind in FUNCTIONS:
        result, undefined = result_of(e, item)
        return [e.difference(result, e.node(item.args[FUNCTIONS[item.kind][0]])), *undefined]
    if item.kind in DECOMPOSED_KINDS:
        parts = [Row(part) if part.kind in ROW_KINDS else part for part in decomposed(item.kind, item.args)]
        return [node for part in parts for node in violations(e, part)]
    return _GLOBALS[item.kind](e, *item.args)


def truth_of_body(e: Expressions, item: Constraint | Row) -> int:
    return e.truth(item) if isinstance(item, Row) else e.total(violations_of_body(e, item), ZERO)


def violations(e: Expressions, item: Constraint | Row) -> list[int]:
    if item.control == 1:
        return violations_of_body(e, item)
    if_true = e.total(violations_of_body(e, item))
    if_false = e.zero
    if not item.half:
        if_false = e.violation(item, False) if isinstance(item, Row) else e.total([if_true], ZERO)
    return [e.choice(e.node(item.control), if_true, if_false)]


def is_supported(kind: str) -> bool:
    return kind in ROW_KINDS or kind in FUNCTIONS or kind in DECOMPOSED_KINDS or kind in _GLOBALS


def _parity(e: Expressions, xs: Array) -> list[int]:
    return [e.graph.operation(REMAINDER, [e.sum([(1, x) for x in e.nodes_of(xs)], 1), e.graph.constant(2)], 0, 1)]


def _in_set(e: Expressions, x: Term, values: SetTerm) -> list[int]:
    node = e.node(x)
    if not isinstance(values, SetVar):
        return [e.outside(node, values)]
    low, high = min(values.members, default=0) - 1, max(values.members, default=0) + 1
    if high - low > WIDEST_BUCKETS:
        raise OverflowError
    members = tuple([values.members.get(element, 0) for element in range(low, high + 1)])
    return [e.negation(e.element([(1, node)], -low, members))]


def _unequal_sets(e: Expressions, a: SetTerm, b: SetTerm) -> list[int]:
    return [e.total([e.difference(*e.nodes_of(pair)) for pair in columns(a, b)], ZERO)]


def _set_order(if_equal: int, e: Expressions, a: SetTerm, b: SetTerm) -> list[int]:
    """From the greatest element down. At the least unshared one, its owner comes first unless the other has no more."""
    is_violated, more_in_a, more_in_b = e.graph.constant(if_equal), e.zero, e.zero
    for x, y in map(e.nodes_of, reversed(columns(a, b))):
        is_violated = e.choice(e.difference(x, y), e.choice(x, e.negation(more_in_b), more_in_a), is_violated)
        more_in_a, more_in_b = e.extremum([x, more_in_a], True), e.extremum([y, more_in_b], True)
    return [is_violated]


def _all_different(e: Expressions, xs: Array, excepted: IntSet = IntSet()) -> list[int]:  # noqa: B008
    nodes = e.nodes_of(xs)
    if len(nodes) < 2 or (frozenset(nodes) in e.distinct and len(set(nodes)) == len(nodes)):
        return []
    values, pairs = IntSet.span(*e.bounds(nodes)) - excepted, len(nodes) ** 2 // 2
    if not values or values.max - values.min <= min(WIDEST_BUCKETS, max(4 * pairs, 64)):
        members = e.members([(1, node) for node in nodes], "different")
        return [e.bucket(EXCESS, members, value, -1) for value in values]
    if pairs > _MOST_PAIRS:
        raise OverflowError
    clashes = [(e.graph.linear(ZERO, [(1, a), (-1, b)], 0), a) for a, b in combinations(nodes, 2)]
    return [e.extremum([clash, e.outside(a, excepted)], False) for clash, a in clashes]


def _inverse(e: Expressions, forward: Array, first_forward: int, backward: Array, first_backward: int) -> list[int]:
    """The side that is searched is a permutation, and the other has its places."""
    if len(forward) != len(backward) or not forward:
        return [e.graph.constant(len(forward) != len(backward))]
    sources, targets = e.nodes_of(forward), e.nodes_of(backward)
    if sum(map(e.graph.is_input, targets)) > sum(map(e.graph.is_input, sources)):
        return _inverse(e, backward, first_backward, forward, first_forward)
    allowed, places = IntSet.span(first_backward, first_backward + len(sources) - 1), e.places(sources)
    found = [e.outside(node, allowed) for node in sources] + _all_different(e, forward)
    for value, target in enumerate(targets, first_backward):
        found.append(e.difference(index_of(e, places, value, first_forward), target))
    return found


def index_of(e: Expressions, places: tuple[int, int], value: int, first: int) -> int:
    key = "index", places, value, first
    if key not in e.cache:
        e.cache[key] = e.sum([(1, e.place(places, value))], first)
    return e.cache[key]


def _tour(may_skip: bool, e: Expressions, successors: Array, first: int) -> list[int]:
    nodes = e.nodes_of(successors)
    if not nodes or (tuple(nodes), first, may_skip) in e.circuits:
        return []
    return [*_all_different(e, successors), e.measured(Tour(e.graph, nodes, first, may_skip), nodes, len(nodes) + 1)]


def _count(sign: int, gap: int, e: Expressions, xs: Array, value: Term, limit: Term) -> list[int]:
    lesser, greater = [count(e, xs, value)[0], e.node(limit)][::sign]
    return [e.excess(lesser, greater, gap)]


def _count_differs(e: Expressions, xs: Array, value: Term, limit: Term) -> list[int]:
    return [e.total([e.difference(count(e, xs, value)[0], e.node(limit))], ZERO)]


def _member(e: Expressions, xs: Array, value: Term) -> list[int]:
    return [e.total([count(e, xs, value)[0]], ZERO)]


def loads(e: Expressions, bins: Array, weights: Ints | None, numbers: Ints | range) -> list[int]:
    members = e.members(list(zip(weights or (1,) * len(bins), e.nodes_of(bins), strict=True)))
    return [e.bucket(SUM, members, number) for number in numbers]


def _within(e: Expressions, xs: Array, values: IntSet) -> list[int]:
    return [e.outside(node, values) for node in e.nodes_of(xs)]


def _cardinality(is_closed: bool, e: Expressions, xs: Array, cover: Ints, counts: Array) -> list[int]:
    found = list(map(e.difference, loads(e, xs, None, cover), e.nodes_of(counts)))
    if len(set(cover)) < len(cover):
        found.append(e.graph.linear(EXCESS, [(1, node) for node in e.nodes_of(counts)], -len(xs)))
    return found + (_within(e, xs, IntSet.of(cover)) if is_closed else [])


def _limited(is_closed: bool, e: Expressions, xs: Array, cover: Ints, lows: Ints, highs: Ints) -> list[int]:
    found = list(map(e.outside, loads(e, xs, None, cover), map(IntSet.span, lows, highs)))
    if is_closed:
        found += [*_within(e, xs, IntSet.of(cover)), e.graph.constant(not sum(lows) <= len(xs) <= sum(highs))]
    return found


def _packing(e: Expressions, capacity: int, bins: Array, weights: Ints) -> list[int]:
    low, high = e.bounds(e.nodes_of(bins)) if bins else (1, 0)
    if high - low > WIDEST_BUCKETS:
        raise OverflowError
    return _packing_with_capacities(e, (capacity,) * (high - low + 1), bins, weights, low)


def _packing_with_capacities(e: Expressions, capacities: Array, bins: Array, weights: Ints, first: int) -> list[int]:
    numbers = range(first, first + len(capacities))
    excesses = map(e.excess, loads(e, bins, weights, numbers), e.nodes_of(capacities))
    return [*excesses, *_within(e, bins, IntSet.span(first, numbers.stop - 1))]


def _packing_with_loads(e: Expressions, totals: Array, bins: Array, weights: Ints, first: int) -> list[int]:
    numbers = range(first, first + len(totals))
    differences = map(e.difference, loads(e, bins, weights, numbers), e.nodes_of(totals))
    return [*differences, *_within(e, bins, IntSet.span(first, numbers.stop - 1))]


def _negative_parts(e: Expressions, xs: Array) -> list[int]:
    return [e.excess(e.zero, node) for node in e.nodes_of(xs)]


def _interleaved(e: Expressions, *arrays: Array) -> list[int]:
    return e.nodes_of([term for terms in zip(*arrays, strict=False) for term in terms])


def _mean_size(e: Expressions, sizes: Array) -> float:
    return sum([max(e.graph.high(node) + max(e.graph.low(node), 0), 2) for node in e.nodes_of(sizes)]) / len(sizes) / 2


def _busy_tasks(starts: Array, durations: Array, demands: Array) -> list[Array]:
    return list(zip(*[task for task in zip(starts, durations, demands, strict=True) if 0 not in task[1:]], strict=True))


def peak(e: Expressions, starts: Array, durations: Array, demands: Array) -> int:
    if not (tasks := _busy_tasks(starts, durations, demands)):
        return e.zero
    operands, most = _interleaved(e, *tasks), sum([max(e.graph.high(node), 0) for node in e.nodes_of(demands)])
    return e.measured(Overload(e.graph, operands, 0, 0), operands, most, _mean_size(e, tasks[2]) / 2)


def _cumulative(e: Expressions, starts: Array, durations: Array, demands: Array, capacity: Term) -> list[int]:
    found = _negative_parts(e, durations + demands + (capacity,) * bool(starts))
    if tasks := _busy_tasks(starts, durations, demands):
        operands, (origin, latest) = [*_interleaved(e, *tasks), e.node(capacity)], e.bounds(e.nodes_of(tasks[0]))
        horizon, length = latest - origin + max(e.bounds(e.nodes_of(tasks[1]))[1], 1), _mean_size(e, tasks[1])
        most = horizon * sum([max(e.graph.high(node), 0) for node in e.nodes_of(demands)])
        has_profile = horizon <= _LONGEST_PROFILE and length <= 4 * len(tasks[0])
        measure = Overload(e.graph, operands, origin, horizon if has_profile else 0)
        found.append(e.measured(measure, operands, most, length * _mean_size(e, tasks[2]) / 4))
    return found


def _overlap(needs_width: bool, needs_height: bool, e: Expressions, *sides: Array) -> list[int]:
    if len(sides[0]) < 2:
        return []
    if len(sides[0]) > _MOST_RECTANGLES:
        raise OverflowError
    operands, most = _interleaved(e, *sides), len(sides[0]) ** 2
    for sizes in sides[2:]:
        most *= max(e.bounds(e.nodes_of(sizes))[1], 1)
    step = _mean_size(e, sides[2]) * _mean_size(e, sides[3]) / 2
    return [e.measured(Overlap(e.graph, operands, needs_width, needs_height), operands, most, step)]


def _disjunctive(is_strict: bool, e: Expressions, starts: Array, durations: Array, present: Array = ()) -> list[int]:
    heights = present or (1,) * len(starts)
    return _negative_parts(e, durations) + _overlap(
        not is_strict, True, e, starts, (0,) * len(starts), durations, heights
    )


def _increasing(gap: int, e: Expressions, xs: Array) -> list[int]:
    return [e.excess(a, b, gap) for a, b in pairwise(e.nodes_of(xs))]


def _lex(is_strict: bool, e: Expressions, xs: Array, ys: Array) -> list[int]:
    allows_equal = len(xs) + is_strict <= len(ys)
    pairs = [pair for pair in zip(e.nodes_of(xs), e.nodes_of(ys), strict=False) if pair[0] != pair[1]]
    if not (operands := [node for pair in pairs for node in pair]):
        return [e.graph.constant(not allows_equal)]
    return [e.measured(Lex(e.graph, operands, allows_equal), operands, 1)]


def _precedence(e: Expressions, chain: Ints, xs: Array) -> list[int]:
    nodes = e.nodes_of(xs)
    if len(chain) < 2 or not nodes:
        return []
    if max(chain) - min(chain) > WIDEST_BUCKETS:
        raise OverflowError
    if len(set(chain)) < len(chain):  # A value that must precede itself cannot occur, nor can any that follows it.
        start = next(at for at, value in enumerate(chain) if chain.count(value) > 1)
        return loads(e, xs, None, chain[start:]) + _precedence(e, chain[:start], xs)
    return [e.measured(Precedence(e.graph, nodes, list(chain)), nodes, len(nodes))]


def chain_of_sequence(e: Expressions, xs: Array) -> Ints:
    """The chain that a `seq_precede_chain` stands for."""
    highest = e.bounds(e.nodes_of(xs))[1] if xs else 0
    if highest > WIDEST_BUCKETS:
        raise OverflowError
    return tuple(range(1, highest + 1))


def _sequence_precedence(e: Expressions, xs: Array) -> list[int]:
    return _precedence(e, chain_of_sequence(e, xs), xs)


def _table(e: Expressions, xs: Array, cells: Ints) -> list[int]:
    if not cells:
        return [e.graph.constant(1)]
    key, nodes = ("supports", id(cells), len(xs)), e.nodes_of(xs)
    if key not in e.cache:
        e.cache[key] = cells, Supports(cells, len(xs))
        e.graph.work += 3 * len(cells)
    return [e.measured(Table(e.graph, nodes, e.cache[key][1]), nodes, 3)]


def _subgraph(shape: str, e: Expressions, *args: object) -> list[int]:
    from fzn_pyprop.search.local.reading import subgraphs

    found: list[int] = getattr(subgraphs, shape)(e, *args)
    return found


_GLOBALS: dict[str, Callable[..., list[int]]] = {
    "array_bool_xor": _parity,
    "set_in": _in_set,
    "set_ne": _unequal_sets,
    "set_lt": partial(_set_order, 1),
    "set_le": partial(_set_order, 0),
    "fzn_all_different_int": _all_different,
    "fzn_alldifferent_except": _all_different,
    "pyprop_inverse": _inverse,
    "pyprop_circuit": partial(_tour, False),
    "pyprop_subcircuit": partial(_tour, True),
    "fzn_count_neq": _count_differs,
    "fzn_count_leq": partial(_count, -1, 0),
    "fzn_count_lt": partial(_count, -1, 1),
    "fzn_count_geq": partial(_count, 1, 0),
    "fzn_count_gt": partial(_count, 1, 1),
    "fzn_global_cardinality": partial(_cardinality, False),
    "fzn_global_cardinality_closed": partial(_cardinality, True),
    "fzn_global_cardinality_low_up": partial(_limited, False),
    "fzn_global_cardinality_low_up_closed": partial(_limited, True),
    "fzn_bin_packing": _packing,
    "pyprop_bin_packing_capa": _packing_with_capacities,
    "pyprop_bin_packing_load": _packing_with_loads,
    "fzn_cumulative": _cumulative,
    "fzn_diffn": partial(_overlap, False, False),
    "fzn_diffn_nonstrict": partial(_overlap, True, True),
    "fzn_disjunctive": partial(_disjunctive, False),
    "fzn_disjunctive_strict": partial(_disjunctive, True),
    "pyprop_disjunctive_strict_opt": partial(_disjunctive, True),
    "pyprop_strictly_increasing_int": partial(_increasing, 1),
    "pyprop_value_precede_chain": _precedence,
    "pyprop_seq_precede_chain": _sequence_precedence,
    **{f"pyprop_{shape}": partial(_subgraph, shape) for shape in ("reachable", "tree", "path", "dag")},
}
for _kind in ("pyprop_regular", "pyprop_regular_nfa", "pyprop_mdd", "pyprop_mdd_nondet"):
    _GLOBALS[_kind] = partial(path_violations, _kind)
for _base in ("int", "bool"):
    _GLOBALS[f"fzn_member_{_base}"] = _member
    _GLOBALS[f"pyprop_increasing_{_base}"] = partial(_increasing, 0)
    _GLOBALS[f"pyprop_lex_less_{_base}"] = partial(_lex, True)
    _GLOBALS[f"pyprop_lex_lesseq_{_base}"] = partial(_lex, False)
    _GLOBALS[f"pyprop_table_{_base}"] = _table
