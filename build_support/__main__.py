"""Compile in place, or with `--sanitize FOLDER` make a copy of the package that runs under AddressSanitizer."""

import argparse
import compileall
import shutil
import sys
from pathlib import Path

from build_support.compiler import ROOT, SUFFIX, Build, BuildError

parser = argparse.ArgumentParser(prog="python -m build_support", description=__doc__)
parser.add_argument("--sanitize", type=Path, metavar="FOLDER")
folder = parser.parse_args().sanitize
target = folder or ROOT
if folder:
    shutil.rmtree(folder / "fzn_pyprop", ignore_errors=True)
    shutil.copytree(ROOT / "fzn_pyprop", folder / "fzn_pyprop", ignore=shutil.ignore_patterns("*.so", "__pycache__"))

build = Build(target, sanitize=folder is not None)
# A library left from a module that is no longer compiled would hide its source.
for stale in set((target / "fzn_pyprop").rglob(f"*{SUFFIX}")) - build.libraries:
    stale.unlink()
try:
    build.run()
except BuildError as error:
    sys.exit(str(error))
# Where Python is told to write no bytecode, each run would otherwise compile the sources anew.
compileall.compile_dir(target / "fzn_pyprop", quiet=1)
