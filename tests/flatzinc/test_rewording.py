"""Errors and warnings in the modeller's terms."""

import json
import re

import pytest

from fzn_pyprop.errors import InputError
from fzn_pyprop.flatzinc.origins import Origins
from fzn_pyprop.flatzinc.rewording import Rewording
from fzn_pyprop.model.checker import violation
from fzn_pyprop.model.loading import load_model
from fzn_pyprop.tools.errors import ModelError
from fzn_pyprop.tools.minizinc import compile_model
from tests.conftest import SOLVER, run


def introduced(text):
    return re.sub(r"#(\d+)", r"X_INTRODUCED_\1_", text)


FLAT = introduced(r"""var 1..5: #0; var 1..5: #1; var 1..5: #2; var 1..5: #3; var 1..3: z :: output_var;
var int: #4; var int: #5; var int: #6; var int: #7; var int: #8; var int: #9; var int: #12; var int: #13;
var int: #10 :: mzn_path("/a/m.mzn|2|9|2|9|id|w;|0|0|0|0|il|4;");
array [1..4] of var int: q :: output_array([0..1,3..4]) = [#0,#1,#2,#3];
array [1..1] of var int: hidden = [#8]; array [1..2] of var int: #11 :: output_array([1..2]) = [#10,#9];
constraint int_times(#2,z,#4) :: defines_var(#4);
constraint int_abs(#4,#5) :: defines_var(#5) :: mzn_expression_name("the \"size\"");
constraint int_max(#4,#1,#6) :: defines_var(#6);
constraint int_lin_eq([1,1,-1],[#0,z,#7],0) :: defines_var(#7);
constraint int_le(#12,#4) :: mzn_constraint_name("cap")
  :: mzn_path("/a/m.mzn|7|1|9|9|ca|forall;/a/m.mzn|7|3|7|3|i=2;/a/m.mzn|8|1|8|5|ca|p;/std/p.mzn|8|1|8|1|j=1;");
solve minimize #7;
""").encode()

MODEL = """predicate magic(var int: a, var int: b);
array [1..2] of var 1..5: q; var 1..3: z;
constraint :: "rows" forall(i in 2..2)(
    magic(q[i] * z, 1));"""


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("z", "z"),
        ("#1", "q[0,4]"),
        ("#2", "q[1,3]"),
        ("#4", "the value of q[1,3] * z"),
        ("#5", '"the "size""'),
        ("#6", "the value of max((q[1,3] * z), q[0,4])"),
        ("#7", "the objective (a sum over q[0,3], z)"),
        ("#8", "element 1 of hidden"),
        ("#9", "element 2 of w"),
        ("#10", "element 5 of w"),
        ("#11", "w"),
        ("#12", 'a variable of the constraint "cap" for i=2 on q[1,3], z'),
        ("#13", "#13"),
    ],
)
def test_a_variable_is_named_as_nearly_as_the_flatzinc_allows(name, words):
    assert Origins(FLAT).variable(introduced(name)) == introduced(words)


def test_only_the_line_of_a_file_that_the_user_never_sees_gives_way_to_the_models():
    cause = 'bad; in the constraint "cap" for i=2 on q[1,3], z'
    assert Rewording(FLAT, "m.fzn").error(InputError("bad", 10)).args == (f"{cause}, at m.mzn:8", 10, "")
    for name in ("mznfileAb12Cd.fzn", "tmp3F0A.tmp.fzn"):
        assert Rewording(FLAT, name).error(InputError("bad", 10)).args == (cause, 8, "/a/m.mzn")


def test_a_broken_constraint_is_told_in_the_modellers_terms():
    model = load_model("m.fzn", FLAT)
    told = Rewording(FLAT, is_hidden=True).message(violation(model, [2] * len(model.variables)))
    assert told.startswith(
        "in the constraint on q[1,3], z: int_times(q[1,3], z, the value of q[1,3] * z) does not hold"
    )


def test_json_is_reworded_too():
    variables = {name: {"type": "int", "defined": name == "#0"} for name in ("x", "y", "#0")}
    constraints = [{"id": "int_times", "args": ["x", "y", "#0"], "defines": "#0"}, {"id": "magic", "args": ["#0"]}]
    text = json.dumps({"variables": variables, "constraints": constraints, "solve": {"method": "satisfy"}}, indent=1)
    with pytest.raises(InputError, match="unknown constraint 'magic'; in the constraint on x, y"):
        load_model("m.json", introduced(text).encode())


def test_an_error_of_the_search_is_reworded_on_standard_input():
    names = ",".join(f"#{number}" for number in range(6))
    text = "".join(f"var -{2**63 - 9}..{2**63 - 9}: {name};\n" for name in names.split(","))
    text += f"array [1..6] of var int: x :: output_array([0..5]) = [{names}];\n"
    text += f"constraint int_lin_ne({[2**63 - 9 - number for number in range(6)]},x,3);\nsolve satisfy;"
    result = run(*SOLVER, "-", input=introduced(text))
    assert result.code == 1
    assert re.search(r"<stdin>:8: the terms .* in the constraint on x\[0\], x\[1\]", result.stderr), result


def test_the_driver_gets_the_modellers_names_and_with_paths_the_line(minizinc):
    assert 'in the constraint "rows" on q[2], z (MiniZinc\'s --keep-paths' in minizinc(MODEL).stderr
    assert "model.mzn:4: unknown constraint 'magic'" in minizinc(MODEL, "--keep-paths").stderr


def test_a_warning_names_an_array_that_minizinc_has_renamed(minizinc):
    model = "array [0..0] of var int: x; solve :: int_search(x, input_order, indomain_max) maximize x[0];"
    assert "warning: x ran to the end" in minizinc(model, "--relaxation", "off", "--keep-paths").stderr


def test_a_tool_finds_the_line_by_itself(first_minizinc, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "m.mzn").write_text(MODEL)
    with pytest.raises(ModelError) as caught:
        compile_model(["m.mzn"], ())
    assert str(caught.value) == "m.mzn:4: unknown constraint 'magic'; in the constraint \"rows\" for i=2 on q[2], z"
