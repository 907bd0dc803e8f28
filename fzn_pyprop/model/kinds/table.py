"""Tables of allowed rows, written one row after another."""

from fzn_pyprop.model.kinds.declaration import BOOLS, INTS, VAR_BOOLS, VAR_INTS, Kind


def _whole_rows(xs: tuple[object, ...], cells: tuple[int, ...]) -> str | None:
    if not xs:
        return "a table needs at least one column"
    return f"{len(cells)} cells do not make whole rows of {len(xs)}" if len(cells) % len(xs) else None


@Kind("pyprop_table_int", VAR_INTS, INTS, shape=_whole_rows)
@Kind("pyprop_table_bool", VAR_BOOLS, BOOLS, shape=_whole_rows)
def table(xs: tuple[int, ...], cells: tuple[int, ...]) -> bool:
    return xs in zip(*[iter(cells)] * len(xs), strict=True)
