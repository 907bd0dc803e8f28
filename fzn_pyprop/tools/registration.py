"""The solver configuration through which MiniZinc finds the solver."""

import json
import sys
from pathlib import Path

from fzn_pyprop import __version__
from fzn_pyprop.system.folders import INTERPRETER_PREFIX

FILE_NAME = "pyprop.msc"
_PACKAGE = Path(__file__).resolve().parents[1]


def configuration(**flags: object) -> str:
    """The text of the .msc file, with the entries that list the flags; flattening needs none.

    MiniZinc 2.6 rejects the whole file for one key that it does not know.
    """
    # A wheel holds msc/ and mznlib/ inside the package, and a checkout beside it.
    data = _PACKAGE / "share" if (_PACKAGE / "share").is_dir() else _PACKAGE.parent
    entries = json.loads((data / "msc" / f"{FILE_NAME}.in").read_text(encoding="utf-8")) | {
        "version": __version__,
        # Without -P the package's folders would hide top-level modules of the same names.
        # On Windows MiniZinc doubles each backslash of a command, which spoils the path of a network share.
        "executable": [
            *INTERPRETER_PREFIX,
            Path(sys.executable).as_posix(),
            "-P",
            (_PACKAGE / "__main__.py").as_posix(),
        ],
        "mznlib": (data / "mznlib").as_posix(),
        **flags,
    }
    return json.dumps(entries, indent=2, ensure_ascii=False) + "\n"
