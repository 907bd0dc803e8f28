"""Runs of the command under random flags and parameters."""

import multiprocessing
import os
import pkgutil
import re
import time
from importlib import import_module
from typing import NamedTuple

import fzn_pyprop
from fzn_pyprop.cli.flags import FLAGS, read_plainly
from fzn_pyprop.cli.run import Run
from fzn_pyprop.parameters import Parameters
from tests.conftest import Result
from tests.support.parameters import HASTY

SECONDS_TO_STOP = 10
"""After the time limit. A run that is still there then is killed, and counts as a crash."""


class Finding(NamedTuple):
    kind: str
    """Either "wrong" or "stall"."""
    text: str


class Trial(NamedTuple):
    flags: list[str]
    changes: dict[str, float]
    """Of the parameters. Small models would end long before the later stages begin, so most runs bring some forward."""

    def __str__(self):
        return f"{' '.join(self.flags)} ({len(self.changes)} of {len(HASTY)} hasty parameters)"

    def value_of(self, flag):
        return self.flags[self.flags.index(flag) + 1] if flag in self.flags else None

    def check_against(self, solution, flatzinc):
        """Half of the runs get a solution that an earlier one printed, and so name the step that loses it."""
        if solution and int(self.value_of("-r")) % 2:
            flatzinc.with_suffix(".known").write_text(solution)
            self.flags.extend(["--known-solution", str(flatzinc.with_suffix(".known"))])

    def within(self, seconds):
        return self._replace(flags=[*self.flags, "-t", str(round(seconds * 1000))])

    def run(self, flatzinc):
        """The command, in a copy of this process."""
        outputs = [flatzinc.with_suffix(suffix) for suffix in (".out", ".err")]
        child = multiprocessing.get_context("fork").Process(target=self._execute, args=(flatzinc, outputs))
        child.start()
        child.join(int(self.value_of("-t")) / 1000 + SECONDS_TO_STOP)
        child.kill()
        child.join()
        return Result(child.exitcode, *(path.read_text() for path in outputs))

    def _execute(self, flatzinc, outputs):
        for descriptor, path in enumerate(outputs, 1):
            os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_TRUNC), descriptor)
        file, settings = read_plainly([*self.flags, str(flatzinc)])
        settings.parameters = Parameters(**self.changes)
        Run(file, settings, time.perf_counter()).execute()


def load_everything():
    """Once, so that each forked run starts at once."""
    for module in pkgutil.walk_packages(fzn_pyprop.__path__, "fzn_pyprop."):
        if not re.search(r"__main__|regress|cluster|analyse|\.system\.", module.name):
            import_module(module.name)


def drawn_trial(draw, wishes):
    """`wishes` are the lists of flags that say which solutions to print; one of them is taken."""
    flags = ["-s", "-r", str(draw.randrange(100))]
    for flag in FLAGS:
        # Compiling is slow, and turning preprocessing off hides most of the others.
        usual = [choice for choice in flag.choices if choice != "compiled" and flag.setting != "preprocess"]
        if flag.choices and draw.random() < 0.6:
            flags += [flag.spelling, draw.choice(flag.choices if draw.random() < 0.1 else usual or ["on"])]
    flags += ["-f"] * (draw.random() < 0.4) + ["-p", str(draw.choice([2, 2, 3, 4, 6, 8, 16]))] * (draw.random() < 0.15)
    # Listing by symmetry classes is only open to runs that do not verify.
    flags += draw.choice(wishes) + ["--verify"] * (draw.random() < 0.7)
    share = draw.choice([0, 0.7, 0.7, 1])
    return Trial(flags, {name: value for name, value in HASTY.items() if draw.random() < share})
