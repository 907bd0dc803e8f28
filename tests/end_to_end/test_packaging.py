import json
import os
import shutil
import sys
import tarfile
import zipfile
from pathlib import Path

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


def test_a_wheel_built_from_the_sdist_registers_and_solves(tmp_path: Path) -> None:
    leftovers = shutil.ignore_patterns(".*", "build", "dist", "*.egg-info", "__pycache__", "*.so")
    checkout = shutil.copytree(ROOT, tmp_path / "checkout", ignore=leftovers)
    with tarfile.open(build("build_sdist", checkout, tmp_path / "sdist")) as sdist:
        sdist.extraction_filter = getattr(tarfile, "data_filter", None)
        sdist.extractall(tmp_path / "unpacked")
    [source] = (tmp_path / "unpacked").iterdir()
    wheel = build("build_wheel", source, tmp_path / "wheel")
    assert not wheel.name.endswith("-any.whl")
    site = (tmp_path / "site").resolve()
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(site)
    assert {path.name for path in site.iterdir() if path.suffix != ".dist-info"} == {"fzn_pyprop"}

    assert run(sys.executable, "-m", "fzn_pyprop.cli.tools", "register", "--dir", tmp_path, cwd=site).code == 0
    configuration = json.loads((tmp_path / "pyprop.msc").read_text())
    library = Path(configuration["mznlib"])
    assert library.is_relative_to(site)
    assert sorted(os.listdir(library)) == sorted(os.listdir(ROOT / "mznlib"))
    assert Path(configuration["executable"][-1]).is_relative_to(site)
    assert run(*configuration["executable"], "-", input=THREE_SOLUTIONS, cwd=tmp_path).solutions == ["x = 1;"]
