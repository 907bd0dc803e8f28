"""Finding the solver: `pyprop doctor`."""

import os

import pytest

from tests.conftest import run_tool, skip_if_minizinc_is_found_without_path

pytestmark = pytest.mark.usefixtures("first_minizinc")


def test_the_doctor_names_each_problem_and_its_remedy(tmp_path):
    folder = tmp_path / "solvers"
    environment = os.environ | {"HOME": str(tmp_path), "MZN_SOLVER_PATH": str(folder)}

    def doctor(**changes):
        result = run_tool("doctor", env=environment | changes)
        return result.code, result.stdout

    skip_if_minizinc_is_found_without_path()
    code, report = doctor(PATH=str(tmp_path))
    assert code == 1 and "MiniZinc was not found" in report and "install MiniZinc" in report
    code, report = doctor()
    assert code == 1 and "not registered" in report and "`pyprop register`" in report
    run_tool("register", "--dir", folder)
    code, report = doctor()
    assert code == 0 and "is current" in report and "solves a model" in report
    file = folder / "pyprop.msc"
    file.write_text(file.read_text().replace('"-P"', '"-I"'))
    code, report = doctor()
    assert code == 1 and f"`pyprop register --dir {folder}`" in report
