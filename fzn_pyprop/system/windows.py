"""The calls into Windows that the standard library lacks."""

import sys

assert sys.platform == "win32"

import ctypes
import msvcrt
from ctypes import wintypes

kernel32 = ctypes.WinDLL("kernel32", use_last_error=True)
kernel32.CreateJobObjectW.restype = kernel32.OpenProcess.restype = wintypes.HANDLE
_ntdll = ctypes.WinDLL("ntdll")

_MAY_QUERY = 0x1000
_LOCAL_PIPE_INFORMATION, _PLACE_OF_STATE, _CLOSING = 24, 8, 4
_NEVER = 2**31 - 1


def checked(result: int | None) -> int:
    if not result:
        raise ctypes.WinError(ctypes.get_last_error())
    return result


def hear_ctrl_c() -> None:
    """A process inherits deafness to it from any ancestor that began a process group."""
    kernel32.SetConsoleCtrlHandler(None, False)


def peak_bytes(pid: int) -> int:
    """Of the working set. 0 if the process has gone."""
    counters = (ctypes.c_size_t * 9)()  # PROCESS_MEMORY_COUNTERS, whose first two fields share a word.
    process = wintypes.HANDLE(kernel32.OpenProcess(_MAY_QUERY, False, pid))
    kernel32.K32GetProcessMemoryInfo(process, counters, ctypes.sizeof(counters))
    kernel32.CloseHandle(process)
    return counters[1]


def is_closing_pipe(descriptor: int) -> bool:
    """Writing nothing would also tell, but a reader may take that for the end."""
    outcome, information = (ctypes.c_size_t * 2)(), (wintypes.ULONG * 10)()
    handle = wintypes.HANDLE(msvcrt.get_osfhandle(descriptor))
    _ntdll.NtQueryInformationFile(handle, outcome, information, ctypes.sizeof(information), _LOCAL_PIPE_INFORMATION)
    return information[_PLACE_OF_STATE] == _CLOSING


class SignalTimer:
    """Has Python's handler of a signal run. A thread in Python could not, while compiled code holds the lock."""

    def __init__(self, number: int) -> None:
        self._timer = wintypes.HANDLE()
        # The system's own thread calls this function, which needs no lock, with the signal's number.
        callback, argument = ctypes.pythonapi.PyErr_SetInterruptEx, ctypes.c_void_p(number)
        checked(kernel32.CreateTimerQueueTimer(ctypes.byref(self._timer), None, callback, argument, _NEVER, _NEVER, 0))

    def repeat(self, seconds: float) -> None:
        """0 stops it."""
        milliseconds = round(seconds * 1000) or _NEVER
        checked(kernel32.ChangeTimerQueueTimer(None, self._timer, milliseconds, milliseconds))
