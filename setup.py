"""Adds the compiled modules and MiniZinc's files to the package. The rest is in pyproject.toml."""

import shutil
import sys
from pathlib import Path

from setuptools import Distribution, setup
from setuptools.command.build_py import build_py

sys.path.insert(0, str(Path(__file__).resolve().parent))

from build_support.compiler import ROOT, Build, BuildError


class BuildPackage(build_py):
    def run(self) -> None:
        target = ROOT if self.editable_mode else Path(self.build_lib).resolve()
        if not self.editable_mode:
            # What an earlier build left behind would end up in the wheel.
            shutil.rmtree(target / "fzn_pyprop", ignore_errors=True)
            for folder in ("msc", "mznlib"):
                shutil.copytree(ROOT / folder, target / "fzn_pyprop" / "share" / folder)
        super().run()
        try:
            Build(target).run()
        except BuildError as error:
            sys.exit(str(error))


class CompiledDistribution(Distribution):
    """Tags the wheel with its platform, although setuptools compiles nothing itself."""

    def has_ext_modules(self) -> bool:
        return True


setup(cmdclass={"build_py": BuildPackage}, distclass=CompiledDistribution, ext_modules=[])
