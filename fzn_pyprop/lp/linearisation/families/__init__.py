"""The function that relaxes each kind of constraint but the sums, named so that a family is imported only if used.

Each takes the builder and the constraint. Every row is guarded by the constraint's control, so only a function that
relaxes the negation too has to look at that.
"""

_COUNTS = ("eq", "neq", "leq", "lt", "geq", "gt")
_PATHS = ("regular", "regular_nfa", "cost_regular", "mdd", "mdd_nondet", "cost_mdd")
_SET_RELATIONS = ("eq", "subset", "superset", "union", "intersect", "diff", "symdiff")

_FIRST = {
    "array_bool_xor": "logic.relax_parity",
    "set_in": "logic.relax_in",
    "set_card": "logic.relax_card",
    **{f"set_{name}": "logic.relax_elementwise" for name in _SET_RELATIONS},
    "array_set_element": "logic.relax_set_element",
    "array_var_set_element": "logic.relax_set_element",
    "int_abs": "arithmetic.relax_abs",
    "int_max": "arithmetic.relax_extremum",
    "int_min": "arithmetic.relax_extremum",
    "array_int_maximum": "arithmetic.relax_extremum",
    "array_int_minimum": "arithmetic.relax_extremum",
    "int_times": "arithmetic.relax_times",
    "int_div": "arithmetic.relax_div",
    "int_mod": "arithmetic.relax_mod",
    "int_pow": "arithmetic.relax_pow",
    "int_pow_fixed": "arithmetic.relax_pow",
    "array_int_element": "lookups.relax_element",
    "array_bool_element": "lookups.relax_element",
    "array_var_int_element": "lookups.relax_element",
    "array_var_bool_element": "lookups.relax_element",
    "pyprop_offset_element_int": "lookups.relax_element",
    "pyprop_offset_element_bool": "lookups.relax_element",
    "pyprop_element2d_int": "lookups.relax_element2d",
    "pyprop_element2d_bool": "lookups.relax_element2d",
    "pyprop_table_int": "tables.relax_table",
    "pyprop_table_bool": "tables.relax_table",
    **{f"pyprop_{name}": "tables.relax_paths" for name in _PATHS},
    "pyprop_circuit": "assignments.relax_circuit",
    "pyprop_subcircuit": "assignments.relax_circuit",
    **{f"pyprop_{name}": "graphs.relax_subgraph" for name in ("reachable", "tree", "path", "dag")},
    **{f"fzn_count_{name}": "counting.relax_count" for name in _COUNTS},
    "fzn_among": "counting.relax_among",
    "fzn_nvalue": "counting.relax_nvalue",
    "fzn_member_int": "counting.relax_member",
    "fzn_member_bool": "counting.relax_member",
    "fzn_global_cardinality": "counting.relax_cardinality",
    "fzn_global_cardinality_closed": "counting.relax_cardinality",
    "fzn_global_cardinality_low_up": "counting.relax_cardinality_range",
    "fzn_global_cardinality_low_up_closed": "counting.relax_cardinality_range",
    "fzn_bin_packing": "counting.relax_bin_packing",
    "pyprop_bin_packing_capa": "counting.relax_bin_packing",
    "pyprop_bin_packing_load": "counting.relax_bin_packing",
    "pyprop_increasing_int": "orders.relax_increasing",
    "pyprop_increasing_bool": "orders.relax_increasing",
    "pyprop_strictly_increasing_int": "orders.relax_increasing",
    "pyprop_lex_less_int": "orders.relax_lex",
    "pyprop_lex_less_bool": "orders.relax_lex",
    "pyprop_lex_lesseq_int": "orders.relax_lex",
    "pyprop_lex_lesseq_bool": "orders.relax_lex",
}
_SECOND = {
    "fzn_all_different_int": "assignments.relax_all_different",
    "fzn_alldifferent_except": "assignments.relax_all_different",
    "pyprop_inverse": "assignments.relax_inverse",
    "fzn_cumulative": "resources.relax_cumulative",
    "fzn_disjunctive": "resources.relax_disjunctive",
    "fzn_disjunctive_strict": "resources.relax_disjunctive",
    "pyprop_disjunctive_strict_opt": "resources.relax_disjunctive",
    "fzn_diffn": "resources.relax_diffn",
    "fzn_diffn_nonstrict": "resources.relax_diffn",
}
_THIRD = {
    "pyprop_value_precede_chain": "orders.relax_precedence",
    "pyprop_seq_precede_chain": "orders.relax_precedence",
}

STAGES = (_FIRST, _SECOND, _THIRD)
"""A later stage looks at what the earlier ones have written: which values have literals, and which precedences hold."""
FOLLOW_UPS: tuple[dict[str, str], ...] = (
    {"indices": "lookups.relax_linear_indices", "lookups": "lookups.relax_self_comparisons"},
    {"functions": "functions.relax_compositions", "products": "shares.relax_shares"},
    {},
)
"""What takes the builder after each stage, if a family has left something in `builder.shared` under that key."""
