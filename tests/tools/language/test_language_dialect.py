"""Old and new versions of MiniZinc differ in precedence."""

import pytest

from fzn_pyprop.tools.errors import ToolError
from fzn_pyprop.tools.language.dialect import require_same_precedence
from fzn_pyprop.tools.language.reading import parse_items
from tests.conftest import run


@pytest.mark.parametrize(
    ("bare", "bracketed"), [("-2^2", "-(2^2)"), ("{1} union {2} intersect {3}", "{1} union ({2} intersect {3})")]
)
def test_a_model_is_refused_just_if_this_minizinc_groups_it_otherwise(first_minizinc, tmp_path, bare, bracketed):
    (tmp_path / "model.mzn").write_text(f"constraint trace(show(({bare}) = ({bracketed})), true);")
    printed = run(first_minizinc, "-c", "--solver", "gecode", tmp_path / "model.mzn")
    require_same_precedence(parse_items(f"any: x = {bracketed};"), first_minizinc)
    items = parse_items(f"\nany: x = {bare};", "model.mzn")
    if "true" in printed.stderr + printed.stdout:
        require_same_precedence(items, first_minizinc)
    else:
        with pytest.raises(ToolError, match=r"model\.mzn:2: .* add brackets"):
            require_same_precedence(items, first_minizinc)
