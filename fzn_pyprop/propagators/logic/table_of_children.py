"""The function that makes a child of each kind of constraint, named so that a family is imported only when needed."""

from functools import cache
from importlib import import_module
from typing import Any

CHILDREN: dict[str, str] = {}
"""`make(context, constraint, truth, guard)`: a Child, not yet installed, for the constraint or, if `truth` is False,
its negation; None if it cannot make one. It ignores the constraint's control."""


@cache
def maker(path: str) -> Any:
    module, name = path.rsplit(".", 1)
    return getattr(import_module(f"fzn_pyprop.propagators.logic.{module}"), name)
