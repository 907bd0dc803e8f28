"""The way back from a solution of a preprocessed model to one of the model as it was read.

A pass that takes a variable out of a model pushes a step on `Model.postsolve`. The variable keeps its index, and is
fixed to a value that means nothing. Replaying the steps from the top of the stack down gives it its true value.
"""

from collections.abc import Sequence

from fzn_pyprop.model.checker import variables_of
from fzn_pyprop.model.definitions import defined_value
from fzn_pyprop.model.problem import Constraint, Model, PostsolveStep, Var


class DefinedVariable:
    """A step that gives a variable the value that a constraint leaves it."""

    __slots__ = ("aliases", "constraint", "var")

    def __init__(self, var: Var, constraint: Constraint) -> None:
        self.var = var
        self.constraint = constraint
        self.aliases: list[tuple[int, int, int]] = []
        """(index, sign, offset) of each other variable that leaves with it, being `sign * var + offset`."""

    def reads(self) -> list[int]:
        return [var.index for var in variables_of(self.constraint) if var is not self.var]

    def writes(self) -> list[int]:
        return [self.var.index, *[index for index, _, _ in self.aliases]]

    def replay(self, values: dict[int, int]) -> None:
        value = values[self.var.index] = defined_value(self.constraint, self.var, values)
        for index, sign, offset in self.aliases:
            values[index] = sign * value + offset


class Postsolve:
    """Gives the variables with the `wanted` indices, and replays only the steps on which they depend."""

    def __init__(self, model: Model, wanted: Sequence[int]) -> None:
        self._wanted = wanted
        self.steps: list[PostsolveStep] = []
        """In the order of their replay."""
        self._inputs = set(wanted)
        for step in model.postsolve:
            if not self._inputs.isdisjoint(writes := step.writes()):
                self.steps.append(step)
                self._inputs.difference_update(writes)
                self._inputs.update(step.reads())
        self.steps.reverse()

    def complete(self, solution: Sequence[int]) -> list[int]:
        """From a value for each variable of the model, by index."""
        if not self.steps:
            return [solution[index] for index in self._wanted]
        values = {index: solution[index] for index in self._inputs}
        for step in self.steps:
            step.replay(values)
        return [values[index] for index in self._wanted]
