"""The first thing that a child of `spawn` runs."""

import os
import sys
from importlib import import_module
from typing import Any, NoReturn

from fzn_pyprop.system import processes, signals


def main(call: str) -> NoReturn:
    module, function, *words = call.split()
    signals.leave_interrupts_to_parent()
    if sys.platform != "win32":
        processes.die_with_parent(int(words.pop()))
    getattr(import_module(module), function)(*map(_opened, words))
    os._exit(1)


def _opened(word: str) -> Any:
    kind, handle = word.split(":")
    if kind != "int":
        return getattr(import_module("multiprocessing.connection"), kind)(int(handle))
    if sys.platform == "win32":
        import msvcrt

        return msvcrt.open_osfhandle(int(handle), os.O_NOINHERIT)
    else:
        return int(handle)
