"""`pyprop explain` and `fzn_pyprop.explain`."""

import json
import random
from itertools import combinations, product

import pytest

import fzn_pyprop
from fzn_pyprop.tools.errors import TimedOut
from fzn_pyprop.tools.explain.of_model import ModelExplainer
from tests.conftest import ROOT, run_tool
from tests.support.drawing import assert_covered, seeds

TASKS = ["A", "B", "C", "D"]
HEAD = """include "all_different.mzn"; enum Task = {A, B, C, D}; array[Task] of var 1..4: x;
predicate apart(array[Task] of var int: y, set of Task: some) = forall(s, t in some where s < t)(y[s] != y[t]);
"""


def drawn_item(draw):
    """Its text, and for the loops' values of each instance what that means."""
    some = sorted(draw.sample(TASKS, draw.randint(2, 4)))
    listed, (a, b), k = "{" + ", ".join(some) + "}", draw.sample(TASKS, 2), draw.randint(2, 3)
    pairs = list(combinations(some, 2))
    return draw.choice(
        [
            (f"forall(t in {listed})(x[t] >= {k})", {(t,): lambda x, t=t: x[t] >= k for t in some}),
            (
                f"forall(t in {listed})(x[t] != {k} /\\ x[t] + x[{a}] <= 6)",
                {(t,): lambda x, t=t: x[t] != k and x[t] + x[a] <= 6 for t in some},
            ),
            (f"apart(x, {listed})", {(s, t): lambda x, s=s, t=t: x[s] != x[t] for s, t in pairs}),
            (
                f"forall(s in {listed})(forall(t in {listed} where s < t)(x[s] <= x[t]))",
                {(s, t): lambda x, s=s, t=t: x[s] <= x[t] for s, t in pairs},
            ),
            (
                f"x[{a}] > {k} -> forall(t in {listed})(x[t] < 4)",
                {(t,): lambda x, t=t: x[a] <= k or x[t] < 4 for t in some},
            ),
            (f"all_different([x[t] | t in {listed}])", {(): lambda x: len({x[t] for t in some}) == len(some)}),
            (f"x[{a}] + {k - 1} <= x[{b}]", {(): lambda x: x[a] + k - 1 <= x[b]}),
            (
                f"let {{ var 0..{k - 1}: y = x[{a}] - x[{b}] }} in y != 1",
                {(): lambda x: x[a] - x[b] in {0, k - 1} - {1}},
            ),
            (f"sum(x) = {k + 7}", {(): lambda x: sum(x.values()) == k + 7}),
        ]
    )


def assignments(values):
    return [dict(zip(TASKS, row, strict=True)) for row in product(values, repeat=4)]


def test_planted_conflicts_against_brute_force(first_minizinc):
    rows, sizes, drops, has_domains = assignments(range(1, 5)), set(), set(), set()
    for seed in seeds(8):
        draw, text, meanings = random.Random(seed), HEAD, {}

        def holds(keys, among=rows, meanings=meanings):
            return any(all(meanings[key](row) for key in keys) for row in among)

        for _ in range(draw.randint(1, 3)):
            count = 0
            while not count or holds(meanings):
                (item, instances), line, count = drawn_item(draw), text.count("\n") + 1, 1
                text += f"constraint {item};\n"
                meanings |= {(line, values): meaning for values, meaning in instances.items()}
        found = fzn_pyprop.explain(text + draw.choice(["", "solve maximize x[A];"]))
        conflict, drop = [
            {(each.line, tuple(each.indices.values())) for each in one} for one in (found.conflict, found.drop)
        ]
        assert (found.status, found.minimal, found.smallest) == ("unsatisfiable", True, True), text
        assert not holds(conflict), text
        assert all(holds(conflict - {key}) for key in conflict), text
        lines = {line for line, _ in conflict}
        assert all(holds([key for key in meanings if key[0] in lines - {line}]) for line in lines), text
        assert holds(meanings.keys() - drop, [dict(zip(TASKS, found.solution["x"], strict=True))]), text
        assert len(drop) == min(sum(not meaning(row) for meaning in meanings.values()) for row in rows), text
        if not any(each.parts for each in found.conflict):
            assert bool(found.domains) == holds(conflict, assignments(range(-4, 10))), text
        sizes.add(len(conflict)), drops.add(len(drop)), has_domains.add(bool(found.domains))
    assert_covered(max(sizes) > 3 and max(drops) > 1 and len(has_domains) == 2)


@pytest.fixture
def explained(each_minizinc):
    def explained(model, data=None):
        found = fzn_pyprop.explain(model, data, minizinc=each_minizinc)
        assert found.status == "unsatisfiable"
        return found

    return explained


def instances(entries):
    return [(each.line, each.indices) for each in entries]


