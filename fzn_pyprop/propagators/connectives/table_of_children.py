"""The function that makes a child of each kind of constraint, named so that a family is imported only when needed."""

from functools import cache
from importlib import import_module
from typing import Any

CHILDREN: dict[str, str] = {
    "fzn_all_different_int": "reified.comparing_children.make_all_different",
    "pyprop_lex_less_bool": "reified.comparing_children.make_lex",
    "pyprop_lex_less_int": "reified.comparing_children.make_lex",
    "pyprop_lex_lesseq_bool": "reified.comparing_children.make_lex",
    "pyprop_lex_lesseq_int": "reified.comparing_children.make_lex",
    "array_int_element": "reified.lookup_children.make_element",
    "array_bool_element": "reified.lookup_children.make_element",
    "array_var_int_element": "reified.lookup_children.make_element",
    "array_var_bool_element": "reified.lookup_children.make_element",
    "pyprop_offset_element_int": "reified.lookup_children.make_element",
    "pyprop_offset_element_bool": "reified.lookup_children.make_element",
    "pyprop_table_bool": "reified.lookup_children.make_table",
    "pyprop_table_int": "reified.lookup_children.make_table",
}
"""`make(context, constraint, truth, guard)`: a Child, not yet installed, for the constraint or, if `truth` is False,
its negation; None if it cannot make one. It ignores the constraint's control."""

CHILDREN |= dict.fromkeys(("int_eq", "int_ne", "int_le", "int_lt"), "connectives.leaves.make_linear")
CHILDREN |= dict.fromkeys(
    ("bool_eq", "bool_not", "bool_xor", "bool_lin_eq", "bool_lin_le"), "connectives.leaves.make_linear"
)
CHILDREN |= dict.fromkeys(("int_lin_eq", "int_lin_ne", "int_lin_le"), "connectives.leaves.make_linear")
CHILDREN["set_in"] = "connectives.leaves.make_member"


@cache
def maker(path: str) -> Any:
    module, name = path.rsplit(".", 1)
    return getattr(import_module(f"fzn_pyprop.propagators.{module}"), name)
