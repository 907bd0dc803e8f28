"""What each float kind means, within the tolerances and at its edges."""

import math
import random
from fractions import Fraction

import pytest

from fzn_pyprop.model.builder import build_model
from fzn_pyprop.model.checker import satisfies, violation
from fzn_pyprop.model.kinds import KINDS
from fzn_pyprop.model.problem import Constraint
from fzn_pyprop.model.ranks import to_rank, to_ranks
from tests.support.drawing import assert_covered, seeds

MET = """
    float_eq(0.3,0.30000009)  float_eq(1e6,1000000.0009)  float_le(1.00000009,1)  float_lt(1,1.0000000000000002)
    float_ne(0,5e-324)  float_lin_eq([1,1],[0.1,0.2],0.3)  float_lin_le([1,-1],[1e9,999999999.1],0)
    float_lin_lt([1,1,-1],[1e20,-1,1e20],0)  float_lin_ne([1e-300],[1e-300],0)  float_lin_eq([],[],0)
    float_lin_eq([1e300,-1e300],[1e300,1e300],1)  float_in(2.00000009,1,2)  float_dom(2.99999991,[1,2,3,4])
    float_plus(0.1,0.2,0.3)  float_abs(-2,2)  float_min(-1,2,-1)  float_max(-1,2,2)  int2float(3,3.00000009)
    array_float_minimum(-3,[2,-3,1])  array_float_maximum(2,[2,-3,1])  array_float_element(2,[1,2.5],2.5)
    array_var_float_element(1,[1,2.5],1)  float_ceil(2.00000009,2)  float_ceil(2.0000000000000004,3)
    float_ceil(-1.5,-1)  float_floor(1.99999991,2)  float_floor(-1.5,-2)  float_round(2.5,3)  float_round(-2.5,-3)
    float_round(2.49999991,3)  float_round(0.49999999999999994,0)  float_floor(1e18,1000000000000000000)
    float_times(1.5,-2,-3)  float_div(1,3,0.33333333)  float_pow(0,0,1)  float_pow(-2,3,-8)  float_pow(-1e-8,0.5,0)
    float_sqrt(-1e-8,0)  float_asin(1.00000009,1.57079633)  float_acos(-1.00000009,3.14159265)
    float_acosh(0.99999991,0)  float_exp(-1000,0)  float_ln(2.718281828,1)
"""
BROKEN = """
    float_eq(0.3,0.30000011)  float_eq(1e6,1000000.0011)  float_le(1.00000011,1)  float_lt(1,1)  float_ne(0,-0.0)
    float_lin_le([1,-1],[1e9,999999998.9],0)  float_lin_lt([1,1,-1],[1e20,1,1e20],1)  float_lin_ne([0.5],[3],1.5)
    float_lin_lt([],[],0)  float_lin_le([1e300],[1e300],1e308)  float_in(2.00000011,1,2)  float_dom(2.5,[1,2,3,4])
    float_plus(0.1,0.2,0.3001)  float_plus(1e308,1e308,1e308)  float_abs(-2,-2)  float_min(-1,2,2)  float_max(-1,2,-1)
    int2float(3,3.1)  array_float_minimum(0,[])  array_float_maximum(1,[2,-3,1])  array_float_element(0,[1,2.5],2.5)
    array_var_float_element(3,[1,2.5],1)  float_ceil(2,3)  float_ceil(2.00000011,2)  float_floor(2,1)
    float_floor(1.99999989,2)  float_round(2.5,2)  float_round(-2.5,-2)  float_round(0.5,0)  float_round(-0.5,0)
    float_floor(1e18,999999999999999999)  float_times(1e300,1e300,1e308)  float_div(0,0,0)  float_pow(0,-1,0)
    float_pow(-8,0.5,0)  float_pow(-1e-8,-0.5,1e4)  float_sqrt(-1e-6,0)  float_sqrt(4,-2)  float_asin(1.001,1.57079633)
    float_acosh(0.999,0)  float_atanh(1,20)  float_ln(0,-745)  float_log2(-1,0)  float_exp(1000,1e308)
"""


def holds(constraint):
    return violation(build_model(f"constraint {constraint}; solve satisfy;".encode()), []) is None


def test_constraints_at_the_edges_of_their_meaning():
    assert [constraint for constraint in MET.split() if not holds(constraint)] == []
    assert [constraint for constraint in BROKEN.split() if holds(constraint)] == []


