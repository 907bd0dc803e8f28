"""The errors that users are meant to see."""


class InputError(Exception):
    """Input that the solver cannot take. `line` counts from 1, and is 0 when no line is to blame.

    `file` is empty where the input itself is meant. A model and its data may be several files.
    """

    def __init__(self, cause: str, line: int = 0, file: str = "") -> None:
        super().__init__(cause, line, file)
        self.cause = cause
        self.line = line
        self.file = file

    def __str__(self) -> str:
        if self.file:
            return f"{self.file}:{self.line}: {self.cause}" if self.line else f"{self.file}: {self.cause}"
        return f"line {self.line}: {self.cause}" if self.line else self.cause


class RunError(Exception):
    """The input is sound, but the run cannot go on: a cluster is out of reach, or every worker has died."""


class SolutionExcluded(RunError):
    """The check against a known solution has found a bug. The text names the step that excludes that solution."""


class Defect(RunError):
    """A bug in pyprop has shown itself."""
