"""How much memory a process has used, and how it says that there is none left."""

import errno
import os
import sys
from typing import NoReturn

OUT_OF_MEMORY_STATUS = 12
ENVIRONMENT = {"PYPROP_OUT_OF_MEMORY_STATUS": str(OUT_OF_MEMORY_STATUS)}
"""Read in native.h. On Windows that may use another C library, which sees only what the process started with."""
_LOADER_COMPLAINTS = (
    *("failed to map segment", "cannot map zero-fill pages", "cannot allocate memory", "out of memory"),
    *("paging file is too small", "not enough memory"),
)


def peak_megabytes(pid: int) -> float:
    """0 for another process where the system does not tell."""
    if sys.platform == "win32":
        from fzn_pyprop.system.windows import peak_bytes

        return peak_bytes(pid) / 1024**2
    # Linux's getrusage would count what the parent held when it forked.
    try:
        with open(f"/proc/{pid}/status", "rb") as status:
            for line in status:
                if line.startswith(b"VmHWM:"):
                    return int(line.split()[1]) / 1024
    except OSError:
        pass
    if pid != os.getpid():
        return 0.0
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1024**2 if sys.platform == "darwin" else 1024)


def exit_out_of_memory() -> NoReturn:
    os._exit(OUT_OF_MEMORY_STATUS)


def exit_where_memory_errors_cannot_be_raised() -> None:
    """Hot code cannot raise. It would go on with a made-up result, which could pass for a proof."""
    os.environ.update(ENVIRONMENT)

    def on_unraisable(unraisable: "sys.UnraisableHookArgs") -> None:
        if issubclass(unraisable.exc_type, MemoryError):
            exit_out_of_memory()
        sys.__unraisablehook__(unraisable)

    def on_printed(kind: type[BaseException], *details: object) -> None:
        """Cython prints an exception before it calls it unraisable."""
        if issubclass(kind, MemoryError):
            exit_out_of_memory()
        sys.__excepthook__(kind, *details)  # type: ignore[arg-type]

    sys.unraisablehook, sys.excepthook = on_unraisable, on_printed


def is_lack_of_memory(error: BaseException | None) -> bool:
    """Under a limit on address space it also shows as a library that does not load, or a system call that fails."""
    while error is not None:
        if isinstance(error, MemoryError) or (isinstance(error, OSError) and error.errno == errno.ENOMEM):
            return True
        if isinstance(error, ImportError) and any(words in str(error).lower() for words in _LOADER_COMPLAINTS):
            return True
        error = error.__context__
    return False
