"""What a child tells its supervisor: tuples of plain data, each of which starts with one of these kinds."""

import marshal
from typing import Any

SOURCE = 0
"""The next part of an input that cannot be read again."""
LOADED = 1
"""The file's stamp, whether the solutions are to be listed, whether each stands for a class, and the index sets."""
LISTED = 2
"""A list of solutions."""
IMPROVED = 3
"""A solution, its objective, and the values of a hierarchy of goals, if there is one."""
COUNTED = 4
"""How many solutions are known to exist."""
PROGRESS = 5
"""The statistics, the warnings, when the search started, and the peak of memory."""
WAITING = 6
"""The child goes on when it is asked to."""
ENDED = 7
"""The value of the status."""
FAILED = 8
"""The name of the error's class, and its arguments."""
CORE = 9
"""There is no solution, and these of the assumed Booleans cannot all be true. A smaller core may follow."""
CONFLICT = 10
"""Likewise, the lines that say which constraints conflict."""

_LENGTH_BYTES = 8


def encode(message: tuple[Any, ...]) -> bytes:
    body = marshal.dumps(message)
    return len(body).to_bytes(_LENGTH_BYTES) + body


def decode(encoded: bytes) -> tuple[Any, ...]:
    return marshal.loads(memoryview(encoded)[_LENGTH_BYTES:])


class Splitter:
    """Cuts a stream into encoded messages. One that its sender did not live to finish is never given."""

    def __init__(self) -> None:
        self._rest = bytearray()

    def feed(self, data: bytes) -> list[bytes]:
        rest, whole, start = self._rest, [], 0
        rest += data
        while (end := start + _LENGTH_BYTES + int.from_bytes(rest[start : start + _LENGTH_BYTES])) <= len(rest):
            whole.append(bytes(rest[start:end]))
            start = end
        del rest[:start]
        return whole
