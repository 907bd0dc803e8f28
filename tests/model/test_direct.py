"""The direct readers against the general ones, on sound files and on damaged ones."""

import random
import re

import pytest

from fzn_pyprop.errors import InputError
from fzn_pyprop.model import builder
from fzn_pyprop.model.builder import build_model
from fzn_pyprop.model.intset import IntSet
from tests.support.drawing import assert_covered, seeds

TEXT = """\
array [1..2] of int: X_INTRODUCED_0_ = [1,-1];
bool: yes = true;
var 1..5: x:: output_var;
var {1,2,4}: X_INTRODUCED_1_ ::var_is_introduced;
var int: X_INTRODUCED_01_;
var 1..5: X_INTRODUCED_99999999_ :: other;
var bool: X_INTRODUCED_2_ ::var_is_introduced :: is_defined_var;
var bool: truer;
var set of 1..2: s;
array [1..3] of var int: X_INTRODUCED_3_ ::var_is_introduced  = [x,X_INTRODUCED_1_,5000];
array [1..2] of var bool: bs = [truer,false];
array [1..2] of set of int: sets = [1..5,{}];
constraint int_lin_le(X_INTRODUCED_0_,[x,X_INTRODUCED_1_],-1);
constraint int_lin_le(X_INTRODUCED_0_,[X_INTRODUCED_01_,X_INTRODUCED_99999999_],0):: domain;
constraint int_lin_le([1,2,3],X_INTRODUCED_3_,999999999999999999);
constraint int_eq_reif(x,1,truer);
constraint int_eq_reif(x,2,X_INTRODUCED_2_):: defines_var(X_INTRODUCED_2_);
constraint int_eq_reif(x,3,yes);
constraint array_bool_or(bs,true);
constraint array_bool_or([X_INTRODUCED_2_],truer);
constraint bool_xor(truer,yes);
constraint bool_xor(truer,false,yes);
constraint bool_xor(true,truer);
constraint set_in(x,s);
constraint set_in(x,{1,2,4});
constraint set_in(x,1..5);
constraint array_set_element(x,sets,s);
constraint array_set_element(x,[1..2,{1}],s);
solve minimize x;
"""

JSON = """\
{
  "variables": {
    "x" : { "type" : "int", "domain" : [[1, 5]] },
    "X_INTRODUCED_1_" : { "type" : "int", "domain" : [[1, 2], [4, 4]], "introduced" : true },
    "X_INTRODUCED_01_" : { "type" : "int" },
    "X_INTRODUCED_2_" : { "type" : "bool", "introduced" : true, "defined" : true },
    "a b" : { "type" : "bool" },
    "y" : { "type" : "int", "rhs" : "x" },
    "s" : { "type" : "set of int", "domain" : [[1, 2]] }
  },
  "arrays": {
    "X_INTRODUCED_0_" : { "a": [1, -1] },
    "xs" : { "a": ["x", "X_INTRODUCED_1_", 5000] },
    "bs" : { "a": ["X_INTRODUCED_2_", false] },
    "shown" : { "a": ["x", 1] },
    "sets" : { "a": [{ "set" : [[1, 5]] }, { "set" : [] }] }
  },
  "constraints": [
    { "id" : "int_lin_le", "args" : ["X_INTRODUCED_0_", ["x", "y"], -1]},
    { "id" : "int_lin_le", "args" : ["X_INTRODUCED_0_", ["X_INTRODUCED_01_", "x"], 0], "ann" : ["domain"]},
    { "id" : "int_lin_le", "args" : [[1, 2, 3], "xs", 7]},
    { "id" : "int_eq_reif", "args" : ["x", 1, "a b"]},
    { "id" : "int_eq_reif", "args" : ["x", 2, "X_INTRODUCED_2_"], "defines" : "X_INTRODUCED_2_"},
    { "id" : "array_bool_or", "args" : ["bs", true]},
    { "id" : "array_bool_or", "args" : [[false], true]},
    { "id" : "set_in", "args" : ["x", "s"]},
    { "id" : "set_in", "args" : ["x", { "set" : [[1, 5]] }]},
    { "id" : "array_set_element", "args" : ["x", "sets", "s"]}
  ],
  "output": ["x", "shown"],
  "solve": { "method" : "minimize", "objective" : "x" },
  "version": "1.0"
}
"""

TOKEN = re.compile(r'"[^"]*"|\w+|\.\.|::|\s+|.')
STRANGERS = ["\n", "% c\n", "0x1F", "007", "1.5", "2e3", "-", "+", "infinity", "9223372036854775808", '"', "\0", "é"]


def content(value):
    """Types are kept, since True == 1."""
    if isinstance(value, list | tuple):
        return [content(element) for element in value]
    if isinstance(value, dict):
        return content(list(value.items()))
    if hasattr(value, "__slots__") and not isinstance(value, IntSet):
        return [content(getattr(value, slot)) for slot in value.__slots__]
    return repr(value)


def outcome(text, directly):
    try:
        return content(build_model(text.encode(), directly))
    except InputError as error:
        return str(error)


def damaged(text, rng):
    tokens = TOKEN.findall(text)
    place = rng.randrange(len(tokens))
    alike = [token for token in tokens if token[0].isalpha() == tokens[place][0].isalpha()]
    other = rng.choice(rng.choice([alike, alike, STRANGERS]))
    tokens[place : place + rng.randrange(2)] = rng.choice([[other], [other], []])
    return "".join(tokens)


@pytest.mark.parametrize("text", [TEXT, JSON], ids=["text", "json"])
def test_both_ways_give_the_same_model_or_the_same_error(text):
    assert not isinstance(outcome(text, True), str)
    verdicts = set()
    for seed in seeds(1500):
        changed = damaged(text, random.Random(seed))
        expected = outcome(changed, False)
        assert outcome(changed, True) == expected, changed
        verdicts.add(type(expected))
    assert_covered(verdicts == {str, list})


def test_a_cut_off_file_gives_the_same_error():
    for length in range(0, len(TEXT), 3):
        assert outcome(TEXT[:length], True) == outcome(TEXT[:length], False)


def test_only_unusual_items_are_read_the_general_way(monkeypatch):
    lines, read_text = [], builder.read_text
    monkeypatch.setattr(
        builder, "read_text", lambda *args: (lines.append(item.line) or item for item in read_text(*args))
    )
    monkeypatch.setattr(builder, "read_items", None)
    build_model(TEXT.encode())
    build_model(JSON.encode())
    # A parameter, a set variable, the first constraint of each name, and the solve item.
    assert lines == [2, 9, 13, 16, 19, 21, 24, 27, 29]
