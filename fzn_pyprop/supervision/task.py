"""What a supervisor asks of its child."""

from __future__ import annotations

import os
import stat
from collections.abc import Callable
from typing import Any

from fzn_pyprop.options import Options
from fzn_pyprop.system.pipes import DEVICE_FOLDER


class Task:
    """Both `enumerate_all` and `all_optimal` may be set in `options`: the model decides which one applies."""

    def __init__(
        self,
        file: str,
        options: Options,
        *,
        source: bytes | None = None,
        limit: int = 0,
        each_improvement: bool = False,
        count: bool = False,
        verify: bool = False,
        explain: bool = False,
        statistics: bool = False,
        log: Callable[[str], None] | None = None,
    ) -> None:
        self.file = file
        self.options = options
        self.source = [] if source is None else [source]
        """The input, in parts. If there are any, the file is not read."""
        self.limit = limit
        """The most solutions to list or count; 0 is all."""
        self.each_improvement = each_improvement
        self.count = count
        self.verify = verify
        self.explain = explain
        self.statistics = statistics
        self.for_python = False
        """The search waits to be asked for each solution, and the caller may then read the statistics."""
        self.as_values = False
        """Solutions are values in place of text."""
        self.hint: dict[str, Any] = {}
        """Values for some of the outputs, from which the search starts."""
        self.log = log

        # What an earlier child achieved.
        self.known_objective: int | float | None = None
        self.known_goal_values: tuple[float, ...] = ()
        self.listed: list[bytes] = []
        """Its messages of solutions."""


def file_stamp(file: str) -> tuple[int, ...] | None:
    """Changes when the file does. None for what cannot be read twice."""
    if file == "-" or file.startswith(DEVICE_FOLDER):
        return None
    try:
        status = os.stat(file)
    except OSError:
        return None
    if not stat.S_ISREG(status.st_mode):
        return None
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns
