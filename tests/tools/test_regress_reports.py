"""The verdicts of `pyprop regress`, and the three reports that carry them."""

import csv
import io
import json
import os
import shutil
from dataclasses import replace
from xml.etree import ElementTree

import pytest

from fzn_pyprop.tools.regress.answers import expected_claim
from fzn_pyprop.tools.regress.report import as_html
from fzn_pyprop.tools.regress.results import Result
from fzn_pyprop.tools.regress.tables import as_csv, as_junit
from fzn_pyprop.tools.regress.verdicts import Standards, judge_case
from tests.tools.test_regress_files import VERSION_1

OPTIMAL = Result(**{name: value for name, value in json.loads(VERSION_1).items() if name != "format"})
STOPPED = replace(OPTIMAL, status="satisfied", finished=False, bound=None)
COUNTED = replace(OPTIMAL, status="all_solutions", method="satisfy", objective=None, bound=None, improvements=[])
CRASHED = replace(COUNTED, status="error", finished=False, count=0)
STANDARDS = Standards(ratio=1.5, noise_floor=1, must_finish=False)
MARKUP = "=1+1 </script><img src=x onerror='document.title=1'><b>&amp;\"]]>"


def verdicts(expected, *results, baseline=()):
    return [each.verdict for each in judge_case(expected and expected_claim(expected), results, baseline, STANDARDS)]


@pytest.mark.parametrize(
    ("expected", "result", "verdict"),
    [
        ("objective 11", OPTIMAL, "ok"),
        ("objective 10", OPTIMAL, "wrong"),
        ("unsatisfiable", STOPPED, "wrong"),
        ("satisfiable", replace(COUNTED, status="unsatisfiable", count=0), "wrong"),
        ("objective 10", STOPPED, "unfinished"),
        ("objective 12", STOPPED, "wrong"),
        ("objective 12", replace(STOPPED, method="maximize"), "unfinished"),
        ("objective 8", replace(STOPPED, bound=9), "wrong"),
        (f"objective {2**60}", replace(OPTIMAL, objective=2**60 + 1), "wrong"),
        ("objective 0.3", replace(OPTIMAL, objective=0.1 + 0.2), "ok"),
        ("objective 0", replace(OPTIMAL, objective=2e-6), "ok"),
        ("objective 0", replace(OPTIMAL, objective=1e-4), "wrong"),
        ("objective -2.5e3", replace(OPTIMAL, objective=-2500.02), "ok"),
        ("objective -2.5e3", replace(OPTIMAL, objective=-2500.03), "wrong"),
        ("objective 2.8", replace(STOPPED, objective=3.5, bound=2.8000001), "unfinished"),
        ("objective 2.8", replace(STOPPED, objective=3.5, bound=2.81), "wrong"),
        ("unbounded", replace(OPTIMAL, status="unbounded"), "ok"),
        ("unbounded", OPTIMAL, "wrong"),
        ("unbounded", STOPPED, "unfinished"),
        ("unbounded", replace(STOPPED, bound=9), "wrong"),
        ("unbounded", COUNTED, "wrong"),
        ("objective 11", replace(OPTIMAL, status="unbounded"), "wrong"),
        ("objective 2", COUNTED, "wrong"),
        ("solutions 2", COUNTED, "ok"),
        ("solutions 2", OPTIMAL, "wrong"),
        ("solutions 3", COUNTED, "wrong"),
        ("solutions 3", replace(COUNTED, status="satisfied", finished=False), "unfinished"),
        ("solutions 1", replace(COUNTED, status="satisfied", finished=False), "wrong"),
        ("solutions 2", CRASHED, "failed"),
    ],
)
def test_an_answer_is_held_to_the_expected_one(expected, result, verdict):
    assert verdicts(expected, result) == [verdict]


def test_solvers_that_disagree_are_both_flagged_unless_one_is_known_to_be_wrong():
    better = replace(STOPPED, solver="other", objective=10)
    assert verdicts(None, OPTIMAL, better) == ["contradiction"] * 2
    assert verdicts("objective 11", OPTIMAL, better) == ["ok", "wrong"]
    assert verdicts(None, OPTIMAL, replace(better, objective=12)) == ["ok", "unfinished"]


