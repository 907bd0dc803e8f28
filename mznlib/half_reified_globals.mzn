% Half reifications of the global constraints: each says that its last argument implies the constraint.

predicate fzn_all_different_int_imp(array [int] of var int: xs, var bool: b);
predicate fzn_alldifferent_except_imp(array [int] of var int: xs, set of int: except, var bool: b);
predicate fzn_among_imp(var int: n, array [int] of var int: xs, set of int: values, var bool: b);
predicate pyprop_arg_max_bool_imp(array [int] of var bool: x, int: first, var int: i, var bool: holds);
predicate pyprop_arg_max_int_imp(array [int] of var int: x, int: first, var int: i, var bool: holds);
predicate pyprop_arg_min_bool_imp(array [int] of var bool: x, int: first, var int: i, var bool: holds);
predicate pyprop_arg_min_int_imp(array [int] of var int: x, int: first, var int: i, var bool: holds);
predicate fzn_bin_packing_imp(int: capacity, array [int] of var int: bin, array [int] of int: weight, var bool: b);
predicate pyprop_bin_packing_capa_imp(
  array [int] of int: c, array [int] of var int: bin, array [int] of int: w, int: first, var bool: holds
);
predicate pyprop_bin_packing_load_imp(
  array [int] of var int: load, array [int] of var int: bin, array [int] of int: w, int: first, var bool: holds
);
predicate pyprop_circuit_imp(array [int] of var int: x, int: first, var bool: holds);
predicate fzn_count_eq_imp(array [int] of var int: xs, var int: value, var int: n, var bool: b);
predicate fzn_count_geq_imp(array [int] of var int: xs, var int: value, var int: n, var bool: b);
predicate fzn_count_gt_imp(array [int] of var int: xs, var int: value, var int: n, var bool: b);
predicate fzn_count_leq_imp(array [int] of var int: xs, var int: value, var int: n, var bool: b);
predicate fzn_count_lt_imp(array [int] of var int: xs, var int: value, var int: n, var bool: b);
predicate fzn_count_neq_imp(array [int] of var int: xs, var int: value, var int: n, var bool: b);
predicate fzn_cumulative_imp(
  array [int] of var int: start, array [int] of var int: duration, array [int] of var int: resource,
  var int: capacity, var bool: bb
);
predicate fzn_diffn_imp(
  array [int] of var int: x, array [int] of var int: y,
  array [int] of var int: dx, array [int] of var int: dy, var bool: b
);
predicate fzn_diffn_nonstrict_imp(
  array [int] of var int: x, array [int] of var int: y,
  array [int] of var int: dx, array [int] of var int: dy, var bool: b
);
predicate fzn_disjunctive_imp(array [int] of var int: start, array [int] of var int: duration, var bool: b);
predicate fzn_disjunctive_strict_imp(array [int] of var int: start, array [int] of var int: duration, var bool: b);
predicate pyprop_disjunctive_strict_opt_imp(
  array [int] of var int: s, array [int] of var int: d, array [int] of var bool: present, var bool: holds
);
predicate fzn_global_cardinality_imp(
  array [int] of var int: xs, array [int] of int: cover, array [int] of var int: count, var bool: b
);
predicate fzn_global_cardinality_closed_imp(
  array [int] of var int: xs, array [int] of int: cover, array [int] of var int: count, var bool: b
);
predicate fzn_global_cardinality_low_up_imp(
  array [int] of var int: xs, array [int] of int: cover,
  array [int] of int: lower_bound, array [int] of int: upper_bound, var bool: b
);
predicate fzn_global_cardinality_low_up_closed_imp(
  array [int] of var int: xs, array [int] of int: cover,
  array [int] of int: lower_bound, array [int] of int: upper_bound, var bool: b
);
predicate pyprop_reachable_imp(
  array [int] of int: from, array [int] of int: to, array [int] of var bool: ns, array [int] of var bool: es,
  bool: directed, array [int] of var bool: roots,
  var bool: holds
);
predicate pyprop_tree_imp(
  array [int] of int: from, array [int] of int: to, array [int] of var bool: ns, array [int] of var bool: es,
  bool: directed, array [int] of var bool: roots,
  var bool: holds
);
predicate pyprop_path_imp(
  array [int] of int: from, array [int] of int: to, array [int] of var bool: ns, array [int] of var bool: es,
  bool: directed, array [int] of var bool: starts, array [int] of var bool: ends,
  var bool: holds
);
predicate pyprop_dag_imp(
  array [int] of int: from, array [int] of int: to, array [int] of var bool: ns, array [int] of var bool: es,
  var bool: holds
);
predicate pyprop_increasing_bool_imp(array [int] of var bool: x, var bool: holds);
predicate pyprop_increasing_int_imp(array [int] of var int: x, var bool: holds);
predicate pyprop_inverse_imp(
  array [int] of var int: f, int: first_f, array [int] of var int: invf, int: first_invf, var bool: holds
);
predicate pyprop_lex_less_bool_imp(array [int] of var bool: x, array [int] of var bool: y, var bool: holds);
predicate pyprop_lex_less_int_imp(array [int] of var int: x, array [int] of var int: y, var bool: holds);
predicate pyprop_lex_lesseq_bool_imp(array [int] of var bool: x, array [int] of var bool: y, var bool: holds);
predicate pyprop_lex_lesseq_int_imp(array [int] of var int: x, array [int] of var int: y, var bool: holds);
predicate pyprop_cost_regular_imp(
  array [int] of var int: x, int: Q, set of int: S, array [int] of int: d, int: q0, set of int: F,
  array [int] of int: c, var int: total, var bool: holds
);
predicate pyprop_cost_mdd_imp(
  array [int] of var int: x, array [int] of int: level, array [int] of int: from, array [int] of set of int: label,
  array [int] of int: to, array [int] of int: cost, var int: total, var bool: holds
);
predicate pyprop_regular_nfa_imp(
  array [int] of var int: x, int: Q, set of int: S, array [int] of set of int: d,
  int: q0, set of int: F, var bool: holds
);
predicate pyprop_mdd_nondet_imp(
  array [int] of var int: x, array [int] of int: level, array [int] of int: from,
  array [int] of set of int: label, array [int] of int: to, var bool: holds
);
predicate pyprop_mdd_imp(
  array [int] of var int: x, array [int] of int: level, array [int] of int: from,
  array [int] of set of int: label, array [int] of int: to, var bool: holds
);
predicate fzn_member_bool_imp(array [int] of var bool: x, var bool: y, var bool: b);
predicate fzn_member_int_imp(array [int] of var int: x, var int: y, var bool: b);
predicate fzn_nvalue_imp(var int: n, array [int] of var int: xs, var bool: b);
predicate pyprop_regular_imp(
  array [int] of var int: x, int: Q, set of int: S, array [int] of int: d, int: q0, set of int: F, var bool: holds
);
predicate pyprop_seq_precede_chain_imp(array [int] of var int: x, var bool: holds);
predicate pyprop_strictly_increasing_int_imp(array [int] of var int: x, var bool: holds);
predicate pyprop_subcircuit_imp(array [int] of var int: x, int: first, var bool: holds);
predicate pyprop_table_bool_imp(array [int] of var bool: x, array [int] of bool: cells, var bool: holds);
predicate pyprop_table_int_imp(array [int] of var int: x, array [int] of int: cells, var bool: holds);
predicate pyprop_value_precede_chain_imp(array [int] of int: values, array [int] of var int: x, var bool: holds);

% Without this, MiniZinc would take the `_reif` form of the same name.
predicate fzn_strictly_increasing_int_imp(array [int] of var int: xs, var bool: b) =
  pyprop_strictly_increasing_int_imp(xs, b);
