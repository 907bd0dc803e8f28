"""Build the extension modules, keeping each result in a cache keyed by all that went into it."""

import ast
import gc
import hashlib
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor, as_completed
from contextlib import contextmanager
from importlib.metadata import version
from multiprocessing import get_context
from pathlib import Path

from build_support import effort, widths
from build_support.cythonizer import DIRECTIVES, HELPERS, cythonize
from build_support.errors import BuildError
from build_support.pruning import Interfaces
from build_support.toolchains import Toolchain
from build_support.translate import NATIVE, Translation, c_names, class_names, is_compiled

ROOT = Path(__file__).resolve().parents[1]
_NATIVE_STEM = NATIVE.replace(".", "/")
_COMMON_HEADERS = ("Python.h", "math.h", "atomic", "new", "utility", "type_traits", f"{_NATIVE_STEM}.h")
_THEN_CXX = "\f"
"""Parts Cython's output from the C++ compiler's."""
_OWN_DOING = "noexcept clause is ignored"
"""The translation says `noexcept` also of a C function that returns an object."""
_CYTHON_MESSAGE = re.compile(r"^(warning: )?(?:\./)?([\w/]+)\.(pyx|pxd):(\d+):\d+: ?(.*)$", re.MULTILINE)


def compiled_modules(root: Path = ROOT) -> dict[str, ast.Module]:
    trees = {
        ".".join(path.relative_to(root).with_suffix("").parts): ast.parse(text, path)
        for path in sorted((root / "fzn_pyprop").rglob("*.py"))
        if "cython" in (text := path.read_text("utf-8")) or NATIVE in text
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
    def __init__(self, target: Path, toolchain: Toolchain, root: Path = ROOT) -> None:
        self._target = target
        self._cache = Path(os.environ.get("PYPROP_BUILD_CACHE", ROOT / "build" / "cache"))
        self._toolchain = toolchain
        self._header = (ROOT / f"{_NATIVE_STEM}.h").read_text("utf-8")
        self._native = (ROOT / f"{_NATIVE_STEM}.pxd").read_text("utf-8")
        self._cython = version("cython")
        trees = compiled_modules(root)
        offered = {module: c_names(tree) for module, tree in trees.items()}
        classes = {name for tree in trees.values() for name in class_names(tree)}
        self._modules = {module: Translation(tree, offered, classes) for module, tree in trees.items()}
        self._interfaces = Interfaces({module: each.interface for module, each in self._modules.items()}, classes)

    @property
    def libraries(self) -> set[Path]:
        """Those that `run` puts in place."""
        return {self._installed(module) for module in (HELPERS, *self._modules)}

    def _installed(self, module: str) -> Path:
        return self._target / (module.replace(".", "/") + self._toolchain.suffix)

    def run(self) -> None:
        refusals = [
            _message(module, line, "error", cause)
            for module, translation in self._modules.items()
            for line, cause in sorted(translation.errors)
        ]
        refusals += [f"{_NATIVE_STEM}.h: error: {_too_narrow(word)}" for word in widths.narrow_words(self._header)]
        if refusals:
            raise BuildError("\n".join(refusals))
        if not shutil.which(program := self._toolchain.compiler[0]) and not shutil.which(f"{program}.exe"):
            raise BuildError(f"pyprop needs a C++ compiler to build, and '{program}' was not found")
        if not Path(self._toolchain.headers, "Python.h").exists():
            raise BuildError(f"pyprop needs Python's headers to build, and they are not in {self._toolchain.headers}")
        self._cache.mkdir(parents=True, exist_ok=True)
        largest_first = sorted(self._modules, key=lambda module: -len(self._modules[module].pyx))
        sources = {HELPERS: {"fzn_pyprop/__init__.py": ""}} | {name: self._sources(name) for name in largest_first}
        rewriting = [Path(step.__file__ or "").read_text("utf-8") for step in (effort, widths)]
        recipe = _digest((self._toolchain.identity, self._header, _COMMON_HEADERS, rewriting))
        libraries = {module: self._cached(module, sources[module], recipe, ".library") for module in sources}
        if missing := [module for module in sources if not libraries[module].exists()]:
            self._compile({module: (sources[module], libraries[module]) for module in missing})
        for module, library in libraries.items():
            installed = self._installed(module)
            installed.parent.mkdir(parents=True, exist_ok=True)
            installed.unlink(missing_ok=True)  # A running solver may have the old file mapped.
            shutil.copy(library, installed)

    def _cached(self, module: str, sources: dict[str, str], recipe: str = "", suffix: str = ".cpp") -> Path:
        """Cython's output is the same for every system and version of Python, so it has no recipe."""
        digest = _digest((sorted(sources.items()), recipe, DIRECTIVES, HELPERS, self._cython))
        return self._cache / f"{module}-{digest}{suffix}"

    def _compile(self, tasks: dict[str, tuple[dict[str, str], Path]]) -> None:
        with tempfile.TemporaryDirectory(dir=self._cache) as folder:
            flags = self._prepare_headers(Path(folder).resolve(), precompile=len(tasks) > 3)
            with ProcessPoolExecutor(None, get_context("spawn"), _collect_seldom) as pool:
                results = [
                    pool.submit(
                        _compile, module, sources, self._cached(module, sources), self._toolchain, flags, library
                    )
                    for module, (sources, library) in tasks.items()
                ]
                try:
                    _show_progress(results)
                finally:
                    pool.shutdown(cancel_futures=True)  # After Ctrl-C, the rest must not start.
        # Every module that reads a .pxd repeats its messages.
        warnings = [self._at_source(result.result()) for result in results if not result.exception()]
        sys.stderr.writelines(dict.fromkeys(line for text in warnings for line in text))
        errors = [self._at_source(str(result.exception())) for result in results if result.exception()]
        if errors:
            raise BuildError("".join(dict.fromkeys(line for text in errors for line in text)).rstrip())

    def _prepare_headers(self, folder: Path, precompile: bool) -> list[str]:
        """The flags that use them. Precompiling only saves time, so a compiler that cannot is no error."""
        includes = "".join(f"#include <{name}>\n" for name in _COMMON_HEADERS)
        common = f"#define PY_SSIZE_T_CLEAN\n{includes}{effort.PRELUDE}"
        _write(folder, {f"{_NATIVE_STEM}.h": self._header, "common.h": common})
        flags, header = [f"-I{self._toolchain.headers}", f"-I{folder}"], folder / "common.h"
        if precompile:
            _run([*self._toolchain.compiler, *flags, "-c", "-x", "c++-header", header, "-o", f"{header}.gch"], folder)
        return [*flags, "-include", str(header)]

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
        """Every file that Cython reads for the module, by its path in the staging folder."""
        own = self._modules[module]
        interfaces = self._interfaces.read_by(module, own.pyx + own.pxd, own.cimported)
        interfaces |= {module: own.pxd, NATIVE: self._native}
        sources = {name.replace(".", "/") + ".pxd": text for name, text in interfaces.items()}
        sources[module.replace(".", "/") + ".pyx"] = own.pyx
        packages = {path[:end] for path in sources for end, letter in enumerate(path) if letter == "/"}
        return sources | {f"{package}/__init__.py": "" for package in packages}


def _digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:20]


