"""Reads a solution as FlatZinc solvers print it."""

import re
from pathlib import Path

from fzn_pyprop.errors import RunError
from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.problem import Model, Output, SetTerm, SetVar, Term, Var

_RANGE = r"-?\d+\s*\.\.\s*-?\d+"
_VALUE = re.compile(rf"true|false|\{{[^{{}}]*\}}|{_RANGE}(?:\s*union\s*{_RANGE})*|-?\d+")
_ASSIGNMENT = re.compile(r"\s*([^\s=]+)\s*=\s*(?:array\dd\s*\([^\[]*\[(.*)\]\s*\)|\[(.*)\]|(.*?))\s*", re.DOTALL)


def read_solution(file: str, model: Model) -> dict[int, int]:
    """The values, by index, of the output variables that the file's last solution names."""
    try:
        return parse_solution(Path(file).read_text(encoding="utf-8-sig"), model)
    except OSError as error:
        raise RunError(f"{file}: cannot read the known solution: {error.strerror}") from None
    except ValueError as error:
        raise RunError(f"{file}: cannot read the known solution: {error}") from None


def parse_solution(text: str, model: Model) -> dict[int, int]:
    """Raises ValueError, which says what is wrong."""
    solutions = [part for part in re.sub(r"(?m)%.*|^=====.*", "", text).split("----------") if part.strip()]
    if not solutions:
        raise ValueError("there is none")
    outputs = {output.name: output for output in model.outputs}
    values: dict[int, int] = {}
    for assignment in filter(str.strip, solutions[-1].split(";")):
        match = _ASSIGNMENT.fullmatch(assignment)
        if match is None:
            raise ValueError(f"{assignment.strip()[:40]!r} is no assignment")
        if match[1] not in outputs:
            raise ValueError(f"the model prints nothing called {match[1][:40]!r}")
        _read_output(outputs[match[1]], match[match.lastindex or 0], values)
    return values


def _read_output(output: Output, text: str, values: dict[int, int]) -> None:
    words = _VALUE.findall(text)
    if len(words) != len(output.terms) or _VALUE.sub("", text).strip(", \t\r\n|"):
        raise ValueError(f"{output.name} needs {len(output.terms)} integers, Booleans or sets")
    for term, word in zip(output.terms, words, strict=True):
        if not _agrees(term, word, values):
            raise ValueError(f"{output.name} cannot hold {word[:40]}")


def _agrees(term: Term | SetTerm, word: str, values: dict[int, int]) -> bool:
    if isinstance(term, SetVar | IntSet) != (word.startswith("{") or ".." in word):
        return False
    if isinstance(term, IntSet):
        return term == _set_of(word)
    if isinstance(term, SetVar):
        members = _set_of(word)
        is_possible = members.size == sum(element in members for element in term.members)
        return is_possible and all(_take(var, element in members, values) for element, var in term.members.items())
    return _take(term, word == "true" if word.isalpha() else int(word), values)


def _take(term: Term, value: int, values: dict[int, int]) -> bool:
    return (values.setdefault(term.index, int(value)) if isinstance(term, Var) else term) == value


def _set_of(word: str) -> IntSet:
    ranges = []
    for part in filter(str.strip, re.split(",|union", word.strip("{}"))):
        low, _, high = part.partition("..")
        ranges.append((int(low), int(high or low)))
    return IntSet.of_ranges(ranges)
