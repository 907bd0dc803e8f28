"""What `pyprop regress` reads: folders, suites and results."""

from pathlib import Path

import pytest

from fzn_pyprop.tools.errors import UsageError
from fzn_pyprop.tools.regress.cases import Case
from fzn_pyprop.tools.regress.folders import cases_in
from fzn_pyprop.tools.regress.results import open_results, read_results
from fzn_pyprop.tools.regress.runs import plan
from fzn_pyprop.tools.regress.solvers import parse_solver
from fzn_pyprop.tools.regress.suites import read_suite

VERSION_1 = """\
{"format": 1, "case": "a.mzn", "solver": "gecode", "status": "optimal", "finished": true, "method": "minimize", \
"objective": 11, "bound": 11, "count": 2, "seconds": 0.16, "cpu_seconds": 0.15, "megabytes": 19.2, \
"improvements": [[0.1, 12], [0.12, 11]], "statistics": {"nodes": 9}, "message": "", \
"versions": {"solver": "org.gecode.gecode 6.3.0", "minizinc": "2.9.2", "pyprop": "0.1.0"}, "flags": [], \
"time_limit": 60.0, "memory_limit": 4096.0, "started": "2026-01-01T00:00:00+00:00", "case_digest": "c", \
"run_digest": "r"}
"""


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)


def test_a_folder_pairs_models_with_their_data():
    write({"a.mzn": '% expect: satisfiable\ninclude "lib.mzn"; % include "ab.mzn";', "lib.mzn": "", "ab.mzn": ""})
    write({"a-1.dzn": "% expect: Solutions 4", "a2.json": "{}", "a.mzc.mzn": "", ".git/x.mzn": ""})
    write({"shop/m.mzn": "", "shop/data/big.dzn": ""})
    assert [(case.name, case.expected and case.expected.words) for case in cases_in(Path())] == [
        ("a.mzn a-1.dzn", "solutions 4"),
        ("a.mzn a2.json", "satisfiable"),
        ("ab.mzn", None),
        ("shop/m.mzn data/big.dzn", None),
    ]


def test_a_checker_goes_with_its_namesake_or_with_the_only_model():
    write(dict.fromkeys(["a.mzn", "a.mzc", "b.1.mzn", "b.1.mzc", "c.mzn", "lost.mzc", "part.mzn"], ""))
    write({"a.mzc.mzn": 'include "part.mzn";', "one/m.mzn": "", "one/check.mzc.mzn": ""})
    warnings = []
    checkers = {case.name: case.checker and case.checker.name for case in cases_in(Path(), warnings.append)}
    assert checkers == {"a.mzn": "a.mzc.mzn", "b.1.mzn": "b.1.mzc", "c.mzn": None, "one/m.mzn": "check.mzc.mzn"}
    assert [Path(warning).name for warning in warnings] == [
        "lost.mzc: this checker is not run, because there is no model lost.mzn"
    ]
    entries = ["", "name = 'off'\nchecker = false", "name = 'other'\nchecker = 'lost.mzc'"]
    write({"s.toml": "".join(f"[[case]]\nmodel = 'a.mzn'\n{entry}\n" for entry in entries)})
    cases = read_suite(Path("s.toml")).cases
    assert [case.checker and case.checker.name for case in cases] == ["a.mzc.mzn", None, "lost.mzc"]


def test_a_result_keeps_undecodable_names_and_long_integers():
    write({"r": VERSION_1.replace("a.mzn", "\\udcff.mzn").replace("11", str(2**70 + 1))})
    result = read_results(Path("r"))["\udcff.mzn", "gecode"]
    assert result.objective == result.improvements[-1][1] == 2**70 + 1


@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
@pytest.mark.parametrize("start", ["", "\ufeff"])
def test_results_outlive_an_editor(start, line_end):
    content = (start + VERSION_1 + VERSION_1.replace("a.mzn", "b.mzn")).replace("\n", line_end).encode()
    Path("r").write_bytes(content)
    with open_results(Path("r"), False) as file:
        assert sorted(file.latest) == [("a.mzn", "gecode"), ("b.mzn", "gecode")]
    assert Path("r").read_bytes().startswith(content)


def test_an_empty_folder_and_a_misspelt_answer_are_refused():
    with pytest.raises(UsageError, match=r"no \.mzn model"):
        cases_in(Path())
    write({"a.mzn": "% expect: optimum 3"})
    with pytest.raises(UsageError, match=r"a\.mzn:1: 'optimum 3' is none of"):
        cases_in(Path())


