from math import factorial

import pytest

from tests.cli.models import THREE_SOLUTIONS, TWO_OPTIMA
from tests.conftest import run_listing_imports


def permutations_of(count):
    names = [f"x{number}" for number in range(count)]
    lines = [f"var 1..{count}: {name} :: output_var;" for name in names]
    return "\n".join([*lines, f"constraint fzn_all_different_int([{', '.join(names)}]);", "solve satisfy;"])


def parity_of(count):
    """An even and an odd number of the Booleans hold, which search finds out only at its leaves."""
    names = ", ".join(f"b{number}" for number in range(count))
    lines = [f"var 0..1: b{number} :: output_var;" for number in range(count)]
    lines += [f"var 0..{count}: {name} :: var_is_introduced;" for name in ("even", "odd")]
    lines.append(f"constraint int_lin_eq([{'1, ' * count}-2], [{names}, even], 0);")
    lines.append(f"constraint int_lin_eq([{'1, ' * count}-2], [{names}, odd], 1);")
    return "\n".join([*lines, f"solve :: int_search([{names}], input_order, indomain_min, complete) satisfy;"])


@pytest.mark.parametrize(
    ("flags", "printed", "method"),
    [
        ("-a", 24, "off"),
        ("-a --symmetry static --verify", 24, "static"),
        ("-a --symmetry static --preprocess off", 24, "off"),
        ("-a --symmetry lresbds --nogoods wnc", 24, "lresbds"),
        ("--up-to-symmetry", 1, "static"),
        ("--up-to-symmetry --symmetry off --verify", 1, "off"),
    ],
)
def test_solutions_and_the_method(solve, flags, printed, method):
    result = solve(permutations_of(4), "-s", *flags.split())
    solutions = result.stdout.split("----------\n")[:-1]
    assert len(set(solutions)) == len(solutions) == printed
    assert result.stdout.endswith("==========\n")
    assert f'symmetryMethod="{method}"' in result.stdout


def test_classes_of_optima_are_counted(solve):
    assert "solutions=1\n" in solve(TWO_OPTIMA, "--count", "--up-to-symmetry").stdout


def test_auto_steps_in_when_search_is_slow(solve):
    result = solve(parity_of(50), "-v", "--learning", "off")
    assert result.stdout == "=====UNSATISFIABLE=====\n"
    assert "breaking symmetries by the method static" in result.stderr


def test_whole_orbits_are_counted(solve):
    assert f"solutions={factorial(15)}\n" in solve(permutations_of(15), "--count").stdout


def test_an_easy_model_does_not_load_the_detector(tmp_path):
    (tmp_path / "easy.fzn").write_text(THREE_SOLUTIONS)
    imports = run_listing_imports("-a", tmp_path / "easy.fzn").stderr
    assert "search.solver" in imports and "preprocess.symmetry" not in imports
