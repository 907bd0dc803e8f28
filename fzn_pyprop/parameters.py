"""The numbers that decide how the solver spends its effort, each with its reason.

Amounts of work are in the unit of the `work` statistic, of which a second holds 50 to 70 million. A share is
relative to that of VSIDS search, and several numbers together are the arguments of a `Share`.
"""

from collections.abc import Mapping
from types import MappingProxyType

Role = Mapping[str, float]
"""A worker's weights for the subsolvers, by name. The others have 1, and `cubes` has 0."""
# Each keeps a little VSIDS search, so that it is complete.
_ONE_METHOD: Role = {"annotated": 0, "vsids": 0.1, "cores": 0, "lns": 0, "local": 0, "lp": 0.05, "targets": 0}
_NEIGHBOURHOODS: Role = {**_ONE_METHOD, "lns": 10, "local": 1}
_MOVES: Role = {**_ONE_METHOD, "lns": 0.5, "local": 20, "targets": 5}
_RELAXATION: Role = {**_ONE_METHOD, "lns": 0.1, "lp": 2}
_CUBES: Role = {**_ONE_METHOD, "cubes": 3, "lp": 0.01}
_CORES: Role = {**_ONE_METHOD, "cores": 10}
_PLAIN: Role = {**_ONE_METHOD, "plain": 10}


