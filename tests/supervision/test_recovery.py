"""When the solving process runs out of memory or crashes, nothing is lost, repeated or falsely claimed."""

import sys

import pytest

from tests.cli.models import NO_SOLUTION, TWO_OPTIMA, one_solution_then_no_end
from tests.conftest import SOLVER, run
from tests.support.processes import IS_WINDOWS, each_start_method, patched_environment, posix_only

COMPLETE = "=========="
STARTED_AGAIN = "started again with one engine"

# The fault strikes when the solver is asked for more after so many solutions. The second search goes the other way.
PATCH = """
import faulthandler, os, signal, sys, time
from fzn_pyprop.search.shared import Shared
from fzn_pyprop.search.solver import Solver

make, solutions = Solver.__init__, Solver.solutions

def remembering(self, model, options, *more):
    self.is_second = options.essential_only
    make(self, model, options, *more)

def faulty(self):
    found = solutions(self)
    if self.is_second and {backwards}:
        found = reversed([list(values) for values in found])
    if {always} or not self.is_second:
        for _, values in zip(range({after}), found):
            yield values
        {fault}
    yield from found

Solver.__init__, Solver.solutions = remembering, faulty
"""
FAULTS = {
    "exception": "raise MemoryError",
    "unloadable library": "raise ImportError('x.so: failed to map segment from shared object')",
    "swallowed exception": "type('Doomed', (), {'__del__': lambda self: bytearray(2**62)})()",
    "crash": "faulthandler._read_null()" if IS_WINDOWS else "faulthandler._sigsegv()",
    "exit": "os._exit(0)",
} | ({} if IS_WINDOWS else {"killer": "os.kill(os.getpid(), signal.SIGKILL)"})


def numbers(top, goal):
    return f"var 1..{top}: x :: output_var;\nsolve :: int_search([x], input_order, indomain_min, complete) {goal};"


def with_a_float(goal):
    """The float is at most a third of `k`, and nothing lets it be scaled to an integer."""
    return f"""var 1..4: k :: output_var; var 0.0..9.0: x :: output_var; var float: whole; var float: square;
        constraint int2float(k, whole); constraint float_lin_le([3.0, -1.0], [x, whole], 0.0);
        constraint float_times(x, x, square);
        solve :: int_search([k], input_order, indomain_min, complete) {goal};"""


def texts(values):
    return [f"x = {value};" for value in values]


@pytest.fixture
def solve_with_fault(tmp_path):
    def solve(model, flags, after, fault="raise MemoryError", always=False, backwards=False, piped=False):
        (tmp_path / "model.fzn").write_text(model)
        patch = PATCH.format(fault=fault, after=after, always=always, backwards=backwards)
        file = "-" if piped else tmp_path / "model.fzn"
        return run(
            *SOLVER,
            *flags.split(),
            file,
            input=model if piped else "",
            env=patched_environment(patch, tmp_path),
            cwd=tmp_path,
        )

    return solve


@pytest.mark.parametrize("fault", FAULTS)
def test_an_optimisation_goes_on_from_its_best(solve_with_fault, fault):
    result = solve_with_fault(numbers(4, "maximize x"), "-i -s --preprocess off", 2, FAULTS[fault])
    assert (result.code, result.solutions, result.status) == (0, texts([1, 2, 3, 4]), COMPLETE)
    assert (result.statistics["solutions"], result.statistics["objective"]) == ("4", "4")
    [warning] = result.stderr.splitlines()
    assert STARTED_AGAIN in warning and ("crashed" if fault in ("crash", "exit") else "out of memory") in warning


@pytest.mark.parametrize("flags", ["", "-i"])
def test_a_best_solution_that_was_optimal_is_proved_and_printed_once(solve_with_fault, flags):
    result = solve_with_fault(numbers(4, "minimize x"), flags, 1)
    assert (result.code, result.solutions, result.status) == (0, texts([1]), COMPLETE)


