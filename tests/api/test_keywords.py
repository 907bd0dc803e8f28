"""The flags as keywords of `solve`."""

import inspect
import typing
from datetime import timedelta

import pytest

from fzn_pyprop import Status, solve
from fzn_pyprop.api.keywords import settings_of
from fzn_pyprop.cli.flags import FLAGS, read_plainly
from tests.cli.models import THREE_SOLUTIONS, TWO_OPTIMA

DEFAULTS = {name: parameter.default for name, parameter in inspect.signature(solve).parameters.items()}


@pytest.mark.parametrize("flag", FLAGS, ids=lambda flag: flag.spelling)
def test_each_flag_is_a_typed_keyword_that_sets_what_the_flag_does(flag):
    annotation = typing.get_type_hints(solve)[flag.setting]
    if flag.spelling.startswith("--"):
        assert flag.setting == flag.spelling[2:].replace("-", "_")
    if flag.choices:
        assert (typing.get_args(annotation), DEFAULTS[flag.setting]) == (flag.choices, flag.default)
    elif not flag.metavar:
        assert annotation is bool
    if flag.setting != "time_limit":
        value = flag.choices[-1] if flag.choices else "text" if flag.is_text else 2 if flag.metavar else True
        _, by_flag = read_plainly([flag.spelling, *[str(value)] * (value is not True), "file"])
        by_keyword = settings_of(DEFAULTS | {flag.setting: value})
        assert getattr(by_keyword, flag.setting) == getattr(by_flag, flag.setting) == value


@pytest.mark.parametrize(
    ("keywords", "error", "message"),
    [
        ({"learning": False}, ValueError, "learning must be 'auto', 'on' or 'off', not False"),
        ({"verify": "off"}, TypeError, "verify must be True or False"),
        ({"solution_limit": -1}, ValueError, "solution_limit: -1 is less than 0"),
        ({"seed": 1.5}, TypeError, "seed must be an integer"),
        ({"gap": float("nan")}, ValueError, "gap: nan is not a finite number"),
        ({"time_limit": "10"}, TypeError, "time_limit must be a number of seconds"),
        ({"time_limit": timedelta(0)}, ValueError, "time_limit must be a positive"),
        ({"hint": [1]}, TypeError, "hint must be a dict"),
        ({"model": "other.mzn"}, TypeError, "one model"),
    ],
)
def test_a_wrong_value_is_refused_by_name(keywords, error, message):
    with pytest.raises(error, match=message):
        solve(THREE_SOLUTIONS, **keywords)


def test_keywords_choose_the_solutions():
    search = solve(THREE_SOLUTIONS, solution_limit=2, verify=True)
    assert (list(search), search.status) == ([{"x": 1}, {"x": 2}], Status.UNFINISHED)
    assert [each["x"] for each in solve(TWO_OPTIMA, intermediate=False)] == [3]
    assert [each["x"] for each in solve(TWO_OPTIMA, solution_limit=1)] == [1, 2, 3]
    assert [each["x"] for each in solve(TWO_OPTIMA, all_optimal=True)] == [3, 3]
    assert [each["x"] for each in solve(TWO_OPTIMA, all_optimal=True, solution_limit=1)] == [3]


def test_a_count_is_there_at_once():
    search = solve(THREE_SOLUTIONS, count=True)
    assert (search.count, search.statistics["solutions"], search.status, list(search)) == (3, 3, Status.COMPLETE, [])
    search = solve(TWO_OPTIMA, count=True)
    assert (search.count, search.objective) == (2, 3)


def test_progress_and_statistics_go_to_standard_error(capfd):
    solve(TWO_OPTIMA, verbose=True, statistics=True).last()
    printed = capfd.readouterr()
    assert not printed.out and "found a solution with objective 3" in printed.err
    assert printed.err.count("%%%mzn-stat: objective=3") == 1