def test_each_function_is_the_one_that_it_names():
    e = math.e
    pairs = {"exp": (1, e), "ln": (e * e, 2), "log2": (8, 3), "log10": (100, 2), "sqrt": (9, 3)}
    pairs |= {"sin": (math.pi / 6, 0.5), "cos": (math.pi / 3, 0.5), "tan": (math.pi / 4, 1)}
    pairs |= {"sinh": (1, (e - 1 / e) / 2), "cosh": (1, (e + 1 / e) / 2), "tanh": (1, (e * e - 1) / (e * e + 1))}
    pairs |= {f"a{name}": pairs[name][::-1] for name in list(pairs)[5:]}
    for name, (x, y) in pairs.items():
        assert holds(f"float_{name}({x},{y})") and not holds(f"float_{name}({x},{y + 1e-6})"), name


@pytest.mark.parametrize(
    ("body", "sides"),
    [
        ("float_le(1,1", "true"),
        ("float_le(1.00000001,1", "true false"),
        ("float_lt(1,1", "false"),
        ("float_lt(0.99999999,1", "true false"),
        ("float_lt(0.9,1", "true"),
        ("float_eq(1,1", "true"),
        ("float_ne(1,1.00000001", "true false"),
        ("float_ne(1,1.1", "true"),
        ("float_in(2,1,2", "true"),
        ("float_in(2.00000001,1,2", "true false"),
        ("float_dom(3,[1,2,3,4]", "true"),
        ("float_dom(2.5,[1,2,3,4]", "false"),
    ],
)
def test_the_false_side_is_the_strict_negation_or_of_a_strict_relation_the_tolerant_one(body, sides):
    assert [side for side in ("true", "false") if holds(body.replace("(", "_reif(") + f",{side})")] == sides.split()
    assert holds(body.replace("(", "_imp(") + ",false)")


def test_sums_against_exact_arithmetic():
    seen = set()
    for seed in seeds(300):
        rng = random.Random(seed)
        scale, count = 10.0 ** rng.choice([-160, -5, 0, 0, 3, 9, 140]), rng.randint(1, 5)
        weights, xs = ([rng.randint(-30, 30) / rng.choice([4, 10]) * scale for _ in range(count)] for _ in "wx")
        terms = [Fraction(weight) * Fraction(x) for weight, x in zip(weights, xs, strict=True)]
        constant = float(sum(terms)) + rng.choice([0, 0, 0.9, -0.9, 1.1, -1.1]) * max(1e-7, 1e-9 * max(map(abs, terms)))
        excess = sum(terms) - Fraction(constant)
        agree = abs(excess) <= max(1e-7, 1e-9 * max(map(abs, [*terms, constant])))
        seen.add((agree, (excess > 0) - (excess < 0)))
        sides = {"eq": (excess != 0, agree), "le": (excess > 0, excess <= 0 or agree)}
        sides |= {"ne": (agree, excess != 0), "lt": (excess >= 0 or agree, excess < 0)}
        for name, expected in sides.items():
            args = to_ranks(weights), to_ranks(xs), to_rank(constant)
            found = tuple(satisfies(Constraint(f"float_lin_{name}", args, control), []) for control in (0, 1))
            assert found == expected, (name, weights, xs, constant)
    assert_covered(len(seen) == 5)


def test_no_float_kind_defines_a_variable():
    assert not [name for name, kind in KINDS.items() if kind.has_floats and kind.defines]
    assert {name for name, kind in KINDS.items() if kind.has_floats} == {name for name in KINDS if "float" in name}


def test_the_checker_shows_floats():
    model = build_model(b"""var 0.5..infinity: x; var 1..3: i; var float: y;
        constraint int2float(i,y);
        constraint float_lin_le([2.0,-0.5],[x,y],1.5); solve satisfy;""")

    def fault(x, i, y):
        return violation(model, [to_rank(x), i, to_rank(y)])

    assert fault(0.49999991, 2, 2.0) is None
    assert fault(0.4, 2, 2.0) == "x = 0.4 lies outside its domain 0.5..infinity"
    assert fault(1.0, 2, 2.5) == "line 2: int2float(i, y) does not hold for i = 2, y = 2.5"
    assert fault(9.0, 2, 2.0) == "line 3: float_lin_le((2.0, -0.5), (x, y), 1.5) does not hold for x = 9.0, y = 2.0"