@posix_only
@pytest.mark.parametrize("flags", ["", "-a-o"])
def test_a_solution_is_safe_before_its_finder_goes_on(solve_with_fault, flags):
    fault = "Shared.add = lambda *given, add=Shared.add: add(*given) and os.kill(os.getpid(), signal.SIGTERM)"
    result = solve_with_fault(numbers(9, "maximize x"), f"{flags} --preprocess off", 0, fault)
    assert (result.code, result.solutions, result.status) == (0, texts([1]), "")


def test_a_second_failure_is_an_error_after_the_best_solution(solve_with_fault):
    result = solve_with_fault(numbers(9, "maximize x"), "-s --preprocess off", 2, always=True)
    assert (result.code, result.solutions, result.status) == (1, texts([4]), "")
    assert result.statistics["objective"] == "4"
    assert result.stderr.endswith("fzn-pyprop: error: out of memory\n")


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limit on address space")
def test_a_real_lack_of_memory(solve_with_fault):
    fault = "import resource; resource.setrlimit(resource.RLIMIT_AS, (1, 1))"
    model = one_solution_then_no_end("maximize hard")
    result = solve_with_fault(model, "--learning on", "1 - self.is_second", fault, always=True)
    assert (result.code, result.solutions, result.status) == (1, ["hard = 0;"], "")
    assert result.stderr.count("error: out of memory") == 1 and STARTED_AGAIN in result.stderr


def test_an_optimisation_of_a_float_goes_on_from_its_best(solve_with_fault):
    result = solve_with_fault(with_a_float("maximize x"), "-i -s --verify --preprocess off", 1)
    assert (result.code, result.status) == (0, COMPLETE) and STARTED_AGAIN in result.stderr
    printed = [solution.rpartition("x = ")[2].removesuffix(";") for solution in result.solutions]
    values = list(map(float, printed))
    assert values == sorted(set(values)) and values[0] < 1 and values[-1] == pytest.approx(4 / 3, abs=1e-5)
    assert result.statistics["objective"] == printed[-1]


@pytest.mark.parametrize(("after", "code", "count"), [(0, 0, 4), (2, 1, 2)])
def test_a_listing_of_points_starts_again_only_if_none_was_printed(solve_with_fault, after, code, count):
    result = solve_with_fault(with_a_float("satisfy"), "-a", after)
    assert (result.code, len(result.solutions), result.status) == (code, count, "" if code else COMPLETE)


@pytest.mark.parametrize("after", [0, 7, 150, 300])
def test_a_listing_gives_each_solution_once(solve_with_fault, after):
    result = solve_with_fault(numbers(300, "satisfy"), "-a -s", after, backwards=True)
    assert (result.code, sorted(result.solutions), result.status) == (0, sorted(texts(range(1, 301))), COMPLETE)
    assert result.statistics["solutions"] == "300"


@pytest.mark.parametrize(("flags", "after", "count"), [("", 0, 1), ("", 1, 1), ("-n 5", 3, 5)])
def test_no_more_solutions_come_than_were_asked_for(solve_with_fault, flags, after, count):
    result = solve_with_fault(numbers(9, "satisfy"), flags, after)
    assert (result.code, result.solutions, result.status) == (0, texts(range(1, count + 1)), "")


def test_optimal_solutions_are_listed_once(solve_with_fault):
    result = solve_with_fault(TWO_OPTIMA, "-a-o", 1, backwards=True)
    assert (sorted(result.solutions), result.status) == (["x = 3;\ny = 1;", "x = 3;\ny = 2;"], COMPLETE)


def test_a_count_starts_again(solve_with_fault):
    result = solve_with_fault(numbers(9, "satisfy"), "--count --verify", 4, "time.sleep(0.05); raise MemoryError")
    assert (result.code, result.statistics["solutions"], result.status) == (0, "9", COMPLETE)


def test_unsatisfiability_is_still_proved(solve_with_fault):
    result = solve_with_fault(NO_SOLUTION, "", 0)
    assert (result.code, result.status) == (0, "=====UNSATISFIABLE=====") and STARTED_AGAIN in result.stderr


