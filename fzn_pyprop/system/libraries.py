"""Shared libraries that are built during a run."""

import ctypes
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

if sys.platform == "win32":
    LIBRARY_SUFFIX, EXPORT = ".dll", "__declspec(dllexport) "
    LIBRARY_FLAGS: tuple[str, ...] = ("-shared",)
else:
    LIBRARY_SUFFIX, EXPORT = ".so", ""
    LIBRARY_FLAGS: tuple[str, ...] = ("-shared", "-fPIC")


def load_temporary_library(path: Path) -> ctypes.CDLL:
    """Its folder can be removed afterwards."""
    library = ctypes.CDLL(str(path))
    if sys.platform == "win32":
        # A library that is in use can be moved but not removed, so it waits in a folder that a later call empties.
        with suppress(OSError):
            (in_use := Path(tempfile.gettempdir(), "pyprop-libraries")).mkdir(exist_ok=True)
            for earlier in in_use.iterdir():
                with suppress(OSError):
                    earlier.unlink()
            path.replace(in_use / f"{path.parent.name}{LIBRARY_SUFFIX}")
    return library
