"""A quick slice of each hunt."""

import os
import sys
from collections import Counter
from importlib.util import find_spec

import pytest

from fzn_pyprop.preprocess.deferred.exchanges import ExchangeDetection
from fzn_pyprop.preprocess.deferred.labels import LabelDetection
from tests.conftest import ROOT, run
from tests.fuzzing.runs import load_everything
from tests.fuzzing.structured import Case, findings_on
from tests.fuzzing.structured.colourings import clustering, colouring
from tests.fuzzing.structured.designs import sides
from tests.fuzzing.structured.firing import EVERY_RULE, INHERITED, LDSB_UNASKED, VARIABLES
from tests.fuzzing.structured.schedules import schedule

HUNT = (sys.executable, "-m", "tests.fuzzing.hunt")


@pytest.mark.usefixtures("first_minizinc")
def test_narrow_models_under_random_flags():
    result = run(*HUNT, "--kind", "narrow", "--models", "4", cwd=ROOT)
    assert result.code == 0 and "'runs'" in result.stdout, result


def test_wide_models_under_random_flags():
    # Creep would take years, so a limit that no load on the machine reaches finds it as well.
    result = run(*HUNT, "--kind", "wide", "--models", "20", "--patience", "30", cwd=ROOT)
    assert result.code == 0 and "'runs'" in result.stdout, result


def test_float_models_under_random_flags():
    result = run(*HUNT, "--kind", "floats", "--models", "4", cwd=ROOT)
    assert result.code == 0 and "'runs'" in result.stdout, result


@pytest.mark.usefixtures("first_minizinc")
def test_a_medium_model_under_the_parameters_that_ship():
    result = run(*HUNT, "--kind", "medium", "--models", "1", cwd=ROOT)
    assert result.code == 0 and "'runs': 5" in result.stdout, result


def test_structured_models_meet_every_rule():
    """Each model is of the problem that suits a rule which has not fired yet."""
    suited = {LDSB_UNASKED: clustering, INHERITED: clustering, VARIABLES: sides}
    suited |= {ExchangeDetection.name: schedule, LabelDetection.name: colouring}
    load_everything()
    tally, missing = Counter(), EVERY_RULE
    for seed in range(100):
        problems = [suited[rule] for rule in missing if rule in suited]
        assert findings_on(Case(seed, problems), seed, tally) == [], (seed, problems)
        if not (missing := [rule for rule in missing if not tally[rule]]):
            break
    assert missing == []


@pytest.mark.skipif(not find_spec("atheris"), reason="atheris has no wheel for this platform")
@pytest.mark.parametrize(("reader", "runs"), [("readers", 3000), ("language", 600)])
def test_the_readers_on_mutated_input(tmp_path, reader, runs):
    command = [sys.executable, "-m", f"tests.fuzzing.{reader}", f"-runs={runs}", "-seed=1"]
    result = run(*command, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(ROOT), "TMPDIR": str(tmp_path)})
    assert result.code == 0 and f"Done {runs} runs" in result.stderr, result
