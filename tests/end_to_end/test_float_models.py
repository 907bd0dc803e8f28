import json
import math
from itertools import combinations

import pytest

from tests.conftest import ROOT

COMPLETE = "=========="


def last_solution(minizinc, model, *flags):
    result = minizinc(model, "--output-mode", "json", "--output-objective", *flags)
    assert result.solutions, result
    return json.loads(result.solutions[-1]), result.status


MORTGAGE = """
    var float: borrowed; var float: instalment; var 0.0..0.5: rate; var float: left;
    array [0..6] of var float: debt;
    constraint debt[0] = borrowed /\\ debt[6] = left;
    constraint forall (year in 1..6) (debt[year] = debt[year - 1] * (1.0 + rate) - instalment);
    solve satisfy;
"""
TERMS = {"borrowed": 25000.0, "instalment": 3500.0, "rate": 0.045}
TERMS["left"] = 25000 * 1.045**6 - 3500 * (1.045**6 - 1) / 0.045


@pytest.mark.parametrize("unknown", TERMS)
def test_a_loan_is_solved_for_each_of_its_terms(minizinc, unknown):
    given = "".join(f"constraint {name} = {value};" for name, value in TERMS.items() if name != unknown)
    solution, _ = last_solution(minizinc, MORTGAGE + given)
    assert solution[unknown] == pytest.approx(TERMS[unknown], rel=1e-8)


def test_heat_spreads_over_a_plate(minizinc):
    solution, _ = last_solution(
        minizinc,
        """
        int: n = 12;
        array [0..n, 0..n] of var float: t;
        constraint forall (i, j in 0..n) (
          if i in {0, n} \\/ j in {0, n} then t[i, j] = 0.1 * (i * i - j * j) + 20.0
          else 4.0 * t[i, j] = t[i - 1, j] + t[i + 1, j] + t[i, j - 1] + t[i, j + 1] endif);
        solve satisfy;""",
    )
    # The edge's formula is harmonic on the grid, so it holds inside too.
    assert solution["t"] == [[pytest.approx(0.1 * (i * i - j * j) + 20) for j in range(13)] for i in range(13)]


COINS = """
    float: side; array [int] of float: radius = [1.0, 1.0, 0.6];
    array [index_set(radius)] of var 0.0..side: x; array [index_set(radius)] of var 0.0..side: y;
    constraint forall (c in index_set(radius), z in [x[c], y[c]]) (radius[c] <= z /\\ z <= side - radius[c]);
    constraint forall (c, d in index_set(radius) where c < d) (
      (x[c] - x[d]) * (x[c] - x[d]) + (y[c] - y[d]) * (y[c] - y[d]) >= (radius[c] + radius[d]) ^ 2);
    solve satisfy;
"""


def test_coins_fit_in_a_tray_without_overlap(minizinc):
    solution, _ = last_solution(minizinc, COINS, "-D", "side=3.7")
    coins = list(zip([1, 1, 0.6], zip(solution["x"], solution["y"], strict=True), strict=True))
    assert all(r - 1e-7 <= z <= 3.7 - r + 1e-7 for r, centre in coins for z in centre)
    assert all(math.dist(p, q) >= r + s - 1e-7 for (r, p), (s, q) in combinations(coins, 2))


def test_the_two_large_coins_need_a_side_of_two_plus_root_two(minizinc):
    assert minizinc(COINS, "-D", "side=3.41").status == "=====UNSATISFIABLE====="


@pytest.mark.parametrize("flags", ["", "-f -p 2"])
def test_the_bakery_example(minizinc, flags):
    solution, status = last_solution(minizinc, (ROOT / "examples" / "bakery.mzn").read_text(), *flags.split())
    assert (solution["kilograms"], status) == (pytest.approx([0, 400, 400 / 3]), COMPLETE)


def test_prices_in_euros_are_added_exactly(minizinc):
    model = "var 0..9: a; var 0..9: b; var float: bill = 0.1 * a + 0.2 * b; constraint a + b >= 2 /\\ b >= 1;"
    solution, status = last_solution(minizinc, model + "solve minimize bill;")
    assert (solution["_objective"], status) == (0.3, COMPLETE)


def test_a_search_annotation_chooses_the_point(minizinc):
    model = """var 0.0..9.0: x; var 0.0..9.0: y; constraint x + 2 * y <= 7 /\\ y >= 1;
        solve :: float_search([x, y], 0.01, input_order, indomain_reverse_split) satisfy;"""
    assert last_solution(minizinc, model)[0]["x"] == pytest.approx(5, abs=0.01)


@pytest.mark.parametrize(("excluded", "goal", "best"), [(0.0, "minimize", 1), (5.0, "maximize", 4)])
def test_a_disequality_at_a_bound_is_not_taken_for_a_rounding_error(minizinc, excluded, goal, best):
    model = f"var 0..5: n; constraint int2float(n) != {excluded}; solve {goal} n;"
    assert last_solution(minizinc, model) == ({"n": best, "_objective": best}, COMPLETE)
