"""Run Cython inside this process: starting it anew for each module would take longer than the module does."""

import contextlib
import io
from pathlib import Path

DIRECTIVES = (
    "language_level=3,infer_types=True,cdivision=True,annotation_typing=False,auto_pickle=False,binding=False,"
    "initializedcheck=False,emit_code_comments=False"
)


def cythonize(stage: Path, source: str) -> tuple[bool, str]:
    """Writes the C++ beside `source`, which is relative to `stage`. Returns success, and the messages."""
    from Cython.Compiler import Main, Options

    directives = Options.parse_directive_list(DIRECTIVES)
    options = Options.CompilationOptions(cplus=True, include_path=["."], compiler_directives=directives)
    with contextlib.chdir(stage), contextlib.redirect_stderr(io.StringIO()) as messages:
        failed = Main.compile(source, options).num_errors
    return not failed, messages.getvalue()
