"""Tasks that share a resource of limited capacity."""

from itertools import accumulate

from fzn_pyprop.model.kinds.declaration import VAR_INT, VAR_INTS, Kind, same_length


@Kind("fzn_cumulative", VAR_INTS, VAR_INTS, VAR_INTS, VAR_INT, shape=same_length(0, 1, 2), unordered=((0, 1, 2),))
def cumulative(starts: tuple[int, ...], durations: tuple[int, ...], demands: tuple[int, ...], capacity: int) -> bool:
    """Without tasks, even a negative capacity will do."""
    if min(durations + demands, default=0) < 0:
        return False
    changes = [
        change
        for start, duration, demand in zip(starts, durations, demands, strict=True)
        for change in ((start, demand), (start + duration, -demand))
    ]
    return all(height <= capacity for height in accumulate(step for _, step in sorted(changes)))
