"""Who does what in a portfolio."""

from fzn_pyprop.search.options import Mix

_BESIDE_THE_MODELS = (Mix(annotations=0),)
_PAIR = (Mix(annotations=0, neighbourhoods=0), Mix(annotations=2, activity=0.2, cores=0, neighbourhoods=1.5))
_SPECIALISTS = (
    Mix(annotations=0, activity=0.1, cores=0, neighbourhoods=10),
    Mix(annotations=0, activity=0.2, cores=10, neighbourhoods=0),
    Mix(annotations=0, activity=0.05, cores=0, neighbourhoods=0, plain=10),
    Mix(),
)


def mix_for(seat: int, follows_annotations: bool, is_alone: bool) -> Mix | None:
    """None for a worker that searches as a run on one core would."""
    if is_alone:
        return None
    first = (None, *_BESIDE_THE_MODELS) if follows_annotations else _PAIR
    return first[seat] if seat < len(first) else _SPECIALISTS[(seat - len(first)) % len(_SPECIALISTS)]
