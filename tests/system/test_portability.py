"""Only `system/` asks which system it is on, or uses what some system lacks."""

import ast
import re

import pytest

from tests.conftest import ROOT

NOT_PORTABLE = re.compile(
    r"""(platform|fcntl|resource|select|selectors|pwd|grp|termios|tty|pty|posix|nt|msvcrt|winreg|_winapi)(\..*)?
    | sys\.(platform|getwindowsversion) | ctypes\.(windll|WinDLL|wintypes)
    | os\.(name|uname|fork\w*|register_at_fork|kill\w*|wait\w*|W[A-Z]+|[gs]et(e?[ug]id|sid|pgid|pgrp)|sched_\w+|sysconf
        |nice|mkfifo|f?chown|fchmod|pread|pwrite|pipe2|[gs]et_blocking|O_(NONBLOCK|ASYNC|CLOEXEC|NOFOLLOW|BINARY))
    | signal\.(SIG(?!INT$|TERM$|_DFL$|_IGN$)\w+|ITIMER_\w+|CTRL_\w+|pthread_\w+|[gs]etitimer|alarm|pause|sig(?!nal$)\w+)
    | (start_new_session|process_group|preexec_fn|pass_fds|creationflags|startupinfo)=
    | "(/(dev|proc|bin|usr|tmp)(/.*)?|fork|forkserver)
    """,
    re.VERBOSE,
)


def offences(source):
    """Among the names that it imports or takes from a module, its keywords, and its strings."""
    nodes = list(ast.walk(ast.parse(source)))
    imports = [each for node in nodes if isinstance(node, ast.Import) for each in node.names]
    modules = {each.asname or each.name: each.name for each in imports}
    used = list(modules.values())
    for node in nodes:
        if isinstance(node, ast.ImportFrom):
            used += [f"{node.module}.{each.name}" for each in node.names]
        elif isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name) and node.value.id in modules:
            used.append(f"{modules[node.value.id]}.{node.attr}")
        elif isinstance(node, ast.keyword):
            used.append(f"{node.arg}=")
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            used.append(f'"{node.value}')
    return list(filter(NOT_PORTABLE.fullmatch, used))


def test_the_rest_of_the_package_is_portable():
    package = ROOT / "fzn_pyprop"
    files = [file for file in package.rglob("*.py") if file.parent != package / "system"]
    assert len(files) > 100
    assert {file: found for file in files if (found := offences(file.read_bytes()))} == {}


@pytest.mark.parametrize(
    "source",
    [
        "import sys; sys.platform",
        "import fcntl",
        "from os import fork",
        "import signal as s; s.SIGKILL",
        "Popen(command, start_new_session=True)",
        "open(f'/proc/{pid}')",
    ],
)
def test_an_offence_is_seen(source):
    assert len(offences(source)) == 1
