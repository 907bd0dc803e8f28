"""The cases in a folder: which files are models, and which data goes with which."""

import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import NoReturn

from fzn_pyprop.tools.errors import UsageError
from fzn_pyprop.tools.regress.cases import Case, absolute, included_by, stated_answer
from fzn_pyprop.tools.regress.checkers import SUFFIXES, checker_beside


def cases_in(folder: Path, warn: Callable[[str], None] = lambda _: None) -> list[Case]:
    root = absolute(folder)
    files = _visible_files(root)
    checkers = [path for path in files if path.name.endswith(SUFFIXES)]
    sources = [path for path in files if path.suffix == ".mzn" and not path.name.endswith(SUFFIXES)]
    included = {other for path in (*sources, *checkers) for other in included_by(path)}
    models = [path for path in sources if path not in included or stated_answer([path])]
    if not models:
        raise UsageError(f"{folder}: there is no .mzn model in this folder")
    data = [path for path in files if path.suffix in (".dzn", ".json") and path not in included]
    checker_of = _checkers_of_models(models, [path for path in checkers if path not in included], warn)
    cases = []
    for model, instances in _data_of_models(models, data).items():
        for parts in [[model, instance] for instance in instances] or [[model]]:
            names = [model.relative_to(root), *(part.relative_to(model.parent) for part in parts[1:])]
            name = " ".join(map(Path.as_posix, names))  # The same in the results of every system.
            cases.append(Case(name, tuple(parts), stated_answer(parts), checker=checker_of[model]))
    return cases


def _visible_files(root: Path) -> list[Path]:
    def fail(error: OSError) -> NoReturn:
        raise error

    files = []
    for folder, subfolders, names in os.walk(root, onerror=fail):
        subfolders[:] = [name for name in subfolders if not name.startswith(".")]
        files += [Path(folder, name) for name in names if not name.startswith(".")]
    return sorted(files)


def _checkers_of_models(
    models: list[Path], checkers: list[Path], warn: Callable[[str], None]
) -> dict[Path, Path | None]:
    chosen = {model: checker_beside(model) for model in models}
    namesakes = {checker.with_name(checker.name.removesuffix(".mzn")).with_suffix(".mzn") for checker in checkers}
    for namesake in sorted(namesakes - chosen.keys()):
        beside = [model for model in models if model.parent == namesake.parent]
        if len(beside) == 1 and chosen[beside[0]] is None:
            chosen[beside[0]] = checker_beside(namesake)
        else:
            warn(f"{checker_beside(namesake)}: this checker is not run, because there is no model {namesake.name}")
    return chosen


def _data_of_models(models: list[Path], data: list[Path]) -> dict[Path, list[Path]]:
    models_in: dict[Path, list[Path]] = {}
    for model in models:
        models_in.setdefault(model.parent, []).append(model)
    named: dict[Path, list[Path]] = {model: [] for model in models}
    unclaimed: dict[Path, list[Path]] = {folder: [] for folder in models_in}
    for path in data:
        folder = next((parent for parent in path.parents if parent in models_in), None)
        if folder is None:
            continue
        namesakes = [model for model in models_in[folder] if re.match(rf"{re.escape(model.stem)}[-_.\d]", path.name)]
        if namesakes:
            named[max(namesakes, key=lambda model: len(model.stem))].append(path)
        else:
            unclaimed[folder].append(path)
    for folder, rest in unclaimed.items():
        for model in [model for model in models_in[folder] if not named[model]] or models_in[folder]:
            named[model] += rest
    return named
