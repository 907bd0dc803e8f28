"""Mock programs, which can be started on every system."""

import os
import textwrap
from pathlib import Path
from tempfile import TemporaryDirectory

from distlib.scripts import ScriptMaker


def python_program(path, source):
    """Gives the program's path, which on Windows has `.exe` added."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory() as folder:
        Path(folder, path.name).write_text(f"#!python\n{textwrap.dedent(source)}\n", encoding="utf-8")
        maker = ScriptMaker(folder, os.fspath(path.parent))
        maker.clobber = maker.force = True
        [program] = maker.make(path.name)
    return program
