% MiniZinc 2.10 half-reifies the conditions in an array of Booleans that a predicate gets under an implication, even
% where their falsehood matters, as in `b -> table([x > 0, y > 0], t)`. That lets wrong solutions through.
% A declaration cannot be withdrawn, so each half reification is defined here as the whole one.
% MiniZinc half-reifies clauses by itself. The solver completes those, since a model may set that option.

predicate int_eq_imp(var int: x, var int: y, var bool: b) = int_eq_reif(x, y, b);
predicate int_ne_imp(var int: x, var int: y, var bool: b) = int_ne_reif(x, y, b);
predicate int_le_imp(var int: x, var int: y, var bool: b) = int_le_reif(x, y, b);
predicate int_lt_imp(var int: x, var int: y, var bool: b) = int_lt_reif(x, y, b);
predicate int_lin_eq_imp(array [int] of int: as, array [int] of var int: xs, int: y, var bool: b) =
  int_lin_eq_reif(as, xs, y, b);
predicate int_lin_ne_imp(array [int] of int: as, array [int] of var int: xs, int: y, var bool: b) =
  int_lin_ne_reif(as, xs, y, b);
predicate int_lin_le_imp(array [int] of int: as, array [int] of var int: xs, int: y, var bool: b) =
  int_lin_le_reif(as, xs, y, b);
predicate float_eq_imp(var float: x, var float: y, var bool: b) = float_eq_reif(x, y, b);
predicate float_ne_imp(var float: x, var float: y, var bool: b) = float_ne_reif(x, y, b);
predicate float_le_imp(var float: x, var float: y, var bool: b) = float_le_reif(x, y, b);
predicate float_lt_imp(var float: x, var float: y, var bool: b) = float_lt_reif(x, y, b);
predicate float_lin_eq_imp(array [int] of float: as, array [int] of var float: xs, float: y, var bool: b) =
  float_lin_eq_reif(as, xs, y, b);
predicate float_lin_ne_imp(array [int] of float: as, array [int] of var float: xs, float: y, var bool: b) =
  float_lin_ne_reif(as, xs, y, b);
predicate float_lin_le_imp(array [int] of float: as, array [int] of var float: xs, float: y, var bool: b) =
  float_lin_le_reif(as, xs, y, b);
predicate float_lin_lt_imp(array [int] of float: as, array [int] of var float: xs, float: y, var bool: b) =
  float_lin_lt_reif(as, xs, y, b);
predicate float_in_imp(var float: x, float: l, float: u, var bool: b) = float_in_reif(x, l, u, b);
predicate pyprop_float_dom_imp(var float: x, array [int] of float: ends, var bool: r) =
  pyprop_float_dom_reif(x, ends, r);
predicate bool_eq_imp(var bool: x, var bool: y, var bool: b) = bool_eq_reif(x, y, b);
predicate bool_le_imp(var bool: x, var bool: y, var bool: b) = bool_le_reif(x, y, b);
predicate bool_lt_imp(var bool: x, var bool: y, var bool: b) = bool_lt_reif(x, y, b);
predicate bool_and_imp(var bool: x, var bool: y, var bool: b) = bool_and(x, y, b);
predicate bool_or_imp(var bool: x, var bool: y, var bool: b) = bool_or(x, y, b);
predicate bool_xor_imp(var bool: x, var bool: y, var bool: c) = bool_xor(x, y, c);
predicate bool_clause_imp(array [int] of var bool: xs, array [int] of var bool: ys, var bool: b) =
  bool_clause_reif(xs, ys, b);
predicate array_bool_and_imp(array [int] of var bool: xs, var bool: b) = array_bool_and(xs, b);
predicate array_bool_or_imp(array [int] of var bool: as, var bool: r) = array_bool_or(as, r);
predicate set_in_imp(var int: x, var set of int: s, var bool: b) = set_in_reif(x, s, b);
predicate set_eq_imp(var set of int: s, var set of int: t, var bool: b) = set_eq_reif(s, t, b);
predicate set_ne_imp(var set of int: s, var set of int: t, var bool: b) = set_ne_reif(s, t, b);
predicate set_le_imp(var set of int: s, var set of int: t, var bool: b) = set_le_reif(s, t, b);
predicate set_lt_imp(var set of int: s, var set of int: t, var bool: b) = set_lt_reif(s, t, b);
predicate set_subset_imp(var set of int: s, var set of int: t, var bool: b) = set_subset_reif(s, t, b);
predicate set_superset_imp(var set of int: s, var set of int: t, var bool: b) = set_superset_reif(s, t, b);