class Parameters:
    """The defaults are those that ship. A test names the ones that it wants otherwise."""

    def __init__(self, **changes: object) -> None:
        for name, value in changes.items():
            if name not in Parameters.__annotations__:
                raise TypeError(f"there is no parameter {name!r}")
            setattr(self, name, value)

    # --- Which form a global constraint takes ---
    # With more tasks on a machine, or more optional ones, a time table stands in for the literals of the pairs.
    most_paired_tasks: int = 120
    most_paired_optional_tasks: int = 40
    most_precedence_literals: int = 400_000  # Of all machines together; each costs some hundred bytes.
    # With more rectangles that could meet, the cores in a grid stand in for a clause on each pair.
    most_pairs_of_rectangles: int = 25_000
    # Placing a task can push all the others. With more on a resource, a start moves only when it is to be decided.
    most_tasks_pushed_eagerly: int = 400
    most_tasks_scanned_for_edges: int = 150  # Up to here, quadratic edge finding is faster than a tree.
    machines_of_a_rectangle: int = 8  # On average; the largest sets of rectangles over one fixed point come first.
    # A matrix with more distinct entries is taken for one of costs, whose bounds matter and whose holes are slow.
    most_values_for_a_table: int = 32
    # A compact table needs a set of rows for each value of each column; past 64 MB of them, a diagram is used.
    most_support_words: int = 1 << 23
    # A larger automaton reads classes of values, and becomes the table of its words if its diagram would be larger.
    most_arcs_of_a_small_automaton: int = 20_000
    edges_of_a_first_window: int = 100  # A diagram first looks this near for an explanation; less saves nothing.
    # Elements whose index has more values share their triggers and skip most scans, but overlook some holes.
    most_entries_always_scanned: int = 200
    most_unrolled_arcs: int = 1 << 24  # An automaton whose diagram could be larger becomes one table for each step.
    fewest_terms_of_long_sum: int = (
        4000  # Reading fewer takes no longer than a conflict, and spares a trigger for each.
    )
    # Each value that is ever watched keeps a literal, so a child with a wider variable gets static triggers.
    widest_watched_domain: int = 4096
    # With more bins than this, and than items, a reified packing adds up loads for each item's bin, not each bin.
    most_listed_bins: int = 1000
    # A longer reified `all_different` gets no literal for each pair, as their number is quadratic.
    most_paired_variables: int = 300
    # A descent of `all_different` takes a value from each variable for each other one: 45 MB of events at this size.
    most_eager_variables: int = 1500
    # Packing, counts of values and `inverse` go without a literal for each variable and value if there would be more
    # than the first, at some 300 bytes each, and more than the second for each variable.
    most_value_literals: tuple[int, int] = (300_000, 30)
    longest_scanned_maximum: int = 100  # A longer one keeps its entries' upper bounds in a tree.
    # Past this, a reified `cumulative` looks at the tasks' starts instead of at every time.
    longest_decomposed_horizon: int = 5000

    # --- Graphs ---
    most_paired_arcs: int = 6  # At most one of more arcs than this is a sum, as the clauses are quadratic.
    # What a pass over the whole graph may cost for each time that it is woken. A dearer one sits out wake-ups.
    work_for_dominators: int = 1000
    work_for_dual_ascent: int = 13_000
    # A sum gets dual ascent if it has this share of a subgraph's edges or nodes. One on a few says little of its size.
    least_weighted_share: float = 0.25
    most_sums_of_a_subgraph: int = 3  # A cost and a resource or two; each takes several passes over the graph.
    # Of the ancestors or the descendants of a chosen arc, whichever are more. Arcs that close longer cycles just fail.
    nearest_nodes_of_a_dag: int = 100
    most_relaxed_edges: int = 10_000  # With twice as many, the LP took up to 175 MB and raised no bound.
    most_flow_columns: int = 20_000  # Arcs times terminals. Each also takes a row, so a larger LP is seldom solved.
    most_steps_for_cycles: int = 50_000  # Of the search for a DAG's rows: the triangles of 50 nodes with all arcs.

    # --- Generated trees ---
    least_cached_tree_work: int = 500_000  # A tree that took less is built faster than it is read and checked.
    # With more lists of subdomains, the plain tree is tried only for want of symmetry.
    most_plain_tree_states: int = 2_000_000
    tree_group_work: int = 1_000_000  # The charge for finding a relation's symmetries.

    # --- The SAT core ---
    first_nogood_limit: int = 2000  # Fewer nogoods propagate faster, and the tiers hold the best.
    nogood_limit_growth: int = 100  # For each reduction, so that a long search keeps more and must end.
    nogoods_by_size: float = 0.5  # For each variable and clause, since a reduction reads them all.
    most_nogoods_by_size: int = 20_000  # By then reductions are rare, and a large model's nogoods are long.
    most_nogood_words: int = 16_000_000  # 64 MB, at which a long search, or one with very long nogoods, levels off.
    core_tier: tuple[int, int] = (2, 100_000)
    middle_tier: tuple[int, int] = (6, 10_000)  # Up to this LBD, a nogood stays for so many failures after each use.
    minimising_effort: int = 100  # Work for each atom of a nogood. 30 leaves longer ones, and 400 gains nothing more.
    failures_with_lbd_restarts: int = 30_000  # They shorten short searches, but Luby's did better on long ones.
    restart_margin: float = 1.1  # Of the recent LBD over the usual one.
    shortest_run: int = 50  # Failures between restarts. Descending again is expensive with propagators.
    first_longest_run: int = 1000  # The LBD may never rise, and other subsolvers are waiting. It grows with the search.
    luby_unit: int = 100  # Failures, where restarts do not go by LBD.

    # --- Whether learning pays ---
    # The work of the first refuted subtree that is searched again without nogoods; smaller ones say little.
    first_trial: int = 150_000
    smallest_trial: int = 5000  # A listing refutes no large subtree, so it goes down to this.
    # A listing settles for smaller subtrees after so many times the work that it was waiting for.
    trial_patience: int = 10
    trial_wins_needed: int = 3  # In a row, since one subtree may be unlike the rest.
    # Plain search must be clearly faster: learning gains more on a whole tree than on a part of it.
    trial_winning_share: float = 0.65
    # There plain search only wins a share, so it may count on its work taking less time than that of learning.
    trial_winning_share_when_free: float = 1.1
    # Having lost its trials, learning gets another chance after this many times the work done so far.
    plain_spell: int = 40
    nogoods_kept_in_plain_search: int = 1000  # The best few, for the subsolvers that run after it.

    # --- Slices and shares ---
    slice: int = 250_000  # Of a search that can pause anywhere: long enough to hide the scheduler's own cost.
    vsids_slice: int = 50_000  # It goes on to the next restart, so this is only the least.
    longest_early_slice: int = 500_000  # Of VSIDS, with half its work so far, though no restart is due.
    work_of_a_slice: int = 500  # What choosing and starting one costs.
    work_between_pauses: int = 2_000_000  # Inside a long slice, for progress lines and `--gap`.
    solutions_in_pool: int = 5  # A solution of a large model is large.
    variables_compared_in_pool: int = 200  # Every solution pays for this, also those of an easy model.
    weight_of_distance_in_pool: float = 0.8  # Beside cost. Below 1, an early, poor solution goes however far it lies.
    # The modeller's search often finds the first solutions, and VSIDS the proof.
    annotated_share: tuple[float, ...] = (0.5, 0.15, 1, 0.15)
    # Without `-f` it is alone for about a second, so that a small model behaves as written, and then gets more.
    work_of_annotations_alone: int = 40_000_000
    asked_annotated_share: tuple[float, ...] = (0.7, 0.3, 2, 0.15)
    dom_w_deg_share: float = 0.1  # Without an annotation this search is there mainly to hold the trials of learning.
    # Plain search gets most of the work once it has won, but a trial can mislead.
    plain_share: float = 1.3
    # Decisions above the subtree that a slice did not finish. No proof came in 20 s from more than the first.
    plain_depths_near_and_far_from_proof: tuple[int, int] = (18, 28)
    plain_part_far_from_proof: float = 0.15  # Of its share.
    weight_of_learners_beside_plain: float = 1 / 3
    # Most problems end before cores or a second engine would have paid for their imports.
    work_before_later_subsolvers: int = 1_000_000
    work_per_constraint_before_later_subsolvers: int = 30
    solutions_before_probing: int = 4  # So many in a row suggest that the objective is creeping.
    least_failures_of_a_probe: int = 100  # Or twice what the last solution took: a probe that is hard is too far.
    least_work_of_a_probe: int = 10_000_000  # Likewise.

    # --- Targets for the cost ---
    # They pay on few models, so they wait until a quick proof has become unlikely.
    work_before_targets: int = 150_000_000
    work_per_constraint_before_targets: int = 500
    targets_share: tuple[float, ...] = (0.6, 0.4, 2, 0.15)
    targets: tuple[float, ...] = (0.12, 0.3, 0.05, 0.6)  # Parts of the gap. The low ones found nearly all solutions.
    shaved_parts: tuple[float, ...] = (0.12, 0.03)
    least_gap_for_targets: tuple[int, float] = (5, 0.1)  # In units, and as a part of the best cost.
    # The budget of one is the sum of this, so many times the work of posting, and a part of those before it.
    first_work_of_a_target: int = 20_000_000
    search_per_posting_of_a_target: int = 5
    targets_in_their_work: int = 10
    annotated_part_of_a_target: float = 0.35  # As in the other engines.

    # --- Cores ---
    cores_share: tuple[float, float, float] = (0.3, 0.03, 2)
    # In a worker without neighbourhoods they get a full share by then: their bound may stall long, then leap.
    cores_long_run: int = 60_000_000
    cores_slice: int = 200_000  # It grows with their work so far, as cores get harder.
    cores_failures: int = 200  # For the first attempt at a core. Each miss adds a quarter.
    # Shrinking takes a search for each term, so both are small.
    largest_core_to_shrink: int = 60
    failures_to_shrink_a_core: int = 10

    # --- Neighbourhoods ---
    # Their solutions come in bursts, so their share fades slowly.
    lns_share: tuple[float, float, float] = (0.5, 0.1, 5)
    lns_patience: float = 0.15
    # By then a proof is far off, and they keep a full share even while they find nothing.
    lns_long_run: int = 5_000_000_000
    # Of the variables that the longest tries free. Proofs came within seconds at the first, and never at the second.
    lns_fractions_near_and_far_from_proof: tuple[float, float] = (0.65, 0.25)
    lns_wide_gap: int = 15  # Between the best cost and its bound.
    lns_share_far_from_proof: float = 2
    lns_work_in_hope: int = 200_000_000  # That share falls after this much, and twice the work up to the last gain.
    lns_slice: int = 200_000
    work_of_a_neighbourhood: int = 2500  # Choosing one, in Python.
    lns_work_per_variable_between_reports: int = 100  # A solution may have to be postsolved and printed.
    # Of the items that are freed: the less of these. Each kind of neighbourhood soon finds its own.
    lns_first_fraction: float = 0.15
    lns_first_count: int = 100
    # Many small searches beat a few large ones, until they stall.
    lns_failures: tuple[int, ...] = (8, 40, 250)
    lns_tries_per_further_failure: int = 20
    lns_work_per_failure: int = 30_000  # Where failures are dearer, a neighbourhood gets fewer.
    lns_fewest_items_for_regions: int = 50
    lns_most_fraction_in_a_region: float = 0.12  # A region around a larger one would keep too little to be worth it.
    # A region is left after so many times the work of entering it, or when each item has been freed so often.
    lns_work_in_a_region: int = 4
    lns_tries_in_a_region: float = 2
    lns_memory: float = 0.97  # The ways to choose are judged on about the last 30 gains.
    lns_patience_with_gains: float = 0.2  # Those of budgets also halve whenever this part of the work has been in vain.
    lns_greed: float = 0.75  # Their work goes as the cube of their gain for the work.
    lns_prior_gain: float = 1.5  # Of all ways together, so that those without a gain are still tried.

    # --- Leaving a stalled solution ---
    lns_tries_before_plateau: int = 10  # After so many in vain, every third may match the best cost.
    lns_tries_before_rounds: int = 100
    lns_first_round: int = 150  # Tries.
    lns_growth_of_rounds: float = 1.25  # After each that gained nothing.
    lns_percentage_of_moves_in_a_round: int = 50

    # --- Neighbourhoods that the model asks for ---
    # The nogoods of neighbourhoods alone might never prove the optimum, so the whole problem keeps a tenth.
    relax_and_reconstruct_share: float = 9
    # The first holds where the model names no restarts, and the second whatever it names.
    relax_and_reconstruct_failures: int = 250
    most_failures_of_a_neighbourhood: int = 100_000

    # --- Restarts that the model steers ---
    # Of the work, for a search with the outputs free. Runs alone seldom prove anything, even of a small model.
    share_of_proof_between_runs: float = 0.1

    # --- Kinds of neighbourhood ---
    lns_reads_structure: bool = True  # Off only to measure what that gains.
    # Keeping the order of the others takes a step for each pair.
    most_nodes_to_reinsert: int = 250
    most_rectangles_to_slide: int = 500

    # --- Local search ---
    # Most problems end sooner, and should not pay for its imports.
    work_before_local_search: int = 55_000_000
    work_per_constraint_before_local_search: int = 2500
    # Measured, for each term of a constraint; a constraint itself counts as eight.
    work_of_reading_for_local_search: int = 60
    work_of_checking: int = 20
    search_before_local_reading: float = 7  # So many times what reading the model will cost.
    largest_local_search: int = 10_000_000  # In terms. Reading more takes gigabytes, and a round would take minutes.
    search_per_local_offer: int = 8  # Times the work of checking, between solutions that it offers within a round.
    local_share: tuple[float, float, float] = (0.6, 0.04, 8)  # The first, the least and the greatest.
    # While it comes within that part of the best cost and of the gap, longer rounds may win. The share falls each
    # time that it finds the same cost again, as that is then likely to be the optimum.
    least_local_share_when_close: float = 1.5
    gap_of_close_local_search: float = 0.15
    local_long_run: int = 400_000_000  # That least share grows until then, as an early proof becomes unlikely.
    # Without an objective and with one. A problem of the first kind may well have no solution.
    least_local_shares_without_solution: tuple[float, float] = (0.1, 0.2)
    share_beside_local_search: float = 3  # About what the others have together, when gains are compared.
    # On the share, after a round that gained faster than they did, one that came close, and any other.
    local_verdicts: tuple[float, float, float] = (3, 0.7, 0.45)
    # Short rounds show cheaply whether it is any good, and long ones find the best solutions.
    first_local_round: int = 1_500_000
    local_round_per_input: int = 1000
    growth_of_local_rounds: float = 1.5
    longest_local_round: int = 3_000_000_000
    # Each kind of round has the part of the range of temperatures to cross, and the violated rules to
    # tolerate for each input. Without heat, it is a round of jumps.
    annealing_plans: tuple[tuple[float, float], ...] = ((1, 0), (0.6, 0), (0, 0), (1, 0.02), (0.35, 0))
    annealing_range: tuple[float, float] = (0.5, 0.08)  # Times a large and the least change of cost among some moves.
    annealing_ticks: int = 2000  # In a round. At each, the temperature and the weights change.
    # At each tick, of the violated rules: when they are too many, and otherwise, so that none stays violated for ever.
    annealing_weight_growths: tuple[float, float] = (1.015, 1.0015)
    annealing_quench: float = 0.7  # After this part of a round the weights only rise, so that it settles on a solution.
    worth_of_a_compound_move: float = 4  # In plain ones, which cross no barrier.
    fixed_part_of_a_violation: float = 0.5  # Of a usual step. At 0, schedules stall with slight overlaps.
    annealing_margin: float = 0.7  # Rounds come to end at this part of the temperature of their last gain.
    least_share_of_a_move: float = 0.03  # Of the most useful kind's, since what is useful changes with the temperature.
    longest_compound_move: int = 8  # Steps after the first. Longer ones are hardly ever kept.
    most_jumps_sampled: int = 30  # For one step, which ends sooner at the third that improves.
    growths_of_jump_weights: tuple[float, ...] = (
        1,
        1.002,
        1.02,
    )  # Rounds take turns: some problems need old weights to fade.

    # --- First solutions ---
    # An easy problem has ended by then, or has a solution, after which the dives wait so many times as long.
    work_before_tries: int = 1_500_000
    work_per_constraint_before_tries: int = 100
    delay_of_tries_after_a_solution: int = 4
    tries_share: float = 0.7
    tries_share_to_satisfy: float = 0.3  # There the search is often for a proof that there is no solution.
    # They mostly succeed early or not at all, so their share has halved when they have spent this much.
    patience_with_tries: int = 20_000_000
    least_weight_of_tries: float = 0.3
    work_of_reading_for_tries: int = 30  # For each constraint, in looking for routes, tasks and the cost's terms.
    failures_of_a_try: int = 30  # A fixed rule that suits the model hardly fails.
    # Enough to go down a few times, however large the model.
    work_of_a_dive: int = 1_500_000
    work_per_variable_of_a_dive: int = 300
    work_of_an_attempt: int = 500_000
    work_per_variable_of_an_attempt: int = 100
    attempts_in_their_work: int = 10  # Each also gets this part of those before it, so they grow.
    uses_of_a_target: int = 4  # Then it starts afresh, as the largest assignment may be a dead end.
    kept_in_repair: tuple[int, ...] = (100, 0, 90, 0, 60, 0)  # In turn, the percentage of variables fixed first.

    # --- A caller's hint ---
    # For completing it, and again for a solution near it. A whole one needs only posting; a part may need some seconds.
    work_for_a_hint: int = 200_000_000
    work_per_constraint_for_a_hint: int = 5_000

    # --- What the linear relaxation takes in ---
    # Of a larger model, only those nearest to the objective: the simplex would get nowhere with the whole.
    most_linearised_constraints: int = 200_000
    # The columns and entries that encodings may add to those of the sums. Either takes about a tenth of a second.
    most_encoding_columns: int = 40_000
    most_encoding_entries: int = 1_000_000
    most_encoded_values: int = 2500  # Of one variable. An index into a matrix of 50 by 50 still gets its literals.
    most_tuples: int = 2500  # The auxiliary columns of one table, matrix or automaton, each in several equations.
    # Two tables or look-ups agree value by value on a variable with no more, and otherwise only on its mean.
    most_values_to_share: int = 100
    # An `all_different` whose values no other row tells apart gains only bounds on sums from its literals.
    most_values_of_plain_assignment: int = 400
    # `b -> x != y` says nothing without value literals, and little with them unless the values are few.
    most_values_to_compare: int = 12
    most_triangles: int = 50_000  # Rows that make equality transitive: all that 50 variables can have.
    most_tabulated_values: int = 100  # With more, the rows of each function in a chain are close to its hull.
    most_values_to_order: int = 30  # `x <= y` value by value takes the square of this many entries.
    most_places_of_precedence: int = 20  # Further on, the earlier places nearly always add up to 1.
    # At a distance d from the least square, the next tangent is 1 + d / this away: an error below 0.4%.
    tangent_spacing: int = 8
    most_window_ends: int = 6  # The energy rows of a resource pair so many starts with so many ends.
    most_makespans: int = 3  # The objective, and what may be the makespan if the objective is a sum.
    # Of merging and fixing literals. Each round rewrites all rows, and a fourth seldom finds anything.
    linearisation_rounds: int = 3
    probing_steps_per_clause: int = 20  # Chains of bound literals would make the search for failed ones quadratic.

    # --- The linear relaxation in the search ---
    # Importing it, and posting and linearising the model, take a quarter as much or more. It precedes the passes.
    work_before_relaxation: int = 500_000
    work_per_constraint_before_relaxation: int = 1400
    relaxation_delay_without_objective: int = 20  # There it can only refute or round, and seldom does.
    first_allowance_of_lp: int = 1_000_000  # Enough for the root and a dive on a small model.
    # Parts of all further work that it may spend whatever its worth: until it knows its bound, and from then on.
    rate_of_first_solve: float = 0.05
    least_rate_of_lp: float = 0.02
    # Parts of the work so far that it earns with a better solution, and by closing the whole gap from below.
    reward_for_a_solution: float = 0.07
    reward_for_the_gap: float = 0.7
    least_lead: float = 1.05  # With more, it also earns the first allowance anew.
    # Its worth is a share. It grows as the lead to the power 1.5: a lead of 2 seldom gave a proof, and one of 6 often.
    worth_per_lead: float = 0.25
    least_worth_of_lp: float = 0.03
    most_worth_of_lp: float = 16
    # Past this work of its own a proof may be far off, so its worth falls until it leaves the others about half.
    short_proof_by_lp: int = 30_000_000
    long_worth_of_lp: float = 2
    # There that worth is also its least. At 0.5 it took 40% of the work on a routing model, and found nothing.
    most_rows_per_column_of_a_cost_model: float = 0.25
    usual_conflicts_by_lp: float = 0.1  # Of its engine's failures. Where it causes fewer, its worth shrinks.
    long_run_with_lp: int = 200_000_000  # By then an LP that prunes is worth a full share, even without a lead.
    worth_without_a_solution: float = 1.5  # If it causes all of its engine's failures.
    discount_of_lp_for_passes: float = 0.6  # Breaking starts a new engine, but does not shorten the LP's search.
    # For each subsolver: its part of the worth, its first share, and the most that its own results can earn.
    root_cuts_share: tuple[float, float, float] = (1.5, 1, 8)
    branch_and_cut_share: tuple[float, float, float] = (1, 0.1, 2)
    relaxed_vsids_share: tuple[float, float, float] = (0.2, 0.1, 2)
    relaxed_heuristics_share: tuple[float, float, float] = (0.3, 0.3, 5)
    patience_with_lp: float = 0.05  # Its slices are dear, so its shares fade faster than those of neighbourhoods.
    work_of_a_solve: int = 1_000_000  # An unfinished one still gives a bound, and the next goes on from it.
    most_solves_at_a_node: int = 10  # That narrow a domain. More would be creep.
    reliable_after: int = 3  # Observations of each side of a column. Until then it is tried before it is chosen.
    strong_branching_lookahead: int = 6  # Candidates without a better one.
    strong_branching_share: float = 0.3  # Of the engine's work.
    strong_branching_pivots: int = 25  # For each side: most of the gain comes in the first few.
    # The LP settles a larger neighbourhood than propagation does, and in fewer failures.
    first_fraction_with_lp: float = 0.25
    failures_with_lp: int = 60
    failures_of_a_dive: int = 10
    work_of_a_heuristic: int = 1_500_000  # And a third of the engine's work so far, so that a large LP gets to the end.

    # --- The rows in the simplex ---
    # A row that was loose in so many solves returns to the pool: in the tree, and between rounds of cuts at the root.
    idle_solves_of_a_row: int = 50
    idle_rounds_of_a_row: int = 3
    # Each row slows every pivot, and in the tree each round also costs a factorisation.
    cuts_in_a_round: int = 100
    cuts_at_a_node: int = 10
    cut_rounds_at_a_node: int = 3  # With one, tours took over a third longer.
    least_efficacy_to_enter: tuple[float, float] = (1e-4, 0.05)  # At the root, and in the tree.
    cut_density_penalty: float = 0.1  # For each term, as a long cut slows both pivots and explanations.
    least_relative_cut_score: float = 0.2  # The best cuts of a round mostly settle those that are far weaker.
    most_parallel_cuts: float = 0.7  # The cosine above which the worse of two waits.
    most_waiting_cuts: int = 1000  # Each is read whenever cuts are chosen.
    node_cuts_share: float = 0.05  # Of the simplex's work. Twice as much slowed packing models, and gained little.
    # Rounds end when so many have brought less than this part of what all have.
    stalled_cut_rounds: int = 3
    least_gain_of_cut_rounds: float = 0.02
    most_cut_rounds: int = 60

    # --- Cuts ---
    cuts_at_root: tuple[str, ...] = (
        *("subtours", "blossoms", "cliques", "implied bounds"),
        *("covers", "rounding", "paths", "gomory", "objective"),
    )
    # The others are dense, or too dear for what they bring at a node.
    cuts_in_tree: tuple[str, ...] = ("subtours", "blossoms", "implied bounds", "covers", "rounding", "paths")
    least_violation_of_an_objective_cut: float = 0.1  # In items of the greatest cost. It is a dense row.
    # What each family may spend on a point, in entries read: so many for each of the LP's, and some for a small LP.
    separation_steps_per_entry: int = 60
    least_separation_steps: int = 200_000
    # A cut from a sum of rows may have so many terms, plus the root of the number of columns; Gomory's half as many.
    cut_terms: int = 40
    largest_cut_weight: int = 1 << 20  # Beyond this, the simplex's tolerances blur the smallest weights.
    least_cut_efficacy: float = 1e-5  # The distance by which a cut must miss the point, well above those tolerances.
    steps_of_a_row_probe: int = 2000  # Enough to get through a few clauses to the bound that a literal stands for.
    # Longer sums and further tries seldom give the best cut.
    most_aggregated_rows: int = 6
    most_rounding_divisors: int = 8
    most_rounding_complements: int = 10
    longest_flow_path: int = 16  # A lot seldom covers more periods.
    most_tableau_rows: int = 100  # Each costs a solve, and a round takes only the best cuts.
    gomory_patience: int = 8  # After so many tableau rows in vain, the others are likely to be as dense.

    # --- Probing ---
    smallest_model_to_probe: int = 300  # In variables and constraints. Below, it would not repay its imports.
    probing_slice: int = 30_000  # Before the search, in the first engine;
    probing_slice_per_item: int = 15  # this much more for each variable and constraint is a fifth of the set-up.
    least_gain_of_probing_slice: float = 0.004  # The share of the variables that one must settle, for another.
    most_first_probing: int = 8_000_000
    least_gain_for_posting_again: float = 0.05  # The share that must be settled in all.
    least_probing_work: int = 1_000_000  # Or half the work of the search so far, since most models gain nothing.
    work_of_reading_for_probing: int = 300  # Measured, for each variable and constraint, with posting and simplifying.

    # --- Variants of the model ---
    work_of_simplifying: int = 30  # Measured, for each variable and constraint.
    work_of_posting: int = 20  # Likewise. A kernel variable, with the literals and propagators on it, counts as six.
    work_of_posting_late: int = 100  # Likewise, for each constraint that joins a running engine.
    work_of_tabulating: int = 1000  # Measured, for each constraint: 800 if no table is made, else up to 2,000.
    # Over the group in use. Breaking a mere reversal halved the work as often as it doubled it.
    least_symmetry_gain: int = 4
    # Of the nogoods that a new engine takes over from the one that it replaces.
    most_lbd_to_inherit: int = 12
    most_literals_to_inherit: int = 100
    # Most runs that gain by breaking have ended by then, and are spared a second engine.
    work_before_unbroken: int = 30_000_000
    work_per_constraint_before_unbroken: int = 2000
    # Relative to the engine that breaks symmetries: it may find the solutions, but leaves enough for a proof.
    unbroken_share: tuple[float, ...] = (1, 0.25, 4, 0.2)
    # Free search and neighbourhoods suffer most from the solutions that breaking takes away.
    unbroken_share_when_free: tuple[float, ...] = (1, 0.5, 4, 0.2)
    # These two are parts of the leader's work so far.
    pursuit_catching_up: float = 0.5
    pursuit_leg: float = 0.25
    least_pursuit_basis: int = 3_000_000  # That work counts as at least this, so that the leg is several slices long.
    most_pursuit_basis: int = 80_000_000  # This bounds what a late probation that fails can cost.
    pursuit_margin: float = 0.8  # The pursuer must be clearly faster, as a unit of its work tends to take longer.
    # A connective's sleeping children must outnumber the watched: by far with learning, whose nogoods they weaken.
    fewest_children: int = 5
    children_per_watch: int = 4
    fewest_children_with_learning: int = 16
    children_per_watch_with_learning: int = 8

    # --- Symmetry detection ---
    # On a larger model the deferred passes also wait for failures, as they can take seconds and double the memory.
    largest_model_for_early_passes: int = 20_000
    constraints_per_failure_before_passes: int = 100
    work_before_symmetry: int = 150_000  # Importing the direct look costs about half of that.
    work_per_item_before_symmetry: int = 60  # For each variable and constraint: what that look costs if it is in vain.
    direct_budget_per_search: int = 8  # It takes near-linear time, so only long shared arrays can make it run over.
    # The search's work for each unit that the graphs have cost and are expected to, so a look in vain adds about 3%.
    search_per_detection: int = 30
    graph_budget_per_estimate: int = 2  # For the assignments graph. Both graphs then take 10% at worst.
    # A look is promising if over this share of the variables look like one that the direct look cannot swap them with.
    least_share_unexplained: float = 0.1
    advance_of_promising_detection: int = 6_000_000  # It comes so much sooner, which is what starting up has cost.
    symmetry_back_off: int = 3  # Of the search's work, from an attempt that ran over its budget to the next.
    # Under a method that was named, a few seconds before the search are acceptable.
    variable_graph_budget_when_asked: int = 400_000_000
    assignments_graph_budget_when_asked: int = 40_000_000
    further_symmetry_budget_when_asked: int = 10_000_000  # For each graph, if the direct group seems to be all.
    least_symmetry_budget: int = 600_000  # A small graph is not worth a second attempt.
    largest_symmetry_budget: int = 2_000_000_000  # Beyond this the graph outgrows memory.

    # --- Dynamic symmetry breaking ---
    # Of the variables. A few twins in a graph leave LDSB ahead, whereas a symmetric board puts it far behind.
    most_share_moved_beside_values: float = 0.25
    # Points times generators. Beyond this the table of images may lack some, whereas a value precedence is complete.
    most_cells_for_automatic_ldsb: int = 1_000_000
    most_operands_of_definitions: int = 300_000  # They are read in Python, so this takes about a fifth of a second.
    work_of_reading_definitions: int = 200  # Measured, for each constraint.
    work_of_an_operand: int = 40  # Likewise.

    # --- Dominance detection ---
    work_before_dominance: int = 500_000
    # For each variable and constraint, so that the budget can pay for reading the model.
    work_per_item_before_dominance: int = 6000
    search_per_dominance_detection: int = 10  # Most models have none.
    least_dominance_budget: int = 400_000  # Importing the pass costs about as much.
    largest_dominance_budget: int = 200_000_000
    dominance_budget_when_asked: int = 50_000_000
    # So that all attempts together cost little more than the last.
    dominance_back_off: int = 4
    # Mappings seldom give a dominance outside a few forms of model, where a look is seldom in vain.
    work_before_promising_mappings: int = 250_000
    work_per_item_before_promising_mappings: int = 1500
    # Elsewhere they wait until a look costs about 1%.
    work_before_mappings: int = 90_000_000
    work_per_item_before_mappings: int = 90_000
    delay_of_fruitless_mappings: int = 18
    # Nogoods that need new expressions are dear to find.
    least_thorough_budget: int = 2_000_000
    most_work_before_pursuit: int = 360_000_000
    # Fewer constraints than these four ask for are not worth a new search, which loses what the old one has done.
    fewest_dominances: int = 3
    decisions_per_dominance: int = 20
    work_per_dominance: int = 5_000_000
    least_dominance_gain: float = 1.25
    # More constraints slow the search, however short each is.
    most_dominances_per_decision: int = 10
    most_clauses_per_decision: int = 2

    # --- Exchanges of tasks ---
    work_before_exchanges: int = 100_000  # The first test, with its import, costs about half of this.
    work_per_item_before_exchanges: int = 1000  # The first test costs a fiftieth of this.
    # A model with at most so many constraints for each task and disjunction is looked at without delay.
    constraints_per_task: int = 6
    least_exchange_budget: int = 4_000_000  # Enough for some 35 tasks on one machine.
    search_per_exchange_look: int = 2
    # In any other model the look is mostly in vain. It takes about so much, and so much for each item.
    work_of_unlikely_look: int = 1_000_000
    work_per_item_of_unlikely_look: int = 600
    search_per_unlikely_look: int = 50
    most_exchange_conditions: int = 2  # Each is one more literal in the nogood.
    most_exchange_entries: int = 12_000_000  # In all tables together, which then take 100 MB at most.

    # --- Caching ---
    # Only a search of many nodes meets a subproblem twice.
    failures_before_caching: int = 1500
    failures_per_item_before_caching: int = 1
    work_per_item_before_caching: int = 3000  # Making the keys costs about 1,000.
    # Unless the search builds a sequence, it waits until keys that never hit cost under 1%.
    work_before_late_caching: int = 60_000_000
    work_per_item_before_late_caching: int = 100_000
    search_per_late_keys: int = 120
    least_budget_of_keys: int = 500_000
    # With fewer hits it is set aside until the work has doubled, and then tried for this part of the work so far.
    failures_per_cache_hit: int = 1000
    search_per_trial_of_cache: int = 30
    share_of_cache_in_vain: float = 0.01  # Of the search's work, for look-ups that never hit, and again for moves.
    look_ups_in_a_burst: int = 256  # Scattered ones would miss the repeats among neighbouring nodes.
    most_values_to_look_up: int = 32  # Of the next variable, before the search tries them.
    farthest_move: int = 12  # A move costs as much as the values that it passes.
    part_for_moves: float = 0.5  # Of the work that they seem to save, some of which a look-up would save too.
    most_entries_of_a_key: int = 128  # They are compared one by one.
    most_words_of_cache: int = 8_000_000  # 64 MB. A full cache is emptied.

    # --- Dominance by small changes ---
    # Most gains are in choosing among many items, where the look is cheap too. So it comes early if there is an
    # objective and the modeller's variables mostly have so few values.
    most_values_for_early_scopes: int = 5
    work_before_scopes: int = 250_000
    # For each variable and constraint after the first few hundred: reading one costs a twentieth of this.
    work_per_item_before_scopes: int = 3000
    items_read_early_for_scopes: int = 600
    # Elsewhere it waits until importing it and reading the model cost a fortieth of the search.
    work_before_late_scopes: int = 10_000_000
    work_per_item_before_late_scopes: int = 7000
    least_scope_budget: int = 100_000  # Enough to try each step of a few hundred variables, and some pairs.
    scope_budget_per_item: int = 80  # Enough to try each step of a larger model.
    search_per_scope_search: int = 100  # While it finds nothing.
    reward_of_scope_nogood: int = 10_000  # About what one costs to find in a covering problem.
    # The most that it may earn: this, or the search's own work. In a model that it looks at late, a part of that.
    least_ceiling_of_scope_budget: int = 1_200_000
    search_per_late_scope_search: int = 5
    work_of_posting_a_nogood: int = 600
    scope_nogoods_per_decision: int = 60  # A knapsack of 100 items needs 50; more gain little.
    # Fewer are not worth disturbing the search.
    fewest_scope_nogoods: int = 8
    decisions_per_scope_nogood: int = 8
    # That of a clause of five literals. Where they were longer, as in covers with equal costs, they slowed the search.
    least_mean_strength_of_scope_nogoods: float = 0.25
    # The steps in a move, the most conditions, and the most terms of the objective that get a literal. Those that
    # prune most for their cost come first.
    scope_stages: tuple[tuple[int, int, int], ...] = (
        (1, 12, 24),
        (2, 2, 0),
        (3, 0, 0),
        (2, 4, 0),
        (2, 2, 6),
        (4, 0, 0),
    )
    longest_row_in_conditions: int = 24  # A condition on a longer sum is decided too late to prune.
    most_values_in_scopes: int = 16  # A variable has a step for each pair of its values.

    # --- Tabulation and propagator trees ---
    # About what the pass costs.
    work_before_tabulation: int = 1_000_000
    work_per_constraint_before_tabulation: int = 1500
    most_constraints_to_tabulate: int = 200_000
    # An enumeration pays for the pass before it knows whether the model is easy.
    most_constraints_to_tabulate_at_once: int = 10_000
    work_before_trees: int = 400_000  # Importing the tree builder costs about as much.

    # --- Enumeration ---
    # A solution that follows another without a failure costs less than a slice, and so bypasses it.
    longest_streak: int = 100
    work_in_a_streak: int = 5000
    # Of the solutions, so that memory does not grow with their number.
    most_rows_remembered: int = 50_000
    most_values_remembered: int = 2_000_000
    work_of_an_image: int = 1000  # Where search finds solutions faster than this, listing their orbits would not help.
    work_of_printing: int = 100  # A solution.
    largest_group_to_walk: int = 100  # Up to this order, walking through an orbit is faster than working out its size.

    # --- Conflicts among a model's constraints ---
    # A subset in which the engine with selectors finds no solution after so many failures is proposed as a conflict.
    failures_of_a_quick_check: int = 1000
    # One check gets this, about half a second, and so many times the work of the first proof. A subset can be far
    # harder than the whole, so a check that takes more waits for the next round, in which the subsets are smaller.
    work_of_a_check: int = 30_000_000
    proofs_in_a_check: int = 3
    growth_of_checks: int = 4
    tries_to_focus: int = 3  # The first failures may lie in a part of the model that is only hard.
    shrinking_for_a_new_engine: int = 4  # So all the engines together cost little more than the first.
    # For the fewest constraints to drop, without a time limit: about ten seconds, as proving that may never end.
    work_of_a_correction: int = 600_000_000

    # --- Workers ---
    work_before_workers: int = 1_000_000  # The easiest problems end before a process has started.
    delay_of_fresh_workers: int = 10  # So many times that, where each has to import the solver and post the model.
    # Each makes a round trip worth while.
    slice_of_a_process: int = 300_000
    slice_on_a_cluster: int = 5_000_000
    slices_at_once: int = 6  # While subproblems are waiting, nobody is in a hurry for a split.
    work_per_replay: int = 4  # Times the work of getting to a subproblem, so that a deep one still advances.
    # So that printing keeps up with the search.
    most_rows_in_a_reply: int = 5000
    most_values_in_a_reply: int = 500_000
    most_batches_waiting: int = 200  # Of nogoods, for a worker that is long in replying.
    role_beside_annotations: Role = MappingProxyType({"annotated": 0})
    # One works on the proof and one on solutions.
    roles_of_a_free_pair: tuple[Role, Role] = (
        {"annotated": 0, "lns": 0, "local": 0},
        {"annotated": 2, "vsids": 0.2, "cores": 0, "lns": 1.5, "lp": 0.1, "targets": 0},
    )
    # For the workers from the third on, and again from the seventeenth. Cubes gain nothing until two take them.
    further_roles: tuple[Role, ...] = (
        *(_NEIGHBOURHOODS, _RELAXATION, _CUBES, _CUBES, _MOVES, _CUBES),
        *(_CORES, _CUBES, _NEIGHBOURHOODS, _CUBES, _PLAIN, _CUBES, _NEIGHBOURHOODS, {}),
    )
    work_before_cubes: int = 20_000_000  # Until then a proof has not stalled, and the scores say little.
    work_before_halving: int = 1_000_000  # In a cube, so that the scores are its own, and easy ones are not split.

    # --- Integers without bounds ---
    first_box: int = 2**44  # Sums of such numbers still fit in 64 bits, where they are fastest.
    # Comes first where unbounded variables are multiplied: creep through a square takes the root of this in steps.
    box_for_products: int = 2**24
    first_box_per_constant: int = 1024  # A solution seldom lies much further out than the model's own numbers.

    # Of a cone's rows times the square of its variables. Up to this, exact pivots take a few milliseconds.
    largest_exact_cone: int = 50_000
    least_work_for_a_ray: int = 20_000_000  # Or a quarter of the run so far.

    # --- The exact search of small models ---
    # Its tableau is dense, and is pivoted in Python.
    most_exact_variables: int = 80
    most_exact_constraints: int = 200
    most_bounded_at_once: int = 24  # Each variable takes two exact LPs, before any engine has run.
    wide_domain: int = 10_000  # The engines cope with fewer values, even one by one.
    wide_domain_in_a_sum: int = 1000  # One equation of five such variables can defeat them.
    # From here on a sum can make bounds creep for seconds within one fixpoint, so the exact search goes first.
    very_wide_domain: int = 10_000_000
    exact_head_start: int = 150_000_000
    exact_head_start_without_sums: int = 3_000_000  # Enough to spare a tiny model the search of ever wider boxes.
    choices_per_head_start: int = 8  # The engines do better on Booleans and disjunctions, so that many halve it.
    work_before_exact_search: int = 500_000  # Where it does not go first. Its imports cost about as much.
    exact_equal_share_until: int = 30_000_000  # Then its work grows as the square root of the engines'.
    most_rows_in_a_head_start: int = 300  # Where solutions abound, the engines list them a hundred times faster.
    slow_listing_work: int = 100_000  # For each solution. The exact search seldom needs more.
    exact_patience: int = 100_000_000  # Listing alone, for one solution. Divided as the head start is; it doubles.

    # --- The check against a known solution ---
    # Values that it lacks are sought by plain search, which trusts no explanation and mostly needs no failure.
    known_solution_plain_work: int = 50_000_000
    # Then with learning. After symmetry breaking that can be as hard as the problem, and a minute is worth waiting.
    known_solution_work: int = 3_000_000_000

    # --- Creep: bounds that move in many small steps ---
    # Events and propagator runs between two looks at signals and at the latest bound; a look costs a few steps.
    steps_between_polls: int = 64
    creep_first_poll: int = 0  # No creep is looked for before this much work. A huge amount switches the looking off.
    # A bound that has moved so often in one fixpoint is suspect. Fewer moves are common, as for a makespan.
    creep_moves: int = 8
    # So many times as many moves end a rest: that is creep for sure, and a long one makes conflict analysis slow.
    creep_urgency: int = 16
    # An analysis costs about as much as so many laps of a cycle, so a bound nearer to its end is left to run.
    creep_laps_left: int = 200
    # A sweep that moves so many bounds has done the propagators' work, and earns the next one at once.
    creep_useful_sweep: int = 256
    creep_long_step: int = 32  # A jump must save so many values, beyond what the bound crept, to count as a gain.
    creep_most_doublings: int = 9  # Of the rest after attempts without gain, which then take 0.2% of the work.
    creep_most_work: int = 20_000_000  # For one analysis: enough for a cycle of some tens of thousands of arcs.
    # Trying each value of a narrower variable is cheaper than adding up the rows behind its conflicts.
    creep_wide_domain: int = 1000
    # No conflict is added up before this much work, which spares easy models the imports.
    creep_first_conflict: int = 100_000
    # In terms and conditions. Lemmas are read in Python at each fixpoint, so they must be few and short.
    creep_most_lemmas: int = 8
    creep_longest_lemma: int = 16
    # The fixpoints without a gain after which a lemma is dropped. Finding it again costs about as much.
    creep_lemma_patience: int = 32
    # The Booleans that `split_cases` may add. They are for small models: a large one is not searched exhaustively.
    most_cases: int = 5000
    # And a quarter of all failures: a search that learns from wide variables seldom fails on a single value.
    failed_values_before_cases: int = 250
    # Of the search by cases beside annotations, which fix wide variables in many a model that does not creep.
    share_of_cases_beside_annotations: float = 0.03
    # The search by cases replaces an enumeration's own, which can afford to try fewer values one by one.
    least_domain_to_list_by_cases: int = 100_000
    # An enumeration that has listed more is getting on, and is spared the cost of remembering them.
    most_rows_before_cases: int = 1000
    # Where it helps at all it usually ends the search at once.
    cases_share: tuple[float, float, float, float] = (1.5, 0.1, 4, 0.15)

    # --- Floats: scaling ---
    # An exact weight may be about as long as a rounded one would be.
    largest_scaled_weight: int = 10**12
    # But a variable without bounds is first searched within 2^44, and its multiples should fit into 64 bits.
    largest_weight_without_bounds: int = 10**6
    largest_scaled_value: int = 2**60  # The integer LP leaves out rows of more than 62 bits.
    largest_rounded_value: int = 2**50  # The simplex must still tell neighbours apart.
    most_steps_of_a_time: int = 10**10  # On the grid of a schedule.
    largest_common_divisor: int = 10**6  # Of all values of a divisor, for its quotient to be exact.
    # Of a function's argument. Each takes a literal, and with hundreds the envelopes need a tenth of the work or less.
    most_values_to_tabulate: int = 100
    most_entries_to_tabulate: int = 5000  # Where the argument is a look-up, whose index has those literals anyway.
    most_function_entries: int = 50_000  # Of all functions together, at some microseconds each.

    # --- Floats: intervals ---
    # Of a real's width, or of its bound's magnitude if that is less. Smaller steps seldom lead anywhere.
    float_least_narrowing: float = 0.01
    # How often one bound may move in a fixpoint. Bounds that converge have then gained many digits; others never end.
    float_most_moves: int = 48
    # So many of those moves may be of any size, where a row or a choice passes a bound on unscaled.
    float_fine_moves: int = 16
    # By a precedence. More than `creep_moves * creep_urgency`, so that a sweep orders a chain or refutes a cycle first.
    float_precedence_moves: int = 256
    # Pairs of them between the same two reals, each of which may get a clause. Many more are a table of distances.
    float_most_opposed_precedences: int = 64

    # --- Floats: the LP ---
    rounds_of_a_row_source: int = 3  # In one solve. Later tangents gain less than a bisection does.
    # Steps of one solve that refine, widen or loosen. Each is rare, and a solve that needs more is stuck.
    most_repairs_of_a_solve: int = 60
    largest_big_m: float = 1e6  # Times the row's greatest weight. A greater one says little, and spoils the scaling.
    most_disaggregated_rows: int = 100_000  # They wait in the pool, where each costs a little in every solve.
    # Of the system's columns. With fewer that have a cost, a model with guards has to earn its LP's work.
    least_costed_part_beside_guards: float = 0.1
    first_artificial_bound: float = 2.0**31  # The simplex goes to one so far out only if the cost demands it.
    widening_of_artificial_bounds: float = 2.0**10
    last_artificial_bound: float = 1e24  # The simplex takes 1e30 for no limit.

    # --- Floats: cuts ---
    # Only at the root, as in the tree they cost more than they bring.
    mixed_cuts: tuple[str, ...] = ("rounding", "paths")
    widest_range_of_a_cut: float = 1e7  # Of its weights. The simplex's tolerances would blur a smaller one.
    # Beside its largest term. A bound that leans on looser cuts could fall short by more than the optimality gap.
    most_slack_of_a_cut: float = 2e-8

    # --- Floats: the search for a point ---
    least_envelope_violation: float = 1e-9  # Beside the row's largest term. The simplex would not move for less.
    idle_solves_among_envelopes: int = 3  # They are many, and quick to find again. At 50, nodes cost far more.
    terms_for_convexity: int = 300_000  # Expanded in Python, so about a tenth of a second.
    terms_of_polynomials: int = 20_000  # Likewise, in fractions.
    # How many, and the work after which one success is enough. A good first solution saves most of the tree.
    first_local_starts: tuple[int, int] = (10, 500_000)
    work_of_a_local_start: int = 15_000_000  # It cannot pause.
    most_local_steps: int = 60  # Newton's method takes under 20, unless the solution is degenerate.
    most_local_patience: float = 8  # After many tries in vain, the tree gets so many times their work.
    most_dense_columns: int = 400  # The dense solver's steps grow as their cube.
    long_chain_of_functions: int = 10  # No formula is so deep, but a recurrence is.
    # After so many undecided boxes a leaf's proof is lost, and it is split only down to this relative width.
    coarse_bisection: tuple[int, float] = (50, 0.05)
    # Points that are solutions by the tolerance alone are passed over so often, in the hope of a proof or an exact one.
    most_refused_points: int = 300

    # --- Floats: the portfolio ---
    # Whatever the model's size. Without the LP, the search learns of the floats only at its leaves.
    work_before_float_relaxation: int = 200_000
