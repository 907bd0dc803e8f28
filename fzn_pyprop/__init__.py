"""pyprop: a constraint solver for MiniZinc. The names below and the commands are public; every module is private."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fzn_pyprop.api import Search, Solution, solve
    from fzn_pyprop.api.explaining import ConstraintInstance, Domain, Explanation, explain
    from fzn_pyprop.errors import InputError, RunError
    from fzn_pyprop.options import Status

__all__ = [
    "ConstraintInstance",
    "Domain",
    "Explanation",
    "InputError",
    "RunError",
    "Search",
    "Solution",
    "Status",
    "__version__",
    "explain",
    "solve",
]
__version__ = "0.1.0"


def __getattr__(name: str) -> Any:
    """Imports on first use, since the commands pass through here and need none of it."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from fzn_pyprop import api

    if name in api.__all__:
        return getattr(api, name)
    from fzn_pyprop.api import explaining

    return getattr(explaining, name)