@pytest.mark.parametrize(
    ("model", "flags", "after"),
    [
        (numbers(9, "satisfy"), "--up-to-symmetry", 1),
        (numbers(999, "satisfy").replace(" x ", f" {'x' * 20_000} ").replace("[x]", "[]"), "-a", 500),
    ],
    ids=["representatives", "too many to remember"],
)
def test_a_listing_that_could_repeat_itself_is_not_started_again(solve_with_fault, model, flags, after):
    result = solve_with_fault(model, flags, after)
    assert (result.code, len(result.solutions), result.status) == (1, after, "")
    assert result.stderr == "fzn-pyprop: error: out of memory\n"


@each_start_method
def test_input_from_a_pipe_is_kept_for_the_second_search(solve_with_fault, start_method):
    model = "% padding\n" * 300_000 + numbers(3, "maximize x")
    result = solve_with_fault(model, "--preprocess off", 1, piped=True)
    assert (result.code, result.solutions, result.status) == (0, texts([3]), COMPLETE)


def test_a_file_that_has_changed_is_not_read_again(solve_with_fault):
    fault = f"open('model.fzn', 'w').write({NO_SOLUTION!r}); raise MemoryError"
    result = solve_with_fault(numbers(3, "maximize x"), "--preprocess off", 1, fault)
    assert (result.code, result.solutions, result.status) == (1, texts([1]), "")


def test_a_bug_is_an_error_after_the_best_solution(solve_with_fault):
    result = solve_with_fault(numbers(9, "maximize x"), "--preprocess off", 2, "1 // 0")
    assert (result.code, result.solutions, result.status) == (1, texts([2]), "")
    assert "a bug in pyprop: ZeroDivisionError" in result.stderr


def test_one_process_takes_over_from_workers_that_keep_dying(solve_with_fault):
    fault = "raise sys.modules['fzn_pyprop.errors'].RunError('worker 1 ended')"
    result = solve_with_fault(numbers(3, "maximize x"), "-p 2 --preprocess off", 1, fault)
    assert (result.code, result.solutions, result.status) == (0, texts([3]), COMPLETE)
    assert "worker 1 ended" in result.stderr


def test_a_step_that_excludes_the_known_solution_is_an_error_and_no_cause_to_start_again(solve_with_fault, tmp_path):
    fault = "from fzn_pyprop.errors import SolutionExcluded; raise SolutionExcluded('excluded by a pass')"
    (tmp_path / "known").write_text("x = 4;\n----------\n")
    result = solve_with_fault(numbers(4, "satisfy"), "-a --known-solution known", 2, fault)
    assert (result.code, result.solutions, result.status) == (1, texts([1, 2]), "")
    assert result.stderr == "fzn-pyprop: error: excluded by a pass\n"


@pytest.mark.parametrize(("flags", "is_on"), [("", False), ("--cluster unused", True)])
def test_the_collector_runs_only_where_dask_leaves_cycles(solve_with_fault, flags, is_on):
    fault = "import gc; from fzn_pyprop.errors import InputError; raise InputError(f'collector: {gc.isenabled()}')"
    assert f"collector: {is_on}" in solve_with_fault(numbers(4, "satisfy"), flags, 0, fault).stderr


def test_a_hierarchy_goes_on_from_its_best_in_a_later_goal(solve_with_fault):
    model = """var 1..2: x :: output_var; var 1..4: y :: output_var;
        solve :: int_search([x, y], input_order, indomain_min, complete)
        :: goal_hierarchy([min_goal(x), max_goal(y)]) satisfy;"""
    result = solve_with_fault(model, "-a -s --preprocess off", 2, "if self.solution_count == 2: raise MemoryError")
    assert (result.solutions, result.status) == ([f"x = 1;\ny = {y};" for y in (1, 2, 3, 4)], COMPLETE)
    assert (result.statistics["objective"], result.statistics["goalValues"]) == ("1", '"1, 4"')
    assert STARTED_AGAIN in result.stderr
