"""The trees of one run, which its engines share."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from fzn_pyprop.propagators.table.trees.design import Design
    from fzn_pyprop.propagators.table.trees.program import Program

_MOST_WORK_WHEN_ASKED = 300_000_000
_MOST_STEPS = 2_000_000
"""These two are for all trees together."""


class TreeRegistry:
    def __init__(self, mode: str, heuristic: str, log: Callable[[str], None] = lambda line: None) -> None:
        self.mode = mode
        self.heuristic = heuristic
        self.log = log
        self.designs: dict[bytes, Design] = {}
        """By the content of the relation."""
        self.programs: list[Program] = []
        self.seconds = 0.0
        self.uses = 0
        """In the engine that has most."""
        self.warnings: list[str] = []
        self._work = 0

    def attempt(self, design: Design, budget: int) -> int:
        """Returns the work to charge."""
        is_spent = self.mode != "auto" and self._work > _MOST_WORK_WHEN_ASKED
        if design.program or is_spent or sum([program.step_count for program in self.programs]) > _MOST_STEPS:
            return 0
        work = design.attempt(budget)
        self._work += work
        if program := design.program:
            self._adopt(program)
        return work

    def figures(self) -> dict[str, int | float]:
        nodes = sum([program.nodes for program in self.programs])
        return {"trees": len(self.programs), "treeNodes": nodes, "treeUses": self.uses, "treeTime": self.seconds}

    def _adopt(self, program: Program) -> None:
        program.prepare_to_run()
        self.programs.append(program)
        self.log(f"built a {'symmetry-reduced' if program.jump_count else 'plain'} tree of {program.nodes} nodes")
        if self.mode != "compiled":
            return
        from fzn_pyprop.propagators.table.trees.codegen import NotCompiled, compile_program

        try:
            compile_program(program)
        except NotCompiled as cause:
            warning = f"a propagator tree runs on the virtual machine, since {cause}"
            self.warnings += [warning] * (warning not in self.warnings)
