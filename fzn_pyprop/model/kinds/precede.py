"""The order in which values first occur."""

from itertools import pairwise

from fzn_pyprop.model.kinds.declaration import INTS, VAR_INTS, Kind


@Kind("pyprop_value_precede_chain", INTS, VAR_INTS)
def value_precede_chain(values: tuple[int, ...], xs: tuple[int, ...]) -> bool:
    return all(later not in xs or earlier in xs[: xs.index(later)] for earlier, later in pairwise(values))


@Kind("pyprop_seq_precede_chain", VAR_INTS)
def seq_precede_chain(xs: tuple[int, ...]) -> bool:
    highest = 0
    for x in xs:
        if x > highest + 1:
            return False
        highest = max(highest, x)
    return True