def names(found):
    return [each.name for each in found.domains]


def test_the_example_in_words(each_minizinc):
    result = run_tool("explain", "examples/roster.mzn", "--minizinc", each_minizinc)
    assert (result.code, result.stderr) == (0, "")
    for words in (
        "6 constraints conflict",
        'examples/roster.mzn:13: constraint :: "cover"',
        "cover, for d = 17, s = Night",
    ):
        assert words in result.stdout
    assert "There is a solution if you drop this constraint:" in result.stdout
    assert "shift = " in result.stdout


def test_a_conflict_that_flattening_finds_names_its_domains(explained):
    found = explained("""var 1..5: x; var 0..9: y; var 0.0..1.0: unread;
        var 0..16: total = 2 * x + y;
        constraint y >= 9;
        constraint :: "late \\(2 + 2)" x > 3;
        constraint x != y; solve minimize total;""")
    assert [(each.line, each.name) for each in found.conflict] == [(3, None), (4, "late 4")]
    # MiniZinc 2.9.2 loses the domain of `total` unless something reads it, so there the objective takes part too.
    assert (found.minimal, len(found.drop)) == (True, 1)
    assert names(found) in (["total"], ["total", None])


def test_declarations_may_conflict_by_themselves(explained):
    found = explained("var 1..5: x; var 1..5: z; var 20..30: y = 2 * x; constraint z > x;")
    assert (found.conflict, found.minimal, names(found), found.drop) == ([], True, ["x", "y"], None)


def test_an_index_out_of_range_is_the_whole_conflict(explained):
    found = explained("array[1..4] of var 1..9: x;\nconstraint forall(i in 1..4)(x[i] < x[i + 1]);")
    assert (instances(found.conflict), instances(found.drop), found.domains) == ([(2, {"i": 4})], [(2, {"i": 4})], [])


def test_an_undefined_range_is_the_fault_of_its_item(explained):
    found = explained("""array[1..2] of int: last = [2, 2]; array[1..2] of var 1..9: x; constraint x[1] > 1;
        constraint forall(i in 1..3, j in 1..last[i])(x[j] > 0);""")
    assert (instances(found.conflict), found.minimal) == ([(2, {})], True)


def test_a_constraint_that_cannot_be_reified(explained):
    found = explained("""include "all_different.mzn"; predicate own(array[int] of var int: a) = all_different(a);
        predicate own_reif(array[int] of var int: a, var bool: b) = abort("it cannot be reified");
        array[1..3, 1..3] of var 1..3: x;
        constraint forall(i in 1..3)(own(x[i, ..]));
        constraint forall(i in 1..3)(x[i, 1] < 3);
        constraint x[2, 2] < 3 /\\ x[1, 1] = 1 /\\ x[2, 3] < 3;""")
    assert instances(found.conflict) == [(4, {"i": 2}), (5, {"i": 2}), (6, {})]
    assert found.conflict[2].parts == ["x[2, 2] < 3", "x[2, 3] < 3"]
    assert (found.minimal, len(found.drop), found.smallest) == (True, 1, True)


def test_loops_over_variables_strings_and_sets(explained):
    found = explained("""array[1..3] of var 1..4: x; var set of 1..3: chosen;
        constraint forall(v in x where true)(v >= 2);
        constraint forall(i in chosen)((x[i] = 1) :: "low\\t\\(i)");
        constraint forall(word in ["é \\"a\\"", "b"], among in [{2}, {}])(word = "b" \\/ among subset chosen);""")
    assert instances(found.conflict)[:2] == [(2, {"v": "element 2"}), (3, {"i": 2})]
    assert (found.conflict[1].name, found.conflict[2].indices["word"]) == ("low\t2", 'é "a"')


def test_floats_and_integers_without_bounds(explained):
    found = explained("""var 0.0..10.0: a; var 0.0..10.0: b; var int: k; var int: m;
        constraint a + b >= 7.5;
        constraint a <= k;
        constraint b <= 2 * m;
        constraint k + 2 * m <= 7;
        constraint m < 100;
        solve minimize a;""")
    assert ([each.line for each in found.conflict], found.minimal, len(found.drop)) == ([2, 3, 4, 5], True, 1)


def test_a_proof_that_needs_symmetry_breaking(first_minizinc):
    """The Mycielskian of K12 needs 13 colours, and its largest clique has 12 vertices."""
    found = fzn_pyprop.explain(
        """int: n = 12; array[1..n] of var 1..n: u; array[1..n] of var 1..n: v; var 1..n: w;
        constraint forall(i, j in 1..n where i < j)(u[i] != u[j] /\\ u[i] != v[j] /\\ v[i] != u[j]);
        constraint forall(i in 1..n)(v[i] != w);
        constraint w + u[1] > 1;""",
        conflict_only=True,
    )
    assert (len(found.conflict), found.minimal, found.drop) == (66 + 12, True, None)