% The files that declare these `_reif` forms are read only with their globals.
predicate fzn_all_different_int_reif(array [int] of var int: xs, var bool: b);
predicate fzn_all_different_int_imp(array [int] of var int: xs, var bool: b) = fzn_all_different_int_reif(xs, b);
predicate fzn_alldifferent_except_reif(array [int] of var int: xs, set of int: except, var bool: b);
predicate fzn_alldifferent_except_imp(array [int] of var int: xs, set of int: except, var bool: b) =
  fzn_alldifferent_except_reif(xs, except, b);
predicate fzn_among_reif(var int: n, array [int] of var int: xs, set of int: values, var bool: b);
predicate fzn_among_imp(var int: n, array [int] of var int: xs, set of int: values, var bool: b) =
  fzn_among_reif(n, xs, values, b);
predicate pyprop_arg_max_bool_reif(array [int] of var bool: x, int: first, var int: i, var bool: holds);
predicate pyprop_arg_max_bool_imp(array [int] of var bool: x, int: first, var int: i, var bool: holds) =
  pyprop_arg_max_bool_reif(x, first, i, holds);
predicate pyprop_arg_max_int_reif(array [int] of var int: x, int: first, var int: i, var bool: holds);
predicate pyprop_arg_max_int_imp(array [int] of var int: x, int: first, var int: i, var bool: holds) =
  pyprop_arg_max_int_reif(x, first, i, holds);
predicate pyprop_arg_min_bool_reif(array [int] of var bool: x, int: first, var int: i, var bool: holds);
predicate pyprop_arg_min_bool_imp(array [int] of var bool: x, int: first, var int: i, var bool: holds) =
  pyprop_arg_min_bool_reif(x, first, i, holds);
predicate pyprop_arg_min_int_reif(array [int] of var int: x, int: first, var int: i, var bool: holds);
predicate pyprop_arg_min_int_imp(array [int] of var int: x, int: first, var int: i, var bool: holds) =
  pyprop_arg_min_int_reif(x, first, i, holds);
predicate fzn_bin_packing_reif(int: capacity, array [int] of var int: bin, array [int] of int: weight, var bool: b);
predicate fzn_bin_packing_imp(int: capacity, array [int] of var int: bin, array [int] of int: weight, var bool: b) =
  fzn_bin_packing_reif(capacity, bin, weight, b);
predicate pyprop_bin_packing_capa_reif(
  array [int] of int: c, array [int] of var int: bin, array [int] of int: w, int: first, var bool: holds
);
predicate pyprop_bin_packing_capa_imp(
  array [int] of int: c, array [int] of var int: bin, array [int] of int: w, int: first, var bool: holds
) = pyprop_bin_packing_capa_reif(c, bin, w, first, holds);
predicate pyprop_bin_packing_load_reif(
  array [int] of var int: load, array [int] of var int: bin, array [int] of int: w, int: first, var bool: holds
);
predicate pyprop_bin_packing_load_imp(
  array [int] of var int: load, array [int] of var int: bin, array [int] of int: w, int: first, var bool: holds
) = pyprop_bin_packing_load_reif(load, bin, w, first, holds);
predicate pyprop_circuit_reif(array [int] of var int: x, int: first, var bool: holds);
predicate pyprop_circuit_imp(array [int] of var int: x, int: first, var bool: holds) =
  pyprop_circuit_reif(x, first, holds);
predicate fzn_count_eq_reif(array [int] of var int: xs, var int: value, var int: n, var bool: b);
predicate fzn_count_eq_imp(array [int] of var int: xs, var int: value, var int: n, var bool: b) =
  fzn_count_eq_reif(xs, value, n, b);
predicate fzn_count_geq_reif(array [int] of var int: xs, var int: value, var int: n, var bool: b);
predicate fzn_count_geq_imp(array [int] of var int: xs, var int: value, var int: n, var bool: b) =
  fzn_count_geq_reif(xs, value, n, b);
predicate fzn_count_gt_reif(array [int] of var int: xs, var int: value, var int: n, var bool: b);
predicate fzn_count_gt_imp(array [int] of var int: xs, var int: value, var int: n, var bool: b) =
  fzn_count_gt_reif(xs, value, n, b);
predicate fzn_count_leq_reif(array [int] of var int: xs, var int: value, var int: n, var bool: b);
predicate fzn_count_leq_imp(array [int] of var int: xs, var int: value, var int: n, var bool: b) =
  fzn_count_leq_reif(xs, value, n, b);
