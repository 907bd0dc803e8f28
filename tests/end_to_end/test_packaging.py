import json
import os
import shutil
import sys
import tarfile
import venv
from importlib.metadata import PathDistribution, distribution
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from tests.cli.models import THREE_SOLUTIONS
from tests.conftest import ROOT, run


def build(hook: str, source: Path, destination: Path) -> Path:
    # With the checkout's cache nothing is compiled again.
    environment = {"PYPROP_BUILD_CACHE": str(ROOT / "build" / "cache")} | os.environ
    script = f"import sys, setuptools.build_meta as backend; backend.{hook}(sys.argv[1])"
    result = run(sys.executable, "-c", script, destination, cwd=source, env=environment)
    assert result.code == 0, result
    [built] = destination.iterdir()
    return built


def lend_dependencies(requirements: list[str], site: Path) -> None:
    """What the wheel declares, and nothing else, from this environment, so that the test needs no network."""
    for requirement in map(Requirement, requirements):
        if requirement.marker is None or requirement.marker.evaluate({"extra": ""}):
            installed = distribution(requirement.name)
            for top in {file.parts[0] for file in installed.files} - {"..", "__pycache__"}:
                if not (site / top).exists():
                    (site / top).symlink_to(installed.locate_file(top))
            lend_dependencies(installed.requires or [], site)


@pytest.mark.usefixtures("first_minizinc")
def test_a_wheel_from_the_sdist_installs_registers_and_solves_without_build_tools(tmp_path: Path) -> None:
    leftovers = shutil.ignore_patterns(".*", "build", "dist", "*.egg-info", "__pycache__", "*.so")
    checkout = shutil.copytree(ROOT, tmp_path / "checkout", ignore=leftovers)
    with tarfile.open(build("build_sdist", checkout, tmp_path / "sdist")) as sdist:
        sdist.extraction_filter = getattr(tarfile, "data_filter", None)
        sdist.extractall(tmp_path / "unpacked")
    [source] = (tmp_path / "unpacked").iterdir()
    wheel = build("build_wheel", source, tmp_path / "wheel")
    assert not wheel.name.endswith("-any.whl")

    home = tmp_path.resolve() / "fresh environment"
    venv.create(home, symlinks=True)
    assert (
        run(
            sys.executable,
            "-m",
            "pip",
            "--python",
            home / "bin" / "python",
            "install",
            "--no-deps",
            "--no-index",
            "--no-compile",
            wheel,
        ).code
        == 0
    )
    [site] = home.glob("lib/*/site-packages")
    assert {path.name for path in site.iterdir() if path.suffix != ".dist-info"} == {"fzn_pyprop"}
    assert (site / "fzn_pyprop" / "py.typed").exists()
    assert (site / "fzn_pyprop" / "tools" / "regress" / "report.html").exists()
    places = [os.fsencode(place) for place in (ROOT, tmp_path, sys.base_prefix + "/include")]
    libraries = list((site / "fzn_pyprop").rglob("*.so"))
    assert libraries
    assert not [library for library in libraries if any(place in library.read_bytes() for place in places)]
    lend_dependencies(PathDistribution(next(site.glob("*.dist-info"))).requires, site)

    bare = {"cwd": tmp_path, "env": {"HOME": str(tmp_path), "PATH": str(home / "bin")}}
    assert run("pyprop", "register", **bare).code == 0
    library = Path(json.loads((tmp_path / ".minizinc" / "solvers" / "pyprop.msc").read_text())["mznlib"])
    assert library.is_relative_to(site)
    assert sorted(os.listdir(library)) == sorted(os.listdir(ROOT / "mznlib"))
    assert run("fzn-pyprop", "-", input=THREE_SOLUTIONS, **bare).solutions == ["x = 1;"]
    flags = ["--solver", "pyprop", "--symmetry", "static", "--count", "-D", "n=6"]
    result = run(shutil.which("minizinc"), *flags, ROOT / "examples" / "queens.mzn", **bare)
    assert result.statistics["solutions"] == "4", result
