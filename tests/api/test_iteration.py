"""A `Search`: its solutions, its processes and its failures."""

import os
import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from fzn_pyprop import InputError, RunError, Status, solve
from tests.cli.models import COUNTLESS_SOLUTIONS, NO_SOLUTION, THREE_SOLUTIONS, TWO_OPTIMA, one_solution_then_no_end
from tests.conftest import HANG_SECONDS, ROOT, run
from tests.support.processes import IS_WINDOWS, has_ended, posix_only, wait_until


def test_a_string_or_a_file_gives_one_solution_or_all(tmp_path):
    (tmp_path / "model.fzn").write_text(THREE_SOLUTIONS)
    for source in (THREE_SOLUTIONS, tmp_path / "model.fzn", str(tmp_path / "model.fzn")):
        assert list(solve(source)) == [{"x": 1}]
        search = solve(source, all_solutions=True)
        assert (list(search), search.status) == ([{"x": 1}, {"x": 2}, {"x": 3}], Status.COMPLETE)
        assert search.statistics["solutions"] == 3


def test_values_have_python_types():
    (solution,) = solve(
        """var bool: b :: output_var; var set of 1..3: s :: output_var; var 4..4: x;
        array[1..2] of var int: a :: output_array([1..1, 1..2]) = [x, 7];
        constraint bool_eq(b, true); constraint set_eq(s, {1, 3}); solve satisfy;"""
    )
    assert solution == {"b": True, "s": frozenset({1, 3}), "a": [4, 7]} and solution["b"] is True


def test_floats_are_python_floats():
    search = solve(
        """var 0.0..9.0: x :: output_var; var 1..2: k :: output_var; var float: y;
        array[1..2] of var float: a :: output_array([1..2]) = [y, 7];
        constraint int2float(k, y); constraint float_lin_le([4.0, -1.0], [x, y], 0.5); solve maximize x;"""
    )
    assert repr(list(search)[-1]) == "{'x': 0.625, 'k': 2, 'a': [2.0, 7.0]}"
    assert (search.status, search.objective, search.statistics["floatVariables"]) == (Status.COMPLETE, 0.625, 2)


def test_optimisation_improves_until_it_is_complete():
    search = solve(TWO_OPTIMA)
    assert [(solution["x"], search.objective) for solution in search] == [(1, 1), (2, 2), (3, 3)]
    assert search.status is Status.COMPLETE
    search = solve(NO_SOLUTION)
    assert (list(search), search.status) == ([], Status.UNSATISFIABLE)


@pytest.mark.parametrize("workers", [1, 2])
def test_a_time_limit_ends_the_search_and_its_workers(workers):
    before = psutil.Process().children()
    for model in (one_solution_then_no_end("maximize hard"), COUNTLESS_SOLUTIONS):
        search = solve(model, all_solutions=True, time_limit=0.3, workers=workers)
        for _ in search:
            pass
        assert search.status is Status.UNFINISHED
        assert psutil.Process().children() == before


def test_closing_ends_the_workers():
    before, search = psutil.Process().children(), solve(COUNTLESS_SOLUTIONS, all_solutions=True, workers=2)
    while search.statistics["workers"] == 1:
        next(search)
    search.close()
    assert psutil.Process().children() == before and list(search) == []


def started(flatzinc, **options):
    """The search, and the process in which it runs."""
    before = psutil.Process().children()
    search = solve(flatzinc, **options)
    [process] = set(psutil.Process().children()) - set(before)
    return search, process


def test_the_time_limit_holds_in_a_thread_while_the_search_hears_nothing():
    search, process = started(one_solution_then_no_end("maximize hard"), time_limit=HANG_SECONDS)
    assert next(search) == {"hard": 0}
    process.suspend()
    search._supervisor._deadline = time.perf_counter() + 0.1  # However long it took to get here.
    with ThreadPoolExecutor() as threads:
        assert threads.submit(list, search).result(HANG_SECONDS) == []
    assert (search.status, search.objective, search.statistics["solutions"]) == (Status.UNFINISHED, 0, 1)
    assert has_ended(process)


@posix_only
def test_the_time_limit_holds_while_reading():
    reading, writing = os.pipe()
    with open(reading), open(writing, "w"):
        search = solve(f"/dev/fd/{reading}", time_limit=0.2)
    assert (list(search), search.status) == ([], Status.UNFINISHED)


def test_a_large_text_is_read():
    assert list(solve("% padding\n" * 100_000 + THREE_SOLUTIONS)) == [{"x": 1}]


@posix_only
def test_a_pipe_is_read():
    reading, writing = os.pipe()
    with open(writing, "w") as stream:
        stream.write(THREE_SOLUTIONS)
    with open(reading):
        assert list(solve(f"/dev/fd/{reading}")) == [{"x": 1}]


