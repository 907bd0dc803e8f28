"""Run Cython inside this process: starting it anew for each module would take longer than the module does."""

import contextlib
import io
from pathlib import Path

DIRECTIVES = (
    "language_level=3,infer_types=True,cdivision=True,annotation_typing=False,auto_pickle=False,binding=False,"
    "initializedcheck=False,emit_code_comments=False,optimize.unpack_method_calls=False"
)
HELPERS = "fzn_pyprop._cython_helpers"
"""A module without a source, into which Cython puts the helpers that it would otherwise copy into every module."""


def cythonize(stage: Path, module: str) -> tuple[bool, str]:
    """Writes the C++ beside the module's .pyx below `stage`. Returns success, and the messages."""
    from Cython.Build.SharedModule import generate_shared_module
    from Cython.Compiler import Code, Main, Options, Symtab

    # Cython has no option against these two, which take a tenth of its time. No module has a mutex, which is all
    # that the second looks for.
    Code.compression_algorithms.clear()
    Symtab.Scope.find_shared_usages_of_type = lambda *_: False

    stem = module.replace(".", "/")
    directives = Options.parse_directive_list(DIRECTIVES)
    options = Options.CompilationOptions(cplus=True, include_path=["."], compiler_directives=directives)
    with contextlib.chdir(stage), contextlib.redirect_stderr(io.StringIO()) as messages:
        if module == HELPERS:
            options.module_name, options.shared_c_file_path = module, f"{stem}.cpp"
            options.shared_utility_features_disabled = ["AutoPickle", "MemoryView"]
            failed = generate_shared_module(options)[0]
        else:
            options.shared_utility_qualified_name = HELPERS
            failed = Main.compile(f"{stem}.pyx", options).num_errors
    return not failed, messages.getvalue()
