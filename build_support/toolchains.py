"""The C++ compiler and its flags, for this system and for those that can be compiled for from here."""

import os
import platform
import shlex
import sys
import sysconfig
from dataclasses import dataclass, replace
from importlib.util import find_spec
from pathlib import Path

from build_support.errors import BuildError

# Arithmetic must be the same everywhere. On ARM a `char` may be unsigned, and `a * b + c` would be rounded only once.
_ARITHMETIC = ("-fwrapv", "-fsigned-char", "-ffp-contract=off")
_LANGUAGE = ("-std=c++17", "-fno-strict-aliasing", "-fno-exceptions", "-fno-rtti", "-fvisibility=hidden", "-fPIC")
_MACROS = ("-DNDEBUG", "-DCYTHON_CLINE_IN_TRACEBACK=0")
_COMMON = _ARITHMETIC + _LANGUAGE + _MACROS
_FAST = ("-O2", "-fno-stack-protector")
_SANITIZING = ("-O0", "-g1", "-fsanitize=address", "-DPYPROP_CHECKED")
_MACOS_LINKING = ("-undefined", "dynamic_lookup")


@dataclass(frozen=True)
class Toolchain:
    compiler: tuple[str, ...]
    """With its flags."""
    linker: tuple[str, ...]
    libraries: tuple[str, ...] = ()
    headers: str = sysconfig.get_path("include")
    suffix: str = sysconfig.get_config_var("EXT_SUFFIX")
    wheel_tag: tuple[str, str, str] | None = None
    """Given where it is not that of the running Python."""

    @property
    def identity(self) -> object:
        """What decides the result. It leaves out the folder of Zig, which pip installs anew for each build."""
        words = [word.removeprefix(_zig_folder()) for word in (*self.compiler, *self.linker, *self.libraries)]
        return words, self.suffix, Path(self.headers, "patchlevel.h").read_bytes()


def native(sanitize: bool = False) -> Toolchain:
    if sys.platform == "win32":
        return windows(Path(sys.base_prefix))
    program = tuple(shlex.split(os.environ.get("CXX", "c++")))
    if sys.platform == "darwin":
        # cibuildwheel names the processor in ARCHFLAGS.
        program += tuple(shlex.split(os.environ.get("ARCHFLAGS", "")))
        linking: tuple[str, ...] = _MACOS_LINKING
    else:
        # With the second, each import maps two segments, not four.
        linking = ("-Wl,--as-needed", "-Wl,-z,noseparate-code")
    if sanitize:
        return Toolchain((*program, *_COMMON, *_SANITIZING), (*program, "-shared", "-fsanitize=address", *linking))
    counting = ("-mpopcnt",) if platform.machine() == "x86_64" and "arm64" not in program else ()
    return Toolchain((*program, *_COMMON, *_FAST, *counting), (*program, "-shared", *linking))


def windows(python: Path) -> Toolchain:
    """For the 64-bit Python that is installed in this folder."""
    library = _only(python, "libs/python3[0-9][0-9].lib", "Windows")
    tag = library.stem.replace("python", "cp")
    return replace(
        _zig("x86_64-windows-gnu", "-mpopcnt", "-DMS_WIN64="),
        libraries=(str(library),),
        headers=str(python.resolve() / "include"),
        suffix=f".{tag}-win_amd64.pyd",
        wheel_tag=(tag, tag, "win_amd64"),
    )


def macos(python: Path) -> Toolchain:
    """For the arm64 Python that is installed in this folder."""
    headers = _only(python, "include/python3.[0-9][0-9]", "macOS")
    suffix = f".cpython-3{headers.suffix[1:]}-darwin.so"
    return replace(_zig("aarch64-macos.11.0"), libraries=_MACOS_LINKING, headers=str(headers), suffix=suffix)


def clang() -> Toolchain:
    """For this system, with the compiler that Windows and macOS use."""
    return _zig("native")


def _only(python: Path, pattern: str, system: str) -> Path:
    found = list(python.resolve().glob(pattern))
    if len(found) != 1:
        raise BuildError(f"{python} is not the folder of a Python for {system}: it must hold one {pattern}")
    return found[0]


def _zig_folder() -> str:
    package = find_spec("ziglang")
    return str(Path(package.origin).parent) if package and package.origin else ""


def _zig(target: str, *flags: str) -> Toolchain:
    """Zig holds clang, a linker and each system's headers. Linking as C spares it building libc++, which is unused."""
    if not _zig_folder():
        raise BuildError("this build needs the compiler in the package ziglang: pip install ziglang")
    zig, machine = str(Path(_zig_folder(), "zig")), ("-target", target, "-mcpu=baseline")
    compiler = (zig, "c++", *machine, *_COMMON, *_FAST, "-g0", "-Wno-nullability-completeness", *flags)
    return Toolchain(compiler, (zig, "cc", *machine, "-shared", "-O2", "-s"))