def test_another_thread_can_close_a_search():
    search, process = started(one_solution_then_no_end("maximize hard"))
    next(search)
    with ThreadPoolExecutor() as threads:
        rest = threads.submit(list, search)
        wait_until(lambda: process.status() == psutil.STATUS_RUNNING)
        search.close()
        assert rest.result(HANG_SECONDS) == []
    assert has_ended(process)


def test_a_search_that_is_dropped_ends_its_process():
    search, process = started(COUNTLESS_SOLUTIONS, all_solutions=True)
    assert next(search) and search.statistics["nodes"] > 0
    del search
    assert has_ended(process)


def test_ctrl_c_interrupts_the_search_and_ends_its_process():
    program = """
import signal, sys, threading, fzn_pyprop, psutil
signal.signal(signal.SIGINT, signal.default_int_handler)
search = fzn_pyprop.solve(sys.stdin.read())
next(search)
try:
    threading.Timer(0.1, signal.raise_signal, [signal.SIGINT]).start()
    next(search)
except KeyboardInterrupt:
    print(search.objective, psutil.Process().children(), list(search))
"""
    result = run(sys.executable, "-c", program, input=one_solution_then_no_end("maximize hard"), cwd=ROOT)
    assert (result.stdout, result.stderr) == ("0 [] []\n", "")


def test_a_search_that_is_killed_goes_on_with_a_warning():
    search, process = started(THREE_SOLUTIONS, all_solutions=True)
    first = next(search)
    process.kill()
    with pytest.warns(UserWarning, match="started again"):
        assert [first, *search] == [{"x": 1}, {"x": 2}, {"x": 3}]
    assert search.status is Status.COMPLETE


@pytest.mark.filterwarnings("ignore:.*started again")
@pytest.mark.parametrize(
    ("name", "error"), [("SIGTERM", RunError)] if IS_WINDOWS else [("SIGKILL", MemoryError), ("SIGUSR1", RunError)]
)
def test_a_second_failure_is_an_exception(name, error):
    before, search = set(psutil.Process().children()), solve(COUNTLESS_SOLUTIONS, all_solutions=True)
    with pytest.raises(error):
        for _ in search:
            for process in set(psutil.Process().children()) - before:
                process.send_signal(signal.Signals[name])
                wait_until(lambda process=process: has_ended(process))
    assert (list(search), search.status) == ([], Status.UNFINISHED)


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limit on address space")
def test_a_lack_of_memory_leaves_the_caller_alive(tmp_path):
    import resource

    path = tmp_path / "model.fzn"
    path.write_text("".join(f"var 1..9: x{number};\n" for number in range(1_000_000)) + "solve satisfy;")
    program = "import sys, fzn_pyprop\ntry: list(fzn_pyprop.solve(sys.argv[1]))\nexcept MemoryError: print('alive')"
    limit = (100 * 2**20,) * 2
    result = run(
        sys.executable, "-c", program, path, cwd=ROOT, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, limit)
    )
    assert (result.stdout, result.stderr) == ("alive\n", "")


def test_bad_input_raises_with_its_place():
    with pytest.raises(InputError, match="line 2: unknown name 'y'") as raised:
        solve("var 1..3: x;\nconstraint int_lt(x, y);\nsolve satisfy;")
    assert raised.value.line == 2
    with pytest.raises(InputError, match="cannot read the file"):
        solve("missing.fzn")
    with pytest.raises(ValueError, match="'auto' or 'fixed'"):
        solve(THREE_SOLUTIONS, search="free")
    with pytest.raises(ValueError, match="workers"):
        solve(THREE_SOLUTIONS, workers=0)


def test_flatzinc_arrays_are_flat_and_have_their_shape_on_request():
    search = solve(
        flatzinc="""var 5..5: x :: output_var; array[1..0] of var int: none :: output_array([1..2, 1..0]) = [];
        array[1..4] of var int: a :: output_array([0..1, 1..1, 3..4]) = [1, 2, 3, x]; solve satisfy;"""
    )
    solution = search.last()
    assert solution == {"x": 5, "none": [], "a": [1, 2, 3, 5]}
    assert search.shaped(solution) == {"x": 5, "none": [[], []], "a": [[[1, 2]], [[3, 5]]]}
    assert search.index_sets["a"] == (range(2), range(1, 2), range(3, 5))


def test_the_bound_and_the_gap_follow_the_search():
    search = solve(TWO_OPTIMA)
    assert (search.objective, search.gap) == (None, None)
    search.last()
    assert (search.objective, search.bound, search.gap) == (3, 3, 0)
    model = one_solution_then_no_end("maximize hard")
    with solve(model) as search:
        next(search)
        search._supervisor._deadline = time.perf_counter() + 0.3  # However long it took to get here.
        search.last()
    assert (search.objective, search.bound, search.gap) == (0, 1, float("inf"))
    assert solve(THREE_SOLUTIONS).bound is None
