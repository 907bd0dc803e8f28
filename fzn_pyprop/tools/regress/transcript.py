"""What MiniZinc says during one run, gathered as it arrives so that a flood of solutions takes no memory."""

import json
import math
import re
from typing import Any

from fzn_pyprop.tools.regress.answers import number
from fzn_pyprop.tools.regress.checkers import FAILURE, SUFFIXES, Checks

FLAGS = ("--json-stream", "--output-mode", "json", "--output-objective", "--output-time", "-s", "-i")
_STATUSES = {
    "OPTIMAL_SOLUTION": "optimal",
    "ALL_SOLUTIONS": "all_solutions",
    "UNSATISFIABLE": "unsatisfiable",
    "UNBOUNDED": "unbounded",
    "UNSAT_OR_UNBOUNDED": "unsatisfiable_or_unbounded",
    "ERROR": "error",
}
_MOST_IMPROVEMENTS = 1000
_MOST_MESSAGE_BYTES = 2000
_OBJECTIVE = re.compile(rb'"_objective"\s*:\s*(-?\d+(?:\.\d*)?(?:[eE][-+]?\d+)?)')
_TIME = re.compile(rb'"time": (\d+)}\s*$')


class Transcript:
    """`status` stays None unless MiniZinc gives a final one."""

    def __init__(self, has_checker: bool = False) -> None:
        self.checks = Checks()
        self.status: str | None = None
        self.count = 0
        self.improvements: list[list[float]] = []
        self.statistics: dict[str, Any] = {}
        self._has_checker = has_checker
        self._since_solution: list[dict[str, Any]] = []
        self._errors: list[str] = []
        self._stderr_tail = b""
        self._open_line = bytearray()

    def message(self) -> str:
        stderr = self._stderr_tail.decode(errors="replace").replace("\r\n", "\n").strip()
        return "\n".join([self.checks.failure, *self._errors, stderr]).strip()

    def statistic(self, name: str) -> float | None:
        value = self.statistics.get(name)
        return value if isinstance(value, int | float) else None

    def take_stderr(self, chunk: bytes) -> None:
        self._stderr_tail = (self._stderr_tail + chunk)[-_MOST_MESSAGE_BYTES:]

    def take_stdout(self, chunk: bytes) -> None:
        self._open_line += chunk
        if b"\n" in chunk:
            *lines, self._open_line = self._open_line.split(b"\n")
            for line in lines:
                # Solutions are not parsed: they can be huge, and some values come out as invalid JSON.
                if line.startswith(b'{"type": "solution"'):
                    self._take_solution(line)
                else:
                    self._take_event(line)

    def _take_solution(self, line: bytearray) -> None:
        self.count += 1
        if self._has_checker:
            self.checks.judge(self.count, self._since_solution)
            # The run has gone on, so any status or error was the checker's.
            self.status, self._errors, self._since_solution = None, [], []
        if found := _OBJECTIVE.search(line):
            if len(self.improvements) == _MOST_IMPROVEMENTS:
                del self.improvements[1::2]
            time = _TIME.search(line[-40:])
            self.improvements.append([int(time[1]) / 1000 if time else 0, number(found[1].decode())])

    def _take_event(self, line: bytearray) -> None:
        try:
            event = json.loads(line.decode(errors="replace"), strict=False)
        except ValueError:
            return
        if self._has_checker and isinstance(event, dict):
            self._since_solution.append(event)
        match event:
            case {"type": "statistics", "statistics": dict(statistics)}:
                if "flatTime" in statistics:
                    self._since_solution.clear()  # The model's own traces.
                for name, value in statistics.items():
                    if not isinstance(value, float) or math.isfinite(value):
                        self.statistics[name] = value
            case {"type": "status", "status": str(status)} if not self._errors:
                self.status = _STATUSES.get(status)
            case {"type": "error"}:
                self.status = "error"
                where = event.get("location")
                place = f"{where.get('filename')}:{where.get('firstLine')}: " if where else ""
                if where and str(where.get("filename")).endswith(SUFFIXES):
                    place = f"{FAILURE}: {place}"
                cause = str(event.get("message") or event.get("what")).strip()
                self._errors.append((place + cause)[:_MOST_MESSAGE_BYTES])
