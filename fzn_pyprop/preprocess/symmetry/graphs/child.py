"""Runs a library call in a child process, where it can be held to limits, and where a crash does no harm."""

from collections.abc import Callable
from typing import Any

from fzn_pyprop.preprocess.symmetry.budget import OverBudget
from fzn_pyprop.system.limits import Failed, LimitReached, call_within_limits

_EXTRA_BYTES = 2**30


class Crashed(OverBudget):
    """The call failed for some other reason than its limits."""


def call_in_child(function: Callable[[], Any], seconds: float) -> Any:
    """The result, plain data, of a picklable function. Raises OverBudget if it runs out of CPU time or memory."""
    try:
        return call_within_limits(function, seconds, _EXTRA_BYTES)
    except Failed:
        raise Crashed from None
    except (LimitReached, OSError):
        raise OverBudget from None
