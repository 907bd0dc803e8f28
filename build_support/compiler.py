"""Build the extension modules, keeping each result in a cache keyed by all that went into it."""

import ast
import gc
import hashlib
import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from importlib.metadata import version
from multiprocessing import get_context
from pathlib import Path

from build_support.cythonizer import DIRECTIVES, cythonize
from build_support.translate import NATIVE, Translation, c_names, class_names, is_compiled

ROOT = Path(__file__).resolve().parents[1]
SUFFIX = sysconfig.get_config_var("EXT_SUFFIX")
COMMON_FLAGS = ["-std=c++17", "-shared", "-fPIC", "-fwrapv", "-fno-strict-aliasing", "-fvisibility=hidden"]
COMMON_FLAGS += ["-fno-exceptions", "-fno-rtti", "-DNDEBUG", "-DCYTHON_CLINE_IN_TRACEBACK=0"]
COMMON_FLAGS += ["-undefined", "dynamic_lookup"] if sys.platform == "darwin" else ["-Wl,--as-needed"]
FAST_FLAGS = ["-O2", "-fno-stack-protector"] + ["-mpopcnt"] * (os.uname().machine == "x86_64")
FAST_FLAGS += ["-Wl,-z,noseparate-code"] * (sys.platform == "linux")  # Each import then maps two segments, not four.
SANITIZING_FLAGS = ["-O0", "-g1", "-fsanitize=address", "-DPYPROP_CHECKED"]
PYTHON_HEADERS = f"-I{sysconfig.get_path('include')}"
COMMON_HEADERS = "#define PY_SSIZE_T_CLEAN\n" + "".join(
    f"#include <{name}>\n" for name in ("Python.h", "math.h", "atomic", "cmath", "cstdio", "cstdlib", "cstring", "new")
)
_THEN_CXX = "\f"
"""Parts Cython's output from the C++ compiler's."""
_OWN_DOING = "noexcept clause is ignored"
"""The translation says `noexcept` also of a C function that returns an object."""
_CYTHON_MESSAGE = re.compile(r"^(warning: )?(?:\./)?([\w/]+)\.(pyx|pxd):(\d+):\d+: ?(.*)$", re.MULTILINE)


class BuildError(Exception):
    """Carries the compiler's own message."""


def compiled_modules(root: Path = ROOT) -> dict[str, ast.Module]:
    trees = {
        ".".join(path.relative_to(root).with_suffix("").parts): ast.parse(text, path)
        for path in sorted((root / "fzn_pyprop").rglob("*.py"))
        if "cython" in (text := path.read_text()) or NATIVE in text
    }
    return {module: tree for module, tree in trees.items() if is_compiled(tree)}


