"""Bad input gives one line that names the place and the cause."""

import pytest

from fzn_pyprop.errors import InputError
from fzn_pyprop.model.builder import build_model

PREAMBLE = b"var 1..3: x; var bool: b; array [1..2] of var int: xs = [x,1];\n"
WHOLE_JSON = b"""{"variables": {"x": {"type": "int", "domain": [[1, 3]]}}, "arrays": {"a": {"a": ["x"]}},
"constraints": [{"id": "int_le", "args": ["x", 2]}],
"output": ["x"],
"solve": {"method": "minimize", "objective": "x"}}"""


def refusal(source):
    with pytest.raises(InputError) as raised:
        build_model(source)
    assert raised.value.cause.isprintable()
    return raised.value


@pytest.mark.parametrize(
    ("item", "cause"),
    [
        (b"constraint frobnicate_reif(x,b);", "unknown constraint 'frobnicate_reif'"),
        (b"constraint int_le(x,y);", "unknown name 'y'"),
        (b"constraint int_le(x);", "int_le takes 2 arguments, not 1"),
        (b"constraint bool_xor(b);", "bool_xor takes 2 or 3 arguments, not 1"),
        (b"constraint array_bool_or([b]);", "array_bool_or takes 2 arguments, not 1"),
        (b"constraint int_le(x,b);", "argument 2 of int_le must be var int, not var bool ('b')"),
        (b"constraint int_le(x,1.5);", "must be var int, not float"),
        (b"constraint int_le(xs,[1]);", "must be var int, not array of var int ('xs')"),
        (b"constraint int_le_reif(x,x,1);", "argument 3 of int_le_reif must be var bool, not int"),
        (b"constraint int_lin_le(xs,xs,1);", "must be array of int, not array of var int"),
        (b"constraint bool_clause([b,[b]],[]);", "must be array of var bool, but holds an array"),
        (b"constraint int_lin_le([1],xs,1);", "arguments 1 and 2 differ in length: 1 and 2"),
        (b"constraint int_le(xs[0],1);", "the index 0 lies outside 'xs'"),
        (b"constraint int_le(x[1],1);", "'x' is not an array"),
        (b"constraint float_le(x,2.0);", "must be var float, not var int"),
        (b"constraint float_le(1e999,2.0);", "the number 1e999 is too large"),
        (b"var -1.5e400..0.0: f;", "the number -1.5e400 is too large"),
        (b"constraint float_le(NaN,2.0);", "unknown name 'NaN'"),
        (b"constraint float_lin_le([infinity],[1.0],2.0);", "argument 1 of float_lin_le holds an infinity"),
        (b"constraint float_lin_eq_imp([1.0],[-infinity],2.0,b);", "argument 2 of float_lin_eq_imp holds an inf"),
        (b"constraint array_float_element(x,[1.0,infinity],2.0);", "argument 2 of array_float_element holds an"),
        (b"array [1..1] of float: a = [infinity]; constraint float_exp(1.0,a[1]);", "argument 2 of float_exp holds"),
        (b"constraint float_max(1.0,infinity,2.0);", "argument 2 of float_max holds an infinity"),
        (b"constraint float_min(infinity,infinity,2.0);", "argument 1 of float_min holds an infinity"),
        (b"var float: f = infinity;", "the value of 'f' is infinite"),
        (b"array [1..1] of var float: a :: output_array([1..1]) = [infinity];", "the output 'a' is infinite"),
        (b"solve minimize -infinity;", "the objective is infinite"),
        (b"constraint float_sqrt_reif(4.0,2.0,b);", "float_sqrt_reif: a float function cannot be reified"),
        (b"constraint int2float_imp(x,2.0,b);", "cannot be reified"),
        (b"constraint float_lin_le([1.0],[],2.0);", "differ in length"),
        (b"constraint float_dom(1.0,[1.0,2.0,3.0]);", "must come in pairs"),
        (b"constraint float_set_in(1.5,1..3);", "must be set of float, not set of int"),
        (b"constraint float_le(true,1.0);", "must be var float, not bool"),
        (b"var float: f; constraint int_le(f,1);", "must be var int, not var float ('f')"),
        (b"var float: f; constraint float_lin_le([f],[f],1.0);", "must be array of float, but holds var float"),
        (b"var set of 1.0..2.0: s;", "a variable set of floats"),
        (b"set of float: s :: output_var = {1.5};", "cannot be an output"),
        (b"solve :: float_search([1.0],input_order,indomain_split) satisfy;", "takes 4 or 5 arguments"),
        (b"solve :: float_search(xs,0.1,input_order,indomain_split) satisfy;", "must be array of var float"),
        (b"solve :: float_search([],infinity,input_order,indomain_split) satisfy;", "precision of float_search is inf"),
        (b"var int: x;", "'x' is declared twice"),
        (b"var bool: true;", "'true' is a reserved word"),
        (b"bool: p;", "the parameter 'p' has no value"),
        (b"int: n = x;", "the value of 'n' must be int, not var int"),
        (b"array [1..3] of int: a = [1];", "declared with 3 elements but given 1"),
        (b"array [0..1] of int: a = [1,2];", "of the form 1..n"),
        (b"array [1..1] of var int: a :: output_array([1..2]) = [x];", "do not fit the 1 elements"),
        (b"array [1..1] of var int: a :: output_array(3) = [x];", "output_array takes one array of ranges"),
        (b"array [1..1] of var int: a :: output_var = [x];", "needs output_array"),
        (b"array [1..9000000000] of var int: a;", "over 10,000,000 variables"),
        (b"var set of int: s; solve satisfy;", "needs a finite universe"),
        (b"var set of 1..9000000000: s;", "more than 1,000,000 possible elements"),
        (b"solve minimize xs;", "the objective must be var int"),
        (b"solve :: int_search(x,first_fail,indomain,complete) satisfy;", "must be array of var int"),
        (b"solve :: seq_search(x) satisfy;", "takes an array of annotations"),
        (b"solve :: restart_luby(1,2) satisfy;", "takes 1 argument, not 2"),
        (b"solve satisfy; solve satisfy;", "a second solve item"),
        (b"constraint int_le(x,2);", "no solve item"),
        (b"% caf\xe9", "not UTF-8"),
    ],
)
def test_bad_text(item, cause):
    error = refusal(PREAMBLE + item)
    assert (error.line, cause in error.cause, "MiniZinc" in error.cause) == (2, True, False), error


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        (b'"int_le"', b'"nope"', 2, "unknown constraint"),
        (b'"x", 2', b'"x" 2', 2, "JSON syntax error"),
        (b'"x", 2', b'"x", null', 2, "null"),
        (b'"x", 2', b'"x", true', 2, "must be var int, not bool"),
        (b'"x", 2', b'"x", 9223372036854775808', 2, "does not fit in 64 bits"),
        (b'"x", 2', b'"x", NaN', 2, "NaN is not a FlatZinc value"),
        (b'"x", 2', b'"x", -1e999', 2, "the number -1e999 is too large"),
        (b'"int_le", "args": ["x", 2]', b'"float_abs", "args": [Infinity, 2]', 2, "holds an infinity"),
        (b"[[1, 3]]", b"[[1, 3.5]]", 1, "must hold integers"),
        (b'"x", 2', b"[" * 300 + b"]" * 300, 2, "nested"),
        (b'"x", 2', b"[" * 100_000, 2, "nested"),
        (b'"args"', b'"arguments"', 2, '"args" is missing'),
        (b"[[1, 3]]", b"[1, 3]", 1, "pairs"),
        (b'{"a": ["x"]}', b'{"a": ["x", true]}', 1, "but holds bool"),
        (b'{"a": {', b'{"x": {', 1, "declared twice"),
        (b'"output": ["x"]', b'"output": ["y"]', 3, "unknown name 'y'"),
        (b'"output"', b'"constraints"', 3, "appears twice"),
        (b'"minimize"', b'"best"', 4, "unknown method"),
        (b'"constraints"', b'"data"', 1, "not FlatZinc JSON"),
    ],
    ids=lambda value: str(value)[:25],
)
def test_bad_json(old, new, line, cause):
    error = refusal(WHOLE_JSON.replace(old, new))
    assert (error.line, cause in error.cause) == (line, True), error


@pytest.mark.parametrize("whole", [PREAMBLE + b'constraint int_le(x,2) :: n("a");\nsolve minimize x;', WHOLE_JSON])
def test_a_file_cut_anywhere_is_refused(whole):
    assert len(build_model(whole).constraints) == 1
    for length in range(len(whole)):
        assert refusal(whole[:length]).line <= whole.count(b"\n", 0, length) + 1


@pytest.mark.parametrize(
    "model",
    [
        b'% queens\ninclude "globals.mzn";',
        b"int: n;\nvar 1..n: x;",
        b"var 1..3: x; constraint x > 1; solve satisfy;",
        b"var 1..3: x; solve satisfy; output [show(x)];",
    ],
)
def test_a_minizinc_model_is_recognised(model):
    assert "looks like a MiniZinc model" in refusal(model).cause


def test_files_that_are_no_model():
    assert "empty" in refusal(b" % nothing\n").cause
    assert "UTF-16" in refusal("solve satisfy;".encode("utf-16")).cause
