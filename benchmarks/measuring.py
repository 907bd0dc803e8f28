"""Timing whole processes, and holding the figures to their limits."""

import os
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple, NoReturn

SOLVER = [sys.executable, "-P", str(Path(__file__).resolve().parents[1] / "fzn_pyprop" / "__main__.py")]
Command = Sequence[str | Path]


class Cost(NamedTuple):
    seconds: float
    megabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.3f} s, {self.megabytes:.0f} MB"


class Target(NamedTuple):
    name: str
    measured: float
    limit: float


def cost_of(command: Command, last_line: str) -> Cost:
    """Run the command once. Its output must end in `last_line`, so that a quick failure is no record."""
    if sys.platform == "win32":
        raise SystemExit("the benchmarks need Linux or macOS")
    started = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        assert process.stdout
        tail = b""
        while chunk := process.stdout.read(2**16):
            tail = (tail + chunk)[-200:]
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
    if status or not tail.decode().rstrip().endswith(last_line):
        sys.exit(f"{' '.join(map(str, command))} failed, and its output ended in {tail!r}")
    return Cost(seconds, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10))


def least_costs(commands: Sequence[Command], last_line: str, rounds: int) -> list[Cost]:
    """The quickest run of each command. They take turns, so that a busy spell slows them all alike."""
    runs = [[cost_of(command, last_line) for command in commands] for _ in range(rounds)]
    return [min(costs) for costs in zip(*runs, strict=True)]


def conclude(*targets: Target) -> NoReturn:
    for name, measured, limit in targets:
        print(f"{'ok  ' if measured <= limit else 'MISS'} {name}: {measured:.2f}, at most {limit:g}")
    sys.exit(any(target.measured > target.limit for target in targets))
