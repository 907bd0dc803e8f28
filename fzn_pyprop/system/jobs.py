"""Windows' job objects: a set of processes, with all that they start, which ends when its last handle is closed."""

import sys

assert sys.platform == "win32"

import ctypes
from ctypes import wintypes
from typing import Any

from fzn_pyprop.system.windows import checked, kernel32

_ACCOUNTING, _PROCESS_IDS, _LIMITS = 1, 3, 9
_NO_CRASH_DIALOG, _KILL_ON_CLOSE = 0x400, 0x2000
_MAY_ASSIGN = 0x101
_TICKS_PER_SECOND = 10**7
_MOST_PROCESSES = 4096


class _Limits(ctypes.Structure):
    """JOBOBJECT_EXTENDED_LIMIT_INFORMATION"""

    _fields_ = (
        ("process_time", ctypes.c_int64),
        ("job_time", ctypes.c_int64),
        ("flags", wintypes.DWORD),
        ("working_set", ctypes.c_size_t * 2),
        ("processes", wintypes.DWORD),
        ("affinity", ctypes.c_size_t),
        ("classes", wintypes.DWORD * 2),
        ("transfers", ctypes.c_uint64 * 6),
        ("memory", ctypes.c_size_t * 4),
    )


class _ProcessIds(ctypes.Structure):
    """JOBOBJECT_BASIC_PROCESS_ID_LIST"""

    _fields_ = (("assigned", wintypes.DWORD), ("count", wintypes.DWORD), ("ids", ctypes.c_size_t * _MOST_PROCESSES))


class Job:
    def __init__(self) -> None:
        self._handle = wintypes.HANDLE(checked(kernel32.CreateJobObjectW(None, None)))
        limits = _Limits(flags=_KILL_ON_CLOSE | _NO_CRASH_DIALOG)
        checked(kernel32.SetInformationJobObject(self._handle, _LIMITS, ctypes.byref(limits), ctypes.sizeof(limits)))

    def add(self, pid: int) -> None:
        process = wintypes.HANDLE(checked(kernel32.OpenProcess(_MAY_ASSIGN, False, pid)))
        try:
            checked(kernel32.AssignProcessToJobObject(self._handle, process))
        finally:
            kernel32.CloseHandle(process)

    def pids(self) -> list[int]:
        found = self._query(_PROCESS_IDS, _ProcessIds())
        return found.ids[: found.count]

    def cpu_seconds(self) -> float:
        """Also of the processes that have ended."""
        user, kernel, *_ = self._query(_ACCOUNTING, (ctypes.c_int64 * 6)())
        return (user + kernel) / _TICKS_PER_SECOND

    def kill(self, status: int = 1) -> None:
        kernel32.TerminateJobObject(self._handle, wintypes.UINT(status))

    def close(self) -> None:
        """Ends its processes."""
        kernel32.CloseHandle(self._handle)
        self._handle = wintypes.HANDLE()

    def _query(self, kind: int, answer: Any) -> Any:
        checked(
            kernel32.QueryInformationJobObject(self._handle, kind, ctypes.byref(answer), ctypes.sizeof(answer), None)
        )
        return answer