def _too_narrow(word: str) -> str:
    return f"`{word}` would put a value in a C `long`, which has 32 bits on Windows: give the value a machine type"


def _message(module: str, line: int, severity: str, text: str) -> str:
    return f"{module.replace('.', '/')}.py:{line}: {severity}: {text}"


def _show_progress(results: Sequence[Future[str]]) -> None:
    """One line, which counts where it can be rewritten."""
    line = f"Compiling {len(results)} module{'s' * (len(results) > 1)}"
    print(line, end="" if sys.stdout.isatty() else "\n", flush=True)
    for count, _ in enumerate(as_completed(results), 1):
        if sys.stdout.isatty():
            print(f"\r{line}: {100 * count // len(results)}%", end="\n" * (count == len(results)), flush=True)


def _collect_seldom() -> None:
    """Cython's trees live until its module is done."""
    gc.set_threshold(200_000)


def _write(folder: Path, files: dict[str, str]) -> None:
    for path, text in files.items():
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_text(text, "utf-8")


def _run(command: list[str | Path], folder: Path) -> subprocess.CompletedProcess[str]:
    """Zig would otherwise keep a copy of each object file in the user's folders."""
    environment = os.environ | {"ZIG_LOCAL_CACHE_DIR": str(folder / "zig")}
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, errors="replace")


def _compile(
    module: str, sources: dict[str, str], cpp: Path, toolchain: Toolchain, flags: list[str], library: Path
) -> str:
    """Returns the warnings."""
    stem, output = module.replace(".", "/"), ""
    with tempfile.TemporaryDirectory(dir=library.parent) as folder:
        stage = Path(folder).resolve()
        if not cpp.exists():
            _write(stage, sources)
            succeeded, output = cythonize(stage, module)
            if not succeeded:
                raise BuildError(output)
            (stage / f"{stem}.cpp").replace(cpp)
        code = widths.widen(cpp.read_text("utf-8"))
        if narrow := widths.narrow_uses(code):
            raise BuildError(_THEN_CXX + "".join(f"{stem}.py: error: {_too_narrow(word)}\n" for word in narrow))
        _write(stage, {"module.cpp": effort.lessen(code)})
        built = module.rpartition(".")[2] + toolchain.suffix
        done = _run([*toolchain.compiler, *flags, "-pipe", "-c", "module.cpp", "-o", "module.o"], stage)
        said = done.stderr
        if not done.returncode:
            done = _run([*toolchain.linker, "module.o", *toolchain.libraries, "-o", built], stage)
            said += done.stderr
        if done.returncode or said:
            output += f"{_THEN_CXX}{stem}.py: the C++ compiler says:\n{said[:2500]}"
        if done.returncode:
            raise BuildError(output)
        (stage / built).replace(library)
    return output
