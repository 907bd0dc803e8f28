"""Words of an automaton. States count from 1, and a transition to 0 fails."""

from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.kinds.declaration import INT, INTS, SET, SETS, VAR_INT, VAR_INTS, Kind
from fzn_pyprop.model.kinds.mdd import too_costly

Ints = tuple[int, ...]


def _frame(state_count: int, alphabet: IntSet, transition_count: int, start: int, accepting: IntSet) -> str | None:
    if state_count < 1 or not alphabet:
        return "an automaton needs at least one state and one symbol"
    if transition_count != state_count * alphabet.size:
        return f"{state_count} states and {alphabet.size} symbols do not make {transition_count} transitions"
    if not 1 <= start <= state_count or accepting - IntSet.span(1, state_count):
        return f"the start state and the accepting states must lie in 1..{state_count}"
    return None


def _automaton(
    xs: object, state_count: int, alphabet: IntSet, transitions: Ints, start: int, accepting: IntSet
) -> str | None:
    if fault := _frame(state_count, alphabet, len(transitions), start, accepting):
        return fault
    if min(transitions) < 0 or max(transitions) > state_count:
        return f"a transition leads outside 0..{state_count}"
    return None


def _nondeterministic(
    xs: object, state_count: int, alphabet: IntSet, transitions: tuple[IntSet, ...], start: int, accepting: IntSet
) -> str | None:
    if any(targets and (targets.min < 1 or targets.max > state_count) for targets in transitions):
        return f"a transition leads outside 1..{state_count}"
    return _frame(state_count, alphabet, len(transitions), start, accepting)


def _weighted(
    xs: tuple[object, ...],
    state_count: int,
    alphabet: IntSet,
    transitions: Ints,
    start: int,
    accepting: IntSet,
    costs: Ints,
    cost: object,
) -> str | None:
    if len(costs) != len(transitions):
        return f"there are {len(costs)} costs for {len(transitions)} transitions"
    return _automaton(xs, state_count, alphabet, transitions, start, accepting) or too_costly(len(xs), costs)


@Kind("pyprop_regular", VAR_INTS, INT, SET, INTS, INT, SET, shape=_automaton)
def regular(xs: Ints, state_count: int, alphabet: IntSet, transitions: Ints, state: int, accepting: IntSet) -> bool:
    symbols = {value: symbol for symbol, value in enumerate(alphabet)}
    for x in xs:
        if state == 0 or x not in symbols:
            return False
        state = transitions[(state - 1) * len(symbols) + symbols[x]]
    return state in accepting


@Kind("pyprop_regular_nfa", VAR_INTS, INT, SET, SETS, INT, SET, shape=_nondeterministic)
def regular_nfa(
    xs: Ints, state_count: int, alphabet: IntSet, transitions: tuple[IntSet, ...], start: int, accepting: IntSet
) -> bool:
    symbols, states = {value: symbol for symbol, value in enumerate(alphabet)}, {start}
    for x in xs:
        if x not in symbols:
            return False
        states = {target for state in states for target in transitions[(state - 1) * len(symbols) + symbols[x]]}
    return any(state in accepting for state in states)


@Kind("pyprop_cost_regular", VAR_INTS, INT, SET, INTS, INT, SET, INTS, VAR_INT, shape=_weighted)
def cost_regular(
    xs: Ints,
    state_count: int,
    alphabet: IntSet,
    transitions: Ints,
    state: int,
    accepting: IntSet,
    costs: Ints,
    cost: int,
) -> bool:
    symbols = {value: symbol for symbol, value in enumerate(alphabet)}
    for x in xs:
        if state == 0 or x not in symbols:
            return False
        place = (state - 1) * len(symbols) + symbols[x]
        state, cost = transitions[place], cost - costs[place]
    return state in accepting and cost == 0