@pytest.mark.parametrize(
    ("rest", "complaint"),
    [
        ("timelimit = 3", "case 1 (a.mzn): key `timelimit`: no such key; did you mean `time_limit`?"),
        ("time_limit = true", "case 1 (a.mzn): key `time_limit`: must be a number"),
        ("data = ['b.dzn']", "case 1 (a.mzn): key `data`: there is no file b.dzn"),
        ("flags = [1]", "case 1 (a.mzn): key `flags`: must be a string"),
        ("flags = '\"'", "case 1 (a.mzn): key `flags`: No closing quotation"),
        ("expect = 'objective'", "case 1 (a.mzn): key `expect`: 'objective' is none of"),
        ("[[case]]\nname = 'b'", "case 2 (b): key `model`: missing"),
        ("[[case]]\nmodel = 'a.mzn'", "case 2 (a.mzn): key `name`: an earlier case"),
        ("time_limit = nan", "case 1 (a.mzn): key `time_limit`: must be a finite number, not nan"),
        ("memory_limit = 0", "case 1 (a.mzn): key `memory_limit`: must be greater than 0, not 0"),
        ("checker = 'a.mzn'", "case 1 (a.mzn): key `checker`: a.mzn does not end in .mzc.mzn or .mzc"),
        ("[[case]]\nmodle = 'a.mzn'", "case 2: key `modle`: no such key; did you mean `model`?"),
        ("[other]", "top level: key `other`: no such key"),
        ("data =", "not a folder or a TOML suite: Invalid value (at line 3"),
    ],
)
def test_a_mistake_in_a_suite_is_named(rest, complaint):
    write({"a.mzn": "", "suite.toml": f"[[case]]\nmodel = 'a.mzn'\n{rest}\n"})
    with pytest.raises(UsageError) as error:
        read_suite(Path("suite.toml"))
    assert str(error.value).startswith(f"suite.toml: {complaint}")


def test_whatever_could_change_a_result_changes_its_digest():
    def digest(solver="gecode", version="1", seconds=1, megabytes=1):
        case = Case("a", (Path("a.mzn"), Path("a.dzn")), None)
        return plan(case, parse_solver(solver), {"solver": version}, seconds, megabytes).blank.run_digest

    write({"a.mzn": 'include "b.mzn";', "b.mzn": 'include "a.mzn";', "a.dzn": ""})
    digests = [digest(), digest("gecode -f"), digest(version="2"), digest(seconds=2), digest(megabytes=2)]
    assert digest() == digests[0]
    for name in ("a.dzn", "b.mzn", "a.mzn"):
        write({name: "% changed"})
        digests.append(digest())
    assert len(set(digests)) == 8


@pytest.mark.parametrize("content", [VERSION_1, VERSION_1[:-1], VERSION_1 + VERSION_1[:3], VERSION_1 + VERSION_1[:-2]])
def test_a_version_1_file_is_read_and_added_to_wherever_it_was_cut(content):
    write({"r": content})
    result = read_results(Path("r"))["a.mzn", "gecode"]
    assert (result.status, result.objective, result.seconds) == ("optimal", 11, 0.16)
    with open_results(Path("r"), False) as file:
        file.add(result)
    assert Path("r").read_text() == VERSION_1 * 2
    with open_results(Path("r"), True) as file:
        assert (file.latest, Path("r").read_text()) == ({}, "")


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        ('{"format": 2}\n', "r:1: the result has format 2, and this pyprop reads 1: upgrade"),
        (VERSION_1.strip() * 2, "r:1: this line is not a result"),
        (VERSION_1.replace("0.16", "Infinity"), "r:1: field `seconds`: must be less than inf"),
        ("my notes", "r:1: this line is not a result"),
        (VERSION_1 + VERSION_1.replace("0.16", '"soon"'), "r:2: field `seconds`: must be a number, not 'soon'"),
        (VERSION_1.replace("0.16", "NaN"), "r:1: field `seconds`: must be greater than or equal to 0"),
        (VERSION_1.replace("[0.1, 12]", "[0.1]"), "r:1: field `improvements`: must have at least 2 items"),
        (VERSION_1.replace("optimal", "best"), "r:1: field `status`: 'best' is none of optimal"),
        (VERSION_1.replace('"count": 2, ', ""), "r:1: field `count`: missing"),
    ],
)
def test_a_file_that_is_not_understood_is_left_alone(content, complaint):
    write({"r": content})
    with pytest.raises(UsageError, match=complaint), open_results(Path("r"), True):
        pass
    assert Path("r").read_text() == content
