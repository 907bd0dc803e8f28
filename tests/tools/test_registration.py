import json
import os
import sys
from pathlib import Path

from tests.cli.models import THREE_SOLUTIONS
from tests.conftest import run, run_tool


def test_the_configuration_works_from_any_folder(solver_folder: Path, tmp_path: Path) -> None:
    configuration = json.loads((solver_folder / "pyprop.msc").read_bytes())
    assert Path(configuration["mznlib"]).is_absolute()
    assert Path(configuration["mznlib"], "half_reifications.mzn").is_file()
    bare = {name: os.environ[name] for name in os.environ.keys() & {"SYSTEMROOT"}}
    assert run(*configuration["executable"], "-", input=THREE_SOLUTIONS, cwd=tmp_path, env=bare).solutions == ["x = 1;"]


def test_the_environment_survives_the_following_of_links(solver_folder: Path) -> None:
    program, *options, _ = json.loads((solver_folder / "pyprop.msc").read_bytes())["executable"]
    done = run(os.path.realpath(program), *options, "-c", "import sys; print(ascii(sys.prefix))")
    assert done.stdout.strip() == ascii(sys.prefix)


def test_the_configuration_lists_the_flags(solver_folder: Path) -> None:
    configuration = json.loads((solver_folder / "pyprop.msc").read_bytes())
    assert set(configuration["stdFlags"]) == {"-a", "-a-o", "-i", "-n", "-f", "-r", "-s", "-t", "-v", "-p"}
    extra = {flag: (kind, default) for flag, _, kind, default in configuration["extraFlags"]}
    assert extra["--learning"] == ("opt:auto:on:off", "auto")
    assert extra["--verify"] == ("bool", "false")


def test_register_and_unregister_use_the_user_folder(tmp_path: Path) -> None:
    environment = os.environ | {"HOME": str(tmp_path), "APPDATA": str(tmp_path)}
    path = tmp_path / ("MiniZinc" if sys.platform == "win32" else ".minizinc") / "solvers" / "pyprop.msc"
    assert run_tool("register", env=environment).stdout == f"Wrote {path}\n"
    assert path.is_file()
    assert run_tool("unregister", env=environment).stdout == f"Removed {path}\n"
    assert not path.exists()
    again = run_tool("unregister", env=environment)
    assert (again.code, again.stdout) == (0, f"Nothing to remove: there is no {path}\n")


def test_an_impossible_folder_is_one_line(tmp_path: Path) -> None:
    (tmp_path / "file").touch()
    for folder in (tmp_path / "file", tmp_path / "file" / "below"):
        result = run_tool("register", "--dir", folder)
        [line] = result.stderr.splitlines()
        assert result.code
        assert line.startswith("pyprop: error: ")
