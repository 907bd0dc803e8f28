"""Tasks that run one at a time. Only the strict forms keep a task of no duration out of the others."""

from itertools import pairwise

from fzn_pyprop.model.kinds.declaration import VAR_BOOLS, VAR_INTS, Kind, same_length

Row = tuple[int, ...]


@Kind(
    "pyprop_disjunctive_strict_opt", VAR_INTS, VAR_INTS, VAR_BOOLS, shape=same_length(0, 1, 2), unordered=((0, 1, 2),)
)
def disjunctive_strict_opt(starts: Row, durations: Row, present: Row) -> bool:
    tasks = zip(starts, durations, present, strict=True)
    spans = sorted((start, start + duration) for start, duration, occurs in tasks if occurs)
    return min(durations, default=0) >= 0 and all(first[1] <= second[0] for first, second in pairwise(spans))


@Kind("fzn_disjunctive_strict", VAR_INTS, VAR_INTS, shape=same_length(0, 1), unordered=((0, 1),))
def disjunctive_strict(starts: Row, durations: Row) -> bool:
    return disjunctive_strict_opt(starts, durations, (1,) * len(starts))


@Kind("fzn_disjunctive", VAR_INTS, VAR_INTS, shape=same_length(0, 1), unordered=((0, 1),))
def disjunctive(starts: Row, durations: Row) -> bool:
    return disjunctive_strict_opt(starts, durations, durations)
