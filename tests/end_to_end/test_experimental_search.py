"""on_restart and goal_hierarchy, as a modeller writes them."""

import pytest

COMPLETE = "=========="
ASCENDING = ":: int_search([x], input_order, indomain_min)"


@pytest.fixture
def steered(minizinc):
    def steered(model, *flags):
        result = minizinc('include "experimental/on_restart.mzn";' + model, *flags)
        if "Cannot open" in result.stderr and "on_restart.mzn" in result.stderr:
            pytest.skip("this MiniZinc has no on_restart")
        return result

    return steered


def test_every_type_is_carried_from_run_to_run(steered):
    result = steered(
        f"""var 1..4: x; var bool: b; var bool: c; var 0.0..9.0: f; var 0.0..9.0: g; var 0..9: k;
        var set of 1..9: s; var set of 1..9: t;
        constraint if status() = START then not b /\\ c /\\ f = 0.5 /\\ g = 8.0 /\\ k = 0 /\\ s = {{9}} /\\ t = {{}}
            else b != sol(b) /\\ c != last_val(c) /\\ f = sol(f) + 0.25 /\\ g = last_val(g) / 2
            /\\ k = last_val(k) + sol(x) /\\ s = sol(s) union {{x}} /\\ t = last_val(t) union {{k}} endif;
        output ["\\(x) \\(b) \\(c) \\(round(1000 * fix(f))) \\(round(1000 * fix(g))) \\(s) \\(t)"];
        solve {ASCENDING} maximize x;"""
    )
    assert (result.solutions, result.status) == (["4 true false 1250 1000 {2,3,4,9} {1,3,6}"], COMPLETE), result


def test_draws_cover_their_range_and_a_marker_ends_the_search(steered):
    result = steered(
        """var 0..60: run; var 0..9: x; var 0.0..9.0: f;
        constraint run = if status() = START then 1 else last_val(run) + 1 endif;
        constraint x = uniform_on_restart(2, 4) /\\ f = uniform_on_restart(1.0, 2.0) /\\ (run = 50 -> complete());
        output ["\\(x) \\(f)"]; solve satisfy;""",
        "-a",
    )
    integers, floats = zip(*[map(float, solution.split()) for solution in result.solutions], strict=True)
    assert (set(integers), len(set(floats)), result.status) == ({2, 3, 4}, 50, COMPLETE), result
    assert 1 <= min(floats) < 1.2 and 1.8 < max(floats) <= 2


def test_a_counter_moves_on_through_runs_that_nogoods_refute(steered):
    result = steered(
        f"""include "all_different.mzn"; var 0..99: run; var 0..9: x; array[1..4] of var 1..4: y;
        constraint if status() = START then run = 0 else run = last_val(run) + 1 endif;
        constraint all_different(y) /\\ (run in 1..29 -> max(y) < 4) /\\ x <= run div 10;
        constraint run > 30 -> complete();
        output ["\\(run) \\(x)"]; solve {ASCENDING} maximize x;""",
        "-a",
    )
    assert (result.solutions, result.status) == (["0 0", "30 1"], COMPLETE), result


def test_a_marker_counts_only_where_a_solution_forces_it(steered):
    model = f"""var 1..9: x; var bool: done; constraint complete_reif(done) /\\ (x = 4 -> done);
        output ["\\(x)"]; solve :: seq_search([bool_search([done], input_order, indomain_max), {ASCENDING[2:]}])
        maximize x;"""
    result = steered(model, "-a")
    assert (result.solutions, result.status) == (["1", "2", "3", "4"], COMPLETE), result


def test_the_status_tells_a_cut_off_from_a_refutation(steered):
    result = steered(
        """array[1..8] of var 1..7: x; var 1..3: step; var STATUS: seen = status();
        constraint if seen = START then step = 1 else step = last_val(step) + 1 endif;
        constraint step = 1 -> forall(i, j in 1..8 where i < j)(x[i] != x[j]);
        constraint step = 2 -> seen = UNKNOWN /\\ x[1] < x[2] /\\ x[2] < x[1];
        output ["\\(step) \\(seen)"]; solve :: restart_constant(5) satisfy;"""
    )
    assert (result.solutions, result.status) == (["3 UNSAT"], ""), result


@pytest.mark.parametrize("flags", [(), ("-a",), ("-f", "-p", "2")], ids=str)
def test_a_hierarchy_of_goals(minizinc, flags):
    result = minizinc(
        """include "experimental.mzn"; var 1..9: x; var 1..9: y; var 0.0..9.0: f;
        constraint x + y >= 7 /\\ f <= 0.5 * y;
        output ["\\(x) \\(y) \\(round(1000 * fix(f)))"];
        solve :: goal_hierarchy([min_goal(x + y), sat_goal(x > 2), max_goal(f)]) satisfy;""",
        *flags,
    )
    assert (result.solutions[-1:], result.status) == (["3 4 2000"], COMPLETE), result
    assert "-a" in flags or len(result.solutions) == 1