predicate fzn_count_lt_reif(array [int] of var int: xs, var int: value, var int: n, var bool: b);
predicate fzn_count_lt_imp(array [int] of var int: xs, var int: value, var int: n, var bool: b) =
  fzn_count_lt_reif(xs, value, n, b);
predicate fzn_count_neq_reif(array [int] of var int: xs, var int: value, var int: n, var bool: b);
predicate fzn_count_neq_imp(array [int] of var int: xs, var int: value, var int: n, var bool: b) =
  fzn_count_neq_reif(xs, value, n, b);
predicate fzn_cumulative_reif(
  array [int] of var int: start, array [int] of var int: duration, array [int] of var int: resource,
  var int: capacity, var bool: bb
);
predicate fzn_cumulative_imp(
  array [int] of var int: start, array [int] of var int: duration, array [int] of var int: resource,
  var int: capacity, var bool: bb
) = fzn_cumulative_reif(start, duration, resource, capacity, bb);
predicate fzn_diffn_reif(
  array [int] of var int: x, array [int] of var int: y, array [int] of var int: dx, array [int] of var int: dy,
  var bool: b
);
predicate fzn_diffn_imp(
  array [int] of var int: x, array [int] of var int: y, array [int] of var int: dx, array [int] of var int: dy,
  var bool: b
) = fzn_diffn_reif(x, y, dx, dy, b);
predicate fzn_diffn_nonstrict_reif(
  array [int] of var int: x, array [int] of var int: y, array [int] of var int: dx, array [int] of var int: dy,
  var bool: b
);
predicate fzn_diffn_nonstrict_imp(
  array [int] of var int: x, array [int] of var int: y, array [int] of var int: dx, array [int] of var int: dy,
  var bool: b
) = fzn_diffn_nonstrict_reif(x, y, dx, dy, b);
predicate fzn_disjunctive_reif(array [int] of var int: start, array [int] of var int: duration, var bool: b);
predicate fzn_disjunctive_imp(array [int] of var int: start, array [int] of var int: duration, var bool: b) =
  fzn_disjunctive_reif(start, duration, b);
predicate fzn_disjunctive_strict_reif(array [int] of var int: start, array [int] of var int: duration, var bool: b);
predicate fzn_disjunctive_strict_imp(array [int] of var int: start, array [int] of var int: duration, var bool: b) =
  fzn_disjunctive_strict_reif(start, duration, b);
predicate pyprop_disjunctive_strict_opt_reif(
  array [int] of var int: s, array [int] of var int: d, array [int] of var bool: present, var bool: holds
);
predicate pyprop_disjunctive_strict_opt_imp(
  array [int] of var int: s, array [int] of var int: d, array [int] of var bool: present, var bool: holds
) = pyprop_disjunctive_strict_opt_reif(s, d, present, holds);
predicate fzn_global_cardinality_reif(
  array [int] of var int: xs, array [int] of int: cover, array [int] of var int: count, var bool: b
);
predicate fzn_global_cardinality_imp(
  array [int] of var int: xs, array [int] of int: cover, array [int] of var int: count, var bool: b
) = fzn_global_cardinality_reif(xs, cover, count, b);
predicate fzn_global_cardinality_closed_reif(
  array [int] of var int: xs, array [int] of int: cover, array [int] of var int: count, var bool: b
);
predicate fzn_global_cardinality_closed_imp(
  array [int] of var int: xs, array [int] of int: cover, array [int] of var int: count, var bool: b
) = fzn_global_cardinality_closed_reif(xs, cover, count, b);
predicate fzn_global_cardinality_low_up_reif(
  array [int] of var int: xs, array [int] of int: cover, array [int] of int: lower_bound,
  array [int] of int: upper_bound, var bool: b
);
predicate fzn_global_cardinality_low_up_imp(
  array [int] of var int: xs, array [int] of int: cover, array [int] of int: lower_bound,
  array [int] of int: upper_bound, var bool: b
) = fzn_global_cardinality_low_up_reif(xs, cover, lower_bound, upper_bound, b);
predicate fzn_global_cardinality_low_up_closed_reif(
  array [int] of var int: xs, array [int] of int: cover, array [int] of int: lower_bound,
  array [int] of int: upper_bound, var bool: b
);
predicate fzn_global_cardinality_low_up_closed_imp(
  array [int] of var int: xs, array [int] of int: cover, array [int] of int: lower_bound,
  array [int] of int: upper_bound, var bool: b
) = fzn_global_cardinality_low_up_closed_reif(xs, cover, lower_bound, upper_bound, b);
predicate pyprop_reachable_reif(
  array [int] of int: from, array [int] of int: to, array [int] of var bool: ns, array [int] of var bool: es,
  bool: directed, array [int] of var bool: roots, var bool: holds
);
predicate pyprop_reachable_imp(
  array [int] of int: from, array [int] of int: to, array [int] of var bool: ns, array [int] of var bool: es,
  bool: directed, array [int] of var bool: roots, var bool: holds
) = pyprop_reachable_reif(from, to, ns, es, directed, roots, holds);
predicate pyprop_tree_reif(
  array [int] of int: from, array [int] of int: to, array [int] of var bool: ns, array [int] of var bool: es,
  bool: directed, array [int] of var bool: roots, var bool: holds
);
predicate pyprop_tree_imp(
  array [int] of int: from, array [int] of int: to, array [int] of var bool: ns, array [int] of var bool: es,
  bool: directed, array [int] of var bool: roots, var bool: holds
) = pyprop_tree_reif(from, to, ns, es, directed, roots, holds);
predicate pyprop_path_reif(
  array [int] of int: from, array [int] of int: to, array [int] of var bool: ns, array [int] of var bool: es,
  bool: directed, array [int] of var bool: starts, array [int] of var bool: ends, var bool: holds
);
predicate pyprop_path_imp(
  array [int] of int: from, array [int] of int: to, array [int] of var bool: ns, array [int] of var bool: es,
  bool: directed, array [int] of var bool: starts, array [int] of var bool: ends, var bool: holds
) = pyprop_path_reif(from, to, ns, es, directed, starts, ends, holds);
predicate pyprop_dag_reif(
  array [int] of int: from, array [int] of int: to, array [int] of var bool: ns, array [int] of var bool: es,
  var bool: holds
);
predicate pyprop_dag_imp(
  array [int] of int: from, array [int] of int: to, array [int] of var bool: ns, array [int] of var bool: es,
  var bool: holds
) = pyprop_dag_reif(from, to, ns, es, holds);
predicate pyprop_increasing_bool_reif(array [int] of var bool: x, var bool: holds);
predicate pyprop_increasing_bool_imp(array [int] of var bool: x, var bool: holds) =
  pyprop_increasing_bool_reif(x, holds);
