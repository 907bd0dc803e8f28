"""Words of a deterministic automaton. States count from 1, and a transition to 0 fails."""

from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.kinds.declaration import INT, INTS, SET, VAR_INTS, Kind


def _automaton(
    xs: object, state_count: int, alphabet: IntSet, transitions: tuple[int, ...], start: int, accepting: IntSet
) -> str | None:
    if state_count < 1 or not alphabet:
        return "an automaton needs at least one state and one symbol"
    if len(transitions) != state_count * alphabet.size:
        return f"{state_count} states and {alphabet.size} symbols do not make {len(transitions)} transitions"
    if min(transitions) < 0 or max(transitions) > state_count:
        return f"a transition leads outside 0..{state_count}"
    if not 1 <= start <= state_count or accepting - IntSet.span(1, state_count):
        return f"the start state and the accepting states must lie in 1..{state_count}"
    return None


@Kind("pyprop_regular", VAR_INTS, INT, SET, INTS, INT, SET, shape=_automaton)
def regular(
    xs: tuple[int, ...], state_count: int, alphabet: IntSet, transitions: tuple[int, ...], state: int, accepting: IntSet
) -> bool:
    symbols = {value: symbol for symbol, value in enumerate(alphabet)}
    for x in xs:
        if state == 0 or x not in symbols:
            return False
        state = transitions[(state - 1) * len(symbols) + symbols[x]]
    return state in accepting
