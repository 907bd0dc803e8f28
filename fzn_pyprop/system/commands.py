"""Command lines, as the user's shell would have them."""

import shlex
import subprocess
import sys


def split_command(text: str) -> list[str]:
    """Quotes group words. On Windows a backslash is part of a path, and escapes nothing. Raises ValueError."""
    words = shlex.shlex(text, posix=True)
    words.whitespace_split, words.commenters = True, ""
    if sys.platform == "win32":
        words.escape = ""
    return list(words)


def join_command(*words: str) -> str:
    """For the user to copy."""
    return subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)
