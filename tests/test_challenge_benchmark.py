"""The replay of a Challenge, on a made-up site."""

import json

import pytest

from benchmarks.challenge.__main__ import main
from benchmarks.challenge.scoring import Run, best_of, points, share

NOTHING, GOOD, POOR = Run(), Run([(1, 9), (5, 3)]), Run([(2, 7)])


def test_the_better_answer_takes_the_point_and_equal_ones_split_it():
    slow, quick = Run([(1, 3)], 8), Run([], 2)
    assert [points(GOOD, each) for each in (NOTHING, POOR, GOOD, slow)] == [1, 1, 0.5, 0]
    assert points(NOTHING, NOTHING) == 0
    assert (points(quick, slow), points(slow, quick)) == (0.75, 0.25)
    assert points(GOOD.cut_at(3), POOR.cut_at(3)) == points(slow.cut_at(0.5), POOR) == 0
    assert best_of([GOOD, slow, quick, NOTHING]) is quick
    assert share([(GOOD, POOR), (NOTHING, NOTHING), (POOR, POOR)]) == 0.75


@pytest.mark.parametrize(("optimum", "status"), [(5, 0), (4, 1)])
def test_a_replay(first_minizinc, solver_folder, tmp_path, monkeypatch, capfd, optimum, status):
    monkeypatch.setenv("MZN_SOLVER_PATH", str(solver_folder))
    (problem := tmp_path / "public" / "challenge" / "1999" / "mznc1999_probs" / "top").mkdir(parents=True)
    (problem / "top.mzn").write_text("int: n; var 1..n: x; solve maximize x;")
    (problem / "five.mzn").write_text('include "top.mzn"; n = 5;')
    (problem / "five.dzn").write_text("n = 5;")
    results = {
        "solvers": ["late-free", "early-free", "many-par"],
        "free_solvers": [True, True, False],
        "problems": ["top"],
        "kind": ["MAX"],
        "instances": [[0, 1]],
        "benchmarks": ["five", "missing"],
        "results": [["SC", "S"], ["S", "S"], ["S", "S"]],
        "times": [[900_000, 0]] * 3,
        "objectives": [[optimum, 1], [3, 1], [3, 1]],
        "step_obj": [[[optimum], []], [[2, 3], []], [[3], []]],
        "step_times": [[[800_000], []], [[10, 20], []], [[1], []]],
    }
    model, data = (None, "five.mzn") if status else ("mznc1999_probs//top/top.mzn", "five.dzn")
    files = {"problems": [model], "instances": [f"mznc1999_probs//top/{name}" for name in (data, "missing.dzn")]}
    (problem.parents[1] / "results.json").write_text(json.dumps({"results": results, "locations": files}))
    assert main([str(tmp_path), "1999", "--pace", "2", "--into", str(tmp_path / "out")]) == status
    printed = capfd.readouterr().out
    assert "on 1 instances of 1999, 20 s each, which at a pace of 2.00 are 40 s" in printed
    assert [line for line in printed.splitlines() if "-free" in line or "-par" in line] == [
        " 100%  late-free",
        " 100%  early-free",
    ]
    assert "early-free" in (tmp_path / "out" / "1999.html").read_text(encoding="utf-8")
