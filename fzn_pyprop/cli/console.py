"""Standard output and standard error, written directly so that the process may end with `os._exit`."""

from collections.abc import Callable
from contextlib import suppress
from time import perf_counter

from fzn_pyprop.printable import visible
from fzn_pyprop.system import pipes
from fzn_pyprop.system.signals import interrupt_writes

_STDOUT = 1
_STDERR = 2
TICK_SECONDS = 0.05


class OutputLost(BaseException):
    """Standard output takes no more. `cause` is empty when its reader has merely left."""

    def __init__(self, cause: str = "") -> None:
        super().__init__(cause)
        self.cause = cause


class Stdout:
    def __init__(self, on_wait: Callable[[int], None]) -> None:
        """While a write waits for the reader, `on_wait` is told for how many ticks in a row nothing was taken."""
        self._on_wait = on_wait
        interrupt_writes(TICK_SECONDS)

    def write(self, text: str) -> None:
        try:
            transfer, idle_ticks = pipes.Transfer(_STDOUT, data := text.encode(errors="replace")), 0
            left = len(data)
            while left:
                transfer.advance(TICK_SECONDS)
                before, left = left, len(transfer.rest)
                idle_ticks = idle_ticks + 1 if left == before else 0
                if left:
                    self._on_wait(idle_ticks)
        except (BrokenPipeError, ConnectionResetError):
            raise OutputLost from None
        except OSError as error:
            raise OutputLost(f"cannot write the output: {error.strerror}") from None

    def check_reader(self) -> None:
        """Notice a reader that has left, even if there is nothing to send it."""
        if pipes.has_lost_its_reader(_STDOUT):
            raise OutputLost


def tell(level: str, message: str, program: str = "fzn-pyprop") -> None:
    """Write one line to standard error, whatever the message holds."""
    with suppress(OSError):
        pipes.write_all(_STDERR, f"{program}: {level}: {visible(message)}\n".encode(errors="replace"))


def log(started: float, message: str) -> None:
    """`started` is on `time.perf_counter`, which all processes share."""
    tell(f"{perf_counter() - started:.3f} s", message)
