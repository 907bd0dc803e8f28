"""Adds the compiled modules and MiniZinc's files to the package. The rest is in pyproject.toml."""

import os
import platform
import shutil
import sys
from pathlib import Path

from setuptools import Distribution, setup
from setuptools.command.bdist_wheel import bdist_wheel
from setuptools.command.build_py import build_py

sys.path.insert(0, str(Path(__file__).resolve().parent))

from build_support import toolchains
from build_support.compiler import ROOT, Build
from build_support.errors import BuildError


def toolchain() -> toolchains.Toolchain:
    python = os.environ.get("PYPROP_WINDOWS_PYTHON")
    return toolchains.windows(Path(python)) if python else toolchains.native()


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
            Build(target, toolchain()).run()
        except BuildError as error:
            sys.exit(str(error))


class BuildWheel(bdist_wheel):
    def get_tag(self) -> tuple[str, str, str]:
        python, abi, system = toolchain().wheel_tag or super().get_tag()
        # Python for macOS may hold the code for two processors, but the modules are compiled for one.
        return python, abi, system.replace("universal2", platform.machine())


class CompiledDistribution(Distribution):
    """Tags the wheel with its platform, although setuptools compiles nothing itself."""

    def has_ext_modules(self) -> bool:
        return True


# The processes that compile import this file again.
if __name__ == "__main__":
    commands = {"build_py": BuildPackage, "bdist_wheel": BuildWheel}
    setup(cmdclass=commands, distclass=CompiledDistribution, ext_modules=[])
