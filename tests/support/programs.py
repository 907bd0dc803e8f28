"""Mock programs, which can be started on every system."""

import os
import shutil
import sys
import textwrap
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from distlib.scripts import ScriptMaker

from fzn_pyprop.system.commands import join_command
from tests.support.processes import IS_WINDOWS

needs_c_compiler = pytest.mark.skipif(
    IS_WINDOWS and not (os.environ.get("CC") or any(map(shutil.which, ["cc", "gcc", "clang"]))),
    reason="there is no C compiler",
)


def python_command(source):
    """As one string, such as `CC` holds."""
    return join_command(sys.executable, "-c", source)


def python_program(path, source):
    """Gives the program's path, which on Windows has `.exe` added."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory() as folder:
        Path(folder, path.name).write_text(f"#!python\n{textwrap.dedent(source)}\n", encoding="utf-8")
        maker = ScriptMaker(folder, os.fspath(path.parent))
        maker.clobber = maker.force = True
        [program] = maker.make(path.name)
    return program
