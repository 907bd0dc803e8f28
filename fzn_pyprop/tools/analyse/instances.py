"""The instances that the command line asks for."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from math import prod

from fzn_pyprop.tools.errors import UsageError

_MOST_INSTANCES = 200
_RANGE = re.compile(r"(-?\d{1,18})(?:\.\.(-?\d{1,18}))?")


@dataclass(frozen=True)
class Instance:
    name: str
    files: tuple[str, ...]
    definitions: tuple[str, ...]


def instances(data: Sequence[str], vary: Sequence[str], definitions: Sequence[str]) -> list[Instance]:
    """Each data file with each combination of the varied values."""
    for file in data:
        if not file.endswith((".dzn", ".json")):
            raise UsageError(f"{file}: a data file's name ends in .dzn or .json")
    choices = [_assignments(each) for each in vary]
    if max(len(data), 1) * prod(map(len, choices)) > _MOST_INSTANCES:
        raise UsageError(f"that makes more than {_MOST_INSTANCES} instances; a few small ones are enough")
    file_sets: list[tuple[str, ...]] = [(file,) for file in dict.fromkeys(data)]
    return [
        Instance(" ".join([*files, *varied] or definitions) or "the model's data", files, (*varied, *definitions))
        for files in file_sets or [()]
        for varied in product(*choices)
    ]


def instance_to_check(data: str, definitions: Sequence[str]) -> Instance:
    if "=" in data and not os.path.exists(data):
        return Instance(data, (), (data, *definitions))
    return instances([data], (), definitions)[0]


def _assignments(vary: str) -> list[str]:
    name, _, values = (part.strip() for part in vary.partition("="))
    numbers: list[int] = []
    for part in values.split(","):
        match = _RANGE.fullmatch(part.replace(" ", ""))
        span = range(int(match[1]), int(match[2] or match[1]) + 1) if match else range(0)
        if not span or not name.isidentifier():
            raise UsageError(f"--vary {vary}: expected a name and its values, such as n=3..5 or n=4,6")
        numbers += span[: _MOST_INSTANCES + 1]
    return [f"{name}={number}" for number in dict.fromkeys(numbers)]
