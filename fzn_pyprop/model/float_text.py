"""Float domains and constraints for people to read, with floats in place of ranks."""

from typing import Any

from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.kinds import KINDS
from fzn_pyprop.model.problem import Constraint
from fzn_pyprop.model.ranks import MAX_RANK, to_float


def domain_text(ranks: IntSet) -> str:
    return " union ".join(f"{_bound(low)}..{_bound(high)}" for low, high in ranks.ranges) or "{}"


def constraint_text(constraint: Constraint) -> str:
    pairs = zip(constraint.args, KINDS[constraint.kind].params, strict=True)
    args = tuple([_with_floats(argument) if param.base == "float" else argument for argument, param in pairs])
    return repr(constraint.rewritten(constraint.kind, args, constraint.control, constraint.half))


def _bound(rank: int) -> str:
    return str(to_float(rank)) if abs(rank) < MAX_RANK else "infinity" if rank > 0 else "-infinity"


def _with_floats(argument: Any) -> Any:
    if isinstance(argument, tuple):
        return tuple(map(_with_floats, argument))
    return to_float(argument) if isinstance(argument, int) else argument