predicate pyprop_increasing_int_reif(array [int] of var int: x, var bool: holds);
predicate pyprop_increasing_int_imp(array [int] of var int: x, var bool: holds) = pyprop_increasing_int_reif(x, holds);
predicate pyprop_inverse_reif(
  array [int] of var int: f, int: first_f, array [int] of var int: invf, int: first_invf, var bool: holds
);
predicate pyprop_inverse_imp(
  array [int] of var int: f, int: first_f, array [int] of var int: invf, int: first_invf, var bool: holds
) = pyprop_inverse_reif(f, first_f, invf, first_invf, holds);
predicate pyprop_lex_less_bool_reif(array [int] of var bool: x, array [int] of var bool: y, var bool: holds);
predicate pyprop_lex_less_bool_imp(array [int] of var bool: x, array [int] of var bool: y, var bool: holds) =
  pyprop_lex_less_bool_reif(x, y, holds);
predicate pyprop_lex_less_int_reif(array [int] of var int: x, array [int] of var int: y, var bool: holds);
predicate pyprop_lex_less_int_imp(array [int] of var int: x, array [int] of var int: y, var bool: holds) =
  pyprop_lex_less_int_reif(x, y, holds);
predicate pyprop_lex_lesseq_bool_reif(array [int] of var bool: x, array [int] of var bool: y, var bool: holds);
predicate pyprop_lex_lesseq_bool_imp(array [int] of var bool: x, array [int] of var bool: y, var bool: holds) =
  pyprop_lex_lesseq_bool_reif(x, y, holds);
predicate pyprop_lex_lesseq_int_reif(array [int] of var int: x, array [int] of var int: y, var bool: holds);
predicate pyprop_lex_lesseq_int_imp(array [int] of var int: x, array [int] of var int: y, var bool: holds) =
  pyprop_lex_lesseq_int_reif(x, y, holds);
