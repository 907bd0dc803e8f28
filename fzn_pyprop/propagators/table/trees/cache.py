"""The files in which expensive trees are kept. Nothing that goes wrong here is an error: the tree is just built again.

A file is MAGIC, the SHA-256 of its key and the rest, the header, and the program's code.
"""

import os
import re
import stat
import struct
from contextlib import suppress
from hashlib import sha256
from pathlib import Path

from fzn_pyprop.propagators.table.trees.program import Program
from fzn_pyprop.system.folders import cache_folder, open_without_waiting

FORMAT_VERSION = 1
MOST_BYTES = 128 * 2**20
_MAGIC = f"pyprop tree {FORMAT_VERSION}\n".encode()
_HEADER = struct.Struct("<5I")
"""The root, and the numbers of steps, jumps, nodes and units of work."""
_DIGEST_BYTES = 32
_OWN_NAME = re.compile(r"[0-9a-f]{64}\.tree(\.\d+\.new)?")


def folder() -> Path:
    if named := os.environ.get("PYPROP_CACHE_DIR"):
        return Path(named, "trees")
    return cache_folder() / "pyprop" / "trees"


def key_of(content: bytes, method: str) -> str:
    return sha256(_MAGIC + method.encode() + b"\n" + content).hexdigest()


def entries() -> list[tuple[Path, os.stat_result]]:
    """The cache's own files, the most recently used first."""
    found = []
    with suppress(OSError):
        for path in folder().iterdir():
            with suppress(OSError):
                if _OWN_NAME.fullmatch(path.name) and stat.S_ISREG((status := path.lstat()).st_mode):
                    found.append((path, status))
    return sorted(found, key=lambda entry: -entry[1].st_mtime)


def load(key: str, literal_count: int) -> Program | None:
    """The program is as it was written, but the caller must still audit it."""
    path = folder() / f"{key}.tree"
    try:
        # Opening a pipe that had this name would wait for ever.
        with open(path, "rb", opener=open_without_waiting) as file:
            if not stat.S_ISREG(os.fstat(file.fileno()).st_mode):
                return None
            magic, digest, body = file.read(len(_MAGIC)), file.read(_DIGEST_BYTES), file.read(MOST_BYTES)
    except OSError:
        return None
    if magic != _MAGIC or len(body) < _HEADER.size or digest != sha256(key.encode() + body).digest():
        return None
    program = Program(literal_count)
    root, steps, jumps, program.nodes, program.work = _HEADER.unpack_from(body)
    if root >= steps or not program.load(body[_HEADER.size :], steps, jumps):
        return None
    program.root = root
    with suppress(OSError):
        os.utime(path)
    return program


def store(key: str, program: Program, most_bytes: int = MOST_BYTES) -> None:
    header = _HEADER.pack(program.root, program.step_count, program.jump_count, program.nodes, program.work)
    body = header + program.code()
    draft = folder() / f"{key}.tree.{os.getpid()}.new"
    try:
        with suppress(OSError):
            folder().mkdir(mode=0o700, parents=True, exist_ok=True)
            with draft.open("xb") as file:
                file.write(_MAGIC + sha256(key.encode() + body).digest() + body)
            draft.replace(folder() / f"{key}.tree")
            _trim(most_bytes)
    finally:
        with suppress(OSError):
            draft.unlink()


def _trim(most_bytes: int) -> None:
    total = 0
    for path, status in entries():
        total += status.st_size
        if total > most_bytes:
            path.unlink(missing_ok=True)