@contextmanager
def _without_collector() -> Iterator[None]:
    """It would walk the syntax trees again and again, for two thirds of the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


class Build:
    """Puts each compiled module of the package below `root` in its place below `target`."""

    @_without_collector()
    def __init__(self, target: Path, sanitize: bool = False, root: Path = ROOT) -> None:
        self._target = target
        self._cache = Path(os.environ.get("PYPROP_BUILD_CACHE", ROOT / "build" / "cache"))
        self._command = shlex.split(os.environ.get("CXX", "c++")) + COMMON_FLAGS
        self._command += SANITIZING_FLAGS if sanitize else FAST_FLAGS
        self._cython = version("cython")
        trees = compiled_modules(root)
        offered = {module: c_names(tree) for module, tree in trees.items()}
        classes = {name for tree in trees.values() for name in class_names(tree)}
        self._modules = {module: Translation(tree, offered, classes) for module, tree in trees.items()}

    @property
    def libraries(self) -> set[Path]:
        """Those that `run` puts in place."""
        return {self._installed(module) for module in self._modules}

    def _installed(self, module: str) -> Path:
        return self._target / (module.replace(".", "/") + SUFFIX)

    def run(self) -> None:
        refusals = [
            _message(module, line, "error", cause)
            for module, translation in self._modules.items()
            for line, cause in sorted(translation.errors)
        ]
        if refusals:
            raise BuildError("\n".join(refusals))
        if not shutil.which(self._command[0]):
            raise BuildError(f"pyprop needs a C++ compiler to build, and '{self._command[0]}' was not found")
        self._cache.mkdir(parents=True, exist_ok=True)
        largest_first = sorted(self._modules, key=lambda module: -len(self._modules[module].pyx))
        sources = {module: self._sources(module) for module in largest_first}
        libraries = {module: self._cached(module, sources[module], self._command, SUFFIX) for module in sources}
        if missing := [module for module in largest_first if not libraries[module].exists()]:
            self._compile({module: (sources[module], libraries[module]) for module in missing})
        for module, library in libraries.items():
            installed = self._installed(module)
            installed.parent.mkdir(parents=True, exist_ok=True)
            installed.unlink(missing_ok=True)  # A running solver may have the old file mapped.
            shutil.copy(library, installed)

    def _cached(self, module: str, sources: dict[str, str], command: list[str], suffix: str) -> Path:
        recipe = (sorted(sources.items()), command, DIRECTIVES, self._cython, sys.version)
        return self._cache / f"{module}-{hashlib.sha256(repr(recipe).encode()).hexdigest()[:20]}{suffix}"

    def _compile(self, tasks: dict[str, tuple[dict[str, str], Path]]) -> None:
        with tempfile.TemporaryDirectory(dir=self._cache) as folder:
            command = [*self._command, PYTHON_HEADERS]
            if len(tasks) > 2:
                command += _precompile_headers(command, Path(folder).resolve())
            with ProcessPoolExecutor(os.cpu_count(), get_context("fork"), _collect_seldom) as pool:
                results = [
                    pool.submit(_compile, module, sources, self._cached(module, sources, [], ".cpp"), command, library)
                    for module, (sources, library) in tasks.items()
                ]
        # Every module that reads a .pxd repeats its messages.
        warnings = [self._at_source(result.result()) for result in results if not result.exception()]
        sys.stderr.writelines(dict.fromkeys(line for text in warnings for line in text))
        errors = [self._at_source(str(result.exception())) for result in results if result.exception()]
        if errors:
            raise BuildError("".join(dict.fromkeys(line for text in errors for line in text)).rstrip())

    def _at_source(self, output: str) -> list[str]:
        """Cython's messages, moved to their lines in the .py files, and then what the C++ compiler said."""
        from_cython, _, from_cxx = output.partition(_THEN_CXX)
        messages, found = [], _CYTHON_MESSAGE.findall(from_cython)
        for warning, stem, suffix, number, text in found:
            if text.startswith(_OWN_DOING):
                continue
            module = stem.replace("/", ".")
            if translation := self._modules.get(module):
                line = translation.source_line(suffix, int(number))
                messages.append(_message(module, line, "warning" if warning else "error", text))
            else:
                messages.append(f"{warning}{stem}.{suffix}:{number}: {text}")
        if not found or "Compiler crash" in from_cython:
            messages.append(from_cython)
        return [f"{message.rstrip()}\n" for message in (*messages, from_cxx) if message.strip()]

    def _sources(self, module: str) -> dict[str, str]:
        """Every file that the module's compilation reads, by its path in the staging folder."""
        native = NATIVE.replace(".", "/")
        sources = {native + suffix: (ROOT / (native + suffix)).read_text() for suffix in (".h", ".pxd")}
        sources[module.replace(".", "/") + ".pyx"] = self._modules[module].pyx
        pending = [module, *self._modules[module].pyx_needs]
        while pending:
            needed = pending.pop()
            path = needed.replace(".", "/") + ".pxd"
            if path not in sources:
                sources[path] = self._modules[needed].pxd
                pending += self._modules[needed].pxd_needs
        packages = {folder for path in sources for folder in Path(path).parents[:-1]}
        return sources | {f"{package}/__init__.py": "" for package in packages}


def _message(module: str, line: int, severity: str, text: str) -> str:
    return f"{module.replace('.', '/')}.py:{line}: {severity}: {text}"


def _precompile_headers(command: list[str], folder: Path) -> list[str]:
    """The flags that use them. It only saves time, so a compiler that cannot is no error."""
    header = folder / "common.h"
    header.write_text(COMMON_HEADERS)
    done = subprocess.run([*command, "-c", "-x", "c++-header", header, "-o", f"{header}.gch"], capture_output=True)
    return [] if done.returncode else ["-include", str(header)]


def _collect_seldom() -> None:
    """Cython's trees live until its module is done, and what a worker inherits lives for good."""
    gc.freeze()
    gc.set_threshold(200_000)


def _compile(module: str, sources: dict[str, str], cpp: Path, command: list[str], library: Path) -> str:
    """Returns the warnings. The C++ is cached too, as the sanitizing build needs the same."""
    print(f"compiling {module}", flush=True)
    stem = module.replace(".", "/")
    with tempfile.TemporaryDirectory(dir=library.parent) as stage:
        for path, text in sources.items():
            Path(stage, path).parent.mkdir(parents=True, exist_ok=True)
            Path(stage, path).write_text(text)
        output = ""
        if not cpp.exists():
            succeeded, output = cythonize(Path(stage), f"{stem}.pyx")
            if not succeeded:
                raise BuildError(output)
            Path(stage, f"{stem}.cpp").replace(cpp)
        done = subprocess.run(
            [*command, "-I.", cpp.resolve(), "-o", "built"], cwd=stage, capture_output=True, text=True
        )
        if done.returncode or done.stderr:
            output += f"{_THEN_CXX}{stem}.py: the C++ compiler says:\n{done.stderr[:2500]}"
        if done.returncode:
            raise BuildError(output)
        Path(stage, "built").replace(library)
    return output
