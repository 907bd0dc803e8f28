"""Pydantic's findings about a file, worded for the person who wrote the file."""

import reprlib
from typing import NamedTuple

from pydantic import ValidationError


class Fault(NamedTuple):
    path: tuple[int | str, ...]
    """The keys and positions that lead to it."""
    cause: str
    is_unknown_key: bool = False


def first_fault(error: ValidationError) -> Fault:
    """An unknown key comes first, since a misspelt one is also why another is missing."""
    faults = error.errors()
    fault = min(faults, key=lambda each: each["type"] != "extra_forbidden")
    match fault["type"]:
        case "extra_forbidden":
            return Fault(fault["loc"], "no such key", True)
        case "missing":
            return Fault(fault["loc"], "missing")
        case "value_error":
            return Fault(fault["loc"], str(fault["ctx"]["error"]))
        case "model_type":
            rule = "must be a table"
        case "int_type" if len(faults) > 1 and faults[1]["loc"] == (*fault["loc"][:-1], "float"):
            rule = "must be a number"
        case _:
            rule = "must " + fault["msg"].partition(" should ")[2].replace("valid ", "").partition(" after ")[0]
    return Fault(fault["loc"], f"{rule}, not {reprlib.repr(fault['input'])}")
