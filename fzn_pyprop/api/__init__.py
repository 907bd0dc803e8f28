"""The Python interface; see docs/python.md."""

from fzn_pyprop.api.search import Search, Solution
from fzn_pyprop.api.solving import solve
from fzn_pyprop.errors import InputError, RunError
from fzn_pyprop.options import Status

__all__ = ["InputError", "RunError", "Search", "Solution", "Status", "solve"]
