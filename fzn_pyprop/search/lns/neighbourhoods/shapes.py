"""The dimensions of an array that FlatZinc gives flat, as MiniZinc does with every array that has several.

Constraints mostly relate the entries of one row or of one column, so the right width is the one that lines most up.
"""

from math import isqrt, log

Pairs = list[tuple[int, int]]

_FEWEST_PAIRS = 15
_LEAST_EVIDENCE = 0.4


def infer_shape(length: int, pairs: Pairs, least_aligned: float = 0) -> list[int]:
    """From pairs of related places. The lengths that it returns multiply to `length`."""
    small = [width for width in range(2, isqrt(length) + 1) if length % width == 0]
    if len(pairs) < _FEWEST_PAIRS or not small:
        return [length]
    evidence, aligned, width = max(_score(length, width, pairs) for each in small for width in (each, length // each))
    if evidence < _LEAST_EVIDENCE or aligned < least_aligned:
        return [length]
    in_columns = [(a // width, b // width) for a, b in pairs if a % width == b % width]
    in_rows = [(a % width, b % width) for a, b in pairs if a // width == b // width]
    # Neighbours along one dimension often share a stretch of it, so a further split must fit all but exactly.
    return infer_shape(length // width, in_columns, 0.98) + infer_shape(width, in_rows, 0.98)


def _score(length: int, width: int, pairs: Pairs) -> tuple[float, float, int]:
    """The log-likelihood ratio against chance, for each pair; the part that share a row or a column; the width."""
    in_rows = sum([a // width == b // width for a, b in pairs]) / len(pairs)
    in_columns = sum([a % width == b % width for a, b in pairs]) / len(pairs)
    by_chance = (width - 1) / (length - 1), (length // width - 1) / (length - 1)
    aligned, chance = in_rows + in_columns, sum(by_chance)
    if aligned <= chance:
        return 0, aligned, width
    parts = (in_rows, by_chance[0]), (in_columns, by_chance[1]), (1 - aligned, 1 - chance)
    return sum([seen * log(seen / expected) for seen, expected in parts if seen > 1e-9]), aligned, width
