"""Two arrays that undo each other. Each is followed by its first index."""

from fzn_pyprop.model.kinds.declaration import INT, VAR_INTS, Kind


@Kind("pyprop_inverse", VAR_INTS, INT, VAR_INTS, INT)
def inverse(forward: tuple[int, ...], first_forward: int, backward: tuple[int, ...], first_backward: int) -> bool:
    pairs = set(enumerate(forward, first_forward))
    return pairs == {(source, target) for target, source in enumerate(backward, first_backward)}
