import random
import re

import pytest

from fzn_pyprop import __version__
from fzn_pyprop.cli.flags import FLAGS, Settings, read_plainly
from fzn_pyprop.cli.solve import command
from tests.cli.models import COUNTLESS_SOLUTIONS, NO_SOLUTION, THREE_SOLUTIONS, TWO_OPTIMA, one_solution_then_no_end
from tests.conftest import ROOT, SOLVER, Runner, run, run_listing_imports

COMPLETE = "=========="
UNSATISFIABLE = "=====UNSATISFIABLE====="


@pytest.mark.parametrize(
    ("flags", "count", "status"),
    [
        ("", 1, ""),
        ("-i -a-o", 1, ""),
        ("-a", 3, COMPLETE),
        ("-a --verify --learning off --preprocess off -p 4 -t 0", 3, COMPLETE),
        ("-n 0", 3, COMPLETE),
        ("-n 1", 1, ""),
        ("-n 2", 2, ""),
        ("-a -n 2", 2, ""),
        ("-a -n 1", 1, ""),
        ("-n 7", 3, COMPLETE),
    ],
)
def test_satisfaction(solve: Runner, flags: str, count: int, status: str) -> None:
    result = solve(THREE_SOLUTIONS, *flags.split())
    assert result.solutions == ["x = 1;", "x = 2;", "x = 3;"][:count]
    assert (result.code, result.status, result.stderr) == (0, status, "")


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("", "31"),
        ("-n 2 --verify", "31"),
        ("-a", "11 21 31"),
        ("-i --verify", "11 21 31"),
        ("-a-o", "31 32"),
        ("-a -a-o", "31 32"),
        ("-i -a-o --verify", "31 32"),
    ],
)
def test_optimisation(solve: Runner, flags: str, expected: str) -> None:
    result = solve(TWO_OPTIMA, *flags.split())
    assert result.solutions == [f"x = {x};\ny = {y};" for x, y in expected.split()]
    assert (result.code, result.status, result.stderr) == (0, COMPLETE, "")


def test_optimal_solutions_can_be_limited(solve: Runner) -> None:
    result = solve(TWO_OPTIMA, "-a-o", "-n", "1")
    assert (result.solutions, result.status) == (["x = 3;\ny = 1;"], "")


@pytest.mark.parametrize("flags", ["", "-a", "-f"])
def test_no_solution(solve: Runner, flags: str) -> None:
    result = solve(NO_SOLUTION, *flags.split())
    assert (result.code, result.stdout) == (0, f"{UNSATISFIABLE}\n")


@pytest.mark.parametrize("verify", [[], ["--verify"]])
@pytest.mark.parametrize(
    ("model", "flags", "count", "status"),
    [
        (THREE_SOLUTIONS, [], 3, f"{COMPLETE}\n"),
        (TWO_OPTIMA, [], 2, f"{COMPLETE}\n"),
        (NO_SOLUTION, [], 0, f"{UNSATISFIABLE}\n"),
        (COUNTLESS_SOLUTIONS, ["-n", "5"], 5, ""),
    ],
    ids=["satisfy", "optimise", "none", "limited"],
)
def test_count(solve: Runner, model: str, flags: list[str], count: int, status: str, verify: list[str]) -> None:
    result = solve(model, "--count", *flags, *verify)
    assert result.stdout == f"%%%mzn-stat: solutions={count}\n%%%mzn-stat-end\n{status}"


def test_many_solutions_arrive_whole_and_once(solve: Runner) -> None:
    result = solve("var 1..20000: x :: output_var;\nsolve satisfy;", "-a")
    assert sorted(result.solutions) == sorted(f"x = {x};" for x in range(1, 20001))
    assert result.status == COMPLETE


