"""Values, statistics and status lines, as the MiniZinc driver reads them."""

from collections.abc import Iterable, Mapping, Sequence

SOLUTION_END = "----------\n"
COMPLETE = "==========\n"
UNSATISFIABLE = "=====UNSATISFIABLE=====\n"
UNBOUNDED = "=====UNBOUNDED=====\n"
UNKNOWN = "=====UNKNOWN=====\n"

BOOLEAN_WORDS = ("false", "true")

_LONGEST_LISTED_RUN = 1000
_IN_FULL = ("objective", "objectiveBound")
_ESCAPES = str.maketrans({"\\": "\\\\", '"': '\\"', "\n": "\\n", "\r": " ", "\t": "\\t"})


def format_members(members: Iterable[int]) -> str:
    return "{" + ",".join(map(str, members)) + "}"


def format_set(ranges: Sequence[tuple[int, int]]) -> str:
    """A set given as ascending, inclusive ranges. A wide one is not spelled out."""
    if (len(ranges) == 1 and ranges[0][0] < ranges[0][1]) or any(b - a > _LONGEST_LISTED_RUN for a, b in ranges):
        return " union ".join(f"{low}..{high}" for low, high in ranges)
    return format_members(member for low, high in ranges for member in range(low, high + 1))


def format_array(index_sets: Sequence[tuple[int, int]], elements: Iterable[str]) -> str:
    shape = "".join(f"{low}..{high}, " for low, high in index_sets)
    return f"array{len(index_sets)}d({shape}[{', '.join(elements)}])"


def format_assignment(name: str, value: str) -> str:
    return f"{name} = {value};\n"


def format_literal(value: bool | int | float | str, in_full: bool = False) -> str:
    if isinstance(value, bool):
        return BOOLEAN_WORDS[value]
    if isinstance(value, int):
        return str(value)
    if isinstance(value, float) and abs(value) < float("inf"):
        return repr(value + 0.0) if in_full else f"{value:.6f}"  # Adding 0 takes the sign off -0.0.
    # The driver has no literal for an infinity or a NaN that it can pass on as JSON, so those are strings too.
    return '"' + str(value).translate(_ESCAPES) + '"'


def format_statistics(statistics: Mapping[str, bool | int | float | str]) -> str:
    lines = [f"%%%mzn-stat: {name}={format_literal(value, name in _IN_FULL)}\n" for name, value in statistics.items()]
    return "".join(lines) + "%%%mzn-stat-end\n"


def format_comments(lines: Iterable[str]) -> str:
    return "".join([f"% {line}\n" for line in lines])


def format_core(names: Sequence[str] | None) -> str:
    return "" if names is None else f"%%%mzn-core: [{', '.join(names)}]\n"
