"""From the values that the solver reports to a solution as its reader wants it."""

from collections.abc import Callable, Hashable

from fzn_pyprop.errors import Defect
from fzn_pyprop.model.intset import IntSet
from fzn_pyprop.model.printing import SolutionFormatter
from fzn_pyprop.model.problem import Model, Output
from fzn_pyprop.supervision.task import Task

Renderer = Callable[[list[int]], Hashable]


def renderer(model: Model, task: Task) -> Renderer:
    """It takes the values of the output variables, or under `verify` those of all."""
    render = as_values(model) if task.as_values else SolutionFormatter(model).format
    return _verifying(model, render) if task.verify else render


def as_values(model: Model) -> Callable[[list[int]], tuple[tuple[str, Hashable], ...]]:
    """Pairs of a name and a value, in which an array is a tuple."""
    from fzn_pyprop.model.checker import value_of

    indices = [var.index for var in model.output_variables()]

    def render(row: list[int]) -> tuple[tuple[str, Hashable], ...]:
        values = dict(zip(indices, row, strict=True))
        pairs = []
        for output in model.outputs:
            found = tuple([_as_value(value, output) for value in value_of(output.terms, values)])
            pairs.append((output.name, found[0] if output.index_sets is None else found))
        return tuple(pairs)

    return render


def _as_value(value: int | IntSet, output: Output) -> Hashable:
    if isinstance(value, IntSet):
        return frozenset(value)
    if output.is_float:
        from fzn_pyprop.model.ranks import to_float

        return to_float(value)
    return bool(value) if output.is_bool else value


def _verifying(model: Model, render: Renderer) -> Renderer:
    from fzn_pyprop.model.checker import violation

    shown = [var.index for var in model.output_variables()]

    def verify(values: list[int]) -> Hashable:
        if (broken := violation(model, values)) is not None:
            raise Defect(f"--verify rejected a solution, which is a bug in pyprop: {broken}")
        return render([values[index] for index in shown])

    return verify
