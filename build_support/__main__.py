"""Compile in place, or make a copy of the package that is compiled in another way."""

import argparse
import compileall
import shutil
import sys
from pathlib import Path

from build_support import toolchains
from build_support.compiler import ROOT, Build
from build_support.errors import BuildError

parser = argparse.ArgumentParser(prog="python -m build_support", description=__doc__)
copies = parser.add_mutually_exclusive_group()
copies.add_argument("--sanitize", type=Path, metavar="FOLDER", help="a copy that runs under AddressSanitizer")
copies.add_argument("--clang", type=Path, metavar="FOLDER", help="a copy that clang compiles")
copies.add_argument("--macos", type=Path, metavar=("FOLDER", "PYTHON"), nargs=2, help="a copy for this arm64 Python")
arguments = parser.parse_args()
folder = arguments.sanitize or arguments.clang or (arguments.macos and arguments.macos[0])
target = folder or ROOT
if folder and folder.resolve() == ROOT:
    parser.error("the copy would replace the sources: name another folder")

try:
    if arguments.macos:
        toolchain = toolchains.macos(arguments.macos[1])
    else:
        toolchain = toolchains.clang() if arguments.clang else toolchains.native(sanitize=bool(arguments.sanitize))
    if folder:
        shutil.rmtree(folder / "fzn_pyprop", ignore_errors=True)
        compiled = shutil.ignore_patterns("*.so", "*.pyd", "__pycache__")
        shutil.copytree(ROOT / "fzn_pyprop", folder / "fzn_pyprop", ignore=compiled)
    build = Build(target, toolchain)
    # A library left from a module that is no longer compiled would hide its source.
    for stale in set((target / "fzn_pyprop").rglob(f"*{toolchain.suffix}")) - build.libraries:
        stale.unlink()
    build.run()
except BuildError as error:
    sys.exit(str(error))
# Where Python is told to write no bytecode, each run would otherwise compile the sources anew.
compileall.compile_dir(target / "fzn_pyprop", quiet=1, workers=0)
