"""What a run has to say besides its answers."""

from collections.abc import Callable


class Log:
    """Calling it gives a line of progress to the `listener`. It is false while there is none."""

    def __init__(self) -> None:
        self.listener: Callable[[str], None] | None = None
        self.warnings: list[str] = []

    def __call__(self, line: str) -> None:
        if self.listener:
            self.listener(line)

    def __bool__(self) -> bool:
        return self.listener is not None

    def warn(self, warning: str) -> None:
        self.warnings.append(warning)
