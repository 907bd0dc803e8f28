"""Lexicographic order, in which a proper prefix comes first."""

from fzn_pyprop.model.kinds.declaration import VAR_BOOLS, VAR_INTS, Kind


@Kind("pyprop_lex_less_int", VAR_INTS, VAR_INTS)
@Kind("pyprop_lex_less_bool", VAR_BOOLS, VAR_BOOLS)
def lex_less(xs: tuple[int, ...], ys: tuple[int, ...]) -> bool:
    return xs < ys


@Kind("pyprop_lex_lesseq_int", VAR_INTS, VAR_INTS)
@Kind("pyprop_lex_lesseq_bool", VAR_BOOLS, VAR_BOOLS)
def lex_lesseq(xs: tuple[int, ...], ys: tuple[int, ...]) -> bool:
    return xs <= ys
