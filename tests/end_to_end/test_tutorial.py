"""The tutorial's commands print what it shows."""

import os
import re
import shlex
import shutil
import sys

from tests.conftest import ROOT, run

TUTORIAL = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")


def test_each_command(first_minizinc, solver_folder, tmp_path):
    folder = shutil.copytree(ROOT / "examples" / "tutorial", tmp_path / "tutorial")
    assert re.search(r"```minizinc\n(.*?)```", TUTORIAL, re.S)[1] in (folder / "vans.mzn").read_text()
    environment = os.environ | {"MZN_SOLVER_PATH": str(solver_folder), "PYTHONPATH": str(ROOT)}
    programs = {"minizinc": [first_minizinc], "pyprop": [sys.executable, "-m", "fzn_pyprop.cli.tools"]}
    sessions = "".join(re.findall(r"```console\n(.*?)```", TUTORIAL, re.S))
    steps = re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", sessions, re.M)
    assert len(steps) == sessions.count("$ ") > 0
    for command, shown in steps:
        program, *arguments = shlex.split(command)
        result = run(*programs[program], *arguments, cwd=folder, env=environment)
        assert result.code == 0, result
        assert re.fullmatch(".*".join(map(re.escape, shown.split("...\n"))), result.stdout, re.S), (command, result)
