"""What a result or an expected answer claims about a case, and whether two claims can both be true."""

import math
import re
from dataclasses import dataclass

from fzn_pyprop.tools.regress.results import Result

_FLOAT_TOLERANCE = 1e-5
"""Relative, and absolute below 1. Some solvers print six digits, and many keep 1e-6 away from a strict bound."""


@dataclass(frozen=True)
class Claim:
    """`optimum` and `count` are closed intervals that hold the true value."""

    words: str
    has_solution: bool | None = None
    optimum: tuple[float, float] = (-math.inf, math.inf)
    count: tuple[float, float] = (0, math.inf)
    is_unbounded: bool | None = None

    @property
    def needs_all_solutions(self) -> bool:
        return 0 < self.count[1] < math.inf

    @property
    def needs_objective(self) -> bool:
        return self.optimum[0] == self.optimum[1] or bool(self.is_unbounded)

    def contradicts(self, other: "Claim") -> bool:
        return (
            {self.has_solution, other.has_solution} == {True, False}
            or {self.is_unbounded, other.is_unbounded} == {True, False}
            or _are_apart(self.optimum, other.optimum)
            or _are_apart(self.count, other.count)
        )


def _are_apart(first: tuple[float, float], second: tuple[float, float]) -> bool:
    low, high = max(first[0], second[0]), min(first[1], second[1])
    if isinstance(low, int) and isinstance(high, int):
        return low > high
    return low > high and not math.isclose(low, high, rel_tol=_FLOAT_TOLERANCE, abs_tol=_FLOAT_TOLERANCE)


def number(text: str) -> float:
    """An integer stays one, because a float would round it beyond 53 bits."""
    try:
        return int(text)
    except ValueError:
        return float(text)


def expected_claim(text: str) -> Claim:
    """Raises ValueError."""
    words = " ".join(text.lower().split())
    if words in ("satisfiable", "unsatisfiable"):
        return Claim(words, has_solution=words == "satisfiable")
    if words == "unbounded":
        return Claim(words, has_solution=True, is_unbounded=True)
    if found := re.fullmatch(r"solutions ([0-9]+)", words):
        count = int(found[1])
        return Claim(words, has_solution=count > 0, count=(count, count))
    if found := re.fullmatch(r"objective ([-+]?[0-9]+(\.[0-9]+)?([eE][-+]?[0-9]+)?)", words):
        optimum = number(found[1])
        return Claim(words, has_solution=True, optimum=(optimum, optimum))
    raise ValueError(
        f"{words!r} is none of `satisfiable`, `unsatisfiable`, `unbounded`, `solutions N` and `objective N`"
    )


def claim_of(result: Result) -> Claim:
    """A run that was cut short still vouches for the solutions and the bound that it printed."""
    if result.status == "unsatisfiable":
        return Claim("unsatisfiable", has_solution=False)
    if result.status == "unbounded":
        endless = math.inf if result.method == "maximize" else -math.inf
        return Claim("unbounded", has_solution=True, optimum=(endless, endless), is_unbounded=True)
    if result.objective is not None:
        return _claim_on_optimum(result, result.objective)
    count = result.count
    solutions = f"{count} solution{'s' * (count != 1)}"
    if result.status == "all_solutions":
        return Claim(f"exactly {solutions}", has_solution=count > 0, count=(count, count))
    if count:
        return Claim(f"at least {solutions}", has_solution=True, count=(count, math.inf))
    return Claim("no answer")


def _claim_on_optimum(result: Result, objective: float) -> Claim:
    if result.status == "optimal":
        return Claim(f"optimum {objective}", has_solution=True, optimum=(objective, objective), is_unbounded=False)
    words = f"a solution of objective {objective}"
    bound = math.inf if result.method == "maximize" else -math.inf
    if result.bound is not None and min(bound, objective) <= result.bound <= max(bound, objective):
        bound = result.bound
        words += f" and the bound {bound}"
    optimum = (min(bound, objective), max(bound, objective))
    return Claim(words, has_solution=True, optimum=optimum, is_unbounded=False if math.isfinite(bound) else None)