def test_statistics_are_minizinc_literals_and_documented(solve: Runner) -> None:
    statistics = solve(TWO_OPTIMA, "-s").statistics
    assert {"initTime", "solveTime", "peakMem", "nodes", "failures"} <= statistics.keys()
    assert statistics["objective"] == "3"
    usage = (ROOT / "docs" / "usage.md").read_text(encoding="utf-8")
    for name, value in statistics.items():
        assert re.fullmatch(r'-?\d+(\.\d+)?|"[^"]*"', value)
        assert f"`{name}`" in usage


def test_verbose_leaves_standard_output_alone(solve: Runner) -> None:
    result = solve(TWO_OPTIMA, "-v")
    assert result.stdout == solve(TWO_OPTIMA).stdout
    assert "read 2 variables and 0 constraints" in result.stderr


def test_a_gap_stops_the_search_without_claiming_optimality(solve: Runner) -> None:
    model = one_solution_then_no_end("maximize worth").replace("var bool: on;", "var bool: on;\nvar 10..11: worth;")
    model = model.replace("solve ::", "constraint int_plus(hard, 10, worth);\nsolve ::")
    result = solve(model, "--gap", "0.1", "-s")
    assert (result.code, result.solutions, result.status) == (0, ["hard = 0;"], "")
    assert (result.statistics["objective"], result.statistics["objectiveBound"]) == ("10", "11")


def test_a_seed_is_taken_modulo_64_bits(solve: Runner) -> None:
    model = (
        "var 1..1000000: x :: output_var;\nsolve :: int_search([x], input_order, indomain_random, complete) satisfy;"
    )
    negative, unsigned, other = (solve(model, "-r", seed).solutions for seed in ("-1", str(2**64 - 1), "7"))
    assert negative == unsigned != other


def test_standard_input() -> None:
    assert run(*SOLVER, "-", input=THREE_SOLUTIONS).solutions == ["x = 1;"]


def test_version() -> None:
    assert run(*SOLVER, "--version").stdout == f"fzn-pyprop {__version__}\n"


def test_every_flag_has_a_setting_help_and_documentation() -> None:
    assert {flag.setting for flag in FLAGS} == Settings.__annotations__.keys() - {"parameters"}
    help_text, usage = run(*SOLVER, "--help").stdout, (ROOT / "docs" / "usage.md").read_text(encoding="utf-8")
    for flag in FLAGS:
        assert f"  {flag.spelling} " in help_text
        assert re.search(f"`{flag.spelling}[ `]", usage)


def test_the_quick_reading_of_a_command_line_is_that_of_click():
    words = [flag.spelling for flag in FLAGS] + ["on", "off", "1", "-1", "0.5", "x.fzn", "-", "--", "-n2", "--gap=1"]
    taken = 0
    for seed in range(3000):
        draw = random.Random(seed)
        arguments = [*draw.choices(words, k=draw.randint(0, 3)), "x.fzn"]
        if request := read_plainly(arguments):
            taken += 1
            assert command.make_context("fzn-pyprop", arguments).params == {"file": request[0], **vars(request[1])}
    assert taken > 800


@pytest.mark.parametrize("flags", [("-a", "--verify"), ("-a-o", "-f", "-s", "--relaxation", "on")], ids=" ".join)
def test_a_search_without_floats_loads_none_of_their_modules(flags):
    imports = run_listing_imports(*flags, "-", input=TWO_OPTIMA).stderr
    assert "search.instance" in imports
    assert not re.findall(r"fzn_pyprop\S*(?:float|ranks|tolerances|preprocess.scaling|guards)\S*", imports)


def test_floats_are_listed_and_counted_by_their_discrete_assignments(solve):
    model = """var 1..3: k :: output_var; var 0.0..9.0: x :: output_var; var float: y;
        constraint int2float(k, y); constraint float_lt(y, x); solve satisfy;"""
    assert sorted(solution[:6] for solution in solve(model, "-a", "--verify").solutions) == [
        f"k = {k};" for k in (1, 2, 3)
    ]
    assert len(solve(model, "-n", "2").solutions) == 2
    assert solve(model, "--count").statistics == {"solutions": "3"}
