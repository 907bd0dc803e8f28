"""The judge of wide models notices each way of breaking the contract."""

from collections import Counter
from types import SimpleNamespace

import pytest
import z3

from tests.conftest import Result
from tests.fuzzing.runs import Trial
from tests.fuzzing.wide import Oracle, judge
from tests.fuzzing.wide_models import INT_MAX

X = z3.Int("x")
WARNING = "fzn-pyprop: warning: x ran to the end\n"


@pytest.mark.parametrize(
    ("formula", "value", "status", "stderr", "verdict"),
    [
        (X <= 5, 5, "==========", "", None),
        (X >= 3, INT_MAX, "", WARNING, None),
        (X != X, None, "=====UNSATISFIABLE=====", "", None),
        (X >= 3, 3, "=====UNBOUNDED=====", "", None),
        (X <= 2**70, 3, "=====UNBOUNDED=====", "", "has a bound"),
        (X >= 3, 2, "=====UNBOUNDED=====", "", "is no solution"),
        (X >= 3, None, "=====UNBOUNDED=====", "", "no solution, but"),
        (X >= 3, 3, "=====UNBOUNDED=====", WARNING, "comes with a warning"),
        (X <= 5, 4, "", "", "stall"),
        (X <= 5, 6, "", "", "is no solution"),
        (X >= 3, INT_MAX + 1, "", WARNING, "is no solution"),
        (X <= 5, 4, "==========", "", "can be beaten"),
        (X >= 3, 2**60, "", WARNING, "can be beaten"),
        (X >= 3, INT_MAX, "==========", "", "is unbounded"),
        (X >= 3, INT_MAX, "", WARNING.replace("x", "it"), "names no variable"),
        (X <= 5, 5, "==========", WARNING, "comes with a warning"),
        (X <= 5, 5, "", WARNING, "gets no status"),
        (X >= 2**62, None, "=====UNSATISFIABLE=====", "", "it has a solution"),
        (X != X, None, "=====UNKNOWN=====", WARNING, "gave up"),
    ],
)
def test_verdicts_on_maximizing_x(formula, value, status, stderr, verdict):
    ranges = [X >= -INT_MAX, X <= INT_MAX]
    case = SimpleNamespace(variables={"x": X}, formulas=[formula], ranges=ranges, goal="maximize", objective=X)
    case.text = str(formula)
    result = Result(0, ("" if value is None else f"x = {value};\n----------\n") + status, stderr)
    found = judge(result, Trial([], {}), case, Oracle(case, Counter()))
    assert verdict in found if verdict else found is None
