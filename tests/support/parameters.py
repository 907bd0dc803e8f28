"""Changes to `Parameters` with which a tiny model goes through the stages of a long search."""

SHORT_SLICES = {"slice": 20, "vsids_slice": 20, "work_of_a_slice": 1}
EAGER_RESTARTS = {"luby_unit": 1, "shortest_run": 1, "first_longest_run": 1, "failures_with_lbd_restarts": 25}
FEW_NOGOODS = {
    "first_nogood_limit": 4,
    "nogood_limit_growth": 1,
    "nogoods_by_size": 0,
    "core_tier": (2, 10),
    "middle_tier": (4, 3),
}
EAGER_SUBSOLVERS = EAGER_RESTARTS | {"vsids_slice": 1, "work_of_a_slice": 1, "work_before_later_subsolvers": -(10**6)}
EAGER_SUBSOLVERS |= {"lns_slice": 1, "work_of_a_neighbourhood": 1, "lns_fewest_items_for_regions": 0}
EAGER_SUBSOLVERS |= {"lns_tries_before_plateau": 1, "lns_tries_before_rounds": 2, "lns_first_round": 4}
EAGER_TRIALS = {
    "first_trial": 1,
    "trial_wins_needed": 1,
    "trial_winning_share": 50,
    "trial_winning_share_when_free": 50,
}
EAGER_SYMMETRY = {
    "work_before_symmetry": 1,
    "work_per_item_before_symmetry": 0,
    "search_per_detection": 0,
    "least_symmetry_budget": 10**9,
    "least_symmetry_gain": 1,
    "work_before_unbroken": 300,
    "work_per_constraint_before_unbroken": 0,
    "work_of_an_image": 0,
}
EAGER_DOMINANCE = {
    "work_before_dominance": 1,
    "work_per_item_before_dominance": 0,
    "work_before_promising_mappings": 1,
    "work_per_item_before_promising_mappings": 0,
    "work_before_mappings": 1,
    "work_per_item_before_mappings": 0,
    "least_pursuit_basis": 0,
    "fewest_dominances": 1,
    "least_dominance_budget": 10**7,
    "most_work_before_pursuit": 100,
}
EAGER_CACHING = {
    "search_per_trial_of_cache": 1,
    "failures_before_caching": 0,
    "work_before_late_caching": 0,
    "work_per_item_before_late_caching": 0,
    "failures_per_item_before_caching": 0,
    "work_per_item_before_caching": 0,
}
EAGER_TABLES = {"work_before_tabulation": 50, "work_per_constraint_before_tabulation": 0, "work_before_trees": 100}
EAGER_LOCAL = {
    "work_before_local_search": 0,
    "work_per_constraint_before_local_search": 0,
    "work_of_reading_for_local_search": 0,
    "work_of_checking": 1,
    "local_share": (20, 20, 20),
    "first_local_round": 300,
    "local_round_per_input": 0,
    "annealing_ticks": 10,
}
EAGER_WORKERS = {"work_before_workers": -1, "most_rows_in_a_reply": 3, "slice_of_a_process": 60}
EAGER_WORKERS |= {"work_before_cubes": 0, "work_before_halving": 1}
EAGER_RELAXATION = SHORT_SLICES | {
    "work_before_relaxation": 100,
    "work_per_constraint_before_relaxation": 0,
    "relaxation_delay_without_objective": 1,
    "first_allowance_of_lp": 300,
    "least_rate_of_lp": 0.3,
    "idle_solves_of_a_row": 3,
    "cuts_in_a_round": 2,
    "failures_with_lp": 2,
}
EAGER_PROBING = {"smallest_model_to_probe": 0}
LARGE_SCHEDULES = {"most_paired_tasks": 0, "most_tasks_pushed_eagerly": 0, "most_pairs_of_rectangles": 0}
EAGER_FREEDOM = {"work_of_annotations_alone": 400}
EAGER_TRIES = {
    "work_before_tries": 20,
    "work_per_constraint_before_tries": 0,
    "failures_of_a_try": 2,
    "work_of_an_attempt": 100,
    "work_per_variable_of_an_attempt": 1,
    "uses_of_a_target": 2,
}
LARGE_GRAPHS = {
    "most_paired_arcs": 1,
    "work_for_dominators": 20,
    "work_for_dual_ascent": 50,
    "nearest_nodes_of_a_dag": 0,
}
EAGER_TARGETS = {
    "work_before_targets": 0,
    "work_per_constraint_before_targets": 0,
    "least_gap_for_targets": (0, 0),
    "first_work_of_a_target": 200,
    "search_per_posting_of_a_target": 0,
}
ON_DEMAND = {"most_eager_variables": 1, "most_value_literals": (0, 0), "longest_scanned_maximum": 1}
PARTLY_ON_DEMAND = {"most_eager_variables": 3, "most_value_literals": (12, 0), "longest_scanned_maximum": 2}
HASTY = SHORT_SLICES | FEW_NOGOODS | EAGER_SUBSOLVERS | EAGER_SYMMETRY | EAGER_DOMINANCE | EAGER_TABLES
HASTY |= EAGER_CACHING | EAGER_FREEDOM | PARTLY_ON_DEMAND | EAGER_PROBING | EAGER_TARGETS | {"work_before_targets": 500}
HASTY |= dict.fromkeys(LARGE_SCHEDULES, 3) | {"most_tasks_scanned_for_edges": 0}
HASTY |= EAGER_RELAXATION | {"work_before_workers": -1, "most_rows_in_a_reply": 20, "work_between_pauses": 200}
HASTY |= LARGE_GRAPHS | EAGER_TRIES | EAGER_LOCAL | {"local_share": (1, 0.2, 2)}
HASTY |= {"fewest_terms_of_long_sum": 0, "work_before_cubes": 0, "work_before_halving": 1, "slice_of_a_process": 500}
HASTY |= {"most_arcs_of_a_small_automaton": 0, "edges_of_a_first_window": 0, "most_entries_always_scanned": 2}