@pytest.mark.parametrize(("before", "now", "verdict"), [(0.1, 1, "ok"), (10, 14, "ok"), (10, 16, "slower")])
def test_a_slowdown_must_pass_both_the_ratio_and_the_floor(before, now, verdict):
    assert verdicts(None, replace(OPTIMAL, seconds=now), baseline=[replace(OPTIMAL, seconds=before)]) == [verdict]


def test_a_baseline_tells_new_trouble_from_old():
    assert verdicts(None, replace(STOPPED, seconds=60), baseline=[OPTIMAL]) == ["slower"]
    assert verdicts(None, CRASHED, baseline=[OPTIMAL]) == ["failed"]
    for must_finish in (False, True):
        [known] = judge_case(None, [CRASHED], [CRASHED], replace(STANDARDS, must_finish=must_finish))
        assert (known.verdict, known.is_failure) == ("known failure", must_finish)


@pytest.fixture
def judgements():
    results = [
        replace(OPTIMAL, case=MARKUP, seconds=10, objective=-3, improvements=[[1, -3]]),
        replace(OPTIMAL, case="b", seconds=9),
        replace(CRASHED, case="c\x1b\udcff", seconds=0.5, message=f"{MARKUP}\0\nmore"),
    ]
    return [judge_case(None, [replace(result, solver="<b>s</b>")], (), STANDARDS)[0] for result in results]


def test_csv_holds_no_formula(judgements):
    first, _, crashed = csv.DictReader(io.StringIO(as_csv(judgements)))
    assert (first["case"], first["objective"]) == (f"'{MARKUP}", "-3")
    assert (crashed["case"], crashed["message"]) == ("c\\x1b\\udcff", f"'{MARKUP}\\x00\nmore")


def test_junit_is_well_formed_whatever_the_text(judgements):
    root = ElementTree.fromstring(as_junit(judgements).encode())
    assert (root.get("tests"), root.get("failures"), root.get("errors")) == ("3", "0", "1")
    assert [test.get("name") for test in root.iter("testcase")] == [MARKUP, "b", "c\\x1b\\udcff"]
    assert root.find(".//system-err").text == f"{MARKUP}\\x00\nmore"


@pytest.fixture
def browser(monkeypatch):
    program = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    driver = shutil.which("chromedriver")
    if not (program and driver):
        pytest.skip("Chromium and chromedriver are not on PATH; .ci/get-browser installs them")
    from selenium import webdriver

    monkeypatch.setenv("no_proxy", "localhost,127.0.0.1")
    options = webdriver.ChromeOptions()
    options.binary_location = program
    flags = ["headless", "disable-gpu", "disable-dev-shm-usage", "disable-component-update"]
    flags += ["disable-background-networking", "host-resolver-rules=MAP * ~NOTFOUND"]
    for flag in flags + ["no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(f"--{flag}")
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as browser:
        yield browser


def test_the_report_works_in_a_browser(judgements, browser, tmp_path):
    def find(selector):
        return browser.find_elements("css selector", selector)

    def texts(selector):
        return [element.get_attribute("textContent") for element in find(selector)]

    (tmp_path / "report.html").write_text(as_html(judgements), encoding="utf-8")
    browser.get((tmp_path / "report.html").as_uri())
    seconds = find("#results button")[texts("#results button").index("seconds")]
    for order in (["c\\x1b\\udcff", "b", MARKUP], [MARKUP, "b", "c\\x1b\\udcff"]):
        seconds.click()
        assert texts("#results td:first-child") == order
    assert texts("pre") == [f"{MARKUP}\\x00\nmore"]
    assert texts(".legendtext") == ["<b>s</b>"] * 2
    assert len(find("#cactus .scatterlayer .point")) == 2
    assert texts("option") == [MARKUP, "b"]
    find("option")[1].click()
    assert browser.execute_script("return document.getElementById('objective').data[0].y") == [12, 11, 11]
    assert (find("img, b, script[src], link"), browser.title) == ([], "pyprop regress: 1 of 3 runs fail")
    assert [entry for entry in browser.get_log("browser") if entry["level"] == "SEVERE"] == []