def test_a_demand_that_exceeds_the_supply_on_one_day(first_minizinc):
    """Learning cannot count, so this takes the engine's suspects and the LP."""
    found = fzn_pyprop.explain("""array[1..24, 1..10] of var 0..3: x;
        constraint forall(d in 1..10, s in 1..3)(sum(n in 1..24)(x[n, d] = s) >= 7);
        constraint forall(n in 1..24, d in 1..10 where n <= if d = 6 then 4 else d mod 3 endif)(x[n, d] = 0);""")
    assert instances(found.conflict) == [(2, {"d": 6, "s": s}) for s in (1, 2, 3)] + [
        (3, {"n": n, "d": 6}) for n in range(1, 5)
    ]
    assert (found.minimal, len(found.drop)) == (True, 1)


def test_json_with_included_files_and_data(first_minizinc, tmp_path):
    (folder := tmp_path / "my modèls").mkdir()
    (folder / "rules.mzn").write_text('\n\nconstraint :: "cap" forall(c in Colour)(x[c] <= cap[c]);')
    model = (
        'include "rules.mzn"; enum Colour; array[Colour] of int: cap; int: least;\r\narray[Colour] of var 0..9: x;\r\n'
    )
    (folder / "m.mzn").write_bytes(f"{model}constraint x[Red] >= least; % why\r\noutput [show(x)];".encode())
    (folder / "d.dzn").write_text("Colour = {Blue, Red}; cap = [1, 2];")
    found = json.loads(run_tool("explain", folder / "m.mzn", folder / "d.dzn", "-D", "least=3", "--json").stdout)
    assert found["minimal"] is True
    assert [(each["file"], each["line"], each["name"], each["indices"]) for each in found["conflict"]] == [
        (str(folder / "rules.mzn"), 3, "cap", {"c": "Red"}),
        (str(folder / "m.mzn"), 3, None, {}),
    ]
    assert found["conflict"][1]["text"] == "constraint x[Red] >= least"
    assert len(found["solution"]["x"]) == 2


def test_a_satisfiable_model_is_said_to_be_so(first_minizinc):
    result = run_tool("explain", "examples/queens.mzn", "-D", "n=6")
    assert (result.code, result.stdout) == (0, "examples/queens.mzn is satisfiable, so nothing in it conflicts.\n")


def test_a_stop_at_any_moment_leaves_a_true_conflict(first_minizinc, tmp_path):
    (path := tmp_path / "m.mzn").write_text((ROOT / "examples" / "roster.mzn").read_text())
    seen = set()
    for activity, calls in [("solution", 1), ("apart", 1), ("narrowing", 1), ("narrowing", 5), ("domains", 1)]:
        explainer, left = ModelExplainer([str(path)], (), None, float("inf"), (), print), [calls]

        def stop(now, activity=activity, left=left):
            left[0] -= activity in now
            if not left[0]:
                raise TimedOut

        explainer.on_progress = stop
        explainer.find_conflict()
        found = explainer.explanation
        assert (found.status == "unknown") == (activity == "solution") == (not found.conflict)
        assert (found.minimal, found.domains) == (activity == "domains", None)
        assert not found.conflict or {each.name for each in found.conflict} >= {"cover", "leave", "no nights"}
        seen.add(len(found.conflict))
    assert {0, 4, 6} <= seen


def test_the_time_limit_and_wrong_input(first_minizinc, tmp_path):
    late = json.loads(run_tool("explain", "examples/roster.mzn", "--time-limit", "0.001", "--json").stdout)
    assert (late["status"], late["conflict"], late["minimal"]) == ("unknown", [], False)
    (tmp_path / "m.mzn").write_text("var 1..3: x;\nconstraint x > y;")
    result = run_tool("explain", tmp_path / "m.mzn")
    assert (result.code, result.stdout) == (1, "")
    assert f"{tmp_path / 'm.mzn'}:2: " in result.stderr
    assert run_tool("explain", "examples/jobshop.dzn").code == 2


def test_flatzinc(tmp_path):
    (path := tmp_path / "m.fzn").write_text("""var 1..3: x :: output_var; var 1..3: y :: output_var;
        constraint int_lt(x, y) :: mzn_constraint_name("up");
        constraint int_ne(x, 2);
        constraint int_lt(y, x);
        solve satisfy;""")
    found = json.loads(run_tool("explain", path, "--json").stdout)
    assert [(each["line"], each["name"], each["text"]) for each in found["conflict"]] == [
        (2, "up", '"up" on x, y'),
        (4, None, "int_lt on y, x"),
    ]
    assert (found["minimal"], len(found["drop"]), set(found["solution"])) == (True, 1, {"x", "y"})
