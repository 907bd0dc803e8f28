"""What `explain` finds, as plain data."""

import json
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, Literal


@dataclass(frozen=True)
class ConstraintInstance:
    """A constraint item, for one value of each of its loops."""

    file: str
    line: int
    name: str | None
    text: str
    """The whole item, as written."""
    indices: dict[str, int | float | bool | str] = field(default_factory=dict)
    """By the name of each loop's variable. A member of an enum is its name."""
    parts: list[str] = field(default_factory=list)
    """If the item is a conjunction or calls a predicate: what takes part, of that."""


@dataclass(frozen=True)
class Domain:
    """The declaration of a variable or an array of them, or the solve item, whose `name` is None."""

    file: str
    line: int
    name: str | None
    text: str


@dataclass
class Explanation:
    status: Literal["unsatisfiable", "satisfiable", "unknown"] = "unknown"
    conflict: list[ConstraintInstance] = field(default_factory=list)
    """They have no solution together, within the declared domains."""
    minimal: bool = False
    """Without any one of them, the others have a solution."""
    domains: list[Domain] | None = None
    """The conflict stays without all other domains. None if that was not looked into."""
    drop: list[ConstraintInstance] | None = None
    """Without these, the model has the `solution`. None if no such set was found."""
    smallest: bool = False
    """No smaller set would do."""
    solution: Any = None


def index_value(shown: str) -> int | float | bool | str:
    """From what MiniZinc's `show` gives."""
    with suppress(ValueError):
        if isinstance(value := json.loads(shown, parse_constant=str), int | float | str):
            return value
    return shown
