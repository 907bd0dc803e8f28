"""Why a tool cannot do what it was asked, in one line for the user."""


class ToolError(Exception):
    """The work failed, as when a model does not compile."""


class UsageError(ToolError):
    """The request itself is wrong."""


class ModelError(ToolError):
    """A fault in a model or its data. `file` is "-D" for a definition, and `line` is 0 when none is to blame."""

    def __init__(self, cause: str, file: str, line: int = 0) -> None:
        super().__init__(cause, file, line)
        self.cause, self.file, self.line = cause, file, line

    def __str__(self) -> str:
        return f"{self.file}:{self.line}: {self.cause}" if self.line else f"{self.file}: {self.cause}"


class TimedOut(ToolError):
    """MiniZinc was stopped at the caller's timeout."""