predicate pyprop_cost_regular_reif(
  array [int] of var int: x, int: Q, set of int: S, array [int] of int: d, int: q0, set of int: F,
  array [int] of int: c, var int: total, var bool: holds
);
predicate pyprop_cost_regular_imp(
  array [int] of var int: x, int: Q, set of int: S, array [int] of int: d, int: q0, set of int: F,
  array [int] of int: c, var int: total, var bool: holds
) = pyprop_cost_regular_reif(x, Q, S, d, q0, F, c, total, holds);
predicate pyprop_cost_mdd_reif(
  array [int] of var int: x, array [int] of int: level, array [int] of int: from, array [int] of set of int: label,
  array [int] of int: to, array [int] of int: cost, var int: total, var bool: holds
);
predicate pyprop_cost_mdd_imp(
  array [int] of var int: x, array [int] of int: level, array [int] of int: from, array [int] of set of int: label,
  array [int] of int: to, array [int] of int: cost, var int: total, var bool: holds
) = pyprop_cost_mdd_reif(x, level, from, label, to, cost, total, holds);
predicate pyprop_regular_nfa_reif(
  array [int] of var int: x, int: Q, set of int: S, array [int] of set of int: d, int: q0, set of int: F,
  var bool: holds
);
predicate pyprop_regular_nfa_imp(
  array [int] of var int: x, int: Q, set of int: S, array [int] of set of int: d, int: q0, set of int: F,
  var bool: holds
) = pyprop_regular_nfa_reif(x, Q, S, d, q0, F, holds);
predicate pyprop_mdd_nondet_reif(
  array [int] of var int: x, array [int] of int: level, array [int] of int: from, array [int] of set of int: label,
  array [int] of int: to, var bool: holds
);
predicate pyprop_mdd_nondet_imp(
  array [int] of var int: x, array [int] of int: level, array [int] of int: from, array [int] of set of int: label,
  array [int] of int: to, var bool: holds
) = pyprop_mdd_nondet_reif(x, level, from, label, to, holds);
predicate pyprop_mdd_reif(
  array [int] of var int: x, array [int] of int: level, array [int] of int: from, array [int] of set of int: label,
  array [int] of int: to, var bool: holds
);
predicate pyprop_mdd_imp(
  array [int] of var int: x, array [int] of int: level, array [int] of int: from, array [int] of set of int: label,
  array [int] of int: to, var bool: holds
) = pyprop_mdd_reif(x, level, from, label, to, holds);
predicate fzn_member_bool_reif(array [int] of var bool: x, var bool: y, var bool: b);
predicate fzn_member_bool_imp(array [int] of var bool: x, var bool: y, var bool: b) = fzn_member_bool_reif(x, y, b);
predicate fzn_member_int_reif(array [int] of var int: x, var int: y, var bool: b);
predicate fzn_member_int_imp(array [int] of var int: x, var int: y, var bool: b) = fzn_member_int_reif(x, y, b);
predicate fzn_nvalue_reif(var int: n, array [int] of var int: xs, var bool: b);
predicate fzn_nvalue_imp(var int: n, array [int] of var int: xs, var bool: b) = fzn_nvalue_reif(n, xs, b);
predicate pyprop_regular_reif(
  array [int] of var int: x, int: Q, set of int: S, array [int] of int: d, int: q0, set of int: F, var bool: holds
);
predicate pyprop_regular_imp(
  array [int] of var int: x, int: Q, set of int: S, array [int] of int: d, int: q0, set of int: F, var bool: holds
) = pyprop_regular_reif(x, Q, S, d, q0, F, holds);
predicate pyprop_seq_precede_chain_reif(array [int] of var int: x, var bool: holds);
predicate pyprop_seq_precede_chain_imp(array [int] of var int: x, var bool: holds) =
  pyprop_seq_precede_chain_reif(x, holds);
predicate pyprop_strictly_increasing_int_reif(array [int] of var int: x, var bool: holds);
predicate pyprop_strictly_increasing_int_imp(array [int] of var int: x, var bool: holds) =
  pyprop_strictly_increasing_int_reif(x, holds);
predicate pyprop_subcircuit_reif(array [int] of var int: x, int: first, var bool: holds);
predicate pyprop_subcircuit_imp(array [int] of var int: x, int: first, var bool: holds) =
  pyprop_subcircuit_reif(x, first, holds);
predicate pyprop_table_bool_reif(array [int] of var bool: x, array [int] of bool: cells, var bool: holds);
predicate pyprop_table_bool_imp(array [int] of var bool: x, array [int] of bool: cells, var bool: holds) =
  pyprop_table_bool_reif(x, cells, holds);
predicate pyprop_table_int_reif(array [int] of var int: x, array [int] of int: cells, var bool: holds);
predicate pyprop_table_int_imp(array [int] of var int: x, array [int] of int: cells, var bool: holds) =
  pyprop_table_int_reif(x, cells, holds);
predicate pyprop_value_precede_chain_reif(array [int] of int: values, array [int] of var int: x, var bool: holds);
predicate pyprop_value_precede_chain_imp(array [int] of int: values, array [int] of var int: x, var bool: holds) =
  pyprop_value_precede_chain_reif(values, x, holds);
