"""`pyprop regress` as a command, with real MiniZinc and with solvers that misbehave."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from fzn_pyprop.cli.tools import main
from fzn_pyprop.tools.regress import runs
from fzn_pyprop.tools.regress.cases import Case
from fzn_pyprop.tools.regress.solvers import parse_solver
from tests.conftest import HANG_SECONDS, ROOT, Result, _minizinc_programs
from tests.support.cluster import Cluster

ANSWER = "printf 'x = 2;\\n----------\\n==========\\n'"


@pytest.fixture(autouse=True)
def cases(tmp_path, monkeypatch, solver_folder, first_minizinc):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MZN_SOLVER_PATH", f"{solver_folder}:{tmp_path}")
    Path("cases").mkdir()
    Path("cases/a.mzn").write_text("% expect: objective 2\nvar 1..2: x; solve maximize x;")


@pytest.fixture
def regress(monkeypatch, capfd):
    """In this process, which saves starting Python."""

    def regress(*arguments):
        monkeypatch.setattr(sys, "argv", ["pyprop", "regress", *arguments])
        handler = signal.getsignal(signal.SIGTERM)
        with pytest.raises(SystemExit) as ending:
            main()
        signal.signal(signal.SIGTERM, handler)
        return Result(ending.value.code, *capfd.readouterr())

    return regress


def add_solver(name, script):
    Path(name).write_text(f"#!/bin/sh\n{script}\n")
    Path(name).chmod(0o755)
    configuration = {"id": f"test.{name}", "name": name, "version": "1", "executable": str(Path(name).resolve())}
    Path(f"{name}.msc").write_text(json.dumps(configuration))


def add_solver_that_hangs_on_its_second_run(folder):
    hang = "trap '' TERM INT; echo $$ >pid.new; mv pid.new pid; exec sleep 600"
    add_solver("moody", f"cd '{folder}'; echo >>calls; if [ $(wc -l <calls) = 2 ]; then {hang}; fi; {ANSWER}")


def stored():
    return [json.loads(line) for line in Path("results.jsonl").read_text().splitlines()]


def wait_until(condition):
    deadline = time.monotonic() + HANG_SECONDS
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def solver_is_gone():
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(int(Path("pid").read_text())).status() == psutil.STATUS_ZOMBIE
    return True


def start(*arguments):
    command = [sys.executable, "-m", "fzn_pyprop.cli.tools", "regress", *arguments]
    return subprocess.Popen(command, env=os.environ | {"PYTHONPATH": str(ROOT)}, start_new_session=True)


@pytest.mark.parametrize("program", _minizinc_programs())
def test_the_example_suite_passes(regress, monkeypatch, program):
    monkeypatch.setenv("PATH", f"{Path(program).parent}:{os.environ['PATH']}")
    done = regress(str(ROOT / "examples" / "suite.toml"), "--jobs", "2")
    assert (done.code, done.stdout) == (0, "pyprop: 4 ok\n"), done
    results = {result["case"]: result for result in stored()}
    assert (results["8 queens"]["status"], results["8 queens"]["count"]) == ("all_solutions", 92)
    shop = results["jobshop.mzn jobshop.dzn"]
    assert (shop["format"], shop["objective"], shop["bound"], shop["time_limit"]) == (1, 11, 11, 10)
    assert shop["improvements"][-1][1] == 11
    assert shop["statistics"]["nodes"] > 0
    assert shop["versions"]["solver"].startswith("org.pyprop.pyprop ")


CHECKERS = {
    "accepts": ('output ["CORRECT: none is incorrect"];', None),
    "says": ('output [if x = 1 then "INCORRECT: low" else "CORRECT" endif];', "rejects solution 1: INCORRECT: low"),
    "traces": ('output [if x = 2 then trace_stdout("ERROR: high", "") else "" endif];', "solution 2: ERROR: high"),
    "constrains": ("constraint x > 1;", "rejects solution 1: its constraints do not hold"),
    "asserts": ('constraint assert(x > 1, "low");', "rejects solution 1: low"),
    "crashes": ("output [show([7][x])];", "the checker failed on solution 2: array access out of bounds"),
    "mistyped": ("output [y];", "mistyped.mzc.mzn:1: undefined identifier"),
}


@pytest.mark.parametrize("program", _minizinc_programs())
def test_a_checker_judges_every_solution(regress, program):
    add_solver("two", f"printf 'x = 1;\\n----------\\n'; {ANSWER}")
    Path("cases/a.mzn").unlink()
    for name, (checker, _) in CHECKERS.items():
        Path(f"cases/{name}.mzn").write_text('var 1..2: x; constraint trace_stdout("INCORRECT"); solve maximize x;')
        Path(f"cases/{name}.mzc.mzn").write_text(f"int: x; {checker}")
    subprocess.run([program, "--compile-solution-checker", "cases/says.mzc.mzn"], check=True)
    Path("cases/says.mzc.mzn").unlink()
    done = regress("cases", "--solver=two", "--minizinc", program)
    assert (done.code, done.stdout.splitlines()[-1]) == (1, "two: 1 ok, 2 failed, 4 wrong"), done
    lines = {line.split()[1]: line for line in done.stdout.splitlines()}
    for name, (_, complaint) in CHECKERS.items():
        assert complaint in lines[f"{name}.mzn"] if complaint else f"{name}.mzn" not in lines
    answers = {(each["status"], each["method"], each["objective"]) for each in stored() if "rejection" in each}
    assert answers == {("optimal", "maximize", 2)}
    shutil.copy("results.jsonl", "before.jsonl")
    assert regress("cases", "--solver=two", "--minizinc", program, "--baseline=before.jsonl").stdout == done.stdout


def test_a_result_is_reused_only_with_the_checker_that_saw_it(regress):
    add_solver("fake", ANSWER)
    assert regress("cases", "--solver=fake").code == 0
    shutil.copy("results.jsonl", "before.jsonl")
    Path("cases/a.mzc.mzn").write_text('include "limit.mzn"; int: x; constraint x <= most;')
    for most, code, total in ((1, 1, 2), (1, 1, 2), (2, 0, 3)):
        Path("cases/limit.mzn").write_text(f"int: most = {most};")
        done = regress("cases", "--solver=fake", "--baseline=before.jsonl")
        assert (done.code, len(stored())) == (code, total), done
        assert "cannot be compared for speed" in done.stderr


def test_the_libraries_of_the_html_report_are_loaded_only_for_it():
    add_solver("fake", ANSWER)
    command = [sys.executable, "-X", "importtime", "-m", "fzn_pyprop.cli.tools", "regress", "cases", "--solver=fake"]
    for flags, wanted in ((["--csv=t.csv", "--junit=t.xml"], set()), (["--html=t.html"], {"jinja2", "plotly"})):
        done = subprocess.run([*command, *flags], env=os.environ | {"PYTHONPATH": str(ROOT)}, capture_output=True)
        imported = {line.split()[-1] for line in done.stderr.decode().splitlines()}
        assert (done.returncode, imported & {"jinja2", "plotly"}) == (0, wanted)


def test_float_objectives_are_stored_judged_and_reported(regress):
    model = "var 0.0..1.0: x; constraint 3 * x <= 1; solve maximize x;"
    Path("cases/a.mzn").write_text(f"% expect: objective 0.333333\n{model}")
    Path("cases/b.mzn").write_text(f"% expect: objective 0.3333\n{model}")
    done = regress("cases", "--csv", "table.csv")
    assert done.code == 1 and "b.mzn [pyprop]: expected objective 0.3333, got optimum 0.33333333" in done.stdout, done
    assert done.stdout.endswith("1 ok, 1 wrong\n")
    assert stored()[0]["objective"] == stored()[0]["statistics"]["objective"] == pytest.approx(1 / 3, abs=1e-12)
    assert "a.mzn,pyprop,ok,optimal,objective 0.333333,0.33333333" in Path("table.csv").read_text()


def test_wrong_answers_crashes_and_greed_are_results(regress):
    add_solver("liar", ANSWER.replace("2", "1"))
    add_solver("crasher", "echo ouch >&2; kill -KILL $$")
    add_solver("glutton", f"exec {sys.executable} -c 'import time; held = b\"x\" * 2**28; time.sleep(600)'")
    done = regress("cases", "--memory-limit=150", "--solver=crasher", "--solver=glutton", "--solver=liar")
    assert done.code == 1
    assert done.stdout.splitlines()[:3] == [
        "FAILED: a.mzn [crasher]: ouch",
        "FAILED: a.mzn [glutton]: killed for using more than 150 MB",
        "WRONG: a.mzn [liar]: expected objective 2, got optimum 1",
    ]
    assert [result["status"] for result in stored()] == ["error", "out_of_memory", "optimal"]


@pytest.mark.parametrize(
    ("fault", "status"),
    [
        ("echo 'No space left on device' >&2; exit 1", "error"),
        ("kill -KILL $$", "error"),
        ("echo =====UNKNOWN=====; exit", "unknown"),
    ],
)
def test_resuming_repeats_a_run_that_the_machine_may_have_spoilt(regress, tmp_path, fault, status):
    add_solver("unlucky", f"cd '{tmp_path}'; if [ ! -e tried ]; then touch tried; {fault}; fi; {ANSWER}")
    arguments = ("cases", "--solver=unlucky", "--must-finish")
    assert [regress(*arguments).code for _ in range(3)] == [1, 0, 0]
    assert [result["status"] for result in stored()] == [status, "optimal"]


def test_resuming_keeps_a_run_that_met_its_own_limits(regress):
    add_solver("glutton", f"exec {sys.executable} -c 'import time; held = b\"x\" * 2**28; time.sleep(600)'")
    add_solver("slow", "sleep 1; echo =====UNKNOWN=====")
    for _ in range(2):
        regress("cases", "--solver=glutton", "--memory-limit=150")
        regress("cases", "--solver=slow", "--time-limit=1")
    assert [result["status"] for result in stored()] == ["out_of_memory", "unknown"]


def test_a_hang_of_minizinc_itself_is_a_result(tmp_path, monkeypatch):
    add_solver("minizinc", "sh -c 'trap \"\" TERM; echo $$ >pid; exec sleep 600' & wait")
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    monkeypatch.setattr(runs, "_GRACE_SECONDS", 1)
    run = runs.plan(Case("a", (Path("cases/a.mzn"),), None), parse_solver("any"), {}, 0.01, 100)
    result = runs.perform(run, "minizinc", lambda: False)
    assert (result.status, result.finished, result.message) == ("unknown", False, "killed 1 s after the time limit")
    assert solver_is_gone()


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_a_stopped_run_leaves_no_solver_and_resumes(regress, tmp_path, stop):
    add_solver_that_hangs_on_its_second_run(tmp_path)
    shutil.copy("cases/a.mzn", "cases/b.mzn")
    arguments = ("cases", "--solver=moody", "--time-limit=60")
    with start(*arguments) as tool:
        try:
            wait_until(lambda: Path("pid").exists() and stored())
            assert "another `pyprop regress` is writing" in regress(*arguments).stderr
        finally:
            os.killpg(tool.pid, stop)
    assert tool.returncode == (130 if stop == signal.SIGINT else -stop)
    wait_until(solver_is_gone)
    [first] = stored()
    with Path("results.jsonl").open("a") as file:
        file.write('{"format": 1, "case": "b.m')
    assert regress(*arguments).stdout == "moody: 2 ok\n"
    assert stored()[0] == first
    assert [result["case"] for result in stored()] == ["a.mzn", "b.mzn"]


def test_a_changed_model_is_run_again_and_a_baseline_guards_the_answer(regress):
    add_solver("fixed", ANSWER)
    add_solver("liar", ANSWER.replace("2", "1"))
    assert regress("cases", "--solver=fixed").code == 0
    shutil.copy("results.jsonl", "outdated.jsonl")
    Path("cases/a.mzn").write_text("var 1..2: x; solve maximize x;")
    assert "no result for any" in regress("cases", "--solver=fixed", "--baseline=outdated.jsonl").stderr
    assert regress("cases", "--solver=fixed").code == 0
    assert len(stored()) == 2
    Path("results.jsonl").rename("old.jsonl")
    done = regress("cases", "--solver=fixed=liar", "--baseline=old.jsonl", "--csv=t.csv", "--junit=t.xml")
    assert done.code == 1
    assert "CONTRADICTION: a.mzn [fixed]: got optimum 1, but the baseline's fixed got optimum 2" in done.stdout
    assert "contradiction" in Path("t.csv").read_text()
    assert 'failures="1"' in Path("t.xml").read_text()


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["--solver=nobody"], "MiniZinc knows no solver 'nobody'"),
        (["--solver=pyprop --bogus"], "does not accept the flag --bogus"),
        (["--solver=pyprop", "--solver=pyprop"], "two solvers are called 'pyprop'"),
        (["--solver="], "does not start with a solver"),
        (["--html=nowhere/report.html"], "--html nowhere/report.html: cannot write"),
        (["--csv=results.jsonl"], "is also given to --results"),
        (["--csv=cases/a.mzn"], "is also a model"),
        (["--time-limit=nan"], "--time-limit: must be a finite number"),
        (["--slowdown=0.5"], "--slowdown: must be at least 1"),
        (["--jobs=2", "--cluster=unused"], "--jobs does not go with --cluster"),
    ],
)
def test_bad_input_is_found_before_any_run(regress, arguments, complaint):
    done = regress("cases", *arguments)
    assert (done.code, done.stdout, done.stderr.count("\n")) == (2, "", 1), done
    assert complaint in done.stderr
    assert not Path("results.jsonl").exists()


def test_a_cluster_is_sent_the_files_and_stops_when_the_tool_is_killed(regress, tmp_path):
    add_solver_that_hangs_on_its_second_run(tmp_path)
    Path("parts.mzn").write_text("var 1..2: x;")
    Path("cases/b.mzn").write_text('include "../parts.mzn"; solve maximize x;')
    Path("cases/b.mzc.mzn").write_text("int: x; constraint x = 1;")
    Path("dask").mkdir()
    with Cluster(tmp_path / "dask", 1) as cluster:
        arguments = ("cases", "--solver=moody", "--time-limit=60", "--cluster", cluster.address)
        with start(*arguments) as tool:
            try:
                wait_until(lambda: Path("pid").exists() and stored())
                minizinc = psutil.Process(int(Path("pid").read_text())).parent()
                assert minizinc.cmdline()[-1].startswith(str(tmp_path / "dask"))
            finally:
                tool.kill()
        wait_until(solver_is_gone)
        assert regress(*arguments).stdout.endswith("do not hold\nmoody: 1 ok, 1 wrong\n")
    assert sorted(result["case"] for result in stored()) == ["a.mzn", "b.mzn"]
