"""The tools with a mock MiniZinc, so that they run on every system, in folders with awkward names."""

import json
import os
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from fzn_pyprop.system.commands import split_command
from fzn_pyprop.tools.errors import ModelError, TimedOut
from fzn_pyprop.tools.minizinc import flatten, run_minizinc
from fzn_pyprop.tools.regress import runs
from fzn_pyprop.tools.regress.cases import Case
from fzn_pyprop.tools.regress.solvers import parse_solver
from tests.conftest import ROOT, run, run_tool
from tests.support import mock_minizinc
from tests.support.processes import has_ended, wait_until
from tests.support.programs import python_program

TOOL = [sys.executable, "-m", "fzn_pyprop.cli.tools"]
BEST_IS_2 = "% expect: objective 2\nvar 1..2: x :: output_var;\nsolve maximize x;\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, solver_folder):
    (folder := tmp_path / "Łódź 模型").mkdir()
    (tmp_path / "scratch").mkdir()
    monkeypatch.chdir(folder)
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    monkeypatch.setenv("MZN_SOLVER_PATH", str(solver_folder))
    monkeypatch.setenv("TMPDIR", str(tmp_path / "scratch"))
    # What a pipe gets on Windows.
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")
    return folder


@pytest.fixture
def mock(folder):
    return python_program(folder / "Mini Zinc" / "minizinc", Path(mock_minizinc.__file__).read_text(encoding="utf-8"))


def write(name, text):
    (path := Path(name).absolute()).parent.mkdir(exist_ok=True)
    path.write_text(text, encoding="utf-8", newline="\r\n")
    return path


def stored():
    return [json.loads(line) for line in Path("results.jsonl").read_bytes().splitlines()]


def solver_is_gone():
    pid = int(Path("pid").read_text())
    try:
        return has_ended(psutil.Process(pid))
    except psutil.NoSuchProcess:
        return True


def test_doctor_follows_the_registration(mock, folder, monkeypatch):
    monkeypatch.setenv("MZN_SOLVER_PATH", str(folder))
    assert run_tool("register", "--dir", folder).stdout == f"Wrote {folder / 'pyprop.msc'}\n"
    done = run_tool("doctor", "--minizinc", Path(mock).parent)
    assert (done.code, done.stdout.count("ok  ")) == (0, 3), done
    write("pyprop.msc", json.dumps({"id": "org.pyprop.pyprop"}))
    done = run_tool("doctor", "--minizinc", mock)
    assert split_command(done.stdout.split("`")[1]) == ["pyprop", "register", "--dir", str(folder)]


def test_minizincs_error_keeps_its_place_and_letters(mock):
    model = write("modèle.mzn", "% mock: error")
    with pytest.raises(ModelError) as caught:
        flatten([str(model)], (), minizinc=mock)
    assert caught.value.args == ("type error: undefined identifier `größe'", str(model), 2)


def test_minizinc_is_stopped_at_the_timeout(folder):
    source = "import sys, time; print('MiniZinc version 2.9.2'); '--version' in sys.argv or time.sleep(600)"
    slow = python_program(folder / "minizinc", source)
    with pytest.raises(TimedOut, match=r"did not finish in 0\.05 s"):
        run_minizinc([], [str(write("a.mzn", ""))], minizinc=slow, timeout=0.05)


def test_explain_and_symmetries_print_any_letter():
    items = "var 1..3: x :: output_var;\nvar 1..3: y :: output_var;\nconstraint int_ne(x, y){};\n{}solve satisfy;\n"
    model = write("模型.fzn", items.format(':: mzn_constraint_name("różne")', "constraint int_eq(x, y);\n"))
    done = run_tool("explain", model)
    assert done.code == 0 and "różne" in done.stdout and "模型.fzn" in done.stdout, done
    done = run_tool("symmetries", "--json", write("模型.fzn", items.format("", "")))
    assert int(json.loads(done.stdout)["order"]) == 12, done


def test_regress_writes_the_same_results_everywhere(mock):
    write("cases/b.mzn", BEST_IS_2.replace("2\n", "1\n", 1))
    write("cases/é 模/a.mzn", BEST_IS_2)
    write("cases/c.mzn", "% mock: error")
    write("cases/d.mzn", "% mock: slow")
    done = run(*TOOL, "regress", "cases", "--minizinc", mock, "-j2", "--csv=t.csv", "--junit=t.xml")
    assert (done.code, done.stdout.splitlines()[-1]) == (1, "pyprop: 1 ok, 1 unfinished, 1 failed, 1 wrong"), done
    results = {result["case"]: result for result in stored()}
    assert (results["é 模/a.mzn"]["status"], results["é 模/a.mzn"]["objective"]) == ("optimal", 2)
    assert results["é 模/a.mzn"]["megabytes"] > 0
    assert (results["d.mzn"]["status"], results["d.mzn"]["message"]) == ("unknown", "")
    assert "`größe'\n" in results["c.mzn"]["message"]
    assert b"\r" not in Path("results.jsonl").read_bytes()
    assert "é 模/a.mzn" in Path("t.csv").read_text(encoding="utf-8")


@pytest.mark.parametrize(("fault", "seconds", "status"), [("greedy", 100, "out_of_memory"), ("hanging", 1, "unknown")])
def test_a_run_beyond_its_limits_leaves_no_process(mock, monkeypatch, fault, seconds, status):
    monkeypatch.setattr(runs, "_GRACE_SECONDS", 0)
    case = Case("a", (write("a.mzn", f"% mock: {fault}"),), None)
    result = runs.perform(runs.plan(case, parse_solver("any"), {}, seconds, 250), mock, lambda: False)
    assert (result.status, result.message.splitlines()[-1][:7]) == (status, "killed ")
    assert not Path("pid").exists() or solver_is_gone()


def test_a_killed_regress_leaves_no_process_no_file_and_no_lock(mock, tmp_path):
    write("cases/a.mzn", "% mock: hanging")
    command = [*TOOL, "regress", "cases", "--minizinc", mock]
    with subprocess.Popen(command) as tool:
        try:
            wait_until(Path("pid").exists)
            assert "another `pyprop regress` is writing" in run(*command).stderr
            assert stored() == []
        finally:
            tool.kill()
    wait_until(lambda: solver_is_gone() and not os.listdir(tmp_path / "scratch"))
    write("cases/a.mzn", BEST_IS_2)
    assert run(*command).stdout == "pyprop: 1 ok\n"


@pytest.mark.parametrize(
    ("system", "text", "words"),
    [
        (
            "win32",
            r'C:\solvers\a.msc -I "\\host\my models\" #1',
            [r"C:\solvers\a.msc", "-I", "\\\\host\\my models\\", "#1"],
        ),
        ("win32", "pyprop -D 'n = 3'", ["pyprop", "-D", "n = 3"]),
        ("linux", r"my\ solver.msc -D 'n = 3' #1", ["my solver.msc", "-D", "n = 3", "#1"]),
    ],
)
def test_a_solvers_text_is_split_as_its_system_would(monkeypatch, system, text, words):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", system)
        solver = parse_solver(text)
    assert [solver.tag, *solver.flags] == words
