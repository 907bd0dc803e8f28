"""A lock on an open file, which ends with its process."""

import os
import sys

_LOCKED_BYTE = 2**40
"""Windows keeps readers away from what is locked, so that is a byte far past the end."""


def lock_file(descriptor: int) -> bool:
    """Until the file is closed. False if another process holds it."""
    if sys.platform == "win32":
        import msvcrt

        position = os.lseek(descriptor, 0, os.SEEK_CUR)
        os.lseek(descriptor, _LOCKED_BYTE, os.SEEK_SET)
        try:
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        except PermissionError:
            return False
        finally:
            os.lseek(descriptor, position, os.SEEK_SET)
    else:
        import fcntl

        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
    return True
